//! Expressions. An error is NULL, which SQL's logic treats as SPARQL's does.
//! <https://www.w3.org/TR/sparql11-query/#evaluation>

use super::Scope;
use super::compare::any_of;
use super::form::{Binding, Form};
use super::native::Native;
use crate::evaluate::{self, Function};
use crate::plan::{Expression, Variable};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::Expr;

/// Under `FILTER` an error is as good as false, which allows plainer SQL.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Truth,
    Errors,
}

fn within_limit(size: usize) -> Result<()> {
    let refusal = || {
        Error::limit("an expression of the query unfolds to too much SQL")
            .with_hint("Name its parts with BIND.")
    };
    (size <= limits::EXPRESSION_NODES)
        .then_some(())
        .ok_or_else(refusal)
}

impl Scope<'_> {
    fn variable(&mut self, variable: &Variable) -> Result<Option<Binding>> {
        self.first_bound(
            [self.block.bindings.get(variable), self.outer.get(variable)]
                .into_iter()
                .flatten()
                .cloned()
                .collect(),
        )
    }

    pub fn boolean(&self, test: Expr) -> Option<Binding> {
        match test {
            Expr::Null => None,
            Expr::Boolean(value) => Some(Binding::constant(oxrdf::Literal::from(value))),
            test => Some(self.computed(Form::literal(
                test,
                SqlType::built_in(16, "bool"),
                xsd::BOOLEAN,
            ))),
        }
    }

    fn arguments(&mut self, arguments: &[Expression]) -> Result<Option<Vec<Binding>>> {
        arguments
            .iter()
            .map(|argument| self.value(argument))
            .collect::<Result<Vec<_>>>()
            .map(|values| values.into_iter().collect())
    }

    /// `None` if it is an error in every row.
    pub fn value(&mut self, expression: &Expression) -> Result<Option<Binding>> {
        self.compiler.facts.check_budget()?;
        let value = match expression {
            Expression::Term(term) => Some(Binding::constant(term.clone())),
            Expression::Parameter(position) => self
                .compiler
                .parameters
                .get(*position)
                .cloned()
                .map(Form::certain),
            Expression::Variable(variable) => self.variable(variable)?,
            Expression::Coalesce(values) => {
                let values = values
                    .iter()
                    .map(|value| self.value(value))
                    .collect::<Result<Vec<_>>>()?;
                self.first_bound(values.into_iter().flatten().collect())?
            }
            Expression::If(parts) => match self.test(&parts[0], Wanted::Errors)? {
                Expr::Null => None,
                Expr::Boolean(holds) => self.value(&parts[2 - usize::from(holds)])?,
                test => {
                    // A random test must be made only once.
                    let otherwise =
                        if self.is_never_null(&test) || test.contains(super::is_volatile) {
                            Expr::Boolean(true)
                        } else {
                            test.clone().negated()
                        };
                    let arms = vec![
                        (test, self.value(&parts[1])?),
                        (otherwise, self.value(&parts[2])?),
                    ];
                    self.choose(arms)?
                }
            },
            Expression::Call(function, arguments) if !function.is_test() => {
                match self.arguments(arguments)? {
                    Some(arguments) => self.apply(*function, arguments)?,
                    None => None,
                }
            }
            _ => {
                let test = self.test(expression, Wanted::Errors)?;
                self.boolean(test)
            }
        };
        within_limit(value.as_ref().map_or(0, |value| value.form.size())).map(|()| value)
    }

    /// The effective boolean value.
    pub fn test(&mut self, expression: &Expression, wanted: Wanted) -> Result<Expr> {
        let mut all = |tests: &[Expression]| {
            tests
                .iter()
                .map(|test| self.test(test, wanted))
                .collect::<Result<Vec<_>>>()
        };
        let test = match expression {
            Expression::And(tests) => Expr::all(all(tests)?),
            Expression::Or(tests) => any_of(all(tests)?),
            Expression::Not(test) => self.test(test, Wanted::Errors)?.negated(),
            Expression::Bound(variable) => self
                .variable(variable)?
                .map_or(Expr::Boolean(false), |binding| binding.is_bound()),
            Expression::Exists(plan) => self.exists(plan)?,
            Expression::In(value, list) => {
                let (value, mut tests) = (self.value(value)?, Vec::new());
                let mut has_string = false;
                for item in list {
                    // A term that is an error beside one string is so beside all.
                    let is_string = matches!(item, Expression::Term(oxrdf::Term::Literal(literal)) if literal.datatype() == xsd::STRING);
                    let wanted = if is_string && std::mem::replace(&mut has_string, true) {
                        Wanted::Truth
                    } else {
                        wanted
                    };
                    let pair = value.clone().zip(self.value(item)?);
                    tests.push(pair.map_or(Ok(Expr::Null), |(value, item)| {
                        self.check(Function::Equal, vec![value, item], wanted)
                    })?);
                }
                any_of(tests)
            }
            Expression::Call(function, arguments) if function.is_test() => {
                match self.arguments(arguments)? {
                    Some(arguments) => self.check(*function, arguments, wanted)?,
                    None => Expr::Null,
                }
            }
            _ => self
                .value(expression)?
                .map_or(Expr::Null, |value| self.truth(&value.form)),
        };
        within_limit(test.size())?;
        Ok(if wanted == Wanted::Truth && test == Expr::Null {
            Expr::Boolean(false)
        } else {
            test
        })
    }

    pub fn truth(&mut self, form: &Form) -> Expr {
        if let Some(term) = form.as_constant() {
            return evaluate::truth(term.into()).map_or(Expr::Null, Expr::Boolean);
        }
        match form.native() {
            Some(Native::Boolean(value)) => value,
            Some(Native::Text(text, _)) => text.binary("<>", Expr::text("")),
            Some(Native::Exact(exact)) if !exact.may_be_special => {
                exact.value.binary("<>", Expr::Integer(0))
            }
            _ => Expr::own_call("truth", [self.packed(form)]),
        }
    }
}
