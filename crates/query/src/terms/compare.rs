//! `=`, `<` and the like, by SQL's own operators where the types are known.
//! <https://www.w3.org/TR/sparql11-query/#OperatorMapping>

use super::Scope;
use super::Wanted;
use super::form::{Binding, Form, Kinds};
use super::native::{Native, exact_constant};
use crate::evaluate::Function;
use crate::evaluate::number::Number;
use crate::evaluate::value::Value;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::natural::sql_timestamp;
use rdb2rdf_rdf::vocab::{rdf, xsd};
use rdb2rdf_rdf::xsd::Primitive;
use rdb2rdf_sql::{Alias, Expr};

/// A disjunction, in which the equalities of one value with constants are one `IN`.
pub fn any_of(tests: Vec<Expr>) -> Expr {
    let mut merged: Vec<Expr> = Vec::new();
    for test in tests {
        match (merged.last_mut(), test) {
            (Some(Expr::Among(value, list)), Expr::Binary(other, operator, constant))
                if operator.is_plain_equality()
                    && *value == other
                    && is_like(&constant, &list[0]) =>
            {
                list.push(*constant)
            }
            (_, Expr::Binary(value, operator, constant))
                if operator.is_plain_equality() && is_like(&constant, &constant) =>
            {
                merged.push(Expr::Among(value, vec![*constant]))
            }
            (_, Expr::Boolean(false)) => {}
            (_, test) => merged.push(test),
        }
    }
    Expr::any(merged.into_iter().map(|test| {
        if let Expr::Among(value, list) = test {
            value.among(list)
        } else {
            test
        }
    }))
}

fn is_like(constant: &Expr, model: &Expr) -> bool {
    matches!(
        (constant, model),
        (Expr::Integer(_), Expr::Integer(_)) | (Expr::Text(_), Expr::Text(_))
    )
}

/// Values of different families are never equal, and have no order.
fn family(form: &Form) -> Option<&str> {
    let datatype = if let Form::Number(_) = form {
        xsd::DECIMAL.as_str()
    } else {
        form.datatype()?
    };
    Some(match Primitive::of(datatype) {
        Some(primitive) if primitive.is_numeric() => "number",
        Some(Primitive::DateTime) => "dateTime",
        Some(Primitive::Duration) => "duration",
        _ => datatype,
    })
}

fn constant_value(form: &Form) -> Option<Value<'_>> {
    form.as_constant().map(|term| Value::of(term.into()))
}

fn mirrored(operator: Function) -> Function {
    match operator {
        Function::Less => Function::Greater,
        Function::LessOrEqual => Function::GreaterOrEqual,
        Function::Greater => Function::Less,
        Function::GreaterOrEqual => Function::LessOrEqual,
        other => other,
    }
}

/// PostgreSQL orders its infinities and NaN, which as terms are no numbers or dates.
fn finite_only(operator: Function, sides: [(Expr, bool); 2], wanted: Wanted) -> Expr {
    let test = sides[0]
        .0
        .clone()
        .binary(operator.name(), sides[1].0.clone());
    if operator == Function::Equal {
        return test;
    }
    let smaller = usize::from(matches!(
        operator,
        Function::Greater | Function::GreaterOrEqual
    ));
    let guards = sides
        .iter()
        .enumerate()
        .filter(|(_, (_, may_be_special))| *may_be_special)
        .flat_map(|(side, (value, _))| {
            let bounds = [
                (">", "-infinity", side == smaller),
                ("<", "infinity", side != smaller),
            ];
            bounds
                .into_iter()
                .filter(|(.., could_pass)| *could_pass || wanted == Wanted::Errors)
                .map(|(symbol, bound, _)| value.clone().binary(symbol, Expr::text(bound)))
        });
    if wanted == Wanted::Truth {
        Expr::all([test].into_iter().chain(guards))
    } else {
        test.when(Expr::all(guards))
    }
}

