//! All that a graph asserts about one term.

use super::schema_words::find_words;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use crate::store::reader::StoredQuads;
use crate::store::{dictionary, graph};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_rdf::term::{QuadSource, Term};
use std::collections::VecDeque;

const SYMMETRIC_AXIOMS: &str = "
    owl:disjointWith owl:equivalentClass owl:equivalentProperty owl:propertyDisjointWith
    owl:inverseOf owl:sameAs owl:differentFrom";
const OTHER_AXIOMS: &str = "rdfs:subClassOf owl:members owl:distinctMembers owl:hasKey";

pub fn stanza(term: &str, graph: &GraphName) -> Result<Box<dyn QuadSource>> {
    let graph = graph::find(graph)?;
    let node = dictionary::find_one(Term::from_columns(term, None, None))?;
    let (Some(graph), Some(node)) = (graph, node) else {
        return Ok(Box::new(VecDeque::new()));
    };
    let annotated_source = find_words("owl:annotatedSource")?;
    let annotated_target = find_words("owl:annotatedTarget")?;
    let symmetric_axioms = find_words(SYMMETRIC_AXIOMS)?;
    let other_axioms = find_words(OTHER_AXIOMS)?;
    let _pinned = Pinned::by_index();
    let statement = Statement::internal(include_str!("../../sql/queries/stanza.sql"))
        .bind(graph.id)
        .bind(node)
        .bind(&annotated_source[..])
        .bind(&annotated_target[..])
        .bind(&symmetric_axioms[..])
        .bind(&other_axioms[..]);
    Ok(Box::new(StoredQuads::new(statement, Pattern::default())))
}
