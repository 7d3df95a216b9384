//! The text of a query or an update, to the parser's algebra.

pub mod bindings;
mod guard;
mod rdql;
mod tokens;

use crate::error::{Error, Result, excerpt};
use crate::rdf::prefixes::Prefixes;
use spargebra::{Query, SparqlParser, SparqlSyntaxError, Update};
use std::borrow::Cow;
use tokens::{Kind, tokens};

/// A query or an update within the stated limits, so that parsing it can neither overflow the stack nor take long.
pub struct Text(String, usize);

impl Text {
    pub fn new(text: &str) -> Result<Self> {
        let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        let is_crlf = text.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
        let text = if is_crlf { text.replace("\r\n", "\n").into() } else { Cow::Borrowed(text) };
        let longest_chain = guard::check(&tokens::unescaped(&text))?;
        Ok(Self(text.into_owned(), longest_chain))
    }

    pub fn longest_chain(&self) -> usize {
        self.1
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    pub fn query(&self, prefixes: &Prefixes) -> Result<Query> {
        if rdql::is_rdql(&self.0) {
            return rdql::parse(&self.0, prefixes);
        }
        parser(prefixes).parse_query(&self.0).map_err(|cause| match parser(prefixes).parse_update(&self.0) {
            Ok(update) if !update.operations.is_empty() => {
                Error::bad_query("this is an update, and not a query").with_hint("Run it with rdf_update.")
            }
            _ => self.explained(&cause, prefixes),
        })
    }

    pub fn update(&self, prefixes: &Prefixes) -> Result<Update> {
        parser(prefixes).parse_update(&self.0).map_err(|cause| match parser(prefixes).parse_query(&self.0) {
            Ok(_) => Error::bad_query("this is a query, and not an update").with_hint("Run it with rdf_query."),
            Err(_) => self.explained(&cause, prefixes),
        })
    }

    /// The parser lists every token that it would have taken, and among them the reason if it has one.
    fn explained(&self, cause: &SparqlSyntaxError, prefixes: &Prefixes) -> Error {
        let report = cause.to_string();
        let position = report.strip_prefix("error at ").and_then(|rest| {
            let (line, rest) = rest.split_once(':')?;
            let (column, expected) = rest.split_once(": expected ")?;
            Some((line.parse::<usize>().ok()?, column.parse::<usize>().ok()?, expected))
        });
        let Some((line, column, expected)) = position else {
            return Error::bad_query(format!("bad SPARQL: {}", excerpt(&report)));
        };
        if let Some(error) = self.unknown_prefix(prefixes).filter(|_| !expected.contains("IRI parsing")) {
            return error;
        }
        let rest =
            self.0.split('\n').nth(line - 1).unwrap_or_default().chars().skip(column.saturating_sub(12)).take(40);
        let near: String = rest.collect();
        let is_reason = |item: &&str| item.starts_with(char::is_uppercase) && item.contains(' ');
        let reason = expected.trim_start_matches("one of ").split(", ").find(is_reason);
        let error =
            Error::bad_query(format!("bad SPARQL at line {line}, column {column}, near \"{}\"", excerpt(near.trim())));
        match reason {
            Some("IRI parsing failed") => {
                error.with_detail("An IRI is not valid.").with_hint("A relative IRI needs a BASE.")
            }
            Some(reason) => error.with_detail(reason),
            None => error.with_detail(format!("Expected {}.", excerpt(expected))),
        }
    }

    fn unknown_prefix(&self, prefixes: &Prefixes) -> Option<Error> {
        let mut known: foldhash::HashSet<&str> = prefixes.iter().map(|(prefix, _)| prefix).chain(["_"]).collect();
        let mut is_declared = false;
        for token in tokens(&self.0) {
            match token.text.split_once(':').filter(|_| token.kind == Kind::Word) {
                Some((prefix, _)) if is_declared => _ = known.insert(prefix),
                Some((prefix, _))
                    if !known.contains(prefix) && (prefix.is_empty() || crate::rdf::prefixes::is_prefix(prefix)) =>
                {
                    let place = tokens::place(&self.0, token.start);
                    let error = Error::bad_query(format!(
                        "bad SPARQL at {place}: the prefix \"{}:\" is not declared",
                        excerpt(prefix)
                    ));
                    return Some(
                        error
                            .with_hint("Declare it with PREFIX, or with rdf_set_prefix.")
                            .with_near_miss(prefix, known),
                    );
                }
                _ => {}
            }
            is_declared = token.is("PREFIX");
        }
        None
    }
}

fn parser(prefixes: &Prefixes) -> SparqlParser {
    let valid = prefixes.iter().filter(|(_, base)| crate::rdf::iri::is_absolute(base));
    valid.fold(SparqlParser::new(), |parser, (prefix, base)| parser.with_prefix(prefix, base).unwrap_or_default())
}

pub fn service_refusal() -> Error {
    Error::unsupported("SERVICE is not supported")
        .with_hint("Load the remote data into a graph, or map a foreign table.")
}
