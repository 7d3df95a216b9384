//! Which tagged literals are kept, and which is preferred.
//! <https://www.rfc-editor.org/rfc/rfc4647#section-3.3.1>

use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_rdf::term::is_language_tag;
use std::collections::BTreeMap;

/// A misspelt tag would match nothing, and so drop values.
pub fn check(languages: &[String]) -> Result<()> {
    let is_valid = |range: &str| range == "*" || is_language_tag(range);
    if let Some(bad) = languages.iter().find(|range| !is_valid(range)) {
        let message = format!("languages: \"{}\" is not a language tag", excerpt(bad));
        return Err(Error::bad_argument(message)
            .with_hint("Write it like this: '{en, pt-BR}', or '{*}' for all."));
    }
    Ok(())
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
    let untagged = languages.len();
    let Some(tag) = tag else {
        return untagged;
    };
    match languages.iter().position(|range| covers(range, tag)) {
        Some(listed) => listed,
        None if covers("en", tag) => untagged + 1,
        None => untagged + 2,
    }
}

/// The preferred text for each IRI, of all that are offered. Of two in one language, the lesser
/// wins.
#[derive(Default)]
pub struct PreferredTexts(BTreeMap<String, (usize, String)>);

impl PreferredTexts {
    /// `rank` is the [`rank`] of the text's language.
    pub fn offer(&mut self, iri: &str, rank: usize, text: &str) {
        let offered = (rank, text.to_owned());
        if self.0.get(iri).is_none_or(|best| offered < *best) {
            self.0.insert(iri.to_owned(), offered);
        }
    }

    pub fn into_texts(self) -> BTreeMap<String, String> {
        self.0
            .into_iter()
            .map(|(iri, (_, text))| (iri, text))
            .collect()
    }
}
