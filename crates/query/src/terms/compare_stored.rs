//! Compares stored terms by the values that the dictionary holds beside their text.

use super::compare_native::is_within_exact_range;
use super::form::Form;
use super::native::decimal_constant;
use super::{Scope, Wanted};
use crate::evaluate::Function;
use crate::evaluate::number::Number;
use crate::evaluate::value::Value;
use rdb2rdf_mapping::natural::sql_timestamp;
use rdb2rdf_sql::{Alias, Expr};

const LENGTH_OF_DATE_WITHOUT_ZONE: i64 = "2000-01-01".len() as i64;

impl Scope<'_> {
    /// `general` is the test by the general call, for the rows that those values cannot decide.
    /// `None` if they can decide no row.
    pub(super) fn compare_stored(
        &self,
        operator: Function,
        left: &Form,
        right: &Form,
        wanted: Wanted,
        general: &Expr,
    ) -> Option<Expr> {
        let Form::Stored(id, _) = left else {
            return None;
        };
        let entry = self.joined_entry(id)?;
        match right {
            Form::Constant(term, None) if wanted == Wanted::Truth => {
                compare_with_constant(operator, entry, &Value::of(term.into()), general)
            }
            Form::Stored(other_id, _) => {
                let other_entry = self.joined_entry(other_id)?;
                Some(compare_entries(operator, entry, other_entry).or_else(general.clone()))
            }
            _ => None,
        }
    }
}

fn has_datatype(entry: Alias, name: &str) -> Expr {
    entry.column("datatype").equals(Expr::text(name))
}

/// NULL unless both are numbers, or both instants, of one datatype.
fn compare_entries(operator: Function, left: Alias, right: Alias) -> Expr {
    let compare_by = |column| {
        left.column(column)
            .binary(operator.name(), right.column(column))
    };
    let have_one_datatype = left.column("datatype").equals(right.column("datatype"));
    let by_instant = compare_by("instant").when(has_datatype(left, "dateTime"));
    compare_by("number")
        .or_else(by_instant)
        .when(have_one_datatype)
}

/// The test may be false where SPARQL has an error.
fn compare_with_constant(
    operator: Function,
    entry: Alias,
    constant: &Value<'_>,
    general: &Expr,
) -> Option<Expr> {
    let compare_by = |column, value| entry.column(column).binary(operator.name(), value);
    match constant {
        Value::Number(number) => Some(compare_by("number", promote_constant(number, entry)?)),
        Value::DateTime(moment) => {
            let instant = Expr::Text(sql_timestamp(moment.instant()?));
            let is_no_date = has_datatype(entry, "date").negated();
            Some(Expr::all([compare_by("instant", instant), is_no_date]))
        }
        Value::Date(date) if date.zone.is_none() => {
            let instant = Expr::Text(sql_timestamp(date.instant()?));
            let length = Expr::call("length", [entry.column("value")]);
            let has_no_zone = length.equals(Expr::Integer(LENGTH_OF_DATE_WITHOUT_ZONE));
            let by_instant = compare_by("instant", instant);
            let test = Expr::case([(has_no_zone, by_instant)], general.clone());
            Some(Expr::all([has_datatype(entry, "date"), test]))
        }
        Value::String(text) if !text.contains('\0') => Some(Expr::all([
            has_datatype(entry, "string"),
            entry.column("language").null_test(),
            compare_by("value", Expr::text(*text)),
        ])),
        _ => None,
    }
}

/// The constant as a `numeric`. Against an `xsd:float`, an integer or a decimal is rounded to one.
fn promote_constant(number: &Number, entry: Alias) -> Option<Expr> {
    if !is_within_exact_range(number) {
        return None;
    }
    let against_float = match number {
        Number::Integer(_) | Number::Decimal(_) => number.to_float().into(),
        Number::Double(value) => *value,
        Number::Float(_) => return None,
    };
    let against_float = decimal_constant(&Number::Double(against_float))?;
    let is_float = has_datatype(entry, "float");
    Some(Expr::case(
        [(is_float, against_float)],
        decimal_constant(number)?,
    ))
}
