//! Asks the server about what would stop a run. [`rdb2rdf_tables::difference::obstacles`] has the
//! checks that need no server.

use crate::pg::report::warning_with_hint;
use crate::pg::spi::{Snapshot, Statement};
use crate::pg::value::Value;
use rdb2rdf_common::error::{Error, Result, SqlState};
use rdb2rdf_tables::difference::obstacles::{
    LockCapacity, blocked_removal, check_locks, check_schema_name,
};
use rdb2rdf_tables::difference::{Difference, Removal};
use rdb2rdf_tables::existing::{Existing, ExistingTable};
use rdb2rdf_tables::wanted::plan::Plan;
use std::collections::BTreeSet;

/// Whether the schema exists. Fails unless the caller may create it, or tables in it.
pub fn check_schema(schema: &str) -> Result<bool> {
    check_schema_name(schema)?;
    let _snapshot = Snapshot::of_catalogs();
    let query = "SELECT n.oid IS NOT NULL,
                        coalesce(has_schema_privilege(n.oid, 'CREATE'),
                                 has_database_privilege(current_database(), 'CREATE'))
                 FROM (SELECT) one LEFT JOIN pg_namespace n ON nspname::text = $1";
    let (exists, may_create) = Statement::internal(query)
        .bind(schema)
        .first(|row| (row.boolean(0), row.boolean(1)))?
        .unwrap_or_default();
    if !may_create {
        let action = if exists { "create tables in" } else { "create" };
        let message = format!("permission denied to {action} the schema \"{schema}\"");
        return Err(Error::new(SqlState::NOT_ALLOWED, message));
    }
    Ok(exists)
}

/// The names of all relations in the schema: tables, views, indexes and sequences.
pub fn read_relation_names(schema: &str) -> Result<BTreeSet<String>> {
    let _snapshot = Snapshot::of_catalogs();
    let query = "SELECT relname::text FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
                 WHERE nspname::text = $1";
    let names = Statement::internal(query)
        .bind(schema)
        .collect(|row| row.text(0).to_owned())?;
    Ok(BTreeSet::from_iter(names))
}

/// Fails if something of the user's, such as a view, depends on what is to be dropped or retyped.
pub fn check_dependents(existing: &Existing, difference: &Difference) -> Result<()> {
    let Difference {
        removals,
        replacements,
        ..
    } = difference;
    check_removals(
        existing,
        removals,
        include_str!("../../sql/queries/dependents.sql"),
    )?;
    check_removals(
        existing,
        replacements,
        include_str!("../../sql/queries/retyping_obstacles.sql"),
    )
}

/// The query gives the number of the first removal that something stands in the way of, and what.
fn check_removals(existing: &Existing, removals: &[Removal], query: &'static str) -> Result<()> {
    if removals.is_empty() {
        return Ok(());
    }
    let oid = |found: &ExistingTable| i64::from(found.table.oid);
    let generated: Vec<i64> = existing.tables.values().map(oid).collect();
    let mut tables = Vec::new();
    let mut columns = Vec::new();
    for removal in removals {
        tables.push(oid(&existing.tables[&removal.table]));
        columns.push(removal.column.as_deref().unwrap_or_default());
    }
    let _snapshot = Snapshot::of_catalogs();
    let error = Statement::internal(query)
        .bind(&tables[..])
        .bind(Value::texts(columns))
        .bind(&generated[..])
        .first(|row| {
            let removal = &removals[row.integer(0) as usize - 1];
            blocked_removal(existing, removal, row.text(1))
        })?;
    error.map_or(Ok(()), Err)
}

/// Tells the caller of a dry run if the real one would be refused.
pub fn warn_of_too_many_locks(existing: &Existing, wanted: &Plan) -> Result<()> {
    if let Err(refusal) = check_locks(existing, wanted, &read_lock_capacity()?) {
        let message = format!("without dry_run this would fail: {}", refusal.message);
        warning_with_hint(&message, refusal.hint.as_deref().unwrap_or_default());
    }
    Ok(())
}

pub fn read_lock_capacity() -> Result<LockCapacity> {
    let query = "SELECT current_setting('max_locks_per_transaction')::bigint,
                        sum(current_setting(name)::bigint)::bigint
                 FROM unnest(ARRAY['max_connections', 'autovacuum_max_workers',
                                   'max_worker_processes', 'max_wal_senders',
                                   'max_prepared_transactions']) name";
    let capacity = Statement::internal(query).first(|row| LockCapacity {
        per_session: row.integer(0),
        sessions: row.integer(1),
    })?;
    Ok(capacity.unwrap_or(LockCapacity {
        per_session: 1,
        sessions: 1,
    }))
}
