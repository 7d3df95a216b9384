//! Literals as values of SQL types. What its type cannot hold counts as a string, so no value is
//! lost.

use rdb2rdf_mapping::natural::{sql_date, sql_interval, sql_timestamp};
use rdb2rdf_rdf::term::{Term, without_nul};
use rdb2rdf_rdf::xsd::number::{Decimal, parse_float, write_float};
use rdb2rdf_rdf::xsd::time::{self, Duration, Moment};
use rdb2rdf_rdf::xsd::{
    Primitive, is_well_typed, parse_base64, parse_boolean, parse_hex, write_hex,
};
use rdb2rdf_sql::Name;
use std::cmp::Ordering;
use std::collections::BTreeMap;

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

const fn built_in(
    name: &'static str,
    base: &'static str,
    sql_type: &'static str,
    width: Option<usize>,
    is_exact: bool,
) -> BuiltIn {
    BuiltIn {
        name,
        base,
        sql_type,
        width,
        is_exact,
    }
}

pub const BUILT_IN: [BuiltIn; 11] = [
    built_in(STRING, "string", "text", None, true),
    built_in(INT, "integer", "bigint", Some(8), true),
    built_in("decimal", "decimal", "numeric", None, true),
    built_in("double", "double", "double precision", Some(8), false),
    built_in("float", "float", "real", Some(4), false),
    built_in("boolean", "boolean", "boolean", Some(1), true),
    built_in("date", "date", "date", Some(4), true),
    built_in("time", "time", "time without time zone", Some(8), true),
    built_in(
        "datetime",
        "dateTime",
        "timestamp with time zone",
        Some(8),
        true,
    ),
    built_in("duration", "duration", "interval", Some(16), false),
    built_in("binary", "hexBinary", "bytea", None, true),
];

pub fn named(name: &str) -> Option<&'static BuiltIn> {
    BUILT_IN.iter().find(|entry| entry.name == name)
}

pub fn entry_for(datatype: &str) -> &'static BuiltIn {
    &BUILT_IN[match Primitive::of(datatype) {
        None => 0,
        Some(Primitive::Integer) => 1,
        Some(Primitive::Decimal) => 2,
        Some(Primitive::Double) => 3,
        Some(Primitive::Float) => 4,
        Some(Primitive::Boolean) => 5,
        Some(Primitive::Date) => 6,
        Some(Primitive::Time) => 7,
        Some(Primitive::DateTime) => 8,
        Some(Primitive::Duration) => 9,
        Some(Primitive::HexBinary | Primitive::Base64Binary) => 10,
    }]
}

/// An entry of the `datatypes` argument, with its names resolved.
#[derive(Clone, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct CustomType {
    pub name: String,
    /// As `format_type` prints it.
    pub sql_type: String,
    pub function: Option<Name>,
}

/// By datatype IRI.
pub type CustomTypes = BTreeMap<String, CustomType>;

/// The name of a literal's entry, and its value as input for that entry's SQL type. Equal values
/// give equal text.
pub fn convert(literal: Term<'_>) -> (&'static str, String) {
    let (text, datatype) = (literal.text(), literal.datatype().unwrap_or_default());
    let input = Primitive::of(datatype)
        .filter(|_| is_well_typed(text, datatype))
        .and_then(|primitive| sql_input(primitive, text));
    input.map_or_else(
        || (STRING, without_nul(text).into_owned()),
        |input| (entry_for(datatype).name, input),
    )
}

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
            input = sql_date(
                time::DATE_RANGE.contains(&date.days).then_some(date.days)?,
                None,
            );
        }
        Primitive::Time => {
            time::write_time(Moment::parse_time(text).filter(is_local)?.time, &mut input)
        }
        Primitive::DateTime => {
            input = sql_timestamp(
                Moment::parse_date_time(text)
                    .filter(is_common_era)?
                    .instant()?,
            )
        }
        Primitive::Duration => input = sql_interval(Duration::parse(text)?)?,
        Primitive::HexBinary | Primitive::Base64Binary => {
            input.push_str("\\x");
            write_hex(
                &if primitive == Primitive::HexBinary {
                    parse_hex(text)
                } else {
                    parse_base64(text)
                }?,
                &mut input,
            );
        }
    }
    Some(input)
}

/// Orders the values of one entry: by this, and then by their text.
pub fn magnitude(literal: Term<'_>) -> f64 {
    let text = literal.text();
    let micro = |moment: Moment| {
        moment.days as f64 * time::DAY as f64
            + (moment.time - moment.zone.unwrap_or(0) * time::MINUTE) as f64
    };
    match literal.datatype().and_then(Primitive::of) {
        Some(primitive) if primitive.is_numeric() => parse_float(text),
        Some(Primitive::Date) => Moment::parse_date(text).map(micro),
        Some(Primitive::DateTime) => Moment::parse_date_time(text).map(micro),
        Some(Primitive::Duration) => Duration::parse(text)
            .map(|duration| (duration.months * 30 * i128::from(time::DAY) + duration.time) as f64),
        _ => None,
    }
    .unwrap_or(0.0)
}

/// Orders two converted values whose magnitudes are too close for a float to tell.
pub fn compare_texts(left: &str, right: &str, are_numbers: bool) -> Ordering {
    let Some((left, right)) = Decimal::parse(left)
        .zip(Decimal::parse(right))
        .filter(|_| are_numbers)
    else {
        return left.cmp(right);
    };
    let by_size = (left.whole.len(), left.whole, left.fraction).cmp(&(
        right.whole.len(),
        right.whole,
        right.fraction,
    ));
    right.negative.cmp(&left.negative).then(if left.negative {
        by_size.reverse()
    } else {
        by_size
    })
}
