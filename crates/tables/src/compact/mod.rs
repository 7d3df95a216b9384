//! The compact layout: a table for each class, with all that is said of its members in one row.
//! `docs/compact.md` has the rules.
//!
//! 1. [`nodes`] says which nodes have rows, and which blank nodes hang from such a node.
//! 2. [`describe`] turns the triples of a node, and of what hangs from it, into a [`description`].
//! 3. [`census`] counts the descriptions.
//! 4. [`planner`] makes the tables of the counts, and [`rows`] their rows of the descriptions.
//! 5. [`original`] maps the tables back to the triples.

pub mod census;
mod columns;
pub mod describe;
pub mod description;
pub mod later_run;
mod literals;
mod names;
pub mod nodes;
pub mod original;
pub mod planner;
pub mod rows;
pub mod slot;

#[cfg(test)]
mod tests;
