//! Brings a graph's stored inferred triples to the fixpoint, and writes only those that differ.

use super::derive::{derive, vocabulary_terms};
use crate::pg::report::Progress;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Value;
use crate::store::graph;
use crate::store::writer::{Origin, Writer, quad_spool};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_reason::vocabulary::Vocabulary;
use std::rc::Rc;

/// Gives the number of inferred triples now in the graph.
pub fn materialize(name: &GraphName, ontology: Option<&GraphName>) -> Result<u64> {
    let mut progress = Progress::start();
    let mut writer = Writer::begin()?;
    let ontology = writer
        .step(|_| ontology.map(graph::require).transpose())?
        .map(|ontology| ontology.id);
    let Some(graph) = writer.step(|_| graph::find(name))? else {
        return Ok(0);
    };
    let ids = writer.intern(&vocabulary_terms())?;
    let vocabulary = Vocabulary::from_ids(std::array::from_fn(|index| ids[index]));
    let derived = writer
        .step(|_| derive(graph.id, ontology, vocabulary, &mut progress))?
        .quads;
    progress.report(|| format!("entailing: storing {} inferred triples", derived.len()));
    if graph.inferred == 0 {
        writer.append_spooled(&derived, Origin::Inferred)?;
    } else {
        replace_inferred(&mut writer, graph.id, &derived)?;
    }
    writer.step(|_| {
        Statement::internal("UPDATE rdb2rdf.graph SET ontology = $2 WHERE id = $1")
            .bind(graph.id)
            .bind(ontology)
            .run()
    })?;
    writer.finish()?;
    Ok(derived.len())
}

fn replace_inferred(writer: &mut Writer, graph: TermId, derived: &Rc<Spool>) -> Result<()> {
    let missing = quad_spool();
    let stale = quad_spool();
    let difference = Statement::internal(include_str!("../../sql/queries/inferred_difference.sql"))
        .bind(graph)
        .with("derived", derived);
    writer.step(|_| {
        difference.for_each(|row| {
            let quad = [0, 1, 2, 3].map(|column| Value::from(row.integer(column)));
            let is_missing = row.boolean(4);
            let spool = if is_missing { &missing } else { &stale };
            spool.push(&quad);
            Ok(())
        })
    })?;
    writer.append_spooled(&missing, Origin::Inferred)?;
    writer.delete_inferred(&stale)
}
