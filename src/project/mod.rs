//! RDF to tables: a table for each class, or one table of statements. `docs/tables.md` has the
//! rules.
//!
//! The planning is in [`rdb2rdf_tables`]. This module reads the store for it and runs its SQL.
//! [`class_tables`], [`compact`] and [`statements`] each list the steps of one layout. A run reads the graph
//! into a census and staged rows ([`extract`]), has the tables planned, and applies the difference
//! from what is there ([`run`]). A later run reads only an [`increment`] where it can.

mod census;
mod checkpoint;
mod class_tables;
mod compact;
pub mod custom_types;
mod entailed;
mod extract;
mod increment;
mod notices;
mod obstacles;
mod prefix_table;
mod row_writer;
mod run;
mod schema_words;
mod staging;
pub mod stanza;
pub mod state;
pub mod statements;
mod thing_ids;
pub mod to_tables;
