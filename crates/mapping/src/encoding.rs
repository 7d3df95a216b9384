//! How a value is written inside an IRI or a blank node label. Each encoding is one-to-one.

use rdb2rdf_rdf::iri::{self, escape, is_unreserved, unescape};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// R2RML's IRI-safe form, with a style's separators encoded too.
    IriSafe { separators: &'static str },
    /// Letters and digits stay, and each other byte is `_` and two hex digits.
    Label,
    /// A `tid` in a label: `(0,1)` is `0-1`.
    RowAddress,
    /// D2RQ's filter, which is Java's `URLEncoder`.
    UrlEncode,
    /// D2RQ's filter: as `urlencode`, with `_` for a space.
    Urlify,
}

pub const IRI_SAFE: Encoding = Encoding::IriSafe { separators: "" };

/// The names that `rdb2rdf.encode` takes. Generated mappings hold them, so they never change.
pub const NAMES: [(&str, Encoding); 7] = [
    ("iri", IRI_SAFE),
    ("edges", Encoding::IriSafe { separators: "_" }),
    ("hash", Encoding::IriSafe { separators: "_." }),
    ("label", Encoding::Label),
    ("tid", Encoding::RowAddress),
    ("urlencode", Encoding::UrlEncode),
    ("urlify", Encoding::Urlify),
];

impl Encoding {
    pub fn name(self) -> &'static str {
        NAMES
            .iter()
            .find(|(_, encoding)| *encoding == self)
            .map_or("iri", |(name, _)| name)
    }

    pub fn keeps(self, character: char) -> bool {
        match self {
            Self::IriSafe { separators } => {
                is_unreserved(character) && !separators.contains(character)
            }
            Self::Label | Self::RowAddress => character.is_ascii_alphanumeric(),
            Self::UrlEncode => character.is_ascii_alphanumeric() || ".-*_".contains(character),
            Self::Urlify => character.is_ascii_alphanumeric() || ".-*".contains(character),
        }
    }

    /// The characters that stand for those not kept, beside hex digits.
    pub fn marks(self) -> &'static str {
        match self {
            Self::IriSafe { .. } => "%",
            Self::Label => "_",
            Self::RowAddress => "-",
            Self::UrlEncode => "%+",
            Self::Urlify => "%_",
        }
    }

    /// What D2RQ's filters write for a space.
    fn space_mark(self) -> &'static str {
        if self == Self::Urlify { "_" } else { "+" }
    }

    pub fn write(self, text: &str, out: &mut String) {
        match self {
            Self::IriSafe { .. } => escape(text, '%', |character| self.keeps(character), out),
            Self::Label => escape(text, '_', |character| self.keeps(character), out),
            Self::RowAddress => out.push_str(&text.trim_matches(['(', ')']).replace(',', "-")),
            Self::UrlEncode | Self::Urlify => {
                for (index, word) in text.split(' ').enumerate() {
                    out.push_str(if index == 0 { "" } else { self.space_mark() });
                    escape(word, '%', |character| self.keeps(character), out);
                }
            }
        }
    }

    pub fn encode(self, text: &str) -> String {
        let mut encoded = String::new();
        self.write(text, &mut encoded);
        encoded
    }

    /// The text that encodes to exactly this, if there is one.
    pub fn decode(self, encoded: &str) -> Option<String> {
        let text = match self {
            Self::IriSafe { .. } => unescape(encoded, b'%'),
            Self::Label => unescape(encoded, b'_'),
            Self::RowAddress => Some(format!("({})", encoded.replace('-', ","))),
            Self::UrlEncode | Self::Urlify => {
                unescape(&encoded.replace(self.space_mark(), " "), b'%')
            }
        };
        text.filter(|text| self.encode(text) == encoded)
    }
}

fn starts_with_escape(text: &str) -> bool {
    match text.as_bytes() {
        [b'%', high, low, ..] => high.is_ascii_hexdigit() && low.is_ascii_hexdigit(),
        _ => false,
    }
}

fn is_always_allowed(character: char) -> bool {
    is_unreserved(character) || "!$&'()*+,;=:@/?".contains(character)
}

/// Percent-encodes the characters that an IRI cannot hold. A valid IRI stays as it is.
pub fn repaired_iri(text: &str) -> String {
    if iri::is_absolute(text) {
        return text.to_owned();
    }
    let mut repaired = String::new();
    let fragment = text.find('#');
    for (position, character) in text.char_indices() {
        let is_kept = is_always_allowed(character)
            || Some(position) == fragment
            || starts_with_escape(&text[position..]);
        escape(
            character.encode_utf8(&mut [0; 4]),
            '%',
            |_| is_kept,
            &mut repaired,
        );
    }
    repaired
}

/// Every text that [`repaired_iri`] turns into `iri`, since each escape may have been in the data.
/// `None` if they are too many.
pub fn unrepaired_iris(iri: &str) -> Option<Vec<String>> {
    const MOST: usize = 256;
    let mut candidates = vec![String::new()];
    let mut rest = iri;
    while let Some(first) = rest.chars().next() {
        // The escapes of one character, which has one to four bytes.
        let escapes = [3, 6, 9, 12]
            .into_iter()
            .filter(|_| starts_with_escape(rest))
            .filter_map(|length| rest.get(..length));
        let repair = escapes
            .filter_map(|escaped| Some((escaped, unescape(escaped, b'%')?)))
            .next();
        let (kept, original) =
            match repair.filter(|(_, original)| !original.starts_with(is_always_allowed)) {
                Some((escaped, original)) => (escaped, Some(original)),
                None => (&rest[..first.len_utf8()], None),
            };
        let alternatives: Vec<String> = original
            .iter()
            .flat_map(|original| {
                candidates
                    .iter()
                    .map(move |start| format!("{start}{original}"))
            })
            .collect();
        candidates
            .iter_mut()
            .for_each(|candidate| candidate.push_str(kept));
        candidates.extend(alternatives);
        if candidates.len() > MOST {
            return None;
        }
        rest = &rest[kept.len()..];
    }
    candidates.retain(|candidate| repaired_iri(candidate) == iri);
    Some(candidates)
}
