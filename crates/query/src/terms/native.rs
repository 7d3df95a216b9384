//! The forms whose values SQL's own operators can work on.

use super::form::{Exact, Form};
use super::text::where_present;
use crate::evaluate::number::Number;
use crate::evaluate::value::Value;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::natural::{self, Reading, TypeKind, sql_date, sql_timestamp};
use rdb2rdf_mapping::template_sql::template_text;
use rdb2rdf_mapping::term_map::{self, Output, Template};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::{XSD, xsd};
use rdb2rdf_rdf::xsd::number::integer_range;
use rdb2rdf_rdf::xsd::{Primitive, time};
use rdb2rdf_sql::{Expr, TypeName};
use std::rc::Rc;

#[derive(Clone, Debug)]
pub enum Native {
    Exact(Exact),
    Double(Expr),
    /// A `real`, whose double is that of its shortest digits.
    Real(Expr),
    Boolean(Expr),
    Date(Expr),
    Timestamp(Expr, Zone),
    /// With its language.
    Text(Expr, Option<Rc<str>>),
}

/// Which of SQL's two types a timestamp has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zone {
    With,
    Without,
    /// A constant takes the type of what it is compared with.
    Either,
}

/// The SQL types that can hold a literal constant, by oid and name.
const CONSTANT_TYPES: [(u32, &str); 8] = [
    (20, "int8"),
    (1700, "numeric"),
    (701, "float8"),
    (16, "bool"),
    (1082, "date"),
    (1114, "timestamp"),
    (1184, "timestamptz"),
    (25, "text"),
];

/// Turns either type of timestamp into the other.
pub fn in_utc(timestamp: Expr) -> Expr {
    Expr::call("timezone", [Expr::text("UTC"), timestamp])
}

pub fn string_form(text: Expr, language: Option<Rc<str>>) -> Form {
    match language {
        Some(language) => Form::of_value(
            term_map::Value::new(text, SqlType::text()),
            Output::Tagged(language),
        ),
        None => Form::literal(text, SqlType::text(), xsd::STRING),
    }
}

pub fn double_form(value: Expr) -> Form {
    Form::literal(value, double_type(), xsd::DOUBLE)
}

pub fn double_type() -> Rc<SqlType> {
    SqlType::built_in(701, "float8")
}

pub fn double_constant(value: f64) -> Expr {
    Expr::Text(Number::Double(value).lexical()).cast_to("float8")
}

fn exact_constant(number: &Number) -> Exact {
    let lexical = number.lexical();
    let exact = match lexical.parse::<i64>() {
        Ok(value) if i32::try_from(value).is_ok() => Exact::integer(Expr::Integer(value), Some(32)),
        Ok(value) if value > i64::MIN => Exact::integer(Expr::Integer(value), Some(64)),
        _ => Exact::integer(Expr::Text(lexical).cast_to("numeric"), None),
    };
    Exact {
        is_integer: Expr::Boolean(matches!(number, Number::Integer(_))),
        ..exact
    }
}

/// `None` for NaN and the infinities.
pub fn decimal_constant(number: &Number) -> Option<Expr> {
    Some(exact_constant(&Number::Decimal(number.to_exact()?)).value)
}

/// Whether every integer of this width is a value of the datatype.
pub fn holds_integers(datatype: &str, bits: u32) -> bool {
    let range = match datatype.strip_prefix(XSD) {
        Some("decimal") => integer_range("integer"),
        Some(name) => integer_range(name),
        None => None,
    };
    let least_integer = -1 << (bits - 1);
    range.is_some_and(|range| range.contains(&least_integer))
}

/// Whether a value that its datatype cannot hold is a data error.
pub fn is_checked(template: &Template) -> bool {
    matches!(
        template.output,
        Output::Typed {
            is_checked: true,
            ..
        }
    )
}

impl Form {
    pub fn native(&self) -> Option<Native> {
        match self {
            Self::Number(exact) => Some(Native::Exact(exact.clone())),
            Self::Constant(term, cell) => read_constant(term.into(), cell),
            Self::Built(template) => read_template(template, self.datatype()?),
            Self::Stored(..) | Self::Packed(..) => None,
        }
    }

    /// A literal constant as a value of the SQL type that has just this lexical form.
    pub fn with_typed_constant(&self) -> Option<Self> {
        let Self::Constant(oxrdf::Term::Literal(literal), cell) = self else {
            return None;
        };
        let datatype = literal.datatype().as_str();
        if !rdb2rdf_rdf::xsd::is_well_typed(literal.value(), datatype) {
            return None;
        }
        let output = match literal.language() {
            Some(language) => Output::Tagged(language.into()),
            None => Output::Typed {
                datatype: datatype.into(),
                is_checked: false,
            },
        };
        for (oid, name) in CONSTANT_TYPES {
            let kind = TypeKind::of(oid);
            let holds_tagged_text = kind == TypeKind::Text && literal.language().is_some();
            let is_of_type = kind.datatype() == datatype || holds_tagged_text;
            if is_of_type && let Reading::Value(input) = natural::read(kind, literal.value()) {
                let constant = Expr::Text(input).cast(TypeName::built_in(name));
                let sql_type = SqlType::built_in(oid, name);
                let value = term_map::Value::new(where_present(constant, cell), sql_type);
                return Some(Self::of_value(value, output));
            }
        }
        None
    }

