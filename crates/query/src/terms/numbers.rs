//! Arithmetic on values of known types. Only a result past the range of `numeric` raises an error.

use super::form::{Exact, Form};
use super::native::{Native, Zone, double_form, in_utc};
use crate::evaluate::Function;
use crate::evaluate::number::QUOTIENT_PLACES;
use rdb2rdf_sql::Expr;

fn as_numeric(exact: &Exact) -> Expr {
    if exact.bits.is_some() {
        exact.value.clone().cast_to("numeric")
    } else {
        exact.value.clone()
    }
}

fn numeric_constant(digits: &str) -> Expr {
    Expr::text(digits).cast_to("numeric")
}

/// Cuts the quotient off after [`QUOTIENT_PLACES`], as the general call does.
fn divide_exact(dividend: Exact, divisor: Exact) -> Exact {
    let is_nonzero = matches!(divisor.value, Expr::Integer(value) if value != 0);
    let divisor = if is_nonzero {
        divisor.value
    } else {
        divisor.finite().null_if(Expr::Integer(0))
    };
    let scale_up = numeric_constant(&format!("1e{QUOTIENT_PLACES}"));
    let scale_down = numeric_constant(&format!("1e-{QUOTIENT_PLACES}"));
    let scaled_quotient = Expr::call("div", [dividend.value.binary("*", scale_up), divisor]);
    Exact {
        value: Expr::call("trim_scale", [scaled_quotient.binary("*", scale_down)]),
        is_integer: Expr::Boolean(false),
        bits: None,
        may_be_special: dividend.may_be_special,
    }
}

fn calculate_exact(operator: Function, left: Exact, right: Exact) -> Exact {
    if operator == Function::Divide {
        return divide_exact(left, right);
    }
    let may_be_special = left.may_be_special || right.may_be_special;
    let is_integer = Expr::all([left.is_integer.clone(), right.is_integer.clone()]);
    // With one side in a wider type, the result cannot overflow.
    let (widened, bits) = match (left.bits, right.bits) {
        (Some(..=32), Some(..=32)) => (left.value.cast_to("int8"), Some(64)),
        (Some(_), Some(_)) => (as_numeric(&left), None),
        _ => (left.value, None),
    };
    Exact {
        value: widened.binary(operator.name(), right.value),
        is_integer,
        bits,
        may_be_special,
    }
}

pub fn calculate(operator: Function, left: Native, right: Native) -> Option<Form> {
    if let (Native::Exact(left), Native::Exact(right)) = (&left, &right) {
        return Some(Form::Number(calculate_exact(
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
    Some(double_form(result))
}

/// A function of one number.
pub fn apply_unary(function: Function, operand: Native) -> Option<Form> {
    if let Native::Exact(exact) = operand {
        return Some(Form::Number(apply_unary_to_exact(function, exact)));
    }
    let value = operand.into_double()?;
    match function {
        Function::Plus => Some(double_form(value)),
        Function::Abs | Function::Ceil | Function::Floor => {
            Some(double_form(Expr::call(function.name(), [value])))
        }
        _ => None,
    }
}

fn apply_unary_to_exact(function: Function, exact: Exact) -> Exact {
    let has_integer_type = exact.bits.is_some();
    let value = match function {
        Function::Plus => return exact,
        Function::Negate => {
            let zero = Exact::integer(Expr::Integer(0), Some(32));
            return calculate_exact(Function::Subtract, zero, exact);
        }
        Function::Abs => Expr::call("abs", [as_numeric(&exact)]),
        _ if has_integer_type => return exact,
        // SPARQL rounds a half upwards, where SQL's `round` goes away from zero.
        Function::Round => {
            let raised = exact.value.clone().binary("+", numeric_constant("0.5"));
            Expr::call("floor", [raised])
        }
        _ => Expr::call(function.name(), [exact.value.clone()]),
    };
    Exact {
        value,
        bits: None,
        ..exact
    }
}

pub fn cast(function: Function, operand: Native) -> Option<Form> {
    let is_integer = Expr::Boolean(function == Function::ToInteger);
    Some(match (function, operand) {
        (Function::ToDouble, operand) => double_form(operand.into_double()?),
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
pub fn extract_date_part(function: Function, operand: Native) -> Option<Form> {
    let is_of_date = matches!(function, Function::Year | Function::Month | Function::Day);
    let moment = match operand {
        Native::Date(date) if is_of_date => date,
        Native::Timestamp(moment, Zone::With) => in_utc(moment),
        Native::Timestamp(moment, Zone::Without) => moment,
        _ => return None,
    };
    // SQL's fields are in the singular: `hour` for `HOURS`.
    let field = function.name().trim_end_matches('s');
    let mut value = Expr::call("extract", [Expr::text(field), moment.clone()]);
    if function == Function::Year {
        // PostgreSQL has no year 0.
        let is_common_era = moment.binary(">=", Expr::text("0001-01-01"));
        let year_before_era = value.clone().binary("+", Expr::Integer(1));
        value = Expr::case([(is_common_era, value)], year_before_era);
    }
    Some(Form::Number(Exact {
        value,
        is_integer: Expr::Boolean(function != Function::Seconds),
        bits: None,
        may_be_special: function == Function::Year,
    }))
}
