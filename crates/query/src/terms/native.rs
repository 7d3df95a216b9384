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
    /// Whether the type has a zone. A constant takes either type.
    Timestamp(Expr, Option<bool>),
    /// With its language.
    Text(Expr, Option<Rc<str>>),
}

pub fn double_type() -> Rc<SqlType> {
    SqlType::built_in(701, "float8")
}

pub fn double_constant(value: f64) -> Expr {
    Expr::Text(Number::Double(value).lexical()).cast_to("float8")
}

pub fn exact_constant(number: &Number) -> Exact {
    let (lexical, is_integer) = (
        number.lexical(),
        Expr::Boolean(matches!(number, Number::Integer(_))),
    );
    match lexical.parse::<i32>() {
        Ok(small) => Exact {
            is_integer,
            ..Exact::integer(Expr::Integer(small.into()), Some(32))
        },
        Err(_) => match lexical.parse::<i64>() {
            Ok(large) if large > i64::MIN => Exact {
                is_integer,
                ..Exact::integer(Expr::Integer(large), Some(64))
            },
            _ => Exact {
                is_integer,
                ..Exact::integer(Expr::Text(lexical).cast_to("numeric"), None)
            },
        },
    }
}

/// Whether every integer of this width is a value of the datatype.
pub fn holds_integers(datatype: &str, bits: u32) -> bool {
    let range = datatype
        .strip_prefix(XSD)
        .and_then(|name| integer_range(if name == "decimal" { "integer" } else { name }));
    range.is_some_and(|range| range.contains(&(-1 << (bits - 1))))
}

impl Form {
    pub fn native(&self) -> Option<Native> {
        match self {
            Self::Number(exact) => Some(Native::Exact(exact.clone())),
            Self::Constant(term, cell) => constant_native(term.into(), cell),
            Self::Built(template) => built_native(template, self.datatype()?),
            Self::Stored(..) | Self::Packed(..) => None,
        }
    }

    /// A literal constant as a value of the SQL type that has just this lexical form.
    pub fn with_typed_constant(&self) -> Option<Self> {
        let Self::Constant(oxrdf::Term::Literal(literal), cell) = self else {
            return None;
        };
        let types = [
            (20, "int8"),
            (1700, "numeric"),
            (701, "float8"),
            (16, "bool"),
            (1082, "date"),
            (1114, "timestamp"),
            (1184, "timestamptz"),
            (25, "text"),
        ];
        let is_of_type = |oid: &u32| {
            TypeKind::of(*oid).datatype() == literal.datatype().as_str()
                || (*oid == 25 && literal.language().is_some())
        };
        let is_well_typed =
            rdb2rdf_rdf::xsd::is_well_typed(literal.value(), literal.datatype().as_str());
        types
            .into_iter()
            .filter(|(oid, _)| is_well_typed && is_of_type(oid))
            .find_map(|(oid, name)| {
                let Reading::Value(input) = natural::read(TypeKind::of(oid), literal.value())
                else {
                    return None;
                };
                let value = term_map::Value::new(
                    where_present(Expr::Text(input).cast(TypeName::built_in(name)), cell),
                    SqlType::built_in(oid, name),
                );
                let typed = || Output::Typed {
                    datatype: literal.datatype().as_str().into(),
                    is_checked: false,
                };
                Some(Self::of_value(
                    value,
                    literal
                        .language()
                        .map_or_else(typed, |language| Output::Tagged(language.into())),
                ))
            })
    }

    /// The number, if its value and `is_integer` tell the whole term.
    pub fn canonical_exact(&self) -> Option<Exact> {
        let is_canonical = match self {
            Self::Number(_) => true,
            _ if ![xsd::INTEGER.as_str(), xsd::DECIMAL.as_str()].contains(&self.datatype()?) => {
                false
            }
            Self::Constant(..) => self.with_typed_constant().is_some(),
            _ => true,
        };
        match self.native() {
            Some(Native::Exact(exact)) if is_canonical => Some(exact),
            _ => None,
        }
    }
}

fn constant_native(term: Term<'_>, cell: &Option<Expr>) -> Option<Native> {
    let present = |value| where_present(value, cell);
    let typed = |input, name| {
        if cell.is_some() {
            present(Expr::Text(input).cast_to(name))
        } else {
            Expr::Text(input)
        }
    };
    Some(match Value::of(term) {
        _ if term.text().contains('\0') => return None,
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
            Native::Date(typed(sql_date(date.days, None), "date"))
        }
        Value::DateTime(moment) if cell.is_none() => {
            Native::Timestamp(Expr::Text(sql_timestamp(moment.instant()?)), None)
        }
        _ => return None,
    })
}

fn built_native(template: &Template, datatype: &str) -> Option<Native> {
    match &template.output {
        Output::Tagged(language) => {
            return Some(Native::Text(
                template_text(template),
                Some(language.clone()),
            ));
        }
        _ if datatype == xsd::STRING.as_str() => {
            return Some(Native::Text(template_text(template), None));
        }
        _ => {}
    }
    let (value, primitive) = (template.sole_value()?, Primitive::of(datatype)?);
    let (cell, is_integer) = (
        value.expr.clone(),
        Expr::Boolean(primitive == Primitive::Integer),
    );
    Some(match (value.sql_type.kind, primitive) {
        (TypeKind::Integer { bits }, _) if holds_integers(datatype, bits) => Native::Exact(Exact {
            is_integer,
            ..Exact::integer(cell, Some(bits))
        }),
        // A value past a narrower type's range is a data error, and is reported where its term is
        // read.
        (TypeKind::Integer { bits }, Primitive::Integer)
            if matches!(
                template.output,
                Output::Typed {
                    is_checked: true,
                    ..
                }
            ) =>
        {
            Native::Exact(Exact::integer(cell, Some(bits)))
        }
        (TypeKind::Integer { .. }, Primitive::Double) => Native::Double(cell.cast_to("float8")),
        (TypeKind::Numeric, _)
            if primitive == Primitive::Decimal
                || (primitive == Primitive::Integer
                    && matches!(
                        template.output,
                        Output::Typed {
                            is_checked: true,
                            ..
                        }
                    )) =>
        {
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
            Native::Timestamp(cell, Some(false))
        }
        (TypeKind::TimestampTz, Primitive::DateTime) => Native::Timestamp(cell, Some(true)),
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
