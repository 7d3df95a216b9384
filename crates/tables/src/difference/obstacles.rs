//! Finds what would stop a run, before it changes anything.

use super::{Difference, Removal, TargetSchema};
use crate::existing::Existing;
use crate::wanted::plan::{IndexPlan, Plan, TablePlan};
use crate::words::LONGEST_NAME;
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_sql::{Name, Sql};
use std::collections::BTreeSet;

pub fn check_schema_name(schema: &str) -> Result<()> {
    let is_reserved = schema == "rdb2rdf" || schema.starts_with("pg_");
    if is_reserved || schema.is_empty() || schema.len() > LONGEST_NAME {
        let message = format!(
            "\"{}\" cannot be the schema for generated tables",
            excerpt(schema)
        );
        return Err(
            Error::bad_argument(message).with_hint("Choose another name, of up to 63 bytes.")
        );
    }
    Ok(())
}

/// Whoever runs it next gets the remembered arguments, so only the tables' owner may set them.
pub fn check_ownership(existing: &Existing) -> Result<()> {
    if let Some(found) = existing.tables.values().find(|found| !found.is_owned) {
        let message = format!("must be owner of table {}", found.table.name.readable());
        return Err(Error::new(SqlState::NOT_ALLOWED, message));
    }
    Ok(())
}

/// Tables and columns are known by name. One that was dropped is made again, but one that was
/// renamed is still in the way.
pub fn check_renamings(existing: &Existing) -> Result<()> {
    for planned in &existing.remembered.plan.tables {
        let renamed = if let Some(column) = find_reference_to_renamed_table(existing, planned) {
            format!("the table that \"{column}\" refers to")
        } else if let Some(column) = find_renamed_column(existing, planned) {
            format!("the column \"{column}\"")
        } else {
            continue;
        };
        let table = existing.tables[&planned.key].table.name.readable();
        let message = format!("in {table}, {renamed} has been renamed or moved");
        return Err(Error::new(SqlState::WRONG_STATE, message)
            .with_hint("Undo that, and use a view for the name that you want."));
    }
    Ok(())
}

/// A column whose parent table is missing, although its foreign key is still there.
fn find_reference_to_renamed_table<'a>(
    existing: &Existing,
    planned: &'a TablePlan,
) -> Option<&'a str> {
    let foreign_keys = &existing.tables[&planned.key].table.foreign_keys;
    planned.columns.iter().find_map(|column| {
        let name = column.name.as_str();
        let lacks_parent = !existing.tables.contains_key(column.references.as_ref()?);
        let has_key = foreign_keys.iter().any(|key| key.columns == [name]);
        (lacks_parent && has_key).then_some(name)
    })
}

/// An unknown column that is `NOT NULL`, in a table that lacks one of its indexed columns.
fn find_renamed_column<'a>(existing: &'a Existing, planned: &TablePlan) -> Option<&'a str> {
    let mut indexed_columns = planned.indexes.iter().flat_map(|index| &index.columns);
    if indexed_columns.all(|key| planned.column(key).is_some()) {
        return None;
    }
    let table = &existing.tables[&planned.key].table;
    let is_not_null = |name: &&str| table.column(name).is_some_and(|column| column.is_not_null);
    existing
        .added_columns(&planned.key)
        .into_iter()
        .find(is_not_null)
}

/// Fails if a user's relation or column has a name that the plan wants.
pub(super) fn check_names(
    schema: &TargetSchema<'_>,
    existing: &Existing,
    wanted: &Plan,
) -> Result<()> {
    let previous = &existing.remembered.plan;
    let generated: BTreeSet<&String> = previous.tables.iter().map(|table| &table.name).collect();
    for table in &wanted.tables {
        let name = Name::new(schema.name, &table.name).readable();
        if schema.relations.contains(&table.name) && !generated.contains(&table.name) {
            let message =
                format!("{name} already exists, and no earlier run made it under this name");
            return Err(Error::new(SqlState::DUPLICATE_TABLE, message)
                .with_hint("Rename it, or use another schema."));
        }
        let added = existing.added_columns(&table.key);
        let mut columns = table.columns.iter().map(|column| column.name.as_str());
        if let Some(column) = columns.find(|column| added.contains(column)) {
            let message = format!(
                "the added column \"{column}\" of {name} stands in the way of a generated one"
            );
            return Err(Error::new(SqlState::DUPLICATE_COLUMN, message).with_hint("Rename it."));
        }
    }
    Ok(())
}

/// Fails if a table that is to be dropped has a column of the user's.
pub(super) fn check_dropped_tables(existing: &Existing, difference: &Difference) -> Result<()> {
    for removal in &difference.removals {
        let is_of_table = removal.column.is_none();
        if is_of_table && let Some(added) = existing.added_columns(&removal.table).first() {
            let obstacle = format!("the added column \"{added}\"");
            return Err(blocked_removal(existing, removal, &obstacle));
        }
    }
    Ok(())
}

/// The error for something of the user's that would be lost with a table or column.
pub fn blocked_removal(existing: &Existing, removal: &Removal, obstacle: &str) -> Error {
    let table = existing.tables[&removal.table].table.name.readable();
    let change = match &removal.column {
        None => format!("drop the table {table}"),
        Some(column) => format!("drop or retype the column \"{column}\" of {table}"),
    };
    let message = format!("{obstacle} stands in the way: the run must {change}");
    Error::new(SqlState::DEPENDENT_OBJECTS, message).with_hint("Drop or change it, and run again.")
}

/// The size of the server's lock table, which all sessions share.
pub struct LockCapacity {
    pub per_session: i64,
    pub sessions: i64,
}

/// A transaction holds a lock on everything that it has made, written or dropped.
pub fn check_locks(existing: &Existing, wanted: &Plan, capacity: &LockCapacity) -> Result<()> {
    let mut needed = 0;
    for table in &wanted.tables {
        // The table, its TOAST table and that one's index, and its own indexes.
        needed += 3 + table.indexes.len() as i64;
    }
    for table in &existing.remembered.plan.tables {
        // Dropping also locks types, constraints and triggers.
        let kept = wanted.table(&table.key);
        let is_dropped =
            |index: &&IndexPlan| kept.is_none_or(|kept| kept.index_like(index).is_none());
        needed += 7 * table.indexes.iter().filter(is_dropped).count() as i64;
        if kept.is_none() {
            needed += 10;
        }
    }
    let allowed = capacity.per_session * capacity.sessions;
    if needed <= allowed {
        return Ok(());
    }
    let message = format!(
        "the run needs about {needed} locks for {} tables, \
         but max_locks_per_transaction allows {allowed}",
        wanted.tables.len(),
    );
    let advised = needed * 5 / 4 / capacity.sessions + 1;
    Err(Error::limit(message).with_hint(format!(
        "Set max_locks_per_transaction to {advised} or more, and restart the server."
    )))
}
