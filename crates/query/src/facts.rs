//! What compiling needs to know of the database.

use crate::relation::estimate::Statistics;
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::Oracle;
use rdb2rdf_mapping::rule::Rule;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_reason::ontology::Ontology;
use spargebra::algebra::QueryDataset;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq)]
pub enum Graphs {
    All,
    Named,
    Listed(Vec<GraphName>),
}

impl Graphs {
    pub fn contains(&self, graph: &GraphName) -> bool {
        match self {
            Self::All => true,
            Self::Named => graph.0.is_some(),
            Self::Listed(graphs) => graphs.contains(graph),
        }
    }
}

/// <https://www.w3.org/TR/sparql11-query/#specifyingDataset>
#[derive(Clone, Debug)]
pub struct Dataset {
    pub default: Graphs,
    pub named: Graphs,
}

impl Dataset {
    /// With `union_graphs`, the default graph is the union of all the graphs that the query may
    /// read.
    pub fn new(clauses: Option<&QueryDataset>, union_graphs: bool) -> Self {
        let Some(QueryDataset { default, named }) = clauses else {
            return Self {
                default: if union_graphs {
                    Graphs::All
                } else {
                    Graphs::Listed(vec![GraphName(None)])
                },
                named: Graphs::Named,
            };
        };
        let listed = |iris: &[&[oxrdf::NamedNode]]| {
            let names: std::collections::BTreeSet<&str> = iris
                .iter()
                .copied()
                .flatten()
                .map(|iri| iri.as_str())
                .collect();
            Graphs::Listed(
                names
                    .into_iter()
                    .map(|name| GraphName(Some(name.to_owned())))
                    .collect(),
            )
        };
        let merged = named
            .as_deref()
            .filter(|_| union_graphs)
            .unwrap_or_default();
        Self {
            default: listed(&[default, merged]),
            named: named
                .as_ref()
                .map_or(Graphs::Named, |named| listed(&[named])),
        }
    }
}

pub trait Facts: Statistics {
    fn oracle(&self) -> &dyn Oracle;
    fn has_mappings(&self) -> bool;
    /// The rules that may give one of these predicates, or all rules.
    fn rules(&self, predicates: Option<&[Term]>) -> Vec<Rc<Rule>>;
    /// The id of each term that is in the dictionary.
    fn ids(&self, terms: &[Term]) -> Result<Vec<Option<TermId>>>;
    /// Up to two of these graphs that hold stored triples.
    fn stored_graph_count(&self, graphs: &Graphs) -> Result<usize>;
    /// Whether some stored triple has one of the predicates, and one of the objects if those are
    /// given.
    fn is_stored(&self, predicates: &[TermId], objects: Option<&[TermId]>) -> Result<bool>;
    /// The schema triples that are stored in any of these graphs.
    fn ontology(&self, graphs: &[Graphs]) -> Result<Rc<Ontology>>;
    /// Fails if the work has been canceled, or has taken too much memory.
    fn check_budget(&self) -> Result<()>;
}
