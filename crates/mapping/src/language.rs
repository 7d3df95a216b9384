//! The languages in which a mapping can be written.
//!
//! Each has a folder whose `mod.rs` fills in a [`LanguageSpec`], and a line in the table below.
//! Nothing else in this crate tells one language from another.

use crate::definition::Options;
use crate::direct::Lowered;
use crate::document::{Document, Vocabulary};
use crate::generate::TurtleWriter;
use crate::resolver::{Fetch, LetterCase, Resolver};
use crate::rule::Rule;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::term::{QuadList, Term};

macro_rules! languages {
    ($($variant:ident => $spec:path,)*) => {
        /// Stored mappings hold the variant's name in lower case, so it never changes.
        #[derive(Clone, Copy, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
        #[serde(rename_all = "lowercase")]
        pub enum Language {
            $($variant,)*
        }

        impl Language {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub(crate) fn spec(self) -> &'static LanguageSpec {
                match self {
                    $(Self::$variant => &$spec,)*
                }
            }
        }
    };
}

// A document is in the first of these whose namespace it uses.
languages! {
    R2rml => crate::r2rml::SPEC,
    D2rq => crate::d2rq::SPEC,
}

/// All that differs from one language to another.
pub(crate) struct LanguageSpec {
    /// As SQL arguments and the view `rdf_mappings` spell it: `r2rml`.
    pub name: &'static str,
    /// As messages spell it: `R2RML`.
    pub title: &'static str,
    pub vocabulary: Vocabulary,
    /// How the names of tables and columns match the catalog's.
    pub letter_case: fn(&Options) -> LetterCase,
    /// What to tell the user about a document that is accepted.
    pub notices: fn(&QuadList) -> Vec<String>,
    /// Checks a document, and makes its rules.
    pub lower: for<'d> fn(&'d Document<'d>, &'d LoweringContext<'d>) -> Result<Lowered>,
    /// Writes a direct mapping's rules in this language.
    pub generate: fn(&[Rule], &mut TurtleWriter) -> Result<()>,
}

/// What a language's lowering works with.
pub struct LoweringContext<'a> {
    pub resolver: &'a Resolver<'a>,
    pub options: &'a Options,
    pub graph: &'a GraphName,
    pub fetch: Fetch<'a>,
    pub mapping_name: &'a str,
}

impl LoweringContext<'_> {
    /// Starts the labels of the blank nodes in one scope of this mapping, and of no others.
    pub fn blank_prefix(&self, scope: &str) -> String {
        let identity = format!("{}\0{scope}", self.mapping_name);
        format!("m{:016x}-", xxhash_rust::xxh3::xxh3_64(identity.as_bytes()))
    }
}

const RML_NAMESPACES: [&str; 2] = ["http://semweb.mmlab.be/ns/rml#", "http://w3id.org/rml/"];

impl Language {
    pub fn name(self) -> &'static str {
        self.spec().name
    }

    pub(crate) fn recognize(triples: &QuadList) -> Result<Self> {
        let is_used = |namespace: &str| {
            triples.iter().any(|quad| {
                quad.predicate.starts_with(namespace)
                    || matches!(quad.object, Term::Iri(iri) if iri.starts_with(namespace))
            })
        };
        // RML uses R2RML's namespace too, and would pass for it.
        if RML_NAMESPACES.into_iter().any(is_used) {
            return Err(Error::unsupported("RML is not supported").with_hint(
                "Write it in R2RML: rr:logicalTable for rml:logicalSource, \
                 and rr:column for rml:reference.",
            ));
        }
        let mut languages = Self::ALL.iter().copied();
        let found = languages.find(|language| is_used(language.spec().vocabulary.namespace));
        found.ok_or_else(unknown_language_error)
    }
}

fn unknown_language_error() -> Error {
    let mut titles = Vec::new();
    let mut prefixes = Vec::new();
    for language in Language::ALL {
        let LanguageSpec {
            title, vocabulary, ..
        } = language.spec();
        titles.push(*title);
        prefixes.push(format!(
            "{}: is <{}>",
            vocabulary.prefix, vocabulary.namespace
        ));
    }
    Error::bad_argument(format!("the mapping is neither {}", titles.join(" nor ")))
        .with_hint(format!("Check its prefixes: {}.", prefixes.join(", and ")))
}
