//! Bad statements: how they are reported, and how they are counted when they are skipped.

use super::Reading;
use crate::error::{Error, Result, excerpt};
use crate::rdf::format::Format;
use crate::rdf::iri;
use crate::rdf::term::{Quad, Term};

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
    let column = position.column.map(|column| format!(", column {column}")).unwrap_or_default();
    let is_relative = cause.contains("No scheme found");
    let cause = if is_relative { "an IRI is relative, and there is no base to resolve it against" } else { cause };
    let error = Error::bad_rdf(format!("bad {} at line {}{column}: {}", format.title(), position.line, excerpt(cause)));
    error.with_hint(if is_relative {
        "Pass base_iri, or write the IRI in full."
    } else {
        "Correct the document there. When loading, on_error => 'skip' leaves out bad statements."
    })
}

impl Reading<'_> {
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

    /// Takes a quad from a parser that was told not to check terms, so that one bad term costs one statement.
    pub(super) fn accept_unchecked(&mut self, quad: Quad<'_>, format: Format, line: u64) -> Result<()> {
        let terms = [Some(quad.subject), Some(Term::Iri(quad.predicate)), Some(quad.object), quad.graph];
        if let Some(cause) = terms.into_iter().flatten().find_map(fault_of) {
            return self.reject(syntax_error(format, Position { line, column: None }, &cause));
        }
        match quad.object {
            Term::Tagged(text, tag) if tag.bytes().any(|byte| byte.is_ascii_uppercase()) => {
                (self.sink)(Quad { object: Term::Tagged(text, &tag.to_ascii_lowercase()), ..quad })
            }
            _ => (self.sink)(quad),
        }
    }
}

fn fault_of(term: Term<'_>) -> Option<String> {
    match term {
        Term::Iri(text) | Term::Typed(_, text) => {
            iri::check_absolute(text).err().map(|cause| format!("{cause} in <{}>", excerpt(text)))
        }
        Term::Tagged(_, tag) => oxrdf::Literal::new_language_tagged_literal("", tag)
            .err()
            .map(|cause| format!("bad language tag \"{}\": {cause}", excerpt(tag))),
        Term::Blank(_) => None,
    }
}
