//! Remembers IRIs that were found valid, since most of a document's IRIs have just been seen.

use crate::iri;

const PLACES: usize = 1 << 8;
const LONGEST: usize = 256;

/// Each IRI has one place, and takes it from whichever was there.
pub struct RecentIris(Vec<String>);

impl RecentIris {
    pub fn new() -> Self {
        Self(vec![String::new(); PLACES])
    }

    /// The same answer as [`iri::is_absolute`].
    #[inline]
    pub fn is_absolute(&mut self, text: &str) -> bool {
        // IRIs differ most at their ends.
        let Some(end) = text
            .as_bytes()
            .last_chunk()
            .filter(|_| text.len() <= LONGEST)
        else {
            return iri::is_absolute(text);
        };
        let hash =
            (u64::from_le_bytes(*end) ^ text.len() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let recent = &mut self.0[(hash >> (u64::BITS - PLACES.ilog2())) as usize];
        if recent == text {
            return true;
        }
        let is_valid = iri::is_absolute(text);
        if is_valid {
            text.clone_into(recent);
        }
        is_valid
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_iri_is_refused_each_time_even_in_a_good_ones_place() {
        let mut recent = RecentIris::new();
        let good = "http://e/a/same-end";
        let bad = "http://e/{/same-end";
        assert_eq!(
            [good, bad, bad, good, ""].map(|text| recent.is_absolute(text)),
            [true, false, false, true, false]
        );
    }
}
