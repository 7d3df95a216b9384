//! SQL values as literals in canonical form, and back.
//! <https://www.w3.org/TR/r2rml/#natural-mapping>

use rdb2rdf_rdf::vocab::{RDF_JSON, xsd};
use rdb2rdf_rdf::xsd::number::{Decimal, parse_float, write_float};
use rdb2rdf_rdf::xsd::time::{self, DAY, Duration, Moment};
use rdb2rdf_rdf::xsd::{parse_hex, write_hex};
use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeKind {
    Integer { bits: u32 },
    Numeric,
    Real,
    Double,
    Boolean,
    Date,
    Time,
    TimeTz,
    Timestamp,
    TimestampTz,
    Interval,
    Bytea,
    Text,
    Char,
    Uuid,
    Enum,
    Json,
    Other,
}

impl TypeKind {
    /// Built-in types have the same object id in every version.
    pub fn of(oid: u32) -> Self {
        match oid {
            16 => Self::Boolean,
            17 => Self::Bytea,
            20 => Self::Integer { bits: 64 },
            21 => Self::Integer { bits: 16 },
            23 => Self::Integer { bits: 32 },
            25 | 1043 => Self::Text,
            114 | 3802 => Self::Json,
            700 => Self::Real,
            701 => Self::Double,
            1042 => Self::Char,
            1082 => Self::Date,
            1083 => Self::Time,
            1114 => Self::Timestamp,
            1184 => Self::TimestampTz,
            1186 => Self::Interval,
            1266 => Self::TimeTz,
            1700 => Self::Numeric,
            2950 => Self::Uuid,
            _ => Self::Other,
        }
    }

    pub fn datatype(self) -> &'static str {
        match self {
            Self::Integer { .. } => xsd::INTEGER,
            Self::Numeric => xsd::DECIMAL,
            Self::Real | Self::Double => xsd::DOUBLE,
            Self::Boolean => xsd::BOOLEAN,
            Self::Date => xsd::DATE,
            Self::Time | Self::TimeTz => xsd::TIME,
            Self::Timestamp | Self::TimestampTz => xsd::DATE_TIME,
            Self::Interval => xsd::DURATION,
            Self::Bytea => xsd::HEX_BINARY,
            Self::Json => RDF_JSON,
            Self::Text | Self::Char | Self::Uuid | Self::Enum | Self::Other => xsd::STRING,
        }
        .as_str()
    }

    /// Whether some values, such as `infinity`, are beyond the datatype and so become strings.
    pub fn may_give_string(self) -> bool {
        matches!(
            self,
            Self::Numeric
                | Self::Date
                | Self::TimeTz
                | Self::Timestamp
                | Self::TimestampTz
                | Self::Interval
        )
    }
}

/// Dates and times count from 2000-01-01, and their least and greatest values are the infinities.
#[derive(Clone, Debug)]
pub enum SqlValue<'a> {
    Integer(i64),
    Numeric(String),
    Real(f32),
    Double(f64),
    Boolean(bool),
    Date(i32),
    Time(i64),
    TimeTz {
        time: i64,
        seconds_west: i32,
        printed: String,
    },
    Timestamp(i64),
    TimestampTz(i64),
    Interval {
        months: i32,
        days: i32,
        time: i64,
        printed: String,
    },
    Bytes(&'a [u8]),
    Json(String),
    Text(Cow<'a, str>),
}

impl SqlValue<'_> {
    /// Appends the lexical form. False if the type's datatype cannot hold the value, which is then
    /// a string.
    pub fn write(&self, out: &mut String) -> bool {
        let as_string = |text: &str, out: &mut String| {
            out.push_str(text);
            false
        };
        match self {
            Self::Integer(value) => write_integer(*value, out),
            Self::Numeric(text) => match Decimal::parse(text) {
                Some(decimal) => decimal.write(out),
                None => return as_string(text, out),
            },
            Self::Real(value) => write_float(*value, out),
            Self::Double(value) => write_float(*value, out),
            Self::Boolean(value) => out.push_str(if *value { "true" } else { "false" }),
            Self::Date(i32::MAX) | Self::Timestamp(i64::MAX) | Self::TimestampTz(i64::MAX) => {
                return as_string("infinity", out);
            }
            Self::Date(i32::MIN) | Self::Timestamp(i64::MIN) | Self::TimestampTz(i64::MIN) => {
                return as_string("-infinity", out);
            }
            Self::Date(days) => time::write_civil(time::civil_from_days((*days).into()), out),
            Self::Time(value) => time::write_time(*value, out),
            Self::TimeTz {
                seconds_west,
                printed,
                ..
            } if seconds_west % 60 != 0 || seconds_west.abs() > 14 * 3600 => {
                return as_string(printed, out);
            }
            Self::TimeTz {
                time, seconds_west, ..
            } => {
                time::write_time(*time, out);
                time::write_zone((-seconds_west / 60).into(), out);
            }
            Self::Timestamp(instant) => time::write_date_time(*instant, out),
            Self::TimestampTz(instant) => {
                time::write_date_time(*instant, out);
                out.push('Z');
            }
            Self::Interval {
                months,
                days,
                time,
                printed,
            } => {
                let duration = Duration {
                    months: (*months).into(),
                    time: i128::from(*days) * i128::from(DAY) + i128::from(*time),
                };
                if duration.months.signum() * duration.time.signum() < 0
                    || printed.ends_with("infinity")
                {
                    return as_string(printed, out);
                }
                duration.write(out);
            }
            Self::Bytes(bytes) => write_hex(bytes, out),
            Self::Json(text) => out.push_str(text),
            Self::Text(text) => out.push_str(text),
        }
        true
    }

    /// Roughly, the length of the lexical form.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Numeric(text) | Self::Json(text) => text.len(),
            Self::Text(text) => text.len(),
            Self::Bytes(bytes) => 2 * bytes.len(),
            _ => 16,
        }
    }

    pub fn lexical(&self) -> String {
        let mut text = String::new();
        self.write(&mut text);
        text
    }
}

