//! Writes documents line by line. No line holds a line break of its own, so each can be a row of
//! `rdf_export`.

mod blank_nodes;
mod jsonld;
mod turtle;
mod xml;

use super::format::Format;
use super::prefixes::Prefixes;
use super::term::{Quad, Term};
use super::vocab::{rdf, xsd};
use rdb2rdf_common::error::Result;
use std::fmt::Write;

/// A writer for a format that groups by subject. It sees the quads twice: in any order, then in the
/// order of [`pack`].
pub trait GroupingWriter {
    fn survey(&mut self, _quad: Quad<'_>) {}
    fn start(&mut self, out: &mut String);
    fn write(&mut self, quad: Quad<'_>, out: &mut String) -> Result<()>;
    fn finish(&mut self, out: &mut String) -> Result<()>;
}

/// `None` for the formats that are just [`write_statement`] for each quad.
pub fn grouping_writer(
    format: Format,
    prefixes: Prefixes,
    memory: usize,
) -> Option<Box<dyn GroupingWriter>> {
    match format {
        Format::NTriples | Format::NQuads => None,
        Format::Turtle | Format::TriG | Format::N3 => {
            Some(Box::new(turtle::TurtleWriter::new(prefixes, memory)))
        }
        Format::RdfXml => Some(Box::new(xml::XmlWriter::new(prefixes))),
        Format::JsonLd => Some(Box::new(jsonld::JsonLdWriter::default())),
    }
}

fn is_typing(quad: Quad<'_>) -> bool {
    quad.predicate == rdf::TYPE.as_str() && !quad.object.is_literal()
}

/// Appends bytes that sort by graph, subject, predicate (types first) and object.
pub fn pack(quad: Quad<'_>, out: &mut Vec<u8>) {
    let graph = quad.graph.map(Term::column).unwrap_or_default();
    let predicate = if is_typing(quad) { "" } else { quad.predicate };
    let datatype = quad
        .object
        .datatype()
        .filter(|_| quad.object.language().is_none())
        .unwrap_or_default();
    for field in [
        &graph,
        &quad.subject.column(),
        predicate,
        datatype,
        quad.object.language().unwrap_or_default(),
    ] {
        out.extend_from_slice(field.as_bytes());
        out.push(0);
    }
    out.extend_from_slice(quad.object.column().as_bytes());
}

pub fn unpack(packed: &[u8]) -> Option<Quad<'_>> {
    let mut fields = str::from_utf8(packed).ok()?.splitn(6, '\0');
    let [graph, subject, predicate, datatype, language] =
        [(); 5].map(|()| fields.next().filter(|field| !field.is_empty()));
    Some(Quad {
        subject: Term::from_columns(subject?, None, None),
        predicate: predicate.unwrap_or(rdf::TYPE.as_str()),
        object: Term::from_columns(fields.next()?, datatype, language),
        graph: graph.map(|name| Term::from_columns(name, None, None)),
    })
}

/// A line of N-Quads, without its line break. <https://www.w3.org/TR/n-quads/>
#[inline]
pub fn write_statement(quad: Quad<'_>, out: &mut String) {
    write_term(quad.subject, out);
    enclose(" <", quad.predicate, "> ", out);
    write_term(quad.object, out);
    if let Some(graph) = quad.graph {
        out.push(' ');
        write_term(graph, out);
    }
    out.push_str(" .");
}

/// Inlined, so that the constant ends are stored without a call.
#[inline(always)]
fn enclose(before: &str, text: &str, after: &str, out: &mut String) {
    out.push_str(before);
    out.push_str(text);
    out.push_str(after);
}

#[inline(always)]
pub fn write_term(term: Term<'_>, out: &mut String) {
    match term {
        Term::Iri(iri) => enclose("<", iri, ">", out),
        Term::Blank(label) => enclose("_:", label, "", out),
        Term::Typed(text, datatype) => {
            write_quoted(text, out);
            if datatype != xsd::STRING.as_str() {
                enclose("^^<", datatype, ">", out);
            }
        }
        Term::Tagged(text, language) => {
            write_quoted(text, out);
            enclose("@", language, "", out);
        }
    }
}

/// A string in double quotes, valid in N-Triples, Turtle and JSON alike.
#[inline]
pub fn write_quoted(text: &str, out: &mut String) {
    if has_escapes(text.as_bytes()) {
        write_escaped(text, out)
    } else {
        enclose("\"", text, "\"", out)
    }
}

#[inline]
fn needs_escape(byte: u8) -> bool {
    (byte < 0x20) | (byte == b'"') | (byte == b'\\') | (byte == 0x7F)
}

/// A block of known size is tested in a few vector instructions, so the last block overlaps the one
/// before it.
#[inline]
fn has_escapes(text: &[u8]) -> bool {
    let in_block = |block: &[u8; 8]| {
        block
            .iter()
            .fold(false, |any, byte| any | needs_escape(*byte))
    };
    match text.last_chunk() {
        Some(last) => in_block(last) || text.as_chunks().0.iter().any(in_block),
        None => text.iter().copied().any(needs_escape),
    }
}

fn write_escaped(text: &str, out: &mut String) {
    out.push('"');
    let mut plain_from = 0;
    for (position, byte) in text
        .bytes()
        .enumerate()
        .filter(|(_, byte)| needs_escape(*byte))
    {
        out.push_str(&text[plain_from..position]);
        plain_from = position + 1;
        match byte {
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b'\t' => out.push_str("\\t"),
            b'"' | b'\\' => out.extend(['\\', char::from(byte)]),
            _ => drop(write!(out, "\\u{byte:04X}")),
        }
    }
    out.push_str(&text[plain_from..]);
    out.push('"');
}

/// What changes from one quad to the next in sorted order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Object,
    Predicate,
    Subject,
    Graph,
    First,
}

#[derive(Default)]
struct Grouping {
    /// Graph, subject and predicate.
    last: Option<[String; 3]>,
}

impl Grouping {
    fn step(&mut self, quad: Quad<'_>) -> Step {
        let predicate = if is_typing(quad) { "" } else { quad.predicate };
        let current = [
            quad.graph.map(Term::column).unwrap_or_default(),
            quad.subject.column(),
            predicate.into(),
        ];
        let Some(last) = &mut self.last else {
            self.last = Some(current.map(String::from));
            return Step::First;
        };
        let changed = last
            .iter()
            .zip(&current)
            .position(|(last, current)| last != current)
            .unwrap_or(3);
        for (last, current) in last.iter_mut().zip(&current).skip(changed) {
            last.replace_range(.., current);
        }
        [Step::Graph, Step::Subject, Step::Predicate, Step::Object][changed]
    }
}

/// A whole small document.
pub fn write_document<'q>(
    format: Format,
    prefixes: Prefixes,
    quads: impl Iterator<Item = Quad<'q>>,
) -> Result<String> {
    let mut out = String::new();
    let Some(mut writer) = grouping_writer(format, prefixes, usize::MAX) else {
        for quad in quads {
            write_statement(quad, &mut out);
            out.push('\n');
        }
        return Ok(out);
    };
    let mut sorted = std::collections::BTreeSet::new();
    for quad in quads {
        let mut packed = Vec::new();
        pack(quad, &mut packed);
        if sorted.insert(packed) {
            writer.survey(quad);
        }
    }
    writer.start(&mut out);
    sorted
        .iter()
        .filter_map(|packed| unpack(packed))
        .try_for_each(|quad| writer.write(quad, &mut out))?;
    writer.finish(&mut out)?;
    Ok(out)
}

#[cfg(test)]
mod tests;
