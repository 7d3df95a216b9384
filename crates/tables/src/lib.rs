//! RDF to tables, as far as that is planning: nothing here reads a store or runs SQL.
//! `docs/tables.md` has the rules.
//!
//! 1. [`census`] counts what a graph holds.
//! 2. [`wanted`] turns a census into a plan of tables. Each layout is one planner. The
//!    [`compact`] layout has a census of its own, so its stages stand together in one folder.
//! 3. [`difference`] compares the plan with the [`existing`] tables, and gives the statements that
//!    change their shapes and their rows. It serves every layout.

pub mod arguments;
pub mod census;
pub mod compact;
pub mod custom_types;
pub mod datatypes;
pub mod diagram;
pub mod difference;
pub mod existing;
pub mod languages;
pub mod original;
mod row_size;
pub mod wanted;
mod words;

#[cfg(test)]
mod snapshot_tests;
#[cfg(test)]
mod tests;
