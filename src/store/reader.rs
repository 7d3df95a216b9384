//! Reads stored triples by pattern.

use super::dictionary::{self, term_at};
use super::graph;
use crate::pg::cursor::Cursor;
use crate::pg::row::Row;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::graph_name::GraphName;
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
fn find_ids_by_value(values: &[&str]) -> Result<Vec<TermId>> {
    let _pinned = Pinned::by_index();
    let mut ids = Vec::new();
    for value in values {
        let statement = Statement::prepared("SELECT id FROM rdb2rdf.term WHERE value = $1");
        ids.extend(statement.bind(*value).collect(|row| row.integer(0))?);
    }
    Ok(ids)
}

/// What a pattern asks of a quad's subject, predicate or graph.
#[derive(Clone, Copy, PartialEq)]
enum WantedNode {
    Any,
    Stored(TermId),
    /// A term that no quad has.
    Unknown,
}

impl WantedNode {
    fn find(name: Option<&str>) -> Result<Self> {
        let Some(name) = name else {
            return Ok(Self::Any);
        };
        let id = dictionary::find_one(Term::from_columns(name, None, None))?;
        Ok(id.map_or(Self::Unknown, Self::Stored))
    }

    fn id(self) -> Option<TermId> {
        match self {
            Self::Stored(id) => Some(id),
            Self::Any | Self::Unknown => None,
        }
    }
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
        let subject = WantedNode::find(pattern.subject.as_deref())?;
        let predicate = WantedNode::find(pattern.predicate.as_deref())?;
        let graph = match &pattern.graph {
            None => WantedNode::Any,
            Some(GraphName(None)) => WantedNode::Stored(DEFAULT_GRAPH),
            Some(GraphName(name)) => WantedNode::find(name.as_deref())?,
        };
        let objects = match &pattern.object {
            Some(object) => Some(find_ids_by_value(&[&object.as_node, &object.as_literal])?),
            None => None,
        };
        let has_unknown_node = [subject, predicate, graph].contains(&WantedNode::Unknown);
        let has_unknown_object = objects.as_ref().is_some_and(Vec::is_empty);
        if has_unknown_node || has_unknown_object {
            return Ok(None);
        }
        let statement = Statement::internal(include_str!("../../sql/queries/find_quads.sql"))
            .bind(subject.id())
            .bind(predicate.id())
            .bind(objects.as_deref())
            .bind(graph.id())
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
    let probe = "SELECT EXISTS (
                     SELECT FROM rdb2rdf.term t,
                     LATERAL (SELECT FROM rdb2rdf.quad WHERE predicate = t.id LIMIT 1) q
                     WHERE t.value = $1)";
    Statement::prepared(probe).bind(predicate).holds()
}

/// The ids of some quads, column by column.
pub(super) struct IdColumns {
    subjects: Vec<TermId>,
    predicates: Vec<TermId>,
    objects: Vec<TermId>,
    pub graphs: Vec<TermId>,
}

impl IdColumns {
    /// Binds them as the statement's next four parameters.
    pub fn bind_to<'a>(&'a self, statement: Statement<'a>) -> Statement<'a> {
        statement
            .bind(&self.subjects[..])
            .bind(&self.predicates[..])
            .bind(&self.objects[..])
            .bind(&self.graphs[..])
    }
}

/// A term that is not in the dictionary gets an id that no quad has.
pub(super) fn find_ids(quads: &QuadList) -> Result<IdColumns> {
    const UNKNOWN: TermId = -1;
    let mut distinct_terms = Vec::new();
    let mut positions = foldhash::HashMap::default();
    let mut position_of = |term| {
        *positions.entry(term).or_insert_with(|| {
            distinct_terms.push(term);
            distinct_terms.len() - 1
        })
    };
    let mut quad_positions = Vec::new();
    for quad in quads.iter() {
        let predicate = Term::Iri(quad.predicate);
        let terms = [
            Some(quad.subject),
            Some(predicate),
            Some(quad.object),
            quad.graph,
        ];
        quad_positions.push(terms.map(|term| term.map(&mut position_of)));
    }
    let ids = dictionary::find(&distinct_terms)?;
    let id_at = |position: Option<usize>| match position {
        Some(position) => ids[position].unwrap_or(UNKNOWN),
        None => DEFAULT_GRAPH,
    };
    let [subjects, predicates, objects, graphs] = std::array::from_fn(|column| {
        quad_positions
            .iter()
            .map(|quad| id_at(quad[column]))
            .collect()
    });
    Ok(IdColumns {
        subjects,
        predicates,
        objects,
        graphs,
    })
}

/// For each quad, whether it is stored.
pub fn contains(quads: &QuadList, inferred: Inferred) -> Result<Vec<bool>> {
    let ids = find_ids(quads)?;
    let mut is_stored = vec![false; quads.len()];
    let _pinned = Pinned::by_index();
    let statement = Statement::prepared(include_str!("../../sql/queries/stored_among.sql"));
    ids.bind_to(statement)
        .bind(inferred == Inferred::Included)
        .collect(|row| is_stored[row.integer(0) as usize - 1] = true)?;
    Ok(is_stored)
}