fn native_comparison(operator: Function, forms: [&Form; 2], wanted: Wanted) -> Option<Expr> {
    let [left, right] = [forms[0].native()?, forms[1].native()?];
    let is_column = forms.map(|form| matches!(form, Form::Built(_)));
    let plain = |left: Expr, right| left.binary(operator.name(), right);
    let finite = |left, right| {
        finite_only(
            operator,
            [(left, is_column[0]), (right, is_column[1])],
            wanted,
        )
    };
    let constant = constant_value(forms[1]).and_then(Value::into_number);
    Some(match (left, right) {
        (Native::Exact(left), Native::Double(_))
            if constant
                .as_ref()
                .is_some_and(|number| number.to_double().abs() < 1e15) =>
        {
            let right = exact_constant(&Number::Decimal(constant?.to_exact()?)).value;
            if is_column[0] {
                finite_only(
                    operator,
                    [(left.value, left.may_be_special), (right, false)],
                    wanted,
                )
            } else {
                plain(left.finite(), right)
            }
        }
        (Native::Exact(left), Native::Exact(right)) => {
            let side = |exact: super::form::Exact, is_column| {
                if is_column {
                    (exact.value, exact.may_be_special)
                } else {
                    (exact.finite(), false)
                }
            };
            finite_only(
                operator,
                [side(left, is_column[0]), side(right, is_column[1])],
                wanted,
            )
        }
        (Native::Text(left, language), Native::Text(right, other)) => {
            if language == other {
                plain(left.bytewise(), right)
            } else {
                Expr::Null
            }
        }
        (Native::Boolean(left), Native::Boolean(right)) => plain(left, right),
        (Native::Date(left), Native::Date(right)) => finite(left, right),
        (Native::Timestamp(left, is_zoned), Native::Timestamp(right, other)) => {
            let zoned = |value, is_zoned, other| {
                if (is_zoned, other) == (Some(false), Some(true)) {
                    Expr::call("timezone", [Expr::text("UTC"), value])
                } else {
                    value
                }
            };
            finite(zoned(left, is_zoned, other), zoned(right, other, is_zoned))
        }
        (left, right) => {
            // A `real` is compared as such with a constant that has the same digits in both widths.
            let digits = constant
                .as_ref()
                .map(|number| Number::Double(number.to_double()).lexical());
            let is_real = constant.as_ref().is_some_and(|number| {
                Some(Number::Float(number.to_double() as f32).lexical()) == digits
            });
            let (left, right) = match (left, digits) {
                (Native::Real(left), Some(digits)) if is_real => (left, Expr::Text(digits)),
                (left, Some(digits)) => (left.into_double()?, Expr::Text(digits)),
                (left, None) => (left.into_double()?, right.into_double()?),
            };
            let is_number = |value: &Expr| {
                if let Expr::Text(digits) = value {
                    Expr::Boolean(digits != "NaN")
                } else {
                    value.clone().binary("<>", Expr::text("NaN"))
                }
            };
            Expr::all([
                plain(left.clone(), right.clone()),
                is_number(&left),
                is_number(&right),
            ])
        }
    })
}

/// On the values that the dictionary holds beside the text.
fn stored_comparison(
    operator: Function,
    entry: Alias,
    constant: &Value<'_>,
    general: Expr,
) -> Expr {
    let (datatype, compared) = (entry.column("datatype"), |column, value| {
        entry.column(column).binary(operator.name(), value)
    });
    let is = |name: &str| datatype.clone().equals(Expr::text(name));
    let exactly = |number: Number| {
        number
            .to_exact()
            .map(|exact| exact_constant(&Number::Decimal(exact)).value)
    };
    match constant {
        Value::Number(number @ (Number::Integer(_) | Number::Decimal(_) | Number::Double(_)))
            if number.to_double().abs() < 1e15 =>
        {
            let as_float = if let Number::Double(_) = number {
                number.to_double()
            } else {
                number.to_float().into()
            };
            let (Some(own), Some(as_float)) =
                (exactly(number.clone()), exactly(Number::Double(as_float)))
            else {
                return general;
            };
            compared("number", Expr::case([(is("float"), as_float)], own))
        }
        Value::DateTime(moment) => match moment.instant() {
            Some(instant) => Expr::all([
                compared("instant", Expr::Text(sql_timestamp(instant))),
                is("date").negated(),
            ]),
            None => general,
        },
        Value::Date(date) => match date.instant().filter(|_| date.zone.is_none()) {
            Some(instant) => {
                let is_local =
                    Expr::call("length", [entry.column("value")]).equals(Expr::Integer(10));
                Expr::all([
                    is("date"),
                    Expr::case(
                        [(
                            is_local,
                            compared("instant", Expr::Text(sql_timestamp(instant))),
                        )],
                        general,
                    ),
                ])
            }
            None => general,
        },
        Value::String(text) if !text.contains('\0') => Expr::all([
            is("string"),
            entry.column("language").null_test(),
            compared("value", Expr::text(*text)),
        ]),
        _ => general,
    }
}

