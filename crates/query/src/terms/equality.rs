//! Whether two forms hold the same term, on bare columns wherever that is exact.

use super::Scope;
use super::form::Form;
use super::text::is_present;
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_mapping::template_sql::{parts_text, value_text};
use rdb2rdf_mapping::term_map::{Output, Part, Template, Value};
use rdb2rdf_mapping::{lookup, shape};
use rdb2rdf_sql::{Expr, TypeName};

fn is_exact_number(kind: TypeKind) -> bool {
    matches!(kind, TypeKind::Integer { .. } | TypeKind::Numeric)
}

/// Whether SQL has an `=` for the two.
fn can_equate(left: &SqlType, right: &SqlType) -> bool {
    if is_exact_number(left.kind) && is_exact_number(right.kind) {
        return true;
    }
    let are_texts = left.kind == TypeKind::Text && right.kind == TypeKind::Text;
    let is_one_type = left.oid == right.oid || are_texts;
    let collations_agree = match (left.own_collation, right.own_collation) {
        (Some(left), Some(right)) => left == right,
        _ => true,
    };
    is_one_type && left.equality.is_some() && collations_agree
}

fn equate_values(left: &Value, right: &Value) -> Expr {
    let is_native = can_equate(&left.sql_type, &right.sql_type);
    let is_exact =
        is_native && left.sql_type.has_exact_equality() && right.sql_type.has_exact_equality();
    let mut tests = Vec::new();
    if is_native {
        tests.push(left.equals(right.as_base_type()));
    }
    if !is_exact {
        tests.push(value_text(left).equals(value_text(right)));
    }
    Expr::all(tests)
}

fn part_text(part: &Part) -> Expr {
    parts_text(std::slice::from_ref(part), value_text)
}

fn equate_parts(left: &Part, right: &Part) -> Expr {
    match (left, right) {
        (Part::Value(left, encodings), Part::Value(right, others)) if encodings == others => {
            equate_values(left, right)
        }
        (Part::Text(_), _) => Expr::Boolean(true),
        _ => part_text(left).equals(part_text(right)),
    }
}

/// Compares value by value, if equal terms must have equal values.
fn equate_templates(left: &Template, right: &Template) -> Option<Expr> {
    let values_decide = shape::have_one_text(left, right)
        && shape::is_one_to_one(left)
        && shape::is_one_to_one(right);
    if !values_decide {
        return None;
    }
    let pairs = left.parts.iter().zip(&right.parts);
    Some(Expr::all(
        pairs.map(|(left, right)| equate_parts(left, right)),
    ))
}

/// The template's text with `{}` for each value, as `template_value` takes it.
fn write_pattern(template: &Template) -> Option<String> {
    let mut pattern = String::new();
    for part in &template.parts {
        match part {
            Part::Text(text) if text.contains('{') => return None,
            Part::Text(text) => pattern.push_str(text),
            _ => pattern.push_str("{}"),
        }
    }
    Some(pattern)
}

/// Reads the template's values out of an IRI that is known only when the statement runs, so that
/// indexes can serve.
fn equate_template_with_iri(template: &Template, iri: &Expr) -> Option<Expr> {
    let gives_iris = matches!(template.output, Output::Iri { .. });
    let can_be_parsed = gives_iris && shape::is_one_to_one(template) && template.parts.len() != 1;
    if !can_be_parsed {
        return None;
    }
    let pattern = write_pattern(template)?;
    let mut tests = Vec::new();
    for part in &template.parts {
        let Part::Value(value, encodings) = part else {
            continue;
        };
        let sql_type = &value.sql_type;
        if !sql_type.has_exact_equality() || sql_type.kind == TypeKind::Enum {
            return None;
        }
        let encoding = match &encodings[..] {
            [] => Expr::text(""),
            [encoding] => Expr::text(encoding.name()),
            _ => return None,
        };
        let position = Expr::Integer(tests.len() as i64);
        let result_type = Expr::Null.cast(TypeName::Named(sql_type.name.clone()));
        let arguments = [
            iri.clone(),
            Expr::text(&pattern),
            position,
            encoding,
            result_type,
        ];
        let mut parsed = Expr::own_call("template_value", arguments);
        if sql_type.kind == TypeKind::Text {
            parsed = Expr::Collated(Box::new(parsed), "default");
        }
        tests.push(value.equals(parsed));
    }
    Some(Expr::all(tests))
}

