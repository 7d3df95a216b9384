//! Finds the names in a piece of SQL, and tells them from strings and comments. PostgreSQL does the
//! parsing.
//! <https://www.postgresql.org/docs/current/sql-syntax-lexical.html>

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identifier {
    pub name: String,
    pub is_delimited: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// Identifiers joined by full stops, and the text that they came from.
    Path(Vec<Identifier>, &'a str),
    Other(&'a str),
}

fn is_word_start(character: char) -> bool {
    character.is_ascii_alphabetic() || character == '_' || !character.is_ascii()
}

fn word_length(text: &str) -> usize {
    text.find(|next: char| !is_word_start(next) && !next.is_ascii_digit() && next != '$')
        .unwrap_or(text.len())
}

/// The length of a quoted token, in which a doubled quote stands for itself. `None` if it is not
/// closed.
fn quoted_length(text: &str, has_backslashes: bool) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut position = 1;
    loop {
        match *bytes.get(position)? {
            b'\\' if has_backslashes => position += 2,
            byte if byte != bytes[0] => position += 1,
            _ if bytes.get(position + 1) == Some(&bytes[0]) => position += 2,
            _ => return Some(position + 1),
        }
    }
}

fn identifier(text: &str) -> Option<(Identifier, &str)> {
    if let Some(quote) = ["\"", "`"]
        .into_iter()
        .find(|quote| text.starts_with(quote))
    {
        let (token, rest) = text.split_at(quoted_length(text, false)?);
        let name = token[1..token.len() - 1].replace(&quote.repeat(2), quote);
        return (!name.is_empty()).then_some((
            Identifier {
                name,
                is_delimited: true,
            },
            rest,
        ));
    }
    let (word, rest) = text.split_at(word_length(text));
    word.starts_with(is_word_start).then(|| {
        (
            Identifier {
                name: word.to_owned(),
                is_delimited: false,
            },
            rest,
        )
    })
}

fn path(text: &str) -> Option<(Vec<Identifier>, &str)> {
    let (first, mut rest) = identifier(text)?;
    let mut parts = vec![first];
    while let Some((next, after)) = rest.strip_prefix('.').and_then(identifier) {
        parts.push(next);
        rest = after;
    }
    Some((parts, rest))
}

/// Reads text that must be one name, such as `hr."Employee"`.
pub fn parse_path(text: &str) -> Option<Vec<Identifier>> {
    path(text.trim())
        .filter(|(_, rest)| rest.is_empty())
        .map(|(parts, _)| parts)
}

/// The length of the string, comment or number that starts the text. One that is not closed takes
/// all the rest.
fn opaque_length(text: &str) -> Option<usize> {
    let through = |start: usize, end: &str| {
        text[start..]
            .find(end)
            .map(|found| start + found + end.len())
    };
    let length = match text.as_bytes() {
        [b'\'', ..] => quoted_length(text, false),
        [b'E' | b'e', b'\'', ..] => quoted_length(&text[1..], true).map(|length| length + 1),
        [b'-', b'-', ..] => through(2, "\n"),
        [b'/', b'*', ..] => through(2, "*/"),
        [b'0'..=b'9', ..] => Some(word_length(text)),
        [b'$', ..] => {
            let tag = text[1..]
                .find('$')
                .map(|end| &text[..end + 2])
                .filter(|tag| word_length(tag) == tag.len())?;
            through(tag.len(), tag)
        }
        _ => return None,
    };
    Some(length.unwrap_or(text.len()))
}

/// The tokens' texts, put together, are the text again.
pub fn tokens(mut text: &str) -> impl Iterator<Item = Token<'_>> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let (parts, length) = match opaque_length(text) {
            Some(length) => (None, length),
            None => path(text).map_or((None, first.len_utf8()), |(parts, rest)| {
                (Some(parts), text.len() - rest.len())
            }),
        };
        let token;
        (token, text) = text.split_at(length);
        Some(parts.map_or(Token::Other(token), |parts| Token::Path(parts, token)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn names_in_strings_and_comments_are_not_names() {
        let sql =
            r#"a.b = 'c.d''e.f' /* g.h */ || E'\'i.j' || $x$k.l$x$ || 1.e5 || "M"."n""o" -- p.q"#;
        let paths: Vec<&str> = tokens(sql)
            .filter_map(|token| {
                if let Token::Path(_, text) = token {
                    Some(text)
                } else {
                    None
                }
            })
            .collect();
        assert_eq!(paths, ["a.b", "e5", r#""M"."n""o""#]);
    }

    proptest! {
        #![proptest_config(rdb2rdf_common::seeded(5000))]

        #[test]
        fn no_text_is_lost(sql in r#"[aeE1é$'"`\\./* \n-]{0,16}"#) {
            let joined: String = tokens(&sql).map(|(Token::Path(_, text) | Token::Other(text))| text).collect();
            prop_assert_eq!(joined, sql);
        }
    }
}
