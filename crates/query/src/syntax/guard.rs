//! Keeps SPARQL within the limits before it is parsed. The parser recurses without bound, reads
//! some constructs twice at each level, copies a subject for each of its objects, and cannot be
//! interrupted.
//!
//! The parser is given these very tokens, so nothing can hide from the count in a comment or a
//! string. Where a token could be read in two ways, it counts as the more costly.

use super::tokens::{Token, TokenKind, describe_position, opening_quote, tokens};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::{interrupt, limits};

/// What the parser's tree takes for a term, beside its text.
const TERM_BYTES: usize = 150;

/// An open bracket.
#[derive(Clone, Copy, Default)]
struct BracketLevel {
    bracket: u8,
    /// The operators, groups and patterns in it, each of which may deepen the tree.
    links: usize,
    tallest_child: usize,
    /// How many times the parser may read each token in it.
    readings: u64,
    /// In `VALUES` and `DATA`, which make lists.
    is_data: bool,
    /// In the statement so far.
    path_operators: usize,
}

impl BracketLevel {
    fn outermost() -> Self {
        Self {
            readings: 1,
            ..Self::default()
        }
    }

    fn is_parenthesis(&self) -> bool {
        self.bracket == b'('
    }
}

/// What the tokens so far would cost the parser.
#[derive(Default)]
struct CostEstimate<'t> {
    outer: Vec<BracketLevel>,
    level: BracketLevel,
    /// What the next bracket will have.
    next_readings: u64,
    is_data_next: bool,
    is_describe: bool,
    variables: foldhash::HashSet<&'t str>,
    rereading: u64,
    /// Bounds on the length of the base or a prefix's IRI, and of a name as it is written.
    base: usize,
    prefix: usize,
    name: usize,
    tree_bytes: usize,
    height: usize,
}

/// Gives a bound on the height of the parser's tree. `longest_prefix` is the longest IRI of a
/// prefix that needs no declaring.
pub fn check(text: &str, longest_prefix: usize) -> Result<usize> {
    let mut estimate = CostEstimate {
        level: BracketLevel::outermost(),
        next_readings: 1,
        prefix: longest_prefix,
        ..CostEstimate::default()
    };
    let mut previous = Token {
        kind: TokenKind::Symbol,
        text: "",
        start: 0,
    };
    for token in tokens(text) {
        interrupt::check()?;
        if let Some((problem, hint)) = estimate.find_misreading(token, previous) {
            return Err(Error::bad_query(format!(
                "bad SPARQL at {}: {problem}",
                describe_position(text, token.start)
            ))
            .with_hint(hint));
        }
        estimate.count_size(token, previous);
        estimate.count_structure(token, previous);
        estimate.check_limits()?;
        previous = token;
    }
    Ok(estimate.height)
}

fn is_valid_string(string: &str) -> bool {
    let quote = opening_quote(string);
    let mut characters = string[quote.len()..]
        .strip_suffix(quote)
        .unwrap_or("\\")
        .chars();
    while let Some(character) = characters.next() {
        if character == '\\'
            && !characters
                .next()
                .is_some_and(|escaped| "tbnrf\"'\\".contains(escaped))
        {
            return false;
        }
    }
    true
}

/// Whether an IRI could be long work if it were read as `<`, an expression and `>`.
fn could_be_expression(iri: &str) -> bool {
    let count = |marks: &[char]| iri.matches(marks).count();
    count(&['(', '[']) != count(&[')', ']'])
        || count(&['(', '[', '!']) > 4
        || count(&['+', '-', '*', '/']) > 200
        || iri.contains("'''")
        || iri.contains("&&")
        || (iri.contains(['#', '\'']) && count(&['(', '[']) > 0)
}

impl<'t> CostEstimate<'t> {
    /// The problem and a hint, for a token that the parser would take for something else.
    fn find_misreading(
        &self,
        token: Token<'_>,
        previous: Token<'_>,
    ) -> Option<(&'static str, &'static str)> {
        let follows_operand =
            previous.kind != TokenKind::Symbol || previous.is(")") || previous.is("}");
        // No expression starts with a scheme and two slashes.
        let is_web_address = token
            .text
            .split_once("://")
            .is_some_and(|(start, _)| start.bytes().skip(1).all(|byte| byte.is_ascii_alphabetic()));
        let may_be_operator = self.level.is_parenthesis()
            && !self.level.is_data
            && follows_operand
            && !is_web_address;
        match token.kind {
            TokenKind::String if !is_valid_string(token.text) => Some((
                "the string is not closed, or has a bad escape",
                "Write a backslash as two.",
            )),
            TokenKind::Iri if may_be_operator && could_be_expression(token.text) => Some((
                "the text from < to > reads as an IRI",
                "Put spaces around the operators.",
            )),
            _ => None,
        }
    }

