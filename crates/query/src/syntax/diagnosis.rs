//! Says where and why SPARQL does not parse.

use super::tokens::{Kind, Token, for_parser, place, tokens};
use rdb2rdf_common::error::{Error, excerpt};
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::prefixes::{Prefixes, is_prefix};
use spargebra::SparqlSyntaxError;

const QUERY_WORDS: [&str; 4] = ["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"];
const UPDATE_WORDS: [&str; 10] = [
    "INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY",
];

/// The parser reports a keyword that it tried as far ahead as that is long. With this much space
/// between the tokens, such a report still points to the token that is at fault.
const GAP: &str = "                ";
const LONGEST_SPACED: usize = 1 << 20;

fn error_at(text: &str, position: usize, problem: impl std::fmt::Display) -> Error {
    Error::bad_query(format!(
        "bad SPARQL at {}: {problem}",
        place(text, position)
    ))
}

pub fn explain(
    text: &str,
    prefixes: &Prefixes,
    is_update: bool,
    parse: impl Fn(&str) -> Option<SparqlSyntaxError>,
) -> Error {
    let is_among = |token: &Token<'_>, words: &[&str]| words.iter().any(|word| token.is(word));
    match tokens(text).find(|token| is_among(token, &QUERY_WORDS) || is_among(token, &UPDATE_WORDS))
    {
        Some(form) if is_update && is_among(&form, &QUERY_WORDS) => {
            return error_at(text, form.start, "this is a query, and not an update")
                .with_hint("Run it with rdf_query.");
        }
        Some(form) if !is_update && is_among(&form, &UPDATE_WORDS) => {
            return error_at(text, form.start, "this is an update, and not a query")
                .with_hint("Run it with rdf_update.");
        }
        _ => {}
    }
    let (mut starts, mut end) = (Vec::new(), 0);
    let spaced = for_parser(
        text,
        if text.len() < LONGEST_SPACED {
            GAP
        } else {
            " "
        },
        |token, start| {
            starts.push((start, token.start));
            end = token.end();
        },
    );
    let (length, report) = (
        spaced.len(),
        parse(&(spaced.clone() + GAP))
            .map(|cause| cause.to_string())
            .unwrap_or_default(),
    );
    let Some((offset, expected)) = offset_in(&spaced, &report) else {
        return Error::bad_query(format!("bad SPARQL: {}", excerpt(&report)));
    };
    let start = starts
        .iter()
        .rfind(|(own, _)| *own <= offset)
        .map(|(_, start)| *start)
        .filter(|_| offset < length + GAP.len());
    let is_reason = |item: &&str| item.starts_with(char::is_uppercase) && item.contains(' ');
    let reason = expected
        .trim_start_matches("one of ")
        .split(", ")
        .find(is_reason);
    let error = match (
        bad_name(text, prefixes, start.unwrap_or(text.len())),
        start.and_then(|start| tokens(&text[start..]).next()),
    ) {
        (Some(error), _) => return error,
        (None, _) if reason.is_some() => {
            error_at(text, start.unwrap_or(end), reason.unwrap_or_default())
        }
        (None, Some(token)) => error_at(
            text,
            start.unwrap_or_default(),
            format!("unexpected \"{}\"", excerpt(token.text)),
        ),
        (None, None) => error_at(text, end, "the text ends too early"),
    };
    if reason.is_some() {
        error
    } else {
        error.with_hint(
            "Check the brackets, and the full stops and semicolons between the patterns.",
        )
    }
}

/// The position that the parser's report names, and what it says was expected.
fn offset_in<'r>(text: &str, report: &'r str) -> Option<(usize, &'r str)> {
    let (line, rest) = report.strip_prefix("error at ")?.split_once(':')?;
    let (column, expected) = rest.split_once(": expected ")?;
    let line_start: usize = text
        .split_inclusive('\n')
        .take(line.parse::<usize>().ok()?.checked_sub(1)?)
        .map(str::len)
        .sum();
    let lengths = text[line_start..]
        .chars()
        .chain(GAP.chars())
        .map(char::len_utf8);
    Some((
        line_start
            + lengths
                .take(column.parse::<usize>().ok()?.checked_sub(1)?)
                .sum::<usize>(),
        expected,
    ))
}

/// The first undeclared prefix or bad IRI up to the position.
fn bad_name(text: &str, prefixes: &Prefixes, position: usize) -> Option<Error> {
    let mut known: foldhash::HashSet<&str> = prefixes.iter().map(|(prefix, _)| prefix).collect();
    let (mut is_declared, mut has_base) = (false, false);
    for token in tokens(text).take_while(|token| token.start <= position) {
        match (token.kind, token.text.split_once(':')) {
            (Kind::Word, Some((prefix, _))) if is_declared => _ = known.insert(prefix),
            (Kind::Word, Some((prefix, _)))
                if !known.contains(prefix) && (prefix.is_empty() || is_prefix(prefix)) =>
            {
                let error = error_at(
                    text,
                    token.start,
                    format!("the prefix \"{}:\" is not declared", excerpt(prefix)),
                );
                return Some(
                    error
                        .with_hint("Declare it with PREFIX, or with rdf_set_prefix.")
                        .with_near_miss(prefix, known),
                );
            }
            (Kind::Iri, _)
                if !has_base
                    && !token.text.contains('\\')
                    && !iri::is_absolute(token.text.trim_matches(['<', '>'])) =>
            {
                let error = error_at(
                    text,
                    token.start,
                    format!("{} is not an absolute IRI", excerpt(token.text)),
                );
                return Some(error.with_hint("A relative IRI needs a BASE before it."));
            }
            _ => {}
        }
        (is_declared, has_base) = (token.is("PREFIX"), has_base || token.is("BASE"));
    }
    None
}
