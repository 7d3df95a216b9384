//! Moves each filter to the first place where its variables are bound, so that it prunes rules
//! before they are joined.
//!
//! ```text
//! ?e :name ?name ; :age ?age FILTER (?age > 17)
//!
//! before: filter(join(?e :name ?name, ?e :age ?age))
//! after:  join(?e :name ?name, filter(?e :age ?age))
//! ```

use crate::plan::{Expression, Plan, Step};

pub fn change_node(plan: &mut Plan) {
    let Plan::Steps(start, steps) = plan else {
        return;
    };
    let (mut so_far, steps) = (take_plan(start), std::mem::take(steps));
    for mut step in steps {
        match &mut step {
            Step::Filter(test) if move_into(&mut so_far, test) => continue,
            Step::Optional(other, tests) => tests.retain(|test| !move_into(other, test)),
            _ => {}
        }
        so_far = so_far.then(step);
    }
    *plan = so_far;
}

fn take_plan(plan: &mut Plan) -> Plan {
    std::mem::replace(plan, Plan::Join(Vec::new()))
}

/// False if the plan has no better place for the test than its end.
fn move_into(plan: &mut Plan, test: &Expression) -> bool {
    if test.is_volatile() || test.has_exists() {
        return false;
    }
    let Some(part) = find_part_for(plan, test) else {
        return false;
    };
    if !move_into(part, test) {
        *part = take_plan(part).then(Step::Filter(test.clone()));
    }
    true
}

/// A part that binds all of the test's variables, and whose solutions may be filtered early.
fn find_part_for<'p>(plan: &'p mut Plan, test: &Expression) -> Option<&'p mut Plan> {
    let variables = test.variables();
    // A filtered path could no longer start from the rest of its join.
    let binds_all = |part: &Plan| {
        !variables.is_empty()
            && !matches!(part, Plan::Closure(_))
            && variables.is_subset(&part.certain_variables())
    };
    match plan {
        Plan::Join(parts) => parts.iter_mut().find(|part| binds_all(part)),
        Plan::Steps(start, steps) => {
            let is_filtered_triple = matches!(**start, Plan::Triple(_))
                && steps.iter().all(|step| matches!(step, Step::Filter(_)));
            let is_barrier = |step: &Step| step.ends_group() || matches!(step, Step::Alias(..));
            let may_enter = !is_filtered_triple && !steps.iter().any(is_barrier);
            (may_enter && binds_all(start)).then_some(start)
        }
        _ => None,
    }
}
