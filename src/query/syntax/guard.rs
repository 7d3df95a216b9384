//! Keeps a query within the limits before it is parsed. The SPARQL parser recurses without bound, reads some
//! constructs twice at each level, and cannot be interrupted.

use super::tokens::{Kind, Token, token_at};
use crate::error::{Error, Result};
use crate::{interrupt, limits};

/// An open bracket.
#[derive(Clone, Copy, Default)]
struct Level {
    /// Operators and groups so far, in this bracket and those around it.
    chain: usize,
    /// How many times the parser may read each token here.
    readings: u64,
    is_expression: bool,
    /// In `VALUES` and `DATA`, where signs and brackets make no tree.
    is_data: bool,
}

#[derive(Default)]
pub struct Survey {
    /// The most operators and groups in a row.
    pub longest_chain: usize,
    /// Where a `<` follows an operand and yet starts an IRI, as in `?a<?b&&?c>1`.
    pub false_comparison: Option<usize>,
}

pub fn check(text: &str) -> Result<Survey> {
    let exceeded = |what: String| Err(Error::limit(format!("the query {what}")));
    if text.len() > limits::QUERY_BYTES {
        return exceeded(format!("is longer than {} MB", limits::QUERY_BYTES / limits::MEGABYTE));
    }
    let (mut outer, mut level) = (Vec::new(), Level { readings: 1, is_expression: true, ..Level::default() });
    let (mut variables, mut rereading, mut survey) = (foldhash::HashSet::default(), 0_u64, Survey::default());
    let (mut previous, mut ahead) = (None::<Token<'_>>, Level { readings: 1, ..Level::default() });
    while let Some(mut token) = token_at(text, previous.map_or(0, |token| token.end())) {
        interrupt::check()?;
        let follows_operand =
            previous.is_some_and(|token| token.kind != Kind::Symbol || token.is(")") || token.is("}"));
        if token.kind == Kind::Iri
            && level.is_expression
            && !outer.is_empty()
            && follows_operand
            && !previous.is_some_and(|token| token.is("DISTINCT"))
        {
            survey.false_comparison = survey.false_comparison.or(token.text.contains("&&").then_some(token.start));
            token = Token { kind: Kind::Symbol, text: &token.text[..1], ..token };
        }
        rereading = rereading.saturating_add(level.readings - 1);
        match (token.kind, token.text) {
            (Kind::Variable, name) => _ = variables.insert(&name[1..]),
            (Kind::Symbol, bracket @ ("(" | "[" | "{" | "<<")) => {
                level.chain += usize::from(!level.is_data && (bracket == "{" || level.is_expression));
                outer.push(level);
                level.readings = level.readings.saturating_mul(ahead.readings);
                level.is_data |= ahead.is_data && bracket == "{";
                level.is_expression =
                    bracket == "(" && (level.is_expression || ahead.is_expression) && !level.is_data && !ahead.is_data;
                ahead = Level { readings: 1, is_data: ahead.is_data && bracket == "(", ..Level::default() };
            }
            (Kind::Symbol, ")" | "]" | "}" | ">>") => level = outer.pop().unwrap_or(level),
            (Kind::Symbol, "!") => {
                ahead.readings = ahead.readings.saturating_mul(2);
                level.chain += 1;
                rereading = rereading.saturating_add(ahead.readings);
            }
            (Kind::Symbol, "&&" | "||" | "+" | "-" | "*" | "/" | "|" | "^" | "," | ";" | ".") => {
                level.chain += usize::from(!level.is_data && !matches!(token.text, "," | ";" | "."));
                ahead.readings = 1;
            }
            (Kind::Word, word) if !word.contains(':') => {
                let has = |keywords: &[&str]| {
                    keywords.iter().any(|keyword| {
                        word.as_bytes().windows(keyword.len()).any(|part| part.eq_ignore_ascii_case(keyword.as_bytes()))
                    })
                };
                let factor =
                    if has(&["GROUP_CONCAT"]) { 4 } else { 1 + u64::from(has(&["SUBSTR", "REPLACE", "REGEX"])) };
                ahead.readings = ahead.readings.saturating_mul(factor);
                ahead.is_data |= has(&["VALUES", "DATA"]) && !has(&["DATATYPE"]);
                ahead.is_expression |= has(&["FILTER", "BIND"]);
                level.is_expression |= has(&["SELECT"]);
                level.chain +=
                    word.matches('-').count() * usize::from(!level.is_data) + usize::from(has(&["FILTER", "BIND"]));
            }
            _ => {}
        }
        if outer.len() > limits::QUERY_DEPTH {
            return exceeded(format!("nests more than {} brackets", limits::QUERY_DEPTH));
        } else if level.chain > limits::QUERY_CHAIN {
            return exceeded(format!("has more than {} operators or groups in a row", limits::QUERY_CHAIN))
                .map_err(|error| error.with_hint("VALUES and IN take lists of any length."));
        } else if variables.len() > limits::QUERY_VARIABLES {
            return exceeded(format!("has more than {} variables", limits::QUERY_VARIABLES));
        } else if rereading > limits::QUERY_REREADING {
            return exceeded("nests !, SUBSTR, REPLACE or REGEX too deeply".to_owned())
                .map_err(|error| error.with_hint("Name the inner results with BIND."));
        }
        // A new operation of an update starts a new tree.
        if outer.is_empty() && token.is(";") {
            level.chain = 0;
        }
        (previous, survey.longest_chain) = (Some(token), survey.longest_chain.max(level.chain));
    }
    Ok(survey)
}

#[cfg(test)]
mod tests {
    use super::check;

    #[test]
    fn what_would_overflow_or_hang_the_parser_is_refused() {
        let filter = |test: String| format!("ASK {{ FILTER({test}) }}");
        for query in [
            filter("(".repeat(200)),
            filter("\\u0028".repeat(200)),
            filter("!(".repeat(25) + "true"),
            filter("!".repeat(40) + "true"),
            filter("SUBSTR(".repeat(25) + "?x"),
            filter("?a || ".repeat(6000) + "?a"),
            filter(format!("1<{}1>2", "(".repeat(200))),
            format!("ASK {{ {} }}", "{} UNION ".repeat(6000)),
        ] {
            assert!(check(&super::super::tokens::unescaped(&query)).is_err(), "{query:.40}");
        }
    }

    #[test]
    fn long_data_and_brackets_in_terms_pass() {
        check(&format!("INSERT DATA {{ {} }}", "GRAPH <x:g> { <x:a> <x:b> -1, (1 2), \"((\" } ".repeat(9000))).unwrap();
        check(&format!("ASK {{ VALUES (?a) {{ {} }} }}", "(-1) ".repeat(9000))).unwrap();
        check(&format!("ASK {{ {} FILTER(?a IN ({} 1)) }}", "?a <x:(> ?b . ".repeat(200), "<x:(>, ".repeat(9000)))
            .unwrap();
    }
}
