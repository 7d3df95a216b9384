//! The columns and constants that a block's conditions make equal.

use rdb2rdf_sql::{Alias, Expr};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operand<'e> {
    Column(Alias, &'e str),
    Constant(&'e Expr),
}

#[derive(Default)]
pub struct Equalities<'e> {
    classes: foldhash::HashMap<Operand<'e>, usize>,
}

pub fn is_constant(value: &Expr) -> bool {
    match value {
        Expr::Integer(_) | Expr::Text(_) | Expr::Boolean(_) | Expr::Parameter(_) => true,
        Expr::Cast(inner, _) => is_constant(inner),
        Expr::Coalesce(_) => {
            value.mentions(Alias::CONSTANT)
                && value
                    .columns()
                    .iter()
                    .all(|(alias, _)| *alias == Alias::CONSTANT)
        }
        _ => false,
    }
}

impl<'e> Equalities<'e> {
    pub fn new(conditions: impl IntoIterator<Item = &'e Expr>) -> Self {
        let operand = |value: &'e Expr| {
            value
                .as_column()
                .map(|(alias, name)| Operand::Column(alias, name))
                .or(is_constant(value).then_some(Operand::Constant(value)))
        };
        let mut classes = foldhash::HashMap::default();
        for (position, condition) in conditions.into_iter().enumerate() {
            let Expr::Binary(left, operator, right) = condition else {
                continue;
            };
            if let ("=", Some(left), Some(right)) = (operator.symbol, operand(left), operand(right))
            {
                let class = *classes.entry(left).or_insert(position);
                if let Some(other) = classes.insert(right, class).filter(|other| *other != class) {
                    classes
                        .values_mut()
                        .filter(|known| **known == other)
                        .for_each(|known| *known = class);
                }
            }
        }
        Self { classes }
    }

    pub fn class(&self, table: Alias, column: &'e str) -> Option<usize> {
        self.classes.get(&Operand::Column(table, column)).copied()
    }

    pub fn are_equal(&self, left: (Alias, &'e str), right: (Alias, &'e str)) -> bool {
        self.class(left.0, left.1)
            .is_some_and(|class| self.class(right.0, right.1) == Some(class))
    }

    /// The classes that have a constant, or a column that `is_known`.
    pub fn known_classes(&self, is_known: impl Fn(Alias, &str) -> bool) -> Vec<usize> {
        let is_known = |operand: &Operand<'_>| {
            if let Operand::Column(alias, name) = operand {
                is_known(*alias, name)
            } else {
                true
            }
        };
        self.classes
            .iter()
            .filter(|(operand, _)| is_known(operand))
            .map(|(_, class)| *class)
            .collect()
    }
}
