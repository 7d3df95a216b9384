//! Compares two values whose SQL types are known.

use super::Wanted;
use super::form::{Exact, Form};
use super::native::{Native, Zone, decimal_constant, in_utc};
use crate::evaluate::Function;
use crate::evaluate::number::Number;
use crate::evaluate::value::Value;
use rdb2rdf_sql::Expr;

/// Below this, doubles hold every integer exactly.
const EXACT_DOUBLE_LIMIT: f64 = 1e15;

pub fn is_within_exact_range(number: &Number) -> bool {
    number.to_double().abs() < EXACT_DOUBLE_LIMIT
}

/// One side of a comparison.
struct Operand {
    value: Expr,
    /// It may be an infinity or NaN.
    may_be_special: bool,
}

impl Operand {
    fn finite(value: Expr) -> Self {
        Self {
            value,
            may_be_special: false,
        }
    }

    /// A column stays bare, so that an index can serve.
    fn of_exact(exact: Exact, form: &Form) -> Self {
        if !form.is_built() {
            return Self::finite(exact.finite());
        }
        Self {
            value: exact.value,
            may_be_special: exact.may_be_special,
        }
    }

    fn of_moment(value: Expr, form: &Form) -> Self {
        Self {
            value,
            may_be_special: form.is_built(),
        }
    }
}

/// `None` if SQL has no operator for the two. If just one is a constant, it must be `right`.
pub fn compare_natively(
    operator: Function,
    left: &Form,
    right: &Form,
    wanted: Wanted,
) -> Option<Expr> {
    let constant = right
        .as_constant()
        .and_then(|term| Value::of(term.into()).into_number());
    let is_small_constant = constant.as_ref().is_some_and(is_within_exact_range);
    Some(match (left.native()?, right.native()?) {
        (Native::Exact(exact), Native::Double(_)) if is_small_constant => {
            let left = Operand::of_exact(exact, left);
            let right = Operand::finite(decimal_constant(&constant?)?);
            compare_finite(operator, left, right, wanted)
        }
        (Native::Exact(first), Native::Exact(second)) => {
            let left = Operand::of_exact(first, left);
            let right = Operand::of_exact(second, right);
            compare_finite(operator, left, right, wanted)
        }
        (Native::Text(first, first_language), Native::Text(second, second_language)) => {
            if first_language == second_language {
                first.bytewise().binary(operator.name(), second)
            } else {
                Expr::Null
            }
        }
        (Native::Boolean(first), Native::Boolean(second)) => first.binary(operator.name(), second),
        (Native::Date(first), Native::Date(second)) => {
            let left = Operand::of_moment(first, left);
            let right = Operand::of_moment(second, right);
            compare_finite(operator, left, right, wanted)
        }
        (Native::Timestamp(first, first_zone), Native::Timestamp(second, second_zone)) => {
            let left = Operand::of_moment(align_zone(first, first_zone, second_zone), left);
            let right = Operand::of_moment(align_zone(second, second_zone, first_zone), right);
            compare_finite(operator, left, right, wanted)
        }
        (first, second) => compare_floats(operator, first, second, constant.as_ref())?,
    })
}

/// PostgreSQL would read a timestamp without a zone in the zone of the connection.
fn align_zone(timestamp: Expr, zone: Zone, other_zone: Zone) -> Expr {
    if zone == Zone::Without && other_zone == Zone::With {
        in_utc(timestamp)
    } else {
        timestamp
    }
}

/// PostgreSQL orders its infinities and NaN, which as terms are no numbers or dates.
fn compare_finite(operator: Function, left: Operand, right: Operand, wanted: Wanted) -> Expr {
    let test = left
        .value
        .clone()
        .binary(operator.name(), right.value.clone());
    if operator == Function::Equal {
        return test;
    }
    let is_left_greater = matches!(operator, Function::Greater | Function::GreaterOrEqual);
    let mut guards = exclude_infinities(&left, is_left_greater, wanted);
    guards.extend(exclude_infinities(&right, !is_left_greater, wanted));
    match wanted {
        Wanted::Truth => Expr::all([test, Expr::all(guards)]),
        Wanted::Errors => test.when(Expr::all(guards)),
    }
}

/// Where an error is as good as false, only the infinity that would pass the test needs a guard.
fn exclude_infinities(operand: &Operand, must_be_greater: bool, wanted: Wanted) -> Vec<Expr> {
    if !operand.may_be_special {
        return Vec::new();
    }
    let lower_guard = operand.value.clone().binary(">", Expr::text("-infinity"));
    let upper_guard = operand.value.clone().binary("<", Expr::text("infinity"));
    match wanted {
        Wanted::Errors => vec![lower_guard, upper_guard],
        Wanted::Truth if must_be_greater => vec![upper_guard],
        Wanted::Truth => vec![lower_guard],
    }
}

/// `constant` is the value of `right`, if that is the same in all rows.
fn compare_floats(
    operator: Function,
    left: Native,
    right: Native,
    constant: Option<&Number>,
) -> Option<Expr> {
    let right = match constant {
        Some(number) => Expr::Text(write_as_double(number)),
        None => right.into_double()?,
    };
    let left = match left {
        Native::Real(value) if constant.is_some_and(has_same_digits_as_real) => value,
        left => left.into_double()?,
    };
    let test = left.clone().binary(operator.name(), right.clone());
    Some(Expr::all([test, exclude_nan(left), exclude_nan(right)]))
}

fn write_as_double(number: &Number) -> String {
    Number::Double(number.to_double()).lexical()
}

/// A `real` can be compared as it is with such a constant.
fn has_same_digits_as_real(number: &Number) -> bool {
    Number::Float(number.to_double() as f32).lexical() == write_as_double(number)
}

/// PostgreSQL's NaN equals itself and is the greatest number. SPARQL's fails every comparison.
fn exclude_nan(value: Expr) -> Expr {
    match value {
        Expr::Text(digits) => Expr::Boolean(digits != "NaN"),
        value => value.binary("<>", Expr::text("NaN")),
    }
}
