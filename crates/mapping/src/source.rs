//! The rows that a rule reads: tables, joins and conditions. The table at position `n` has the
//! alias `n`.

use super::catalog::{Column, Table};
use super::keys::{Equalities, Key, Known};
use super::natural::TypeKind;
use super::term_map::Value;
use rdb2rdf_common::error::Error;
use rdb2rdf_sql::{Alias, Expr, Relation, Select, SortKey};
use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

#[derive(Clone, Debug)]
pub struct SourceTable {
    pub relation: Relation,
    /// `None` for a query.
    pub table: Option<Rc<Table>>,
    pub keys: Vec<Key>,
}

impl SourceTable {
    pub fn new(table: Rc<Table>, includes_children: bool) -> Self {
        let relation = if table.has_children && !includes_children {
            Relation::Only(table.name.clone())
        } else {
            Relation::Table(table.name.clone())
        };
        let keys = if table.has_children && includes_children {
            Vec::new()
        } else {
            table.unique_keys.clone()
        };
        Self {
            relation,
            table: Some(table),
            keys,
        }
    }

    pub fn query(relation: Relation) -> Self {
        Self {
            relation,
            table: None,
            keys: Vec::new(),
        }
    }

    /// The table, if its constraints hold for all the rows that are read.
    pub fn constrained(&self) -> Option<&Table> {
        self.table
            .as_deref()
            .filter(|table| !table.has_children || matches!(self.relation, Relation::Only(_)))
    }
}

impl PartialEq for SourceTable {
    fn eq(&self, other: &Self) -> bool {
        self.relation == other.relation
    }
}

impl Eq for SourceTable {}

impl Hash for SourceTable {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.relation.hash(hasher);
    }
}

impl Column {
    pub fn value(&self, alias: Alias) -> Value {
        Value::new(alias.column(&self.name), Rc::clone(&self.sql_type))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Join {
    pub child: Value,
    pub parent: Value,
    /// The mapping promises that each child value is among the parent values.
    pub is_promised: bool,
}

impl Join {
    pub fn new(child: Value, parent: Value) -> Self {
        Self {
            child,
            parent,
            is_promised: false,
        }
    }

    /// Whether SQL compares the two types as they are. Other pairs are compared by their lexical
    /// forms.
    pub fn is_native(&self) -> bool {
        let family = |value: &Value| match value.sql_type.kind {
            TypeKind::Integer { .. } | TypeKind::Numeric | TypeKind::Real | TypeKind::Double => {
                Some(TypeKind::Numeric)
            }
            TypeKind::Text | TypeKind::Char => Some(TypeKind::Text),
            TypeKind::Date | TypeKind::Timestamp | TypeKind::TimestampTz => Some(TypeKind::Date),
            _ => None,
        };
        let (child, parent) = (&self.child.sql_type, &self.parent.sql_type);
        (child.oid == parent.oid && child.equality.is_some())
            || (family(&self.child).is_some() && family(&self.child) == family(&self.parent))
    }

    pub fn condition(&self) -> Expr {
        if self.is_native() {
            self.child.equals(self.parent.as_base_type())
        } else {
            self.child.lexical().equals(self.parent.lexical())
        }
    }

    /// The column on the side of `table` and the value on the other side, if the join is between
    /// just these.
    pub fn sides(&self, table: Alias) -> Option<(&str, &Value)> {
        [(&self.parent, &self.child), (&self.child, &self.parent)]
            .into_iter()
            .find_map(|(own, other)| {
                let (alias, name) = own.column()?;
                (alias == table && !other.expr.mentions(table) && self.is_native())
                    .then_some((name, other))
            })
    }

    pub fn mentions(&self, table: Alias) -> bool {
        self.child.expr.mentions(table) || self.parent.expr.mentions(table)
    }
}

/// D2RQ's limits on the rows of one statement.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Limit {
    pub rows: Option<u32>,
    /// Applies instead when the object is given.
    pub inverse_rows: Option<u32>,
    pub order: Vec<SortKey>,
}

impl Limit {
    pub fn most_rows(&self, is_object_given: bool) -> Option<i64> {
        let rows = if is_object_given {
            self.inverse_rows
        } else {
            self.rows
        };
        rows.map(i64::from)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Source {
    pub tables: Vec<SourceTable>,
    pub joins: Vec<Join>,
    pub conditions: Vec<Expr>,
    pub limit: Option<Limit>,
    /// Why the rows cannot be read.
    pub problem: Option<Error>,
}

impl Source {
    pub fn of(table: SourceTable) -> Self {
        Self {
            tables: vec![table],
            ..Self::default()
        }
    }

    pub fn broken(problem: Error) -> Self {
        Self {
            problem: Some(problem),
            ..Self::default()
        }
    }

    pub fn aliases(&self) -> impl DoubleEndedIterator<Item = Alias> + use<> {
        (0..self.tables.len()).map(Alias)
    }

    pub fn map_columns(&self, replace: &mut impl FnMut(Alias, &str) -> Expr) -> Self {
        let mut source = self.clone();
        for join in &mut source.joins {
            (join.child, join.parent) = (
                join.child.map_columns(replace),
                join.parent.map_columns(replace),
            );
        }
        let order = source
            .limit
            .iter_mut()
            .flat_map(|limit| &mut limit.order)
            .map(|key| &mut key.value);
        for expr in source.conditions.iter_mut().chain(order) {
            *expr = expr.map_columns(replace);
        }
        source
    }

    /// Adds the other source's tables after these, and gives the number of places that its aliases
    /// have moved.
    pub fn append(&mut self, other: &Self) -> usize {
        let offset = self.tables.len();
        let moved = other.map_columns(&mut |alias, name| Alias(alias.0 + offset).column(name));
        self.tables.extend(moved.tables);
        self.joins.extend(moved.joins);
        self.conditions.extend(moved.conditions);
        self.problem = self.problem.take().or(moved.problem);
        offset
    }

    /// The joined tables, without the conditions.
    pub fn joined(&self) -> Select {
        let from = self
            .tables
            .iter()
            .zip(self.aliases())
            .map(|(table, alias)| table.relation.clone().aliased(alias));
        Select::new([], from).filter(Expr::all(self.joins.iter().map(Join::condition)))
    }

    /// Whether what is known of a row leaves one possible row for each of the other tables.
    pub fn is_determined_by(&self, known: Known<'_>) -> bool {
        let conditions: Vec<Expr> = self.joins.iter().map(Join::condition).collect();
        let Known { columns, tables } = known;
        let others: Vec<_> = self
            .aliases()
            .filter(|alias| !tables.contains(alias))
            .map(|alias| (alias, Cow::from(&self.tables[alias.0].keys)))
            .collect();
        Known { columns, tables }.determines(&others, &Equalities::new(&conditions))
    }
}
