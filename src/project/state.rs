//! Stores what a schema remembers between runs, and finds its tables in the catalog.

use crate::pg::catalog::Catalog;
use crate::pg::rights::as_owner;
use crate::pg::spi::{Snapshot, Statement};
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_mapping::catalog::{Database, Table};
use rdb2rdf_tables::existing::{DeferrableKey, Existing, ExistingTable, MARKER, Remembered};
use std::collections::BTreeMap;
use std::rc::Rc;

/// A schema can hold one of each, and remembers them apart.
#[derive(Clone, Copy)]
pub enum Projection {
    ClassTables,
    Statements,
}

impl Projection {
    fn kind(self) -> &'static str {
        match self {
            Self::ClassTables => "tables",
            Self::Statements => "statements",
        }
    }
}

/// Makes other runs on the schema wait until this transaction ends.
pub fn lock(schema: &str, projection: Projection) -> Result<()> {
    let upsert = "INSERT INTO rdb2rdf.projection VALUES ($1, $2, '{}')
                  ON CONFLICT (schema, kind) DO UPDATE SET kind = excluded.kind";
    as_owner(|| {
        Statement::internal(upsert)
            .bind(schema)
            .bind(projection.kind())
            .run()
    })
    .map(drop)
}

pub fn save(schema: &str, projection: Projection, remembered: &Remembered) -> Result<()> {
    let json =
        serde_json::to_string(remembered).map_err(|cause| Error::internal(cause.to_string()))?;
    let update =
        "UPDATE rdb2rdf.projection SET state = $3 WHERE schema = $1 AND kind = $2 AND state <> $3";
    // A live mapping in the style "original" is made from what is remembered.
    let renew_mappings = "
        UPDATE rdb2rdf.mapping SET revision = gen_random_uuid()
        WHERE CASE WHEN language = 'direct'
                   THEN source::jsonb @> jsonb_build_object('schema', $1, 'style', 'original') END";
    as_owner(|| {
        let changed_rows = Statement::internal(update)
            .bind(schema)
            .bind(projection.kind())
            .bind(json)
            .run()?;
        if changed_rows > 0 {
            Statement::internal(renew_mappings).bind(schema).run()?;
        }
        Ok(())
    })
}

pub fn load(schema: &str, projection: Projection, catalog: &Catalog) -> Result<Existing> {
    let statement =
        Statement::prepared("SELECT state FROM rdb2rdf.projection WHERE schema = $1 AND kind = $2")
            .bind(schema)
            .bind(projection.kind());
    let stored =
        as_owner(|| statement.first(|row| serde_json::from_str::<Remembered>(row.text(0))))?;
    match stored {
        Some(Ok(remembered)) if !remembered.plan.tables.is_empty() => Ok(Existing::new(
            remembered,
            read_marked_tables(schema, catalog)?,
        )),
        Some(Err(cause)) => {
            let message = format!("what was remembered of schema \"{schema}\" is damaged: {cause}");
            Err(Error::new(SqlState::DAMAGED, message))
        }
        _ => Ok(Existing::default()),
    }
}

fn read_marked_tables(schema: &str, catalog: &Catalog) -> Result<Vec<ExistingTable>> {
    let tables_by_oid: BTreeMap<u32, Rc<Table>> = catalog
        .tables_in(schema)?
        .into_iter()
        .map(|table| (table.oid, table))
        .collect();
    let mut deferrable_keys = read_deferrable_keys(schema)?;
    let _snapshot = Snapshot::of_catalogs();
    let marked = Statement::internal(
        "SELECT c.oid, relnatts, pg_has_role(relowner, 'USAGE'),
                (SELECT conname::text FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p')
         FROM pg_constraint k
         JOIN pg_class c ON c.oid = conrelid JOIN pg_namespace n ON n.oid = connamespace
         WHERE nspname::text = $1 AND conname = $2::name",
    )
    .bind(schema)
    .bind(MARKER)
    .collect(|row| {
        Some(ExistingTable {
            table: Rc::clone(tables_by_oid.get(&(row.integer(0) as u32))?),
            used_slots: row.integer(1) as usize,
            is_owned: row.boolean(2),
            deferrable_keys: deferrable_keys
                .remove(&(row.integer(0) as u32))
                .unwrap_or_default(),
            primary_key: row.optional_text(3).map(str::to_owned),
        })
    })?;
    Ok(marked.into_iter().flatten().collect())
}

/// By the object id of the table that has them.
pub fn read_deferrable_keys(schema: &str) -> Result<BTreeMap<u32, Vec<DeferrableKey>>> {
    let query = "WITH marked AS MATERIALIZED (
                     SELECT conrelid FROM pg_constraint
                     WHERE conname = $2::name AND connamespace = (SELECT oid FROM pg_namespace WHERE nspname = $1::name))
                 SELECT conrelid, attname::text, conname::text, confrelid
                 FROM marked JOIN pg_constraint USING (conrelid)
                 JOIN pg_attribute ON attrelid = conrelid AND attnum = conkey[1]
                 WHERE contype = 'f' AND condeferrable AND cardinality(conkey) = 1
                   AND confrelid IN (TABLE marked)";
    let _snapshot = Snapshot::of_catalogs();
    let mut keys = BTreeMap::<u32, Vec<DeferrableKey>>::new();
    Statement::internal(query)
        .bind(schema)
        .bind(MARKER)
        .for_each(|row| {
            let of_table = keys.entry(row.integer(0) as u32).or_default();
            of_table.push(DeferrableKey {
                column: row.text(1).to_owned(),
                name: row.text(2).to_owned(),
                parent: row.integer(3) as u32,
            });
            Ok(())
        })?;
    Ok(keys)
}

/// The class tables of a schema that must have some.
pub fn require_tables(schema: &str, catalog: &Catalog) -> Result<Existing> {
    let existing = load(schema, Projection::ClassTables, catalog)?;
    if existing.tables.is_empty() {
        let message = format!(
            "schema \"{}\" was not made by rdf_to_tables",
            excerpt(schema)
        );
        return Err(Error::bad_argument(message).with_hint("Use another style, such as w3c."));
    }
    Ok(existing)
}
