//! JSON-LD. <https://www.w3.org/TR/json-ld11-api/#deserialize-json-ld-to-rdf-algorithm>

use super::faults::{Position, line_of_bad_iri, syntax_error};
use super::json_pieces::{Piece, Pieces, check_context};
use super::{ContextLoader, DocumentReader, decode_whole};
use crate::format::Format;
use crate::iri;
use oxjsonld::{JsonLdParser, JsonLdRemoteDocument};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_common::interrupt;
use std::collections::HashMap;
use std::io::BufRead;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, PoisonError};

pub fn read(text: impl BufRead, reader: &mut DocumentReader<'_>) -> Result<()> {
    let contexts = Arc::new(Mutex::new(RemoteContexts {
        loader: reader.options.context_loader.clone(),
        ..RemoteContexts::default()
    }));
    let mut pieces = Pieces::new(text);
    while let Some(piece) = pieces.next()? {
        read_piece(&piece, &contexts, reader)?;
    }
    if pieces.is_plain_json() {
        return Err(Error::bad_rdf("the document is JSON, but not JSON-LD")
            .with_hint("Add an \"@context\" that says which IRIs its keys stand for."));
    }
    Ok(())
}

fn read_piece(
    piece: &Piece,
    contexts: &Arc<Mutex<RemoteContexts>>,
    reader: &mut DocumentReader<'_>,
) -> Result<()> {
    // Lenient, because the standard algorithm drops statements with a bad or relative IRI without a
    // word.
    let mut builder = JsonLdParser::new().lenient();
    if let Some(base) = &reader.options.base_iri {
        builder = builder
            .with_base_iri(base)
            .map_err(|cause| Error::bad_argument(format!("bad base_iri: {cause}")))?;
    }
    let shared = AssertUnwindSafe(Arc::clone(contexts));
    let mut parser = builder
        .for_slice(&piece.json)
        .with_load_document_callback(move |url, _| {
            let shared = &shared;
            Ok(shared
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .load(url)?)
        });
    for quad in parser.by_ref() {
        match quad {
            // A key that the context does not map is no statement.
            Ok(quad) if !iri::has_scheme(quad.predicate.as_str()) => {}
            Ok(quad) => reader.accept_unchecked(quad.as_ref().into(), Format::JsonLd, || {
                piece.document_line(line_of_bad_iri(&piece.json, quad.as_ref().into()))
            })?,
            Err(cause) => {
                if let Some(failure) = contexts
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .failure
                    .take()
                {
                    return Err(failure);
                }
                let start = cause.location().map(|location| location.start);
                let line = piece.document_line(start.map_or(0, |start| start.line));
                let position = Position {
                    line,
                    column: start.map(|start| start.column + 1),
                };
                return Err(syntax_error(Format::JsonLd, position, &cause.to_string()));
            }
        }
    }
    reader.note_prefixes(parser.prefixes());
    Ok(())
}

/// Remote contexts, each fetched once for a document.
#[derive(Default)]
struct RemoteContexts {
    loader: Option<ContextLoader>,
    loaded: HashMap<String, (String, String)>,
    /// The parser keeps only the text of an error, so the error itself waits here.
    failure: Option<Error>,
}

impl RemoteContexts {
    fn load(&mut self, url: &str) -> Result<JsonLdRemoteDocument> {
        let (json, document_url) = match self.loaded.get(url) {
            Some(known) => known.clone(),
            None => {
                let place = format!("JSON-LD context <{}>", excerpt(url));
                let fetched = self
                    .fetch(url)
                    .map_err(|error| self.failure.insert(error.at(place)).clone())?;
                self.loaded.insert(url.to_owned(), fetched.clone());
                fetched
            }
        };
        Ok(JsonLdRemoteDocument {
            document: json.into_bytes(),
            document_url,
        })
    }

    fn fetch(&self, url: &str) -> Result<(String, String)> {
        interrupt::check()?;
        let loader = self
            .loader
            .as_ref()
            .ok_or_else(|| Error::unsupported("remote contexts are not read here"))?;
        let (bytes, final_url) = loader(url)?;
        let json = decode_whole(bytes.as_slice(), false, "the context")?;
        check_context(&json)?;
        Ok((json, final_url))
    }
}
