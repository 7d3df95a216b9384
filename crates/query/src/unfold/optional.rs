//! `OPTIONAL`. <https://www.w3.org/TR/sparql11-query/#defn_algLeftJoin>

use super::distribution::limit_branches;
use super::exists::{Tests, match_against};
use super::subquery::{as_one_block, as_subquery};
use super::weight::check_table_count;
use super::{Demand, Unfolder, expression};
use crate::plan::{Expression, Plan, Variable};
use crate::terms::block::Block;
use crate::terms::form::{Binding, Form};
use crate::terms::{Context, Scope};
use oxrdf::Literal;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Expr;

pub(super) fn unfold(
    unfolder: &Unfolder<'_>,
    left: Vec<Block>,
    right: &Plan,
    tests: &[Expression],
    demand: Demand<'_>,
) -> Result<Vec<Block>> {
    let context = unfolder.context;
    let right = unfolder.blocks(
        right,
        Demand {
            partners: &left,
            ..demand
        },
    )?;
    let may_copy_right = !right.iter().any(|block| block.is_volatile);
    let left = if may_copy_right {
        limit_branches(context, left)?
    } else {
        vec![as_one_block(context, left)?]
    };
    let tests = |inner: &mut Scope<'_>| expression::filter_by_all(unfolder, inner, tests);
    context.change_each(left, demand.outer, |scope| {
        let may_match = |block: &&Block| block.may_join(&scope.block.bindings);
        let matching: Vec<Block> = right.iter().filter(may_match).cloned().collect();
        if matching.is_empty() {
            return Ok(());
        }
        add_outer_join(scope, as_one_block(context, matching)?, &tests)
    })
}

fn add_outer_join(scope: &mut Scope<'_>, original: Block, tests: Tests<'_>) -> Result<()> {
    let right = match_against(scope, original.clone(), tests)?;
    if right.is_empty() {
        return Ok(());
    }
    // As a plain join it leaves the variables certain, and so later joins on them plain too.
    if right.rows.always_matches(&scope.block.rows) {
        let bindings = scope.block.include(right);
        return bindings
            .into_iter()
            .try_for_each(|(variable, binding)| bind_if_unbound(scope, variable, binding));
    }
    let Some(has_match) = find_test_for_match(&right) else {
        return add_outer_join(scope, add_marker(scope.context, original)?, tests);
    };
    scope.block.tables_read += right.weight();
    scope.block.is_volatile |= right.is_volatile;
    let aliases = right.rows.aliases();
    if !right.rows.reads_nothing() {
        scope.block.rows.outer_joins.push(right.rows);
    }
    let is_right_column = |cell: &&Expr| {
        cell.as_column()
            .is_some_and(|(alias, _)| aliases.contains(&alias))
    };
    for (variable, binding) in right.bindings {
        let is_null_without_match = binding.form.cells().iter().any(is_right_column);
        let binding = if is_null_without_match {
            Binding {
                is_nullable: true,
                ..binding
            }
        } else {
            binding.only_where(&has_match)
        };
        bind_if_unbound(scope, variable, binding)?;
    }
    check_table_count(scope.block.weight())
}

fn bind_if_unbound(scope: &mut Scope<'_>, variable: Variable, binding: Binding) -> Result<()> {
    let earlier = scope.block.bindings.get(&variable).cloned();
    if let Some(merged) = scope.first_bound(earlier.into_iter().chain([binding]).collect())? {
        scope.block.bindings.insert(variable, merged);
    }
    Ok(())
}

/// A test that tells, after the outer join, whether the right side had a match.
fn find_test_for_match(right: &Block) -> Option<Expr> {
    if right.rows.reads_nothing() {
        return Some(Expr::all(right.rows.conditions.clone()));
    }
    let find_filled_cell = || {
        let bound = right
            .bindings
            .values()
            .filter(|binding| !binding.is_nullable);
        let is_own = |cell: &&Expr| {
            cell.as_column()
                .is_some_and(|(alias, _)| right.rows.input(alias).is_some())
        };
        bound
            .flat_map(|binding| binding.form.cells())
            .find(is_own)
            .cloned()
    };
    right
        .rows
        .find_match_marker()
        .or_else(find_filled_cell)
        .map(Expr::not_null_test)
}

/// The block as a subquery with a column that is always true.
fn add_marker(context: &Context<'_>, mut block: Block) -> Result<Block> {
    // A constant gets a column only if it may be unbound.
    let form = Form::Constant(Literal::from(true).into(), Some(Expr::Boolean(true)));
    let name = context.fresh_variable();
    block.bindings.insert(
        name.clone(),
        Binding {
            form,
            is_nullable: true,
        },
    );
    let mut block = as_subquery(context, vec![block], |_| {})?;
    if let Some(marker) = block.bindings.remove(&name) {
        block.filter(marker.is_bound());
    }
    Ok(block)
}
