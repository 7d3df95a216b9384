//! Dates, times and durations, counted as PostgreSQL counts them: in days and microseconds from
//! 2000-01-01.

use std::fmt::Write;
use std::ops::Range;

pub const SECOND: i64 = 1_000_000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// What `date` and `timestamp` hold.
pub const DATE_RANGE: Range<i64> = -2_451_545..2_145_031_949;
pub const TIMESTAMP_RANGE: Range<i64> = -211_813_488_000_000_000..9_223_371_331_200_000_000;

/// Days from 0000-03-01 to 2000-01-01, and in 400 years.
const EPOCH: i64 = 730_425;
const ERA: i64 = 146_097;

pub fn days_from_civil(year: i64, month: i64, day: i64) -> i64 {
    let (year, month) = if month > 2 {
        (year, month - 3)
    } else {
        (year - 1, month + 9)
    };
    let year_of_era = year.rem_euclid(400);
    let day_of_year = (153 * month + 2) / 5 + day - 1;
    year.div_euclid(400) * ERA + year_of_era * 365 + year_of_era / 4 - year_of_era / 100
        + day_of_year
        - EPOCH
}

/// Year, month and day. The year before 1 is 0, as in XSD 1.1.
pub fn civil_from_days(days: i64) -> (i64, i64, i64) {
    let era = (days + EPOCH).div_euclid(ERA);
    let day_of_era = (days + EPOCH).rem_euclid(ERA);
    let year_of_era =
        (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / 146_096) / 365;
    let day_of_year = day_of_era - (365 * year_of_era + year_of_era / 4 - year_of_era / 100);
    let month = (5 * day_of_year + 2) / 153;
    let year = era * 400 + year_of_era;
    let day = day_of_year - (153 * month + 2) / 5 + 1;
    if month < 10 {
        (year, month + 3, day)
    } else {
        (year + 1, month - 9, day)
    }
}

/// A date, a time or both, as written: the zone is not applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    pub days: i64,
    /// Rounded to microseconds. `24:00:00` is a whole day.
    pub time: i64,
    /// Minutes east of UTC.
    pub zone: Option<i64>,
}

impl Moment {
    pub fn parse_date(lexical: &str) -> Option<Self> {
        let mut rest = Scanner(lexical);
        Some(Self {
            days: rest.date()?,
            time: 0,
            zone: rest.closing_zone()?,
        })
    }

    pub fn parse_time(lexical: &str) -> Option<Self> {
        let mut rest = Scanner(lexical);
        Some(Self {
            days: 0,
            time: rest.time()?,
            zone: rest.closing_zone()?,
        })
    }

    pub fn parse_date_time(lexical: &str) -> Option<Self> {
        let mut rest = Scanner(lexical);
        Some(Self {
            days: rest.date()?,
            time: rest.skip('T')?.time()?,
            zone: rest.closing_zone()?,
        })
    }

    /// The `timestamptz` value, where no zone means UTC. `None` past that type's range.
    pub fn instant(self) -> Option<i64> {
        let instant = self
            .days
            .checked_mul(DAY)?
            .checked_add(self.time - self.zone.unwrap_or(0) * MINUTE)?;
        TIMESTAMP_RANGE.contains(&instant).then_some(instant)
    }
}

struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn skip(&mut self, expected: char) -> Option<&mut Self> {
        self.0 = self.0.strip_prefix(expected)?;
        Some(self)
    }

    fn digits(&mut self) -> &'a str {
        let (digits, rest) = self
            .0
            .split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        digits
    }

    fn two_digits(&mut self, allowed: Range<i64>) -> Option<i64> {
        let digits = self.digits();
        digits
            .parse()
            .ok()
            .filter(|value| digits.len() == 2 && allowed.contains(value))
    }

    fn year(&mut self) -> Option<i64> {
        let sign = if self.skip('-').is_some() { -1 } else { 1 };
        let digits = self.digits();
        let is_valid =
            digits.len() == 4 || ((5..=12).contains(&digits.len()) && !digits.starts_with('0'));
        digits
            .parse::<i64>()
            .ok()
            .filter(|_| is_valid)
            .map(|year| sign * year)
    }

    fn date(&mut self) -> Option<i64> {
        let civil = (
            self.year()?,
            self.skip('-')?.two_digits(1..13)?,
            self.skip('-')?.two_digits(1..32)?,
        );
        let days = days_from_civil(civil.0, civil.1, civil.2);
        (civil_from_days(days) == civil).then_some(days)
    }

    /// Microseconds from an optional point and its digits.
    fn fraction(&mut self) -> Option<i64> {
        if self.skip('.').is_none() {
            return Some(0);
        }
        let digits = self.digits();
        let tenths = digits
            .bytes()
            .chain(std::iter::repeat(b'0'))
            .take(7)
            .fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
        (!digits.is_empty()).then_some((tenths + 5) / 10)
    }

    fn time(&mut self) -> Option<i64> {
        let time = self.two_digits(0..25)? * HOUR
            + self.skip(':')?.two_digits(0..60)? * MINUTE
            + self.skip(':')?.two_digits(0..60)? * SECOND
            + self.fraction()?;
        (time <= DAY).then_some(time)
    }

    /// The optional zone that ends the text.
    fn closing_zone(&mut self) -> Option<Option<i64>> {
        let sign = match self.0 {
            "" => return Some(None),
            "Z" => return Some(Some(0)),
            _ => self
                .skip('+')
                .map(|_| 1)
                .or_else(|| self.skip('-').map(|_| -1))?,
        };
        let minutes = self.two_digits(0..15)? * 60 + self.skip(':')?.two_digits(0..60)?;
        (self.0.is_empty() && minutes <= 14 * 60).then_some(Some(sign * minutes))
    }

    /// The count before `unit`, or 0 if the next field has another unit.
    fn field(&mut self, unit: char, found: &mut bool) -> i128 {
        let mut ahead = Scanner(self.0);
        let Some(count) = ahead
            .digits()
            .parse::<u64>()
            .ok()
            .filter(|_| ahead.skip(unit).is_some())
        else {
            return 0;
        };
        *self = ahead;
        *found = true;
        count.into()
    }
}

/// Whether `lexical` is a `gYear` or the like. `None` if `name` is no such type.
pub fn is_partial_date(lexical: &str, name: &str) -> Option<bool> {
    let mut rest = Scanner(lexical);
    let is_read = match name {
        "gYear" => rest.year().is_some(),
        "gYearMonth" => rest
            .year()
            .and_then(|_| rest.skip('-')?.two_digits(1..13))
            .is_some(),
        "gMonth" => return Some(is_date_once_completed(lexical, "--", "2000-", "-01")),
        "gMonthDay" => return Some(is_date_once_completed(lexical, "--", "2000-", "")),
        "gDay" => return Some(is_date_once_completed(lexical, "---", "2000-01-", "")),
        _ => return None,
    };
    Some(is_read && rest.closing_zone().is_some())
}

/// Puts `before` and `after` in place of the missing fields: `--02-29` is read as `2000-02-29`.
fn is_date_once_completed(lexical: &str, dashes: &str, before: &str, after: &str) -> bool {
    let given = "2000-01-01".len() - before.len() - after.len();
    let parts = lexical
        .strip_prefix(dashes)
        .and_then(|rest| rest.split_at_checked(given));
    parts.is_some_and(|(fields, zone)| {
        Moment::parse_date(&format!("{before}{fields}{after}{zone}")).is_some()
    })
}

/// Whether a valid duration uses only the fields that the type `name` allows.
pub fn has_fields_of(lexical: &str, name: &str) -> bool {
    match name {
        "yearMonthDuration" => !lexical.contains(['D', 'T']),
        "dayTimeDuration" => !lexical
            .split('T')
            .next()
            .is_some_and(|date| date.contains(['Y', 'M'])),
        _ => true,
    }
}

/// Months and microseconds, which have the same sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Duration {
    pub months: i128,
    pub time: i128,
}

impl Duration {
    pub fn parse(lexical: &str) -> Option<Self> {
        let mut rest = Scanner(lexical);
        let sign = if rest.skip('-').is_some() { -1 } else { 1 };
        rest.skip('P')?;
        let mut found = false;
        let months = rest.field('Y', &mut found) * 12 + rest.field('M', &mut found);
        let mut time = rest.field('D', &mut found) * i128::from(DAY);
        if rest.skip('T').is_some() {
            found = false;
            time += rest.field('H', &mut found) * i128::from(HOUR)
                + rest.field('M', &mut found) * i128::from(MINUTE);
            if !rest.0.is_empty() {
                time += i128::from(rest.digits().parse::<u64>().ok()?) * i128::from(SECOND)
                    + i128::from(rest.fraction()?);
                found = rest.skip('S').is_some();
            }
        }
        (found && rest.0.is_empty()).then_some(Self {
            months: sign * months,
            time: sign * time,
        })
    }

