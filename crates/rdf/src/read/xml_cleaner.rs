//! Does the work of an XML processor that oxrdfxml leaves out. <https://www.w3.org/TR/xml/>
//!
//! It expands entities within limits, normalizes line ends and attribute values, joins text that
//! comments and CDATA sections break up, and notices a document that is cut short. It hands on one
//! tag at a time, so its own position is that of any fault which the parser reports.

use super::faults::{Position, syntax_error};
use super::xml_entities::Entities;
use super::xml_literal::FILLER;
use crate::format::Format;
use crate::vocab::RDF;
use quick_xml::events::{BytesStart, Event};
use rdb2rdf_common::error::{Error, Result, SqlState};
use rdb2rdf_common::limits;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, BufRead, Read};

/// Stands for `xml:lang=""`, which the parser refuses.
pub const NO_LANGUAGE: &str = "x-rdb2rdf-none";

#[derive(Default)]
pub struct XmlProgress {
    lines: u64,
    columns: u64,
    /// Bytes read since the last tag.
    pending: usize,
    pub prefixes: BTreeMap<String, String>,
    /// The last tag closed an `rdf:parseType="Literal"` property.
    pub ended_literal: bool,
}

impl XmlProgress {
    pub fn position(&self) -> Position {
        Position {
            line: self.lines + 1,
            column: Some(self.columns.max(1)),
        }
    }
}

/// Counts lines and columns as the XML reader consumes the text.
struct PositionCounter<'p, R> {
    text: R,
    progress: &'p RefCell<XmlProgress>,
}

impl<R: BufRead> BufRead for PositionCounter<'_, R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.progress.borrow().pending > limits::TERM_BYTES {
            return Err(limits::term_too_long().into());
        }
        self.text.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        if amount > 0
            && let Ok(block) = self.text.fill_buf()
        {
            let mut progress = self.progress.borrow_mut();
            progress.pending += amount;
            for byte in &block[..amount] {
                match byte {
                    b'\n' => (progress.lines, progress.columns) = (progress.lines + 1, 0),
                    // The later bytes of a character in UTF-8.
                    0x80..0xC0 => {}
                    _ => progress.columns += 1,
                }
            }
        }
        self.text.consume(amount);
    }
}

impl<R: BufRead> Read for PositionCounter<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.consume(read);
        Ok(read)
    }
}

pub struct Cleaner<'p, R> {
    reader: quick_xml::Reader<PositionCounter<'p, R>>,
    progress: &'p RefCell<XmlProgress>,
    entities: Entities,
    event: Vec<u8>,
    output: String,
    handed_on: usize,
    depth: usize,
    /// The depth of the `rdf:parseType="Literal"` property that is open.
    literal_depth: Option<usize>,
}

impl<'p, R: BufRead> Cleaner<'p, R> {
    pub fn new(text: R, progress: &'p RefCell<XmlProgress>) -> Self {
        let mut reader = quick_xml::Reader::from_reader(PositionCounter { text, progress });
        reader.config_mut().expand_empty_elements = true;
        Self {
            reader,
            progress,
            entities: Entities::default(),
            event: Vec::new(),
            output: String::new(),
            handed_on: 0,
            depth: 0,
            literal_depth: None,
        }
    }

    /// Fills `output` with the text up to the next tag, and that tag. It stays empty at the end of
    /// the document.
    fn next_tag(&mut self) -> Result<()> {
        let mut buffer = std::mem::take(&mut self.event);
        loop {
            buffer.clear();
            let event = self
                .reader
                .read_event_into(&mut buffer)
                .map_err(|cause| match cause {
                    quick_xml::Error::Io(cause) => io::Error::other(cause).into(),
                    other => self.fault(&other.to_string()),
                })?;
            self.entities.allow_for(self.reader.buffer_position());
            let is_tag = self
                .write_event(&event)
                .map_err(|error| match error.state {
                    SqlState::BAD_RDF => self.fault(&error.message),
                    _ => error.at(format!("line {}", self.progress.borrow().position().line)),
                })?;
            if is_tag {
                break;
            }
        }
        self.progress.borrow_mut().pending = 0;
        self.event = buffer;
        Ok(())
    }

