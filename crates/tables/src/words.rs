//! From IRIs to names that need no quoting.

use rdb2rdf_rdf::iri::unescape;
use rdb2rdf_rdf::vocab::{OWL, RDF, RDFS, XSD};

/// PostgreSQL's limit on a name, in bytes.
const LONGEST: usize = 63;

pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_lowercase())
        && name
            .bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_')
}

fn split(iri: &str) -> (&str, &str) {
    let iri = iri.trim_end_matches(['/', '#']);
    iri.split_at(
        iri.rfind('#')
            .or_else(|| iri.rfind(['/', ':']))
            .map_or(0, |separator| separator + 1),
    )
}

pub fn local_name(iri: &str) -> &str {
    split(iri).1
}

/// `hasISBNCode` is `has_isbn_code`, and `Größe` is `grosse`.
pub fn snake_case(text: &str) -> String {
    let text = &text[..text.floor_char_boundary(1000)];
    let letters = deunicode::deunicode_with_tofu(
        &unescape(text, b'%').unwrap_or_else(|| text.to_owned()),
        " ",
    )
    .into_bytes();
    let mut name = String::new();
    for (index, letter) in letters
        .iter()
        .enumerate()
        .filter(|(_, letter)| letter.is_ascii_alphanumeric())
    {
        let (before, after) = (
            index.checked_sub(1).map_or(b' ', |before| letters[before]),
            letters.get(index + 1).copied().unwrap_or(b' '),
        );
        let is_plural =
            after == b's' && !letters.get(index + 2).is_some_and(u8::is_ascii_lowercase);
        let starts_word = !before.is_ascii_alphanumeric()
            || (letter.is_ascii_uppercase()
                && (!before.is_ascii_uppercase() || (after.is_ascii_lowercase() && !is_plural)));
        name.push_str(if starts_word && !name.is_empty() {
            "_"
        } else {
            ""
        });
        name.push(char::from(letter.to_ascii_lowercase()));
    }
    name
}

/// Whether a local name is a mere number, like `PATO_0000001`, `P31` or a UUID, and unlike
/// `address2`.
pub fn is_opaque(local: &str) -> bool {
    let digits = local.bytes().rev().take_while(u8::is_ascii_digit).count();
    let is_hex = local.len() >= 16
        && local
            .bytes()
            .all(|byte| byte.is_ascii_hexdigit() || byte == b'-');
    is_hex
        || (digits > 0 && !local.contains(|letter: char| letter.is_lowercase()))
        || (digits >= 4 && local[..local.len() - digits].ends_with(['_', '-', ':']))
}

/// The words that tell a namespace, nearest first: `foaf`, then `xmlns`.
fn qualifiers(iri: &str) -> Vec<String> {
    let namespace = split(iri).0;
    let known = [(RDF, "rdf"), (RDFS, "rdfs"), (OWL, "owl"), (XSD, "xsd")]
        .into_iter()
        .find(|(known, _)| *known == namespace);
    let (host, path) = namespace
        .split_once("://")
        .map_or(("", namespace), |(_, rest)| {
            rest.split_once(['/', '#']).unwrap_or((rest, ""))
        });
    let segments = path
        .rsplit(['/', '#', ':'])
        .map(|segment| segment.split('.').next().unwrap_or_default());
    let labels = host
        .split(':')
        .next()
        .unwrap_or_default()
        .rsplit('.')
        .skip(usize::from(host.contains('.')));
    let is_telling = |word: &String| {
        is_plain_name(word)
            && !matches!(
                word.trim_end_matches(|last: char| last.is_ascii_digit()),
                "v" | "www"
            )
    };
    known
        .map(|(_, prefix)| prefix)
        .into_iter()
        .chain(segments)
        .chain(labels)
        .map(snake_case)
        .filter(is_telling)
        .collect()
}

pub fn digest(text: &str) -> String {
    format!("{:08x}", xxhash_rust::xxh3::xxh3_64(text.as_bytes()) as u32)
}

/// The stem and the suffix, with the stem cut if both are too long.
pub fn with_suffix(stem: &str, suffix: &str) -> String {
    if stem.len() + suffix.len() <= LONGEST {
        return format!("{stem}{suffix}");
    }
    format!(
        "{}{suffix}",
        stem[..LONGEST - suffix.len()].trim_end_matches('_')
    )
}

/// A name that is too long is cut, and ends in a digest of the whole.
pub fn fitted(name: &str) -> String {
    if name.len() <= LONGEST {
        name.to_owned()
    } else {
        with_suffix(name, &format!("_{}", digest(name)))
    }
}

/// The names for a class or property, best first and without end: plain, then qualified, then with
/// a digest.
pub fn candidate(iri: &str, label: Option<&str>, attempt: usize) -> String {
    let local = local_name(iri);
    let plain = label
        .filter(|_| is_opaque(local))
        .map(snake_case)
        .filter(|name| !name.is_empty())
        .unwrap_or_else(|| snake_case(local));
    let qualifiers = qualifiers(iri);
    let qualified = |count: usize| {
        let words: Vec<&str> = qualifiers
            .iter()
            .take(count)
            .rev()
            .map(String::as_str)
            .chain([plain.as_str()])
            .filter(|word| !word.is_empty())
            .collect();
        Some(words.join("_"))
            .filter(|name| is_plain_name(name))
            .unwrap_or_else(|| format!("n{}", words.join("_")))
    };
    match attempt {
        0 if is_plain_name(&plain) => fitted(&plain),
        0 | 1 => fitted(&qualified(1)),
        // Two opaque ids of one namespace may have one label.
        2 if plain != snake_case(local) => {
            fitted(&format!("{}_{}", qualified(0), snake_case(local)))
        }
        2 => fitted(&qualified(2)),
        _ => with_suffix(
            &qualified(0),
            &format!("_{}", digest(&format!("{iri} {attempt}"))),
        ),
    }
}
