//! Literals as values of SQL types. What its type cannot hold counts as a string, so no value is
//! lost.

use rdb2rdf_mapping::natural::{sql_date, sql_interval, sql_timestamp};
use rdb2rdf_rdf::term::{Term, without_nul};
use rdb2rdf_rdf::vocab::XSD;
use rdb2rdf_rdf::xsd::number::{Decimal, parse_float, write_float};
use rdb2rdf_rdf::xsd::time::{self, Duration, Moment};
use rdb2rdf_rdf::xsd::{
    Primitive, is_well_typed, parse_base64, parse_boolean, parse_hex, write_hex,
};
use std::cmp::Ordering;

pub const STRING: &str = "string";
pub const INT: &str = "int";

pub struct BuiltIn {
    /// As it stands in the names of columns and tables.
    pub name: &'static str,
    /// The local name of the XSD type that stands for all the types derived from it.
    pub base: &'static str,
    pub sql_type: &'static str,
    /// The bytes that a value takes in a row. `None` if that depends on the value.
    pub width: Option<usize>,
    /// Whether different values are never equal in SQL, so that they can be part of a key.
    pub is_exact: bool,
}

impl BuiltIn {
    const fn new(name: &'static str, base: &'static str, sql_type: &'static str) -> Self {
        Self {
            name,
            base,
            sql_type,
            width: None,
            is_exact: true,
        }
    }

    const fn with_width(mut self, bytes: usize) -> Self {
        self.width = Some(bytes);
        self
    }

    const fn with_loose_equality(mut self) -> Self {
        self.is_exact = false;
        self
    }

    pub fn base_iri(&self) -> String {
        format!("{XSD}{}", self.base)
    }
}

const TEXT: BuiltIn = BuiltIn::new(STRING, "string", "text");
const INTEGER: BuiltIn = BuiltIn::new(INT, "integer", "bigint").with_width(8);
const DECIMAL: BuiltIn = BuiltIn::new("decimal", "decimal", "numeric");
const DOUBLE: BuiltIn = BuiltIn::new("double", "double", "double precision")
    .with_width(8)
    .with_loose_equality();
const FLOAT: BuiltIn = BuiltIn::new("float", "float", "real")
    .with_width(4)
    .with_loose_equality();
const BOOLEAN: BuiltIn = BuiltIn::new("boolean", "boolean", "boolean").with_width(1);
const DATE: BuiltIn = BuiltIn::new("date", "date", "date").with_width(4);
const TIME: BuiltIn = BuiltIn::new("time", "time", "time without time zone").with_width(8);
const DATE_TIME: BuiltIn =
    BuiltIn::new("datetime", "dateTime", "timestamp with time zone").with_width(8);
const DURATION: BuiltIn = BuiltIn::new("duration", "duration", "interval")
    .with_width(16)
    .with_loose_equality();
const BINARY: BuiltIn = BuiltIn::new("binary", "hexBinary", "bytea");

static BUILT_IN: [BuiltIn; 11] = [
    TEXT, INTEGER, DECIMAL, DOUBLE, FLOAT, BOOLEAN, DATE, TIME, DATE_TIME, DURATION, BINARY,
];

pub fn named(name: &str) -> Option<&'static BuiltIn> {
    BUILT_IN.iter().find(|entry| entry.name == name)
}

pub fn entry_for(datatype: &str) -> &'static BuiltIn {
    match Primitive::of(datatype) {
        None => &TEXT,
        Some(Primitive::Integer) => &INTEGER,
        Some(Primitive::Decimal) => &DECIMAL,
        Some(Primitive::Double) => &DOUBLE,
        Some(Primitive::Float) => &FLOAT,
        Some(Primitive::Boolean) => &BOOLEAN,
        Some(Primitive::Date) => &DATE,
        Some(Primitive::Time) => &TIME,
        Some(Primitive::DateTime) => &DATE_TIME,
        Some(Primitive::Duration) => &DURATION,
        Some(Primitive::HexBinary | Primitive::Base64Binary) => &BINARY,
    }
}

