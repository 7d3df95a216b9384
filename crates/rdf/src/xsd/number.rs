//! Numbers of any size. PostgreSQL's `numeric` is wider than any Rust number, so decimals stay
//! digits.

use super::Primitive;
use std::fmt::{LowerExp, Write};
use std::ops::RangeInclusive;
use std::str::FromStr;

/// The digits that `numeric` holds before and after the point.
const NUMERIC_DIGITS: (usize, usize) = (131_072, 16_383);

/// A decimal without leading or trailing zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal<'a> {
    pub negative: bool,
    pub whole: &'a str,
    pub fraction: &'a str,
}

impl<'a> Decimal<'a> {
    pub fn parse(lexical: &'a str) -> Option<Self> {
        let digits = lexical.strip_prefix(['+', '-']).unwrap_or(lexical);
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        if whole.len() + fraction.len() == 0
            || !whole
                .bytes()
                .chain(fraction.bytes())
                .all(|byte| byte.is_ascii_digit())
        {
            return None;
        }
        let whole = whole.trim_start_matches('0');
        let fraction = fraction.trim_end_matches('0');
        Some(Self {
            negative: lexical.starts_with('-') && whole.len() + fraction.len() > 0,
            whole,
            fraction,
        })
    }

    pub fn fits_numeric(self) -> bool {
        self.whole.len() <= NUMERIC_DIGITS.0 && self.fraction.len() <= NUMERIC_DIGITS.1
    }

    /// The canonical form, as in `0.5`, `-2.5` and `42`.
    pub fn write(self, out: &mut String) {
        if self.negative {
            out.push('-');
        }
        out.push_str(if self.whole.is_empty() {
            "0"
        } else {
            self.whole
        });
        if !self.fraction.is_empty() {
            out.extend([".", self.fraction]);
        }
    }

    pub fn canonical(self) -> String {
        let mut text = String::new();
        self.write(&mut text);
        text
    }
}

/// The values of `xsd:integer` or a type derived from it. The ends of `i128` stand for "unbounded".
pub fn integer_range(name: &str) -> Option<RangeInclusive<i128>> {
    let signed = |bits: u32| -(1 << (bits - 1))..=(1 << (bits - 1)) - 1;
    let unsigned = |bits: u32| 0..=(1 << bits) - 1;
    Some(match name {
        "integer" => i128::MIN..=i128::MAX,
        "long" => signed(64),
        "int" => signed(32),
        "short" => signed(16),
        "byte" => signed(8),
        "nonNegativeInteger" => 0..=i128::MAX,
        "positiveInteger" => 1..=i128::MAX,
        "nonPositiveInteger" => i128::MIN..=0,
        "negativeInteger" => i128::MIN..=-1,
        "unsignedLong" => unsigned(64),
        "unsignedInt" => unsigned(32),
        "unsignedShort" => unsigned(16),
        "unsignedByte" => unsigned(8),
        _ => return None,
    })
}

pub fn is_integer_of(lexical: &str, name: &str) -> bool {
    let Some(decimal) = Decimal::parse(lexical).filter(|_| !lexical.contains('.')) else {
        return false;
    };
    let value = lexical.parse().unwrap_or(if decimal.negative {
        i128::MIN
    } else {
        i128::MAX
    });
    integer_range(name).is_some_and(|range| range.contains(&value))
}

pub fn parse_float<F: FromStr>(lexical: &str) -> Option<F> {
    let is_special = matches!(lexical, "INF" | "+INF" | "-INF" | "NaN");
    let is_digits = lexical
        .bytes()
        .all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
    (is_special || is_digits)
        .then(|| lexical.parse().ok())
        .flatten()
}

/// The canonical form, with the fewest digits that give the value back: `8.025E1`, `0.0E0`, `INF`.
pub fn write_float<F: LowerExp + Into<f64> + Copy>(value: F, out: &mut String) {
    let wide: f64 = value.into();
    if wide.is_nan() {
        out.push_str("NaN");
    } else if wide.is_infinite() {
        out.push_str(if wide > 0.0 { "INF" } else { "-INF" });
    } else {
        let start = out.len();
        let _ = write!(out, "{value:e}");
        let exponent = out.rfind('e').unwrap_or(start);
        out.replace_range(
            exponent..=exponent,
            if out[start..].contains('.') {
                "E"
            } else {
                ".0E"
            },
        );
    }
}

/// A well-typed numeric literal's value as `numeric` input. NaN has none, because `numeric` would
/// order it.
pub fn numeric_value(lexical: &str, datatype: &str) -> Option<String> {
    let float = match Primitive::of(datatype)? {
        Primitive::Integer | Primitive::Decimal if super::is_well_typed(lexical, datatype) => {
            return Decimal::parse(lexical)
                .filter(|decimal| decimal.fits_numeric())
                .map(Decimal::canonical);
        }
        Primitive::Float => f64::from(parse_float::<f32>(lexical)?),
        Primitive::Double => parse_float::<f64>(lexical)?,
        _ => return None,
    };
    (!float.is_nan()).then(|| float.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vocab::xsd;

    fn float<F: LowerExp + Into<f64> + Copy>(value: F) -> String {
        let mut text = "see.".to_owned();
        write_float(value, &mut text);
        text.split_off(4)
    }

    #[test]
    fn floats_are_canonical() {
        assert_eq!(float(80.25_f64), "8.025E1");
        assert_eq!(float(70.22_f32), "7.022E1");
        assert_eq!(float(-0.0_f64), "-0.0E0");
        assert_eq!(float(1e-7_f64), "1.0E-7");
        assert_eq!(float(f64::NEG_INFINITY), "-INF");
    }

    #[test]
    fn decimals_are_canonical() {
        for (given, canonical) in [
            ("2.5000", "2.5"),
            ("+042.0", "42"),
            ("-.0", "0"),
            ("-.25", "-0.25"),
            ("100", "100"),
        ] {
            assert_eq!(Decimal::parse(given).unwrap().canonical(), canonical);
        }
        assert_eq!(Decimal::parse("."), None);
    }

    #[test]
    fn only_ordered_well_typed_numbers_have_a_value() {
        assert_eq!(numeric_value("01", xsd::INT.as_str()).as_deref(), Some("1"));
        assert_eq!(
            numeric_value("1.5e3", xsd::DOUBLE.as_str()).as_deref(),
            Some("1500")
        );
        assert_eq!(numeric_value("400.000", xsd::INTEGER.as_str()), None);
        assert_eq!(numeric_value("NaN", xsd::DOUBLE.as_str()), None);
    }
}
