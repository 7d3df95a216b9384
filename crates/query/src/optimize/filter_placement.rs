//! Moves each filter to the first place where its variables are bound, so that it prunes rules
//! before they are joined. It also sorts after `DISTINCT` rather than before, where that is the
//! same.

use crate::plan::{Expression, Plan, Step};

fn may_move(test: &Expression) -> bool {
    !test.is_volatile() && !test.contains(&|part| matches!(part, Expression::Exists(_)))
}

/// Gives the test back if the plan has no better place for it than its end.
fn push(plan: &mut Plan, test: Expression) -> Option<Expression> {
    let variables = test.variables();
    let binds_all = |plan: &Plan| {
        !matches!(plan, Plan::Closure(_)) && variables.is_subset(&plan.certain_variables())
    };
    let target = match plan {
        Plan::Steps(start, steps)
            if matches!(**start, Plan::Triple(_))
                && steps.iter().all(|step| matches!(step, Step::Filter(_))) =>
        {
            None
        }
        Plan::Join(parts) => parts.iter_mut().find(|part| binds_all(part)),
        Plan::Steps(start, steps)
            if !steps
                .iter()
                .any(|step| step.ends_group() || matches!(step, Step::Alias(..))) =>
        {
            Some(&mut **start).filter(|start| binds_all(start))
        }
        _ => None,
    };
    let Some(target) = target.filter(|_| !variables.is_empty()) else {
        return Some(test);
    };
    if let Some(test) = push(target, test) {
        *target = std::mem::replace(target, Plan::Join(Vec::new())).then(Step::Filter(test));
    }
    None
}

pub fn placed(plan: Plan) -> Plan {
    match plan {
        Plan::Join(parts) => Plan::Join(parts.into_iter().map(placed).collect()),
        Plan::Union(parts) => Plan::Union(parts.into_iter().map(placed).collect()),
        Plan::InEachGraph(name, inner) => Plan::InEachGraph(name, Box::new(placed(*inner))),
        Plan::Steps(start, steps) => {
            steps
                .into_iter()
                .fold(placed(*start), |mut plan, step| match step {
                    Step::Filter(test) if may_move(&test) => push(&mut plan, test)
                        .into_iter()
                        .map(Step::Filter)
                        .fold(plan, Plan::then),
                    Step::Join(other) => plan.then(Step::Join(placed(other))),
                    Step::Minus(other) => plan.then(Step::Minus(placed(other))),
                    Step::Optional(other, tests) => {
                        let mut other = placed(other);
                        let tests = tests
                            .into_iter()
                            .filter_map(|test| {
                                if may_move(&test) {
                                    push(&mut other, test)
                                } else {
                                    Some(test)
                                }
                            })
                            .collect();
                        plan.then(Step::Optional(other, tests))
                    }
                    Step::Distinct => distinct_before_order(plan),
                    other => plan.then(other),
                })
        }
        leaf => leaf,
    }
}

fn distinct_before_order(mut plan: Plan) -> Plan {
    if let Plan::Steps(_, steps) = &mut plan
        && let [.., Step::Order(keys), Step::Project(kept)] = &steps[..]
        && keys.iter().all(|(key, _)| {
            !key.is_volatile()
                && key
                    .variables()
                    .iter()
                    .all(|variable| kept.contains(variable))
        })
    {
        let order = steps.remove(steps.len() - 2);
        return plan.then(Step::Distinct).then(order);
    }
    plan.then(Step::Distinct)
}
