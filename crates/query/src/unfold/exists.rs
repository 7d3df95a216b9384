//! `EXISTS` and `MINUS`. <https://www.w3.org/TR/sparql11-query/#negation>

use super::distribution::{MOST_BRANCHES, limit_branches};
use super::subquery::as_one_block;
use super::weight::check_table_count;
use super::{Demand, Unfolder, expression};
use crate::plan::{Plan, Step, Variable, Variables, is_active_graph};
use crate::terms::Scope;
use crate::terms::block::Block;
use crate::terms::form::{Binding, Bindings, NO_BINDINGS};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Expr;

/// Filters the inner block of a match, whose scope has the outer block's variables too.
pub type Tests<'t> = &'t dyn Fn(&mut Scope<'_>) -> Result<()>;

pub const NO_TESTS: Tests<'static> = &|_| Ok(());

/// PostgreSQL makes a join of a subquery only if nothing but its own `WHERE` refers to the outer
/// query. So the outer terms are put into the plan itself only where that changes its meaning.
pub(super) fn unfold(unfolder: &Unfolder<'_>, scope: &mut Scope<'_>, plan: &Plan) -> Result<Expr> {
    let visible = visible_bindings(scope);
    let (pattern, tests) = plan.clone().without_last_filters();
    if !may_join_afterwards(&pattern, &visible) {
        let demand = Demand {
            variables: &Variables::new(),
            counts: false,
            outer: &visible,
            partners: &[],
        };
        return test_any_matches(scope, unfolder.blocks(plan, demand)?, NO_TESTS);
    }
    let mut variables: Variables = visible.keys().cloned().collect();
    tests.iter().for_each(|test| test.mentioned(&mut variables));
    let partners = std::slice::from_ref(&*scope.block);
    let demand = Demand {
        variables: &variables,
        counts: false,
        outer: NO_BINDINGS,
        partners,
    };
    let blocks = unfolder.blocks(&pattern, demand)?;
    test_any_matches(scope, blocks, &|inner| {
        expression::filter_by_all(unfolder, inner, &tests)
    })
}

pub(super) fn unfold_minus(
    unfolder: &Unfolder<'_>,
    left: Vec<Block>,
    right: &Plan,
    demand: Demand<'_>,
) -> Result<Vec<Block>> {
    let context = unfolder.context;
    let right = unfolder.blocks(
        right,
        Demand {
            counts: false,
            partners: &left,
            ..demand
        },
    )?;
    // A solution is removed only by one with which it has a variable in common.
    let have_common_variable = |inner: &mut Scope<'_>| {
        let is_bound_in_both = |(variable, own): (&Variable, &Binding)| {
            let other = inner
                .outer
                .get(variable)
                .filter(|_| !is_active_graph(variable))?;
            Some(Expr::all([other.is_bound(), own.is_bound()]))
        };
        let test = Expr::any(inner.block.bindings.iter().filter_map(is_bound_in_both));
        inner.block.filter(test);
        Ok(())
    };
    context.change_each(limit_branches(context, left)?, NO_BINDINGS, |scope| {
        let is_removed = test_any_matches(scope, right.clone(), &have_common_variable)?;
        scope.block.filter(is_removed.negated());
        Ok(())
    })
}

/// Whether joining the plan's solutions with the outer ones is the same as putting their terms into
/// it.
fn may_join_afterwards(plan: &Plan, outer: &Bindings) -> bool {
    match plan {
        Plan::Triple(_) | Plan::Values(..) | Plan::GraphNames(_) => true,
        Plan::Closure(closure) => closure
            .graph
            .as_ref()
            .is_none_or(|graph| graph.variable().is_none()),
        Plan::Join(parts) | Plan::Union(parts) => {
            parts.iter().all(|part| may_join_afterwards(part, outer))
        }
        Plan::InEachGraph(..) => false,
        Plan::Steps(start, steps) => {
            let mut read_by_steps = Variables::new();
            for step in steps.iter().filter(|step| !matches!(step, Step::Alias(..))) {
                step.mentioned(&mut read_by_steps);
            }
            let certain = start.certain_variables();
            let may_come_from_outside =
                |variable: &Variable| outer.contains_key(variable) && !certain.contains(variable);
            may_join_afterwards(start, outer)
                && !steps.iter().any(Step::ends_group)
                && !read_by_steps.iter().any(may_come_from_outside)
        }
    }
}

/// The block's variables, and those outside it. Of two bindings, a certain one is taken.
fn visible_bindings(scope: &Scope<'_>) -> Bindings {
    let mut visible = scope.block.bindings.clone();
    for (variable, outer) in scope.outer {
        let is_better = visible
            .get(variable)
            .is_none_or(|own| !own.is_certain() && outer.is_certain());
        if is_better {
            visible.insert(variable.clone(), outer.clone());
        }
    }
    visible
}

/// The rows of `inner` that agree with the scope's and pass the tests. It now refers to the scope's
/// tables.
pub fn match_against(scope: &Scope<'_>, mut inner: Block, tests: Tests<'_>) -> Result<Block> {
    let mut inner_scope = Scope {
        context: scope.context,
        block: &mut inner,
        outer: &visible_bindings(scope),
    };
    inner_scope.correlate()?;
    tests(&mut inner_scope)?;
    inner.count_repeated_reads(Some(&scope.block.rows));
    Ok(inner)
}

/// Whether one of the blocks has a row that agrees with the scope's and passes the tests.
pub fn test_any_matches(
    scope: &mut Scope<'_>,
    mut blocks: Vec<Block>,
    tests: Tests<'_>,
) -> Result<Expr> {
    blocks.retain(|block| block.may_join(&scope.block.bindings));
    let (mut of_own_rows, mut subqueries, mut originals) = (Vec::new(), Vec::new(), Vec::new());
    for original in blocks {
        scope.context.facts.check_budget()?;
        let matched = match_against(scope, original.clone(), tests)?;
        if matched.is_empty() {
            continue;
        }
        if matched.rows.always_matches(&scope.block.rows) {
            return Ok(Expr::Boolean(true));
        }
        if matched.rows.reads_nothing() {
            let test = Expr::all(matched.rows.conditions);
            let may_be_null = !scope.is_never_null(&test);
            of_own_rows.push(if may_be_null {
                test.or_else(Expr::Boolean(false))
            } else {
                test
            });
        } else if matched.weight() == 0 && matched.rows.outer_joins.is_empty() {
            // The pass `same_row_exists` makes a plain test of this.
            of_own_rows.push(matched.rows.project([]).exists());
        } else {
            subqueries.push(matched);
            originals.push(original);
        }
    }
    // Under OR each subquery runs for each row, which takes an index. Their union can be hashed.
    let are_indexed = subqueries.len() <= MOST_BRANCHES && subqueries.iter().all(Block::is_stored);
    if subqueries.len() > 1 && !are_indexed && !of_own_rows.contains(&Expr::Boolean(true)) {
        subqueries = vec![match_against(
            scope,
            as_one_block(scope.context, originals)?,
            tests,
        )?];
    }
    scope.block.tables_read += subqueries.iter().map(Block::weight).sum::<usize>();
    check_table_count(scope.block.weight())?;
    let of_other_rows = subqueries
        .into_iter()
        .map(|block| block.rows.project([]).exists());
    Ok(Expr::any(of_own_rows.into_iter().chain(of_other_rows)))
}
