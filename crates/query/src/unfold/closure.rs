//! Paths of any length, as recursion.
//! <https://www.w3.org/TR/sparql11-query/#defn_evalPP_ZeroOrMorePath>

use super::distribution::limit_branches;
use super::matcher::Place;
use super::subquery::{Columns, as_one_block, as_subquery, project_union};
use super::weight::Weight;
use super::{Demand, Unfolder, alternatives, correlate, exists, join, meet_demand, sets};
use crate::plan::{Closure, Node, Triple, Variable, Variables};
use crate::relation::{Input, Projection, Recursion, Relation};
use crate::terms::Context;
use crate::terms::block::{Block, certain_variables};
use crate::terms::form::{Binding, Form, NO_BINDINGS};
use crate::terms::layout::Purpose;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Alias, Expr, TypeName};

/// The rows that a path starts from are read a second time, so they must not be much work.
const HEAVIEST_START: usize = 64;

/// The way in which a path is walked.
struct Direction<'c> {
    start: &'c Node,
    /// The variables of one step.
    from: &'c Variable,
    to: &'c Variable,
}

/// The terms of the variables in `nodes` are known to be subjects or objects of the graph.
pub(super) fn unfold(
    unfolder: &Unfolder<'_>,
    closure: &Closure,
    nodes: &Variables,
    demand: Demand<'_>,
) -> Result<Vec<Block>> {
    let context = unfolder.context;
    let known = find_possible_starts(demand);
    let Direction { start, from, to } = choose_direction(closure, &known);
    let graph = closure.graph.as_ref().and_then(Node::variable);
    let open_graph = graph.filter(|graph| !demand.outer.contains_key(*graph));
    let variables: Variables = [from, to].into_iter().chain(open_graph).cloned().collect();
    let of_steps = Demand {
        variables: &variables,
        counts: false,
        outer: demand.outer,
        partners: &[],
    };

    let starts = match start {
        Node::Term(term) => Some(vec![Block::of_bindings(
            [(from.clone(), Binding::constant(term.clone()))].into(),
        )]),
        Node::Variable(variable) if known.contains(variable) => {
            Some(read_starts(context, demand.partners, variable, from)?)
        }
        Node::Variable(_) => None,
    };
    let edges = unfolder.blocks(&closure.step, of_steps)?;
    let mut paths = match &starts {
        Some(starts) => join::join(context, starts.clone(), edges.clone())?,
        None => edges.clone(),
    };
    if closure.may_repeat && !paths.is_empty() {
        paths = vec![repeat(context, paths, edges, from, to)?];
    }
    if closure.may_stay {
        let find_nodes = || find_all_nodes(unfolder, closure, from, of_steps);
        let may_start_outside_graph = start
            .variable()
            .is_some_and(|variable| !nodes.contains(variable));
        let mut stays = match starts {
            None => find_nodes()?,
            Some(starts) if may_start_outside_graph => keep_nodes(context, starts, find_nodes)?,
            Some(starts) => starts,
        };
        for block in &mut stays {
            let start = block.bindings.get(from).cloned();
            block
                .bindings
                .extend(start.map(|start| (to.clone(), start)));
        }
        paths.extend(stays);
    }
    let paths = hide_aliases_of(
        context,
        demand.partners,
        sets::remove_duplicates(context, paths)?,
    )?;
    bind_ends(context, paths, closure)
}

/// The variables whose terms may be read from the partners a second time.
fn find_possible_starts(demand: Demand<'_>) -> Variables {
    let weight = Weight::of(demand.partners);
    let is_cheap_to_copy = !weight.is_volatile && weight.tables <= HEAVIEST_START;
    // The copy has the same aliases, which only a closed subquery can hide.
    let may_copy =
        is_cheap_to_copy && demand.outer.is_empty() && demand.partners.iter().all(Block::is_closed);
    if may_copy {
        certain_variables(demand.partners)
    } else {
        Variables::new()
    }
}

/// From a constant if there is one, and else from a known variable.
fn choose_direction<'c>(closure: &'c Closure, known: &Variables) -> Direction<'c> {
    let rank = |end: &Node| {
        (
            end.variable().is_some(),
            end.variable().is_some_and(|name| !known.contains(name)),
        )
    };
    let ([subject, object], [step_subject, step_object]) = (&closure.ends, &closure.step_ends);
    if rank(object) < rank(subject) {
        Direction {
            start: object,
            from: step_object,
            to: step_subject,
        }
    } else {
        Direction {
            start: subject,
            from: step_subject,
            to: step_object,
        }
    }
}

fn rename(block: &mut Block, old: &Variable, new: &Variable) {
    let binding = block.bindings.remove(old);
    block
        .bindings
        .extend(binding.map(|binding| (new.clone(), binding)));
}

/// Each term that the partners have for the variable, once, in `from`.
fn read_starts(
    context: &Context<'_>,
    partners: &[Block],
    variable: &Variable,
    from: &Variable,
) -> Result<Vec<Block>> {
    let mut starts = partners.to_vec();
    for block in &mut starts {
        block.bindings.retain(|own, _| own == variable);
        rename(block, variable, from);
    }
    sets::remove_duplicates(context, starts)
}