impl Scope<'_> {
    /// `sameTerm`, which is an error where a side is unbound.
    pub fn sameness(&mut self, left: &Binding, right: &Binding, wanted: Wanted) -> Result<Expr> {
        let test = self.same_term(&left.form, &right.form)?;
        if wanted == Wanted::Truth {
            return Ok(test);
        }
        let may_be_null = test
            .contains(|part| matches!(part, Expr::Call(name, _) if name.name == "template_value"));
        let test = if may_be_null {
            test.or_else(Expr::Boolean(false))
        } else {
            test
        };
        Ok(test.when(Expr::all([left.is_bound(), right.is_bound()])))
    }

    pub fn comparison(
        &mut self,
        operator: Function,
        left: &Binding,
        right: &Binding,
        wanted: Wanted,
    ) -> Result<Expr> {
        if left.form.as_constant().is_some() && right.form.as_constant().is_none() {
            return self.comparison(mirrored(operator), right, left, wanted);
        }
        let (forms, is_equality) = ([&left.form, &right.form], operator == Function::Equal);
        let is_text = |form: &Form| {
            form.datatype().is_some_and(|datatype| {
                [xsd::STRING.as_str(), rdf::LANG_STRING.as_str()].contains(&datatype)
            })
        };
        let has_node = forms.iter().any(|form| form.kinds().is_within(Kinds::NODE));
        let texts = forms.iter().filter(|form| is_text(form)).count();
        if is_equality && (has_node || texts == 2 || (texts == 1 && wanted == Wanted::Truth)) {
            return self.sameness(left, right, wanted);
        }
        let may_be_texts = texts == 1 && forms.iter().any(|form| form.is_natural());
        let are_apart = has_node
            || (family(forms[0])
                .zip(family(forms[1]))
                .is_some_and(|(left, right)| left != right)
                && !may_be_texts);
        if are_apart && (!is_equality || wanted == Wanted::Truth) {
            return Ok(Expr::Null);
        }
        if let Some(test) =
            native_comparison(operator, forms, wanted).filter(|_| !are_apart && !may_be_texts)
        {
            let needs_guard =
                wanted == Wanted::Errors && matches!(test, Expr::And(_) | Expr::Boolean(_));
            return Ok(if needs_guard {
                test.when(Expr::all([left.is_bound(), right.is_bound()]))
            } else {
                test
            });
        }
        let general = self.general_test(operator, &forms);
        Ok(match (forms, constant_value(forms[1])) {
            ([Form::Stored(id, _), _], Some(constant)) if wanted == Wanted::Truth => {
                match self.joined_entry(id) {
                    Some(entry) => stored_comparison(operator, entry, &constant, general),
                    None => general,
                }
            }
            ([Form::Stored(left, _), Form::Stored(right, _)], _) => {
                match self.joined_entry(left).zip(self.joined_entry(right)) {
                    Some((left, right)) => {
                        let by = |column| {
                            left.column(column)
                                .binary(operator.name(), right.column(column))
                        };
                        let are_alike = left.column("datatype").equals(right.column("datatype"));
                        let by_instant = by("instant")
                            .when(left.column("datatype").equals(Expr::text("dateTime")));
                        by("number")
                            .or_else(by_instant)
                            .when(are_alike)
                            .or_else(general)
                    }
                    None => general,
                }
            }
            _ => general,
        })
    }
}
