//! What a run leaves behind so that the next need not read the whole graph. Losing it costs only
//! time.

use super::tally::Tally;
use super::things::Entailed;
use crate::pg::rights::as_owner;
use crate::pg::row_versions;
use crate::pg::spi::{Snapshot, Statement};
use crate::pg::value::Value;
use crate::store::{graph, journal};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_tables::plan::Plan;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// What is known of the whole graph.
#[derive(Deserialize, Serialize)]
pub struct Summary {
    pub tally: Tally,
    /// Empty with `tbox`.
    pub schema_nodes: BTreeSet<TermId>,
    /// The properties that are declared functional.
    pub functional: BTreeSet<TermId>,
}

/// The state of the store that a run has read.
#[derive(PartialEq, Deserialize, Serialize)]
pub struct Source {
    /// Another release may have other rules.
    pub release: String,
    pub position: i64,
    /// The id and the number of asserted triples, of the graph and then of any ontology.
    pub graphs: Vec<(TermId, i64)>,
    /// The ids of the rules' words. One that the graph does not use can come and go with other
    /// graphs.
    pub words: Vec<TermId>,
}

impl Source {
    pub fn of(entailed: &Entailed) -> Result<Self> {
        let mut graphs = Vec::new();
        for id in [entailed.graph].into_iter().chain(entailed.ontology) {
            graphs.extend(
                graph::with_ids(&[id])?
                    .iter()
                    .map(|graph| (graph.id, graph.asserted)),
            );
        }
        let words = entailed
            .schema
            .vocabulary
            .schema_predicates()
            .into_iter()
            .chain([entailed.rdf_type()])
            .collect();
        Ok(Self {
            release: env!("CARGO_PKG_VERSION").to_owned(),
            position: journal::position()?,
            graphs,
            words,
        })
    }

    /// The triples that the graph has gained since, if nothing else has changed.
    pub fn additions(mut self, now: &Self) -> Result<Option<Vec<[TermId; 3]>>> {
        let mut added = Vec::new();
        for (position, (graph, asserted)) in self.graphs.iter_mut().enumerate() {
            let Some(triples) = journal::additions(*graph, self.position)? else {
                return Ok(None);
            };
            if position == 0 {
                *asserted += triples.len() as i64;
                added = triples;
            }
        }
        Ok((Self {
            position: now.position,
            ..self
        } == *now)
            .then_some(added))
    }
}

/// Changes with any edit of a table's columns or rows.
#[derive(PartialEq, Deserialize, Serialize)]
pub struct Seal {
    table: u32,
    definition: i64,
    rows: (u64, u64),
}

/// The seals of the plan's tables as they are now. `None` if one is gone, or has a trigger or the
/// like.
///
/// The rows of a table in `unwritten` are not read again. If they have been written after all, its
/// seal is a broken one.
pub fn seals(schema: &str, plan: &Plan, unwritten: &[Seal]) -> Result<Option<Vec<Seal>>> {
    let _rows = Snapshot::take();
    let tables = {
        let _catalogs = Snapshot::of_catalogs();
        Statement::internal(include_str!("../../sql/queries/table_definitions.sql"))
            .bind(schema)
            .bind(Value::texts(
                plan.tables.iter().map(|table| table.name.as_str()),
            ))
            .collect(|row| (row.integer(0) as u32, row.integer(1)))?
    };
    let known: BTreeMap<u32, (u64, u64)> = unwritten
        .iter()
        .map(|seal| (seal.table, seal.rows))
        .collect();
    let rows = |table| {
        known
            .get(&table)
            .copied()
            .unwrap_or_else(|| row_versions::digest(table))
    };
    let seal = |(table, definition)| Seal {
        table,
        definition,
        rows: rows(table),
    };
    Ok((tables.len() == plan.tables.len()).then(|| tables.into_iter().map(seal).collect()))
}

#[derive(Deserialize, Serialize)]
pub struct Checkpoint {
    pub source: Source,
    pub summary: Summary,
    pub seals: Vec<Seal>,
}

/// One that cannot be read is as good as none.
pub fn load(schema: &str) -> Result<Option<Checkpoint>> {
    let statement =
        Statement::prepared("SELECT state FROM rdb2rdf.checkpoint WHERE schema = $1").bind(schema);
    Ok(as_owner(|| statement.first(|row| serde_json::from_str(row.text(0)).ok()))?.flatten())
}

pub fn save(schema: &str, checkpoint: Option<Checkpoint>) -> Result<()> {
    let upsert = "INSERT INTO rdb2rdf.checkpoint AS c VALUES ($1, $2)
                  ON CONFLICT (schema) DO UPDATE SET state = excluded.state WHERE c.state <> excluded.state";
    let statement = match checkpoint {
        Some(checkpoint) => {
            let json = serde_json::to_string(&checkpoint)
                .map_err(|cause| Error::internal(cause.to_string()))?;
            Statement::internal(upsert).bind(schema).bind(json)
        }
        None => {
            Statement::internal("DELETE FROM rdb2rdf.checkpoint WHERE schema = $1").bind(schema)
        }
    };
    as_owner(|| statement.run()).map(drop)
}
