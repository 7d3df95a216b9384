//! Says where and why SPARQL does not parse.

use super::tokens::{Token, TokenKind, describe_position, rebuild_for_parser, token_at, tokens};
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
        describe_position(text, position)
    ))
}

pub fn explain(
    text: &str,
    prefixes: &Prefixes,
    is_update: bool,
    parse: impl Fn(&str) -> Option<SparqlSyntaxError>,
) -> Error {
    if let Some(error) = find_wrong_form(text, is_update) {
        return error;
    }
    let gap = if text.len() < LONGEST_SPACED {
        GAP
    } else {
        " "
    };
    // Where each token starts in the spaced text, and in the given one.
    let mut starts = Vec::new();
    let mut end = 0;
    let spaced = rebuild_for_parser(text, gap, |token, spaced_start| {
        starts.push((spaced_start, token.start));
        end = token.end();
    });
    let cause = parse(&(spaced.clone() + GAP));
    let report = cause.map(|cause| cause.to_string()).unwrap_or_default();
    let Some((offset, expected)) = read_parser_report(&spaced, &report) else {
        return Error::bad_query(format!("bad SPARQL: {}", excerpt(&report)));
    };
    let is_past_end = offset >= spaced.len() + GAP.len();
    let start = match starts
        .iter()
        .rfind(|(spaced_start, _)| *spaced_start <= offset)
    {
        Some((_, start)) if !is_past_end => Some(*start),
        _ => None,
    };
    if let Some(error) = find_bad_name(text, prefixes, start.unwrap_or(text.len())) {
        return error;
    }
    if let Some(reason) = find_reason(expected) {
        return error_at(text, start.unwrap_or(end), reason);
    }
    let error = match start.and_then(|start| token_at(text, start)) {
        Some(token) => {
            let problem = format!("unexpected \"{}\"", excerpt(token.text));
            error_at(text, token.start, problem)
        }
        None => error_at(text, end, "the text ends too early"),
    };
    error.with_hint("Check the brackets, and the full stops and semicolons between the patterns.")
}

/// The error for a query that is given as an update, or the reverse.
fn find_wrong_form(text: &str, is_update: bool) -> Option<Error> {
    let is_among = |token: &Token<'_>, words: &[&str]| words.iter().any(|word| token.is(word));
    let form = tokens(text)
        .find(|token| is_among(token, &QUERY_WORDS) || is_among(token, &UPDATE_WORDS))?;
    let (problem, hint) = match (is_update, is_among(&form, &UPDATE_WORDS)) {
        (true, false) => (
            "this is a query, and not an update",
            "Run it with rdf_query.",
        ),
        (false, true) => (
            "this is an update, and not a query",
            "Run it with rdf_update.",
        ),
        _ => return None,
    };
    Some(error_at(text, form.start, problem).with_hint(hint))
}

/// Among the tokens that it expected, the parser may list a sentence, such as "The SELECT contains
/// a variable that is unbound".
fn find_reason(expected: &str) -> Option<&str> {
    let mut items = expected.trim_start_matches("one of ").split(", ");
    items.find(|item| item.starts_with(char::is_uppercase) && item.contains(' '))
}

/// The position that the parser's report names, and what it says was expected.
fn read_parser_report<'r>(text: &str, report: &'r str) -> Option<(usize, &'r str)> {
    let (line, rest) = report.strip_prefix("error at ")?.split_once(':')?;
    let (column, expected) = rest.split_once(": expected ")?;
    let lines_before = line.parse::<usize>().ok()?.checked_sub(1)?;
    let columns_before = column.parse::<usize>().ok()?.checked_sub(1)?;
    let lines = text.split_inclusive('\n');
    let line_start: usize = lines.take(lines_before).map(str::len).sum();
    let characters = text[line_start..].chars().chain(GAP.chars());
    let within_line: usize = characters.take(columns_before).map(char::len_utf8).sum();
    Some((line_start + within_line, expected))
}

/// The first undeclared prefix or bad IRI up to the position.
fn find_bad_name(text: &str, prefixes: &Prefixes, position: usize) -> Option<Error> {
    let mut known: foldhash::HashSet<&str> = prefixes.iter().map(|(prefix, _)| prefix).collect();
    let mut is_declaration = false;
    let mut has_base = false;
    for token in tokens(text).take_while(|token| token.start <= position) {
        match (token.kind, token.text.split_once(':')) {
            (TokenKind::Word, Some((prefix, _))) if is_declaration => _ = known.insert(prefix),
            (TokenKind::Word, Some((prefix, _)))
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
            (TokenKind::Iri, _)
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
        is_declaration = token.is("PREFIX");
        has_base |= token.is("BASE");
    }
    None
}
