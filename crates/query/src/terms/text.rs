//! Any form as text, for the few steps that cannot work on its columns.

use super::Scope;
use super::form::{Form, Kinds};
use rdb2rdf_mapping::template_sql::template_text;
use rdb2rdf_mapping::term_map::Output;
use rdb2rdf_rdf::packed::{pack, short_datatype};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_sql::Expr;

/// What follows the quotation mark in a packed literal, if that is the same in all rows.
pub fn fixed_qualifier(form: &Form) -> Option<String> {
    match form {
        Form::Constant(term, _) => Some(
            pack(term.into())
                .strip_prefix('"')?
                .split(' ')
                .next()?
                .to_owned(),
        ),
        Form::Built(template) if template.output == Output::Natural => None,
        Form::Built(template) => match &template.output {
            Output::Tagged(language) => Some(format!("@{language}")),
            _ => form
                .datatype()
                .map(|datatype| short_datatype(datatype).to_owned()),
        },
        _ => form
            .datatype()
            .map(|datatype| short_datatype(datatype).to_owned()),
    }
}

pub fn number_qualifier(is_integer: &Expr) -> Expr {
    Expr::case(
        [(is_integer.clone(), Expr::text("integer"))],
        Expr::text("decimal"),
    )
}

impl Scope<'_> {
    /// The IRI, `_:` and the label, or the lexical form.
    pub fn text(&mut self, form: &Form) -> Expr {
        match form {
            Form::Constant(term, cell) => {
                where_present(Expr::text(Term::from(term).column()), cell)
            }
            Form::Stored(id, _) => self.read_entry(id, |entry| entry.column("value")),
            Form::Built(template) if template.output == Output::Blank => {
                Expr::concatenation([Expr::text("_:"), template_text(template)])
            }
            Form::Built(template) => template_text(template),
            Form::Number(exact) if exact.bits.is_some() => exact.value.clone().cast_to_text(),
            Form::Number(exact) => Expr::call("trim_scale", [exact.finite()]).cast_to_text(),
            Form::Packed(packed, kinds) if kinds.is_within(Kinds::NODE) => packed.clone(),
            Form::Packed(packed, _) => Expr::own_call("packed_value", [packed.clone()]),
        }
    }

    pub fn packed(&mut self, form: &Form) -> Expr {
        let qualifier = match form {
            Form::Packed(packed, _) => return packed.clone(),
            Form::Constant(term, cell) => {
                return where_present(Expr::Text(pack(term.into())), cell);
            }
            _ if form.kinds().is_within(Kinds::NODE) => return self.text(form),
            Form::Stored(id, _) => {
                return self.read_entry(id, |entry| {
                    Expr::own_call(
                        "pack",
                        ["value", "datatype", "language", "exact"].map(|name| entry.column(name)),
                    )
                });
            }
            Form::Number(exact) => number_qualifier(&exact.is_integer),
            Form::Built(_) => match fixed_qualifier(form) {
                Some(qualifier) => Expr::Text(qualifier),
                None => {
                    return Expr::own_call(
                        "pack_natural",
                        form.cells().into_iter().cloned().collect::<Vec<_>>(),
                    );
                }
            },
        };
        Expr::concatenation([
            Expr::text("\""),
            qualifier,
            Expr::text(" "),
            self.text(form),
        ])
    }
}

pub fn where_present(value: Expr, cell: &Option<Expr>) -> Expr {
    value.when(Expr::all(cell.clone().map(Expr::not_null_test)))
}