/// Compares a computed number with another, if the datatypes of both are known.
fn equate_numbers(left: &Form, right: &Form) -> Option<Expr> {
    if !matches!((left, right), (Form::Number(_), _) | (_, Form::Number(_))) {
        return None;
    }
    let left = left.canonical_exact()?;
    let right = right.canonical_exact()?;
    let have_one_datatype = left.is_known_integer()? == right.is_known_integer()?;
    // One finite side is enough to keep NaN from equalling NaN.
    let left_value = if right.may_be_special {
        left.finite()
    } else {
        left.value
    };
    Some(Expr::all([
        Expr::Boolean(have_one_datatype),
        left_value.equals(right.value),
    ]))
}

impl Scope<'_> {
    /// True just where both are bound to one term. Elsewhere it is false or NULL.
    pub fn same_term(&mut self, left: &Form, right: &Form) -> Result<Expr> {
        use Form::*;
        if !left.may_meet(right) {
            return Ok(Expr::Boolean(false));
        }
        if let Some(test) = equate_numbers(left, right) {
            return Ok(test);
        }
        Ok(match (left, right) {
            (Constant(term, cell), other) | (other, Constant(term, cell)) => {
                Expr::all([is_present(cell), self.equate_with_constant(other, term)?])
            }
            (Stored(left, _), Stored(right, _)) => left.clone().equals(right.clone()),
            (stored @ Stored(id, _), other) | (other, stored @ Stored(id, _)) => {
                self.equate_with_stored(other, stored, id)
            }
            (Built(first), Built(second)) if left.datatype() == right.datatype() => {
                equate_templates(first, second).unwrap_or_else(|| self.equate_packed(left, right))
            }
            (iri @ Packed(packed, _), built @ Built(template))
            | (built @ Built(template), iri @ Packed(packed, _)) => {
                equate_template_with_iri(template, packed)
                    .unwrap_or_else(|| self.equate_packed(iri, built))
            }
            _ => self.equate_packed(left, right),
        })
    }

    fn equate_packed(&mut self, left: &Form, right: &Form) -> Expr {
        self.packed(left).equals(self.packed(right))
    }

    /// The form must be one that may meet the term.
    fn equate_with_constant(&mut self, form: &Form, term: &Term) -> Result<Expr> {
        Ok(match form {
            Form::Constant(_, cell) => is_present(cell),
            Form::Stored(id, _) => {
                let ids = self.context.ids(std::slice::from_ref(term))?;
                id.clone().among(ids)
            }
            Form::Built(template) => {
                lookup::exact_condition(template, term.into(), self.context.facts.oracle())?
            }
            _ => self.equate_packed(form, &Form::Constant(term.clone(), None)),
        })
    }

    fn equate_with_stored(&mut self, form: &Form, stored: &Form, id: &Expr) -> Expr {
        let stored_text = self.text(stored);
        let have_one_kind = if !form.is_node() {
            self.equate_packed(stored, form)
        } else if stored.is_node() {
            Expr::Boolean(true)
        } else {
            let datatype = self.read_entry(id, |entry| entry.column("datatype"));
            datatype.null_test()
        };
        let have_one_text = stored_text.clone().equals(self.text(form));
        let mut tests = vec![have_one_text, have_one_kind];
        // With both tests the planner can start from either side.
        if let Form::Built(template) = form {
            tests.extend(equate_template_with_iri(template, &stored_text));
        }
        Expr::all(tests)
    }
}
