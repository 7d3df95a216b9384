//! Finds what would stop a run, before it changes anything.

use crate::pg::spi::{Snapshot, Statement};
use crate::pg::value::Value;
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_sql::{Name, Sql};
use rdb2rdf_tables::difference::Difference;
use rdb2rdf_tables::existing::Existing;
use rdb2rdf_tables::plan::{ColumnPlan, Plan};
use std::collections::BTreeSet;

/// Whether the schema exists. Fails unless the caller may create it, or tables in it.
pub fn check_schema(schema: &str) -> Result<bool> {
    if schema.is_empty() || schema.len() > 63 || schema == "rdb2rdf" || schema.starts_with("pg_") {
        return Err(Error::bad_argument(format!(
            "\"{}\" cannot be the schema for generated tables",
            excerpt(schema)
        ))
        .with_hint("Choose another name, of up to 63 bytes."));
    }
    let _snapshot = Snapshot::of_catalogs();
    let (exists, may_create) = Statement::internal(
        "SELECT n.oid IS NOT NULL, coalesce(has_schema_privilege(n.oid, 'CREATE'), has_database_privilege(current_database(), 'CREATE'))
         FROM (SELECT) one LEFT JOIN pg_namespace n ON nspname::text = $1",
    )
    .bind(schema)
    .first(|row| (row.boolean(0), row.boolean(1)))?
    .unwrap_or_default();
    let action = if exists { "create tables in" } else { "create" };
    may_create.then_some(exists).ok_or_else(|| {
        Error::new(
            SqlState::NOT_ALLOWED,
            format!("permission denied to {action} the schema \"{schema}\""),
        )
    })
}

/// Whoever runs it next gets the remembered arguments, so only the tables' owner may set them.
pub fn check_ownership(existing: &Existing) -> Result<()> {
    let foreign = existing.tables.values().find(|found| !found.is_owned);
    foreign.map_or(Ok(()), |found| {
        Err(Error::new(
            SqlState::NOT_ALLOWED,
            format!("must be owner of table {}", found.table.name.readable()),
        ))
    })
}

/// Tables and columns are known by name. One that was dropped is made again, but one that was
/// renamed is still in the way.
pub fn check_renamings(existing: &Existing) -> Result<()> {
    for planned in &existing.state.plan.tables {
        let table = &existing.tables[&planned.key].table;
        let has_key = |column: &&ColumnPlan| {
            table
                .foreign_keys
                .iter()
                .any(|key| key.columns == [column.name.clone()])
        };
        let orphan = planned.columns.iter().filter(has_key).find(|column| {
            column
                .references
                .as_ref()
                .is_some_and(|parent| !existing.tables.contains_key(parent))
        });
        let lacks_column = planned
            .indexes
            .iter()
            .flat_map(|index| &index.columns)
            .any(|key| planned.column(key).is_none());
        let stranger = added_columns(existing, &planned.key).find(|name| {
            lacks_column && table.column(name).is_some_and(|column| column.is_not_null)
        });
        let renamed = orphan
            .map(|column| format!("the table that \"{}\" refers to", column.name))
            .or(stranger.map(|name| format!("the column \"{name}\"")));
        if let Some(renamed) = renamed {
            let message = format!(
                "in {}, {renamed} has been renamed or moved",
                table.name.readable()
            );
            return Err(Error::new(SqlState::WRONG_STATE, message)
                .with_hint("Undo that, and use a view for the name that you want."));
        }
    }
    Ok(())
}

/// The names of all relations in the schema: tables, views, indexes and sequences.
pub fn relation_names(schema: &str) -> Result<BTreeSet<String>> {
    let _snapshot = Snapshot::of_catalogs();
    let query = "SELECT relname::text FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname::text = $1";
    Ok(Statement::internal(query)
        .bind(schema)
        .collect(|row| row.text(0).to_owned())?
        .into_iter()
        .collect())
}

pub fn check_names(
    schema: &str,
    existing: &Existing,
    wanted: &Plan,
    relations: &BTreeSet<String>,
) -> Result<()> {
    let generated: BTreeSet<&String> = existing
        .state
        .plan
        .tables
        .iter()
        .map(|table| &table.name)
        .collect();
    for table in &wanted.tables {
        let name = Name::new(schema, &table.name).readable();
        if relations.contains(&table.name) && !generated.contains(&table.name) {
            return Err(Error::new(
                SqlState::DUPLICATE_TABLE,
                format!("{name} already exists, and no earlier run made it under this name"),
            )
            .with_hint("Rename it, or use another schema."));
        }
        if let Some(column) = table
            .columns
            .iter()
            .find(|column| added_columns(existing, &table.key).any(|added| added == column.name))
        {
            return Err(Error::new(
                SqlState::DUPLICATE_COLUMN,
                format!(
                    "the added column \"{}\" of {name} stands in the way of a generated one",
                    column.name
                ),
            )
            .with_hint("Rename it."));
        }
    }
    Ok(())
}

