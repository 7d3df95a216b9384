//! Joins. <https://www.w3.org/TR/sparql11-query/#defn_algJoin>

use super::block::Block;
use super::form::NO_BINDINGS;
use super::subquery::{Weight, check_weight};
use super::{Compiler, Demand, Solutions};
use crate::optimize::{self, distribution, pruning, uniqueness};
use crate::plan::{Plan, Variables};
use rdb2rdf_common::error::Result;
use rdb2rdf_common::limits;

/// The variables that each of the blocks is sure to bind.
pub fn certain_in(blocks: &[Block]) -> Variables {
    let is_certain = |block: &Block, variable: &str| {
        block
            .bindings
            .get(variable)
            .is_some_and(|binding| binding.is_certain())
    };
    let candidates = blocks
        .first()
        .into_iter()
        .flat_map(|block| block.bindings.keys());
    candidates
        .filter(|variable| blocks.iter().all(|block| is_certain(block, variable)))
        .cloned()
        .collect()
}

/// A pattern's matches, and what is known of them.
struct Part {
    solutions: Solutions,
    variables: Variables,
    may_repeat: bool,
}

impl Compiler<'_> {
    pub(super) fn join_all(&self, parts: &[Plan], demand: Demand<'_>) -> Result<Vec<Block>> {
        let (mut seen, mut variables) = (Variables::new(), demand.variables.clone());
        for part in parts {
            let mut mentioned = Variables::new();
            part.mentioned(&mut mentioned);
            variables.extend(
                mentioned
                    .into_iter()
                    .filter(|variable| !seen.insert(variable.clone())),
            );
        }
        let inner = Demand {
            variables: &variables,
            ..demand
        };
        let others = parts
            .iter()
            .filter(|part| !matches!(part, Plan::Closure(_)));
        let mut joined = self.join_solutions(
            others
                .map(|part| self.solutions(part, inner))
                .collect::<Result<_>>()?,
            inner,
        )?;
        let mut closures: Vec<_> = parts
            .iter()
            .filter_map(|part| {
                if let Plan::Closure(closure) = part {
                    Some(closure)
                } else {
                    None
                }
            })
            .collect();
        while !closures.is_empty() && !joined.is_empty() {
            let known = certain_in(&joined);
            let has_start = closures.iter().position(|closure| {
                closure.ends.iter().any(|end| {
                    end.variable()
                        .is_none_or(|variable| known.contains(variable))
                })
            });
            let closure = closures.remove(has_start.unwrap_or(0));
            let is_started = closure.ends.iter().any(|end| {
                end.variable()
                    .is_some_and(|variable| known.contains(variable))
            });
            let nodes = parts
                .iter()
                .flat_map(|part| part.nodes_in(closure.graph.as_ref()))
                .filter(|_| is_started)
                .collect();
            let paths = self.closure(
                closure,
                &nodes,
                Demand {
                    partners: if is_started { &joined } else { demand.partners },
                    ..inner
                },
            )?;
            joined = self.join(joined, self.substituted(paths, demand.outer)?)?;
        }
        joined
            .iter_mut()
            .for_each(|block| block.keep(demand.variables));
        Ok(joined)
    }

    fn join_solutions(&self, mut all: Vec<Solutions>, demand: Demand<'_>) -> Result<Vec<Block>> {
        if self.options.optimize {
            pruning::prune(
                &mut all
                    .iter_mut()
                    .map(|solutions| &mut solutions.blocks)
                    .collect::<Vec<_>>(),
            )?;
        }
        let is_alone = all.len() == 1;
        let mut parts = Vec::new();
        for mut solutions in all {
            if !demand.counts {
                solutions
                    .blocks
                    .iter_mut()
                    .for_each(|block| block.keep(demand.variables));
            }
            let variables = solutions
                .blocks
                .iter()
                .flat_map(|block| block.bindings.keys().cloned())
                .collect();
            parts.push(Part {
                may_repeat: !is_alone && self.may_repeat(&solutions)?,
                variables,
                solutions,
            });
        }
        let mut joined = vec![Block::default()];
        while !joined.is_empty() {
            let known = certain_in(&joined);
            let rank = |part: &Part| {
                (
                    part.may_repeat,
                    part.variables.is_disjoint(&known),
                    part.solutions.blocks.len(),
                )
            };
            let Some(next) = (0..parts.len()).min_by_key(|position| rank(&parts[*position])) else {
                break;
            };
            let Part {
                mut solutions,
                variables,
                may_repeat,
            } = parts.remove(next);
            if may_repeat && self.options.optimize && variables.is_subset(&known) {
                joined = self.each(self.few(joined)?, NO_BINDINGS, |scope| {
                    let test = scope.exists_among(solutions.blocks.clone(), &[])?;
                    scope.block.filter(test);
                    Ok(())
                })?;
                continue;
            }
            // Even where counts do not matter, the repeats within a table would multiply from one
            // join to the next.
            let counts = demand.counts
                || (may_repeat && !solutions.blocks.iter().all(uniqueness::is_unique) && !is_alone);
            solutions.is_set &= may_repeat || is_alone;
            joined = self.join(
                joined,
                self.settled(solutions, Demand { counts, ..demand })?,
            )?;
        }
        Ok(joined)
    }

    /// Few enough blocks that each can have its own copy of what follows.
    pub(super) fn few(&self, blocks: Vec<Block>) -> Result<Vec<Block>> {
        let most = if self.options.optimize {
            distribution::MOST_BRANCHES
        } else {
            1
        };
        if blocks.len() <= most {
            Ok(blocks)
        } else {
            Ok(vec![self.single(blocks)?])
        }
    }

    pub(super) fn join(&self, mut left: Vec<Block>, mut right: Vec<Block>) -> Result<Vec<Block>> {
        if self.options.optimize {
            pruning::prune(&mut [&mut left, &mut right])?;
        }
        let pairs = loop {
            if let Some(pairs) = distribution::pairs(&left, &right, self.options.optimize)? {
                break pairs;
            }
            let shared = &certain_in(&left) & &certain_in(&right);
            let larger = if left.len() >= right.len() {
                &mut left
            } else {
                &mut right
            };
            let groups = distribution::by_shape(std::mem::take(larger), &shared);
            *larger = groups
                .into_iter()
                .map(|group| self.single(group))
                .collect::<Result<_>>()?;
        };
        let mut joined = Vec::new();
        for (position, (first, second)) in pairs.iter().enumerate() {
            self.facts.check_budget()?;
            let is_last_use = pairs
                .get(position + 1)
                .is_none_or(|(next, _)| next != first);
            let block = if is_last_use {
                std::mem::take(&mut left[*first])
            } else {
                left[*first].clone()
            };
            joined.extend(
                Some(self.join_pair(block, right[*second].clone())?)
                    .filter(|block| !block.is_empty()),
            );
        }
        check_weight(Weight::of(&joined).tables).map(|()| joined)
    }

    fn join_pair(&self, left: Block, right: Block) -> Result<Block> {
        let is_unit = left.weight == 0 && left.conditions.is_empty() && left.bindings.is_empty();
        if is_unit {
            return Ok(right);
        }
        let is_full = left.tables.len() + right.tables.len() > limits::JOINED_TABLES;
        let fenced = |block: Block| {
            if is_full && block.tables.len() > 1 {
                self.subquery(vec![block], |select| select.offset = Some(0))
            } else {
                Ok(block)
            }
        };
        let mut block = Block {
            order: Vec::new(),
            ..fenced(left)?
        };
        let bindings = block.include(fenced(right)?);
        self.scope(&mut block).bind_all(bindings)?;
        if self.options.optimize {
            optimize::simplify(&mut block);
        }
        Ok(block)
    }
}
