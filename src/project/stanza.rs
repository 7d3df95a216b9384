//! All that a graph asserts about one term.

use super::things::ids_of;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use crate::store::reader::StoredQuads;
use crate::store::{dictionary, graph};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_rdf::term::{QuadSource, Term};
use std::collections::VecDeque;

const SYMMETRIC: &str =
    "owl:disjointWith owl:equivalentClass owl:equivalentProperty owl:propertyDisjointWith owl:inverseOf
    owl:sameAs owl:differentFrom";
const OTHER_AXIOMS: &str = "rdfs:subClassOf owl:members owl:distinctMembers owl:hasKey";

pub fn stanza(term: &str, graph: &GraphName) -> Result<Box<dyn QuadSource>> {
    let (Some(graph), Some(node)) = (
        graph::find(graph)?,
        dictionary::find_one(Term::from_columns(term, None, None))?,
    ) else {
        return Ok(Box::new(VecDeque::new()));
    };
    let words = [
        "owl:annotatedSource",
        "owl:annotatedTarget",
        SYMMETRIC,
        OTHER_AXIOMS,
    ]
    .into_iter()
    .map(ids_of)
    .collect::<Result<Vec<_>>>()?;
    let _pinned = Pinned::by_index();
    let statement = Statement::internal(include_str!("../../sql/queries/stanza.sql"))
        .bind(graph.id)
        .bind(node);
    Ok(Box::new(StoredQuads::new(
        words
            .iter()
            .fold(statement, |statement, ids| statement.bind(&ids[..])),
        Pattern::default(),
    )))
}
