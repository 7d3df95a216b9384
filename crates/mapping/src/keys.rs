//! What keys and foreign keys prove about joined tables. Lookups, exports and queries all ask here.

use super::catalog::{ForeignKey, SqlType};
use super::natural::TypeKind;
use super::source::SourceTable;
use foldhash::{HashMap, HashSet};
use rdb2rdf_sql::{Alias, Expr};
use std::borrow::Cow;

/// No two rows have the same values, none of them NULL, in these columns.
pub type Key = Vec<String>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operand<'e> {
    Column(Alias, &'e str),
    Constant(&'e Expr),
}

impl<'e> Operand<'e> {
    fn of(value: &'e Expr) -> Option<Self> {
        match value.as_column() {
            Some((table, column)) => Some(Self::Column(table, column)),
            None => value.is_constant().then_some(Self::Constant(value)),
        }
    }
}

/// Stands for some columns and constants that are all equal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Class(usize);

/// What the equalities among some conditions say of each row that meets them.
#[derive(Default)]
pub struct Equalities<'e> {
    positions: HashMap<Operand<'e>, usize>,
    /// For each operand, an earlier one of its class. The first of a class has itself.
    links: Vec<usize>,
    /// Columns that equal an expression, as in `a.code = lower(b.name)`.
    computed: Vec<(Operand<'e>, &'e Expr)>,
}

impl<'e> Equalities<'e> {
    pub fn new(conditions: impl IntoIterator<Item = &'e Expr>) -> Self {
        let mut equalities = Self::default();
        for (left, right) in conditions.into_iter().filter_map(Expr::as_equality) {
            match (Operand::of(left), Operand::of(right)) {
                (Some(left), Some(right)) => equalities.unite(left, right),
                (Some(operand), None) => equalities.computed.push((operand, right)),
                (None, Some(operand)) => equalities.computed.push((operand, left)),
                (None, None) => {}
            }
        }
        // Links lead backwards, so after this each leads straight to the first of its class.
        for position in 0..equalities.links.len() {
            equalities.links[position] = equalities.links[equalities.links[position]];
        }
        equalities
    }

    fn unite(&mut self, left: Operand<'e>, right: Operand<'e>) {
        let [left, right] = [left, right].map(|operand| {
            let mut position = *self.positions.entry(operand).or_insert(self.links.len());
            if position == self.links.len() {
                self.links.push(position);
            }
            while self.links[position] != position {
                position = self.links[position];
            }
            position
        });
        self.links[left.max(right)] = left.min(right);
    }

    fn class_of(&self, operand: Operand<'e>) -> Option<Class> {
        Some(Class(self.links[*self.positions.get(&operand)?]))
    }

    /// `None` for a column that equals no other column and no constant.
    pub fn class(&self, table: Alias, column: &'e str) -> Option<Class> {
        self.class_of(Operand::Column(table, column))
    }

    pub fn are_equal(&self, left: (Alias, &'e str), right: (Alias, &'e str)) -> bool {
        let class = self.class(left.0, left.1);
        left == right || (class.is_some() && class == self.class(right.0, right.1))
    }
}

/// What is known of a row of joined tables: some of its columns, and some of its tables' rows.
#[derive(Default)]
pub struct Known<'e> {
    pub columns: HashSet<(Alias, &'e str)>,
    pub tables: HashSet<Alias>,
}

impl<'e> Known<'e> {
    fn has_column(&self, table: Alias, column: &'e str) -> bool {
        self.tables.contains(&table) || self.columns.contains(&(table, column))
    }

    fn has_operand(&self, operand: Operand<'e>) -> bool {
        match operand {
            Operand::Column(table, column) => self.has_column(table, column),
            Operand::Constant(_) => true,
        }
    }

    fn has_value(&self, value: &Expr) -> bool {
        let is_unknown = |part: &Expr| match part.as_column() {
            Some((table, _)) => !self.tables.contains(&table),
            None => part.is_volatile_call(),
        };
        !value.contains(is_unknown)
    }

    fn add_equal_columns(&mut self, equalities: &Equalities<'e>) {
        for (operand, value) in &equalities.computed {
            if let Operand::Column(table, column) = *operand
                && self.has_value(value)
            {
                self.columns.insert((table, column));
            }
        }
        let operands = || equalities.positions.keys().copied();
        let known_classes: HashSet<Option<Class>> = operands()
            .filter(|operand| self.has_operand(*operand))
            .map(|operand| equalities.class_of(operand))
            .collect();
        for operand in operands() {
            if let Operand::Column(table, column) = operand
                && known_classes.contains(&equalities.class_of(operand))
            {
                self.columns.insert((table, column));
            }
        }
    }

    /// Adds each table whose key is known, which makes its other columns known, and so on. Says
    /// whether that leaves one possible row for every one of the tables.
    pub fn determines(
        &mut self,
        tables: &[(Alias, Cow<'_, [Key]>)],
        equalities: &Equalities<'e>,
    ) -> bool {
        let mut open: Vec<_> = tables.iter().collect();
        while !open.is_empty() {
            self.add_equal_columns(equalities);
            let is_known = |table: Alias, key: &Key| {
                let mut columns = key.iter();
                columns.all(|column| self.columns.contains(&(table, column.as_str())))
            };
            let determined: Vec<Alias> = open
                .extract_if(.., |(table, keys)| {
                    keys.iter().any(|key| is_known(*table, key))
                })
                .map(|(table, _)| *table)
                .collect();
            if determined.is_empty() {
                return false;
            }
            self.tables.extend(determined);
        }
        true
    }
}

/// Whether equal values of the two types always have the same lexical form, and so make the same
/// terms.
pub fn make_same_terms(left: &SqlType, right: &SqlType) -> bool {
    let is_integer = |sql_type: &SqlType| matches!(sql_type.kind, TypeKind::Integer { .. });
    let are_alike = left.kind == right.kind || (is_integer(left) && is_integer(right));
    are_alike && left.has_exact_equality() && right.has_exact_equality()
}

/// A foreign key by which each row of `child` that has its columns finds a row of `parent`, whoever
/// reads. Reading `parent` for just that key is then needless.
///
/// `is_joined` is asked of each of the child's columns, and the parent's that it refers to.
pub fn find_guarantee<'t>(
    child: &'t SourceTable,
    parent: &SourceTable,
    is_joined: impl Fn(&'t str, &'t str) -> bool,
) -> Option<&'t ForeignKey> {
    let (child, parent) = (child.constrained()?, parent.table.as_deref()?);
    // A policy may hide the parent's row from the reader.
    if parent.has_row_security {
        return None;
    }
    let can_stand_in = |(own, referenced): (&'t String, &'t String)| {
        let columns = child.column(own).zip(parent.column(referenced));
        is_joined(own, referenced)
            && columns.is_some_and(|(own, other)| make_same_terms(&own.sql_type, &other.sql_type))
    };
    child.foreign_keys.iter().find(|key| {
        let mut pairs = key.columns.iter().zip(&key.parent_columns);
        key.is_guaranteed && key.parent == parent.oid && pairs.all(can_stand_in)
    })
}
