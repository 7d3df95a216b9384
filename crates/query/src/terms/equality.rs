//! Whether two forms hold the same term, on bare columns wherever that is exact.

use super::Scope;
use super::form::{Binding, Bindings, Form, Kinds};
use crate::plan::Variable;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_mapping::template_sql::{parts_text, value_text};
use rdb2rdf_mapping::term_map::{Output, Part, Template, Value};
use rdb2rdf_mapping::{lookup, shape};
use rdb2rdf_sql::{Expr, TypeName};

fn values_equal(left: &Value, right: &Value) -> Expr {
    let (first, second) = (&left.sql_type, &right.sql_type);
    let is_exact_number = |kind| matches!(kind, TypeKind::Integer { .. } | TypeKind::Numeric);
    let is_one_type = (first.oid == second.oid || [first.kind, second.kind] == [TypeKind::Text; 2])
        && first.equality.is_some();
    let collations_agree = first
        .own_collation
        .zip(second.own_collation)
        .is_none_or(|(first, second)| first == second);
    let is_native = (is_one_type && collations_agree)
        || (is_exact_number(first.kind) && is_exact_number(second.kind));
    let is_exact = is_native && first.has_exact_equality() && second.has_exact_equality();
    let by_text = (!is_exact).then(|| value_text(left).equals(value_text(right)));
    Expr::all(
        is_native
            .then(|| left.equals(right.as_base_type()))
            .into_iter()
            .chain(by_text),
    )
}

fn part_text(part: &Part) -> Expr {
    parts_text(std::slice::from_ref(part), value_text)
}

/// Compares value by value, if equal terms must have equal values.
fn templates_equal(left: &Template, right: &Template) -> Option<Expr> {
    if !shape::have_one_text(left, right)
        || !shape::is_one_to_one(left)
        || !shape::is_one_to_one(right)
    {
        return None;
    }
    Some(Expr::all(left.parts.iter().zip(&right.parts).map(
        |pair| match pair {
            (Part::Value(left, encodings), Part::Value(right, others)) if encodings == others => {
                values_equal(left, right)
            }
            (Part::Text(_), _) => Expr::Boolean(true),
            (left, right) => part_text(left).equals(part_text(right)),
        },
    )))
}

/// Reads the template's values out of an IRI that is known only when the statement runs, so that
/// indexes can serve.
fn values_in(template: &Template, iri: &Expr) -> Option<Expr> {
    if !matches!(template.output, Output::Iri { .. })
        || !shape::is_one_to_one(template)
        || template.parts.len() == 1
    {
        return None;
    }
    let texts = template.parts.iter().map(|part| {
        if let Part::Text(text) = part {
            (!text.contains('{')).then_some(text.as_str())
        } else {
            Some("{}")
        }
    });
    let pattern: String = texts.collect::<Option<_>>()?;
    let values = template.parts.iter().filter_map(|part| {
        if let Part::Value(value, encodings) = part {
            Some((value, encodings))
        } else {
            None
        }
    });
    let tests = values.zip(0..).map(|((value, encodings), position)| {
        let is_readable = value.sql_type.has_exact_equality()
            && value.sql_type.kind != TypeKind::Enum
            && encodings.len() < 2;
        let encoding = Expr::text(encodings.first().map_or("", |encoding| encoding.name()));
        let model = Expr::Null.cast(TypeName::Named(value.sql_type.name.clone()));
        let read = Expr::own_call(
            "template_value",
            [
                iri.clone(),
                Expr::text(&pattern),
                Expr::Integer(position),
                encoding,
                model,
            ],
        );
        let read = if value.sql_type.kind == TypeKind::Text {
            Expr::Collated(Box::new(read), "default")
        } else {
            read
        };
        is_readable.then(|| value.equals(read))
    });
    tests.collect::<Option<Vec<_>>>().map(Expr::all)
}

