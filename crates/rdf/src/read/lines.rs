//! N-Triples and N-Quads, a line at a time. <https://www.w3.org/TR/n-quads/>
//!
//! Nearly every line of a real dump has one plain shape, which is read here in place. Any other
//! line goes to oxttl.

use super::detect::Syntax;
use super::faults::{Position, syntax_error};
use super::recent_iris::RecentIris;
use super::{DocumentReader, turtle};
use crate::format::Format;
use crate::term::{Quad, Term};
use crate::vocab::rdf;
use oxttl::{NQuadsParser, NTriplesParser, TurtleSyntaxError};
use rdb2rdf_common::error::Result;
use rdb2rdf_common::limits;
use std::io::{BufRead, Read};

pub fn read(
    mut text: impl BufRead,
    mut syntax: Syntax,
    reader: &mut DocumentReader<'_>,
) -> Result<()> {
    let mut line = Vec::new();
    let mut iris = RecentIris::new();
    let mut lines_before = 0;
    let mut idle_bytes = 0;
    while read_line(&mut text, &mut line)? {
        let allows_graphs = syntax != Syntax::Known(Format::NTriples);
        let mut has_graph = false;
        idle_bytes += line.len();
        if idle_bytes > limits::TERM_BYTES {
            return Err(limits::term_too_long().at(format!("line {}", lines_before + 1)));
        }
        if let Some(quad) = read_plain_statement(&line, &mut iris)
            .filter(|quad| allows_graphs || quad.graph.is_none())
        {
            has_graph = quad.graph.is_some();
            idle_bytes = 0;
            (reader.sink)(quad)?;
        } else {
            match (parse_line(&line, allows_graphs), syntax) {
                (Ok(quads), _) => {
                    for quad in quads {
                        has_graph = !quad.graph_name.is_default_graph();
                        idle_bytes = 0;
                        (reader.sink)(quad.as_ref().into())?;
                    }
                }
                (Err(cause), Syntax::Known(format)) => {
                    reader.reject(line_error(format, lines_before, &cause, &line))?
                }
                (Err(_), Syntax::LinesOrTriG) => {
                    // A bad line of a dump must not send all the rest to the slower parser.
                    let may_skip = reader.options.skip_bad_statements && line.starts_with(b"<");
                    let fault = turtle::fault_at_start(&line, reader.options);
                    let Some(cause) = fault.filter(|_| may_skip) else {
                        let rest = line.as_slice().chain(text);
                        return turtle::read(rest, Format::TriG, lines_before, reader);
                    };
                    reader.reject(line_error(Format::Turtle, lines_before, &cause, &line))?;
                }
            }
        }
        if has_graph {
            syntax = Syntax::Known(Format::NQuads);
        }
        lines_before += 1;
    }
    Ok(())
}

/// Reads through the next LF, CRLF or CR, or until the line is past the limit. False at the end of
/// the text.
pub fn read_line(text: &mut impl BufRead, line: &mut Vec<u8>) -> Result<bool> {
    line.clear();
    while line.len() <= limits::TERM_BYTES {
        let block = text.fill_buf()?;
        let end = memchr::memchr2(b'\n', b'\r', block);
        let length = end.map_or(block.len(), |end| end + 1);
        line.extend_from_slice(&block[..length]);
        text.consume(length);
        if line.ends_with(b"\r") && text.fill_buf()?.starts_with(b"\n") {
            line.push(b'\n');
            text.consume(1);
        }
        if end.is_some() || length == 0 {
            break;
        }
    }
    Ok(!line.is_empty())
}

fn parse_line(line: &[u8], allows_graphs: bool) -> Result<Vec<oxrdf::Quad>, TurtleSyntaxError> {
    if allows_graphs {
        NQuadsParser::new().for_slice(line).collect()
    } else {
        NTriplesParser::new()
            .for_slice(line)
            .map(|triple| Ok(triple?.in_graph(oxrdf::GraphName::DefaultGraph)))
            .collect()
    }
}

