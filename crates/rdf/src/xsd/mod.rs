//! Lexical forms of the XML Schema datatypes.
//! <https://www.w3.org/TR/xmlschema11-2/#built-in-datatypes>

pub mod number;
pub mod time;

use super::vocab::XSD;

/// The primitive type that a datatype is derived from, with integers apart from other decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Primitive {
    Integer,
    Decimal,
    Float,
    Double,
    Boolean,
    Date,
    Time,
    DateTime,
    Duration,
    HexBinary,
    Base64Binary,
}

impl Primitive {
    pub fn of(datatype: &str) -> Option<Self> {
        Some(match datatype.strip_prefix(XSD)? {
            "decimal" => Self::Decimal,
            "float" => Self::Float,
            "double" => Self::Double,
            "boolean" => Self::Boolean,
            "date" => Self::Date,
            "time" => Self::Time,
            "dateTime" | "dateTimeStamp" => Self::DateTime,
            "duration" | "dayTimeDuration" | "yearMonthDuration" => Self::Duration,
            "hexBinary" => Self::HexBinary,
            "base64Binary" => Self::Base64Binary,
            name => number::integer_range(name).map(|_| Self::Integer)?,
        })
    }

    pub fn is_numeric(self) -> bool {
        matches!(
            self,
            Self::Integer | Self::Decimal | Self::Float | Self::Double
        )
    }
}

/// False only for a lexical form that a datatype known here does not allow.
pub fn is_well_typed(lexical: &str, datatype: &str) -> bool {
    let name = datatype.strip_prefix(XSD).unwrap_or_default();
    match Primitive::of(datatype) {
        Some(Primitive::Integer) => number::is_integer_of(lexical, name),
        Some(Primitive::Decimal) => number::Decimal::parse(lexical).is_some(),
        Some(Primitive::Float | Primitive::Double) => number::parse_float::<f64>(lexical).is_some(),
        Some(Primitive::Boolean) => parse_boolean(lexical).is_some(),
        Some(Primitive::Date) => time::Moment::parse_date(lexical).is_some(),
        Some(Primitive::Time) => time::Moment::parse_time(lexical).is_some(),
        Some(Primitive::DateTime) => time::Moment::parse_date_time(lexical)
            .is_some_and(|moment| name == "dateTime" || moment.zone.is_some()),
        Some(Primitive::Duration) => {
            time::Duration::parse(lexical).is_some() && time::has_fields_of(lexical, name)
        }
        Some(Primitive::HexBinary) => parse_hex(lexical).is_some(),
        Some(Primitive::Base64Binary) => parse_base64(lexical).is_some(),
        None => time::is_partial_date(lexical, name).unwrap_or(true),
    }
}

pub fn parse_boolean(lexical: &str) -> Option<bool> {
    match lexical {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

pub fn write_hex(bytes: &[u8], out: &mut String) {
    const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
    out.extend(
        bytes
            .iter()
            .flat_map(|byte| [byte >> 4, byte & 15])
            .map(|digit| char::from(DIGITS[usize::from(digit)])),
    );
}

pub fn parse_hex(lexical: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    lexical
        .as_bytes()
        .chunks(2)
        .map(|pair| u8::try_from(digit(&pair[0])? * 16 + digit(pair.get(1)?)?).ok())
        .collect()
}

pub fn parse_base64(lexical: &str) -> Option<Vec<u8>> {
    use base64::Engine;
    let compact: Vec<u8> = lexical
        .bytes()
        .filter(|byte| !byte.is_ascii_whitespace())
        .collect();
    base64::engine::general_purpose::STANDARD
        .decode(compact)
        .ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lexical_forms_are_checked_against_their_datatype() {
        let cases = [
            ("integer", "+007", "400.000"),
            ("unsignedByte", "255", "256"),
            (
                "negativeInteger",
                "-999999999999999999999999999999999999999999",
                "0",
            ),
            ("decimal", "-.5", "1e3"),
            ("double", "-INF", "infinity"),
            ("boolean", "1", "TRUE"),
            ("date", "2024-02-29Z", "2023-02-29"),
            ("time", "24:00:00", "24:00:01"),
            (
                "dateTime",
                "-0044-03-15T12:00:00.5+14:00",
                "2020-01-01 00:00:00",
            ),
            (
                "dateTimeStamp",
                "2020-01-01T00:00:00Z",
                "2020-01-01T00:00:00",
            ),
            ("duration", "-P1YT2.5S", "P1YT"),
            ("dayTimeDuration", "PT1M", "P1M"),
            ("gYear", "2002", "02"),
            ("gMonthDay", "--02-29", "--02-30"),
            ("hexBinary", "00ff", "0"),
            ("base64Binary", "AP8=", "AP8"),
        ];
        for (name, good, bad) in cases {
            let datatype = format!("{XSD}{name}");
            assert!(is_well_typed(good, &datatype), "{good} as {name}");
            assert!(!is_well_typed(bad, &datatype), "{bad} as {name}");
        }
        assert!(is_well_typed("anything", "http://example.com/type"));
    }
}
