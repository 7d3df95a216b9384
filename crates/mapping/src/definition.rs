//! A mapping as it is registered: all that is needed to make its rules again, in any session and
//! after a restore.

use super::catalog::Database;
use super::credentials;
use super::direct::{DirectMapping, Lowered};
use super::document::Document;
use super::language::LoweringContext;
use super::resolver::{DeclaredKeys, Fetch, Pins, Resolver};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_rdf::format::Format;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::read::{ReadOptions, read_document};
use rdb2rdf_rdf::term::{Quad, QuadList, Term};
use rdb2rdf_rdf::write::{write_document, write_statement};
use std::collections::{BTreeMap, BTreeSet};

pub use super::language::Language;

#[derive(serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Definition {
    Direct(DirectMapping),
    Written(WrittenMapping),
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

impl Options {
    /// Every schema that the options name.
    pub fn schemas(&self) -> impl Iterator<Item = &String> {
        self.path.iter().chain(self.databases.values())
    }
}

/// A document that has just been given to `rdf_map`.
pub struct ParsedMapping {
    pub mapping: WrittenMapping,
    /// The text to show, if the given one may hold credentials.
    pub clean_source: Option<String>,
    pub warnings: Vec<String>,
    pub notices: Vec<String>,
}

pub fn parse(text: &str, read_options: &ReadOptions, options: Options) -> Result<ParsedMapping> {
    let mut kept = QuadList::default();
    let mut labels = BlankLabels::default();
    let mut has_credentials = false;
    let mut has_password = false;
    let summary = read_document(text.as_bytes(), read_options, &mut |quad| {
        if kept.bytes() > 4 * limits::SIDE_DOCUMENT_BYTES {
            return Err(Error::limit("the mapping has too many triples"));
        }
        if credentials::is_credential(quad.predicate) {
            has_credentials = true;
            has_password |= credentials::is_password(quad);
            return Ok(());
        }
        let subject_label = labels.relabel(quad.subject);
        let object_label = labels.relabel(quad.object);
        kept.push(Quad {
            subject: subject_label.as_deref().map_or(quad.subject, Term::Blank),
            predicate: quad.predicate,
            object: object_label.as_deref().map_or(quad.object, Term::Blank),
            graph: None,
        });
        Ok(())
    })?;
    let language = Language::recognize(&kept)?;
    let mut triples = String::new();
    for quad in kept.iter() {
        write_statement(quad, &mut triples);
        triples.push('\n');
    }
    let mut clean_source = None;
    if has_credentials || credentials::may_be_in(text) {
        let prefixes = summary.prefixes.clone().into_iter().collect();
        clean_source = Some(write_document(Format::Turtle, prefixes, kept.iter())?);
    }
    let mut warnings = Vec::new();
    if has_password {
        warnings.push(credentials::PASSWORD_WARNING.to_owned());
    }
    Ok(ParsedMapping {
        warnings,
        notices: (language.spec().notices)(&kept),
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

/// Labels blank nodes `n0`, `n1` and so on, in the order in which they appear.
#[derive(Default)]
struct BlankLabels(foldhash::HashMap<String, String>);

impl BlankLabels {
    /// `None` for a term that is not a blank node.
    fn relabel(&mut self, term: Term<'_>) -> Option<String> {
        let Term::Blank(label) = term else {
            return None;
        };
        let next = format!("n{}", self.0.len());
        Some(self.0.entry(label.to_owned()).or_insert(next).clone())
    }
}

pub struct CompiledMapping {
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
    ) -> Result<CompiledMapping> {
        let language = self.language.spec();
        let triples = self.read_triples()?;
        let prefixes: Prefixes = self.prefixes.clone().into_iter().collect();
        let document = Document::new(&triples, &prefixes, &language.vocabulary)?;

        let letter_case = (language.letter_case)(&self.options);
        let mut resolver = Resolver::new(database, letter_case, std::mem::take(&mut self.pins));
        let schemas: Vec<String> = self.options.schemas().cloned().collect();
        let key_problem = resolver.declare_keys(&self.options.keys, &schemas).err();

        let context = LoweringContext {
            resolver: &resolver,
            options: &self.options,
            graph,
            fetch,
            mapping_name: name,
        };
        let lowered = (language.lower)(&document, &context)?;
        let (pins, warnings) = resolver.finish();
        self.pins = pins;
        Ok(CompiledMapping {
            lowered,
            key_problem,
            warnings,
        })
    }

    fn read_triples(&self) -> Result<QuadList> {
        let options = ReadOptions {
            format: Some(Format::NTriples),
            ..ReadOptions::default()
        };
        let mut triples = QuadList::default();
        read_document(self.triples.as_bytes(), &options, &mut |quad| {
            triples.push(quad);
            Ok(())
        })?;
        Ok(triples)
    }
}
