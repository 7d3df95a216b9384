//! The matches of a pattern among the stored triples.

use super::Compiler;
use super::block::Block;
use super::form::{Form, Kinds};
use super::pattern::{Place, Unfolding};
use crate::facts::Graphs;
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::source::SourceTable;
use rdb2rdf_rdf::vocab::rdf;
use rdb2rdf_sql::{Expr, Name, Relation};
use std::rc::Rc;

pub const DICTIONARY: &str = "term";
const QUADS: &str = "quad";

fn own_table(name: &'static str, key: &[&str]) -> Rc<SourceTable> {
    let keys = vec![key.iter().map(|column| (*column).to_owned()).collect()];
    Rc::new(SourceTable {
        keys,
        ..SourceTable::query(Relation::Table(Name::internal(name)))
    })
}

pub fn dictionary_table() -> Rc<SourceTable> {
    own_table(DICTIONARY, &["id"])
}

/// Whether the block starts from the quads, which have an index for any term that a join brings.
pub fn is_stored(block: &Block) -> bool {
    block
        .tables
        .first()
        .is_some_and(|(_, table)| is_quads(table))
}

pub fn is_quads(table: &SourceTable) -> bool {
    table.relation == Relation::Table(Name::internal(QUADS))
}

impl Compiler<'_> {
    /// The ids of those of the terms that may be stored.
    pub(super) fn ids(&self, terms: &[Term]) -> Result<Vec<Expr>> {
        Ok(self
            .facts
            .ids(terms)?
            .into_iter()
            .flatten()
            .map(Expr::Integer)
            .collect())
    }
}

impl Unfolding<'_> {
    fn may_be_stored(&self, places: [&Place; 3]) -> Result<bool> {
        let facts = self.compiler.facts;
        let known = |place: &Place| {
            place
                .terms
                .as_deref()
                .map(|terms| Ok(facts.ids(terms)?.into_iter().flatten().collect::<Vec<_>>()))
                .transpose()
        };
        let [subjects, predicates, objects]: [Result<_>; 3] = places.map(known);
        let (subjects, predicates, objects) = (subjects?, predicates?, objects?);
        if [&subjects, &predicates, &objects]
            .iter()
            .any(|ids| ids.as_ref().is_some_and(Vec::is_empty))
        {
            return Ok(false);
        }
        let is_type = places[1]
            .terms
            .as_deref()
            .is_some_and(|terms| terms.contains(&rdf::TYPE.into()));
        predicates
            .filter(|_| facts.has_mappings())
            .map_or(Ok(true), |predicates| {
                facts.is_stored(&predicates, objects.as_deref().filter(|_| is_type))
            })
    }

    fn is_in_graphs(&self, graph: Expr, is_default: Expr) -> Result<Expr> {
        Ok(match &self.graphs {
            Graphs::All => Expr::Boolean(true),
            Graphs::Named => is_default.negated(),
            Graphs::Listed(names) => {
                let terms: Vec<Term> = names
                    .iter()
                    .filter_map(|name| Some(name.term()?.to_owned()))
                    .collect();
                Expr::any(
                    (terms.len() < names.len())
                        .then_some(is_default)
                        .into_iter()
                        .chain([graph.among(self.compiler.ids(&terms)?)]),
                )
            }
        })
    }

    pub fn stored(&self, places: [&Place; 3]) -> Result<Option<Block>> {
        let graph_count = self.compiler.facts.stored_graph_count(&self.graphs)?;
        if graph_count == 0 || !self.may_be_stored(places)? {
            return Ok(None);
        }
        let is_one_graph = graph_count == 1;
        let table = own_table(
            QUADS,
            &["subject", "predicate", "object", "graph"][..4 - usize::from(is_one_graph)],
        );
        let (quad, mut block) = (self.alias(&table.relation, 0), Block::default());
        block.add_table(quad, table);
        let mut scope = self.compiler.scope(&mut block);
        for ((name, kinds), place) in [
            ("subject", Kinds::NODE),
            ("predicate", Kinds::IRI),
            ("object", Kinds::ANY),
        ]
        .into_iter()
        .zip(places)
        {
            if let Some(terms) = &place.terms {
                scope
                    .block
                    .filter(quad.column(name).among(self.compiler.ids(terms)?));
            }
            if let Some(variable) = &place.variable {
                scope.bind(variable, Form::Stored(quad.column(name), kinds).certain())?;
            }
        }
        block.filter(self.is_in_graphs(quad.column("graph"), quad.column("graph").null_test())?);
        block
            .bindings
            .extend(self.graph_variable.clone().map(|name| {
                (
                    name,
                    Form::Stored(quad.column("graph"), Kinds::NODE).certain(),
                )
            }));
        Ok(Some(block).filter(|block| !block.is_empty()))
    }

    pub fn stored_graphs(&self) -> Result<Option<Block>> {
        let (graph, mut block) = (self.compiler.alias(), Block::default());
        block.add_table(graph, own_table("graph", &["id"]));
        block.filter(
            self.is_in_graphs(
                graph.column("id"),
                graph
                    .column("id")
                    .equals(Expr::Integer(rdb2rdf_rdf::id::DEFAULT_GRAPH)),
            )?,
        );
        block
            .bindings
            .extend(self.graph_variable.clone().map(|name| {
                (
                    name,
                    Form::Stored(graph.column("id"), Kinds::NODE).certain(),
                )
            }));
        Ok(Some(block).filter(|block| !block.is_empty()))
    }
}
