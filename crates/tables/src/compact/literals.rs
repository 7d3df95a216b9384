//! A literal as a column's value, if it would come back equal from there.

use super::description::Item;
use super::slot::Kind;
use crate::datatypes::{self, STRING};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_rdf::xsd::Primitive;
use rdb2rdf_rdf::xsd::number::{Decimal, parse_float};
use rdb2rdf_rdf::xsd::time::Moment;

/// PostgreSQL keeps microseconds.
const DIGITS_OF_SECONDS: usize = 6;

pub fn convert(literal: Term<'_>) -> Option<(Kind, Item)> {
    let (text, datatype) = (literal.text(), literal.datatype()?);
    let item = |text: String, qualifier: &str| Item {
        text,
        qualifier: qualifier.to_owned(),
        ..Item::default()
    };
    if text.contains('\0') {
        return None;
    }
    if literal.language().is_some() || datatype == xsd::STRING.as_str() {
        return Some((
            Kind::Text,
            item(text.to_owned(), literal.language().unwrap_or_default()),
        ));
    }
    let Some(primitive) =
        Primitive::of(datatype).filter(|primitive| !is_kept_as_text(*primitive, text))
    else {
        return Some((Kind::Typed, item(text.to_owned(), datatype)));
    };
    let (entry, input) = datatypes::convert(literal);
    if entry == STRING {
        return None;
    }
    let (kind, input) = match primitive {
        Primitive::Integer | Primitive::Decimal => {
            (Kind::Number, Decimal::parse(&input)?.canonical())
        }
        Primitive::Double => (Kind::Number, write_plainly(parse_float::<f64>(text)?)?),
        Primitive::Float => (Kind::Number, write_plainly(parse_float::<f32>(text)?)?),
        Primitive::Boolean if input == text => (Kind::Boolean, input),
        Primitive::Boolean => return None,
        Primitive::HexBinary | Primitive::Base64Binary => (Kind::Binary, input),
        _ if is_finer_than_microseconds(text) => return None,
        Primitive::Date => (Kind::Date, input),
        Primitive::Time => (Kind::Time, input),
        Primitive::Duration => (Kind::Duration, input),
        Primitive::DateTime if Moment::parse_date_time(text)?.zone.is_some() => {
            (Kind::Instant, input)
        }
        Primitive::DateTime => (Kind::Timestamp, input),
    };
    Some((kind, item(input, datatype)))
}

/// `bytea` comes back as upper-case hex, and checksums are mostly written in lower case.
fn is_kept_as_text(primitive: Primitive, text: &str) -> bool {
    let is_upper_hex = text
        .bytes()
        .all(|digit| matches!(digit, b'0'..=b'9' | b'A'..=b'F'));
    primitive == Primitive::Base64Binary || (primitive == Primitive::HexBinary && !is_upper_hex)
}

/// Without an exponent, so that any numeric type takes it. `None` for NaN and the infinities, which
/// would not come back from a column that turns out to be `numeric`.
fn write_plainly(number: impl ToString) -> Option<String> {
    Decimal::parse(&number.to_string()).map(Decimal::canonical)
}

fn is_finer_than_microseconds(time: &str) -> bool {
    let fraction = time.split_once('.').map_or("", |(_, fraction)| fraction);
    let mut extra_digits = fraction
        .chars()
        .take_while(char::is_ascii_digit)
        .skip(DIGITS_OF_SECONDS);
    extra_digits.any(|digit| digit != '0')
}
