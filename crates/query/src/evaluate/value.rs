//! The value of a term, and how values compare and sort.
//! <https://www.w3.org/TR/sparql11-query/#OperatorMapping>

use super::number::Number;
use rdb2rdf_rdf::packed::pack;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_rdf::xsd::number::Decimal;
use rdb2rdf_rdf::xsd::time::{DAY, Duration, HOUR, MINUTE, Moment};
use rdb2rdf_rdf::xsd::{Primitive, is_well_typed, parse_boolean};
use std::cmp::Ordering;

#[derive(Clone, Debug)]
pub enum Value<'t> {
    Node,
    String(&'t str),
    Tagged(&'t str, &'t str),
    Number(Number),
    Boolean(bool),
    DateTime(Moment),
    Date(Moment),
    Time(Moment),
    Duration(Duration),
    /// Of an unknown datatype, or ill-typed.
    Unknown,
}

/// Microseconds from the year 2000, where no zone means UTC.
pub fn instant(moment: Moment) -> i128 {
    i128::from(moment.days) * i128::from(DAY)
        + i128::from(moment.time - moment.zone.unwrap_or(0) * MINUTE)
}

impl<'t> Value<'t> {
    pub fn of(term: Term<'t>) -> Self {
        let (text, datatype) = match term {
            Term::Iri(_) | Term::Blank(_) => return Self::Node,
            Term::Tagged(text, language) => return Self::Tagged(text, language),
            Term::Typed(text, datatype) if datatype == xsd::STRING.as_str() => {
                return Self::String(text);
            }
            Term::Typed(text, datatype) => (text, datatype),
        };
        let value = match Primitive::of(datatype) {
            Some(Primitive::Boolean) => parse_boolean(text).map(Self::Boolean),
            Some(Primitive::Date) => Moment::parse_date(text).map(Self::Date),
            Some(Primitive::Time) => Moment::parse_time(text).map(|moment| {
                Self::Time(Moment {
                    time: moment.time % DAY,
                    ..moment
                })
            }),
            Some(Primitive::DateTime) if is_well_typed(text, datatype) => {
                Moment::parse_date_time(text).map(|moment| {
                    Self::DateTime(Moment {
                        days: moment.days + moment.time / DAY,
                        time: moment.time % DAY,
                        ..moment
                    })
                })
            }
            Some(Primitive::Duration) if is_well_typed(text, datatype) => {
                Duration::parse(text).map(Self::Duration)
            }
            _ => Number::parse(text, datatype).map(Self::Number),
        };
        value.unwrap_or(Self::Unknown)
    }

    pub fn into_number(self) -> Option<Number> {
        if let Self::Number(number) = self {
            Some(number)
        } else {
            None
        }
    }

    /// `None` if the two cannot be compared, and `Some(None)` if one is NaN.
    pub fn compare(&self, other: &Self) -> Option<Option<Ordering>> {
        Some(Some(match (self, other) {
            (Self::Number(left), Self::Number(right)) => return Some(left.compare(right)),
            (Self::String(left), Self::String(right)) => left.cmp(right),
            (Self::Tagged(left, language), Self::Tagged(right, other)) if language == other => {
                left.cmp(right)
            }
            (Self::Boolean(left), Self::Boolean(right)) => left.cmp(right),
            (Self::DateTime(left), Self::DateTime(right)) => instant(*left).cmp(&instant(*right)),
            // XML Schema leaves these unordered if only one has a zone, and the other's could
            // decide.
            (Self::Date(left), Self::Date(right)) | (Self::Time(left), Self::Time(right)) => {
                let difference = instant(*left) - instant(*right);
                (left.zone.is_some() == right.zone.is_some()
                    || difference.abs() > i128::from(14 * HOUR))
                .then(|| difference.cmp(&0))?
            }
            (Self::Duration(left), Self::Duration(right)) => {
                let months = left.months - right.months;
                let time = left.time - right.time;
                let [least, most] =
                    [28, 31].map(|days| (months * days * i128::from(DAY) + time).cmp(&0));
                (least == most).then_some(least)?
            }
            _ => return None,
        }))
    }
}

