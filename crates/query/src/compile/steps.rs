//! The steps that follow a pattern, one after another.

use super::block::Block;
use super::expression::Wanted;
use super::form::{Bindings, NO_BINDINGS};
use super::{Compiler, Demand, Solutions};
use crate::plan::{Expression, Plan, Step, Variable, Variables, is_active_graph};
use rdb2rdf_common::error::Result;

/// A larger expression gets a column of its own. Written out at each use, it could double with each
/// `BIND`.
const LARGEST_INLINED: usize = 100;

/// What a step is to give, or to take.
#[derive(Clone)]
struct Stage {
    variables: Variables,
    counts: bool,
    outer: Bindings,
}

impl Stage {
    fn demand(&self) -> Demand<'_> {
        Demand {
            variables: &self.variables,
            counts: self.counts,
            outer: &self.outer,
            partners: &[],
        }
    }

    /// What the step needs of the solutions before it.
    fn before(mut self, step: &Step, previous: Option<&Step>) -> Self {
        match step {
            Step::Project(kept) => {
                self.variables.retain(|variable| kept.contains(variable));
                self.outer
                    .retain(|variable, _| kept.contains(variable) || is_active_graph(variable));
            }
            Step::Distinct => {
                self.counts = false;
                previous
                    .into_iter()
                    .for_each(|projection| projection.mentioned(&mut self.variables));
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

impl Compiler<'_> {
    pub(super) fn steps(
        &self,
        start: &Plan,
        steps: &[Step],
        demand: Demand<'_>,
    ) -> Result<Solutions> {
        let mut stage = Stage {
            variables: demand.variables.clone(),
            counts: demand.counts,
            outer: demand.outer.clone(),
        };
        let mut afterwards = Vec::new();
        for (position, step) in steps.iter().enumerate().rev() {
            self.facts.check_budget()?;
            afterwards.push(stage.clone());
            stage = stage.before(step, steps[..position].last());
        }
        let is_plain_filter =
            |step: &Step| matches!(step, Step::Filter(test) if !test.is_volatile());
        let partners = if steps.iter().all(is_plain_filter) {
            demand.partners
        } else {
            &[]
        };
        let mut solutions = self.solutions(
            start,
            Demand {
                partners,
                ..stage.demand()
            },
        )?;
        for (step, after) in steps.iter().zip(afterwards.into_iter().rev()) {
            let is_set = solutions.is_set && is_plain_filter(step);
            let blocks = if is_set {
                solutions.blocks
            } else {
                self.settled(solutions, stage.demand())?
            };
            solutions = Solutions {
                blocks: self.step(blocks, step, stage.demand(), after.demand())?,
                is_set,
            };
            stage = after;
        }
        Ok(solutions)
    }

    fn step(
        &self,
        blocks: Vec<Block>,
        step: &Step,
        before: Demand<'_>,
        after: Demand<'_>,
    ) -> Result<Vec<Block>> {
        let has_subquery =
            |value: &Expression| value.contains(&|part| matches!(part, Expression::Exists(_)));
        match step {
            Step::Group(keys, aggregates) => self.group(blocks, keys, aggregates),
            _ if blocks.is_empty() => Ok(blocks),
            Step::Join(other) => {
                let others = self.blocks(
                    other,
                    Demand {
                        partners: &blocks,
                        ..before
                    },
                )?;
                self.join(blocks, others)
            }
            Step::Optional(other, tests) => self.optional(blocks, other, tests, before),
            Step::Minus(other) => self.minus(blocks, other, before),
            Step::Filter(test) => self.each(
                if has_subquery(test) {
                    self.few(blocks)?
                } else {
                    blocks
                },
                before.outer,
                |scope| {
                    let condition = scope.test(test, Wanted::Truth)?;
                    scope.block.is_volatile |= test.is_volatile();
                    scope.block.filter(condition);
                    crate::optimize::conditions::tidy(scope.block, &Block::default());
                    Ok(())
                },
            ),
            Step::Extend(variable, _) if !after.variables.contains(variable) => Ok(blocks),
            Step::Extend(variable, value) => self.extend(
                if has_subquery(value) {
                    self.few(blocks)?
                } else {
                    blocks
                },
                variable,
                value,
                after,
            ),
            Step::Alias(from, to) => {
                let blocks = self.each(blocks, NO_BINDINGS, |scope| {
                    scope
                        .block
                        .bindings
                        .remove(from)
                        .map_or(Ok(()), |binding| scope.bind(to, binding))
                })?;
                self.substituted(blocks, before.outer)
            }
            Step::Order(keys) => self
                .ordered(blocks, keys, before.outer)
                .map(|block| vec![block]),
            Step::Project(_) => self.substituted(self.settled(blocks.into(), after)?, after.outer),
            Step::Distinct if blocks.iter().all(|block| block.order.is_empty()) => {
                self.distinct(blocks)
            }
            Step::Distinct => self
                .distinct_in_order(self.single(blocks)?)
                .map(|block| vec![block]),
            Step::Slice { offset, limit } => {
                let mut block = self.single(blocks)?;
                let order = std::mem::take(&mut block.order);
                let sliced = self.subquery(vec![block], |select| {
                    (select.order, select.offset, select.limit) =
                        (order, (*offset > 0).then_some(*offset), *limit)
                })?;
                Ok(vec![Block {
                    is_volatile: true,
                    ..sliced
                }])
            }
        }
    }

    fn extend(
        &self,
        blocks: Vec<Block>,
        variable: &Variable,
        value: &Expression,
        after: Demand<'_>,
    ) -> Result<Vec<Block>> {
        let outer = after.outer;
        let blocks = self.each(blocks, outer, |scope| {
            let Some(binding) = scope.value(value)? else {
                return Ok(());
            };
            let needs_column = value.is_volatile() || binding.form.size() > LARGEST_INLINED;
            scope.block.bindings.insert(variable.clone(), binding);
            if needs_column {
                scope.block.keep(after.variables);
                scope.block.is_volatile |= value.is_volatile();
                *scope.block = self.subquery(vec![std::mem::take(scope.block)], |select| {
                    select.offset = Some(0)
                })?;
            }
            Ok(())
        })?;
        if outer.contains_key(variable) {
            self.substituted(blocks, outer)
        } else {
            Ok(blocks)
        }
    }
}
