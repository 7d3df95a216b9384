//! Two readings of a table that are joined on a key are one row. So the patterns on one subject
//! become one scan.
//!
//! ```text
//! ?e :name ?name ; :age ?age
//!
//! before: SELECT t0.name, t1.age FROM emp t0, emp t1 WHERE t0.id = t1.id
//! after:  SELECT t0.name, t0.age FROM emp t0 WHERE t0.id = t0.id
//! ```

use super::PassContext;
use crate::relation::{Join, Projection, Tree};
use foldhash::HashMap;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Alias, Expr, Query};

/// For each input that is removed, the one that reads its row.
pub type Repeats = HashMap<Alias, Alias>;

pub fn run(tree: &mut Tree, _: &PassContext<'_>) -> Result<()> {
    // Once two readings are one, their other columns are equal too, which may reveal more.
    tree.for_each_projection_mut(&mut |projection| while remove_repeats(projection) {});
    Ok(())
}

fn remove_repeats(projection: &mut Projection) -> bool {
    let mut all_repeats = Repeats::default();
    projection.rows.for_each_join_mut(&mut |join| {
        let repeats = join.repeated_reads();
        join.inputs
            .retain(|input| !repeats.contains_key(&input.alias));
        all_repeats.extend(repeats);
    });
    if !all_repeats.is_empty() {
        projection.walk_mut(&mut |part| redirect(part, &all_repeats));
    }
    !all_repeats.is_empty()
}

/// Has a column of a removed input read the one that stays.
pub fn redirect(part: &mut Expr, repeats: &Repeats) {
    if let Expr::Column(alias, _) = part
        && let Some(kept) = repeats.get(alias)
    {
        *alias = *kept;
    }
}

/// For the right side of an outer join, or the rows of an `EXISTS`: removes the inputs whose rows
/// `outer` has already, and reads those in their place.
pub fn read_outer_rows(inner: &mut Join, outer: &Join) -> Repeats {
    let mut all_repeats = Repeats::default();
    loop {
        let mut repeats = inner.reads_repeated_from(outer);
        // The condition of a nested outer join cannot see that far, and needs a left side.
        repeats.retain(|gone, _| {
            !inner
                .outer_joins
                .iter()
                .any(|nested| nested.mentions(*gone))
        });
        let leaves_no_left_side =
            !inner.outer_joins.is_empty() && repeats.len() == inner.inputs.len();
        if repeats.is_empty() || leaves_no_left_side {
            return all_repeats;
        }
        inner
            .inputs
            .retain(|input| !repeats.contains_key(&input.alias));
        inner.walk_mut(&mut |part| redirect(part, &repeats));
        all_repeats.extend(repeats);
    }
}