    fn count_size(&mut self, token: Token<'t>, previous: Token<'_>) {
        let is_subject =
            previous.is("{") || previous.is(".") || previous.is("}") || previous.is(")");
        match token.kind {
            TokenKind::Symbol => return,
            TokenKind::Variable => _ = self.variables.insert(&token.text[1..]),
            TokenKind::Iri if previous.text.to_ascii_uppercase().ends_with("BASE") => {
                self.base += token.text.len()
            }
            TokenKind::Iri if previous.text.ends_with(':') => {
                self.prefix = self.prefix.max(self.base + token.text.len())
            }
            _ => {}
        }
        if is_subject && !self.level.is_data
            || matches!(
                token.kind,
                TokenKind::Iri | TokenKind::Word | TokenKind::Variable
            )
        {
            self.name = self.name.max(token.text.len());
        }
        // With each term may come a copy of the subject, the graph, and each step of the path.
        let copy = self.name + self.base.max(self.prefix);
        self.tree_bytes = self.tree_bytes.saturating_add(
            (copy + TERM_BYTES).saturating_mul(self.level.path_operators + 1) + copy,
        );
    }

    fn count_structure(&mut self, token: Token<'_>, previous: Token<'_>) {
        self.rereading = self.rereading.saturating_add(self.level.readings - 1);
        let mut links = 0;
        match (token.kind, token.text) {
            (TokenKind::Symbol, bracket @ ("(" | "[" | "{" | "<<")) => self.open_bracket(bracket),
            (TokenKind::Symbol, ")" | "]" | "}" | ">>") => self.close_bracket(),
            (TokenKind::Symbol, "!") => {
                self.next_readings = self.next_readings.saturating_mul(2);
                self.rereading = self.rereading.saturating_add(self.next_readings);
                links = 1;
            }
            // Each operation of an update has a tree of its own.
            (TokenKind::Symbol, ";") if self.outer.is_empty() => {
                self.level.links = 0;
                self.level.tallest_child = 0;
                self.level.path_operators = 0;
            }
            (TokenKind::Symbol, symbol) => links = self.count_symbol(symbol, previous),
            (TokenKind::Word, _) if !previous.is("@") => links = self.count_word(token),
            (TokenKind::Iri, _) => links = usize::from(self.is_in_describe_list()),
            _ => {}
        }
        if !self.level.is_data {
            self.level.links += links;
        }
        self.height = self.height.max(self.level.links + self.level.tallest_child);
    }

    fn is_in_describe_list(&self) -> bool {
        self.is_describe && self.outer.is_empty()
    }

    fn open_bracket(&mut self, bracket: &str) {
        let mut outer = self.level;
        let is_group = bracket == "{";
        let is_within_expression = outer.is_parenthesis() && !is_group;
        if !outer.is_data && !is_within_expression {
            outer.links += 1;
        }
        self.level = BracketLevel {
            bracket: bracket.as_bytes()[0],
            readings: outer.readings.saturating_mul(self.next_readings),
            is_data: outer.is_data || (is_group && std::mem::take(&mut self.is_data_next)),
            path_operators: outer.path_operators,
            ..BracketLevel::default()
        };
        self.next_readings = 1;
        self.outer.push(outer);
    }

    fn close_bracket(&mut self) {
        let inner = self.level;
        self.level = self.outer.pop().unwrap_or_else(BracketLevel::outermost);
        let inner_height = inner.links + inner.tallest_child;
        self.level.tallest_child = self.level.tallest_child.max(inner_height);
        if inner.is_parenthesis() {
            self.level.path_operators = inner.path_operators;
        }
    }

