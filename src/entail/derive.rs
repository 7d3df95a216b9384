//! Derives a stored graph's inferred triples, and writes nothing.

use crate::pg::report::Progress;
use crate::pg::settings::check_memory;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Value;
use crate::store::writer::quad_spool;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_reason::node::{Fact, NodeReasoner};
use rdb2rdf_reason::schema::Schema;
use rdb2rdf_reason::vocabulary::Vocabulary;
use std::rc::Rc;

/// In the order of [`Vocabulary::from_ids`].
pub fn vocabulary_terms() -> [Term<'static>; 7] {
    Vocabulary::WORDS.map(|word| Term::Iri(word.as_str()))
}

pub struct Derived {
    /// Each triple that follows and is not asserted in the graph, once, as a [`quad_spool`].
    pub quads: Rc<Spool>,
    pub schema: Schema,
}

/// What follows from the ontology alone belongs to the ontology's graph, and is left out.
pub fn derive(
    graph: TermId,
    ontology: Option<TermId>,
    vocabulary: Vocabulary,
    progress: &mut Progress,
) -> Result<Derived> {
    let mut given = Schema::new(vocabulary);
    if let Some(ontology) = ontology.filter(|ontology| *ontology != graph) {
        read_schema(&mut given, ontology, &quad_spool())?;
    }
    // Under a reflective schema, what one pass derives may be a premise in the next.
    let mut known = quad_spool();
    loop {
        let mut schema = given.clone();
        read_schema(&mut schema, graph, &known)?;
        let known_before = known.len();
        schema.emit_hierarchies_beyond(&given, |[subject, predicate, object]| {
            known.push(&[subject, predicate, object, graph].map(Value::from));
            interrupt::check()
        })?;
        let quads = apply_rules(&schema, graph, &known, progress)?;
        if !schema.is_reflective() || quads.len() == known_before {
            return Ok(Derived { quads, schema });
        }
        known = quads;
    }
}

/// Unless it is reflective, this is the schema that [`derive`] ends with.
pub fn read_asserted_schema(
    graph: TermId,
    ontology: Option<TermId>,
    vocabulary: Vocabulary,
) -> Result<Schema> {
    let mut schema = Schema::new(vocabulary);
    for graph in ontology.into_iter().chain([graph]) {
        read_schema(&mut schema, graph, &quad_spool())?;
    }
    Ok(schema)
}

/// Adds the schema triples of the graph, and those among the `known` quads.
fn read_schema(schema: &mut Schema, graph: TermId, known: &Rc<Spool>) -> Result<()> {
    let predicates = schema.vocabulary.schema_predicates();
    Statement::internal(include_str!("../../sql/queries/schema_triples.sql"))
        .bind(graph)
        .bind(&predicates[..])
        .with("known", known)
        .for_each(|row| {
            schema.add([0, 1, 2].map(|column| row.integer(column)));
            check_memory(schema.size_in_bytes(), "schema triples")
        })?;
    schema.sort();
    Ok(())
}

fn apply_rules(
    schema: &Schema,
    graph: TermId,
    known: &Rc<Spool>,
    progress: &mut Progress,
) -> Result<Rc<Spool>> {
    let quads = quad_spool();
    if schema.is_empty() {
        return Ok(quads);
    }
    let mut reasoner = NodeReasoner::new(schema, |[subject, predicate, object]| {
        quads.push(&[subject, predicate, object, graph].map(Value::from))
    });
    let active_predicates = schema.active_predicates();
    let ranged_predicates = schema.ranged_predicates();
    let statement = Statement::internal(include_str!("../../sql/queries/facts_by_node.sql"))
        .bind(graph)
        .bind(&active_predicates[..])
        .bind(&ranged_predicates[..])
        .with("known", known);
    let mut facts_read = 0_u64;
    statement.for_each(|row| {
        let predicate = row.integer(2);
        let fact = match row.optional_integer(1) {
            Some(object) => Fact::Outgoing {
                object,
                predicate,
                is_asserted: row.boolean(3),
            },
            None => Fact::Incoming { predicate },
        };
        reasoner.push(row.integer(0), fact);
        facts_read += 1;
        if facts_read.is_multiple_of(1024) {
            progress.report(|| format!("entailing: {} triples inferred", quads.len()));
        }
        Ok(())
    })?;
    reasoner.finish();
    drop(reasoner);
    Ok(quads)
}
