//! Drops the conditions that the others, or the tables' constraints, make needless.
//!
//! ```text
//! ?e :name ?name ; :age ?age FILTER (?age > 17)
//!
//! before: … FROM emp t0 WHERE t0.id = t0.id AND t0.age IS NOT NULL AND t0.age > 17
//! after:  … FROM emp t0 WHERE t0.age > 17
//! ```

use super::PassContext;
use crate::relation::nulls::compared_values;
use crate::relation::{Join, Tree};
use foldhash::HashSet;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Expr;

pub fn run(tree: &mut Tree, _: &PassContext<'_>) -> Result<()> {
    tree.for_each_projection_mut(&mut |projection| {
        remove_implied(&mut projection.rows, &Join::default());
        projection
            .rows
            .for_each_join_mut(&mut remove_implied_by_left_side);
    });
    Ok(())
}

fn remove_implied_by_left_side(join: &mut Join) {
    if join.outer_joins.is_empty() {
        return;
    }
    let conditions = join.inner_conditions().into_iter().cloned().collect();
    let left = Join {
        inputs: join.inputs.clone(),
        outer_joins: Vec::new(),
        conditions,
    };
    join.outer_joins
        .iter_mut()
        .for_each(|right| remove_implied(right, &left));
}

/// `outer` has the rows that this join is matched against, and what is known of them.
pub fn remove_implied(join: &mut Join, outer: &Join) {
    join.conditions.iter_mut().for_each(shorten_self_comparison);
    let all = || join.conditions.iter().chain(&outer.conditions);
    let compared: HashSet<&Expr> = all().filter_map(compared_values).flatten().collect();
    let finite_bounds: HashSet<Bound<'_>> = all()
        .filter_map(Bound::of)
        .filter(|bound| bound.is_finite)
        .collect();
    let is_implied = |test: &Expr| match test {
        Expr::IsNotNull(value) => {
            compared.contains(&**value)
                || join.is_filled_by_input(value)
                || outer.is_filled_by_input(value)
        }
        // A finite bound on the same side keeps the infinity out too.
        _ => Bound::of(test).is_some_and(|bound| {
            !bound.is_finite
                && finite_bounds.contains(&Bound {
                    is_finite: true,
                    ..bound
                })
        }),
    };

    let mut seen: HashSet<&Expr> = outer.conditions.iter().collect();
    let mut seen_equalities: HashSet<_> = outer
        .conditions
        .iter()
        .filter_map(Expr::as_equality)
        .collect();
    let mut is_needed = Vec::new();
    for test in &join.conditions {
        let sides = test.as_equality();
        let is_mirrored =
            sides.is_some_and(|(left, right)| seen_equalities.contains(&(right, left)));
        let is_repeated = (!seen.insert(test) || is_mirrored) && !test.is_volatile();
        seen_equalities.extend(sides);
        is_needed.push(!is_repeated && !is_implied(test));
    }
    let mut is_needed = is_needed.into_iter();
    join.conditions.retain(|_| is_needed.next() == Some(true));
}

/// `x = x` holds wherever `x` is not NULL.
fn shorten_self_comparison(test: &mut Expr) {
    if let Some((left, right)) = test.as_equality()
        && left == right
        && let Some(column) = column_within(left)
    {
        *test = column.clone().not_null_test();
    }
}

/// The column within its lexical form, which is NULL just where the column is.
fn column_within(value: &Expr) -> Option<&Expr> {
    match value {
        Expr::Column(..) => Some(value),
        Expr::Cast(inner, _) | Expr::Collated(inner, _) => column_within(inner),
        Expr::Call(function, arguments) => {
            let makes_text = function.schema == "rdb2rdf"
                && ["lexical", "encode"].contains(&function.name.as_str());
            column_within(arguments.first().filter(|_| makes_text)?)
        }
        _ => None,
    }
}

/// A comparison of a column with a constant, by order.
#[derive(PartialEq, Eq, Hash)]
struct Bound<'e> {
    column: &'e Expr,
    is_upper: bool,
    is_finite: bool,
}

impl<'e> Bound<'e> {
    fn of(test: &'e Expr) -> Option<Self> {
        let Expr::Binary(column, operator, limit) = test else {
            return None;
        };
        let is_upper = match operator.symbol {
            "<" | "<=" => true,
            ">" | ">=" => false,
            _ => return None,
        };
        // Only the guards that comparisons add: a string can be "infinity" too, but is collated.
        let guard = if is_upper { "infinity" } else { "-infinity" };
        let is_finite = !matches!(&**limit, Expr::Text(text) if text == guard);
        let is_bound = column.as_column().is_some() && limit.is_constant();
        let is_string =
            matches!(&**limit, Expr::Text(text) if text.ends_with("infinity")) && is_finite;
        (is_bound && !is_string).then_some(Self {
            column,
            is_upper,
            is_finite,
        })
    }
}
