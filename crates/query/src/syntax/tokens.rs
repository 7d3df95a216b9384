//! Cuts SPARQL or RDQL into tokens. It never fails: judging them is left to the parsers.

use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Iri,
    String,
    Variable,
    Number,
    /// A keyword, a prefixed name or a blank node.
    Word,
    Symbol,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'t> {
    pub kind: TokenKind,
    pub text: &'t str,
    pub start: usize,
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

const SYMBOL_PAIRS: [&str; 12] = [
    "&&", "||", "!=", "<=", ">=", "==", "=~", "!~", "~~", "^^", "<<", ">>",
];

pub fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    std::iter::successors(token_at(text, 0), |token| token_at(text, token.end()))
}

/// The first token from `position` on.
pub fn token_at(text: &str, position: usize) -> Option<Token<'_>> {
    let mut rest = text[position..].trim_start();
    while rest.starts_with('#') {
        rest = rest
            .trim_start_matches(|character| character != '\n' && character != '\r')
            .trim_start();
    }
    let is_name =
        |character: char| character.is_alphanumeric() || character == '_' || !character.is_ascii();
    let first = rest.chars().next()?;
    let second = rest[first.len_utf8()..].chars().next();
    let (kind, length) = match first {
        '"' | '\'' => (TokenKind::String, string_length(rest)),
        '<' if iri_length(rest) > 0 => (TokenKind::Iri, iri_length(rest)),
        '?' | '$' if second.is_some_and(is_name) => (
            TokenKind::Variable,
            rest.len() - rest[1..].trim_start_matches(is_name).len(),
        ),
        '0'..='9' => (TokenKind::Number, number_length(rest)),
        '.' if second.is_some_and(|next| next.is_ascii_digit()) => {
            (TokenKind::Number, number_length(rest))
        }
        _ if is_name(first) || first == ':' => (TokenKind::Word, word_length(rest, is_name)),
        _ if SYMBOL_PAIRS.iter().any(|pair| rest.starts_with(pair)) => (TokenKind::Symbol, 2),
        _ => (TokenKind::Symbol, 1),
    };
    Some(Token {
        kind,
        text: &rest[..length],
        start: text.len() - rest.len(),
    })
}

fn iri_length(text: &str) -> usize {
    let end = text[1..].find(|character: char| character <= ' ' || "<>\"{}|^`".contains(character));
    end.filter(|end| text[1 + end..].starts_with('>'))
        .map_or(0, |end| end + 2)
}

/// The one quote or the three with which a string starts.
pub fn opening_quote(string: &str) -> &str {
    let is_long = string.starts_with("\"\"\"") || string.starts_with("'''");
    &string[..if is_long { 3 } else { 1 }]
}

/// A string that is not closed runs to the end.
fn string_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let quote = opening_quote(text).as_bytes();
    let mut position = quote.len();
    while position < bytes.len() {
        if bytes[position..].starts_with(quote) {
            return position + quote.len();
        }
        position += if bytes[position] == b'\\' { 2 } else { 1 };
    }
    bytes.len()
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let after = |position: usize, marks: &[&str]| {
        let start = position
            + marks
                .iter()
                .find(|mark| text[position..].starts_with(**mark))?
                .len();
        (digits(start) > start).then(|| digits(start))
    };
    let mantissa = after(digits(0), &["."]).unwrap_or(digits(0));
    after(mantissa, &["e+", "e-", "E+", "E-", "e", "E"]).unwrap_or(mantissa)
}

fn word_length(text: &str, is_name: impl Fn(char) -> bool) -> usize {
    let mut characters = text.char_indices();
    let mut end = 0;
    while let Some((position, character)) = characters.next() {
        match character {
            '.' => {}
            '\\' => {
                end = characters.next().map_or(text.len(), |(position, escaped)| {
                    position + escaped.len_utf8()
                })
            }
            _ if is_name(character) || ":-%".contains(character) => {
                end = position + character.len_utf8()
            }
            _ => break,
        }
    }
    end
}

/// SPARQL allows `\u0028` for any character, even a bracket.
pub fn decode_unicode_escapes(text: &str) -> Cow<'_, str> {
    if !text.contains("\\u") && !text.contains("\\U") {
        return text.into();
    }
    let mut plain = String::new();
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('\\') {
        // A program that quotes a string doubles its backslashes, and must get that string back.
        if let Some(after) = after.strip_prefix('\\') {
            plain.extend([before, "\\\\"]);
            rest = after;
            continue;
        }
        let length = match after.bytes().next() {
            Some(b'u') => 5,
            Some(b'U') => 9,
            _ => 0,
        };
        let code = after
            .get(1..length)
            .and_then(|digits| u32::from_str_radix(digits, 16).ok())
            .and_then(char::from_u32);
        plain.push_str(before);
        plain.push(code.unwrap_or('\\'));
        rest = &after[code.map_or(0, |_| length)..];
    }
    (plain + rest).into()
}

/// The tokens as the text that the SPARQL parser reads, with `gap` in place of white space and
/// comments. `note` hears of each token, and of where it starts in that text.
pub fn rebuild_for_parser(text: &str, gap: &str, mut note: impl FnMut(Token<'_>, usize)) -> String {
    let mut rebuilt = String::new();
    let mut end = 0;
    let mut is_glued = false;
    for token in tokens(text) {
        let follows_space = token.start > end;
        if follows_space && !(is_glued && token.is("(")) {
            rebuilt.push_str(gap);
        }
        // The parser allows no space after these.
        is_glued = ["CONCAT", "COALESCE", "BNODE"]
            .iter()
            .any(|name| token.is(name));
        note(token, rebuilt.len());
        match token.text {
            // The parser wants these two keywords in lower case.
            _ if token.is("true") || token.is("false") => {
                rebuilt.push_str(&token.text.to_lowercase())
            }
            // Escapes have been read once, and must not be read again.
            escaped if escaped.contains('\\') => {
                rebuilt.push_str(&escaped.replace('\\', "\\u005C"))
            }
            plain => rebuilt.push_str(plain),
        }
        // The parser may read `<` as an operator where this reads an IRI, or the reverse. The line
        // break ends any comment or string that it then finds inside.
        if token.text.starts_with('<') {
            rebuilt.push('\n');
        }
        end = token.end();
    }
    rebuilt
}

pub fn describe_position(text: &str, position: usize) -> String {
    let before = &text[..position];
    let column = before
        .rsplit('\n')
        .next()
        .unwrap_or_default()
        .chars()
        .count()
        + 1;
    format!("line {}, column {column}", before.matches('\n').count() + 1)
}
