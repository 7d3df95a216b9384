//! From IRIs to names that need no quoting.

use rdb2rdf_rdf::iri::unescape;
use rdb2rdf_rdf::vocab::{OWL, RDF, RDFS, XSD};

/// PostgreSQL's limit on a name, in bytes.
pub const LONGEST_NAME: usize = 63;

pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_lowercase())
        && name
            .bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_')
}

/// The namespace and the local name.
fn split_iri(iri: &str) -> (&str, &str) {
    let iri = iri.trim_end_matches(['/', '#']);
    let separator = iri.rfind('#').or_else(|| iri.rfind(['/', ':']));
    iri.split_at(separator.map_or(0, |separator| separator + 1))
}

pub fn local_name(iri: &str) -> &str {
    let (_, local) = split_iri(iri);
    local
}

/// `hasISBNCode` is `has_isbn_code`, and `Größe` is `grosse`.
pub fn snake_case(text: &str) -> String {
    let text = &text[..text.floor_char_boundary(1000)];
    let unescaped = unescape(text, b'%').unwrap_or_else(|| text.to_owned());
    let letters = deunicode::deunicode_with_tofu(&unescaped, " ").into_bytes();
    let mut name = String::new();
    for (index, letter) in letters.iter().enumerate() {
        if letter.is_ascii_alphanumeric() {
            if starts_word(&letters, index) && !name.is_empty() {
                name.push('_');
            }
            name.push(char::from(letter.to_ascii_lowercase()));
        }
    }
    name
}

fn starts_word(letters: &[u8], index: usize) -> bool {
    let letter_at = |index: usize| letters.get(index).copied().unwrap_or(b' ');
    let before = index.checked_sub(1).map_or(b' ', letter_at);
    if !before.is_ascii_alphanumeric() {
        return true;
    }
    // After an acronym, `ISBNCode` starts a word at the C, but `URLs` starts none at the L.
    let after = letter_at(index + 1);
    let is_plural = after == b's' && !letter_at(index + 2).is_ascii_lowercase();
    let is_inside_acronym =
        before.is_ascii_uppercase() && (is_plural || !after.is_ascii_lowercase());
    letters[index].is_ascii_uppercase() && !is_inside_acronym
}

/// Whether a local name is a mere number, like `PATO_0000001`, `P31` or a UUID, and unlike
/// `address2`.
fn is_opaque(local: &str) -> bool {
    let stem = local.trim_end_matches(|last: char| last.is_ascii_digit());
    let digits = local.len() - stem.len();
    let is_hex_digit = |byte: u8| byte.is_ascii_hexdigit() || byte == b'-';
    let is_hex = local.len() >= 16 && local.bytes().all(is_hex_digit);
    let is_code = digits > 0 && !local.contains(char::is_lowercase);
    let is_numbered = digits >= 4 && stem.ends_with(['_', '-', ':']);
    is_hex || is_code || is_numbered
}

/// The words that tell a namespace, nearest first: `foaf`, then `xmlns`.
fn list_qualifiers(iri: &str) -> Vec<String> {
    let (namespace, _) = split_iri(iri);
    let standard_prefix = match namespace {
        RDF => Some("rdf"),
        RDFS => Some("rdfs"),
        OWL => Some("owl"),
        XSD => Some("xsd"),
        _ => None,
    };
    let (authority, path) = match namespace.split_once("://") {
        Some((_, rest)) => rest.split_once(['/', '#']).unwrap_or((rest, "")),
        None => ("", namespace),
    };
    let segments = path.rsplit(['/', '#', ':']);
    let without_extensions = segments.map(|segment| text_before('.', segment));
    let host_labels = text_before(':', authority).rsplit('.');
    let below_top_level = host_labels.skip(usize::from(authority.contains('.')));
    let is_telling = |word: &String| {
        let stem = word.trim_end_matches(|last: char| last.is_ascii_digit());
        is_plain_name(word) && !matches!(stem, "v" | "www")
    };
    let words = standard_prefix
        .into_iter()
        .chain(without_extensions)
        .chain(below_top_level);
    words.map(snake_case).filter(is_telling).collect()
}

fn text_before(separator: char, text: &str) -> &str {
    text.split_once(separator).map_or(text, |(start, _)| start)
}

pub fn digest(text: &str) -> String {
    format!("{:08x}", xxhash_rust::xxh3::xxh3_64(text.as_bytes()) as u32)
}

/// The stem and the suffix, with the stem cut if both are too long.
pub fn with_suffix(stem: &str, suffix: &str) -> String {
    if stem.len() + suffix.len() <= LONGEST_NAME {
        return format!("{stem}{suffix}");
    }
    let cut = stem[..LONGEST_NAME - suffix.len()].trim_end_matches('_');
    format!("{cut}{suffix}")
}

/// A name that is too long is cut, and ends in a digest of the whole.
pub fn fit_name(name: &str) -> String {
    if name.len() <= LONGEST_NAME {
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
    let qualifiers = list_qualifiers(iri);
    let with_qualifiers = |count: usize| {
        let mut words: Vec<&str> = qualifiers
            .iter()
            .take(count)
            .rev()
            .map(String::as_str)
            .collect();
        if !plain.is_empty() {
            words.push(&plain);
        }
        let name = words.join("_");
        if is_plain_name(&name) {
            name
        } else {
            format!("n{name}")
        }
    };
    match attempt {
        0 if is_plain_name(&plain) => fit_name(&plain),
        0 | 1 => fit_name(&with_qualifiers(1)),
        // Two opaque ids of one namespace may have one label.
        2 if plain != snake_case(local) => {
            fit_name(&format!("{}_{}", with_qualifiers(0), snake_case(local)))
        }
        2 => fit_name(&with_qualifiers(2)),
        _ => {
            let suffix = format!("_{}", digest(&format!("{iri} {attempt}")));
            with_suffix(&with_qualifiers(0), &suffix)
        }
    }
}