/// The name of a literal's entry, and its value as input for that entry's SQL type. Equal values
/// give equal text.
pub fn convert(literal: Term<'_>) -> (&'static str, String) {
    let (text, datatype) = (literal.text(), literal.datatype().unwrap_or_default());
    let input = Primitive::of(datatype)
        .filter(|_| is_well_typed(text, datatype))
        .and_then(|primitive| sql_input(primitive, text));
    match input {
        Some(input) => (entry_for(datatype).name, input),
        None => (STRING, without_nul(text).into_owned()),
    }
}

/// `None` if the SQL type cannot hold the value.
fn sql_input(primitive: Primitive, text: &str) -> Option<String> {
    // XSD 1.0 and 1.1 disagree on which year is 1 BC, so such dates are not guessed at.
    let is_common_era = |moment: &Moment| moment.days >= time::days_from_civil(1, 1, 1);
    let is_local = |moment: &Moment| moment.zone.is_none();
    let mut input = String::new();
    match primitive {
        Primitive::Integer | Primitive::Decimal => Decimal::parse(text)
            .filter(|decimal| decimal.fits_numeric())?
            .write(&mut input),
        Primitive::Double => write_float(parse_float::<f64>(text)?, &mut input),
        Primitive::Float => write_float(parse_float::<f32>(text)?, &mut input),
        Primitive::Boolean => input = parse_boolean(text)?.to_string(),
        Primitive::Date => {
            let date = Moment::parse_date(text)
                .filter(is_common_era)
                .filter(is_local)?;
            if !time::DATE_RANGE.contains(&date.days) {
                return None;
            }
            input = sql_date(date.days, None);
        }
        Primitive::Time => {
            time::write_time(Moment::parse_time(text).filter(is_local)?.time, &mut input)
        }
        Primitive::DateTime => {
            let moment = Moment::parse_date_time(text).filter(is_common_era)?;
            input = sql_timestamp(moment.instant()?);
        }
        Primitive::Duration => input = sql_interval(Duration::parse(text)?)?,
        Primitive::HexBinary | Primitive::Base64Binary => {
            let is_hex = primitive == Primitive::HexBinary;
            let bytes = if is_hex {
                parse_hex(text)?
            } else {
                parse_base64(text)?
            };
            input.push_str("\\x");
            write_hex(&bytes, &mut input);
        }
    }
    Some(input)
}

/// Orders the values of one entry: by this, and then by their text.
pub fn magnitude(literal: Term<'_>) -> f64 {
    let text = literal.text();
    let moment_in_microseconds = |moment: Moment| {
        let time_in_utc = moment.time - moment.zone.unwrap_or(0) * time::MINUTE;
        moment.days as f64 * time::DAY as f64 + time_in_utc as f64
    };
    let duration_in_microseconds = |duration: Duration| {
        let month = 30 * i128::from(time::DAY);
        (duration.months * month + duration.time) as f64
    };
    let magnitude = match literal.datatype().and_then(Primitive::of) {
        Some(primitive) if primitive.is_numeric() => parse_float(text),
        Some(Primitive::Date) => Moment::parse_date(text).map(moment_in_microseconds),
        Some(Primitive::DateTime) => Moment::parse_date_time(text).map(moment_in_microseconds),
        Some(Primitive::Duration) => Duration::parse(text).map(duration_in_microseconds),
        _ => None,
    };
    magnitude.unwrap_or(0.0)
}

/// Orders two converted values whose magnitudes are too close for a float to tell.
pub fn compare_texts(left: &str, right: &str, are_numbers: bool) -> Ordering {
    if are_numbers
        && let Some(left) = Decimal::parse(left)
        && let Some(right) = Decimal::parse(right)
    {
        let left_digits = (left.whole.len(), left.whole, left.fraction);
        let right_digits = (right.whole.len(), right.whole, right.fraction);
        return match (left.negative, right.negative) {
            (true, true) => right_digits.cmp(&left_digits),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
            (false, false) => left_digits.cmp(&right_digits),
        };
    }
    left.cmp(right)
}
