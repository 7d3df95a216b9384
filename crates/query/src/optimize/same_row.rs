//! Two readings of a table that are joined on a key are one row, so the patterns on one subject
//! become one scan.

use super::equalities::Equalities;
use crate::compile::block::Block;
use rdb2rdf_sql::Alias;

/// A table of `block`, and the table of `other` that has the same row.
fn twins(
    block: &Block,
    other: &Block,
    may_go: impl Fn(Alias, Alias) -> bool,
) -> Option<(Alias, Alias)> {
    let pairs = block
        .tables
        .iter()
        .rev()
        .flat_map(|own| other.tables.iter().map(move |theirs| (own, theirs)));
    let mut candidates = pairs
        .filter(|((own, table), (theirs, twin))| {
            !table.keys.is_empty() && may_go(*own, *theirs) && table == twin
        })
        .peekable();
    candidates.peek()?;
    let equalities = Equalities::new(block.conditions.iter().chain(&other.conditions));
    let is_same_row = |own, theirs, key: &'_ [String]| {
        key.iter()
            .all(|column| equalities.are_equal((own, column), (theirs, column)))
    };
    candidates
        .find(|((own, table), (theirs, twin))| {
            table
                .keys
                .iter()
                .any(|key| twin.keys.contains(key) && is_same_row(*own, *theirs, key))
        })
        .map(|((own, _), (theirs, _))| (*own, *theirs))
}

pub fn merge(block: &mut Block) {
    while let Some((gone, kept)) = twins(block, block, |own, theirs| own > theirs) {
        block.remove_table(gone, |column| kept.column(column));
    }
}

/// For the right side of `OPTIONAL` or `EXISTS`: reads the outer block's row in place of its own.
pub fn share(inner: &mut Block, outer: &Block) {
    // A nested join's condition cannot see the outer block.
    let is_free = |block: &Block, table| {
        block.left_joins.is_empty()
            || (block.tables.len() > 1 && !block.left_joins.iter().any(|join| join.mentions(table)))
    };
    while let Some((gone, kept)) = twins(inner, outer, |own, _| is_free(inner, own)) {
        inner.remove_table(gone, |column| kept.column(column));
    }
}
