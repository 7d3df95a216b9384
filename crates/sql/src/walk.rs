//! Visits the expressions within a tree, those of its subqueries too.

use super::{Aggregate, Alias, Expr, FromItem, Piece, Query, Relation, Select};

/// The same traversal for shared and for unique references.
macro_rules! traversal {
    ($walk:ident, $for_each_operand:ident, $iter:ident $(, $mut:tt)?) => {
        impl Expr {
            /// Visits the expressions that this one is directly made of. A subquery has none.
            pub fn $for_each_operand(&$($mut)? self, mut visit: impl FnMut(&$($mut)? Expr)) {
                match self {
                    Self::Null
                    | Self::Boolean(_)
                    | Self::Integer(_)
                    | Self::Text(_)
                    | Self::Column(..)
                    | Self::Parameter(_)
                    | Self::Exists(_)
                    | Self::Scalar(_) => {}
                    Self::Cast(inner, _)
                    | Self::Not(inner)
                    | Self::IsNull(inner)
                    | Self::IsNotNull(inner)
                    | Self::Collated(inner, _) => visit(inner),
                    Self::Binary(left, _, right) | Self::NullIf(left, right) => {
                        visit(left);
                        visit(right);
                    }
                    Self::Call(_, items)
                    | Self::And(items)
                    | Self::Or(items)
                    | Self::Case(items)
                    | Self::Coalesce(items)
                    | Self::Row(items) => items.$iter().for_each(visit),
                    Self::Among(value, items) => {
                        visit(value);
                        items.$iter().for_each(visit);
                    }
                    Self::Aggregate(aggregate) => {
                        let Aggregate { arguments, order, .. } = &$($mut)? **aggregate;
                        arguments.$iter().for_each(&mut visit);
                        order.$iter().for_each(|key| visit(&$($mut)? key.value));
                    }
                    Self::RowNumber(order) => {
                        order.$iter().for_each(|key| visit(&$($mut)? key.value));
                    }
                    Self::Deparsed(pieces) => {
                        for piece in pieces {
                            if let Piece::Expr(inner) = piece {
                                visit(inner);
                            }
                        }
                    }
                }
            }

            /// Visits an expression's parts, and then the expression.
            pub fn $walk(&$($mut)? self, visit: &mut dyn FnMut(&$($mut)? Expr)) {
                match self {
                    Self::Exists(query) | Self::Scalar(query) => query.$walk(visit),
                    _ => self.$for_each_operand(|operand| operand.$walk(visit)),
                }
                visit(self);
            }
        }

        impl Select {
            pub fn $walk(&$($mut)? self, visit: &mut dyn FnMut(&$($mut)? Expr)) {
                self.columns.$iter().for_each(|(value, _)| value.$walk(visit));
                self.from.$iter().for_each(|item| item.$walk(visit));
                self.conditions.$iter().for_each(|test| test.$walk(visit));
                self.groups.$iter().for_each(|key| key.$walk(visit));
                self.order.$iter().for_each(|key| key.value.$walk(visit));
            }
        }

        impl FromItem {
            pub fn $walk(&$($mut)? self, visit: &mut dyn FnMut(&$($mut)? Expr)) {
                match self {
                    Self::Aliased(relation, _) => relation.$walk(visit),
                    Self::CrossJoin(sides) => sides.$iter().for_each(|side| side.$walk(visit)),
                    Self::LeftJoin(sides, on) => {
                        sides.$iter().for_each(|side| side.$walk(visit));
                        on.$walk(visit);
                    }
                }
            }
        }

        impl Relation {
            pub fn $walk(&$($mut)? self, visit: &mut dyn FnMut(&$($mut)? Expr)) {
                match self {
                    Self::Table(_)
                    | Self::Only(_)
                    | Self::Spool(_)
                    | Self::Named(_)
                    | Self::Deparsed(_) => {}
                    Self::Subquery(query) => query.$walk(visit),
                    Self::Lateral(relation) => relation.$walk(visit),
                    Self::UnionAll(parts) => parts.$iter().for_each(|part| part.$walk(visit)),
                    Self::Recursive(_, parts) => parts.$iter().for_each(|part| part.$walk(visit)),
                    Self::Values(rows) => {
                        rows.$iter().flatten().for_each(|value| value.$walk(visit));
                    }
                    Self::Elements(value) | Self::Call(value) => value.$walk(visit),
                }
            }
        }
    };
}

traversal!(walk, for_each_operand, iter);
traversal!(walk_mut, for_each_operand_mut, iter_mut, mut);

impl Query for Select {
    fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        Select::walk(self, visit);
    }

    fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        Select::walk_mut(self, visit);
    }
}

impl Expr {
    /// Puts `replace`'s answer in place of each column.
    pub fn map_columns(&self, replace: &mut impl FnMut(Alias, &str) -> Self) -> Self {
        let mut mapped = self.clone();
        mapped.walk_mut(&mut |part| {
            if let Self::Column(alias, name) = part {
                *part = replace(*alias, name);
            }
        });
        mapped
    }

    pub fn columns(&self) -> Vec<(Alias, String)> {
        let mut columns = Vec::new();
        self.walk(&mut |part| {
            if let Self::Column(alias, name) = part {
                columns.push((*alias, name.clone()));
            }
        });
        columns
    }

    pub fn contains(&self, is_sought: impl Fn(&Self) -> bool) -> bool {
        let mut is_found = false;
        self.walk(&mut |part| is_found |= is_sought(part));
        is_found
    }

    pub fn mentions(&self, table: Alias) -> bool {
        self.contains(|part| matches!(part, Self::Column(alias, _) if *alias == table))
    }

    /// Whether two evaluations on one row may differ.
    pub fn is_volatile(&self) -> bool {
        self.contains(Self::is_volatile_call)
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |_| size += 1);
        size
    }
}
