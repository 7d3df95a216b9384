//! One set of columns that can hold the terms of several forms: the branches of a union, or those
//! of `IF`.

use super::Context;
use super::form::{Exact, Form, Kinds};
use super::native::is_checked;
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_mapping::shape;
use rdb2rdf_mapping::term_map::{Output, Part, Template, Value};
use rdb2rdf_sql::{Expr, TypeName};
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The columns only carry the terms.
    Carry,
    /// Two rows must be equal in the columns just when their terms are, as `DISTINCT` and
    /// `GROUP BY` need.
    Compare,
    /// As `Carry`, but a `numeric` that is not a number may become an error.
    Compute,
}

/// How a template's value is kept in a column.
#[derive(Clone, PartialEq)]
pub enum Slot {
    Native(Rc<SqlType>),
    Text,
    /// A float by its digits, which tell -0 from 0.
    Digits(Rc<SqlType>),
}

pub enum Layout {
    /// With a column if it may be unbound.
    Constant {
        term: Term,
        is_nullable: bool,
    },
    Stored(Kinds),
    Built(Rc<Template>, Vec<Slot>),
    /// A literal's lexical form in one column.
    Lexical(Output),
    Number {
        bits: Option<u32>,
        /// `None` if it varies, and then it has a column.
        is_integer: Option<bool>,
        /// That column need not be NULL where the number is unbound.
        may_keep_flag: bool,
    },
    Packed(Kinds),
}

impl Slot {
    fn type_name(&self) -> TypeName {
        match self {
            Self::Native(sql_type) => TypeName::Named(sql_type.name.clone()),
            Self::Text | Self::Digits(_) => TypeName::built_in("text"),
        }
    }

    fn read_value(&self, column: Expr) -> Value {
        match self {
            Self::Native(sql_type) => Value::new(column, Rc::clone(sql_type)),
            Self::Text => Value::new(column, SqlType::text()),
            Self::Digits(float) => {
                let value = column.cast(TypeName::Named(float.name.clone()));
                Value::new(value, Rc::clone(float))
            }
        }
    }
}

/// A type that holds the values of all, and keeps their text.
fn find_common_type(values: &[&Value]) -> Option<Rc<SqlType>> {
    let (first, rest) = values.split_first()?;
    let mut common = Rc::clone(&first.sql_type);
    for Value { sql_type, .. } in rest {
        if common.own_collation != sql_type.own_collation {
            return None;
        }
        match (common.kind, sql_type.kind) {
            _ if common.oid == sql_type.oid => {}
            (TypeKind::Text, TypeKind::Text) => {}
            (TypeKind::Integer { .. }, TypeKind::Integer { .. }) => common = SqlType::bigint(),
            _ => return None,
        }
    }
    Some(common)
}

/// For the value at this position in each of the templates.
fn choose_slot(templates: &[Rc<Template>], position: usize, purpose: Purpose) -> Slot {
    let values: Vec<&Value> = templates
        .iter()
        .filter_map(|template| template.values().nth(position))
        .collect();
    match find_common_type(&values) {
        Some(common) if purpose != Purpose::Compare || common.has_exact_equality() => {
            Slot::Native(common)
        }
        Some(common) if matches!(common.kind, TypeKind::Real | TypeKind::Double) => {
            Slot::Digits(common)
        }
        _ => Slot::Text,
    }
}

/// `None` unless all are templates of one datatype, or constants that can be written as such.
fn collect_templates(forms: &[&Form]) -> Option<Vec<Rc<Template>>> {
    let mut templates = Vec::new();
    for form in forms {
        if form.datatype() != forms[0].datatype() {
            return None;
        }
        templates.push(form.to_template()?);
    }
    Some(templates)
}

/// The template that stands for all. One that checks its values goes first, or the check is lost.
fn choose_model(templates: &[Rc<Template>]) -> Option<&Rc<Template>> {
    let checking = templates
        .iter()
        .find(|template| template.output == Output::Natural || is_checked(template));
    checking.or(templates.first())
}

/// A column for each value, if the templates differ in nothing else.
fn choose_slots(
    model: &Template,
    templates: &[Rc<Template>],
    purpose: Purpose,
) -> Option<Vec<Slot>> {
    for template in templates {
        let values_tell_terms_apart = purpose != Purpose::Compare || shape::is_one_to_one(template);
        if !shape::have_one_skeleton(model, template) || !values_tell_terms_apart {
            return None;
        }
    }
    let positions = 0..model.values().count();
    let slots = positions.map(|position| choose_slot(templates, position, purpose));
    Some(slots.collect())
}

fn lay_out_templates(forms: &[&Form], purpose: Purpose) -> Option<Layout> {
    let templates = collect_templates(forms)?;
    let model = choose_model(&templates)?;
    let have_one_output = templates
        .iter()
        .all(|template| shape::have_one_output(model, template));
    if !have_one_output {
        return None;
    }
    // A natural literal takes its datatype from its SQL type, so it cannot be kept as text.
    let is_natural = forms.iter().any(|form| form.is_natural());
    if let Some(slots) = choose_slots(model, &templates, purpose) {
        let loses_datatype = is_natural && slots.contains(&Slot::Text);
        if !loses_datatype {
            return Some(Layout::Built(Rc::clone(model), slots));
        }
    }
    let output = match &model.output {
        Output::Typed { datatype, .. } if !is_natural => Output::Typed {
            datatype: Rc::clone(datatype),
            is_checked: false,
        },
        tagged @ Output::Tagged(_) => tagged.clone(),
        _ => return None,
    };
    Some(Layout::Lexical(output))
}

