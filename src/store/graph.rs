//! The graphs that hold stored triples.
//!
//! Every write replaces its graph's row, and a long transaction or an old snapshot keeps all the
//! replaced ones. So what runs for each query or write reads the index backwards, where a graph's
//! current row comes first.

use super::dictionary;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::id::{DEFAULT_GRAPH, TermId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StoredGraph {
    pub id: TermId,
    pub asserted: i64,
    pub inferred: i64,
}

pub fn find(name: &GraphName) -> Result<Option<StoredGraph>> {
    let id = match name.term() {
        Some(term) => dictionary::find_one(term)?,
        None => Some(DEFAULT_GRAPH),
    };
    match id {
        Some(id) => Ok(with_ids(&[id])?.pop()),
        None => Ok(None),
    }
}

pub fn with_ids(ids: &[TermId]) -> Result<Vec<StoredGraph>> {
    let _pinned = Pinned::by_index();
    Statement::prepared(
        "SELECT g.id, asserted, inferred FROM (SELECT DISTINCT unnest($1) AS id) wanted,
         LATERAL (SELECT * FROM rdb2rdf.graph WHERE id = wanted.id
                  ORDER BY changed DESC LIMIT 1) g",
    )
    .bind(ids)
    .collect(|row| StoredGraph {
        id: row.integer(0),
        asserted: row.integer(1),
        inferred: row.integer(2),
    })
}

/// The highest id of a graph that is below this one.
fn last_below(id: TermId) -> Result<Option<TermId>> {
    let _pinned = Pinned::by_index();
    let query = "SELECT id FROM rdb2rdf.graph WHERE id < $1 ORDER BY id DESC, changed DESC LIMIT 1";
    Statement::prepared(query)
        .bind(id)
        .first(|row| row.integer(0))
}

/// The two highest ids, or as many as there are. The default graph has the lowest.
pub fn last_two() -> Result<Vec<TermId>> {
    let Some(last) = last_below(TermId::MAX)? else {
        return Ok(Vec::new());
    };
    Ok([last].into_iter().chain(last_below(last)?).collect())
}

/// The graphs with inferred triples that rest on one of these.
pub(super) fn inferred_from(ids: &[TermId]) -> Result<Vec<StoredGraph>> {
    let _pinned = Pinned::by_index();
    let statement =
        Statement::prepared("SELECT id FROM rdb2rdf.graph WHERE ontology = ANY ($1)").bind(ids);
    let using_as_ontology = statement.collect(|row| row.integer(0))?;
    let mut graphs = with_ids(&[ids, &using_as_ontology].concat())?;
    graphs.retain(|graph| graph.inferred > 0);
    Ok(graphs)
}

/// Only the writer whose turn it is may call this.
pub(super) fn add_to_counts(ids: &[TermId], amounts: &[i64], inferred: bool) -> Result<()> {
    let _pinned = Pinned::by_index();
    let statement = Statement::prepared(include_str!("../../sql/queries/count_triples.sql"));
    statement
        .bind(ids)
        .bind(amounts)
        .bind(inferred)
        .run()
        .map(drop)
}

pub fn all() -> Result<Vec<StoredGraph>> {
    let ids = Statement::internal("SELECT id FROM rdb2rdf.graph").collect(|row| row.integer(0))?;
    with_ids(&ids)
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
    let others = Statement::internal(
        "SELECT t.value FROM rdb2rdf.graph JOIN rdb2rdf.term t USING (id) LIMIT 1000",
    )
    .collect(|row| row.text(0).to_owned())?;
    let message = format!("{name} is empty: it holds no stored triples");
    let hint = "The view rdf_graphs lists the graphs. \
                Live triples must be stored first, with rdf_materialize.";
    Err(Error::bad_argument(message)
        .with_hint(hint)
        .with_near_miss(name.argument(), others))
}

pub fn any_exists() -> Result<bool> {
    Ok(last_below(TermId::MAX)?.is_some())
}
