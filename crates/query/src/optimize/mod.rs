//! The passes that make the SQL what one would write by hand. None changes an answer, and
//! `rdb2rdf.optimize` turns them off.

pub mod conditions;
pub mod correlation;
pub mod distribution;
mod equalities;
pub mod filter_placement;
mod foreign_keys;
pub mod hashing;
pub mod pruning;
pub mod same_row;
pub mod shared_groups;
pub mod shared_scan;
pub mod uniqueness;

use super::compile::block::Block;

/// The passes that follow each join.
pub fn simplify(block: &mut Block) {
    same_row::merge(block);
    foreign_keys::remove_parents(block);
    correlation::correlate_groups(block);
    conditions::tidy(block, &Block::default());
}
