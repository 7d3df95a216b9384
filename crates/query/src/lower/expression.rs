//! Operators and functions as calls. <https://www.w3.org/TR/sparql11-query/#expressions>

use super::Lowering;
use crate::evaluate::{Function, pattern};
use crate::plan::Expression;
use crate::syntax::bindings::{parameter_position, unmasked};
use oxrdf::{Literal, Term};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_rdf::vocab::XSD;
use spargebra::algebra::{Expression as Parsed, Function as Named};

fn string_constant(text: &str) -> Expression {
    Expression::Term(Literal::from(text).into())
}

impl Lowering<'_> {
    pub(super) fn lower_expression(&mut self, parsed: &Parsed) -> Result<Expression> {
        self.descend(|this| {
            let mut call = |function, operands: &[&Parsed]| {
                Ok(Expression::Call(
                    function,
                    this.lower_all(operands.iter().copied())?,
                ))
            };
            match parsed {
                Parsed::NamedNode(iri) => Ok(parameter_position(iri)
                    .map_or_else(|| Expression::Term(unmasked(iri)), Expression::Parameter)),
                Parsed::Literal(literal) => Ok(Expression::Term(literal.clone().into())),
                Parsed::Variable(name) => Ok(Expression::Variable(this.variable(name))),
                Parsed::Bound(name) => Ok(Expression::Bound(this.variable(name))),
                Parsed::Equal(left, right) => call(Function::Equal, &[left, right]),
                Parsed::SameTerm(left, right) => call(Function::SameTerm, &[left, right]),
                Parsed::Less(left, right) => call(Function::Less, &[left, right]),
                Parsed::LessOrEqual(left, right) => call(Function::LessOrEqual, &[left, right]),
                Parsed::Greater(left, right) => call(Function::Greater, &[left, right]),
                Parsed::GreaterOrEqual(left, right) => {
                    call(Function::GreaterOrEqual, &[left, right])
                }
                Parsed::Add(left, right) => call(Function::Add, &[left, right]),
                Parsed::Subtract(left, right) => call(Function::Subtract, &[left, right]),
                Parsed::Multiply(left, right) => call(Function::Multiply, &[left, right]),
                Parsed::Divide(left, right) => call(Function::Divide, &[left, right]),
                Parsed::UnaryPlus(operand) => call(Function::Plus, &[operand]),
                Parsed::UnaryMinus(operand) => call(Function::Negate, &[operand]),
                Parsed::And(..) => Ok(Expression::And(this.lower_all(flatten_chain(parsed))?)),
                Parsed::Or(..) => Ok(Expression::Or(this.lower_all(flatten_chain(parsed))?)),
                Parsed::Not(operand) => {
                    Ok(Expression::Not(Box::new(this.lower_expression(operand)?)))
                }
                Parsed::In(value, list) => Ok(Expression::In(
                    Box::new(this.lower_repeated(value, list.len())?),
                    this.lower_all(list)?,
                )),
                Parsed::If(test, yes, no) => Ok(Expression::If(Box::new([
                    this.lower_repeated(test, 2)?,
                    this.lower_expression(yes)?,
                    this.lower_expression(no)?,
                ]))),
                Parsed::Coalesce(values) => Ok(Expression::Coalesce(this.lower_all(values)?)),
                Parsed::Exists(inner) => {
                    Ok(Expression::Exists(Box::new(this.lower_pattern(inner)?)))
                }
                Parsed::FunctionCall(name, arguments) => {
                    let arguments = this.lower_all(arguments)?;
                    this.lower_call(name, arguments)
                }
            }
        })
    }

    /// For an operand that the SQL will hold several times.
    fn lower_repeated(&mut self, parsed: &Parsed, times: usize) -> Result<Expression> {
        let before = self.copies;
        self.copies = before.saturating_mul(times.max(1));
        let lowered = self.lower_expression(parsed);
        self.copies = before;
        lowered
    }

    fn lower_all<'p>(
        &mut self,
        parsed: impl IntoIterator<Item = &'p Parsed>,
    ) -> Result<Vec<Expression>> {
        parsed
            .into_iter()
            .map(|parsed| self.lower_expression(parsed))
            .collect()
    }

    /// Finds the function by its name in lower case, and adds the arguments that it leaves unsaid.
    fn lower_call(&mut self, name: &Named, mut arguments: Vec<Expression>) -> Result<Expression> {
        let function = match name {
            Named::Custom(iri) => find_cast(iri.as_str(), arguments.len())?,
            _ => Function::named(&name.to_string().to_lowercase()).ok_or_else(|| {
                Error::unsupported(format!("the function {name} is not supported"))
            })?,
        };
        match (function, &mut self.seed) {
            (Function::Concat, _) => return Ok(balance_concat(arguments)),
            (Function::Iri, _) => arguments.push(string_constant(self.base.unwrap_or_default())),
            (Function::BlankNode, Some(seed)) if !arguments.is_empty() => {
                seed.is_used = true;
                arguments.push(Expression::Variable(seed.variable.clone()));
            }
            (Function::BlankNode, _) => {
                arguments.resize(1, string_constant(""));
                arguments.push(Expression::Call(Function::StrUuid, Vec::new()));
            }
            (Function::Regex | Function::Replace, _) => {
                // The flags come last, and may be left out.
                let arity = if function == Function::Regex { 3 } else { 4 };
                arguments.resize(arity, string_constant(""));
                if let [
                    _,
                    Expression::Term(Term::Literal(text)),
                    ..,
                    Expression::Term(Term::Literal(flags)),
                ] = &arguments[..]
                {
                    pattern::check_supported(text.value(), flags.value())?;
                }
            }
            _ => {}
        }
        Ok(Expression::Call(function, arguments))
    }
}

fn find_cast(iri: &str, arguments: usize) -> Result<Function> {
    let function = iri
        .strip_prefix(XSD)
        .and_then(|name| Function::named(&format!("xsd:{name}")))
        .ok_or_else(|| {
            Error::unsupported(format!("the function <{}> is not supported", excerpt(iri)))
                .with_hint("The functions of SPARQL 1.1 and casts to XSD types are.")
        })?;
    if arguments == 1 {
        Ok(function)
    } else {
        Err(Error::bad_query(format!(
            "a cast to <{iri}> takes one argument"
        )))
    }
}

/// The operands of a chain of `&&`, or of `||`.
fn flatten_chain(chain: &Parsed) -> Vec<&Parsed> {
    let mut pending = vec![chain];
    let mut operands = Vec::new();
    while let Some(next) = pending.pop() {
        match (chain, next) {
            (Parsed::And(..), Parsed::And(left, right))
            | (Parsed::Or(..), Parsed::Or(left, right)) => pending.extend([&**right, left]),
            _ => operands.push(next),
        }
    }
    operands
}

/// A balanced tree of calls with one or two arguments.
fn balance_concat(mut parts: Vec<Expression>) -> Expression {
    if parts.len() > 2 {
        let second = parts.split_off(parts.len() / 2);
        let half = |mut half: Vec<_>| {
            if half.len() == 1 {
                half.remove(0)
            } else {
                balance_concat(half)
            }
        };
        parts = vec![half(parts), half(second)];
    }
    if parts.is_empty() {
        string_constant("")
    } else {
        Expression::Call(Function::Concat, parts)
    }
}
