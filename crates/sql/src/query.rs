//! `SELECT`.

use super::{Alias, Expr, Name, Printer, SortKey, Sql, Subquery};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Table(Name),
    /// A table without its inheritance children.
    Only(Name),
    Spool(&'static str),
    Subquery(Box<Select>),
    /// Refers to the items before it.
    Lateral(Box<Relation>),
    UnionAll(Vec<Select>),
    /// Its columns are `column1`, `column2` and so on.
    Values(Vec<Vec<Expr>>),
    /// An array's elements, in the column `element`.
    Elements(Box<Expr>),
    /// A function's result.
    Call(Box<Expr>),
    /// The rows of the first query, and all that the second leads to from the rows so far, each
    /// once.
    Recursive(Alias, Box<[Select; 2]>),
    /// A query of `WITH`, or the rows so far of a recursive one.
    Named(Alias),
    /// A query that a user wrote, after PostgreSQL has parsed it and printed it again.
    Deparsed(String),
}

impl Relation {
    pub fn aliased(self, alias: Alias) -> FromItem {
        FromItem::Aliased(self, alias)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FromItem {
    Aliased(Relation, Alias),
    CrossJoin(Box<[FromItem; 2]>),
    LeftJoin(Box<[FromItem; 2]>, Expr),
}

impl FromItem {
    pub fn cross_join(items: impl IntoIterator<Item = Self>) -> Option<Self> {
        items
            .into_iter()
            .reduce(|left, right| Self::CrossJoin(Box::new([left, right])))
    }

    pub fn left_join(self, right: Relation, alias: Alias, on: Expr) -> Self {
        Self::LeftJoin(Box::new([self, right.aliased(alias)]), on)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Select {
    /// Each is computed once. They refer to nothing outside themselves but each other.
    pub with: Vec<(Alias, Select)>,
    pub distinct: bool,
    pub columns: Vec<(Expr, Option<String>)>,
    pub from: Vec<FromItem>,
    /// All of them must hold.
    pub conditions: Vec<Expr>,
    pub groups: Vec<Expr>,
    pub order: Vec<SortKey>,
    pub limit: Option<i64>,
    /// Even 0 keeps the planner from merging a subquery into the query around it.
    pub offset: Option<i64>,
}

impl Select {
    pub fn new(
        columns: impl IntoIterator<Item = Expr>,
        from: impl IntoIterator<Item = FromItem>,
    ) -> Self {
        Self {
            columns: columns.into_iter().map(|column| (column, None)).collect(),
            from: from.into_iter().collect(),
            ..Self::default()
        }
    }

    pub fn filter(mut self, condition: Expr) -> Self {
        self.conditions.extend(condition.conjuncts());
        self
    }

    pub fn exists(self) -> Expr {
        Expr::Exists(Subquery::new(self))
    }

    pub fn scalar(self) -> Expr {
        Expr::Scalar(Subquery::new(self))
    }

    pub fn subquery(self) -> Relation {
        Relation::Subquery(Box::new(self))
    }

    fn print_as_branch(&self, printer: &mut Printer) {
        let is_plain = self.order.is_empty() && self.limit.is_none() && self.offset.is_none();
        printer
            .word(if is_plain { "" } else { "(" })
            .node(self)
            .word(if is_plain { "" } else { ")" });
    }
}

impl Sql for Relation {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Table(name) => printer.node(name),
            Self::Only(name) => printer.word("ONLY ").node(name),
            Self::Spool(name) => printer.identifier(name),
            Self::Subquery(query) => printer.word("(").node(&**query).word(")"),
            Self::Lateral(relation) => printer.word("LATERAL ").node(&**relation),
            Self::UnionAll(branches) => printer
                .word("(")
                .list(branches, " UNION ALL ", |printer, branch| {
                    branch.print_as_branch(printer)
                })
                .word(")"),
            Self::Values(rows) => printer
                .word("(VALUES ")
                .list(rows, ", ", |printer, row| {
                    _ = printer.word("(").nodes(row).word(")")
                })
                .word(")"),
            Self::Elements(array) => printer
                .word("(SELECT ")
                .node(&Expr::call("unnest", [(**array).clone()]))
                .word(" AS element)"),
            Self::Call(call) => printer.node(&**call),
            Self::Recursive(name, parts) => {
                printer.word("(WITH RECURSIVE ").node(name).word(" AS (");
                printer.list(&**parts, " UNION ", |printer, part| {
                    part.print_as_branch(printer)
                });
                printer.word(") SELECT * FROM ").node(name).word(")")
            }
            Self::Named(name) => printer.node(name),
            Self::Deparsed(query) => printer.word("(").verbatim(query).word(")"),
        };
    }
}

impl Sql for FromItem {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Aliased(relation, alias) => printer.node(relation).word(" ").node(alias),
            Self::CrossJoin(sides) | Self::LeftJoin(sides, _) => {
                let ([left, right], is_outer) = (&**sides, matches!(self, Self::LeftJoin(..)));
                printer.node(left).word(if is_outer {
                    " LEFT JOIN "
                } else {
                    " CROSS JOIN "
                });
                match right {
                    Self::Aliased(..) => printer.node(right),
                    _ => printer.word("(").node(right).word(")"),
                };
                if let Self::LeftJoin(_, on) = self {
                    printer.word(" ON ").node(on)
                } else {
                    printer
                }
            }
        };
    }
}

impl Sql for Select {
    fn print(&self, printer: &mut Printer) {
        for (position, (name, query)) in self.with.iter().enumerate() {
            printer
                .word(if position == 0 { "WITH " } else { ", " })
                .node(name)
                .word(" AS MATERIALIZED (");
            printer.node(query).word(") ");
        }
        printer
            .word(if self.distinct {
                "SELECT DISTINCT "
            } else {
                "SELECT "
            })
            .list(&self.columns, ", ", |printer, (value, name)| {
                printer.node(value);
                if let Some(name) = name {
                    printer.word(" AS ").identifier(name);
                }
            });
        if !self.from.is_empty() {
            printer
                .word(if self.columns.is_empty() {
                    "FROM "
                } else {
                    " FROM "
                })
                .nodes(&self.from);
        }
        if !self.conditions.is_empty() {
            printer
                .word(" WHERE ")
                .node(&Expr::all(self.conditions.iter().cloned()));
        }
        if !self.groups.is_empty() {
            printer.word(" GROUP BY ").nodes(&self.groups);
        }
        if !self.order.is_empty() {
            printer.word(" ORDER BY ").nodes(&self.order);
        }
        if let Some(limit) = self.limit {
            printer.word(" LIMIT ").number(limit);
        }
        if let Some(offset) = self.offset {
            printer.word(" OFFSET ").number(offset);
        }
    }
}
