//! A triple pattern, unfolded to a block for the store and for each rule that can match it.

use super::block::Block;
use super::form::{Binding, Bindings, Form};
use super::layout::Purpose;
use super::subquery::{Columns, Weight};
use super::{Compiler, Demand, Scope, Solutions};
use crate::facts::Graphs;
use crate::optimize::{shared_scan, uniqueness};
use crate::plan::{Node, Plan, Triple, Variable};
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Alias, Expr, Relation};
use std::cell::RefCell;

/// A position in a pattern: the terms that it allows, and the variable that it binds. The default
/// allows anything.
#[derive(Clone, Default)]
pub struct Place {
    pub terms: Option<Vec<Term>>,
    pub variable: Option<Variable>,
}

impl Place {
    pub fn one_of(terms: impl IntoIterator<Item = Term>) -> Self {
        Self {
            terms: Some(terms.into_iter().collect()),
            variable: None,
        }
    }
}

impl From<&Node> for Place {
    fn from(node: &Node) -> Self {
        match node {
            Node::Variable(variable) => Self {
                terms: None,
                variable: Some(variable.clone()),
            },
            Node::Term(term) => Self::one_of([term.clone()]),
        }
    }
}

/// Finds the matches of one pattern. A table has the same alias in all of them, so that they can
/// share a scan.
pub(super) struct Unfolding<'u> {
    pub compiler: &'u Compiler<'u>,
    pub graphs: Graphs,
    pub graph_variable: Option<Variable>,
    aliases: RefCell<foldhash::HashMap<(Relation, usize), Alias>>,
}

impl Unfolding<'_> {
    /// The alias for a table at this position of a rule's source.
    pub fn alias(&self, relation: &Relation, position: usize) -> Alias {
        *self
            .aliases
            .borrow_mut()
            .entry((relation.clone(), position))
            .or_insert_with(|| self.compiler.alias())
    }

    /// The matches among the triples that are stored or live.
    pub fn asserted(&self, places: [&Place; 3]) -> Result<Vec<Block>> {
        if places
            .iter()
            .any(|place| place.terms.as_ref().is_some_and(Vec::is_empty))
        {
            return Ok(Vec::new());
        }
        let mut blocks = self.live(places)?;
        blocks.extend(self.stored(places)?);
        Ok(blocks)
    }
}

impl Scope<'_> {
    /// Keeps the rows in which the form has a term that the place allows, and binds the place's
    /// variable.
    pub fn fill(&mut self, place: &Place, binding: Binding) -> Result<()> {
        if let Some(terms) = &place.terms {
            let tests = terms
                .iter()
                .map(|term| self.same_term(&binding.form, &Form::Constant(term.clone(), None)));
            let test = super::compare::any_of(tests.collect::<Result<_>>()?);
            self.block.filter(test);
        }
        place
            .variable
            .as_ref()
            .map_or(Ok(()), |variable| self.bind(variable, binding))
    }
}

