//! A mapping as it is registered: all that is needed to make its rules again, in any session and
//! after a restore.

use super::catalog::Database;
use super::direct::{DirectMapping, Lowered};
use super::document::Document;
use super::resolver::{DeclaredKeys, Fetch, LetterCase, Pins, Resolver};
use super::{d2rq, r2rml};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_rdf::format::Format;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::read::{ReadOptions, read_document};
use rdb2rdf_rdf::term::{Quad, QuadList, Term};
use rdb2rdf_rdf::write::{write_document, write_statement};
use std::collections::{BTreeMap, BTreeSet};

#[derive(serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Definition {
    Direct(DirectMapping),
    Written(WrittenMapping),
}

#[derive(Clone, Copy, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    R2rml,
    D2rq,
}

#[derive(serde::Deserialize, serde::Serialize)]
pub struct WrittenMapping {
    pub language: Language,
    /// N-Triples without credentials, whose blank nodes have the same labels every time.
    pub triples: String,
    pub prefixes: BTreeMap<String, String>,
    pub options: Options,
    pub pins: Pins,
}

#[derive(Clone, Default, serde::Deserialize, serde::Serialize)]
pub struct Options {
    pub base: String,
    /// The schemas that unqualified tables are in.
    pub path: Vec<String>,
    pub is_strict: bool,
    pub databases: BTreeMap<String, String>,
    pub keys: DeclaredKeys,
}

/// What a language's lowering works with.
pub struct Context<'a> {
    pub resolver: &'a Resolver<'a>,
    pub options: &'a Options,
    pub graph: &'a GraphName,
    pub fetch: Fetch<'a>,
    name: &'a str,
}

impl Context<'_> {
    /// Starts the labels of the blank nodes in one scope of this mapping, and of no others.
    pub fn blank_prefix(&self, scope: &str) -> String {
        format!(
            "m{:016x}-",
            xxhash_rust::xxh3::xxh3_64(format!("{}\0{scope}", self.name).as_bytes())
        )
    }
}

/// A document that has just been given to `rdf_map`.
pub struct Parsed {
    pub mapping: WrittenMapping,
    /// The text to show, if the given one may hold credentials.
    pub clean_source: Option<String>,
    pub warnings: Vec<String>,
    pub notices: Vec<String>,
}

pub fn parse(text: &str, read_options: &ReadOptions, options: Options) -> Result<Parsed> {
    let (mut kept, mut labels) = (QuadList::default(), foldhash::HashMap::default());
    let (mut has_password, mut had_credentials) = (false, false);
    let summary = read_document(text.as_bytes(), read_options, &mut |quad| {
        if kept.bytes() > 4 * limits::SIDE_DOCUMENT_BYTES {
            return Err(Error::limit("the mapping has too many triples"));
        }
        if d2rq::is_credential(quad.predicate) {
            (has_password, had_credentials) = (has_password || d2rq::is_password(quad), true);
            return Ok(());
        }
        let [subject, object] = [quad.subject, quad.object].map(|term| {
            let next = format!("n{}", labels.len());
            matches!(term, Term::Blank(_))
                .then(|| labels.entry(term.text().to_owned()).or_insert(next).clone())
        });
        let (subject, object) = (
            subject.as_deref().map_or(quad.subject, Term::Blank),
            object.as_deref().map_or(quad.object, Term::Blank),
        );
        kept.push(Quad {
            subject,
            object,
            graph: None,
            ..quad
        });
        Ok(())
    })?;
    let language = language_of(&kept)?;
    let mut triples = String::new();
    for quad in kept.iter() {
        write_statement(quad, &mut triples);
        triples.push('\n');
    }
    // A credential that has been commented out is still a credential.
    let may_tell = had_credentials
        || [
            ":password",
            "#password",
            ":username",
            "#username",
            "jdbc",
            "odbcDSN",
        ]
        .iter()
        .any(|word| text.contains(word));
    let clean_source = may_tell
        .then(|| {
            write_document(
                Format::Turtle,
                summary.prefixes.clone().into_iter().collect(),
                kept.iter(),
            )
        })
        .transpose()?;
    let password_warning = "the mapping holds a password, which is not needed and has not been stored: take it out of the file";
    Ok(Parsed {
        warnings: has_password
            .then(|| password_warning.to_owned())
            .into_iter()
            .collect(),
        notices: if language == Language::D2rq {
            d2rq::ignored_terms(&kept)
        } else {
            Vec::new()
        },
        mapping: WrittenMapping {
            language,
            triples,
            prefixes: summary.prefixes,
            options,
            pins: Pins::default(),
        },
        clean_source,
    })
}

fn language_of(triples: &QuadList) -> Result<Language> {
    let uses = |namespace: &str| {
        triples.iter().any(|quad| {
            quad.predicate.starts_with(namespace)
                || matches!(quad.object, Term::Iri(iri) if iri.starts_with(namespace))
        })
    };
    if uses("http://semweb.mmlab.be/ns/rml#") || uses("http://w3id.org/rml/") {
        Err(Error::unsupported("RML is not supported")
            .with_hint("Write it in R2RML: rr:logicalTable for rml:logicalSource, and rr:column for rml:reference."))
    } else if uses(r2rml::VOCABULARY.namespace) {
        Ok(Language::R2rml)
    } else if uses(d2rq::VOCABULARY.namespace) {
        Ok(Language::D2rq)
    } else {
        let hint = format!(
            "Check its prefixes: rr: is <{}>, and d2rq: is <{}>.",
            r2rml::VOCABULARY.namespace,
            d2rq::VOCABULARY.namespace
        );
        Err(Error::bad_argument("the mapping is neither R2RML nor D2RQ").with_hint(hint))
    }
}

pub struct Compiled {
    /// What does not fit the tables is in each rule's `problem`.
    pub lowered: Lowered,
    pub key_problem: Option<Error>,
    pub warnings: BTreeSet<String>,
}

impl WrittenMapping {
    /// Pins whatever is resolved for the first time.
    pub fn compile(
        &mut self,
        name: &str,
        graph: &GraphName,
        database: &dyn Database,
        fetch: Fetch<'_>,
    ) -> Result<Compiled> {
        let mut triples = QuadList::default();
        read_document(
            self.triples.as_bytes(),
            &ReadOptions {
                format: Some(Format::NTriples),
                ..ReadOptions::default()
            },
            &mut |quad| {
                triples.push(quad);
                Ok(())
            },
        )?;
        let (vocabulary, letter_case) = match self.language {
            Language::R2rml => (
                &r2rml::VOCABULARY,
                if self.options.is_strict {
                    LetterCase::Strict
                } else {
                    LetterCase::Warn
                },
            ),
            Language::D2rq => (&d2rq::VOCABULARY, LetterCase::Any),
        };
        let prefixes: Prefixes = self.prefixes.clone().into_iter().collect();
        let document = Document::new(&triples, &prefixes, vocabulary)?;
        let mut resolver = Resolver::new(database, letter_case, std::mem::take(&mut self.pins));
        let key_path: Vec<String> = self
            .options
            .path
            .iter()
            .chain(self.options.databases.values())
            .cloned()
            .collect();
        let key_problem = resolver.declare_keys(&self.options.keys, &key_path).err();
        let context = Context {
            resolver: &resolver,
            options: &self.options,
            graph,
            fetch,
            name,
        };
        let lowered = match self.language {
            Language::R2rml => r2rml::lower(&document, &context),
            Language::D2rq => d2rq::lower(&document, &context),
        }?;
        let warnings;
        (self.pins, warnings) = resolver.finish();
        Ok(Compiled {
            lowered,
            key_problem,
            warnings,
        })
    }
}
