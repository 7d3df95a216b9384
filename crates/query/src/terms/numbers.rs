//! Arithmetic on values of known types. Only a result past the range of `numeric` raises an error.

use super::form::{Exact, Form};
use super::native::{Native, double_type};
use crate::evaluate::Function;
use crate::evaluate::number::QUOTIENT_PLACES;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::Expr;

fn as_numeric(exact: &Exact) -> Expr {
    if exact.bits.is_some() {
        exact.value.clone().cast_to("numeric")
    } else {
        exact.value.clone()
    }
}

fn decimal(digits: String) -> Expr {
    Expr::Text(digits).cast_to("numeric")
}

fn exact_result(operator: Function, left: Exact, right: Exact) -> Exact {
    let may_be_special = left.may_be_special || right.may_be_special;
    if operator == Function::Divide {
        let is_nonzero = matches!(right.value, Expr::Integer(value) if value != 0);
        let divisor = if is_nonzero {
            right.value
        } else {
            right.finite().null_if(Expr::Integer(0))
        };
        let scaled = Expr::call(
            "div",
            [
                left.value
                    .binary("*", decimal(format!("1e{QUOTIENT_PLACES}"))),
                divisor,
            ],
        );
        let value = Expr::call(
            "trim_scale",
            [scaled.binary("*", decimal(format!("1e-{QUOTIENT_PLACES}")))],
        );
        return Exact {
            value,
            is_integer: Expr::Boolean(false),
            bits: None,
            may_be_special: left.may_be_special,
        };
    }
    let is_integer = Expr::all([left.is_integer.clone(), right.is_integer.clone()]);
    let (first, bits) = match (left.bits, right.bits) {
        (Some(..=32), Some(..=32)) => (left.value.cast_to("int8"), Some(64)),
        (Some(_), Some(_)) => (as_numeric(&left), None),
        _ => (left.value, None),
    };
    Exact {
        value: first.binary(operator.name(), right.value),
        is_integer,
        bits,
        may_be_special,
    }
}

pub fn calculate(operator: Function, left: Native, right: Native) -> Option<Form> {
    if let (Native::Exact(left), Native::Exact(right)) = (&left, &right) {
        return Some(Form::Number(exact_result(
            operator,
            left.clone(),
            right.clone(),
        )));
    }
    // PostgreSQL's own operators raise an error where IEEE 754 gives an infinity or zero.
    let result = Expr::own_call(
        "calculate",
        [
            Expr::text(operator.name()),
            left.into_double()?,
            right.into_double()?,
        ],
    );
    Some(Form::literal(result, double_type(), xsd::DOUBLE))
}

/// A function of one number.
pub fn changed(function: Function, operand: Native) -> Option<Form> {
    let Native::Exact(exact) = operand else {
        let value = operand.into_double()?;
        let result = match function {
            Function::Plus => value,
            Function::Abs | Function::Ceil | Function::Floor => {
                Expr::call(function.name(), [value])
            }
            _ => return None,
        };
        return Some(Form::literal(result, double_type(), xsd::DOUBLE));
    };
    let value = match function {
        Function::Negate => {
            return Some(Form::Number(exact_result(
                Function::Subtract,
                Exact::integer(Expr::Integer(0), Some(32)),
                exact,
            )));
        }
        Function::Abs => Expr::call("abs", [as_numeric(&exact)]),
        _ if function == Function::Plus || exact.bits.is_some() => {
            return Some(Form::Number(exact));
        }
        Function::Round => Expr::call(
            "floor",
            [exact.value.clone().binary("+", decimal("0.5".to_owned()))],
        ),
        _ => Expr::call(function.name(), [exact.value.clone()]),
    };
    Some(Form::Number(Exact {
        value,
        bits: None,
        ..exact
    }))
}

pub fn cast(function: Function, operand: Native) -> Option<Form> {
    let is_integer = Expr::Boolean(function == Function::ToInteger);
    Some(match (function, operand) {
        (Function::ToDouble, operand) => {
            Form::literal(operand.into_double()?, double_type(), xsd::DOUBLE)
        }
        (Function::ToInteger, Native::Exact(exact)) if exact.bits.is_none() => {
            Form::Number(Exact {
                value: Expr::call("trunc", [exact.value.clone()]),
                is_integer,
                ..exact
            })
        }
        (_, Native::Exact(exact)) => Form::Number(Exact {
            is_integer,
            ..exact
        }),
        _ => return None,
    })
}

/// `YEAR`, `HOURS` and the like.
pub fn date_part(function: Function, operand: Native) -> Option<Form> {
    let is_of_date = matches!(function, Function::Year | Function::Month | Function::Day);
    let moment = match operand {
        Native::Date(date) if is_of_date => date,
        Native::Timestamp(moment, Some(true)) => {
            Expr::call("timezone", [Expr::text("UTC"), moment])
        }
        Native::Timestamp(moment, Some(false)) => moment,
        _ => return None,
    };
    let mut value = Expr::call(
        "extract",
        [
            Expr::text(function.name().trim_end_matches('s')),
            moment.clone(),
        ],
    );
    if function == Function::Year {
        // PostgreSQL has no year 0.
        value = Expr::case(
            [(moment.binary(">=", Expr::text("0001-01-01")), value.clone())],
            value.binary("+", Expr::Integer(1)),
        );
    }
    Some(Form::Number(Exact {
        value,
        is_integer: Expr::Boolean(function != Function::Seconds),
        bits: None,
        may_be_special: function == Function::Year,
    }))
}
