//! A plan to SQL, from the leaves up.
//!
//! The solutions of a plan are a union of [`Block`]s: tables, conditions, and for each variable the
//! [`form`] that its term has there. Terms stay in their columns until the end, and a block becomes
//! a subquery only where SQL demands it.

pub mod block;
mod clock;
mod closure;
mod compare;
mod entailment;
mod equality;
mod exists;
mod expression;
pub mod form;
mod functions;
mod group;
mod join;
mod layout;
mod live;
mod native;
mod numbers;
mod optional;
mod order;
pub mod output;
mod pattern;
mod steps;
mod stored;
mod subquery;
mod text;

pub use functions::is_volatile;
pub use live::normalized;
pub use stored::is_quads;

use super::facts::{Dataset, Facts};
use super::optimize::filter_placement;
use super::optimize::shared_groups::SharedGroups;
use super::plan::{Plan, Variable, Variables};
use block::Block;
use form::Bindings;
use rdb2rdf_common::error::Result;
use rdb2rdf_reason::ontology::Ontology;
use rdb2rdf_sql::{Alias, Select};
use std::cell::{Cell, RefCell};
use std::rc::Rc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    pub entail: bool,
    pub optimize: bool,
}

pub struct Compiler<'f> {
    facts: &'f dyn Facts,
    dataset: &'f Dataset,
    options: Options,
    parameters: &'f [form::Form],
    ontology: Option<Rc<Ontology>>,
    groups: RefCell<SharedGroups>,
    aliases: Cell<usize>,
    /// Whether the blocks being made may refer to the tables of a query around them.
    is_correlated: Cell<bool>,
    reads_clock: Cell<bool>,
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

/// A block that is being worked on, with the variables that are visible from outside it.
struct Scope<'s> {
    compiler: &'s Compiler<'s>,
    block: &'s mut Block,
    outer: &'s Bindings,
}

/// The statement gives each of `variables`. `None` asks only whether there is a solution.
pub fn compile(
    plan: Plan,
    variables: Option<&[Variable]>,
    dataset: &Dataset,
    options: Options,
    parameters: &[form::Form],
    facts: &dyn Facts,
) -> Result<output::Compiled> {
    let (mut compiler, plan, slice) = Compiler::start(plan, dataset, options, parameters, facts)?;
    let (with, mut compiled) =
        compiler.sharing(|compiler| compiler.output(&plan, slice, variables))?;
    compiled.select.with = with;
    Ok(compiled)
}

/// As [`compile`], with the branches of the last union left apart, so that each keeps its own
/// columns and their indexes.
pub fn compile_branches(
    plan: Plan,
    variables: &[Variable],
    dataset: &Dataset,
    options: Options,
    facts: &dyn Facts,
) -> Result<output::Branches> {
    let (mut compiler, plan, slice) = Compiler::start(plan, dataset, options, &[], facts)?;
    let (with, parts) =
        compiler.sharing(|compiler| compiler.output_branches(&plan, slice, variables))?;
    Ok(output::Branches { with, parts })
}

/// The offset and the limit.
type Slice = Option<(i64, Option<i64>)>;

impl<'f> Compiler<'f> {
    fn start(
        plan: Plan,
        dataset: &'f Dataset,
        options: Options,
        parameters: &'f [form::Form],
        facts: &'f dyn Facts,
    ) -> Result<(Self, Plan, Slice)> {
        let plan = if options.optimize {
            filter_placement::placed(plan)
        } else {
            plan
        };
        let compiler = Self {
            facts,
            dataset,
            options,
            parameters,
            ontology: options
                .entail
                .then(|| facts.ontology(&plan.graphs(dataset)))
                .transpose()?,
            groups: RefCell::default(),
            aliases: Cell::new(0),
            is_correlated: Cell::new(false),
            reads_clock: Cell::new(false),
        };
        let (plan, slice) = plan.without_last_slice();
        Ok((compiler, plan, slice))
    }

    /// What `compile` makes, after the queries of `WITH` that this refers to.
    fn sharing<T>(
        &mut self,
        compile: impl Fn(&Self) -> Result<T>,
    ) -> Result<(Vec<(Alias, Select)>, T)> {
        let mut compiled = compile(self)?;
        if self.groups.get_mut().start_sharing() {
            compiled = compile(self)?;
        }
        let clock = self.reads_clock.get().then(clock::definition);
        Ok((
            clock
                .into_iter()
                .chain(self.groups.get_mut().definitions())
                .collect(),
            compiled,
        ))
    }
}

impl Compiler<'_> {
    fn alias(&self) -> Alias {
        Alias(self.aliases.replace(self.aliases.get() + 1))
    }

    fn fresh_variable(&self) -> Variable {
        format!("#{}", self.alias().0).into()
    }

    fn scope<'s>(&'s self, block: &'s mut Block) -> Scope<'s> {
        Scope {
            compiler: self,
            block,
            outer: form::NO_BINDINGS,
        }
    }

    fn correlated<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = self.is_correlated.replace(true);
        let result = work();
        self.is_correlated.set(before);
        result
    }

    /// The plan's solutions, each as often as it counts, with no variables but those demanded.
    fn blocks(&self, plan: &Plan, demand: Demand<'_>) -> Result<Vec<Block>> {
        self.settled(self.solutions(plan, demand)?, demand)
    }

    fn solutions(&self, plan: &Plan, demand: Demand<'_>) -> Result<Solutions> {
        self.facts.check_budget()?;
        let leaves = match plan {
            Plan::Join(parts) => return self.join_all(parts, demand).map(Into::into),
            Plan::Union(parts) => {
                let parts = parts
                    .iter()
                    .map(|part| self.blocks(part, demand))
                    .collect::<Result<Vec<_>>>()?;
                return Ok(parts.into_iter().flatten().collect::<Vec<_>>().into());
            }
            Plan::Steps(start, steps) => return self.steps(start, steps, demand),
            Plan::InEachGraph(name, inner) => {
                return self.in_each_graph(name, inner, demand).map(Into::into);
            }
            Plan::Triple(triple) => Solutions {
                blocks: self.matches(triple)?,
                is_set: true,
            },
            Plan::Closure(closure) => self.closure(closure, &Variables::new(), demand)?.into(),
            Plan::Values(variables, rows) => self.values(variables, rows)?.into(),
            Plan::GraphNames(name) => self.graph_names(name)?.into(),
        };
        Ok(Solutions {
            blocks: self.substituted(leaves.blocks, demand.outer)?,
            ..leaves
        })
    }

    fn substituted(&self, blocks: Vec<Block>, outer: &Bindings) -> Result<Vec<Block>> {
        self.each(blocks, outer, |scope| scope.correlate())
    }

    /// Works on each block, and drops those that turn out to be empty.
    fn each(
        &self,
        mut blocks: Vec<Block>,
        outer: &Bindings,
        mut work: impl FnMut(&mut Scope<'_>) -> Result<()>,
    ) -> Result<Vec<Block>> {
        for block in &mut blocks {
            self.facts.check_budget()?;
            work(&mut Scope {
                compiler: self,
                block,
                outer,
            })?;
        }
        blocks.retain(|block| !block.is_empty());
        Ok(blocks)
    }
}
