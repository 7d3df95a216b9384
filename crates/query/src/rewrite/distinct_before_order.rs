//! Sorts after `DISTINCT` rather than before it, where the order rests on the kept variables alone.
//!
//! ```text
//! SELECT DISTINCT ?age { ?e :age ?age } ORDER BY ?age
//!
//! before: order by ?age, project ?age, distinct
//! after:  project ?age, distinct, order by ?age
//! ```

use crate::plan::{Expression, Plan, Step};

pub fn change_node(plan: &mut Plan) {
    let Plan::Steps(_, steps) = plan else { return };
    for position in 0..steps.len() {
        let [Step::Order(keys), Step::Project(kept), Step::Distinct, ..] = &steps[position..]
        else {
            continue;
        };
        let reads_only_kept = |key: &Expression| {
            key.variables()
                .iter()
                .all(|variable| kept.contains(variable))
        };
        if keys
            .iter()
            .all(|(key, _)| !key.is_volatile() && reads_only_kept(key))
        {
            steps[position..position + 3].rotate_left(1);
        }
    }
}
