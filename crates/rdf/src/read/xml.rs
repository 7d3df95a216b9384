//! RDF/XML. <https://www.w3.org/TR/rdf-syntax-grammar/>

use super::DocumentReader;
use super::faults::syntax_error;
use super::xml_cleaner::{Cleaner, NO_LANGUAGE, XmlProgress};
use super::xml_literal::{FILLER, canonical};
use crate::format::Format;
use crate::term::{Quad, Term};
use crate::vocab::rdf;
use oxrdf::GraphNameRef;
use oxrdfxml::{RdfXmlParseError, RdfXmlParser};
use rdb2rdf_common::error::{Error, Result};
use std::cell::RefCell;
use std::io::BufRead;

pub fn read(text: impl BufRead, reader: &mut DocumentReader<'_>) -> Result<()> {
    let skips = reader.options.skip_bad_statements;
    let mut parser = if skips {
        RdfXmlParser::new().lenient()
    } else {
        RdfXmlParser::new()
    };
    if let Some(base) = &reader.options.base_iri {
        parser = parser
            .with_base_iri(base)
            .map_err(|cause| Error::bad_argument(format!("bad base_iri: {cause}")))?;
    }
    let progress = RefCell::new(XmlProgress::default());
    for triple in parser.for_reader(Cleaner::new(text, &progress)) {
        let position = progress.borrow().position();
        match triple {
            Ok(triple) => {
                let mut quad = Quad::from(triple.as_ref().in_graph(GraphNameRef::DefaultGraph));
                let is_markup = progress.borrow().ended_literal
                    && quad.object.datatype() == Some(rdf::XML_LITERAL.as_str());
                let markup = quad
                    .object
                    .text()
                    .strip_prefix(FILLER)
                    .filter(|_| is_markup)
                    .map(|xml| canonical(xml).unwrap_or_else(|| xml.to_owned()));
                quad.object = markup.as_deref().map_or(quad.object, |markup| {
                    Term::Typed(markup, rdf::XML_LITERAL.as_str())
                });
                if let Term::Tagged(text, NO_LANGUAGE) = quad.object {
                    quad.object = Term::string(text);
                }
                if skips {
                    reader.accept_unchecked(quad, Format::RdfXml, || position.line)
                } else {
                    (reader.sink)(quad)
                }?;
            }
            Err(RdfXmlParseError::Io(cause)) => return Err(cause.into()),
            // The parser cannot go on after a fault of structure, so that is never skipped.
            Err(RdfXmlParseError::Syntax(cause)) => {
                return Err(syntax_error(Format::RdfXml, position, &cause.to_string()));
            }
        }
    }
    reader.note_prefixes(
        progress
            .borrow()
            .prefixes
            .iter()
            .map(|(prefix, base)| (prefix.as_str(), base.as_str())),
    );
    Ok(())
}
