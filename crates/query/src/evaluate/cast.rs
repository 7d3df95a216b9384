//! Casts to XSD types. <https://www.w3.org/TR/sparql11-query/#FunctionMapping>

use super::Function::{self, *};
use super::dates::{Fields, lexical, pack_duration};
use super::number::Number;
use super::value::Value;
use rdb2rdf_rdf::packed::{boolean, pack, typed};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::XSD;
use rdb2rdf_rdf::xsd::time::{self, Moment};

pub fn cast(function: Function, term: Term<'_>) -> Option<String> {
    let name = function.name().strip_prefix("xsd:")?;
    let value = match Value::of(term) {
        value if function == ToString => {
            return cast_to_string(term, &value).map(|text| pack(Term::string(&text)));
        }
        Value::String(text) => {
            return cast_value(
                function,
                name,
                Value::of(Term::Typed(
                    text.trim_matches([' ', '\t', '\n', '\r']),
                    &[XSD, name].concat(),
                )),
            );
        }
        value => value,
    };
    cast_value(function, name, value)
}

fn cast_value(function: Function, name: &str, value: Value<'_>) -> Option<String> {
    let value = if let Value::Boolean(value) = value {
        Value::Number(Number::Integer(u8::from(value).into()))
    } else {
        value
    };
    Some(match (function, value) {
        (ToBoolean, Value::Number(number)) => boolean(number.is_true()),
        (ToInteger, Value::Number(number)) => {
            Number::Integer(number.to_exact()?.with_scale(0)).packed()
        }
        (ToDecimal, Value::Number(number)) => Number::Decimal(number.to_exact()?).packed(),
        (ToFloat, Value::Number(number)) => Number::Float(number.to_float()).packed(),
        (ToDouble, Value::Number(number)) => Number::Double(number.to_double()).packed(),
        (ToDateTime, Value::DateTime(moment) | Value::Date(moment)) => {
            typed(name, &lexical(moment, Fields::DateTime))
        }
        (ToDate, Value::DateTime(moment) | Value::Date(moment)) => {
            typed(name, &lexical(Moment { time: 0, ..moment }, Fields::Date))
        }
        (ToTime, Value::DateTime(moment) | Value::Time(moment)) => {
            typed(name, &lexical(moment, Fields::Time))
        }
        (ToDuration, Value::Duration(duration)) => pack_duration(name, duration),
        (ToDayTimeDuration, Value::Duration(duration)) => pack_duration(
            name,
            time::Duration {
                months: 0,
                ..duration
            },
        ),
        (ToYearMonthDuration, Value::Duration(duration)) => pack_duration(
            name,
            time::Duration {
                time: 0,
                ..duration
            },
        ),
        _ => return None,
    })
}

/// <https://www.w3.org/TR/xpath-functions-31/#casting-to-string>
fn cast_to_string(term: Term<'_>, value: &Value<'_>) -> Option<String> {
    Some(match value {
        Value::Node if matches!(term, Term::Blank(_)) => return None,
        Value::Boolean(value) => value.to_string(),
        Value::Number(number) => match number.to_double().abs() {
            size if size == 0.0 || (1e-6..1e6).contains(&size) => {
                Number::Decimal(number.to_exact()?).lexical()
            }
            _ => number.lexical(),
        },
        Value::DateTime(moment) => lexical(*moment, Fields::DateTime),
        Value::Date(moment) => lexical(*moment, Fields::Date),
        Value::Time(moment) => lexical(*moment, Fields::Time),
        _ => term.text().to_owned(),
    })
}
