//! The SQL that brings a table's rows to the wanted ones, and writes only those that differ.

use crate::existing::Existing;
use crate::wanted::plan::{ColumnPlan, TableKey, TablePlan};
use rdb2rdf_sql::{Alias, Command, Expr, FromItem, Name, Piece, Relation, Select};
use std::ops::Range;

/// The spool of wanted rows. Its columns are named by position, and hold ids as numbers and all
/// else as text.
pub const WANTED: &str = "wanted";

const PRESENT_ROW: Alias = Alias(0);
const WANTED_ROW: Alias = Alias(1);
const OTHER_ROW: Alias = Alias(2);

/// The positions of a class table's first columns.
const ID: usize = 0;
const URI: usize = 1;

pub fn spool_column(position: usize) -> String {
    format!("c{position}")
}

/// Whether the value is in the array `$1`. Unlike a join with a spool, that can probe an index
/// without a nested loop.
pub fn is_listed(value: Expr) -> Expr {
    Expr::Deparsed(vec![
        Piece::Expr(value),
        Piece::Text(" OPERATOR(pg_catalog.=) ANY ($1)".to_owned()),
    ])
}

#[derive(Clone, Copy, Default)]
pub struct RowOptions {
    /// The table keeps its old shape, and rows are only counted.
    pub is_dry: bool,
    /// Only the rows of the things in `$1` can differ, and no row repeats another.
    pub is_partial: bool,
}

pub struct RowSql<'a> {
    plan: &'a TablePlan,
    table: Name,
    /// The present name of each planned column. A dry run has none for one that is yet to come.
    columns: Vec<Option<&'a str>>,
    is_partial: bool,
    /// The table is new, or has been emptied.
    pub starts_empty: bool,
}

impl<'a> RowSql<'a> {
    pub fn new(
        schema: &str,
        existing: &'a Existing,
        plan: &'a TablePlan,
        options: RowOptions,
    ) -> Self {
        let previous = existing.table_with_kept_rows(plan);
        let present = match previous {
            Some(previous) if options.is_dry => previous,
            _ => plan,
        };
        let present_name = |wanted: &ColumnPlan| {
            let column = present.column(&wanted.key)?;
            column.converts_to(wanted).then_some(column.name.as_str())
        };
        Self {
            plan,
            table: Name::new(schema, &present.name),
            columns: plan.columns.iter().map(present_name).collect(),
            is_partial: options.is_partial,
            starts_empty: previous.is_none(),
        }
    }

    pub fn deletes(&self) -> Vec<Command> {
        let delete = |condition| Command::Delete(self.table.clone(), condition);
        self.reasons_to_delete().into_iter().map(delete).collect()
    }

    /// Whether it has columns that do not tell its rows apart.
    pub fn has_updates(&self) -> bool {
        !self.updated_columns().is_empty()
    }

    /// In a class table, a `uri` that was edited by hand is first moved out of the way, since
    /// another row may need it.
    pub fn updates(&self) -> Vec<Command> {
        let update = |assignments, condition| Command::Update {
            table: self.table.clone(),
            assignments,
            from: self.wanted_rows(),
            condition,
        };
        let name = |position: usize| self.plan.columns[position].name.clone();
        let mut updates = Vec::new();
        if self.plan.is_class() {
            let set_uri_to_id = vec![(name(URI), self.wanted_value(ID).cast_to_text())];
            let uri_differs = self.columns_agree(URI..URI + 1).negated();
            updates.push(update(
                set_uri_to_id,
                Expr::all([self.is_same_row(), uri_differs]),
            ));
        }
        let set_all = self
            .updated_columns()
            .map(|position| (name(position), self.wanted_value(position)));
        updates.push(update(set_all.collect(), self.is_outdated()));
        updates
    }

    fn updated_columns(&self) -> Range<usize> {
        self.plan.identifying_columns().end..self.columns.len()
    }

    pub fn insert(&self) -> Command {
        let names = self.plan.columns.iter().map(|column| column.name.clone());
        Command::Insert(self.table.clone(), names.collect(), self.missing_rows())
    }

    /// Queries that give a row for each row that [`deletes`](Self::deletes) would delete, if they
    /// run one after another.
    pub fn rows_to_delete(&self) -> Vec<Select> {
        let mut queries = Vec::new();
        let mut survives_earlier = Vec::new();
        for reason in self.reasons_to_delete() {
            let condition = Expr::all(survives_earlier.iter().cloned().chain([reason.clone()]));
            queries.push(Select::new([], [self.present_rows(PRESENT_ROW)]).filter(condition));
            survives_earlier.push(reason.negated());
        }
        queries
    }

