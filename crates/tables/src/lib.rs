//! RDF to tables, as far as that is planning. `docs/tables.md` has the rules.

pub mod arguments;
pub mod census;
pub mod datatypes;
pub mod design;
pub mod diagram;
pub mod difference;
pub mod existing;
pub mod languages;
pub mod naming;
pub mod original;
pub mod plan;
pub mod rows;
pub mod stanza_roots;
pub mod words;

#[cfg(test)]
mod tests;