fn line_error(
    format: Format,
    lines_before: u64,
    cause: &TurtleSyntaxError,
    line: &[u8],
) -> rdb2rdf_common::error::Error {
    let position = Position {
        line: lines_before + 1,
        column: Some(cause.location().start.column + 1),
    };
    let message = if str::from_utf8(line).is_ok() {
        cause.message()
    } else {
        "the encoding is not UTF-8"
    };
    let error = syntax_error(format, position, message);
    if cause.message().contains("No scheme found") && format != Format::Turtle {
        return error.with_hint(
            "This format allows only absolute IRIs. Load it as 'turtle' or 'trig', with base_iri.",
        );
    }
    error
}

/// A statement with single spaces between its terms, and no escape.
fn read_plain_statement<'a>(line: &'a [u8], iris: &mut RecentIris) -> Option<Quad<'a>> {
    let mut rest = str::from_utf8(line.trim_ascii_end().strip_suffix(b".")?).ok()?;
    let subject = read_plain_node(&mut rest, iris)?;
    let Term::Iri(predicate) = read_plain_node(&mut rest, iris)? else {
        return None;
    };
    let object = if rest.starts_with('"') {
        read_plain_literal(&mut rest, iris)
    } else {
        read_plain_node(&mut rest, iris)
    }?;
    let graph = if rest.is_empty() {
        None
    } else {
        Some(read_plain_node(&mut rest, iris)?)
    };
    rest.is_empty().then_some(Quad {
        subject,
        predicate,
        object,
        graph,
    })
}

#[inline]
fn read_plain_node<'a>(rest: &mut &'a str, iris: &mut RecentIris) -> Option<Term<'a>> {
    let end = memchr::memchr(b' ', rest.as_bytes())?;
    let token = &rest[..end];
    *rest = &rest[end + 1..];
    if let Some(label) = token.strip_prefix("_:") {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
        return (!label.is_empty() && label.bytes().all(is_plain)).then_some(Term::Blank(label));
    }
    let iri = token.strip_prefix('<')?.strip_suffix('>')?;
    iris.is_absolute(iri).then_some(Term::Iri(iri))
}

fn read_plain_literal<'a>(rest: &mut &'a str, iris: &mut RecentIris) -> Option<Term<'a>> {
    let (text, after) = rest[1..].split_at(memchr::memchr2(b'"', b'\\', &rest.as_bytes()[1..])?);
    if let Some(after) = after.strip_prefix("\" ") {
        *rest = after;
        Some(Term::string(text))
    } else if let Some(after) = after.strip_prefix("\"^^") {
        *rest = after;
        let Term::Iri(datatype) = read_plain_node(rest, iris)? else {
            return None;
        };
        (datatype != rdf::LANG_STRING.as_str()).then_some(Term::Typed(text, datatype))
    } else {
        let (tag, after) = after.strip_prefix("\"@")?.split_once(' ')?;
        *rest = after;
        (matches!(tag.len(), 2 | 3) && tag.bytes().all(|byte| byte.is_ascii_lowercase()))
            .then_some(Term::Tagged(text, tag))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const TOKEN: &str = r#"(<http://e/[a #%]{0,2}>|_:[a0.]{0,2}|"[a" \\é]{0,3}"(@e[nN-]|\^\^<http://e/t>)?|<a>) {0,2}"#;

    proptest! {
        #![proptest_config(rdb2rdf_common::seeded(20_000))]

        #[test]
        fn the_plain_shape_reads_as_the_full_parser_reads_it(
            start in "(<http://e/s>|_:b) <http://e/p> ",
            tokens in prop::collection::vec(TOKEN, 1..3),
        ) {
            let line = format!("{start}{}.\n", tokens.concat());
            if let Some(quad) = read_plain_statement(line.as_bytes(), &mut RecentIris::new()) {
                let parsed = parse_line(line.as_bytes(), true).unwrap();
                prop_assert_eq!(vec![quad], parsed.iter().map(|quad| quad.as_ref().into()).collect::<Vec<Quad<'_>>>());
            }
        }
    }

    #[test]
    fn a_usual_line_has_the_plain_shape() {
        let quad = read_plain_statement(
            b"_:b <http://e/p> \"a b\"@en <http://e/g> .\n",
            &mut RecentIris::new(),
        )
        .unwrap();
        assert_eq!(
            (quad.object, quad.graph),
            (Term::Tagged("a b", "en"), Some(Term::Iri("http://e/g")))
        );
    }
}
