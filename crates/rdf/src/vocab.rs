//! The namespaces and OWL terms that the extension knows by name.

pub use oxrdf::vocab::{rdf, rdfs, xsd};

pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
pub const OWL: &str = "http://www.w3.org/2002/07/owl#";

pub const RDF_JSON: oxrdf::NamedNodeRef<'static> =
    oxrdf::NamedNodeRef::new_unchecked("http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON");

pub mod owl {
    macro_rules! terms {
        ($($constant:ident = $name:literal,)*) => {$(
            pub const $constant: oxrdf::NamedNodeRef<'static> =
                oxrdf::NamedNodeRef::new_unchecked(concat!("http://www.w3.org/2002/07/owl#", $name));
        )*};
    }

    terms! {
        EQUIVALENT_CLASS = "equivalentClass",
        EQUIVALENT_PROPERTY = "equivalentProperty",
        THING = "Thing",
    }
}
