//! The graphs that hold stored triples.

use super::{DEFAULT_GRAPH, TermId, dictionary};
use crate::error::Result;
use crate::pg::spi::Statement;
use crate::rdf::graph_name::GraphName;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StoredGraph {
    pub id: TermId,
    pub asserted: i64,
    pub inferred: i64,
}

pub fn find(name: &GraphName) -> Result<Option<StoredGraph>> {
    let Some(id) = name.term().map_or(Ok(Some(DEFAULT_GRAPH)), dictionary::find_one)? else { return Ok(None) };
    Ok(with_ids(&[id])?.pop())
}

pub fn with_ids(ids: &[TermId]) -> Result<Vec<StoredGraph>> {
    Statement::internal("SELECT id, asserted, inferred FROM rdb2rdf.graph WHERE id = ANY ($1)")
        .bind(ids)
        .collect(|row| StoredGraph { id: row.integer(0), asserted: row.integer(1), inferred: row.integer(2) })
}

pub fn all() -> Result<Vec<StoredGraph>> {
    with_ids(&Statement::internal("SELECT id FROM rdb2rdf.graph").collect(|row| row.integer(0))?)
}

pub fn names() -> Result<Vec<GraphName>> {
    Statement::internal("SELECT t.value FROM rdb2rdf.graph LEFT JOIN rdb2rdf.term t USING (id)")
        .collect(|row| GraphName(row.optional_text(0).map(str::to_owned)))
}

/// A graph that must hold asserted triples, so that a misspelt name has no effect.
pub fn require(name: &GraphName) -> Result<StoredGraph> {
    if let Some(graph) = find(name)?.filter(|graph| graph.asserted > 0) {
        return Ok(graph);
    }
    let others = Statement::internal("SELECT t.value FROM rdb2rdf.graph JOIN rdb2rdf.term t USING (id) LIMIT 1000")
        .collect(|row| row.text(0).to_owned())?;
    Err(crate::error::Error::bad_argument(format!("{name} is empty: it holds no stored triples"))
        .with_hint("The view rdf_graphs lists the graphs. Live triples must be stored first, with rdf_materialize.")
        .with_near_miss(name.argument(), others))
}

pub fn any_exists() -> Result<bool> {
    Statement::prepared("SELECT EXISTS (SELECT FROM rdb2rdf.graph)").holds()
}
