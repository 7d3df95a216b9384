//! What the class tables leave out by design, and the notice that tells of it.

use crate::custom_types::CustomTypes;
use crate::datatypes;
use rdb2rdf_common::error::counted;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::XSD;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub enum Omission {
    SchemaData,
    UnchosenClass,
    ThingWithoutClass,
    /// Such as `owl:NamedIndividual`.
    TypeThatIsNoClass,
    UnchosenLanguage,
    /// A value of a functional property that was not chosen.
    FurtherValue,
    LanguageTag,
    Datatype,
}

impl Omission {
    /// What a column for the datatype's `entry` does not tell of the literal.
    pub fn of_literal(literal: Term<'_>, entry: &str, custom_types: &CustomTypes) -> Option<Self> {
        if literal.language().is_some() {
            return Some(Self::LanguageTag);
        }
        let datatype = literal.datatype()?;
        let custom = custom_types.get(datatype);
        let has_own_entry = custom.is_some_and(|custom| custom.name == entry);
        let is_base_of_entry = datatypes::named(entry)
            .is_some_and(|built_in| datatype.strip_prefix(XSD) == Some(built_in.base));
        (!has_own_entry && !is_base_of_entry).then_some(Self::Datatype)
    }

    pub fn message(self, count: u64) -> String {
        let (triples, values) = (counted(count, "triple"), counted(count, "value"));
        match self {
            Self::SchemaData => {
                format!("left out {triples} about classes, properties and ontologies")
            }
            Self::UnchosenClass => {
                format!("left out {triples} whose subject, object or class has no table")
            }
            Self::ThingWithoutClass => {
                format!("left out {triples} whose subject or object has no class")
            }
            Self::TypeThatIsNoClass => format!(
                "left out {triples} whose class is a blank node, owl:Thing, rdfs:Resource \
                 or owl:NamedIndividual"
            ),
            Self::UnchosenLanguage => format!("left out {values} in other languages"),
            Self::FurtherValue => {
                format!("left out {values}, because a functional property keeps only one")
            }
            Self::LanguageTag => format!("left out the language tag of {values}"),
            Self::Datatype => format!("left out the datatype of {values}"),
        }
    }

    pub fn hint(self) -> &'static str {
        match self {
            Self::SchemaData => "Pass tbox => true to make tables for those too.",
            Self::UnchosenClass => {
                "List more classes, with owl:Thing for the things that have none, \
                 or pass classes => '{*}'."
            }
            Self::ThingWithoutClass => "Pass keep_things => true to keep those.",
            Self::UnchosenLanguage => "Pass languages => '{*}' to keep those.",
            Self::FurtherValue => {
                "The argument functional and owl:FunctionalProperty say which properties those \
                 are. In a new schema, layout => 'compact' keeps every value."
            }
            Self::TypeThatIsNoClass | Self::LanguageTag | Self::Datatype => {
                "In a new schema, layout => 'compact' keeps that."
            }
        }
    }
}
