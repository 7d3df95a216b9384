//! What a schema remembers between runs, and how much of it is still there.

use crate::arguments::Arguments;
use crate::row_size::MOST_COLUMNS;
use crate::wanted::plan::{IndexKind, Plan, TableKey, TablePlan};
use rdb2rdf_mapping::catalog::Table;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The name of a constraint on each generated table. A user's table of the same name does not have
/// it.
pub const MARKER: &str = "made_by_rdb2rdf";

/// What a run stores, as JSON, in `rdb2rdf.projection`.
#[derive(Clone, Default, PartialEq, serde::Deserialize, serde::Serialize)]
#[serde(default)]
pub struct Remembered {
    pub arguments: Arguments,
    pub plan: Plan,
    /// The highest id that a thing has had.
    pub last_id: i64,
}

/// A table with the [`MARKER`], as the catalog has it.
pub struct ExistingTable {
    pub table: Rc<Table>,
    /// The number of its columns, dropped ones included.
    pub used_slots: usize,
    pub is_owned: bool,
    /// The constraint's present name.
    pub primary_key: Option<String>,
    pub deferrable_keys: Vec<DeferrableKey>,
}

/// A deferrable foreign key of one column, from one generated table to another.
pub struct DeferrableKey {
    pub name: String,
    pub column: String,
    /// The object id of the table that it refers to.
    pub parent: u32,
}

#[derive(Default)]
pub struct Existing {
    /// Its plan has only the tables and columns that are still there, with their present types.
    pub remembered: Remembered,
    pub tables: BTreeMap<TableKey, ExistingTable>,
}

impl Existing {
    /// Corrects what was remembered for changes made by hand. If all the tables are gone, so is all
    /// that was remembered.
    pub fn new(mut remembered: Remembered, marked: Vec<ExistingTable>) -> Self {
        let mut marked_by_name: BTreeMap<String, ExistingTable> = marked
            .into_iter()
            .map(|found| (found.table.name.name.clone(), found))
            .collect();
        let mut tables = BTreeMap::new();
        remembered.plan.tables.retain_mut(|planned| {
            let Some(found) = marked_by_name.remove(&planned.name) else {
                return false;
            };
            correct_plan(planned, &found);
            tables.insert(planned.key.clone(), found);
            true
        });
        if tables.is_empty() {
            return Self::default();
        }
        Self { remembered, tables }
    }

    /// How many columns can still be added to a table. PostgreSQL never reuses a dropped one's
    /// slot.
    pub fn free_slots(&self, key: &TableKey) -> usize {
        MOST_COLUMNS - self.tables.get(key).map_or(0, |found| found.used_slots)
    }

    /// The wanted table as the last run left it, if its rows stay.
    pub fn table_with_kept_rows(&self, wanted: &TablePlan) -> Option<&TablePlan> {
        let previous = self.remembered.plan.table(&wanted.key)?;
        wanted.can_keep_rows_of(previous).then_some(previous)
    }

    /// The columns that a user has added to a generated table.
    pub fn added_columns(&self, key: &TableKey) -> Vec<&str> {
        let (Some(found), Some(planned)) = (self.tables.get(key), self.remembered.plan.table(key))
        else {
            return Vec::new();
        };
        if found.table.columns.len() <= planned.columns.len() {
            return Vec::new();
        }
        let is_planned = |name: &str| planned.columns.iter().any(|column| column.name == name);
        let names = found
            .table
            .columns
            .iter()
            .map(|column| column.name.as_str());
        names.filter(|name| !is_planned(name)).collect()
    }
}

fn correct_plan(planned: &mut TablePlan, found: &ExistingTable) {
    planned.columns.retain_mut(|column| {
        let Some(actual) = found.table.column(&column.name) else {
            return false;
        };
        column.sql_type.clone_from(&actual.type_text);
        true
    });
    for index in &mut planned.indexes {
        if index.kind == IndexKind::PrimaryKey {
            index.name.clone_from(&found.primary_key);
        }
    }
}
