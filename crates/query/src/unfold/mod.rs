//! A plan to a relational tree, from the leaves up.
//!
//! Each triple pattern becomes a [`Block`] for every mapping rule that can match it, and one for
//! the store. The solutions of any plan are then a union of blocks. Terms stay in their columns
//! until the end, and a block becomes a subquery only where SQL demands it.
//!
//! Unfolding drops the blocks that cannot match, so that unions stay small, and asks the tree for
//! its keys to leave out a needless `DISTINCT`. All other improvement is left to the passes.

mod aggregate;
mod alternatives;
mod closure;
mod distribution;
mod entailment;
mod exists;
mod expression;
mod graphs;
mod group;
mod join;
mod live;
mod matcher;
mod optional;
mod order;
mod pruning;
mod results;
mod sets;
mod steps;
mod stored;
mod subquery;
mod values;
mod weight;

pub use weight::check_table_count;

use crate::facts::Dataset;
use crate::output::Column;
use crate::plan::{Plan, Triple, Variable, Variables};
use crate::relation::{Slice, Tree};
use crate::terms::Context;
use crate::terms::block::Block;
use crate::terms::form::{Bindings, NO_BINDINGS};
use matcher::{Matcher, Place};
use rdb2rdf_common::error::Result;
use rdb2rdf_reason::ontology::Ontology;
use std::rc::Rc;

/// What the statement is to give.
#[derive(Clone, Copy)]
pub enum Answer<'a> {
    /// Whether there is a solution.
    Existence,
    Rows(&'a [Variable]),
    /// The rows of several results, one for each set of tables that the last union reads.
    RowsByBranch(&'a [Variable]),
}

pub struct Unfolded {
    pub tree: Tree,
    /// For each of the tree's results, how to read its terms.
    pub columns: Vec<Vec<Column>>,
}

pub fn unfold(
    plan: Plan,
    answer: Answer<'_>,
    dataset: &Dataset,
    entails: bool,
    context: &Context<'_>,
) -> Result<Unfolded> {
    let ontology = entails
        .then(|| context.facts.ontology(&plan.graphs(dataset)))
        .transpose()?;
    let unfolder = Unfolder {
        context,
        dataset,
        ontology,
    };
    let (plan, slice) = plan.without_last_slice();
    let slice = slice.map_or(Slice::default(), |(offset, limit)| Slice { offset, limit });
    let (variables, counts) = match answer {
        Answer::Existence => (Variables::new(), !slice.keeps_all()),
        Answer::Rows(variables) | Answer::RowsByBranch(variables) => {
            (variables.iter().cloned().collect(), true)
        }
    };
    let demand = Demand {
        variables: &variables,
        counts,
        outer: NO_BINDINGS,
        partners: &[],
    };
    results::build(context, unfolder.blocks(&plan, demand)?, slice, answer)
}

/// What it takes to unfold any part of the plan.
struct Unfolder<'u> {
    context: &'u Context<'u>,
    dataset: &'u Dataset,
    ontology: Option<Rc<Ontology>>,
}

/// What the steps after a plan want of it.
#[derive(Clone, Copy)]
struct Demand<'d> {
    variables: &'d Variables,
    /// Whether it matters how often a solution comes.
    counts: bool,
    /// The terms that `EXISTS` and `GRAPH` put in place of variables.
    outer: &'d Bindings,
    /// Solutions that the plan's will be joined with. A path may start from these.
    partners: &'d [Block],
}

#[derive(Default)]
struct Solutions {
    blocks: Vec<Block>,
    /// The blocks are the matches of one triple pattern, and a graph is a set, so a match that
    /// comes twice counts once.
    is_set: bool,
}

impl From<Vec<Block>> for Solutions {
    fn from(blocks: Vec<Block>) -> Self {
        Self {
            blocks,
            is_set: false,
        }
    }
}

