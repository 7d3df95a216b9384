//! Tells when stored patterns are better joined by hashing. PostgreSQL knows nothing of how
//! predicates go together, so it takes each join of quads for about one row, and picks nested
//! loops. Around a cycle those walk many times more paths than there are answers.

use crate::compile::block::Block;
use crate::compile::is_quads;
use crate::facts::Facts;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Alias, Expr};

/// A pattern with fewer matches is a good place for nested loops to start.
const FEWEST_MATCHES: i64 = 100;

/// Hashing reads every pattern's matches, so none may have more than this many times those of the
/// smallest.
const LARGEST_RATIO: i64 = 1000;

/// Counting stops here for the smallest pattern.
const MANY_MATCHES: i64 = 10_000;

pub fn suits(block: &Block, facts: &dyn Facts) -> Result<bool> {
    let equalities = || {
        block.conditions.iter().filter_map(|test| match test {
            Expr::Binary(left, operator, right) if operator.is_plain_equality() => {
                Some((left.as_column()?, &**right))
            }
            _ => None,
        })
    };
    let joins = equalities()
        .filter(|(_, other)| other.as_column().is_some())
        .count();
    let is_plain = block.weight == block.tables.len()
        && block.left_joins.is_empty()
        && block.tables.iter().all(|(_, table)| is_quads(table));
    if !is_plain || block.tables.len() < 3 || joins < block.tables.len() {
        return Ok(false);
    }
    let constant = |table: Alias, column: &str| {
        equalities().find_map(|(own, other)| match other {
            Expr::Integer(id) if own == (table, column) => Some(*id),
            _ => None,
        })
    };
    let pattern = |table| {
        constant(table, "subject")
            .is_none()
            .then_some((constant(table, "predicate")?, constant(table, "object")))
    };
    let Some(patterns) = block.aliases().map(pattern).collect::<Option<Vec<_>>>() else {
        return Ok(false);
    };
    let mut fewest = MANY_MATCHES;
    for (predicate, object) in &patterns {
        fewest = facts.stored_count(*predicate, *object, fewest)?;
        if fewest < FEWEST_MATCHES {
            return Ok(false);
        }
    }
    let most = fewest * LARGEST_RATIO;
    patterns.iter().try_fold(true, |fits, (predicate, object)| {
        Ok(fits && facts.stored_count(*predicate, *object, most)? < most)
    })
}
