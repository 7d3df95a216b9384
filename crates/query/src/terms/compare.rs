//! `=`, `<` and the like, by SQL's own operators where the types are known.
//! <https://www.w3.org/TR/sparql11-query/#OperatorMapping>

use super::compare_native::compare_natively;
use super::form::{Binding, Form};
use super::{Scope, Wanted};
use crate::evaluate::Function;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::vocab::{rdf, xsd};
use rdb2rdf_rdf::xsd::Primitive;
use rdb2rdf_sql::Expr;

/// A disjunction, in which the equalities of one value with constants are one `IN`.
pub fn any_of(tests: Vec<Expr>) -> Expr {
    let mut merged: Vec<Expr> = Vec::new();
    for test in tests {
        match (merged.last_mut(), test) {
            (Some(Expr::Among(value, list)), Expr::Binary(other, operator, constant))
                if operator.is_plain_equality()
                    && *value == other
                    && can_share_list(&constant, &list[0]) =>
            {
                list.push(*constant)
            }
            (_, Expr::Binary(value, operator, constant))
                if operator.is_plain_equality() && can_be_listed(&constant) =>
            {
                merged.push(Expr::Among(value, vec![*constant]))
            }
            (_, Expr::Boolean(false)) => {}
            (_, test) => merged.push(test),
        }
    }
    // `among` makes an equality again of a list that has stayed at one constant.
    Expr::any(merged.into_iter().map(|test| match test {
        Expr::Among(value, list) => value.among(list),
        test => test,
    }))
}

fn can_be_listed(value: &Expr) -> bool {
    matches!(value, Expr::Integer(_) | Expr::Text(_))
}

fn can_share_list(constant: &Expr, listed: &Expr) -> bool {
    matches!(
        (constant, listed),
        (Expr::Integer(_), Expr::Integer(_)) | (Expr::Text(_), Expr::Text(_))
    )
}

/// Values of different families are never equal, and have no order.
#[derive(PartialEq)]
enum Family<'f> {
    Number,
    DateTime,
    Duration,
    Datatype(&'f str),
}

fn find_family(form: &Form) -> Option<Family<'_>> {
    if let Form::Number(_) = form {
        return Some(Family::Number);
    }
    let datatype = form.datatype()?;
    Some(match Primitive::of(datatype) {
        Some(primitive) if primitive.is_numeric() => Family::Number,
        Some(Primitive::DateTime) => Family::DateTime,
        Some(Primitive::Duration) => Family::Duration,
        _ => Family::Datatype(datatype),
    })
}

fn have_different_families(left: &Form, right: &Form) -> bool {
    match (find_family(left), find_family(right)) {
        (Some(left), Some(right)) => left != right,
        _ => false,
    }
}

fn is_text(form: &Form) -> bool {
    let datatype = form.datatype();
    datatype == Some(xsd::STRING.as_str()) || datatype == Some(rdf::LANG_STRING.as_str())
}

/// The operator that gives the same answer once the sides are swapped.
fn mirror_operator(operator: Function) -> Function {
    match operator {
        Function::Less => Function::Greater,
        Function::LessOrEqual => Function::GreaterOrEqual,
        Function::Greater => Function::Less,
        Function::GreaterOrEqual => Function::LessOrEqual,
        other => other,
    }
}

fn where_both_bound(test: Expr, left: &Binding, right: &Binding) -> Expr {
    test.when(Expr::all([left.is_bound(), right.is_bound()]))
}

impl Scope<'_> {
    /// `sameTerm`, which is an error where a side is unbound.
    pub fn test_same_term(
        &mut self,
        left: &Binding,
        right: &Binding,
        wanted: Wanted,
    ) -> Result<Expr> {
        let mut test = self.same_term(&left.form, &right.form)?;
        if wanted == Wanted::Truth {
            return Ok(test);
        }
        // That call is NULL for an IRI which does not fit the template, and this is no error.
        let reads_template_value = test
            .contains(|part| matches!(part, Expr::Call(name, _) if name.name == "template_value"));
        if reads_template_value {
            test = test.or_else(Expr::Boolean(false));
        }
        Ok(where_both_bound(test, left, right))
    }

    pub fn compare(
        &mut self,
        operator: Function,
        left: &Binding,
        right: &Binding,
        wanted: Wanted,
    ) -> Result<Expr> {
        // The steps below look for a constant only on the right.
        if left.form.as_constant().is_some() && right.form.as_constant().is_none() {
            return self.compare(mirror_operator(operator), right, left, wanted);
        }
        let is_equality = operator == Function::Equal;
        let errors_are_false = wanted == Wanted::Truth;
        let has_node = left.form.is_node() || right.form.is_node();
        let are_both_texts = is_text(&left.form) && is_text(&right.form);
        let is_one_text = is_text(&left.form) != is_text(&right.form);

        let equal_means_same = has_node || are_both_texts || (is_one_text && errors_are_false);
        if is_equality && equal_means_same {
            return self.test_same_term(left, right, wanted);
        }

        // A natural literal that its datatype cannot hold is a string.
        let may_both_be_texts = is_one_text && (left.form.is_natural() || right.form.is_natural());
        let families_differ = have_different_families(&left.form, &right.form);
        let are_incomparable = has_node || (families_differ && !may_both_be_texts);
        if are_incomparable && (!is_equality || errors_are_false) {
            return Ok(Expr::Null);
        }
        let types_decide = !are_incomparable && !may_both_be_texts;
        if types_decide && let Some(test) = compare_bindings_natively(operator, left, right, wanted)
        {
            return Ok(test);
        }

        let general = self.call_general_test(operator, &[&left.form, &right.form]);
        let shortcut = self.compare_stored(operator, &left.form, &right.form, wanted, &general);
        Ok(shortcut.unwrap_or(general))
    }
}

fn compare_bindings_natively(
    operator: Function,
    left: &Binding,
    right: &Binding,
    wanted: Wanted,
) -> Option<Expr> {
    let test = compare_natively(operator, &left.form, &right.form, wanted)?;
    let may_be_false_if_unbound = matches!(test, Expr::And(_) | Expr::Boolean(_));
    if wanted == Wanted::Errors && may_be_false_if_unbound {
        return Some(where_both_bound(test, left, right));
    }
    Some(test)
}