impl Unfolder<'_> {
    /// The plan's solutions, each as often as it counts, with no variables but those demanded.
    fn blocks(&self, plan: &Plan, demand: Demand<'_>) -> Result<Vec<Block>> {
        meet_demand(self.context, self.solutions(plan, demand)?, demand)
    }

    fn solutions(&self, plan: &Plan, demand: Demand<'_>) -> Result<Solutions> {
        self.context.facts.check_budget()?;
        let leaves = match plan {
            Plan::Join(parts) => return Ok(join::unfold(self, parts, demand)?.into()),
            Plan::Union(parts) => {
                let mut blocks = Vec::new();
                for part in parts {
                    blocks.extend(self.blocks(part, demand)?);
                }
                return Ok(blocks.into());
            }
            Plan::Steps(start, steps) => return steps::unfold(self, start, steps, demand),
            Plan::InEachGraph(name, inner) => {
                return Ok(graphs::unfold_in_each(self, name, inner, demand)?.into());
            }
            Plan::Triple(triple) => self.matches(triple)?,
            Plan::Closure(closure) => closure::unfold(self, closure, &Variables::new(), demand)?,
            Plan::Values(variables, rows) => values::unfold(self.context, variables, rows)?,
            Plan::GraphNames(name) => graphs::unfold_names(self, name)?,
        };
        Ok(Solutions {
            blocks: correlate(self.context, leaves, demand.outer)?,
            is_set: matches!(plan, Plan::Triple(_)),
        })
    }

    /// A match may come in more than one block, and more than once in a block.
    fn matches(&self, triple: &Triple) -> Result<Vec<Block>> {
        let matcher = Matcher::new(self.context, triple.graph.as_ref(), self.dataset);
        let places = [&triple.subject, &triple.predicate, &triple.object].map(Place::from);
        let blocks = match &self.ontology {
            Some(ontology) => entailment::find_matches(&matcher, ontology, places.each_ref())?,
            None => find_asserted(&matcher, places.each_ref())?,
        };
        Ok(alternatives::merge(blocks))
    }
}

/// The matches among the triples that are live or stored.
fn find_asserted(matcher: &Matcher<'_>, places: [&Place; 3]) -> Result<Vec<Block>> {
    if places.iter().any(|place| place.allows_nothing()) {
        return Ok(Vec::new());
    }
    let mut blocks = live::find_matches(matcher, places)?;
    blocks.extend(stored::find_matches(matcher, places)?);
    Ok(blocks)
}

/// Keeps the rows that agree with the variables outside.
fn correlate(context: &Context<'_>, blocks: Vec<Block>, outer: &Bindings) -> Result<Vec<Block>> {
    context.change_each(blocks, outer, |scope| scope.correlate())
}

/// Removes a set's repeats if they would count, and the variables that are not demanded.
fn meet_demand(
    context: &Context<'_>,
    solutions: Solutions,
    demand: Demand<'_>,
) -> Result<Vec<Block>> {
    let mut blocks = solutions.blocks;
    if solutions.is_set && demand.counts {
        blocks = remove_repeated_matches(context, blocks, demand)?;
    }
    blocks
        .iter_mut()
        .for_each(|block| block.keep_variables(demand.variables));
    Ok(blocks)
}

/// A stored match gives way to a live one, so that neither has to become text.
fn remove_repeated_matches(
    context: &Context<'_>,
    blocks: Vec<Block>,
    demand: Demand<'_>,
) -> Result<Vec<Block>> {
    if !demand.outer.is_empty() {
        return sets::remove_duplicates(context, blocks);
    }
    let (stored, live): (Vec<_>, Vec<_>) = blocks.into_iter().partition(Block::is_stored);
    let stored = context.change_each(
        sets::remove_duplicates(context, stored)?,
        NO_BINDINGS,
        |scope| {
            let is_live = exists::test_any_matches(scope, live.clone(), exists::NO_TESTS)?;
            scope.block.filter(is_live.negated());
            Ok(())
        },
    )?;
    let mut blocks = sets::remove_duplicates(context, live)?;
    blocks.extend(stored);
    Ok(blocks)
}