/// The paths will be joined with the partners, so those that are made of a copy of them become
/// subqueries.
fn hide_aliases_of(
    context: &Context<'_>,
    partners: &[Block],
    paths: Vec<Block>,
) -> Result<Vec<Block>> {
    let taken: foldhash::HashSet<Alias> = partners
        .iter()
        .flat_map(|block| block.rows.aliases())
        .collect();
    let hide = |block: Block| {
        let has_clash = block
            .rows
            .aliases()
            .iter()
            .any(|alias| taken.contains(alias));
        if has_clash {
            as_subquery(context, vec![block], |_| {})
        } else {
            Ok(block)
        }
    };
    paths.into_iter().map(hide).collect()
}

fn bind_ends(context: &Context<'_>, paths: Vec<Block>, closure: &Closure) -> Result<Vec<Block>> {
    context.change_each(paths, NO_BINDINGS, |scope| {
        for (end, variable) in closure.ends.iter().zip(&closure.step_ends) {
            if let Some(binding) = scope.block.bindings.remove(variable) {
                Place::from(end).fill(scope, binding)?;
            }
        }
        Ok(())
    })
}

/// The subjects and objects of the graph, in the variable `node`.
fn find_all_nodes(
    unfolder: &Unfolder<'_>,
    closure: &Closure,
    node: &Variable,
    demand: Demand<'_>,
) -> Result<Vec<Block>> {
    let context = unfolder.context;
    let node = Node::Variable(node.clone());
    let predicate = Node::Variable(context.fresh_variable());
    let other = Node::Variable(context.fresh_variable());
    let mut blocks = Vec::new();
    for (subject, object) in [(node.clone(), other.clone()), (other, node)] {
        let triple = Triple {
            subject,
            predicate: predicate.clone(),
            object,
            graph: closure.graph.clone(),
        };
        let matches = correlate(context, unfolder.matches(&triple)?, demand.outer)?;
        blocks.extend(meet_demand(context, matches.into(), demand)?);
    }
    Ok(alternatives::merge(blocks))
}

fn keep_nodes(
    context: &Context<'_>,
    starts: Vec<Block>,
    find_nodes: impl Fn() -> Result<Vec<Block>>,
) -> Result<Vec<Block>> {
    context.change_each(limit_branches(context, starts)?, NO_BINDINGS, |scope| {
        let is_node = exists::test_any_matches(scope, find_nodes()?, exists::NO_TESTS)?;
        scope.block.filter(is_node);
        Ok(())
    })
}

/// The paths, and all that go on from them along the edges.
fn repeat(
    context: &Context<'_>,
    paths: Vec<Block>,
    edges: Vec<Block>,
    from: &Variable,
    to: &Variable,
) -> Result<Block> {
    let weight = Weight {
        tables: Weight::of(&paths).tables + Weight::of(&edges).tables,
        is_volatile: false,
    };
    let mut edge = as_one_block(context, edges)?;
    // The column for the far end holds the ends of first steps and of later ones.
    let mut columns = Columns::new(context, &paths, Purpose::Compare)?;
    let far_ends: Vec<&Form> = paths
        .iter()
        .chain([&edge])
        .filter_map(|block| Some(&block.bindings.get(to)?.form))
        .collect();
    if let Some(far_end) = columns.0.iter_mut().find(|own| own.variable == *to) {
        far_end.layout = context.layout(&far_ends, false, Purpose::Compare)?;
    }

    let (name, reached) = (context.fresh_alias(), context.fresh_alias());
    let mut so_far = Block::of_bindings(columns.bindings_in(reached));
    so_far.add_input(Input::new(reached, Relation::Named(name)));
    let mut carried = so_far.bindings.clone();
    carried.remove(to);
    let middle = context.fresh_variable();
    rename(&mut so_far, to, &middle);
    rename(&mut edge, from, &middle);
    let mut further = join::join_pair(context, so_far, edge)?;
    further.bindings.extend(carried);

    let types: Vec<TypeName> = columns
        .0
        .iter()
        .flat_map(|own| own.layout.types())
        .collect();
    let start = fix_types(project_union(context, paths, &columns)?, &types);
    let step = fix_types(project_union(context, vec![further], &columns)?, &types);
    columns.read_relation(
        context,
        Relation::Recursion(Box::new(Recursion { name, start, step })),
        weight,
    )
}

/// Both parts of a recursion must have the very same types and collations, and at least one column.
fn fix_types(mut part: Projection, types: &[TypeName]) -> Projection {
    for (position, (cell, name)) in part.columns.iter_mut().zip(types).enumerate() {
        let mut typed = std::mem::replace(cell, Expr::Null).cast(name.clone());
        if position == 0 {
            // PostgreSQL holds every row that it reaches in memory. This call bounds that.
            typed = Expr::own_call("within_path_memory", [typed]);
        }
        let has_collation = ["text", "varchar"].map(TypeName::built_in).contains(name);
        *cell = if has_collation {
            Expr::Collated(Box::new(typed), "default")
        } else {
            typed
        };
    }
    part.columns.resize(types.len().max(1), Expr::Boolean(true));
    part
}