    /// The canonical form, as in `-P1Y2DT3.5S`.
    pub fn write(self, out: &mut String) {
        out.push_str(if self.months < 0 || self.time < 0 {
            "-P"
        } else {
            "P"
        });
        let months = self.months.abs();
        let days = self.time.abs() / i128::from(DAY);
        let time = (self.time.abs() % i128::from(DAY)) as i64;
        let fields = |fields: &[(i128, char)], out: &mut String| {
            for (count, unit) in fields.iter().filter(|(count, _)| *count != 0) {
                let _ = write!(out, "{count}{unit}");
            }
        };
        fields(&[(months / 12, 'Y'), (months % 12, 'M'), (days, 'D')], out);
        let is_zero = months == 0 && self.time == 0;
        if time != 0 || is_zero {
            out.push('T');
            fields(
                &[
                    ((time / HOUR).into(), 'H'),
                    ((time % HOUR / MINUTE).into(), 'M'),
                ],
                out,
            );
        }
        if time % MINUTE != 0 || is_zero {
            out.push_str(itoa::Buffer::new().format(time % MINUTE / SECOND));
            write_fraction(time % SECOND, out);
            out.push('S');
        }
    }
}

fn write_padded(value: i64, width: usize, out: &mut String) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(value);
    out.extend(std::iter::repeat_n('0', width.saturating_sub(digits.len())));
    out.push_str(digits);
}

fn write_fraction(microseconds: i64, out: &mut String) {
    if microseconds != 0 {
        out.push('.');
        write_padded(microseconds, 6, out);
        out.truncate(out.trim_end_matches('0').len());
    }
}

pub fn write_civil((year, month, day): (i64, i64, i64), out: &mut String) {
    if year < 0 {
        out.push('-');
    }
    write_padded(year.abs(), 4, out);
    for field in [month, day] {
        out.push('-');
        write_padded(field, 2, out);
    }
}

pub fn write_time(time: i64, out: &mut String) {
    write_padded(time / HOUR, 2, out);
    for field in [time % HOUR / MINUTE, time % MINUTE / SECOND] {
        out.push(':');
        write_padded(field, 2, out);
    }
    write_fraction(time % SECOND, out);
}

pub fn write_date_time(instant: i64, out: &mut String) {
    write_civil(civil_from_days(instant.div_euclid(DAY)), out);
    out.push('T');
    write_time(instant.rem_euclid(DAY), out);
}

pub fn write_zone(minutes_east: i64, out: &mut String) {
    if minutes_east == 0 {
        return out.push('Z');
    }
    out.push(if minutes_east < 0 { '-' } else { '+' });
    write_padded(minutes_east.abs() / 60, 2, out);
    out.push(':');
    write_padded(minutes_east.abs() % 60, 2, out);
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn a_zone_moves_the_instant() {
        let mut text = String::new();
        write_date_time(
            Moment::parse_date_time("2020-01-02T03:04:05.25+02:00")
                .unwrap()
                .instant()
                .unwrap(),
            &mut text,
        );
        assert_eq!(text, "2020-01-02T01:04:05.25");
        assert_eq!(Moment::parse_date("2000-01-01").unwrap().instant(), Some(0));
        assert_eq!(Moment::parse_date("999999-01-01").unwrap().instant(), None);
    }

    #[test]
    fn durations_are_canonical() {
        for (given, canonical) in [
            ("PT36H", "P1DT12H"),
            ("-P14M", "-P1Y2M"),
            ("P0D", "PT0S"),
            ("PT61.50S", "PT1M1.5S"),
        ] {
            let mut text = String::new();
            Duration::parse(given).unwrap().write(&mut text);
            assert_eq!(text, canonical);
        }
    }

    proptest! {
        #![proptest_config(rdb2rdf_common::seeded(2000))]

        #[test]
        fn every_timestamp_reads_back(instant in TIMESTAMP_RANGE) {
            let mut text = String::new();
            write_date_time(instant, &mut text);
            prop_assert_eq!(Moment::parse_date_time(&text).and_then(Moment::instant), Some(instant));
        }
    }
}
