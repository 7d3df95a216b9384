//! A triple pattern in the columns of `rdf_triple`, where `None` matches anything.

use super::graph_name::GraphName;
use super::term::{Quad, Term, without_nul};

#[derive(Clone, Debug, Default)]
pub struct Pattern {
    pub subject: Option<String>,
    pub predicate: Option<String>,
    pub object: Option<Object>,
    pub datatype: Option<String>,
    pub language: Option<String>,
    pub graph: Option<GraphName>,
}

/// An object given as text may be a node or a literal. Only as a node can it be a prefixed name.
#[derive(Clone, Debug)]
pub struct Object {
    pub as_node: String,
    pub as_literal: String,
}

impl Pattern {
    pub fn in_graph(graph: Option<GraphName>) -> Self {
        Self {
            graph,
            ..Self::default()
        }
    }

    pub fn matches_subject(&self, subject: Term<'_>) -> bool {
        self.subject
            .as_ref()
            .is_none_or(|wanted| *wanted == subject.column())
    }

    pub fn matches_predicate(&self, predicate: &str) -> bool {
        self.predicate
            .as_ref()
            .is_none_or(|wanted| wanted == predicate)
    }

    pub fn matches_object(&self, object: Term<'_>) -> bool {
        let has_text = |wanted: &Object| {
            let text = if object.is_literal() {
                &wanted.as_literal
            } else {
                &wanted.as_node
            };
            without_nul(&object.column()) == **text
        };
        self.object.as_ref().is_none_or(has_text)
            && self
                .datatype
                .as_deref()
                .is_none_or(|wanted| object.datatype() == Some(wanted))
            && self
                .language
                .as_deref()
                .is_none_or(|wanted| object.language() == Some(wanted))
    }

    pub fn matches_graph(&self, graph: Option<Term<'_>>) -> bool {
        self.graph
            .as_ref()
            .is_none_or(|wanted| wanted.term() == graph)
    }

    pub fn matches(&self, quad: Quad<'_>) -> bool {
        self.matches_subject(quad.subject)
            && self.matches_predicate(quad.predicate)
            && self.matches_object(quad.object)
            && self.matches_graph(quad.graph)
    }
}