impl Scope<'_> {
    /// True just where both are bound to one term. Elsewhere it is false or NULL.
    pub fn same_term(&mut self, left: &Form, right: &Form) -> Result<Expr> {
        use Form::*;
        if !left.may_meet(right) {
            return Ok(Expr::Boolean(false));
        }
        if let (Number(_), _) | (_, Number(_)) = (left, right)
            && let (Some(left), Some(right)) = (left.canonical_exact(), right.canonical_exact())
            && let (Expr::Boolean(_), Expr::Boolean(_)) = (&left.is_integer, &right.is_integer)
        {
            let value = if right.may_be_special {
                left.finite()
            } else {
                left.value
            };
            return Ok(Expr::all([
                Expr::Boolean(left.is_integer == right.is_integer),
                value.equals(right.value),
            ]));
        }
        Ok(match (left, right) {
            (Constant(term, cell), other) | (other, Constant(term, cell)) => {
                let test = match other {
                    Constant(_, cell) => Expr::all(cell.clone().map(Expr::not_null_test)),
                    Stored(id, _) => id
                        .clone()
                        .among(self.context.ids(std::slice::from_ref(term))?),
                    Built(template) => {
                        lookup::exact_condition(template, term.into(), self.context.facts.oracle())?
                    }
                    _ => self
                        .packed(other)
                        .equals(self.packed(&Constant(term.clone(), None))),
                };
                Expr::all(
                    cell.clone()
                        .map(Expr::not_null_test)
                        .into_iter()
                        .chain([test]),
                )
            }
            (Stored(left, _), Stored(right, _)) => left.clone().equals(right.clone()),
            (stored @ Stored(id, kinds), other) | (other, stored @ Stored(id, kinds)) => {
                let value = self.text(stored);
                let is_of_a_kind = match other.kinds().is_within(Kinds::NODE) {
                    true if kinds.is_within(Kinds::NODE) => Expr::Boolean(true),
                    true => self
                        .read_entry(id, |entry| entry.column("datatype"))
                        .null_test(),
                    false => self.packed(stored).equals(self.packed(other)),
                };
                // With both tests the planner can start from either side.
                let by_values = if let Built(template) = other {
                    values_in(template, &value)
                } else {
                    None
                };
                Expr::all(
                    [value.equals(self.text(other)), is_of_a_kind]
                        .into_iter()
                        .chain(by_values),
                )
            }
            (Built(first), Built(second)) => {
                let are_comparable = left.datatype() == right.datatype();
                templates_equal(first, second)
                    .filter(|_| are_comparable)
                    .unwrap_or_else(|| self.packed(left).equals(self.packed(right)))
            }
            (Packed(packed, _), built @ Built(template))
            | (built @ Built(template), Packed(packed, _)) => values_in(template, packed)
                .unwrap_or_else(|| packed.clone().equals(self.packed(built))),
            _ => self.packed(left).equals(self.packed(right)),
        })
    }

    /// Whether the two do not contradict each other.
    fn compatible(&mut self, left: &Binding, right: &Binding) -> Result<Expr> {
        Ok(Expr::any([
            left.is_bound().negated(),
            right.is_bound().negated(),
            self.same_term(&left.form, &right.form)?,
        ]))
    }

    /// Binds the variable, or keeps the rows in which its term is that one already.
    pub fn bind(&mut self, variable: &Variable, binding: Binding) -> Result<()> {
        let Some(earlier) = self.block.bindings.get(variable).cloned() else {
            self.block.bindings.insert(variable.clone(), binding);
            return Ok(());
        };
        // While it is bound to a name, its cells are known not to be NULL.
        let waiting = self.context.fresh_variable();
        self.block.bindings.insert(waiting.clone(), binding.clone());
        let test = self.compatible(&earlier, &binding)?;
        self.block.bindings.remove(&waiting);
        self.block.filter(test);
        let rank = |binding: &Binding| match &binding.form {
            _ if !binding.is_certain() => 6,
            Form::Constant(..) => 0,
            Form::Built(template) if shape::is_one_to_one(template) => 1,
            Form::Number(_) => 2,
            Form::Stored(_, kinds) => 3 + u8::from(kinds.meets(Kinds::LITERAL)),
            Form::Built(_) | Form::Packed(..) => 5,
        };
        let (best, other) = if rank(&binding) < rank(&earlier) {
            (binding, earlier)
        } else {
            (earlier, binding)
        };
        let merged = self.first_bound(vec![best, other])?;
        self.block
            .bindings
            .extend(merged.map(|merged| (variable.clone(), merged)));
        Ok(())
    }

    pub fn bind_all(&mut self, bindings: Bindings) -> Result<()> {
        bindings
            .into_iter()
            .try_for_each(|(variable, binding)| self.bind(&variable, binding))
    }

    /// Keeps the rows that agree with the variables outside.
    pub fn correlate(&mut self) -> Result<()> {
        for (variable, outer) in self.outer {
            if let Some(own) = self.block.bindings.get(variable).cloned() {
                let test = self.compatible(&own, outer)?;
                self.block.filter(test);
            }
        }
        Ok(())
    }
}
