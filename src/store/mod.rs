//! Stored triples: a dictionary of terms, and quads of their ids. `sql/install/10_store.sql` has
//! the layout.

mod bulk;
pub mod change;
pub mod dictionary;
pub mod encoder;
pub mod graph;
pub mod ingest;
pub mod journal;
pub mod loader;
pub mod prefixes;
pub mod reader;
mod seen_quads;
pub mod writer;