    pub fn rows_to_update(&self) -> Select {
        let both = [self.present_rows(PRESENT_ROW), self.wanted_rows()];
        Select::new([], both).filter(self.is_outdated())
    }

    pub fn rows_to_insert(&self) -> Select {
        Select {
            columns: Vec::new(),
            ..self.missing_rows()
        }
    }

    /// A row must go if it is not wanted, or if it repeats another.
    fn reasons_to_delete(&self) -> Vec<Expr> {
        let is_wanted = Select::new([], [Relation::Spool(WANTED).aliased(WANTED_ROW)])
            .filter(self.columns_agree(self.plan.identifying_columns()))
            .exists();
        let mut reasons = vec![Expr::all([self.is_in_scope(), is_wanted.negated()])];
        if !self.is_partial && !self.plan.has_primary_key() {
            reasons.push(self.repeats_earlier_row());
        }
        reasons
    }

    fn repeats_earlier_row(&self) -> Expr {
        let equalities = self.plan.identifying_columns().map(|position| {
            let own = self.present_value(PRESENT_ROW, position);
            let other = self.present_value(OTHER_ROW, position);
            self.values_agree(position, own, other)
        });
        let is_later = PRESENT_ROW
            .column("ctid")
            .binary(">", OTHER_ROW.column("ctid"));
        Select::new([], [self.present_rows(OTHER_ROW)])
            .filter(Expr::all(equalities.chain([is_later])))
            .exists()
    }

    fn missing_rows(&self) -> Select {
        let values = (0..self.columns.len()).map(|position| self.wanted_value(position));
        let rows = Select::new(values, [self.wanted_rows()]);
        if self.starts_empty {
            return rows;
        }
        let is_present = Select::new([], [self.present_rows(PRESENT_ROW)])
            .filter(self.is_same_row())
            .exists();
        rows.filter(is_present.negated())
    }

    fn is_outdated(&self) -> Expr {
        let differs = self.columns_agree(self.updated_columns()).negated();
        Expr::all([self.is_same_row(), differs])
    }

    fn is_same_row(&self) -> Expr {
        let has_same_identity = self.columns_agree(self.plan.identifying_columns());
        Expr::all([self.is_in_scope(), has_same_identity])
    }

    fn is_in_scope(&self) -> Expr {
        match self.plan.owner_column() {
            Some(owner) if self.is_partial => is_listed(self.present_value(PRESENT_ROW, owner)),
            _ => Expr::Boolean(true),
        }
    }

    /// Whether the present row and the wanted one agree in these columns.
    fn columns_agree(&self, positions: Range<usize>) -> Expr {
        let equalities = positions.map(|position| {
            let present = self.present_value(PRESENT_ROW, position);
            self.values_agree(position, present, self.wanted_value(position))
        });
        Expr::And(equalities.collect())
    }

    /// Compares by text, since a type's own equality may be loose or missing. NULL equals NULL, and
    /// a hash join can use it.
    fn values_agree(&self, position: usize, left: Expr, right: Expr) -> Expr {
        let column = &self.plan.columns[position];
        let is_in_primary_key = self.plan.has_primary_key()
            && self.plan.identifying_columns().contains(&position)
            && column.is_required;
        let make_comparable = |value: Expr| {
            if column.is_id() {
                value
            } else if is_in_primary_key {
                value.cast_to_text()
            } else {
                Expr::call("quote_nullable", [value.cast_to_text()])
            }
        };
        make_comparable(left).equals(make_comparable(right))
    }

    fn present_value(&self, row: Alias, position: usize) -> Expr {
        self.columns[position].map_or(Expr::Null, |name| row.column(name))
    }

    fn wanted_value(&self, position: usize) -> Expr {
        let column = &self.plan.columns[position];
        let value = WANTED_ROW.column(spool_column(position));
        if column.is_id() || column.sql_type == "text" {
            value
        } else {
            value.cast(column.type_name())
        }
    }

    fn present_rows(&self, alias: Alias) -> FromItem {
        Relation::Only(self.table.clone()).aliased(alias)
    }

    fn wanted_rows(&self) -> FromItem {
        let rows = Relation::Spool(WANTED).aliased(WANTED_ROW);
        // A thing can have the same value twice, under two tags or in two spellings.
        let may_repeat = matches!(self.plan.key, TableKey::Side { .. } | TableKey::Labels);
        if !may_repeat {
            return rows;
        }
        let positions = self.plan.identifying_columns();
        let columns = positions.map(|position| WANTED_ROW.column(spool_column(position)));
        let distinct = Select {
            distinct: true,
            ..Select::new(columns, [rows])
        };
        Relation::Subquery(Box::new(distinct)).aliased(WANTED_ROW)
    }
}
