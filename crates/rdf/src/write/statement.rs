//! Terms and statements as N-Quads spells them. Every exported triple passes through here.

use crate::term::{Quad, Term};
use crate::vocab::xsd;
use std::fmt::Write;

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
