//! A literal as a column's value, if it would come back equal from there.

use super::description::Item;
use super::slot::Kind;
use crate::datatypes::{self, STRING};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_rdf::xsd::Primitive;
use rdb2rdf_rdf::xsd::number::{Decimal, parse_float};
use rdb2rdf_rdf::xsd::time::{Duration, Moment};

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
        // An interval of zero is written in seconds, which this datatype must not have.
        Primitive::Duration
            if datatype == xsd::YEAR_MONTH_DURATION.as_str()
                && Duration::parse(text)?.months == 0 =>
        {
            return None;
        }
        Primitive::Duration => (Kind::Duration, input),
        Primitive::DateTime if Moment::parse_date_time(text)?.zone.is_some() => {
            (Kind::Instant, input)
        }
        Primitive::DateTime => (Kind::Timestamp, input),
    };
    Some((kind, item(input, datatype)))
}

/// Everyday literals that their SQL type would change: checksums in lower case or in Base64, and a
/// date or time with a zone.
fn is_kept_as_text(primitive: Primitive, text: &str) -> bool {
    let has_zone = |moment: Option<Moment>| moment.is_some_and(|moment| moment.zone.is_some());
    match primitive {
        Primitive::Base64Binary => true,
        Primitive::HexBinary => !text
            .bytes()
            .all(|digit| matches!(digit, b'0'..=b'9' | b'A'..=b'F')),
        Primitive::Date => has_zone(Moment::parse_date(text)),
        Primitive::Time => has_zone(Moment::parse_time(text)),
        _ => false,
    }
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
