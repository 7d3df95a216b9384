//! Reads a document in any format, as people really save it: decompress, decode, detect, parse.

mod decode;
mod detect;
mod faults;
mod json_pieces;
mod jsonld;
mod lines;
mod recent_iris;
mod turtle;
mod turtle_statements;
mod xml;
mod xml_cleaner;
mod xml_entities;
mod xml_literal;

pub use decode::decode_whole;
pub use faults::Faults;

use super::format::Format;
use super::term::Sink;
use detect::Syntax;
use rdb2rdf_common::error::Result;
use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;

/// Fetches a remote JSON-LD context, and gives its bytes and its address after redirects.
pub type ContextLoader = Arc<dyn Fn(&str) -> Result<(Vec<u8>, String)> + Send + Sync>;

#[derive(Clone, Default)]
pub struct ReadOptions {
    /// The format that the caller named. It is never overruled.
    pub format: Option<Format>,
    /// The format that a name or media type suggests. Content that is plainly another overrules it.
    pub suggested_format: Option<Format>,
    pub base_iri: Option<String>,
    /// The input was `text`, so any encoding that it declares no longer holds.
    pub is_decoded: bool,
    pub skip_bad_statements: bool,
    pub context_loader: Option<ContextLoader>,
}

/// What a document gave beside its triples.
#[derive(Debug, Default)]
pub struct Summary {
    pub prefixes: BTreeMap<String, String>,
    pub skipped: Faults,
}

/// The state that every format's reader works with.
struct DocumentReader<'a> {
    options: &'a ReadOptions,
    sink: Sink<'a>,
    summary: Summary,
}

impl DocumentReader<'_> {
    fn note_prefixes<'p>(&mut self, prefixes: impl Iterator<Item = (&'p str, &'p str)>) {
        for (prefix, base) in prefixes {
            if !self.summary.prefixes.contains_key(prefix)
                && super::prefixes::is_prefix(prefix)
                && super::iri::is_absolute(base)
            {
                self.summary
                    .prefixes
                    .insert(prefix.to_owned(), base.to_owned());
            }
        }
    }
}

/// Sends each quad of the document to `sink`, with valid IRIs and lower-case language tags.
pub fn read_document(input: impl Read, options: &ReadOptions, sink: Sink<'_>) -> Result<Summary> {
    let (head, text) = decode::open(input, options.is_decoded)?;
    let syntax = detect::choose_syntax(&head, options)?;
    let mut reader = DocumentReader {
        options,
        sink,
        summary: Summary::default(),
    };
    let is_markup = matches!(syntax, Syntax::Known(Format::RdfXml | Format::JsonLd));
    // Where bad statements are skipped, the parser finds the bad bytes, and only their statements
    // are lost.
    let text = decode::check_text(text, is_markup || !options.skip_bad_statements, &head);
    match syntax {
        Syntax::Known(Format::RdfXml) => xml::read(text, &mut reader),
        Syntax::Known(Format::JsonLd) => jsonld::read(text, &mut reader),
        Syntax::Known(format @ (Format::Turtle | Format::TriG | Format::N3)) => {
            turtle::read(text, format, 0, &mut reader)
        }
        Syntax::Known(Format::NTriples | Format::NQuads) | Syntax::LinesOrTriG => {
            lines::read(text, syntax, &mut reader)
        }
    }
    .map_err(|error| detect::explain(error, &head, syntax, options))?;
    Ok(reader.summary)
}

#[cfg(test)]
mod tests;
