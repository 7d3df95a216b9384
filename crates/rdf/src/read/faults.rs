//! Bad statements: how they are reported, and how they are counted when they are skipped.

use super::DocumentReader;
use crate::format::Format;
use crate::iri;
use crate::term::{Quad, Term};
use rdb2rdf_common::error::{Error, Result, excerpt};

const SHOWN: usize = 5;

#[derive(Debug, Default)]
pub struct Faults {
    pub total: u64,
    pub first_few: Vec<String>,
}

/// One-based, as editors count.
#[derive(Clone, Copy)]
pub struct Position {
    pub line: u64,
    pub column: Option<u64>,
}

pub fn syntax_error(format: Format, position: Position, cause: &str) -> Error {
    let column = position
        .column
        .map(|column| format!(", column {column}"))
        .unwrap_or_default();
    let is_relative = cause.contains("No scheme found");
    let cause = if is_relative {
        "an IRI is relative, and there is no base to resolve it against"
    } else {
        cause
    };
    let error = Error::bad_rdf(format!(
        "bad {} at line {}{column}: {}",
        format.title(),
        position.line,
        excerpt(cause)
    ));
    error.with_hint(if is_relative {
        "Pass base_iri, or write the IRI in full."
    } else {
        "Correct the document there. When loading, on_error => 'skip' leaves out bad statements."
    })
}

impl DocumentReader<'_> {
    /// Fails with `error`, unless bad statements are skipped.
    pub(super) fn reject(&mut self, error: Error) -> Result<()> {
        if !self.options.skip_bad_statements {
            return Err(error);
        }
        let skipped = &mut self.summary.skipped;
        skipped.total += 1;
        if skipped.first_few.len() < SHOWN {
            skipped.first_few.push(error.message.clone());
        }
        Ok(())
    }

    /// Takes a quad from a parser that was told not to check terms, so that one bad term costs one
    /// statement.
    pub(super) fn accept_unchecked(
        &mut self,
        quad: Quad<'_>,
        format: Format,
        line: impl FnOnce() -> u64,
    ) -> Result<()> {
        if let Some(cause) = terms_of(quad).find_map(fault_of) {
            // Finding the line takes a search, and only the first few are shown.
            let line = if self.summary.skipped.first_few.len() < SHOWN {
                line()
            } else {
                0
            };
            return self.reject(syntax_error(
                format,
                Position { line, column: None },
                &cause,
            ));
        }
        match quad.object {
            Term::Tagged(text, tag) if tag.bytes().any(|byte| byte.is_ascii_uppercase()) => {
                (self.sink)(Quad {
                    object: Term::Tagged(text, &tag.to_ascii_lowercase()),
                    ..quad
                })
            }
            _ => (self.sink)(quad),
        }
    }
}

pub fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

/// Parsers give no position with a quad, so its bad IRI is looked for in the text. Gives the lines
/// before it.
pub fn line_of_bad_iri(text: &[u8], quad: Quad<'_>) -> u64 {
    let mut bad =
        terms_of(quad).filter(|term| matches!(term, Term::Iri(_)) && fault_of(*term).is_some());
    let find = |term: Term<'_>| {
        [">", "\""]
            .iter()
            .find_map(|end| memchr::memmem::find(text, format!("{}{end}", term.text()).as_bytes()))
    };
    count_lines(&text[..bad.find_map(find).unwrap_or(0)])
}

fn terms_of(quad: Quad<'_>) -> impl Iterator<Item = Term<'_>> {
    let triple = [quad.subject, Term::Iri(quad.predicate), quad.object];
    triple.into_iter().chain(quad.graph)
}

fn fault_of(term: Term<'_>) -> Option<String> {
    match term {
        Term::Iri(text) | Term::Typed(_, text) => iri::check_absolute(text)
            .err()
            .map(|cause| format!("{cause} in <{}>", excerpt(text))),
        Term::Tagged(_, tag) => oxrdf::Literal::new_language_tagged_literal("", tag)
            .err()
            .map(|cause| format!("bad language tag \"{}\": {cause}", excerpt(tag))),
        Term::Blank(_) => None,
    }
}
