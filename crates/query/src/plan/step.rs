//! What is done to the solutions of a pattern.

use super::{Expression, Plan, Variable, Variables};
use spargebra::algebra::AggregateFunction;

#[derive(Clone, Debug)]
pub enum Step {
    Join(Plan),
    Optional(Plan, Vec<Expression>),
    Minus(Plan),
    Filter(Expression),
    Extend(Variable, Expression),
    /// Binds the second variable as the first, and keeps the solutions in which that is no
    /// contradiction.
    Alias(Variable, Variable),
    Group(Vec<Variable>, Vec<(Variable, Aggregate)>),
    /// Each key, and whether it descends.
    Order(Vec<(Expression, bool)>),
    Project(Vec<Variable>),
    Distinct,
    Slice {
        offset: i64,
        limit: Option<i64>,
    },
}

#[derive(Clone, Debug)]
pub enum Aggregate {
    /// `COUNT(*)`, with the variables in scope if it is `DISTINCT`.
    Solutions(Option<Vec<Variable>>),
    Of {
        function: AggregateFunction,
        argument: Expression,
        distinct: bool,
    },
}

impl Aggregate {
    /// Whether a solution that comes twice changes the result.
    pub fn counts_repeats(&self) -> bool {
        use AggregateFunction::{Max, Min, Sample};
        match self {
            Self::Solutions(distinct) => distinct.is_none(),
            Self::Of {
                function,
                distinct,
                argument,
            } => argument.is_volatile() || !(*distinct || matches!(function, Min | Max | Sample)),
        }
    }
}

impl Step {
    /// The plans within the step, those under `EXISTS` too.
    pub(super) fn plans(&self) -> Vec<&Plan> {
        let (mut plans, mut pending): (Vec<&Plan>, Vec<&Expression>) = match self {
            Self::Join(plan) | Self::Minus(plan) => (vec![plan], Vec::new()),
            Self::Optional(plan, tests) => (vec![plan], tests.iter().collect()),
            Self::Filter(value) | Self::Extend(_, value) => (Vec::new(), vec![value]),
            Self::Order(keys) => (Vec::new(), keys.iter().map(|(key, _)| key).collect()),
            Self::Group(_, all) => (
                Vec::new(),
                all.iter()
                    .filter_map(|(_, one)| {
                        if let Aggregate::Of { argument, .. } = one {
                            Some(argument)
                        } else {
                            None
                        }
                    })
                    .collect(),
            ),
            Self::Alias(..) | Self::Project(_) | Self::Distinct | Self::Slice { .. } => {
                return Vec::new();
            }
        };
        while let Some(value) = pending.pop() {
            pending.extend(value.operands());
            plans.extend(if let Expression::Exists(plan) = value {
                Some(&**plan)
            } else {
                None
            });
        }
        plans
    }

    /// Whether this is one of the steps that a `SELECT` takes after its `WHERE`.
    pub fn ends_group(&self) -> bool {
        matches!(
            self,
            Self::Group(..)
                | Self::Order(_)
                | Self::Project(_)
                | Self::Distinct
                | Self::Slice { .. }
        )
    }

    pub fn mentioned(&self, found: &mut Variables) {
        match self {
            Self::Join(plan) | Self::Minus(plan) => plan.mentioned(found),
            Self::Optional(plan, tests) => {
                plan.mentioned(found);
                tests.iter().for_each(|test| test.mentioned(found));
            }
            Self::Filter(test) => test.mentioned(found),
            Self::Extend(variable, value) => {
                found.insert(variable.clone());
                value.mentioned(found);
            }
            Self::Alias(from, to) => found.extend([from.clone(), to.clone()]),
            Self::Group(keys, aggregates) => {
                found.extend(keys.iter().cloned());
                for (variable, aggregate) in aggregates {
                    found.insert(variable.clone());
                    match aggregate {
                        Aggregate::Of { argument, .. } => argument.mentioned(found),
                        Aggregate::Solutions(distinct) => {
                            found.extend(distinct.iter().flatten().cloned())
                        }
                    }
                }
            }
            Self::Order(keys) => keys.iter().for_each(|(key, _)| key.mentioned(found)),
            Self::Project(variables) => found.extend(variables.iter().cloned()),
            Self::Distinct | Self::Slice { .. } => {}
        }
    }
}
