//! An `EXISTS` or a `MINUS` that reads a row which the query has already is a test of that row.
//!
//! ```text
//! ?e :name ?name FILTER NOT EXISTS { ?e :boss ?boss }
//!
//! before: … FROM emp t0 WHERE NOT EXISTS (SELECT FROM emp t1 WHERE t1.id = t0.id
//!                                                              AND t1.boss IS NOT NULL)
//! after:  … FROM emp t0 WHERE t0.boss IS NULL
//! ```

use super::same_row::read_outer_rows;
use super::{PassContext, implied_conditions};
use crate::relation::{Grouping, Join, Projection, Tree, nulls, subquery_of_mut};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Expr;

pub fn run(tree: &mut Tree, _: &PassContext<'_>) -> Result<()> {
    tree.for_each_projection_mut(&mut shorten_subqueries);
    Ok(())
}

fn has_exists(value: &Expr) -> bool {
    value.contains(|part| matches!(part, Expr::Exists(_)))
}

/// The inputs of a join, with the conditions that hold of them whatever the subqueries say.
fn rows_around(join: &Join) -> Join {
    let conditions = join
        .inner_conditions()
        .into_iter()
        .filter(|test| !has_exists(test));
    Join {
        inputs: join.inputs.clone(),
        outer_joins: Vec::new(),
        conditions: conditions.cloned().collect(),
    }
}

fn shorten_subqueries(projection: &mut Projection) {
    if projection.outputs().any(has_exists) {
        let outer = rows_around(&projection.rows);
        projection
            .outputs_mut()
            .for_each(|value| shorten_within(value, &outer));
    }
    projection.rows.for_each_join_mut(&mut |join| {
        if !join.conditions.iter().any(has_exists) {
            return;
        }
        let outer = rows_around(join);
        for mut test in std::mem::take(&mut join.conditions) {
            // NULL keeps no row, so here it is as good as false.
            match shorten(&mut test, &outer) {
                Some(test_of_row) => test = test_of_row,
                None => shorten_within(&mut test, &outer),
            }
            join.filter(test);
        }
    });
}

fn shorten_within(value: &mut Expr, outer: &Join) {
    if let Some(test) = shorten(value, outer) {
        // The outer conditions may not have been tested yet where this one is.
        let is_never_null = nulls::is_never_null(&test, &|column| outer.is_filled_by_input(column));
        *value = if is_never_null {
            test
        } else {
            test.or_else(Expr::Boolean(false))
        };
        return;
    }
    value.for_each_operand_mut(|operand| shorten_within(operand, outer));
    match value {
        Expr::Not(test) => *value = std::mem::replace(&mut **test, Expr::Null).negated(),
        Expr::Or(tests) => *value = Expr::any(std::mem::take(tests)),
        _ => {}
    }
}

/// Removes what it can from an `EXISTS`. If no input is left, it gives the test that remains.
fn shorten(value: &mut Expr, outer: &Join) -> Option<Expr> {
    let is_exists = matches!(value, Expr::Exists(_));
    let subquery = subquery_of_mut(value).filter(|_| is_exists)?;
    let is_plain = subquery.outputs().next().is_none()
        && subquery.grouping == Grouping::None
        && subquery.slice.keeps_all();
    if !is_plain || read_outer_rows(&mut subquery.rows, outer).is_empty() {
        return None;
    }
    implied_conditions::remove_implied(&mut subquery.rows, outer);
    let rows = &subquery.rows;
    rows.reads_nothing()
        .then(|| Expr::all(rows.conditions.clone()))
}
