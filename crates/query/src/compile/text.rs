//! Any form as text, for the few steps that cannot work on its columns.

use super::Scope;
use super::block::LeftJoin;
use super::form::{Form, Kinds};
use super::stored::{DICTIONARY, dictionary_table};
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_mapping::term_map::{IfInvalid, Output, Part, Template, Value};
use rdb2rdf_rdf::packed::{pack, short_datatype};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_sql::{Alias, Expr, Name, Relation, Select};

fn concatenated(pieces: impl IntoIterator<Item = Expr>) -> Expr {
    let joined = pieces
        .into_iter()
        .reduce(|left, right| match (left, right) {
            (Expr::Text(left), Expr::Text(right)) => Expr::Text(left + &right),
            (left, right) => left.binary("||", right),
        });
    joined.unwrap_or(Expr::text(""))
}

/// A column's own collation could clash with another's, or count different strings as equal.
pub fn value_text(value: &Value) -> Expr {
    match value.sql_type.kind {
        _ if value.sql_type.own_collation.is_some() => value.lexical().bytewise(),
        TypeKind::Numeric => Expr::call("trim_scale", [value.expr.clone()]).cast_to_text(),
        _ => value.lexical(),
    }
}

pub fn part_text(part: &Part) -> Expr {
    match part {
        Part::Text(text) => Expr::text(text),
        Part::Value(value, encodings) => {
            encodings.iter().fold(value_text(value), |text, encoding| {
                Expr::own_call("encode", [text, Expr::text(encoding.name())])
            })
        }
    }
}

/// The IRI, the bare label or the lexical form. It raises the data error of a row that gives no
/// valid term.
pub fn template_text(template: &Template) -> Expr {
    let text = concatenated(template.parts.iter().map(part_text));
    match &template.output {
        Output::Iri { base, if_invalid } if base.is_some() || *if_invalid != IfInvalid::Never => {
            let base = Expr::text(base.as_deref().unwrap_or_default());
            Expr::own_call(
                "valid_iri",
                [text, base, Expr::Boolean(*if_invalid == IfInvalid::Repair)],
            )
        }
        Output::Typed {
            datatype,
            is_checked: true,
        } => Expr::own_call("valid_literal", [text, Expr::text(&**datatype)]),
        _ => text,
    }
}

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

/// NULL for a node.
pub fn stored_qualifier(entry: Alias) -> Expr {
    let hex = Expr::text("\t").binary(
        "||",
        Expr::call("encode", [entry.column("exact"), Expr::text("hex")]),
    );
    Expr::own_call(
        "qualifier",
        [entry.column("datatype"), entry.column("language")],
    )
    .binary("||", hex.or_else(Expr::text("")))
}

impl Scope<'_> {
    /// The row of the dictionary for an id, if the block has joined it.
    pub fn joined_entry(&self, id: &Expr) -> Option<Alias> {
        let tests = self.block.conditions.iter().chain(
            self.block
                .left_joins
                .iter()
                .filter(|join| join.aliases.len() == 1)
                .map(|join| &join.on),
        );
        let is_dictionary = |relation: &Relation| matches!(relation, Relation::Table(name) if *name == Name::internal(DICTIONARY));
        let is_entry = |alias: Alias| {
            self.block.table(alias).is_some_and(|table| is_dictionary(&table.relation))
                || self.block.left_joins.iter().any(|join| matches!(&join.item, rdb2rdf_sql::FromItem::Aliased(relation, own) if *own == alias && is_dictionary(relation)))
        };
        tests.into_iter().find_map(|test| match test {
            Expr::Binary(entry, operator, other) if operator.symbol == "=" && **other == *id => {
                entry
                    .as_column()
                    .filter(|(alias, name)| *name == "id" && is_entry(*alias))
                    .map(|(alias, _)| alias)
            }
            _ => None,
        })
    }

    /// Reads an id's row of the dictionary, by a join if the id is one of the block's own columns.
    pub fn read_entry(&mut self, id: &Expr, read: impl FnOnce(Alias) -> Expr) -> Expr {
        if let Some(entry) = self.joined_entry(id) {
            return read(entry);
        }
        if !id
            .as_column()
            .is_some_and(|(alias, _)| self.block.aliases().any(|own| own == alias))
        {
            return self.look_up_entry(id, read);
        }
        let entry = self.compiler.alias();
        let on = entry.column("id").equals(id.clone());
        if self.is_never_null(id) {
            self.block.add_table(entry, dictionary_table());
            self.block.filter(on);
        } else {
            self.block.left_joins.push(LeftJoin {
                item: dictionary_table().relation.clone().aliased(entry),
                aliases: vec![entry],
                on,
            });
        }
        read(entry)
    }

    pub fn look_up_entry(&self, id: &Expr, read: impl FnOnce(Alias) -> Expr) -> Expr {
        let entry = self.compiler.alias();
        Select::new(
            [read(entry)],
            [dictionary_table().relation.clone().aliased(entry)],
        )
        .filter(entry.column("id").equals(id.clone()))
        .scalar()
    }

    /// The IRI, `_:` and the label, or the lexical form.
    pub fn text(&mut self, form: &Form) -> Expr {
        match form {
            Form::Constant(term, cell) => {
                where_present(Expr::text(Term::from(term).column()), cell)
            }
            Form::Stored(id, _) => self.read_entry(id, |entry| entry.column("value")),
            Form::Built(template) if template.output == Output::Blank => {
                concatenated([Expr::text("_:"), template_text(template)])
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
        concatenated([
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