fn lay_out_numbers(forms: &[&Form], purpose: Purpose) -> Option<Layout> {
    let mut numbers = Vec::new();
    for form in forms {
        // A natural NaN is a string, which this layout would turn into an error.
        if form.is_natural() && purpose != Purpose::Compute {
            return None;
        }
        numbers.push(form.canonical_exact()?);
    }
    let are_all = |is_integer| {
        numbers
            .iter()
            .all(|number| number.is_known_integer() == Some(is_integer))
    };
    let is_integer = if are_all(true) {
        Some(true)
    } else if are_all(false) {
        Some(false)
    } else {
        None
    };
    let fit_bigint = numbers.iter().all(|number| number.bits.is_some());
    Some(Layout::Number {
        bits: fit_bigint.then_some(64),
        is_integer,
        may_keep_flag: purpose == Purpose::Carry,
    })
}

/// The term, if all the forms are that one constant.
fn find_sole_constant<'f>(forms: &[&'f Form]) -> Option<&'f Term> {
    let Form::Constant(first, _) = forms.first()? else {
        return None;
    };
    let is_sole = forms
        .iter()
        .all(|form| matches!(form, Form::Constant(term, _) if term == first));
    is_sole.then_some(first)
}

impl Context<'_> {
    pub fn layout(&self, forms: &[&Form], is_nullable: bool, purpose: Purpose) -> Result<Layout> {
        if let Some(term) = find_sole_constant(forms) {
            return Ok(Layout::Constant {
                term: term.clone(),
                is_nullable,
            });
        }
        let kinds = forms
            .iter()
            .fold(Kinds::NONE, |kinds, form| kinds.or(form.kinds()));
        if self.can_lay_out_as_ids(forms)? {
            return Ok(Layout::Stored(kinds));
        }
        Ok(match lay_out_templates(forms, purpose) {
            // SQL can compute on numbers, but not on their lexical forms.
            Some(lexical @ Layout::Lexical(_)) if purpose == Purpose::Compute => {
                lay_out_numbers(forms, purpose).unwrap_or(lexical)
            }
            Some(layout) => layout,
            None => lay_out_numbers(forms, purpose).unwrap_or(Layout::Packed(kinds)),
        })
    }

    /// Whether some form is stored, and the rest are constants that have ids.
    fn can_lay_out_as_ids(&self, forms: &[&Form]) -> Result<bool> {
        let mut has_stored = false;
        let mut constants = Vec::new();
        for form in forms {
            match form {
                Form::Stored(..) => has_stored = true,
                Form::Constant(term, _) => constants.push(term.clone()),
                _ => return Ok(false),
            }
        }
        if !has_stored {
            return Ok(false);
        }
        Ok(constants.is_empty() || self.ids(&constants)?.len() == constants.len())
    }
}

pub fn number_type(bits: Option<u32>) -> TypeName {
    TypeName::built_in(if bits.is_some() { "int8" } else { "numeric" })
}

impl Layout {
    pub fn types(&self) -> Vec<TypeName> {
        match self {
            Self::Constant { is_nullable, .. } if *is_nullable => vec![TypeName::built_in("bool")],
            Self::Constant { .. } => Vec::new(),
            Self::Stored(_) => vec![TypeName::built_in("int8")],
            Self::Built(_, slots) => slots.iter().map(Slot::type_name).collect(),
            Self::Lexical(_) | Self::Packed(_) => vec![TypeName::built_in("text")],
            Self::Number {
                bits, is_integer, ..
            } => match is_integer {
                Some(_) => vec![number_type(*bits)],
                None => vec![number_type(*bits), TypeName::built_in("bool")],
            },
        }
    }

    /// The form that reads its cells from the next of these columns.
    pub fn form(&self, columns: &mut impl Iterator<Item = Expr>) -> Form {
        let mut next = || columns.next().unwrap_or(Expr::Null);
        match self {
            Self::Constant { term, is_nullable } => {
                Form::Constant(term.clone(), is_nullable.then(next))
            }
            Self::Stored(kinds) => Form::Stored(next(), *kinds),
            Self::Packed(kinds) => Form::Packed(next(), *kinds),
            Self::Lexical(output) => {
                Form::of_value(Value::new(next(), SqlType::text()), output.clone())
            }
            Self::Number {
                bits, is_integer, ..
            } => Form::Number(Exact {
                value: next(),
                is_integer: is_integer.map_or_else(next, Expr::Boolean),
                bits: *bits,
                may_be_special: false,
            }),
            Self::Built(model, slots) => {
                let mut template = Template::clone(model);
                let mut slots = slots.iter();
                for part in &mut template.parts {
                    if let Part::Value(value, _) = part
                        && let Some(slot) = slots.next()
                    {
                        *value = slot.read_value(next());
                    }
                }
                Form::Built(Rc::new(template))
            }
        }
    }
}
