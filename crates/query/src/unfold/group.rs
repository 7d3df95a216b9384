//! `GROUP BY`. <https://www.w3.org/TR/sparql11-query/#aggregateAlgebra>

use super::subquery::{Columns, as_one_block};
use super::weight::Weight;
use super::{Unfolder, aggregate, expression};
use crate::plan::{Aggregate, Variable};
use crate::relation::{Grouping, Projection, Relation};
use crate::terms::Scope;
use crate::terms::block::Block;
use crate::terms::form::Binding;
use crate::terms::layout::Purpose;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Expr;

pub(super) fn unfold(
    unfolder: &Unfolder<'_>,
    blocks: Vec<Block>,
    keys: &[Variable],
    aggregates: &[(Variable, Aggregate)],
) -> Result<Vec<Block>> {
    // Without keys there is one group, even of no solutions.
    let is_one_group = keys.is_empty();
    if blocks.is_empty() && !is_one_group {
        return Ok(blocks);
    }
    let context = unfolder.context;
    let mut block = as_one_block(context, blocks)?;
    let mut of_keys = Block::of_bindings(block.bindings.clone());
    of_keys
        .bindings
        .retain(|variable, _| keys.contains(variable));
    let mut of_aggregates = Block::default();
    let mut scope = context.scope(&mut block);
    for (variable, aggregate) in aggregates {
        let result = unfold_aggregate(unfolder, &mut scope, aggregate, is_one_group)?;
        of_aggregates.bindings.insert(variable.clone(), result);
    }

    let mut columns = Columns::new(context, &[of_keys], Purpose::Compare)?;
    let mut cells = columns.cells(&mut scope)?;
    let grouping = if is_one_group {
        Grouping::AllRows
    } else {
        Grouping::ByFirstColumns(cells.len())
    };
    let aggregate_columns = Columns::new(
        context,
        std::slice::from_ref(&of_aggregates),
        Purpose::Carry,
    )?;
    cells.extend(aggregate_columns.cells(&mut context.scope(&mut of_aggregates))?);
    columns.0.extend(aggregate_columns.0);

    block.is_volatile |= cells.iter().any(Expr::is_volatile);
    let weight = Weight::of(std::slice::from_ref(&block));
    let groups = Projection {
        grouping,
        ..block.rows.project(cells)
    };
    Ok(vec![columns.read_relation(
        context,
        Relation::Projection(groups),
        weight,
    )?])
}

fn unfold_aggregate(
    unfolder: &Unfolder<'_>,
    scope: &mut Scope<'_>,
    aggregate: &Aggregate,
    may_be_empty: bool,
) -> Result<Binding> {
    match aggregate {
        Aggregate::Solutions(None) => Ok(aggregate::count_solutions()),
        Aggregate::Solutions(Some(variables)) => {
            aggregate::count_distinct_solutions(scope, variables)
        }
        Aggregate::Of {
            function,
            argument,
            distinct,
        } => {
            let value = expression::value(unfolder, scope, argument)?;
            let call = aggregate::Call {
                value: value.unwrap_or_else(Binding::never_bound),
                distinct: *distinct,
                may_be_empty,
            };
            aggregate::compute(scope, function, &call)
        }
    }
}
