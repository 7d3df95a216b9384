//! What a schema remembers between runs, and how much of it is still there.

use crate::pg::catalog::Catalog;
use crate::pg::rights::as_owner;
use crate::pg::spi::{Snapshot, Statement};
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_mapping::catalog::{Database, Table};
use rdb2rdf_tables::existing::{Existing, ExistingTable, MARKER, State};
use rdb2rdf_tables::plan::IndexKind;
use std::collections::BTreeMap;
use std::rc::Rc;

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
    let upsert = "INSERT INTO rdb2rdf.projection VALUES ($1, $2, '{}') ON CONFLICT (schema, kind) DO UPDATE SET kind = excluded.kind";
    as_owner(|| {
        Statement::internal(upsert)
            .bind(schema)
            .bind(projection.kind())
            .run()
    })
    .map(drop)
}

pub fn save(schema: &str, projection: Projection, state: &State) -> Result<()> {
    let json = serde_json::to_string(state).map_err(|cause| Error::internal(cause.to_string()))?;
    let update =
        "UPDATE rdb2rdf.projection SET state = $3 WHERE schema = $1 AND kind = $2 AND state <> $3";
    // A live mapping in the style "original" is made from this state.
    let renew = "UPDATE rdb2rdf.mapping SET revision = gen_random_uuid()
                 WHERE CASE WHEN language = 'direct' THEN source::jsonb @> jsonb_build_object('schema', $1, 'style', 'original') END";
    as_owner(|| {
        if Statement::internal(update)
            .bind(schema)
            .bind(projection.kind())
            .bind(json)
            .run()?
            > 0
        {
            Statement::internal(renew).bind(schema).run()?;
        }
        Ok(())
    })
}

pub fn existing(schema: &str, projection: Projection, catalog: &Catalog) -> Result<Existing> {
    let statement =
        Statement::prepared("SELECT state FROM rdb2rdf.projection WHERE schema = $1 AND kind = $2")
            .bind(schema)
            .bind(projection.kind());
    let stored =
        as_owner(|| statement.first(|row| serde_json::from_str::<State>(row.text(0))))?.transpose();
    let mut state = stored
        .map_err(|cause| {
            Error::new(
                SqlState::DAMAGED,
                format!("what was remembered of schema \"{schema}\" is damaged: {cause}"),
            )
        })?
        .unwrap_or_default();
    let mut marked = if state.plan.tables.is_empty() {
        BTreeMap::new()
    } else {
        marked_tables(schema, catalog)?
    };
    let mut tables = BTreeMap::new();
    state.plan.tables.retain_mut(|planned| {
        let Some(found) = marked.remove(&planned.name) else {
            return false;
        };
        planned.columns.retain_mut(|column| {
            found
                .table
                .column(&column.name)
                .map(|actual| column.sql_type.clone_from(&actual.type_text))
                .is_some()
        });
        for index in planned
            .indexes
            .iter_mut()
            .filter(|index| index.kind == IndexKind::PrimaryKey)
        {
            index.name.clone_from(&found.primary_key);
        }
        tables.insert(planned.key.clone(), found);
        true
    });
    Ok(Existing {
        state: if tables.is_empty() {
            State::default()
        } else {
            state
        },
        tables,
    })
}

fn marked_tables(schema: &str, catalog: &Catalog) -> Result<BTreeMap<String, ExistingTable>> {
    let all: BTreeMap<u32, Rc<Table>> = catalog
        .tables_in(schema)?
        .into_iter()
        .map(|table| (table.oid, table))
        .collect();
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
            table: Rc::clone(all.get(&(row.integer(0) as u32))?),
            used_slots: row.integer(1) as usize,
            is_owned: row.boolean(2),
            primary_key: row.optional_text(3).map(str::to_owned),
        })
    })?;
    Ok(marked
        .into_iter()
        .flatten()
        .map(|found| (found.table.name.name.clone(), found))
        .collect())
}

/// The class tables of a schema that must have some.
pub fn require_tables(schema: &str, catalog: &Catalog) -> Result<Existing> {
    let found = existing(schema, Projection::ClassTables, catalog)?;
    let refusal = || {
        Error::bad_argument(format!(
            "schema \"{}\" was not made by rdf_to_tables",
            excerpt(schema)
        ))
        .with_hint("Use another style, such as w3c.")
    };
    if found.tables.is_empty() {
        Err(refusal())
    } else {
        Ok(found)
    }
}
