//! RDFS entailment, with OWL's equivalent classes and properties. `docs/tables.md` lists the rules.

pub mod node;
pub mod ontology;
pub mod schema;

#[cfg(test)]
mod tests;