/// `None` where two literals differ as terms and yet might have one value.
pub fn are_equal(left: Term<'_>, right: Term<'_>) -> Option<bool> {
    let first = Value::of(left);
    let second = Value::of(right);
    match (first.compare(&second), &first, &second) {
        (Some(order), ..) => Some(order == Some(Ordering::Equal)),
        _ if left == right => Some(true),
        (_, Value::Node | Value::Tagged(..), _) | (_, _, Value::Node | Value::Tagged(..)) => {
            Some(false)
        }
        (_, Value::Unknown, _)
        | (_, _, Value::Unknown)
        | (_, Value::Date(_), Value::Date(_))
        | (_, Value::Time(_), Value::Time(_)) => None,
        _ => Some(false),
    }
}

/// The first byte of a sort key.
mod rank {
    pub const BLANK_NODE: u8 = 0;
    pub const IRI: u8 = 1;
    pub const NEGATIVE_INFINITY: u8 = 2;
    pub const NEGATIVE_NUMBER: u8 = 3;
    pub const OTHER_NUMBER: u8 = 4;
    pub const INFINITY: u8 = 5;
    pub const NAN: u8 = 6;
    pub const BOOLEAN: u8 = 8;
    pub const DATE_TIME: u8 = 9;
    pub const TIME: u8 = 10;
    pub const DURATION: u8 = 11;
    pub const STRING: u8 = 12;
    pub const UNKNOWN: u8 = 13;
}

/// Bytes in the order of `ORDER BY`. Equal values have equal keys.
/// <https://www.w3.org/TR/sparql11-query/#modOrderBy>
pub fn sort_key(term: Term<'_>) -> Vec<u8> {
    let text = term.text().as_bytes();
    match Value::of(term) {
        Value::Node if matches!(term, Term::Iri(_)) => [&[rank::IRI], text].concat(),
        Value::Node => [&[rank::BLANK_NODE], text].concat(),
        Value::Number(number) => number_key(&number),
        Value::Boolean(value) => vec![rank::BOOLEAN, value.into()],
        Value::DateTime(moment) | Value::Date(moment) => {
            count_key(rank::DATE_TIME, instant(moment))
        }
        Value::Time(moment) => count_key(rank::TIME, instant(moment)),
        Value::Duration(duration) => {
            let months_as_time = duration.months * i128::from(DAY) * 365 / 12;
            count_key(rank::DURATION, months_as_time + duration.time)
        }
        Value::String(_) | Value::Tagged(..) => {
            let language = term.language().unwrap_or_default();
            [&[rank::STRING], text, &[0], language.as_bytes()].concat()
        }
        Value::Unknown => [&[rank::UNKNOWN], pack(term).as_bytes()].concat(),
    }
}

/// With the sign bit flipped, negative counts sort first.
fn count_key(rank: u8, count: i128) -> Vec<u8> {
    let unsigned = count.cast_unsigned() ^ (1 << 127);
    [&[rank], &unsigned.to_be_bytes()[..]].concat()
}

/// The rank, the count of whole digits, and the digits. For a negative number the last two are
/// inverted.
fn number_key(number: &Number) -> Vec<u8> {
    let digits = if number.as_exact().is_some() {
        number.lexical()
    } else {
        number.to_double().to_string()
    };
    let Some(decimal) = Decimal::parse(&digits) else {
        return vec![match digits.as_str() {
            "-inf" => rank::NEGATIVE_INFINITY,
            "inf" => rank::INFINITY,
            _ => rank::NAN,
        }];
    };
    let mut key = [
        &[rank::OTHER_NUMBER][..],
        &(decimal.whole.len() as u32).to_be_bytes(),
        decimal.whole.as_bytes(),
        decimal.fraction.as_bytes(),
        &[0],
    ]
    .concat();
    if decimal.negative {
        key.iter_mut().for_each(|byte| *byte = !*byte);
        key[0] = rank::NEGATIVE_NUMBER;
    }
    key
}