#[inline]
pub fn write_integer(value: i64, out: &mut String) {
    out.push_str(itoa::Buffer::new().format(value));
}

pub enum Reading {
    /// Input for the SQL type, which it is sure to take.
    Value(String),
    /// No value of the type has this lexical form.
    Impossible,
    /// Only the type's input function can tell.
    Unknown,
}

/// The value of a SQL type that has this lexical form.
pub fn read(kind: TypeKind, lexical: &str) -> Reading {
    let if_canonical =
        |value: SqlValue<'_>, input: String| (value.lexical() == lexical).then_some(input);
    let unchanged_if_canonical = |value: SqlValue<'_>| if_canonical(value, lexical.to_owned());
    let input = match kind {
        _ if lexical.contains('\0') => None,
        TypeKind::Text | TypeKind::Char => Some(lexical.to_owned()),
        TypeKind::Integer { bits } => lexical
            .parse::<i64>()
            .ok()
            .filter(|value| fits_in_bits(*value, bits))
            .map(SqlValue::Integer)
            .and_then(unchanged_if_canonical),
        TypeKind::Numeric if matches!(lexical, "NaN" | "Infinity" | "-Infinity") => {
            Some(lexical.to_owned())
        }
        TypeKind::Numeric => Decimal::parse(lexical)
            .filter(|decimal| decimal.fits_numeric())
            .and_then(|_| unchanged_if_canonical(SqlValue::Numeric(lexical.to_owned()))),
        TypeKind::Real => parse_float(lexical)
            .map(SqlValue::Real)
            .and_then(unchanged_if_canonical),
        TypeKind::Double => parse_float(lexical)
            .map(SqlValue::Double)
            .and_then(unchanged_if_canonical),
        TypeKind::Boolean => lexical
            .parse()
            .ok()
            .map(SqlValue::Boolean)
            .and_then(unchanged_if_canonical),
        TypeKind::Date | TypeKind::Timestamp | TypeKind::TimestampTz
            if matches!(lexical, "infinity" | "-infinity") =>
        {
            Some(lexical.to_owned())
        }
        TypeKind::Date => Moment::parse_date(lexical)
            .filter(|moment| time::DATE_RANGE.contains(&moment.days))
            .and_then(|moment| {
                if_canonical(
                    SqlValue::Date(moment.days as i32),
                    sql_date(moment.days, None),
                )
            }),
        TypeKind::Time => Moment::parse_time(lexical)
            .and_then(|moment| unchanged_if_canonical(SqlValue::Time(moment.time))),
        TypeKind::Timestamp | TypeKind::TimestampTz => Moment::parse_date_time(lexical)
            .and_then(Moment::instant)
            .and_then(|instant| {
                let value = match kind {
                    TypeKind::Timestamp => SqlValue::Timestamp(instant),
                    _ => SqlValue::TimestampTz(instant),
                };
                if_canonical(value, sql_timestamp(instant))
            }),
        TypeKind::Bytea => parse_hex(lexical)
            .and_then(|bytes| if_canonical(SqlValue::Bytes(&bytes), format!("\\x{lexical}"))),
        TypeKind::Uuid => is_canonical_uuid(lexical).then(|| lexical.to_owned()),
        TypeKind::Interval => match Duration::parse(lexical) {
            Some(duration) => sql_interval(duration),
            None => return Reading::Unknown,
        },
        TypeKind::TimeTz | TypeKind::Enum | TypeKind::Json | TypeKind::Other => {
            return Reading::Unknown;
        }
    };
    input.map_or(Reading::Impossible, Reading::Value)
}

/// Whether all the higher bits are copies of the sign.
fn fits_in_bits(value: i64, bits: u32) -> bool {
    matches!(value >> (bits - 1), 0 | -1)
}

fn is_canonical_uuid(text: &str) -> bool {
    let fits = |(position, byte)| match position {
        8 | 13 | 18 | 23 => byte == b'-',
        _ => matches!(byte, b'0'..=b'9' | b'a'..=b'f'),
    };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}

/// PostgreSQL has no year 0: XSD's is 1 BC.
pub fn sql_date(days: i64, utc_time: Option<i64>) -> String {
    let (year, month, day) = time::civil_from_days(days);
    let mut text = String::new();
    time::write_civil(
        (if year > 0 { year } else { 1 - year }, month, day),
        &mut text,
    );
    if let Some(utc_time) = utc_time {
        text.push(' ');
        time::write_time(utc_time, &mut text);
        text.push_str("+00");
    }
    text + if year > 0 { "" } else { " BC" }
}

pub fn sql_timestamp(instant: i64) -> String {
    sql_date(instant.div_euclid(DAY), Some(instant.rem_euclid(DAY)))
}

/// `None` if `interval` cannot hold it. Each field has its sign, so `IntervalStyle` cannot change
/// the meaning.
pub fn sql_interval(duration: Duration) -> Option<String> {
    let months = i32::try_from(duration.months).ok()?;
    let days = i32::try_from(duration.time / i128::from(DAY)).ok()?;
    Some(format!(
        "{months:+} months {days:+} days {:+} microseconds",
        duration.time % i128::from(DAY)
    ))
}
