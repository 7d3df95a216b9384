//! `GRAPH ?g` around more than triple patterns, and the names of the graphs.
//! <https://www.w3.org/TR/sparql11-query/#defn_evalGraph>

use super::matcher::{Matcher, Place};
use super::subquery::{Columns, as_one_block, as_subquery, project_union};
use super::weight::Weight;
use super::{Demand, Unfolder, alternatives, live, sets, stored};
use crate::plan::{Node, Plan, Variable};
use crate::relation::{Input, Relation};
use crate::terms::block::Block;
use crate::terms::layout::Purpose;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Expr;

/// Each graph that has a triple, once.
pub(super) fn unfold_names(unfolder: &Unfolder<'_>, name: &Node) -> Result<Vec<Block>> {
    let matcher = Matcher::new(unfolder.context, Some(name), unfolder.dataset);
    let has_constant_name = |block: &Block| {
        block
            .bindings
            .values()
            .all(|name| name.form.as_constant().is_some())
    };
    let triples = live::find_matches(&matcher, [&Place::default(); 3])?;
    let (constant, computed): (Vec<_>, Vec<_>) = triples.into_iter().partition(has_constant_name);
    let mut names = test_for_any_row(alternatives::merge(constant));
    names.extend(computed);
    names.extend(stored::find_graphs(&matcher)?);
    sets::remove_duplicates(unfolder.context, names)
}

/// A block for each constant name. One row of one table is enough to show that a graph is there.
fn test_for_any_row(blocks: Vec<Block>) -> Vec<Block> {
    let mut names: Vec<(Block, Vec<Expr>)> = Vec::new();
    for block in blocks {
        let known = names
            .iter()
            .position(|(name, _)| name.bindings == block.bindings);
        let position = known.unwrap_or_else(|| {
            names.push((Block::of_bindings(block.bindings.clone()), Vec::new()));
            names.len() - 1
        });
        let (name, tests) = &mut names[position];
        name.tables_read += block.weight();
        tests.push(block.rows.project([]).exists());
    }
    let filter_name = |(mut name, tests): (Block, Vec<Expr>)| {
        name.filter(Expr::any(tests));
        name
    };
    names.into_iter().map(filter_name).collect()
}

/// The inner plan is a lateral subquery of the graphs' names.
pub(super) fn unfold_in_each(
    unfolder: &Unfolder<'_>,
    name: &Variable,
    inner: &Plan,
    demand: Demand<'_>,
) -> Result<Vec<Block>> {
    let context = unfolder.context;
    let mut graphs = as_one_block(
        context,
        unfold_names(unfolder, &Node::Variable(name.clone()))?,
    )?;
    let mut outer = demand.outer.clone();
    outer.extend(graphs.bindings.clone());
    let blocks = unfolder.blocks(
        inner,
        Demand {
            outer: &outer,
            partners: &[],
            ..demand
        },
    )?;
    if blocks.is_empty() || graphs.is_empty() {
        return Ok(Vec::new());
    }
    let columns = Columns::new(context, &blocks, Purpose::Carry)?;
    let weight = Weight::of(&blocks);
    let in_graph = Relation::Projection(project_union(context, blocks, &columns)?);
    let in_graph = columns.read(Input::lateral(context.fresh_alias(), in_graph), weight)?;
    let mut bindings = graphs.include(in_graph);
    bindings.append(&mut graphs.bindings);
    Ok(vec![as_subquery(
        context,
        vec![Block { bindings, ..graphs }],
        |_| {},
    )?])
}
