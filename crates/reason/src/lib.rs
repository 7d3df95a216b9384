//! RDFS entailment, with OWL's equivalent classes and properties. `docs/tables.md` lists the rules.
//!
//! [`schema`] is the one model of a graph's schema triples. [`node`] applies it forwards, to derive
//! triples. [`ontology`] asks it by term and backwards, to rewrite a query.

pub mod edges;
pub mod node;
pub mod ontology;
pub mod schema;
pub mod vocabulary;

#[cfg(test)]
mod tests;
