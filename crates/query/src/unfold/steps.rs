//! The steps that follow a pattern, one after another.

use super::distribution::limit_branches;
use super::subquery::{as_one_block, as_subquery};
use super::{Demand, Solutions, Unfolder, correlate, meet_demand};
use super::{exists, expression, group, join, optional, order, sets};
use crate::plan::{Expression, Plan, Step, Variable, Variables, is_active_graph};
use crate::relation::Slice;
use crate::terms::block::Block;
use crate::terms::form::{Bindings, NO_BINDINGS};
use crate::terms::{Context, Wanted};
use rdb2rdf_common::error::Result;

/// A larger expression gets a column of its own. Written out at each use, it could double with each
/// `BIND`.
const LARGEST_INLINED: usize = 100;

/// What is demanded of the solutions between two steps.
#[derive(Clone)]
struct Needs {
    variables: Variables,
    counts: bool,
    outer: Bindings,
}

impl Needs {
    fn demand(&self) -> Demand<'_> {
        Demand {
            variables: &self.variables,
            counts: self.counts,
            outer: &self.outer,
            partners: &[],
        }
    }

    /// What the step needs of the solutions before it, to meet these needs.
    fn before(mut self, step: &Step, previous: Option<&Step>) -> Self {
        match step {
            Step::Project(kept) => {
                self.variables.retain(|variable| kept.contains(variable));
                self.outer
                    .retain(|variable, _| kept.contains(variable) || is_active_graph(variable));
            }
            Step::Distinct => {
                self.counts = false;
                if let Some(projection) = previous {
                    projection.mentioned(&mut self.variables);
                }
            }
            Step::Slice { .. } => self.counts = true,
            Step::Group(_, aggregates) => {
                self.counts = aggregates
                    .iter()
                    .any(|(_, aggregate)| aggregate.counts_repeats());
                step.mentioned(&mut self.variables);
            }
            Step::Extend(variable, _) if !self.variables.contains(variable) => {}
            _ => {
                self.counts |= matches!(step, Step::Extend(_, value) | Step::Filter(value) if value.is_volatile());
                step.mentioned(&mut self.variables);
            }
        }
        self
    }
}

/// It may be applied before or after repeats are removed.
fn is_plain_filter(step: &Step) -> bool {
    matches!(step, Step::Filter(test) if !test.is_volatile())
}

/// Finds the needs from the last step back, and then takes the steps from the first on.
pub(super) fn unfold(
    unfolder: &Unfolder<'_>,
    start: &Plan,
    steps: &[Step],
    demand: Demand<'_>,
) -> Result<Solutions> {
    let mut needs = Needs {
        variables: demand.variables.clone(),
        counts: demand.counts,
        outer: demand.outer.clone(),
    };
    let mut needs_after_steps = Vec::new();
    for (position, step) in steps.iter().enumerate().rev() {
        unfolder.context.facts.check_budget()?;
        needs_after_steps.push(needs.clone());
        needs = needs.before(step, steps[..position].last());
    }

    let partners = if steps.iter().all(is_plain_filter) {
        demand.partners
    } else {
        &[]
    };
    let mut solutions = unfolder.solutions(
        start,
        Demand {
            partners,
            ..needs.demand()
        },
    )?;
    for (step, needs_after) in steps.iter().zip(needs_after_steps.into_iter().rev()) {
        let is_set = solutions.is_set && is_plain_filter(step);
        let blocks = if is_set {
            solutions.blocks
        } else {
            meet_demand(unfolder.context, solutions, needs.demand())?
        };
        let blocks = take_step(unfolder, blocks, step, needs.demand(), needs_after.demand())?;
        solutions = Solutions { blocks, is_set };
        needs = needs_after;
    }
    Ok(solutions)
}

