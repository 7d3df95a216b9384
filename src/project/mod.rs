//! RDF to tables: a table for each class, or one table of statements. `docs/tables.md` has the
//! rules.
//!
//! A run reads the graph into a [`census`] and staged rows, makes a [`plan`] of the tables it
//! wants, finds the [`difference`] from what is there, and applies that. The steps in between are
//! plain data and need no server. A later run reads only an [`increment`] where it can.

mod apply;
mod checkpoint;
pub mod class_tables;
mod custom_types;
mod draft;
mod extract;
mod increment;
mod obstacles;
mod staging;
pub mod stanza;
pub mod state;
pub mod statements;
mod tally;
mod things;
