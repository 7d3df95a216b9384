//! Reads stored triples by pattern.

use super::dictionary::{self, term_at};
use super::graph;
use crate::pg::cursor::Cursor;
use crate::pg::row::Row;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::{DEFAULT_GRAPH, TermId};
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_rdf::term::{Quad, QuadList, QuadSource, Sink, Term};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inferred {
    Included,
    LeftOut,
}

pub struct StoredQuads {
    cursor: Cursor,
    pattern: Pattern,
    buffer: String,
}

/// Reads the columns `subject, predicate, graph`, and then the object as [`term_at`] does.
pub fn quad_at<'t>(row: &Row<'t>, buffer: &'t mut String) -> Quad<'t> {
    let node = |value| Term::from_columns(value, None, None);
    Quad {
        subject: node(row.text(0)),
        predicate: row.text(1),
        graph: row.optional_text(2).map(node),
        object: term_at(row, 3, buffer),
    }
}

/// The ids of the terms whose `value` is one of these.
fn ids_with_value(values: &[&str]) -> Result<Vec<TermId>> {
    let _pinned = Pinned::by_index();
    let mut ids = Vec::new();
    for value in values {
        ids.extend(
            Statement::prepared("SELECT id FROM rdb2rdf.term WHERE value = $1")
                .bind(*value)
                .collect(|row| row.integer(0))?,
        );
    }
    Ok(ids)
}

impl StoredQuads {
    /// The query's columns are those of [`quad_at`]. Objects that do not match the pattern are left
    /// out.
    pub fn new(query: Statement<'_>, pattern: Pattern) -> Self {
        Self {
            cursor: query.cursor(),
            pattern,
            buffer: String::new(),
        }
    }

    /// `None` if nothing can match.
    pub fn matching(pattern: &Pattern, inferred: Inferred) -> Result<Option<Self>> {
        if !graph::any_exists()? {
            return Ok(None);
        }
        let node_id = |name: &str| dictionary::find_one(Term::from_columns(name, None, None));
        let subject = pattern.subject.as_deref().map(node_id).transpose()?;
        let predicate = pattern.predicate.as_deref().map(node_id).transpose()?;
        let graph = pattern
            .graph
            .as_ref()
            .map(|name| name.0.as_deref().map_or(Ok(Some(DEFAULT_GRAPH)), node_id))
            .transpose()?;
        let objects = pattern
            .object
            .as_ref()
            .map(|object| ids_with_value(&[&object.as_node, &object.as_literal]))
            .transpose()?;
        if [subject, predicate, graph].contains(&Some(None))
            || objects.as_ref().is_some_and(Vec::is_empty)
        {
            return Ok(None);
        }
        let statement = Statement::internal(include_str!("../../sql/queries/find_quads.sql"))
            .bind(subject.flatten())
            .bind(predicate.flatten())
            .bind(objects.as_deref())
            .bind(graph.flatten())
            .bind(inferred == Inferred::Included);
        Ok(Some(Self::new(statement, pattern.clone())))
    }
}

impl QuadSource for StoredQuads {
    fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        self.cursor.fetch(|row| {
            let quad = quad_at(row, &mut self.buffer);
            if self.pattern.matches_object(quad.object) {
                sink(quad)
            } else {
                Ok(())
            }
        })
    }
}

/// Whether some stored triple has the predicate.
pub fn has_predicate(predicate: &str) -> Result<bool> {
    let _pinned = Pinned::by_index();
    let probe = "SELECT EXISTS (SELECT FROM rdb2rdf.term t, LATERAL (SELECT FROM rdb2rdf.quad WHERE predicate = t.id LIMIT 1) q WHERE t.value = $1)";
    Statement::prepared(probe).bind(predicate).holds()
}

/// The ids of the quads' subjects, predicates, objects and graphs. An unknown term gets one that no
/// quad has.
pub fn ids_of(quads: &QuadList) -> Result<[Vec<TermId>; 4]> {
    let mut positions = foldhash::HashMap::default();
    let mut terms = Vec::new();
    let mut position = |term| {
        *positions.entry(term).or_insert_with(|| {
            terms.push(term);
            terms.len() - 1
        })
    };
    let numbered: Vec<_> = quads
        .iter()
        .map(|quad| {
            [
                Some(quad.subject),
                Some(Term::Iri(quad.predicate)),
                Some(quad.object),
                quad.graph,
            ]
            .map(|term| term.map(&mut position))
        })
        .collect();
    let ids = dictionary::find(&terms)?;
    Ok([0, 1, 2, 3].map(|column| {
        numbered
            .iter()
            .map(|quad| quad[column].map_or(DEFAULT_GRAPH, |at| ids[at].unwrap_or(-1)))
            .collect::<Vec<_>>()
    }))
}

/// For each quad, whether it is stored.
pub fn contains(quads: &QuadList, inferred: Inferred) -> Result<Vec<bool>> {
    let [subjects, predicates, objects, graphs] = ids_of(quads)?;
    let mut is_stored = vec![false; quads.len()];
    let _pinned = Pinned::by_index();
    Statement::prepared(include_str!("../../sql/queries/stored_among.sql"))
        .bind(&subjects[..])
        .bind(&predicates[..])
        .bind(&objects[..])
        .bind(&graphs[..])
        .bind(inferred == Inferred::Included)
        .collect(|row| is_stored[row.integer(0) as usize - 1] = true)?;
    Ok(is_stored)
}
