//! Replaces each bound variable by its term throughout a query, as if the term had been written
//! there.

use super::{Bindings, parameter_position};
use oxrdf::{Literal, NamedNode, Term, Variable};
use rdb2rdf_common::error::{Error, Result};
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};
use std::collections::BTreeSet;

/// The term as the parser's tree holds it. [`super::unmasked`] gives it back.
fn mask_term<T: From<NamedNode> + From<Literal>>(term: &Term) -> T {
    match term {
        Term::NamedNode(iri) => iri.clone().into(),
        Term::BlankNode(blank) => NamedNode::new_unchecked(blank.to_string()).into(),
        Term::Literal(literal) => literal.clone().into(),
    }
}

impl Bindings {
    pub fn replace_in_term(&mut self, place: &mut TermPattern) {
        if let TermPattern::Variable(variable) = place
            && let Some(term) = self.get(variable)
        {
            *place = mask_term(term);
        }
    }

    pub fn replace_in_name(&mut self, place: &mut NamedNodePattern) -> Result<()> {
        if let NamedNodePattern::Variable(variable) = place
            && let Some(term) = self.get(variable)
        {
            let Term::NamedNode(iri) = mask_term(term) else {
                return Err(Error::bad_argument(format!(
                    "{variable} names a property or a graph, so it cannot be a literal"
                )));
            };
            *place = iri.into();
        }
        Ok(())
    }

    pub fn replace_in_triple(&mut self, triple: &mut TriplePattern) -> Result<()> {
        self.replace_in_term(&mut triple.subject);
        self.replace_in_term(&mut triple.object);
        self.replace_in_name(&mut triple.predicate)
    }

    /// Binds those of the variables that have terms, where a step needs them by name.
    fn bind_by_name(&mut self, inner: &mut GraphPattern, variables: &[Variable]) {
        for variable in variables {
            if let Some(term) = self.get(variable) {
                let expression = mask_term(term);
                let inner = if let GraphPattern::OrderBy { inner, .. } = inner {
                    &mut **inner
                } else {
                    &mut *inner
                };
                *inner = GraphPattern::Extend {
                    inner: Box::new(std::mem::take(inner)),
                    variable: variable.clone(),
                    expression,
                };
            }
        }
    }

    pub fn replace_in(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        match pattern {
            GraphPattern::Bgp { patterns } => patterns
                .iter_mut()
                .try_for_each(|triple| self.replace_in_triple(triple))?,
            GraphPattern::Path {
                subject, object, ..
            } => [subject, object]
                .into_iter()
                .for_each(|end| self.replace_in_term(end)),
            GraphPattern::Values {
                variables,
                bindings,
            } => self.restrict_values(variables, bindings)?,
            // The two sides must still have the variable in common.
            GraphPattern::Minus { left, right } => {
                for side in [left, right] {
                    let mut in_scope = BTreeSet::new();
                    side.on_in_scope_variable(|variable| {
                        in_scope.extend(
                            self.terms
                                .contains_key(variable.as_str())
                                .then(|| variable.clone()),
                        )
                    });
                    self.replace_in(side)?;
                    self.bind_by_name(side, &Vec::from_iter(in_scope));
                }
            }
            GraphPattern::Join { left, right } | GraphPattern::Union { left, right } => {
                self.replace_in(left)?;
                self.replace_in(right)?;
            }
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } => {
                self.replace_in(left)?;
                self.replace_in(right)?;
                self.replace_in_all(expression)?;
            }
            GraphPattern::Graph { name, inner } | GraphPattern::Service { name, inner, .. } => {
                self.replace_in_name(name)?;
                self.replace_in(inner)?;
            }
            GraphPattern::Extend { variable, .. } if self.get(variable).is_some() => {
                return Err(Error::bad_argument(format!(
                    "the query assigns {variable}, so it cannot be bound"
                )));
            }
            GraphPattern::Filter {
                inner,
                expr: expression,
            }
            | GraphPattern::Extend {
                inner, expression, ..
            } => {
                self.replace_in(inner)?;
                self.replace_in_all([expression])?;
            }
            GraphPattern::OrderBy { inner, expression } => {
                self.replace_in(inner)?;
                self.replace_in_all(
                    expression
                        .iter_mut()
                        .map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key),
                )?;
            }
            GraphPattern::Project { inner, variables } => {
                self.replace_in(inner)?;
                self.bind_by_name(inner, variables);
            }
            GraphPattern::Group {
                inner,
                variables,
                aggregates,
            } => {
                self.replace_in(inner)?;
                self.bind_by_name(inner, variables);
                for (_, aggregate) in aggregates {
                    if let AggregateExpression::FunctionCall { expr, .. } = aggregate {
                        self.replace_in_all([expr])?;
                    }
                }
            }
            GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner }
            | GraphPattern::Slice { inner, .. } => self.replace_in(inner)?,
        }
        Ok(())
    }

    /// Keeps the rows of `VALUES` that agree with the bindings, without the bound variables.
    fn restrict_values(
        &mut self,
        variables: &mut Vec<Variable>,
        rows: &mut Vec<Vec<Option<GroundTerm>>>,
    ) -> Result<()> {
        for position in (0..variables.len()).rev() {
            let Some(term) = self.get(&variables[position]) else {
                continue;
            };
            if matches!(term, Term::NamedNode(iri) if parameter_position(iri).is_some()) {
                return Err(Error::unsupported(
                    "a parameter cannot be matched with VALUES",
                ));
            }
            rows.retain_mut(|row| {
                let given = row.remove(position);
                given.is_none_or(|given| Term::from(given) == *term)
            });
            variables.remove(position);
        }
        Ok(())
    }

    fn replace_in_all<'e>(
        &mut self,
        expressions: impl IntoIterator<Item = &'e mut Expression>,
    ) -> Result<()> {
        use Expression::*;
        let mut pending: Vec<&mut Expression> = expressions.into_iter().collect();
        while let Some(expression) = pending.pop() {
            let replacement = match &*expression {
                Variable(variable) => self.get(variable).map(mask_term),
                Bound(variable) => self
                    .get(variable)
                    .map(|_| oxrdf::Literal::from(true).into()),
                _ => None,
            };
            if let Some(replacement) = replacement {
                *expression = replacement;
            }
            match expression {
                NamedNode(_) | Literal(_) | Variable(_) | Bound(_) => {}
                Or(left, right)
                | And(left, right)
                | Equal(left, right)
                | SameTerm(left, right)
                | Greater(left, right)
                | GreaterOrEqual(left, right)
                | Less(left, right)
                | LessOrEqual(left, right)
                | Add(left, right)
                | Subtract(left, right)
                | Multiply(left, right)
                | Divide(left, right) => pending.extend([&mut **left, right]),
                UnaryPlus(operand) | UnaryMinus(operand) | Not(operand) => pending.push(operand),
                In(value, list) => pending.extend(list.iter_mut().chain([&mut **value])),
                If(test, yes, no) => pending.extend([&mut **test, yes, no]),
                Coalesce(values) | FunctionCall(_, values) => pending.extend(values),
                Exists(inner) => self.replace_in(inner)?,
            }
        }
        Ok(())
    }
}