impl Compiler<'_> {
    fn unfolding(&self, graph: Option<&Node>) -> Unfolding<'_> {
        let graph_variable = graph.and_then(Node::variable).cloned();
        Unfolding {
            compiler: self,
            graphs: Node::graphs(graph, self.dataset),
            graph_variable,
            aliases: RefCell::default(),
        }
    }

    pub(super) fn matches(&self, triple: &Triple) -> Result<Vec<Block>> {
        let unfolding = self.unfolding(triple.graph.as_ref());
        let places = [&triple.subject, &triple.predicate, &triple.object].map(Place::from);
        let blocks = match &self.ontology {
            Some(ontology) => unfolding.entailed(ontology, places.each_ref())?,
            None => unfolding.asserted(places.each_ref())?,
        };
        Ok(if self.options.optimize {
            shared_scan::merged(blocks)
        } else {
            blocks
        })
    }

    /// Whether a match may come twice.
    pub(super) fn may_repeat(&self, solutions: &Solutions) -> Result<bool> {
        let blocks = &solutions.blocks;
        Ok(solutions.is_set
            && !(self.options.optimize
                && blocks.iter().all(uniqueness::is_unique)
                && uniqueness::are_disjoint(blocks)?))
    }

    pub(super) fn settled(&self, solutions: Solutions, demand: Demand<'_>) -> Result<Vec<Block>> {
        let mut blocks = if solutions.is_set && demand.counts {
            self.as_set(solutions.blocks)?
        } else {
            solutions.blocks
        };
        blocks
            .iter_mut()
            .for_each(|block| block.keep(demand.variables));
        Ok(blocks)
    }

    /// A stored match gives way to a live one, so that neither has to become text.
    fn as_set(&self, blocks: Vec<Block>) -> Result<Vec<Block>> {
        let is_stored = |block: &Block| {
            self.options.optimize && !self.is_correlated.get() && super::stored::is_stored(block)
        };
        let (stored, live): (Vec<_>, Vec<_>) = blocks.into_iter().partition(is_stored);
        let stored = self.each(self.distinct(stored)?, super::form::NO_BINDINGS, |scope| {
            let is_live = scope.exists_among(live.clone(), &[])?;
            scope.block.filter(is_live.negated());
            Ok(())
        })?;
        Ok(self.distinct(live)?.into_iter().chain(stored).collect())
    }

    pub(super) fn graph_names(&self, name: &Node) -> Result<Vec<Block>> {
        let (unfolding, any) = (self.unfolding(Some(name)), Place::default());
        let (constant, computed): (Vec<_>, Vec<_>) =
            unfolding.live([&any; 3])?.into_iter().partition(|block| {
                block
                    .bindings
                    .values()
                    .all(|name| name.form.as_constant().is_some())
            });
        // One row of one table is enough to show that a graph is there.
        let mut witnesses: Vec<Block> = Vec::new();
        for block in shared_scan::merged(constant) {
            let (bindings, weight) = (block.bindings.clone(), block.weight);
            let position = witnesses
                .iter()
                .position(|known| known.bindings == bindings)
                .unwrap_or(witnesses.len());
            witnesses.resize_with(witnesses.len().max(position + 1), || Block {
                bindings: bindings.clone(),
                conditions: vec![Expr::Boolean(false)],
                ..Block::default()
            });
            witnesses[position].conditions = vec![Expr::any(
                witnesses[position]
                    .conditions
                    .drain(..)
                    .chain([block.select([]).exists()]),
            )];
            witnesses[position].weight += weight;
        }
        self.distinct(
            witnesses
                .into_iter()
                .chain(computed)
                .chain(unfolding.stored_graphs()?)
                .collect(),
        )
    }

    pub(super) fn in_each_graph(
        &self,
        name: &Variable,
        inner: &Plan,
        demand: Demand<'_>,
    ) -> Result<Vec<Block>> {
        let mut graphs = self.single(self.graph_names(&Node::Variable(name.clone()))?)?;
        let outer: Bindings = demand
            .outer
            .clone()
            .into_iter()
            .chain(graphs.bindings.clone())
            .collect();
        let blocks = self.correlated(|| {
            self.blocks(
                inner,
                Demand {
                    outer: &outer,
                    partners: &[],
                    ..demand
                },
            )
        })?;
        if blocks.is_empty() || graphs.is_empty() {
            return Ok(Vec::new());
        }
        let (columns, weight) = (
            Columns::new(self, &blocks, Purpose::Carry)?,
            Weight::of(&blocks),
        );
        let relation = Relation::Lateral(Box::new(
            self.union(self.branches(blocks, &columns)?).subquery(),
        ));
        let mut bindings =
            graphs.include(self.correlated(|| self.reading(relation, None, &columns, weight))?);
        bindings.append(&mut graphs.bindings);
        Ok(vec![
            self.subquery(vec![Block { bindings, ..graphs }], |_| {})?,
        ])
    }
}
