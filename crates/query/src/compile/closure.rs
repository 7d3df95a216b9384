//! Paths of any length, as recursive SQL.
//! <https://www.w3.org/TR/sparql11-query/#defn_evalPP_ZeroOrMorePath>

use super::block::Block;
use super::form::{Binding, Form, NO_BINDINGS};
use super::join::certain_in;
use super::layout::Purpose;
use super::pattern::Place;
use super::subquery::{Columns, Weight, named};
use super::{Compiler, Demand};
use crate::plan::{Closure, Node, Triple, Variable, Variables};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::source::SourceTable;
use rdb2rdf_sql::{Expr, Relation, TypeName};

/// The rows that a path starts from are read a second time, so they must not be much work.
const HEAVIEST_START: usize = 64;

fn renamed(mut blocks: Vec<Block>, from: &Variable, to: &[&Variable]) -> Vec<Block> {
    for block in &mut blocks {
        let binding = block.bindings.remove(from);
        block.bindings.extend(
            to.iter()
                .filter_map(|name| Some(((*name).clone(), binding.clone()?))),
        );
    }
    blocks
}

impl Compiler<'_> {
    /// The terms of the variables in `nodes` are known to be subjects or objects of the graph.
    pub(super) fn closure(
        &self,
        closure: &Closure,
        nodes: &Variables,
        demand: Demand<'_>,
    ) -> Result<Vec<Block>> {
        let weight = Weight::of(demand.partners);
        let may_start = self.options.optimize
            && !self.is_correlated.get()
            && !weight.is_volatile
            && weight.tables <= HEAVIEST_START;
        let known = if may_start {
            certain_in(demand.partners)
        } else {
            Variables::new()
        };
        let rank = |end: &Node| {
            end.variable()
                .map_or(0, |variable| 2 - u8::from(known.contains(variable)))
        };
        let first = usize::from(rank(&closure.ends[1]) < rank(&closure.ends[0]));
        let (start, [from, to]) = (
            &closure.ends[first],
            [&closure.step_ends[first], &closure.step_ends[1 - first]],
        );
        let graph = closure
            .graph
            .as_ref()
            .and_then(Node::variable)
            .filter(|graph| !demand.outer.contains_key(*graph));
        let variables: Variables = [from, to].into_iter().chain(graph).cloned().collect();
        let demand = Demand {
            variables: &variables,
            counts: false,
            ..demand
        };
        let step = || {
            self.blocks(
                &closure.step,
                Demand {
                    partners: &[],
                    ..demand
                },
            )
        };
        let starts = match start {
            Node::Term(term) => Some(vec![Block {
                bindings: [(from.clone(), Binding::constant(term.clone()))].into(),
                ..Block::default()
            }]),
            Node::Variable(variable) if known.contains(variable) => {
                let partners = self.settled(
                    demand.partners.to_vec().into(),
                    Demand {
                        variables: &[variable.clone()].into(),
                        ..demand
                    },
                )?;
                Some(renamed(self.distinct(partners)?, variable, &[from]))
            }
            Node::Variable(_) => None,
        };
        let edges = step()?;
        let mut paths = self.join(
            starts.clone().unwrap_or_else(|| vec![Block::default()]),
            edges.clone(),
        )?;
        if closure.may_repeat && !paths.is_empty() {
            paths = vec![self.repeated(paths, edges, from, to)?];
        }
        if closure.may_stay {
            let stays = match starts {
                Some(starts)
                    if start
                        .variable()
                        .is_none_or(|variable| nodes.contains(variable)) =>
                {
                    starts
                }
                Some(starts) => self.each(self.few(starts)?, NO_BINDINGS, |scope| {
                    let is_node = scope.exists_among(self.nodes(closure, from, demand)?, &[])?;
                    scope.block.filter(is_node);
                    Ok(())
                })?,
                None => self.nodes(closure, from, demand)?,
            };
            paths.extend(renamed(stays, from, &[from, to]));
        }
        self.each(self.distinct(paths)?, NO_BINDINGS, |scope| {
            for (end, variable) in closure.ends.iter().zip(&closure.step_ends) {
                scope
                    .block
                    .bindings
                    .remove(variable)
                    .map_or(Ok(()), |binding| scope.fill(&Place::from(end), binding))?;
            }
            Ok(())
        })
    }

    /// The subjects and objects of the graph.
    fn nodes(&self, closure: &Closure, node: &Variable, demand: Demand<'_>) -> Result<Vec<Block>> {
        let (node, [predicate, other]) = (
            Node::Variable(node.clone()),
            [(); 2].map(|()| Node::Variable(self.fresh_variable())),
        );
        let mut blocks = Vec::new();
        for (subject, object) in [(node.clone(), other.clone()), (other, node)] {
            let matches = self.matches(&Triple {
                subject,
                predicate: predicate.clone(),
                object,
                graph: closure.graph.clone(),
            })?;
            blocks.extend(self.settled(self.substituted(matches, demand.outer)?.into(), demand)?);
        }
        Ok(crate::optimize::shared_scan::merged(blocks))
    }

    /// The paths, and all that go on from them along the edges.
    fn repeated(
        &self,
        paths: Vec<Block>,
        edges: Vec<Block>,
        from: &Variable,
        to: &Variable,
    ) -> Result<Block> {
        let weight = Weight {
            tables: Weight::of(&paths).tables + Weight::of(&edges).tables,
            is_volatile: false,
        };
        let mut edge = self.single(edges)?;
        let mut columns = Columns::new(self, &paths, Purpose::Compare)?;
        let ends: Vec<&Form> = paths
            .iter()
            .chain([&edge])
            .filter_map(|block| Some(&block.bindings.get(to)?.form))
            .collect();
        for (_, layout, _) in columns.0.iter_mut().filter(|(variable, ..)| variable == to) {
            *layout = self.layout(&ends, false, Purpose::Compare)?;
        }
        let (name, reached, middle) = (self.alias(), self.alias(), self.fresh_variable());
        let mut further = Block {
            bindings: columns.bindings_in(reached),
            ..Block::default()
        };
        further.add_table(reached, SourceTable::query(Relation::Named(name)));
        let carried = further.bindings.clone();
        (further, edge) = (
            renamed(vec![further], to, &[&middle]).remove(0),
            renamed(vec![edge], from, &[&middle]).remove(0),
        );
        let bindings = further.include(edge);
        self.scope(&mut further).bind_all(bindings)?;
        further
            .bindings
            .extend(carried.into_iter().filter(|(variable, _)| variable != to));
        let cells = columns.cells(&mut self.scope(&mut further))?;
        let mut parts = [
            self.union(self.branches(paths, &columns)?),
            named(further.select(cells)),
        ];
        // Both parts must have the very same types and collations, and at least one column.
        let types: Vec<TypeName> = columns
            .0
            .iter()
            .flat_map(|(_, layout, _)| layout.types())
            .collect();
        for part in &mut parts {
            for (position, ((cell, _), name)) in part.columns.iter_mut().zip(&types).enumerate() {
                let mut typed = std::mem::replace(cell, Expr::Null).cast(name.clone());
                if position == 0 {
                    // PostgreSQL holds every row that it reaches in memory. This call bounds that.
                    typed = Expr::own_call("within_path_memory", [typed]);
                }
                *cell = if ["text", "varchar"].map(TypeName::built_in).contains(name) {
                    Expr::Collated(Box::new(typed), "default")
                } else {
                    typed
                };
            }
            part.columns
                .resize(types.len().max(1), (Expr::Boolean(true), None));
        }
        self.reading(
            Relation::Recursive(name, Box::new(parts)),
            Some(types.len()),
            &columns,
            weight,
        )
    }
}
