//! Joins. <https://www.w3.org/TR/sparql11-query/#defn_algJoin>

use super::distribution::{self, limit_branches};
use super::weight::{Weight, check_table_count};
use super::{Demand, Solutions, Unfolder, closure, correlate, exists, meet_demand, pruning, sets};
use crate::plan::{Closure, Node, Plan, Variables};
use crate::terms::Context;
use crate::terms::block::{Block, certain_variables};
use crate::terms::form::NO_BINDINGS;
use rdb2rdf_common::error::Result;

/// Counting a join's repeated reads takes time for each of its inputs, so a long one is counted only
/// now and then. Until then it seems a little heavier than it is.
const RECOUNT_INTERVAL: usize = 32;

/// Paths come last, so that they can start from the rest.
pub(super) fn unfold(
    unfolder: &Unfolder<'_>,
    parts: &[Plan],
    demand: Demand<'_>,
) -> Result<Vec<Block>> {
    let mut variables = find_shared_variables(parts);
    variables.extend(demand.variables.iter().cloned());
    let of_parts = Demand {
        variables: &variables,
        ..demand
    };

    let (mut paths, mut others) = (Vec::new(), Vec::new());
    for part in parts {
        match part {
            Plan::Closure(path) => paths.push(&**path),
            _ => others.push(unfolder.solutions(part, of_parts)?),
        }
    }
    let mut joined = join_all(unfolder.context, others, of_parts)?;
    while !paths.is_empty() && !joined.is_empty() {
        joined = join_next_path(unfolder, joined, &mut paths, parts, of_parts)?;
    }
    joined
        .iter_mut()
        .for_each(|block| block.keep_variables(demand.variables));
    Ok(joined)
}

/// Those that more than one of the parts mention.
fn find_shared_variables(parts: &[Plan]) -> Variables {
    let (mut seen, mut shared) = (Variables::new(), Variables::new());
    for part in parts {
        let mut mentioned = Variables::new();
        part.mentioned(&mut mentioned);
        shared.extend(
            mentioned
                .into_iter()
                .filter(|variable| !seen.insert(variable.clone())),
        );
    }
    shared
}

/// Takes a path that has a known end, if there is one.
fn join_next_path(
    unfolder: &Unfolder<'_>,
    joined: Vec<Block>,
    paths: &mut Vec<&Closure>,
    parts: &[Plan],
    demand: Demand<'_>,
) -> Result<Vec<Block>> {
    let known = certain_variables(&joined);
    let is_joined = |end: &Node| {
        end.variable()
            .is_some_and(|variable| known.contains(variable))
    };
    let is_known = |end: &Node| end.variable().is_none() || is_joined(end);
    let next = paths.iter().position(|path| path.ends.iter().any(is_known));
    let path = paths.remove(next.unwrap_or(0));

    let blocks = if path.ends.iter().any(is_joined) {
        let nodes = parts
            .iter()
            .flat_map(|part| part.nodes_in(path.graph.as_ref()))
            .collect();
        closure::unfold(
            unfolder,
            path,
            &nodes,
            Demand {
                partners: &joined,
                ..demand
            },
        )?
    } else {
        closure::unfold(unfolder, path, &Variables::new(), demand)?
    };
    join(
        unfolder.context,
        joined,
        correlate(unfolder.context, blocks, demand.outer)?,
    )
}

/// One side of a join, and what is known of it.
struct Side {
    blocks: Vec<Block>,
    variables: Variables,
    /// The blocks are a pattern's matches, and one of those may come twice.
    has_repeats: bool,
}

impl Side {
    fn new(Solutions { mut blocks, is_set }: Solutions, demand: Demand<'_>) -> Result<Self> {
        if !demand.counts {
            blocks
                .iter_mut()
                .for_each(|block| block.keep_variables(demand.variables));
        }
        Ok(Self {
            variables: blocks
                .iter()
                .flat_map(|block| block.bindings.keys().cloned())
                .collect(),
            has_repeats: is_set && sets::may_have_duplicates(&blocks)?,
            blocks,
        })
    }

    /// The least comes first. A side with repeats waits, since it may need only to be tested for.
    fn rank(&self, known: &Variables) -> impl Ord + use<> {
        let is_unconnected = self.variables.is_disjoint(known);
        (self.has_repeats, is_unconnected, self.blocks.len())
    }
}

fn join_all(
    context: &Context<'_>,
    mut all: Vec<Solutions>,
    demand: Demand<'_>,
) -> Result<Vec<Block>> {
    if all.len() == 1 {
        return meet_demand(context, all.remove(0), demand);
    }
    pruning::prune(&mut Vec::from_iter(
        all.iter_mut().map(|solutions| &mut solutions.blocks),
    ))?;
    let mut sides = all
        .into_iter()
        .map(|solutions| Side::new(solutions, demand))
        .collect::<Result<Vec<_>>>()?;
    let mut joined = vec![Block::default()];
    while !joined.is_empty() {
        let known = certain_variables(&joined);
        let Some(next) = (0..sides.len()).min_by_key(|position| sides[*position].rank(&known))
        else {
            break;
        };
        let Side {
            blocks,
            variables,
            has_repeats,
        } = sides.remove(next);
        if has_repeats && variables.is_subset(&known) {
            joined = keep_matched(context, joined, &blocks)?;
            continue;
        }
        // Even where counts do not matter, the repeats within a table would multiply from one
        // join to the next.
        let counts =
            demand.counts || (has_repeats && !blocks.iter().all(sets::is_free_of_duplicates));
        let solutions = Solutions {
            blocks,
            is_set: has_repeats,
        };
        joined = join(
            context,
            joined,
            meet_demand(context, solutions, Demand { counts, ..demand })?,
        )?;
    }
    Ok(joined)
}

/// A semi-join, which needs no `DISTINCT`.
fn keep_matched(context: &Context<'_>, blocks: Vec<Block>, others: &[Block]) -> Result<Vec<Block>> {
    context.change_each(limit_branches(context, blocks)?, NO_BINDINGS, |scope| {
        let test = exists::test_any_matches(scope, others.to_vec(), exists::NO_TESTS)?;
        scope.block.filter(test);
        Ok(())
    })
}

pub fn join(
    context: &Context<'_>,
    mut left: Vec<Block>,
    mut right: Vec<Block>,
) -> Result<Vec<Block>> {
    pruning::prune(&mut [&mut left, &mut right])?;
    let pairs = distribution::choose_pairs(context, &mut left, &mut right)?;
    let mut joined = Vec::new();
    for (position, pair) in pairs.iter().enumerate() {
        context.facts.check_budget()?;
        // The left side grows with each join, so it is copied only where it must be.
        let is_last_use = pairs
            .get(position + 1)
            .is_none_or(|next| next.left != pair.left);
        let block = if is_last_use {
            std::mem::take(&mut left[pair.left])
        } else {
            left[pair.left].clone()
        };
        let block = join_pair(context, block, right[pair.right].clone())?;
        if !block.is_empty() {
            joined.push(block);
        }
    }
    check_table_count(Weight::of(&joined).tables)?;
    Ok(joined)
}

pub fn join_pair(context: &Context<'_>, mut left: Block, right: Block) -> Result<Block> {
    if left.is_unit() {
        return Ok(right);
    }
    left.order.clear();
    let bindings = left.include(right);
    context.scope(&mut left).bind_all(bindings)?;
    let inputs = left.rows.inputs.len();
    if inputs <= RECOUNT_INTERVAL || inputs.is_multiple_of(RECOUNT_INTERVAL) {
        left.count_repeated_reads(None);
    }
    Ok(left)
}
