//! Expressions. An error is NULL, which SQL's logic treats as SPARQL's does. Functions and
//! comparisons are in [`crate::terms`]. <https://www.w3.org/TR/sparql11-query/#evaluation>

use super::{Unfolder, exists};
use crate::evaluate::Function;
use crate::plan::{Expression, Variable};
use crate::terms::compare::any_of;
use crate::terms::form::{Binding, Form};
use crate::terms::{Scope, Wanted};
use oxrdf::{Literal, Term};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::Expr;

/// `None` if it is an error in every row.
pub(super) fn value(
    unfolder: &Unfolder<'_>,
    scope: &mut Scope<'_>,
    expression: &Expression,
) -> Result<Option<Binding>> {
    scope.context.facts.check_budget()?;
    let result = match expression {
        Expression::Term(term) => Some(Binding::constant(term.clone())),
        Expression::Parameter(position) => scope
            .context
            .parameters
            .get(*position)
            .cloned()
            .map(Form::certain),
        Expression::Variable(variable) => look_up(scope, variable)?,
        Expression::Coalesce(choices) => {
            let choices = values(unfolder, scope, choices)?;
            scope.first_bound(choices.into_iter().flatten().collect())?
        }
        Expression::If(parts) => value_of_if(unfolder, scope, parts)?,
        Expression::Call(function, arguments) if !function.is_test() => {
            match values(unfolder, scope, arguments)?.into_iter().collect() {
                Some(arguments) => scope.apply(*function, arguments)?,
                None => None,
            }
        }
        _ => {
            let holds = test(unfolder, scope, expression, Wanted::Errors)?;
            as_boolean_term(scope, holds)
        }
    };
    check_size(result.as_ref().map_or(0, |result| result.form.size()))?;
    Ok(result)
}

/// The effective boolean value.
pub(super) fn test(
    unfolder: &Unfolder<'_>,
    scope: &mut Scope<'_>,
    expression: &Expression,
    wanted: Wanted,
) -> Result<Expr> {
    let mut test_each = |parts: &[Expression]| -> Result<Vec<Expr>> {
        parts
            .iter()
            .map(|part| test(unfolder, scope, part, wanted))
            .collect()
    };
    let result = match expression {
        Expression::And(parts) => Expr::all(test_each(parts)?),
        Expression::Or(parts) => any_of(test_each(parts)?),
        Expression::Not(part) => test(unfolder, scope, part, Wanted::Errors)?.negated(),
        Expression::Bound(variable) => {
            look_up(scope, variable)?.map_or(Expr::Boolean(false), |found| found.is_bound())
        }
        Expression::Exists(plan) => exists::unfold(unfolder, scope, plan)?,
        Expression::In(sought, list) => test_in(unfolder, scope, sought, list, wanted)?,
        Expression::Call(function, arguments) if function.is_test() => {
            match values(unfolder, scope, arguments)?.into_iter().collect() {
                Some(arguments) => scope.apply_as_test(*function, arguments, wanted)?,
                None => Expr::Null,
            }
        }
        _ => value(unfolder, scope, expression)?.map_or(Expr::Null, |term| scope.truth(&term.form)),
    };
    check_size(result.size())?;
    Ok(if wanted == Wanted::Truth && result == Expr::Null {
        Expr::Boolean(false)
    } else {
        result
    })
}

pub(super) fn filter_by_all(
    unfolder: &Unfolder<'_>,
    scope: &mut Scope<'_>,
    tests: &[Expression],
) -> Result<()> {
    for expression in tests {
        let condition = test(unfolder, scope, expression, Wanted::Truth)?;
        scope.block.filter(condition);
    }
    Ok(())
}

fn values(
    unfolder: &Unfolder<'_>,
    scope: &mut Scope<'_>,
    expressions: &[Expression],
) -> Result<Vec<Option<Binding>>> {
    expressions
        .iter()
        .map(|expression| value(unfolder, scope, expression))
        .collect()
}

fn look_up(scope: &mut Scope<'_>, variable: &Variable) -> Result<Option<Binding>> {
    let bindings = [
        scope.block.bindings.get(variable),
        scope.outer.get(variable),
    ];
    scope.first_bound(bindings.into_iter().flatten().cloned().collect())
}

fn as_boolean_term(scope: &Scope<'_>, test: Expr) -> Option<Binding> {
    match test {
        Expr::Null => None,
        Expr::Boolean(holds) => Some(Binding::constant(Literal::from(holds))),
        test => Some(scope.computed(Form::literal(
            test,
            SqlType::built_in(16, "bool"),
            xsd::BOOLEAN,
        ))),
    }
}

fn value_of_if(
    unfolder: &Unfolder<'_>,
    scope: &mut Scope<'_>,
    parts: &[Expression; 3],
) -> Result<Option<Binding>> {
    let [condition, if_true, if_false] = parts;
    match test(unfolder, scope, condition, Wanted::Errors)? {
        Expr::Null => Ok(None),
        Expr::Boolean(true) => value(unfolder, scope, if_true),
        Expr::Boolean(false) => value(unfolder, scope, if_false),
        holds => {
            // A random test must be made only once.
            let is_tested_once = scope.is_never_null(&holds) || holds.is_volatile();
            let fails = if is_tested_once {
                Expr::Boolean(true)
            } else {
                holds.clone().negated()
            };
            let arms = vec![
                (holds, value(unfolder, scope, if_true)?),
                (fails, value(unfolder, scope, if_false)?),
            ];
            scope.choose(arms)
        }
    }
}

fn test_in(
    unfolder: &Unfolder<'_>,
    scope: &mut Scope<'_>,
    sought: &Expression,
    list: &[Expression],
    wanted: Wanted,
) -> Result<Expr> {
    let is_string = |item: &Expression| matches!(item, Expression::Term(Term::Literal(literal)) if literal.datatype() == xsd::STRING);
    let first_string = list.iter().position(is_string);
    let sought = value(unfolder, scope, sought)?;
    let mut tests = Vec::new();
    for (position, item) in list.iter().enumerate() {
        // A term that is an error beside one string is so beside all, and the first shows that.
        let is_later_string = is_string(item) && first_string != Some(position);
        let wanted = if is_later_string {
            Wanted::Truth
        } else {
            wanted
        };
        tests.push(match sought.clone().zip(value(unfolder, scope, item)?) {
            Some((sought, item)) => {
                scope.apply_as_test(Function::Equal, vec![sought, item], wanted)?
            }
            None => Expr::Null,
        });
    }
    Ok(any_of(tests))
}

fn check_size(nodes: usize) -> Result<()> {
    if nodes <= limits::EXPRESSION_NODES {
        return Ok(());
    }
    Err(
        Error::limit("an expression of the query unfolds to too much SQL")
            .with_hint("Name its parts with BIND."),
    )
}
