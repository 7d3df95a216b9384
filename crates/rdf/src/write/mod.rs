//! Writes documents line by line. No line holds a line break of its own, so each can be a row of
//! `rdf_export`.

mod blank_nodes;
mod jsonld;
mod statement;
mod turtle;
mod xml;

pub use statement::{write_quoted, write_statement, write_term};

use super::format::Format;
use super::prefixes::Prefixes;
use super::term::{Quad, Term};
use super::vocab::rdf;
use rdb2rdf_common::error::Result;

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
