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
    if let Form::Constant(term, _) = form {
        let packed = pack(term.into());
        let qualifier = packed.strip_prefix('"')?.split(' ').next()?;
        return Some(qualifier.to_owned());
    }
    if let Form::Built(template) = form
        && let Output::Tagged(language) = &template.output
    {
        return Some(format!("@{language}"));
    }
    if form.is_natural() {
        return None;
    }
    Some(short_datatype(form.datatype()?).to_owned())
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

    /// The whole term, in the format of [`rdb2rdf_rdf::packed`].
    pub fn packed(&mut self, form: &Form) -> Expr {
        match form {
            Form::Packed(packed, _) => packed.clone(),
            Form::Constant(term, cell) => where_present(Expr::Text(pack(term.into())), cell),
            _ if form.is_node() => self.text(form),
            Form::Stored(id, _) => self.read_entry(id, |entry| {
                let columns = ["value", "datatype", "language", "exact"];
                Expr::own_call("pack", columns.map(|name| entry.column(name)))
            }),
            Form::Number(exact) => {
                pack_literal(number_qualifier(&exact.is_integer), self.text(form))
            }
            Form::Built(_) => match fixed_qualifier(form) {
                Some(qualifier) => pack_literal(Expr::Text(qualifier), self.text(form)),
                None => {
                    let cells: Vec<Expr> = form.cells().into_iter().cloned().collect();
                    Expr::own_call("pack_natural", cells)
                }
            },
        }
    }
}

fn pack_literal(qualifier: Expr, lexical: Expr) -> Expr {
    Expr::concatenation([Expr::text("\""), qualifier, Expr::text(" "), lexical])
}

/// Whether a [`Form::Constant`] with this cell is bound.
pub fn is_present(cell: &Option<Expr>) -> Expr {
    Expr::all(cell.clone().map(Expr::not_null_test))
}

pub fn where_present(value: Expr, cell: &Option<Expr>) -> Expr {
    value.when(is_present(cell))
}
