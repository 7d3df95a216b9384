//! An `OPTIONAL` that reads a row which the query has already needs no outer join. Its columns are
//! that row's, where its conditions hold.
//!
//! ```text
//! ?e :name ?name OPTIONAL { ?e :age ?age FILTER (?age > 17) }
//!
//! before: SELECT t0.name, t1.age FROM emp t0 LEFT JOIN emp t1 ON t1.id = t0.id AND t1.age > 17
//! after:  SELECT t0.name, CASE WHEN t0.age > 17 THEN t0.age END FROM emp t0
//! ```

use super::same_row::{read_outer_rows, redirect};
use super::{PassContext, implied_conditions};
use crate::relation::{Join, Tree};
use foldhash::HashMap;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Alias, Expr, Query};

/// The test is repeated for each column that is read. A chain of `OPTIONAL`s that each test the
/// columns of the last would double it at each step.
const LARGEST_TEST: usize = 200;

/// What stands for the columns of an input that has been removed.
struct StandIn {
    row: Alias,
    has_match: Expr,
}

type StandIns = HashMap<Alias, StandIn>;

pub fn run(tree: &mut Tree, _: &PassContext<'_>) -> Result<()> {
    tree.for_each_projection_mut(&mut |projection| {
        let stand_ins = shorten_outer_joins(&mut projection.rows);
        if !stand_ins.is_empty() {
            projection.walk_mut(&mut |part| replace_column(part, &stand_ins));
        }
    });
    Ok(())
}

fn replace_column(part: &mut Expr, stand_ins: &StandIns) {
    let Some((stand_in, name)) = part
        .as_column()
        .and_then(|(alias, name)| Some((stand_ins.get(&alias)?, name)))
    else {
        return;
    };
    let column = stand_in.row.column(name);
    // Where the column is NULL, the result is NULL in any case.
    let mut tests = stand_in.has_match.clone().conjuncts();
    tests.retain(|test| !matches!(test, Expr::IsNotNull(tested) if **tested == column));
    *part = column.when(Expr::all(tests));
}

/// The caller replaces the columns in all but the outer joins themselves.
fn shorten_outer_joins(join: &mut Join) -> StandIns {
    let mut stand_ins = StandIns::default();
    if join.outer_joins.is_empty() {
        return stand_ins;
    }
    let left = Join {
        inputs: join.inputs.clone(),
        outer_joins: Vec::new(),
        conditions: join.inner_conditions().into_iter().cloned().collect(),
    };
    for right in &mut join.outer_joins {
        right.walk_mut(&mut |part| replace_column(part, &stand_ins));
        let mut own = shorten_outer_joins(right);
        right.walk_mut(&mut |part| replace_column(part, &own));
        shorten(right, &left, &mut own);
        stand_ins.extend(own);
    }
    join.outer_joins.retain(|right| !right.reads_nothing());
    stand_ins
}

/// Removes the inputs of `right` whose rows `left` has. `stand_ins` comes with those of the outer
/// joins within `right`.
fn shorten(right: &mut Join, left: &Join, stand_ins: &mut StandIns) {
    let mut shorter = right.clone();
    let repeats = read_outer_rows(&mut shorter, left);
    if repeats.is_empty() {
        return;
    }
    implied_conditions::remove_implied(&mut shorter, left);
    let has_match = if shorter.reads_nothing() {
        Some(Expr::all(shorter.conditions.clone()))
    } else {
        shorter.find_match_marker().map(Expr::not_null_test)
    };
    let may_repeat = |test: &Expr| test.size() <= LARGEST_TEST && !test.is_volatile();
    let Some(has_match) = has_match.filter(may_repeat) else {
        return;
    };

    for nested in stand_ins.values_mut() {
        nested
            .has_match
            .walk_mut(&mut |part| redirect(part, &repeats));
        if let Some(row) = repeats.get(&nested.row) {
            nested.row = *row;
            nested.has_match = Expr::all([has_match.clone(), nested.has_match.clone()]);
        }
    }
    for (gone, row) in repeats {
        stand_ins.insert(
            gone,
            StandIn {
                row,
                has_match: has_match.clone(),
            },
        );
    }
    *right = shorter;
}
