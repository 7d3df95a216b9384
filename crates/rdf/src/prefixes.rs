//! Prefixed names, both ways. <https://www.w3.org/TR/turtle/#prefixed-name>

use std::collections::BTreeMap;

#[derive(Clone, Debug, Default)]
pub struct Prefixes {
    bases: BTreeMap<String, String>,
    /// Of several prefixes for one base, the shortest and then the first in code point order.
    by_base: foldhash::HashMap<String, String>,
    /// The lengths of the bases, longest first.
    lengths: Vec<usize>,
}

impl FromIterator<(String, String)> for Prefixes {
    fn from_iter<I: IntoIterator<Item = (String, String)>>(pairs: I) -> Self {
        let bases: BTreeMap<String, String> = pairs.into_iter().collect();
        let mut by_base = foldhash::HashMap::<String, String>::default();
        for (prefix, base) in bases
            .iter()
            .filter(|(prefix, _)| prefix.is_empty() || is_prefix(prefix))
        {
            if by_base
                .get(base)
                .is_none_or(|chosen| prefix.len() < chosen.len())
            {
                by_base.insert(base.clone(), prefix.clone());
            }
        }
        let mut lengths: Vec<usize> = by_base.keys().map(String::len).collect();
        lengths.sort_unstable_by(|left, right| right.cmp(left));
        lengths.dedup();
        Self {
            bases,
            by_base,
            lengths,
        }
    }
}

impl Prefixes {
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.bases
            .iter()
            .map(|(prefix, base)| (prefix.as_str(), base.as_str()))
    }

    pub fn base(&self, prefix: &str) -> Option<&str> {
        self.bases.get(prefix).map(String::as_str)
    }

    /// The prefix that stands for exactly this base.
    pub fn prefix(&self, base: &str) -> Option<&str> {
        self.by_base.get(base).map(String::as_str)
    }

    /// Splits an IRI into prefix and local name, by the longest base that leaves a valid Turtle
    /// name.
    pub fn shorten<'i>(&self, iri: &'i str) -> Option<(&str, &'i str)> {
        self.lengths.iter().find_map(|length| {
            let (base, local) = iri.split_at_checked(*length)?;
            let prefix = self.prefix(base)?;
            is_local_name(local).then_some((prefix, local))
        })
    }

    /// Appends `prefix:local`, or else `<iri>`.
    pub fn write(&self, iri: &str, out: &mut String) {
        match self.shorten(iri) {
            Some((prefix, local)) => out.extend([prefix, ":", local]),
            None => out.extend(["<", iri, ">"]),
        }
    }

    /// The IRI that an argument stands for: a prefixed name, an IRI in angle brackets, or an IRI as
    /// it is.
    pub fn expand(&self, name: &str) -> String {
        if let Some(iri) = name
            .strip_prefix('<')
            .and_then(|rest| rest.strip_suffix('>'))
        {
            return iri.to_owned();
        }
        let prefixed = name
            .split_once(':')
            .filter(|(_, local)| !local.starts_with("//"));
        prefixed
            .and_then(|(prefix, local)| Some(format!("{}{local}", self.base(prefix)?)))
            .unwrap_or_else(|| name.to_owned())
    }
}

/// `PN_CHARS_BASE`, which is also XML's `NameStartChar` without `:` and `_`.
pub fn is_name_start(character: char) -> bool {
    matches!(character,
        'A'..='Z' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}'
        | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}'
        | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

/// `PN_CHARS` or a full stop, which is also XML's `NameChar` without `:`.
pub fn is_name_character(character: char) -> bool {
    is_name_start(character)
        || matches!(character, '_' | '-' | '.' | '0'..='9' | '\u{B7}'
            | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// `PN_PREFIX`
pub fn is_prefix(name: &str) -> bool {
    name.starts_with(is_name_start) && name.chars().all(is_name_character) && !name.ends_with('.')
}

/// `PN_LOCAL` without backslash escapes. In a valid IRI, each `%` starts a valid `PERCENT`.
fn is_local_name(name: &str) -> bool {
    let may_start =
        |first: char| is_name_start(first) || matches!(first, '_' | ':' | '%' | '0'..='9');
    let may_follow = |next: char| is_name_character(next) || matches!(next, ':' | '%');
    name.is_empty()
        || (name.starts_with(may_start) && name.chars().all(may_follow) && !name.ends_with('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prefixes(pairs: &[(&str, &str)]) -> Prefixes {
        pairs
            .iter()
            .map(|(prefix, base)| (prefix.to_string(), base.to_string()))
            .collect()
    }

    #[test]
    fn two_prefixes_for_one_base_give_one_choice_in_any_order() {
        let pairs = [
            ("long", "http://e/"),
            ("b", "http://e/"),
            ("a", "http://e/"),
        ];
        let reversed: Vec<_> = pairs.iter().rev().copied().collect();
        assert_eq!(prefixes(&pairs).shorten("http://e/x"), Some(("a", "x")));
        assert_eq!(prefixes(&reversed).shorten("http://e/x"), Some(("a", "x")));
    }

    #[test]
    fn the_longest_base_that_leaves_a_valid_name_wins() {
        let known = prefixes(&[
            ("obo", "http://o/"),
            ("PATO", "http://o/PATO_"),
            ("u", "urn:x:"),
        ]);
        assert_eq!(known.shorten("http://o/PATO_01"), Some(("PATO", "01")));
        assert_eq!(known.shorten("http://o/PATO_-1"), Some(("obo", "PATO_-1")));
        assert_eq!(known.shorten("http://o/a/b"), None);
        assert_eq!(known.shorten("http://o/a."), None);
        assert_eq!(known.shorten("urn:x:a:urn:x:b"), Some(("u", "a:urn:x:b")));
    }

    #[test]
    fn an_iri_is_not_mistaken_for_a_prefixed_name() {
        let known = prefixes(&[
            ("http", "http://www.w3.org/2011/http#"),
            ("ex", "http://e/"),
        ]);
        assert_eq!(known.expand("http://e/x"), "http://e/x");
        assert_eq!(known.expand("ex:x"), "http://e/x");
        assert_eq!(known.expand("<ex:x>"), "ex:x");
    }
}