    fn write_event(&mut self, event: &Event<'_>) -> Result<bool> {
        match event {
            Event::Start(tag) => {
                self.progress.borrow_mut().ended_literal = false;
                self.depth += 1;
                if self.depth > limits::XML_DEPTH {
                    return Err(Error::limit(format!(
                        "XML elements nest deeper than {}",
                        limits::XML_DEPTH
                    )));
                }
                self.write_start_tag(tag)?;
            }
            Event::End(tag) => {
                self.progress.borrow_mut().ended_literal = self
                    .literal_depth
                    .take_if(|depth| *depth == self.depth)
                    .is_some();
                self.depth = self.depth.saturating_sub(1);
                self.output.extend(["</", &normalize_line_ends(tag), ">"]);
            }
            Event::Text(text) => {
                self.entities
                    .expand(&normalize_line_ends(text), false, &mut self.output)?
            }
            Event::CData(text) => {
                self.output
                    .push_str(&quick_xml::escape::partial_escape(normalize_line_ends(
                        text,
                    )))
            }
            Event::DocType(declarations) => {
                self.entities.declare(&normalize_line_ends(declarations))?
            }
            Event::Eof if self.depth > 0 => {
                return Err(Error::bad_rdf(
                    "the document ends before its elements are closed",
                ));
            }
            Event::Comment(_) | Event::Empty(_) | Event::Decl(_) | Event::PI(_) | Event::Eof => {}
        }
        Ok(matches!(
            event,
            Event::Start(_) | Event::End(_) | Event::Eof
        ))
    }

    fn write_start_tag(&mut self, tag: &BytesStart<'_>) -> Result<()> {
        self.output
            .extend(["<", &normalize_line_ends(tag.name().as_ref())]);
        let mut describes_object = false;
        for (count, attribute) in tag.attributes().with_checks(false).enumerate() {
            if count == limits::XML_ATTRIBUTES {
                return Err(Error::limit(format!(
                    "an XML element has more than {count} attributes"
                )));
            }
            let attribute = attribute.map_err(|cause| Error::bad_rdf(cause.to_string()))?;
            let name = normalize_line_ends(attribute.key.as_ref());
            self.output.extend([" ", &name, "=\""]);
            let start = self.output.len();
            self.entities.expand(
                &normalize_line_ends(&attribute.value),
                true,
                &mut self.output,
            )?;
            if let (Some(prefix), Ok(base)) = (
                name.strip_prefix("xmlns:"),
                quick_xml::escape::unescape(&self.output[start..]),
            ) {
                self.progress
                    .borrow_mut()
                    .prefixes
                    .entry(prefix.to_owned())
                    .or_insert_with(|| base.into_owned());
            }
            let is_parse_type = name.strip_suffix(":parseType").is_some_and(|prefix| {
                self.progress
                    .borrow()
                    .prefixes
                    .get(prefix)
                    .is_some_and(|base| base == RDF)
            });
            if name == "xml:lang"
                && start == self.output.len()
                && self.literal_depth.is_none_or(|depth| depth == self.depth)
            {
                self.output.push_str(NO_LANGUAGE);
            }
            describes_object |= !name.starts_with("xml")
                && ![":parseType", ":ID", ":datatype"]
                    .iter()
                    .any(|own| name.ends_with(own));
            if is_parse_type
                && self.literal_depth.is_none()
                && !["Resource", "Collection"].contains(&&self.output[start..])
            {
                self.output.replace_range(start.., "Literal");
                self.literal_depth = Some(self.depth);
            }
            self.output.push('"');
        }
        let starts_literal = self.literal_depth == Some(self.depth);
        if starts_literal && describes_object {
            return Err(Error::bad_rdf(
                "a property with rdf:parseType=\"Literal\" cannot have attributes \
                 that describe a resource",
            ));
        }
        self.output
            .extend([">", if starts_literal { FILLER } else { "" }]);
        Ok(())
    }

    fn fault(&self, cause: &str) -> Error {
        syntax_error(Format::RdfXml, self.progress.borrow().position(), cause)
            .with_hint("Correct the XML there.")
    }
}

/// <https://www.w3.org/TR/xml/#sec-line-ends>
fn normalize_line_ends(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    let text = String::from_utf8_lossy(bytes);
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text
    }
}

impl<R: BufRead> Read for Cleaner<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.handed_on == self.output.len() {
            self.output.clear();
            self.handed_on = 0;
            self.next_tag()?;
        }
        let read = (&self.output.as_bytes()[self.handed_on..]).read(buffer)?;
        self.handed_on += read;
        Ok(read)
    }
}
