//! `STR`, `LANG` and `DATATYPE`, which can often be read off a form. `None` leaves one to the
//! general call. <https://www.w3.org/TR/sparql11-query/#func-rdfTerms>

use super::Scope;
use super::form::{Binding, Form, Kinds};
use super::functions::Outcome;
use super::native::string_form;
use oxrdf::{Literal, NamedNode, Term};
use rdb2rdf_mapping::shape;
use rdb2rdf_mapping::term_map::{IfInvalid, Output, Template};
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::Expr;
use std::rc::Rc;

impl Scope<'_> {
    pub(super) fn read_str(&mut self, term: &Binding) -> Option<Outcome> {
        let form = &term.form;
        if form.kinds().is_within(Kinds::BLANK) {
            return Some(Outcome::AlwaysError);
        }
        let string = match form {
            Form::Packed(_, kinds) if *kinds != Kinds::IRI => return None,
            // As a template it keeps its columns, which an index can serve.
            Form::Built(template) if shape::is_verbatim(template) && !may_fail(template) => {
                retype_as_string(template)
            }
            _ => {
                let is_blank = self.is_of_kind(form, Kinds::BLANK);
                string_form(self.text(form).when(is_blank.negated()), None)
            }
        };
        Some(Outcome::Term(self.computed(string)))
    }

    pub(super) fn read_language(&mut self, term: &Binding) -> Option<Outcome> {
        match &term.form {
            form if form.is_node() => Some(Outcome::AlwaysError),
            Form::Stored(id, _) => {
                let language = self.read_entry(id, |entry| {
                    let is_literal = entry.column("datatype").not_null_test();
                    let language = entry.column("language").or_else(Expr::text(""));
                    language.when(is_literal)
                });
                Some(Outcome::Term(self.computed(string_form(language, None))))
            }
            Form::Built(template) => {
                let language: &str = match &template.output {
                    Output::Tagged(language) => language,
                    _ => "",
                };
                Some(give_where_bound(Literal::from(language).into(), term))
            }
            _ => None,
        }
    }

    pub(super) fn read_datatype(&mut self, term: &Binding) -> Option<Outcome> {
        match &term.form {
            form if form.is_node() => Some(Outcome::AlwaysError),
            Form::Stored(id, _) => {
                let iri = self.read_entry(id, |entry| {
                    let columns = [entry.column("datatype"), entry.column("language")];
                    Expr::own_call("datatype_iri", columns)
                });
                Some(Outcome::Term(self.computed(Form::Packed(iri, Kinds::IRI))))
            }
            // It is a string in the rows whose value its datatype cannot hold.
            form if form.is_natural() => None,
            form => {
                let datatype = NamedNode::new_unchecked(form.datatype()?);
                Some(give_where_bound(datatype.into(), term))
            }
        }
    }
}

fn give_where_bound(constant: Term, argument: &Binding) -> Outcome {
    Outcome::Term(Binding::constant(constant).only_where(&argument.is_bound()))
}

/// Whether some value may be a data error.
fn may_fail(template: &Template) -> bool {
    match template.output {
        Output::Iri { if_invalid, .. } => if_invalid == IfInvalid::Fail,
        Output::Typed { is_checked, .. } => is_checked,
        _ => false,
    }
}

fn retype_as_string(template: &Template) -> Form {
    let output = Output::Typed {
        datatype: xsd::STRING.as_str().into(),
        is_checked: false,
    };
    Form::Built(Rc::new(Template {
        output,
        ..template.clone()
    }))
}
