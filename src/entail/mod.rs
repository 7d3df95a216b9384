//! RDFS entailment, with OWL's equivalent classes and properties. `docs/tables.md` lists the rules.
//!
//! `schema` and `node` reason on plain ids. `derive` feeds them from the store, and `materialize` writes the result back.

pub mod derive;
pub mod materialize;
mod node;
pub mod schema;

#[cfg(test)]
mod tests;
