//! `SELECT`.

use super::{Alias, Expr, Name, Printer, Sql};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Table(Name),
    /// A table without its inheritance children.
    Only(Name),
    Spool(&'static str),
    Subquery(Box<Select>),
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
    LeftJoin(Box<FromItem>, Relation, Alias, Expr),
}

impl FromItem {
    pub fn left_join(self, right: Relation, alias: Alias, on: Expr) -> Self {
        Self::LeftJoin(Box::new(self), right, alias, on)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Select {
    pub distinct: bool,
    pub columns: Vec<(Expr, Option<String>)>,
    pub from: Vec<FromItem>,
    /// All of them must hold.
    pub conditions: Vec<Expr>,
    /// Each key, and whether it descends.
    pub order: Vec<(Expr, bool)>,
    pub limit: Option<u32>,
}

impl Select {
    pub fn new(columns: impl IntoIterator<Item = Expr>, from: impl IntoIterator<Item = FromItem>) -> Self {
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
        Expr::Exists(Box::new(self))
    }
}

impl Sql for Relation {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Table(name) => printer.node(name),
            Self::Only(name) => printer.word("ONLY ").node(name),
            Self::Spool(name) => printer.identifier(name),
            Self::Subquery(query) => printer.word("(").node(&**query).word(")"),
            Self::Deparsed(query) => printer.word("(").verbatim(query).word(")"),
        };
    }
}

impl Sql for FromItem {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Aliased(relation, alias) => printer.node(relation).word(" ").node(alias),
            Self::LeftJoin(left, right, alias, on) => {
                printer.node(&**left).word(" LEFT JOIN ").node(right).word(" ").node(alias).word(" ON ").node(on)
            }
        };
    }
}

impl Sql for Select {
    fn print(&self, printer: &mut Printer) {
        printer.word(if self.distinct { "SELECT DISTINCT " } else { "SELECT " }).list(
            &self.columns,
            ", ",
            |printer, (value, name)| {
                printer.node(value);
                if let Some(name) = name {
                    printer.word(" AS ").identifier(name);
                }
            },
        );
        if !self.from.is_empty() {
            printer.word(" FROM ").nodes(&self.from);
        }
        if !self.conditions.is_empty() {
            printer.word(" WHERE ").node(&Expr::all(self.conditions.iter().cloned()));
        }
        if !self.order.is_empty() {
            printer.word(" ORDER BY ").list(&self.order, ", ", |printer, (key, descends)| {
                printer.node(key).word(if *descends { " DESC" } else { "" });
            });
        }
        if let Some(limit) = self.limit {
            printer.word(" LIMIT ").number(limit.into());
        }
    }
}
