//! Checking and percent-encoding IRIs. <https://www.rfc-editor.org/rfc/rfc3987>

use oxiri::{Iri, IriParseError};
use rdb2rdf_common::error::{Error, Result, excerpt};

const HOST: u8 = 1;
const PATH: u8 = 2;

const PLAIN: [u8; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 128 {
        table[byte] = match byte as u8 {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'.' | b'_' | b'~' => HOST | PATH,
            b'!' | b'$' | b'&' | b'\'' | b'(' | b')' | b'*' | b'+' | b',' | b';' | b'=' => PATH,
            b':' | b'@' | b'/' | b'?' => PATH,
            _ => 0,
        };
        byte += 1;
    }
    table
};

/// Recognizes most real IRIs with a table lookup for each byte. `false` means only that a full
/// parse must decide.
fn is_plain_http(iri: &[u8]) -> bool {
    let Some(rest) = iri
        .strip_prefix(b"http://")
        .or_else(|| iri.strip_prefix(b"https://"))
    else {
        return false;
    };
    let host = rest
        .iter()
        .take_while(|byte| PLAIN[usize::from(**byte)] & HOST != 0)
        .count();
    let rest = &rest[host..];
    let is_path = |part: &[u8]| {
        part.iter()
            .fold(PATH, |all, byte| all & PLAIN[usize::from(*byte)])
            != 0
    };
    matches!(rest.first(), None | Some(b'/' | b'#' | b'?'))
        && match memchr::memchr(b'#', rest) {
            Some(hash) => is_path(&rest[..hash]) && is_path(&rest[hash + 1..]),
            None => is_path(rest),
        }
}

pub fn check_absolute(iri: &str) -> Result<(), IriParseError> {
    if is_plain_http(iri.as_bytes()) {
        Ok(())
    } else {
        Iri::parse(iri).map(drop)
    }
}

pub fn is_absolute(iri: &str) -> bool {
    check_absolute(iri).is_ok()
}

pub fn has_scheme(iri: &str) -> bool {
    let is_scheme_byte = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    let length = iri.bytes().take_while(is_scheme_byte).count();
    iri.starts_with(|first: char| first.is_ascii_alphabetic())
        && iri.as_bytes().get(length) == Some(&b':')
}

/// Checks an argument that must be an absolute IRI.
pub fn argument<'a>(name: &str, iri: &'a str) -> Result<&'a str> {
    match check_absolute(iri) {
        Ok(()) => Ok(iri),
        Err(cause) => Err(Error::bad_argument(format!(
            "{name} \"{}\" is not an absolute IRI: {cause}",
            excerpt(iri)
        ))
        .with_hint("Write it in full and without angle brackets, as in http://example.com/name.")),
    }
}

/// RFC 3987's `iunreserved`: what R2RML leaves alone in an IRI-safe string.
pub fn is_unreserved(character: char) -> bool {
    match u32::from(character) {
        0..0x80 => PLAIN[character as usize] & HOST != 0,
        0xA0..=0xD7FF | 0xF900..=0xFDCF | 0xFDF0..=0xFFEF => true,
        code @ (0x1_0000..=0xD_FFFF | 0xE_1000..=0xE_FFFF) => code & 0xFFFF <= 0xFFFD,
        _ => false,
    }
}

/// Appends `text`, with each byte of a character that is not kept written as `marker` and two hex
/// digits.
pub fn escape(text: &str, marker: char, keep: impl Fn(char) -> bool, out: &mut String) {
    let mut kept_from = 0;
    for (position, character) in text
        .char_indices()
        .filter(|(_, character)| !keep(*character))
    {
        out.push_str(&text[kept_from..position]);
        for byte in character.encode_utf8(&mut [0; 4]).bytes() {
            out.push(marker);
            super::xsd::write_hex(&[byte], out);
        }
        kept_from = position + character.len_utf8();
    }
    out.push_str(&text[kept_from..]);
}

/// The inverse of [`escape`]. `None` if an escape is malformed or the bytes are not UTF-8.
pub fn unescape(text: &str, marker: u8) -> Option<String> {
    let mut decoded = Vec::with_capacity(text.len());
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        if byte == marker {
            let mut digit = || char::from(bytes.next()?).to_digit(16);
            decoded.push(u8::try_from(digit()? * 16 + digit()?).ok()?);
        } else {
            decoded.push(byte);
        }
    }
    String::from_utf8(decoded).ok()
}

/// <https://www.w3.org/TR/r2rml/#dfn-iri-safe>
pub fn iri_safe(text: &str) -> String {
    let mut encoded = String::with_capacity(text.len());
    escape(text, '%', is_unreserved, &mut encoded);
    encoded
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn iri_safe_keeps_letters_of_any_script() {
        assert_eq!(iri_safe("Zoë B/2"), "Zoë%20B%2F2");
        assert_eq!(iri_safe("~A_17.1-2%"), "~A_17.1-2%25");
    }

    proptest! {
        #![proptest_config(rdb2rdf_common::seeded(2000))]

        #[test]
        fn the_quick_check_accepts_only_valid_iris(iri in "https?://[a-c.:@\\[/#?% é]{0,12}") {
            prop_assert_eq!(is_absolute(&iri), Iri::parse(iri.as_str()).is_ok());
        }

        #[test]
        fn any_text_encodes_to_a_valid_path_and_back(text in any::<String>()) {
            let encoded = iri_safe(&text);
            let iri = format!("http://example.com/{encoded}");
            prop_assert!(is_absolute(&iri));
            prop_assert_eq!(unescape(&encoded, b'%'), Some(text));
        }
    }
}
