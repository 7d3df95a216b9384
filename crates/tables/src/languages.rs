//! Which tagged literals are kept, and which is preferred.
//! <https://www.rfc-editor.org/rfc/rfc4647#section-3.3.1>

use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_rdf::term::is_language_tag;

/// A misspelt tag would match nothing, and so drop values.
pub fn checked(languages: Vec<String>) -> Result<Vec<String>> {
    let Some(bad) = languages
        .iter()
        .find(|range| *range != "*" && !is_language_tag(range))
    else {
        return Ok(languages);
    };
    Err(Error::bad_argument(format!(
        "languages: \"{}\" is not a language tag",
        excerpt(bad)
    ))
    .with_hint("Write it like this: '{en, pt-BR}', or '{*}' for all."))
}

fn covers(range: &str, tag: &str) -> bool {
    tag.split_at_checked(range.len())
        .is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
        })
}

pub fn is_kept(languages: &[String], tag: Option<&str>) -> bool {
    tag.is_none_or(|tag| {
        languages
            .iter()
            .any(|range| range == "*" || covers(range, tag))
    })
}

/// Lower is better: the listed languages in their order, then no tag, then English, then the rest.
pub fn rank(languages: &[String], tag: Option<&str>) -> usize {
    let Some(tag) = tag else {
        return languages.len();
    };
    languages
        .iter()
        .position(|range| covers(range, tag))
        .unwrap_or(languages.len() + if covers("en", tag) { 1 } else { 2 })
}
