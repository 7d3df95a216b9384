//! The passes that make the tree what one would write by hand. None changes an answer.
//!
//! To add one, write a file with a `run` function whose opening comment shows the SQL before and
//! after, name it in [`PASSES`], and add its two cases to `tests/compiler/passes.rs`.

mod correlated_groups;
mod foreign_keys;
mod hashing;
mod implied_conditions;
mod same_row;
mod same_row_exists;
mod same_row_optional;
mod shared_groups;
mod shared_scan;
mod staged_joins;

use crate::facts::Facts;
use crate::relation::{Aliases, Tree};
use rdb2rdf_common::error::Result;

/// What a pass may use beside the tree.
pub struct PassContext<'c> {
    pub facts: &'c dyn Facts,
    pub aliases: &'c Aliases,
}

pub struct Pass {
    pub name: &'static str,
    pub run: fn(&mut Tree, &PassContext<'_>) -> Result<()>,
    /// It runs even when `rdb2rdf.optimize` is off.
    pub is_required: bool,
}

const fn optional(name: &'static str, run: fn(&mut Tree, &PassContext<'_>) -> Result<()>) -> Pass {
    Pass {
        name,
        run,
        is_required: false,
    }
}

/// In the order in which they run.
pub const PASSES: &[Pass] = &[
    // These remove tables. Each brings to light what the next looks for.
    optional("same_row", same_row::run),
    optional("same_row_optional", same_row_optional::run),
    optional("same_row_exists", same_row_exists::run),
    optional("foreign_keys", foreign_keys::run),
    optional("implied_conditions", implied_conditions::run),
    // These find work that is done twice, so they need equal things to look equal by now.
    optional("shared_scan", shared_scan::run),
    optional("shared_groups", shared_groups::run),
    // These say in which order and by which method what is left is joined.
    optional("correlated_groups", correlated_groups::run),
    optional("hashing", hashing::run),
    Pass {
        name: "staged_joins",
        run: staged_joins::run,
        is_required: true,
    },
];

pub fn run_all(tree: &mut Tree, context: &PassContext<'_>, optimizes: bool) -> Result<()> {
    for pass in PASSES.iter().filter(|pass| optimizes || pass.is_required) {
        context.facts.check_budget()?;
        (pass.run)(tree, context)?;
    }
    Ok(())
}
