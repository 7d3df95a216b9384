//! Quads as rows of `rdf_triple`, and the live half of the view `rdf_triples`.

use super::quads::LiveQuads;
use super::{registry, rule_cache};
use crate::pg::rights::Right;
use crate::pg::set_returning::Rows;
use crate::pg::value::Value;
use crate::store::reader::Inferred;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::pattern::{Object, Pattern};
use rdb2rdf_rdf::term::{QuadList, QuadSource, Term};
use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

/// Lists of values that would make more patterns than this are left to PostgreSQL.
const MOST_PATTERNS: usize = 1000;

pub struct TripleRows {
    source: Option<Box<dyn QuadSource>>,
    batch: QuadList,
    given: usize,
}

impl TripleRows {
    pub fn new(source: Box<dyn QuadSource>) -> Self {
        Self {
            source: Some(source),
            batch: QuadList::default(),
            given: 0,
        }
    }
}

impl Rows for TripleRows {
    fn next(&mut self, emit: &mut dyn FnMut(&[Value<'_>])) -> Result<bool> {
        while self.given == self.batch.len() {
            let Some(source) = &mut self.source else {
                return Ok(false);
            };
            self.batch.clear();
            self.given = 0;
            let has_more = source.next_batch(&mut |quad| {
                self.batch.push(quad);
                Ok(())
            })?;
            self.source.take_if(|_| !has_more);
        }
        let quad = self.batch.get(self.given);
        self.given += 1;
        let subject = quad.subject.column();
        let object = quad.object.column();
        let graph = quad.graph.map(Term::column);
        emit(&[
            subject.into(),
            quad.predicate.into(),
            object.into(),
            quad.object.datatype().into(),
            quad.object.language().into(),
            graph.into(),
        ]);
        Ok(true)
    }
}

/// What a query's condition allows in a column.
pub enum Allowed {
    Null,
    Texts(BTreeSet<String>),
}

/// The planner cannot know more without reading every mapping, and only needs to tell "none" from
/// "many".
pub fn estimated_rows() -> Result<f64> {
    Ok(if registry::revisions()?.is_empty() {
        1.0
    } else {
        1e6
    })
}

pub struct Mappings(Vec<Rc<rule_cache::Mapping>>);

pub struct ViewRows {
    rows: TripleRows,
    statements: Vec<String>,
}

impl Mappings {
    pub fn current() -> Result<Self> {
        Right::Read.require()?;
        rule_cache::current().map(Self)
    }

    /// Takes each condition with the position of its column. The patterns that they make have no
    /// quad in common.
    pub fn rows(&self, mut conditions: Vec<(usize, Allowed)>, explains: bool) -> Result<ViewRows> {
        conditions.sort_by_key(|(_, allowed)| {
            if let Allowed::Texts(texts) = allowed {
                texts.len()
            } else {
                1
            }
        });
        let mut patterns = vec![Pattern::default()];
        let mut restricted = BTreeSet::new();
        for (column, allowed) in conditions
            .into_iter()
            .filter(|(column, _)| restricted.insert(*column))
        {
            let texts: Vec<Option<String>> = match allowed {
                Allowed::Null => vec![None],
                Allowed::Texts(texts) => texts.into_iter().map(Some).collect(),
            };
            if patterns.len() * texts.len() <= MOST_PATTERNS {
                patterns = patterns
                    .iter()
                    .flat_map(|pattern| {
                        texts
                            .iter()
                            .map(|text| restrict_column(pattern.clone(), column, text.clone()))
                    })
                    .collect();
            }
        }
        let mut sources = VecDeque::<Box<dyn QuadSource>>::new();
        let mut statements = Vec::new();
        for pattern in &patterns {
            let quads = LiveQuads::new(
                self.0.iter().flat_map(|mapping| &mapping.rules),
                pattern,
                Some(Inferred::Included),
            )?;
            if explains {
                statements.extend(quads.statements());
            }
            sources.push_back(Box::new(quads));
        }
        Ok(ViewRows {
            rows: TripleRows::new(Box::new(sources)),
            statements,
        })
    }
}

/// `column` is a position in `rdf_triple`.
fn restrict_column(mut pattern: Pattern, column: usize, text: Option<String>) -> Pattern {
    match column {
        0 => pattern.subject = text,
        1 => pattern.predicate = text,
        2 => {
            pattern.object = text.map(|text| Object {
                as_node: text.clone(),
                as_literal: text,
            })
        }
        3 => pattern.datatype = text,
        4 => pattern.language = text,
        5 => pattern.graph = Some(GraphName(text)),
        _ => {}
    }
    pattern
}

impl ViewRows {
    pub fn statements(&self) -> &[String] {
        &self.statements
    }
}

impl Rows for ViewRows {
    /// A live triple is never inferred.
    fn next(&mut self, emit: &mut dyn FnMut(&[Value<'_>])) -> Result<bool> {
        self.rows
            .next(&mut |triple| emit(&[triple, &[false.into()]].concat()))
    }
}
