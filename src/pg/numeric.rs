//! Reads a `numeric` as it is stored. `pg_upgrade` keeps data files, so every version stores it in
//! the same way.

use rdb2rdf_mapping::natural::write_integer;

/// The first word of the short form: two bits that mark the form, the sign, six bits of scale, and
/// seven of weight.
const FORM: u16 = 0xC000;
const SHORT_FORM: u16 = 0x8000;
const NEGATIVE: u16 = 0x2000;

/// Appends the canonical form of a decimal. False, with nothing written, for NaN, the infinities
/// and the long form, which only numbers of very many digits take.
pub fn write_short_numeric(stored: &[u8], out: &mut String) -> bool {
    let Some((header, digits)) = stored.as_chunks::<2>().0.split_first() else {
        return false;
    };
    let header = u16::from_ne_bytes(*header);
    if header & FORM != SHORT_FORM {
        return false;
    }
    // The digits are in base 10,000, without zeros at either end. The weight is the power of the
    // first.
    let weight = isize::from(header.cast_signed() << 9 >> 9);
    let digit = |place: isize| {
        usize::try_from(place)
            .ok()
            .and_then(|place| digits.get(place))
            .map_or(0, |digit| u16::from_ne_bytes(*digit))
    };
    if header & NEGATIVE != 0 {
        out.push('-');
    }
    write_integer(if weight < 0 { 0 } else { digit(0).into() }, out);
    (1..=weight).for_each(|place| write_four_digits(digit(place), out));
    let fraction = weight + 1..digits.len().cast_signed();
    if !fraction.is_empty() {
        out.push('.');
        fraction.for_each(|place| write_four_digits(digit(place), out));
        out.truncate(out.len() - out.bytes().rev().take_while(|byte| *byte == b'0').count());
    }
    true
}

#[inline]
fn write_four_digits(value: u16, out: &mut String) {
    for power in [1000, 100, 10, 1] {
        out.push(char::from(b'0' + (value / power % 10) as u8));
    }
}