    /// Gives the number of links that the symbol adds.
    fn count_symbol(&mut self, symbol: &str, previous: Token<'_>) -> usize {
        let level = &mut self.level;
        let ends_statement = matches!(symbol, "." | ";") && !level.is_parenthesis();
        if ends_statement {
            level.path_operators = 0;
        } else if matches!(symbol, "|" | "/") && !level.is_data {
            level.path_operators += 1;
        }
        let ends_operand = symbol.len() == 2 || matches!(symbol, "." | "," | ";");
        if ends_operand {
            self.next_readings = 1;
        }
        let is_sign_of_item = previous.is(",") && matches!(symbol, "+" | "-");
        let is_in_list = level.is_parenthesis() && (symbol == "," || is_sign_of_item);
        let can_chain = !matches!(symbol, "^^" | "@" | "=" | "!=" | ">" | ">=");
        usize::from(can_chain && !is_in_list)
    }

    /// Gives the number of links that the word adds.
    fn count_word(&mut self, word: Token<'_>) -> usize {
        const READ_TWICE: [&str; 5] = ["SUBSTR", "REPLACE", "REGEX", "GROUP_", "_CONCAT"];
        // The parser needs no space after a keyword, so one may hide anywhere before a colon.
        let before_colon = word.text.split(':').next().unwrap_or_default();
        let start = before_colon.to_ascii_uppercase();
        let keywords = READ_TWICE.iter().filter(|name| start.contains(**name));
        let may_hide_distinct = start.starts_with("DISTINCT") && word.text.contains(':');
        let doublings = keywords.count() + usize::from(may_hide_distinct);
        self.next_readings = self.next_readings.saturating_mul(1 << doublings);
        self.is_data_next = word.is("VALUES") || word.is("DATA");
        self.is_describe |= start.contains("DESCRIBE");
        usize::from(self.is_in_describe_list()) + start.matches('-').count()
    }

    fn check_limits(&self) -> Result<()> {
        let (problem, hint) = if self.outer.len() > limits::QUERY_DEPTH {
            (
                format!("nests more than {} brackets", limits::QUERY_DEPTH),
                "Name the inner results with BIND.",
            )
        } else if self.height > limits::QUERY_CHAIN {
            (
                format!(
                    "has more than {} operators, groups or patterns in a row",
                    limits::QUERY_CHAIN
                ),
                "VALUES, IN and INSERT DATA take long lists.",
            )
        } else if self.variables.len() > limits::QUERY_VARIABLES {
            (
                format!("has more than {} variables", limits::QUERY_VARIABLES),
                "Cut it into several queries.",
            )
        } else if self.rereading > limits::QUERY_REREADING {
            (
                "nests !, SUBSTR, REPLACE or REGEX too deeply".to_owned(),
                "Name the inner results with BIND.",
            )
        } else if self.tree_bytes > limits::QUERY_TREE_BYTES {
            (
                "is too large once its names are written out".to_owned(),
                "rdf_load takes data of any size.",
            )
        } else {
            return Ok(());
        };
        Err(Error::limit(format!("the query {problem}")).with_hint(hint))
    }
}

#[cfg(test)]
mod tests {
    use super::check;

    #[test]
    fn what_would_overflow_or_hang_the_parser_is_refused() {
        let filter = |test: String| format!("ASK {{ FILTER({test}) }}");
        for query in [
            filter("(".repeat(200)),
            filter("!(".repeat(25) + "true"),
            filter("!".repeat(40) + "true"),
            filter("SUBSTR(".repeat(25) + "?x"),
            filter("?a || ".repeat(6000) + "?a"),
            filter(format!("1<{}1>2", "(".repeat(200))),
            filter("(".repeat(9) + "1" + &("+1".repeat(900) + ")").repeat(9)),
            format!("ASK {{ {} }}", "{} UNION ".repeat(6000)),
            format!(
                "INSERT DATA {{ <x:{}> <x:p> {} 1 }}",
                "a".repeat(60_000),
                "1,".repeat(30_000)
            ),
        ] {
            assert!(check(&query, 0).is_err(), "{query:.40}");
        }
    }

    #[test]
    fn long_data_and_brackets_in_terms_pass() {
        for query in [
            format!(
                "INSERT DATA {{ {} }}",
                "GRAPH <x:g> { <x:a> <x:b> -1, (1 2), \"((\" } ".repeat(9000)
            ),
            format!("ASK {{ VALUES (?a) {{ {} }} }}", "(-1) ".repeat(9000)),
            format!(
                "ASK {{ {} FILTER(?a IN ({} 1)) }}",
                "?a <x:(> ?b . ".repeat(200),
                "<x:(>, -1, ".repeat(9000)
            ),
        ] {
            check(&query, 0).unwrap();
        }
    }
}
