//! The parts of dates and times, and sums with durations.
//! <https://www.w3.org/TR/sparql11-query/#func-date-time>

use super::Function;
use super::number::Number;
use super::value::{Value, instant};
use rdb2rdf_rdf::packed::typed;
use rdb2rdf_rdf::xsd::time::{
    self, DAY, Duration, HOUR, MINUTE, Moment, civil_from_days, days_from_civil,
};

/// What to write of a moment. Its zone is always written.
#[derive(Clone, Copy)]
pub enum Fields {
    DateTime,
    Date,
    Time,
    Zone,
}

/// The canonical form of a date, a time or both.
pub fn lexical(moment: Moment, fields: Fields) -> String {
    let has_date = matches!(fields, Fields::DateTime | Fields::Date);
    let has_time = matches!(fields, Fields::DateTime | Fields::Time);
    let mut text = String::new();
    if has_date {
        time::write_civil(civil_from_days(moment.days), &mut text);
    }
    if has_time {
        text.push_str(if has_date { "T" } else { "" });
        time::write_time(moment.time, &mut text);
    }
    moment
        .zone
        .into_iter()
        .for_each(|zone| time::write_zone(zone, &mut text));
    text
}

pub fn pack_duration(name: &str, duration: Duration) -> String {
    let mut text = String::new();
    duration.write(&mut text);
    typed(
        name,
        if name == "yearMonthDuration" && duration.months == 0 {
            "P0M"
        } else {
            &text
        },
    )
}

pub fn part(function: Function, value: &Value<'_>) -> Option<String> {
    let (moment, has_date, has_time) = match value {
        Value::DateTime(moment) => (moment, true, true),
        Value::Date(moment) => (moment, true, false),
        Value::Time(moment) => (moment, false, true),
        _ => return None,
    };
    let (year, month, day) = civil_from_days(moment.days);
    let integer = |value: i64| typed("integer", &value.to_string());
    Some(match function {
        Function::Year if has_date => integer(year),
        Function::Month if has_date => integer(month),
        Function::Day if has_date => integer(day),
        Function::Hours if has_time => integer(moment.time / HOUR),
        Function::Minutes if has_time => integer(moment.time % HOUR / MINUTE),
        Function::Seconds if has_time => Number::Decimal(bigdecimal::BigDecimal::new(
            (moment.time % MINUTE).into(),
            6,
        ))
        .packed(),
        Function::Timezone => pack_duration(
            "dayTimeDuration",
            Duration {
                months: 0,
                time: (moment.zone? * MINUTE).into(),
            },
        ),
        Function::Tz => typed("string", &lexical(*moment, Fields::Zone)),
        _ => return None,
    })
}

pub fn calculate(
    operator: Function,
    left: &Value<'_>,
    right: &Value<'_>,
    have_one_datatype: bool,
) -> Option<String> {
    let sign: i128 = match operator {
        Function::Add => 1,
        Function::Subtract => -1,
        _ => return None,
    };
    match (left, right) {
        (Value::DateTime(left), Value::DateTime(right))
        | (Value::Date(left), Value::Date(right))
        | (Value::Time(left), Value::Time(right)) => (sign < 0).then(|| {
            pack_duration(
                "dayTimeDuration",
                Duration {
                    months: 0,
                    time: instant(*left) - instant(*right),
                },
            )
        }),
        (Value::Duration(left), Value::Duration(right)) => {
            let sum = Duration {
                months: left.months + sign * right.months,
                time: left.time + sign * right.time,
            };
            let name = match (
                have_one_datatype,
                [left.months, right.months],
                [left.time, right.time],
            ) {
                (true, [0, 0], _) => "dayTimeDuration",
                (true, _, [0, 0]) => "yearMonthDuration",
                _ => "duration",
            };
            (sum.months.signum() * sum.time.signum() >= 0).then(|| pack_duration(name, sum))
        }
        (Value::DateTime(moment), Value::Duration(by)) => Some(typed(
            "dateTime",
            &lexical(add_duration(*moment, *by, sign)?, Fields::DateTime),
        )),
        (Value::Date(moment), Value::Duration(by)) => Some(typed(
            "date",
            &lexical(add_duration(*moment, *by, sign)?, Fields::Date),
        )),
        (Value::Time(moment), Value::Duration(by)) if by.months == 0 => Some(typed(
            "time",
            &lexical(add_duration(*moment, *by, sign)?, Fields::Time),
        )),
        (Value::Duration(_), _) if sign > 0 && !matches!(right, Value::Duration(_)) => {
            calculate(operator, right, left, false)
        }
        _ => None,
    }
}

/// A day that the month lacks becomes its last.
fn add_duration(moment: Moment, by: Duration, sign: i128) -> Option<Moment> {
    let bounded = |count: i128| {
        i64::try_from(count)
            .ok()
            .filter(|count| count.abs() < 1 << 46)
    };
    let (year, month, day) = civil_from_days(moment.days);
    let months = bounded(i128::from(year * 12 + month - 1) + sign * by.months)?;
    let first_of =
        |months: i64| days_from_civil(months.div_euclid(12), months.rem_euclid(12) + 1, 1);
    let days = (first_of(months) + day - 1).min(first_of(months + 1) - 1);
    let time = i128::from(moment.time) + sign * by.time;
    Some(Moment {
        days: bounded(i128::from(days) + time.div_euclid(DAY.into()))?,
        time: time.rem_euclid(DAY.into()) as i64,
        ..moment
    })
}
