//! RDF itself: terms, formats, and documents in and out. <https://www.w3.org/TR/rdf11-concepts/>

pub mod format;
pub mod graph_name;
pub mod id;
pub mod iri;
pub mod packed;
pub mod pattern;
pub mod prefixes;
pub mod read;
pub mod term;
pub mod vocab;
pub mod write;
pub mod xsd;
