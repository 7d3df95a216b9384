//! RDF/XML. <https://www.w3.org/TR/rdf-syntax-grammar/>

use super::Reading;
use super::faults::syntax_error;
use super::xml_cleaner::{Cleaner, Progress};
use crate::error::{Error, Result};
use crate::rdf::format::Format;
use oxrdf::GraphNameRef;
use oxrdfxml::{RdfXmlParseError, RdfXmlParser};
use std::cell::RefCell;
use std::io::BufRead;

pub fn read(text: impl BufRead, reading: &mut Reading<'_>) -> Result<()> {
    let skips = reading.options.skip_bad_statements;
    let mut parser = if skips { RdfXmlParser::new().lenient() } else { RdfXmlParser::new() };
    if let Some(base) = &reading.options.base_iri {
        parser = parser.with_base_iri(base).map_err(|cause| Error::bad_argument(format!("bad base_iri: {cause}")))?;
    }
    let progress = RefCell::new(Progress::default());
    for triple in parser.for_reader(Cleaner::new(text, &progress)) {
        let position = progress.borrow().position();
        match triple {
            Ok(triple) => {
                let quad = triple.as_ref().in_graph(GraphNameRef::DefaultGraph).into();
                if skips {
                    reading.accept_unchecked(quad, Format::RdfXml, position.line)
                } else {
                    (reading.sink)(quad)
                }?;
            }
            Err(RdfXmlParseError::Io(cause)) => return Err(cause.into()),
            // The parser cannot go on after a fault of structure, so that is never skipped.
            Err(RdfXmlParseError::Syntax(cause)) => {
                return Err(syntax_error(Format::RdfXml, position, &cause.to_string()));
            }
        }
    }
    reading.note_prefixes(progress.borrow().prefixes.iter().map(|(prefix, base)| (prefix.as_str(), base.as_str())));
    Ok(())
}
