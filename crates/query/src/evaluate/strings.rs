//! Functions on strings. <https://www.w3.org/TR/sparql11-query/#func-strings>

use super::Function::{self, *};
use super::number::round;
use super::pattern;
use super::value::Value;
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::packed::{boolean, pack, typed};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::xsd::write_hex;
use sha2::Digest;

/// The text of a literal without a language.
pub fn simple(term: Term<'_>) -> Option<&str> {
    string_text(term).filter(|_| term.language().is_none())
}

/// The text of a string, with or without a language.
fn string_text(term: Term<'_>) -> Option<&str> {
    let is_string = matches!(term, Term::Tagged(..)) || term == Term::string(term.text());
    is_string.then(|| term.text())
}

/// A string in the same language as `model`.
fn pack_like(model: Term<'_>, text: &str) -> String {
    pack(
        model
            .language()
            .map_or(Term::string(text), |language| Term::Tagged(text, language)),
    )
}

fn digest<D: Digest>(term: Term<'_>) -> Option<String> {
    let mut hex = String::new();
    write_hex(&D::digest(simple(term)?), &mut hex);
    Some(typed("string", &hex.to_lowercase()))
}

pub fn apply(function: Function, arguments: &[Term<'_>]) -> Option<String> {
    let (&first, rest) = arguments.split_first()?;
    let text = string_text(first)?;
    let is_compatible = |other: Term<'_>| {
        string_text(other).is_some()
            && (other.language().is_none() || other.language() == first.language())
    };
    Some(match (function, rest) {
        (StrLen, []) => typed("integer", &text.chars().count().to_string()),
        (UpperCase, []) => pack_like(first, &text.to_uppercase()),
        (LowerCase, []) => pack_like(first, &text.to_lowercase()),
        (EncodeForUri, []) => {
            let mut encoded = typed("string", "");
            iri::escape(
                text,
                '%',
                |character| character.is_ascii() && iri::is_unreserved(character),
                &mut encoded,
            );
            encoded
        }
        (Md5, []) => digest::<md5::Md5>(first)?,
        (Sha1, []) => digest::<sha1::Sha1>(first)?,
        (Sha256, []) => digest::<sha2::Sha256>(first)?,
        (Sha384, []) => digest::<sha2::Sha384>(first)?,
        (Sha512, []) => digest::<sha2::Sha512>(first)?,
        (Concat, []) => pack(first),
        (Concat, [second]) => pack_like(
            if first.language() == second.language() {
                first
            } else {
                Term::string("")
            },
            &[text, string_text(*second)?].concat(),
        ),
        (StrStarts, [other]) if is_compatible(*other) => boolean(text.starts_with(other.text())),
        (StrEnds, [other]) if is_compatible(*other) => boolean(text.ends_with(other.text())),
        (Contains, [other]) if is_compatible(*other) => boolean(text.contains(other.text())),
        (StrBefore | StrAfter, [other]) if is_compatible(*other) => {
            match text.split_once(other.text()) {
                Some((before, after)) => {
                    pack_like(first, if function == StrBefore { before } else { after })
                }
                None => typed("string", ""),
            }
        }
        (SubStr, [start, length @ ..]) => {
            pack_like(first, &take_substring(text, start, length.first())?)
        }
        (LangMatches, [range]) => boolean(matches_language(simple(first)?, simple(*range)?)),
        (Regex, [expression, flags]) => boolean(pattern::is_match(
            text,
            simple(*expression)?,
            simple(*flags)?,
        )?),
        (Replace, [expression, replacement, flags]) => pack_like(
            first,
            &pattern::replace(
                text,
                simple(*expression)?,
                simple(*replacement)?,
                simple(*flags)?,
            )?,
        ),
        _ => return None,
    })
}

/// Positions count characters from 1, and may be any numbers, which are rounded.
fn take_substring(text: &str, start: &Term<'_>, length: Option<&Term<'_>>) -> Option<String> {
    let read_count = |term: &Term<'_>| Some(round(Value::of(*term).into_number()?.to_double()));
    let start = read_count(start)?;
    let end = match length {
        Some(length) => start + read_count(length)?,
        None => f64::INFINITY,
    };
    let numbered = text.chars().zip(1_u32..);
    let wanted = numbered.filter(|(_, position)| (start..end).contains(&f64::from(*position)));
    Some(wanted.map(|(character, _)| character).collect())
}

fn matches_language(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    let tag = tag.to_lowercase();
    let rest = tag.strip_prefix(&range.to_lowercase());
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
}
