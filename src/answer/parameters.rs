//! Bound IRIs as parameters of the statement, so that lookups which differ only in their IRIs share
//! one plan.
//!
//! A parameter stands for its IRI exactly, as a template's values or as an id, so the statement is
//! right for any values.

use super::facts::State;
use crate::pg::value::{Column, Value};
use crate::store::dictionary;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::cut;
use rdb2rdf_mapping::term_map::Template;
use rdb2rdf_query::syntax::bindings::Bindings;
use rdb2rdf_query::terms::form::{Form, Kinds};
use rdb2rdf_query::terms::templates::normalize_template;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_sql::Expr;
use std::rc::Rc;

#[derive(Clone)]
pub enum Parameter {
    /// With the input for each of the template's values.
    Built(Rc<Template>, Vec<String>),
    Stored(TermId),
}

/// The input for each of the template's values that makes this IRI.
fn inputs(template: &Template, iri: &str) -> Option<Vec<String>> {
    let texts = cut::only_cut(&cut::pieces_of(template, &template.parts), iri)?;
    let values = template.encoded_values().zip(texts);
    values
        .map(|((value, encodings), text)| cut::read_value(text, encodings, value.sql_type.kind))
        .collect()
}

/// Takes those IRIs out of the bindings that can be parameters.
pub fn extract(bindings: &mut Bindings, state: &State) -> Result<Vec<Parameter>> {
    let mut parameters = Vec::new();
    for term in bindings.terms_mut() {
        let Term::Iri(iri) = Term::from(&*term) else {
            continue;
        };
        let mut templates = state
            .mappings
            .iter()
            .flat_map(|mapping| mapping.subject_templates());
        let parameter = match state.mappings.is_empty() {
            true => dictionary::find_one(Term::Iri(iri))?.map(Parameter::Stored),
            false => templates.find_map(|template| {
                Some(Parameter::Built(
                    Rc::clone(template),
                    inputs(template, iri)?,
                ))
            }),
        };
        if let Some(parameter) = parameter {
            *term = rdb2rdf_query::syntax::bindings::parameter(parameters.len());
            parameters.push(parameter);
        }
    }
    Ok(parameters)
}

impl Parameter {
    /// The same for parameters that differ only in their values, while the mappings stay the same.
    pub fn shape(&self) -> usize {
        if let Self::Built(template, _) = self {
            Rc::as_ptr(template).addr()
        } else {
            0
        }
    }

    pub fn values(&self) -> Vec<Value<'static>> {
        match self {
            Self::Stored(id) => vec![(*id).into()],
            Self::Built(template, inputs) => template
                .values()
                .zip(inputs)
                .map(|(value, input)| {
                    Value::Input(
                        Column::of_type(value.sql_type.oid, -1),
                        Some(input.clone().into()),
                    )
                })
                .collect(),
        }
    }
}

pub fn forms(parameters: &[Parameter]) -> Vec<Form> {
    let mut cells = (1..).map(Expr::Parameter);
    let form = |parameter: &Parameter| {
        let mut form = match parameter {
            Parameter::Stored(_) => Form::Stored(Expr::Null, Kinds::IRI),
            Parameter::Built(template, _) => {
                Form::Built(Rc::new(normalize_template(Template::clone(template))))
            }
        };
        form.for_each_cell(|cell| *cell = cells.next().unwrap_or(Expr::Null));
        form
    };
    parameters.iter().map(form).collect()
}