fn take_step(
    unfolder: &Unfolder<'_>,
    blocks: Vec<Block>,
    step: &Step,
    before: Demand<'_>,
    after: Demand<'_>,
) -> Result<Vec<Block>> {
    let context = unfolder.context;
    match step {
        Step::Group(keys, aggregates) => group::unfold(unfolder, blocks, keys, aggregates),
        _ if blocks.is_empty() => Ok(blocks),
        Step::Join(other) => {
            let others = unfolder.blocks(
                other,
                Demand {
                    partners: &blocks,
                    ..before
                },
            )?;
            join::join(context, blocks, others)
        }
        Step::Optional(other, tests) => optional::unfold(unfolder, blocks, other, tests, before),
        Step::Minus(other) => exists::unfold_minus(unfolder, blocks, other, before),
        Step::Filter(test) => filter(unfolder, blocks, test, before.outer),
        Step::Extend(variable, _) if !after.variables.contains(variable) => Ok(blocks),
        Step::Extend(variable, value) => extend(unfolder, blocks, variable, value, after),
        Step::Alias(from, to) => {
            correlate(context, rename(context, blocks, from, to)?, before.outer)
        }
        Step::Order(keys) => Ok(vec![order::unfold(unfolder, blocks, keys, before.outer)?]),
        Step::Project(_) => correlate(
            context,
            meet_demand(context, blocks.into(), after)?,
            after.outer,
        ),
        Step::Distinct if blocks.iter().all(|block| block.order.is_empty()) => {
            sets::remove_duplicates(context, blocks)
        }
        Step::Distinct => Ok(vec![order::keep_first_of_each(
            context,
            as_one_block(context, blocks)?,
        )?]),
        Step::Slice { offset, limit } => Ok(vec![slice(
            context,
            blocks,
            Slice {
                offset: *offset,
                limit: *limit,
            },
        )?]),
    }
}

/// Each block gets its own copy of an `EXISTS`, so there must not be many.
fn prepare_for(
    context: &Context<'_>,
    blocks: Vec<Block>,
    value: &Expression,
) -> Result<Vec<Block>> {
    if value.has_exists() {
        limit_branches(context, blocks)
    } else {
        Ok(blocks)
    }
}

fn filter(
    unfolder: &Unfolder<'_>,
    blocks: Vec<Block>,
    test: &Expression,
    outer: &Bindings,
) -> Result<Vec<Block>> {
    let context = unfolder.context;
    context.change_each(prepare_for(context, blocks, test)?, outer, |scope| {
        let condition = expression::test(unfolder, scope, test, Wanted::Truth)?;
        scope.block.filter(condition);
        scope.block.is_volatile |= test.is_volatile();
        Ok(())
    })
}

fn extend(
    unfolder: &Unfolder<'_>,
    blocks: Vec<Block>,
    variable: &Variable,
    value: &Expression,
    after: Demand<'_>,
) -> Result<Vec<Block>> {
    let context = unfolder.context;
    let blocks =
        context.change_each(prepare_for(context, blocks, value)?, after.outer, |scope| {
            let Some(binding) = expression::value(unfolder, scope, value)? else {
                return Ok(());
            };
            let needs_column = value.is_volatile() || binding.form.size() > LARGEST_INLINED;
            scope.block.bindings.insert(variable.clone(), binding);
            if needs_column {
                let mut block = std::mem::take(scope.block);
                block.keep_variables(after.variables);
                block.is_volatile |= value.is_volatile();
                *scope.block = as_subquery(context, vec![block], |projection| {
                    projection.is_fenced = true
                })?;
            }
            Ok(())
        })?;
    if after.outer.contains_key(variable) {
        correlate(context, blocks, after.outer)
    } else {
        Ok(blocks)
    }
}

fn rename(
    context: &Context<'_>,
    blocks: Vec<Block>,
    from: &Variable,
    to: &Variable,
) -> Result<Vec<Block>> {
    context.change_each(blocks, NO_BINDINGS, |scope| {
        match scope.block.bindings.remove(from) {
            Some(binding) => scope.bind(to, binding),
            None => Ok(()),
        }
    })
}

fn slice(context: &Context<'_>, blocks: Vec<Block>, slice: Slice) -> Result<Block> {
    let mut block = as_one_block(context, blocks)?;
    let order = std::mem::take(&mut block.order);
    let sliced = as_subquery(context, vec![block], |projection| {
        projection.order = order;
        projection.slice = slice;
    })?;
    // Ties leave it open which rows are kept.
    Ok(Block {
        is_volatile: true,
        ..sliced
    })
}
