//! RDF to tables: a table for each class, or one table of statements. `docs/tables.md` has the rules.
//!
//! A run reads the graph into a [`census`] and staged rows, makes a [`plan`] of the tables it wants, finds the
//! [`difference`] from what is there, and applies that. The steps in between are plain data and need no server.
//! A later run reads only an [`increment`] where it can.

mod apply;
pub mod arguments;
mod census;
mod checkpoint;
pub mod class_tables;
mod custom_types;
pub mod datatypes;
mod design;
pub mod diagram;
mod difference;
mod draft;
mod extract;
mod increment;
pub mod languages;
mod naming;
mod obstacles;
pub mod plan;
mod rows;
mod staging;
pub mod stanza;
mod stanza_roots;
pub mod state;
pub mod statements;
mod tally;
mod things;
mod words;

#[cfg(test)]
mod tests;