    /// The form's own template, or one that gives its constant.
    pub fn to_template(&self) -> Option<Rc<Template>> {
        match self {
            Self::Built(template) => Some(Rc::clone(template)),
            _ => self.with_typed_constant()?.to_template(),
        }
    }

    /// The number, if its value and `is_integer` tell the whole term.
    pub fn canonical_exact(&self) -> Option<Exact> {
        if let Self::Number(exact) = self {
            return Some(exact.clone());
        }
        let datatype = self.datatype()?;
        if datatype != xsd::INTEGER.as_str() && datatype != xsd::DECIMAL.as_str() {
            return None;
        }
        // A constant may have a lexical form that no value gives, such as `01`.
        if matches!(self, Self::Constant(..)) && self.with_typed_constant().is_none() {
            return None;
        }
        match self.native()? {
            Native::Exact(exact) => Some(exact),
            _ => None,
        }
    }
}

fn read_constant(term: Term<'_>, cell: &Option<Expr>) -> Option<Native> {
    let present = |value| where_present(value, cell);
    if term.text().contains('\0') {
        return None;
    }
    Some(match Value::of(term) {
        Value::String(text) => Native::Text(present(Expr::text(text)), None),
        Value::Tagged(text, language) => {
            Native::Text(present(Expr::text(text)), Some(language.into()))
        }
        Value::Boolean(value) => Native::Boolean(present(Expr::Boolean(value))),
        Value::Number(Number::Double(value)) => Native::Double(present(double_constant(value))),
        Value::Number(Number::Float(_)) => return None,
        Value::Number(number) => {
            let exact = exact_constant(&number);
            Native::Exact(Exact {
                value: present(exact.value),
                ..exact
            })
        }
        Value::Date(date) if date.zone.is_none() && time::DATE_RANGE.contains(&date.days) => {
            let input = Expr::Text(sql_date(date.days, None));
            // Inside a `CASE` it would be taken for a text.
            match cell {
                Some(_) => Native::Date(present(input.cast_to("date"))),
                None => Native::Date(input),
            }
        }
        Value::DateTime(moment) if cell.is_none() => {
            Native::Timestamp(Expr::Text(sql_timestamp(moment.instant()?)), Zone::Either)
        }
        _ => return None,
    })
}

fn read_template(template: &Template, datatype: &str) -> Option<Native> {
    if let Output::Tagged(language) = &template.output {
        let text = template_text(template);
        return Some(Native::Text(text, Some(language.clone())));
    }
    if datatype == xsd::STRING.as_str() {
        return Some(Native::Text(template_text(template), None));
    }
    let value = template.sole_value()?;
    let primitive = Primitive::of(datatype)?;
    let cell = value.expr.clone();
    let is_integer = Expr::Boolean(primitive == Primitive::Integer);
    // A value past a narrower type's range is a data error, and is reported where its term is read.
    let is_checked_integer = primitive == Primitive::Integer && is_checked(template);
    Some(match (value.sql_type.kind, primitive) {
        (TypeKind::Integer { bits }, _) if holds_integers(datatype, bits) || is_checked_integer => {
            Native::Exact(Exact {
                is_integer,
                ..Exact::integer(cell, Some(bits))
            })
        }
        (TypeKind::Integer { .. }, Primitive::Double) => Native::Double(cell.cast_to("float8")),
        (TypeKind::Numeric, _) if primitive == Primitive::Decimal || is_checked_integer => {
            Native::Exact(Exact {
                value: cell,
                is_integer,
                bits: None,
                may_be_special: true,
            })
        }
        (TypeKind::Double, Primitive::Double) => Native::Double(cell),
        (TypeKind::Real, Primitive::Double) => Native::Real(cell),
        (TypeKind::Boolean, Primitive::Boolean) => Native::Boolean(cell),
        (TypeKind::Date, Primitive::Date) => Native::Date(cell),
        (TypeKind::Timestamp, _) if datatype == xsd::DATE_TIME.as_str() => {
            Native::Timestamp(cell, Zone::Without)
        }
        (TypeKind::TimestampTz, Primitive::DateTime) => Native::Timestamp(cell, Zone::With),
        _ => return None,
    })
}

impl Native {
    /// `None` unless it is a number.
    pub fn into_double(self) -> Option<Expr> {
        match self {
            Self::Double(value) => Some(value),
            Self::Real(value) => Some(Expr::own_call("lexical", [value]).cast_to("float8")),
            Self::Exact(Exact {
                value,
                bits: Some(_),
                ..
            }) => Some(value.cast_to("float8")),
            Self::Exact(exact) => Some(Expr::own_call("to_double", [exact.finite()])),
            _ => None,
        }
    }
}
