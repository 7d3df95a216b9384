//! The expressions of filters, assignments, aggregates and sort keys.

use super::{Plan, Variable, Variables};
use crate::evaluate::Function;
use oxrdf::Term;

#[derive(Clone, Debug)]
pub enum Expression {
    Term(Term),
    Variable(Variable),
    Parameter(usize),
    Bound(Variable),
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Not(Box<Expression>),
    In(Box<Expression>, Vec<Expression>),
    If(Box<[Expression; 3]>),
    Coalesce(Vec<Expression>),
    Exists(Box<Plan>),
    Call(Function, Vec<Expression>),
}

impl Expression {
    pub(super) fn operands(&self) -> impl Iterator<Item = &Self> {
        let (first, rest): (Option<&Self>, &[Self]) = match self {
            Self::Term(_)
            | Self::Variable(_)
            | Self::Parameter(_)
            | Self::Bound(_)
            | Self::Exists(_) => (None, &[]),
            Self::And(items) | Self::Or(items) | Self::Coalesce(items) | Self::Call(_, items) => {
                (None, items)
            }
            Self::Not(operand) => (Some(operand), &[]),
            Self::In(value, list) => (Some(value), list),
            Self::If(parts) => (None, &parts[..]),
        };
        first.into_iter().chain(rest)
    }

    pub fn mentioned(&self, found: &mut Variables) {
        match self {
            Self::Variable(variable) | Self::Bound(variable) => _ = found.insert(variable.clone()),
            Self::Exists(plan) => plan.mentioned(found),
            _ => self.operands().for_each(|operand| operand.mentioned(found)),
        }
    }

    pub fn variables(&self) -> Variables {
        let mut found = Variables::new();
        self.mentioned(&mut found);
        found
    }

    pub fn contains(&self, is_sought: &impl Fn(&Self) -> bool) -> bool {
        is_sought(self) || self.operands().any(|operand| operand.contains(is_sought))
    }

    pub fn has_exists(&self) -> bool {
        self.contains(&|part| matches!(part, Self::Exists(_)))
    }

    /// Whether two evaluations on one solution may differ.
    pub fn is_volatile(&self) -> bool {
        self.contains(&|part| matches!(part, Self::Call(function, _) if function.is_volatile()))
    }

    pub fn conjuncts(self) -> Vec<Self> {
        if let Self::And(tests) = self {
            tests
        } else {
            vec![self]
        }
    }
}
