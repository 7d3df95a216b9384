//! What a run leaves behind so that the next need not read the whole graph. Losing it costs only
//! time.

use super::entailed::EntailedGraph;
use crate::pg::rights::as_owner;
use crate::pg::row_versions;
use crate::pg::spi::{Snapshot, Statement};
use crate::pg::value::Value;
use crate::store::{graph, journal};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_tables::census::counts::CensusCounts;
use rdb2rdf_tables::wanted::plan::Plan;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// It is stored as JSON.
#[derive(Deserialize, Serialize)]
pub struct Checkpoint<Summary> {
    #[serde(rename = "source")]
    pub version: StoreVersion,
    /// What the layout knows of the whole graph.
    pub summary: Summary,
    /// In the order of the plan's tables.
    pub seals: Vec<Seal>,
}

/// One that cannot be read is as good as none.
pub fn load<Summary: DeserializeOwned>(schema: &str) -> Result<Option<Checkpoint<Summary>>> {
    let statement =
        Statement::prepared("SELECT state FROM rdb2rdf.checkpoint WHERE schema = $1").bind(schema);
    let stored = as_owner(|| statement.first(|row| serde_json::from_str(row.text(0)).ok()))?;
    Ok(stored.flatten())
}

pub fn save(schema: &str, checkpoint: &Checkpoint<impl Serialize>) -> Result<()> {
    let upsert = "INSERT INTO rdb2rdf.checkpoint AS c VALUES ($1, $2)
                  ON CONFLICT (schema) DO UPDATE SET state = excluded.state
                  WHERE c.state <> excluded.state";
    let json =
        serde_json::to_string(checkpoint).map_err(|cause| Error::internal(cause.to_string()))?;
    let statement = Statement::internal(upsert).bind(schema).bind(json);
    as_owner(|| statement.run()).map(drop)
}

pub fn delete(schema: &str) -> Result<()> {
    let statement = Statement::internal("DELETE FROM rdb2rdf.checkpoint WHERE schema = $1");
    as_owner(|| statement.bind(schema).run()).map(drop)
}

/// What is known of the whole graph.
#[derive(Deserialize, Serialize)]
pub struct GraphSummary {
    #[serde(rename = "tally")]
    pub counts: CensusCounts,
    /// Empty with `tbox`.
    pub schema_nodes: BTreeSet<TermId>,
    /// The properties that are declared functional.
    pub functional: BTreeSet<TermId>,
}

/// The state of the store that a run has read.
#[derive(PartialEq, Deserialize, Serialize)]
pub struct StoreVersion {
    /// Another release may have other rules.
    release: String,
    /// In the journal.
    position: i64,
    /// The id and the number of asserted triples, of the graph and then of any ontology.
    graphs: Vec<(TermId, i64)>,
    /// The ids of the rules' words. One that the graph does not use can come and go with other
    /// graphs.
    pub words: Vec<TermId>,
}

impl StoreVersion {
    pub fn read(entailed: &EntailedGraph) -> Result<Self> {
        let mut graphs = Vec::new();
        for id in [entailed.id].into_iter().chain(entailed.ontology) {
            for stored in graph::with_ids(&[id])? {
                graphs.push((stored.id, stored.asserted));
            }
        }
        let mut words = entailed.schema.vocabulary.schema_predicates().to_vec();
        words.push(entailed.rdf_type());
        Ok(Self {
            release: env!("CARGO_PKG_VERSION").to_owned(),
            position: journal::position()?,
            graphs,
            words,
        })
    }

    /// The number of asserted triples in the graph.
    pub fn graph_size(&self) -> usize {
        let (_, asserted) = self.graphs[0];
        asserted as usize
    }

    /// The triples that the graph has gained since, if nothing else has changed.
    pub fn read_additions_until(self, now: &Self) -> Result<Option<Vec<[TermId; 3]>>> {
        let since = self.position;
        let mut expected = Self {
            position: now.position,
            ..self
        };
        let mut added = Vec::new();
        for (index, (graph, asserted)) in expected.graphs.iter_mut().enumerate() {
            let Some(triples) = journal::additions(*graph, since)? else {
                return Ok(None);
            };
            let is_ontology = index > 0;
            if !is_ontology {
                *asserted += triples.len() as i64;
                added = triples;
            }
        }
        Ok((expected == *now).then_some(added))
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
pub fn read_seals(schema: &str, plan: &Plan, unwritten: &[Seal]) -> Result<Option<Vec<Seal>>> {
    let _rows = Snapshot::take();
    let definitions = {
        let _catalogs = Snapshot::of_catalogs();
        let names = plan.tables.iter().map(|table| table.name.as_str());
        Statement::internal(include_str!("../../sql/queries/table_definitions.sql"))
            .bind(schema)
            .bind(Value::texts(names))
            .collect(|row| (row.integer(0) as u32, row.integer(1)))?
    };
    if definitions.len() != plan.tables.len() {
        return Ok(None);
    }
    let known_rows: BTreeMap<u32, (u64, u64)> = unwritten
        .iter()
        .map(|seal| (seal.table, seal.rows))
        .collect();
    let mut seals = Vec::new();
    for (table, definition) in definitions {
        let rows = match known_rows.get(&table) {
            Some(rows) => *rows,
            None => row_versions::digest(table),
        };
        seals.push(Seal {
            table,
            definition,
            rows,
        });
    }
    Ok(Some(seals))
}
