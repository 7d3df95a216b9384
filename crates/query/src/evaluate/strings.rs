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
    string(term).filter(|_| term.language().is_none())
}

fn string(term: Term<'_>) -> Option<&str> {
    matches!(term, Term::Tagged(..))
        .then(|| term.text())
        .or((term == Term::string(term.text())).then(|| term.text()))
}

/// A string in the same language as `model`.
fn like(model: Term<'_>, text: &str) -> String {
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
    let text = string(first)?;
    let compatible = |other: Term<'_>| {
        string(other).is_some()
            && (other.language().is_none() || other.language() == first.language())
    };
    Some(match (function, rest) {
        (StrLen, []) => typed("integer", &text.chars().count().to_string()),
        (UpperCase, []) => like(first, &text.to_uppercase()),
        (LowerCase, []) => like(first, &text.to_lowercase()),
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
        (Concat, [second]) => like(
            if first.language() == second.language() {
                first
            } else {
                Term::string("")
            },
            &[text, string(*second)?].concat(),
        ),
        (StrStarts, [other]) if compatible(*other) => boolean(text.starts_with(other.text())),
        (StrEnds, [other]) if compatible(*other) => boolean(text.ends_with(other.text())),
        (Contains, [other]) if compatible(*other) => boolean(text.contains(other.text())),
        (StrBefore | StrAfter, [other]) if compatible(*other) => {
            match text.split_once(other.text()) {
                Some((before, after)) => {
                    like(first, if function == StrBefore { before } else { after })
                }
                None => typed("string", ""),
            }
        }
        (SubStr, [start, length @ ..]) => {
            let count = |term: &Term<'_>| {
                Value::of(*term)
                    .into_number()
                    .map(|number| round(number.to_double()))
            };
            let start = count(start)?;
            let end = length.first().map_or(Some(f64::INFINITY), |length| {
                count(length).map(|length| start + length)
            })?;
            like(
                first,
                &text
                    .chars()
                    .zip(1_u32..)
                    .filter(|(_, position)| (start..end).contains(&f64::from(*position)))
                    .map(|(character, _)| character)
                    .collect::<String>(),
            )
        }
        (LangMatches, [range]) => {
            let (tag, range) = (
                simple(first)?.to_lowercase(),
                simple(*range)?.to_lowercase(),
            );
            boolean(if range == "*" {
                !tag.is_empty()
            } else {
                tag.strip_prefix(&range)
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
            })
        }
        (Regex, [expression, flags]) => boolean(pattern::is_match(
            text,
            simple(*expression)?,
            simple(*flags)?,
        )?),
        (Replace, [expression, replacement, flags]) => like(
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