/// The columns that a user has added to a generated table.
fn added_columns<'e>(
    existing: &'e Existing,
    key: &rdb2rdf_tables::plan::TableKey,
) -> impl Iterator<Item = &'e str> {
    let found = existing.tables.get(key).zip(existing.state.plan.table(key));
    let has_any =
        found.filter(|(found, planned)| found.table.columns.len() > planned.columns.len());
    has_any.into_iter().flat_map(|(found, planned)| {
        found
            .table
            .columns
            .iter()
            .map(|column| column.name.as_str())
            .filter(|name| planned.columns.iter().all(|own| own.name != *name))
    })
}

pub fn check_dependents(existing: &Existing, difference: &Difference) -> Result<()> {
    let in_the_way = |position: usize, obstacle: &str| {
        let (key, column) = &difference.removed[position];
        let table = existing.tables[key].table.name.readable();
        let change = column.as_ref().map_or_else(
            || format!("drop the table {table}"),
            |column| format!("drop or retype the column \"{column}\" of {table}"),
        );
        Err(Error::new(
            SqlState::DEPENDENT_OBJECTS,
            format!("{obstacle} stands in the way: the run must {change}"),
        )
        .with_hint("Drop or change it, and run again."))
    };
    for (position, (key, _)) in difference
        .removed
        .iter()
        .enumerate()
        .filter(|(_, (_, column))| column.is_none())
    {
        if let Some(added) = added_columns(existing, key).next() {
            return in_the_way(position, &format!("the added column \"{added}\""));
        }
    }
    let tables: Vec<i64> = difference
        .removed
        .iter()
        .map(|(key, _)| existing.tables[key].table.oid.into())
        .collect();
    let columns = Value::texts(
        difference
            .removed
            .iter()
            .map(|(_, column)| column.as_deref().unwrap_or_default()),
    );
    let generated: Vec<i64> = existing
        .tables
        .values()
        .map(|found| found.table.oid.into())
        .collect();
    let _snapshot = Snapshot::of_catalogs();
    let statement = Statement::internal(include_str!("../../sql/queries/dependents.sql"))
        .bind(&tables[..])
        .bind(columns)
        .bind(&generated[..]);
    let first = (!tables.is_empty())
        .then(|| statement.first(|row| (row.integer(0) as usize - 1, row.text(1).to_owned())))
        .transpose()?
        .flatten();
    first.map_or(Ok(()), |(position, obstacle)| {
        in_the_way(position, &obstacle)
    })
}

/// A transaction holds a lock on everything that it has made, written or dropped.
pub fn check_locks(existing: &Existing, wanted: &Plan) -> Result<()> {
    // A table, its TOAST table and that one's index, and its own indexes. Dropping also locks
    // types, constraints and triggers.
    let to_use = wanted.tables.iter().map(|table| 3 + table.indexes.len());
    let to_drop = existing
        .state
        .plan
        .tables
        .iter()
        .filter(|table| wanted.table(&table.key).is_none())
        .map(|table| 10 + 7 * table.indexes.len());
    let needed = to_use.chain(to_drop).sum::<usize>() as i64;
    let (each, sessions) = Statement::internal(
        "SELECT current_setting('max_locks_per_transaction')::bigint, sum(current_setting(name)::bigint)::bigint
         FROM unnest(ARRAY['max_connections', 'autovacuum_max_workers', 'max_worker_processes', 'max_wal_senders', 'max_prepared_transactions']) name",
    )
    .first(|row| (row.integer(0), row.integer(1)))?
    .unwrap_or((1, 1));
    if needed <= each * sessions {
        return Ok(());
    }
    let message = format!(
        "the run needs about {needed} locks for {} tables, but max_locks_per_transaction allows {}",
        wanted.tables.len(),
        each * sessions
    );
    Err(Error::limit(message).with_hint(format!(
        "Set max_locks_per_transaction to {} or more, and restart the server.",
        needed * 5 / 4 / sessions + 1
    )))
}
