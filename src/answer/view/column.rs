//! Which SQL type a view's column gets for its terms, and which terms then suit it.

use crate::answer::rows;
use crate::pg::report::catch;
use crate::pg::value::{Column, normalized};
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_mapping::natural::{self, Reading, TypeKind};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::xsd::number::Decimal;
use rdb2rdf_tables::datatypes;
use std::borrow::Cow;

const NUMBERS: [&str; 4] = ["bigint", "numeric", "real", "double precision"];

pub(super) fn sql_type_of(term: Term<'_>) -> &'static str {
    let (name, input) = datatypes::convert(term);
    match datatypes::named(name).map_or("text", |entry| entry.sql_type) {
        "bigint" if input.parse::<i64>().is_err() => "numeric",
        sql_type => sql_type,
    }
}

pub(super) fn common_type(left: &'static str, right: &'static str) -> &'static str {
    match [left, right].map(|name| NUMBERS.iter().position(|number| *number == name)) {
        _ if left == right => left,
        [Some(..=1), Some(..=1)] => "numeric",
        [Some(_), Some(_)] => "double precision",
        _ => "text",
    }
}

/// Whether a column of this kind is for such terms. Its input function may still refuse the value.
fn is_for(kind: TypeKind, term: Term<'_>) -> bool {
    const SPECIAL_VALUES: [&str; 5] = ["NaN", "Infinity", "-Infinity", "infinity", "-infinity"];
    let own = sql_type_of(term);
    match kind {
        TypeKind::Text
        | TypeKind::Char
        | TypeKind::Uuid
        | TypeKind::Enum
        | TypeKind::Json
        | TypeKind::Other => true,
        TypeKind::Integer { .. } => own == "bigint",
        TypeKind::Numeric => {
            common_type(own, "numeric") == "numeric" || SPECIAL_VALUES[..3].contains(&term.text())
        }
        TypeKind::Real | TypeKind::Double => NUMBERS.contains(&own),
        TypeKind::TimeTz => term.datatype() == Some(kind.datatype()),
        _ if kind.may_give_string() && SPECIAL_VALUES[3..].contains(&term.text()) => true,
        _ => own == datatypes::entry_for(kind.datatype()).sql_type,
    }
}

/// A mapped column can hold values, such as dates BC, for which no view would choose its type.
fn read_as_mapped(kind: TypeKind, term: Term<'_>) -> Option<String> {
    match natural::read(kind, term.text()) {
        Reading::Value(input) if term.datatype() == Some(kind.datatype()) => Some(input),
        _ => None,
    }
}

/// Whether the type takes all terms that it is for, as those do that a view chooses by its terms.
fn takes_all(column: Column) -> bool {
    use TypeKind::*;
    let is_plain = column.modifier() < 0 && column.base() == column.type_oid();
    is_plain
        && matches!(
            column.kind(),
            Text | Integer { bits: 64 } | Numeric | Boolean | Date | TimestampTz | Bytea
        )
}

/// Raises the error of the type's input function. False if a modifier, as in `numeric(6, 2)`, would
/// change the value.
fn keeps_value(column: Column, input: &str) -> bool {
    let value_with = |modifier| {
        let text = normalized(column.type_oid(), modifier, input);
        Decimal::parse(&text)
            .map(Decimal::canonical)
            .unwrap_or_else(|| text.trim_end().to_owned())
    };
    let value = value_with(column.modifier());
    column.modifier() < 0 || value == value_with(-1)
}

/// The term as input for the column, if it suits that.
pub fn input(term: Term<'_>, column: Column) -> Result<Cow<'_, str>> {
    let unsuited = || {
        let (value, sql_type) = (excerpt(&term.column()), column.type_name());
        Error::new(
            SqlState::WRONG_STATE,
            format!("\"{value}\" does not suit a SPARQL view's column of type {sql_type}"),
        )
        .with_hint("Call rdf_refresh_view with the view's name, which chooses the types anew.")
    };
    let input = if is_for(column.kind(), term) {
        rows::input(term, column.kind())
    } else {
        read_as_mapped(column.kind(), term)
            .ok_or_else(unsuited)?
            .into()
    };
    if takes_all(column) {
        return Ok(input);
    }
    match catch(|| Ok(keeps_value(column, &input))) {
        Ok(true) => Ok(input),
        Ok(false) => Err(unsuited()),
        Err(cause) => Err(unsuited().with_detail(cause.message.clone())),
    }
}
