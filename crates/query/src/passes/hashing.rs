//! Has stored patterns that form a cycle joined by hashing.
//!
//! PostgreSQL knows nothing of how predicates go together, so it takes each join of quads for about
//! one row, and picks nested loops. Around a cycle those walk many times more paths than there are
//! answers.
//!
//! ```text
//! ?student :advisor ?teacher . ?teacher :teaches ?course . ?student :takes ?course
//!
//! before: … FROM quad t0, quad t1, quad t2 WHERE …
//! after:  the same, planned with enable_nestloop off
//! ```

use super::PassContext;
use crate::relation::estimate::{Statistics, StoredPattern};
use crate::relation::{Input, Join, JoinMethod, Tree};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Expr;

/// A pattern with fewer matches is a good place for nested loops to start.
const FEWEST_MATCHES: i64 = 100;

/// Hashing reads every pattern's matches, so none may have more than this many times those of the
/// smallest.
const LARGEST_RATIO: i64 = 1000;

/// Counting stops here for the smallest pattern.
const MANY_MATCHES: i64 = 10_000;

pub fn run(tree: &mut Tree, context: &PassContext<'_>) -> Result<()> {
    let [result] = &tree.results[..] else {
        return Ok(());
    };
    let needs_all_rows = result.slice.keeps_all() || !result.order.is_empty();
    if needs_all_rows
        && let Some(patterns) = cyclic_patterns(&result.rows)
        && are_all_large_and_alike(&patterns, context.facts)?
    {
        tree.join_method = JoinMethod::Hashing;
    }
    Ok(())
}

/// The patterns, if the join is of nothing else, has a cycle, and starts from no known subject.
fn cyclic_patterns(join: &Join) -> Option<Vec<StoredPattern>> {
    let equalities = join.conditions.iter().filter_map(Expr::as_equality);
    let links =
        equalities.filter(|(left, right)| left.as_column().and(right.as_column()).is_some());
    let has_cycle = join.inputs.len() >= 3 && links.count() >= join.inputs.len();
    let has_subquery = join
        .conditions
        .iter()
        .any(|test| test.contains(|part| matches!(part, Expr::Exists(_))));
    if !has_cycle || has_subquery || !join.outer_joins.is_empty() {
        return None;
    }
    let pattern_of = |input: &Input| {
        let has_subject = join.required_id(input.alias, "subject").is_some();
        join.stored_pattern(input).filter(|_| !has_subject)
    };
    join.inputs.iter().map(pattern_of).collect()
}

fn are_all_large_and_alike(
    patterns: &[StoredPattern],
    statistics: &dyn Statistics,
) -> Result<bool> {
    let count = |pattern: &StoredPattern, most| {
        statistics.stored_count(pattern.predicate, pattern.object, most)
    };
    let mut fewest = MANY_MATCHES;
    for pattern in patterns {
        fewest = count(pattern, fewest)?;
        if fewest < FEWEST_MATCHES {
            return Ok(false);
        }
    }
    let most = fewest * LARGEST_RATIO;
    for pattern in patterns {
        if count(pattern, most)? >= most {
            return Ok(false);
        }
    }
    Ok(true)
}
