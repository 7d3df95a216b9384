//! The finished statement, and how to read terms from its rows. It has a column for each variable,
//! and then the qualifiers of those whose type varies.

use crate::plan::Variable;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::natural::SqlValue;
use rdb2rdf_mapping::row_reader::{SqlRow, check_literal};
use rdb2rdf_rdf::packed::{Unpacked, short_datatype};
use rdb2rdf_sql::{Alias, Renumbered, Select, Sql};
use std::borrow::Cow;

/// How to tell the rest of a term from the value in its column. [`rdb2rdf_rdf::packed`] defines a
/// qualifier.
#[derive(Clone, Debug)]
pub enum Qualifier {
    Node,
    Fixed(String),
    /// As `Fixed`, for a value that may turn out to be a data error. It has the datatype's IRI.
    Checked(String),
    /// As `Fixed`, but for the values that are strings.
    Natural(String),
    InColumn(usize),
}

#[derive(Clone, Debug)]
pub struct Column {
    pub variable: Variable,
    pub qualifier: Qualifier,
    /// The column has a SQL type that suits the term, and is not just its text.
    pub is_typed: bool,
}

#[derive(Clone)]
pub struct Compiled {
    pub select: Select,
    pub columns: Vec<Column>,
    /// The statement is best planned without nested loops.
    pub suits_hashing: bool,
}

/// The solutions of all parts together are those of the query.
pub struct Branches {
    pub with: Vec<(Alias, Select)>,
    pub parts: Vec<Compiled>,
}

impl Compiled {
    pub(crate) fn name_columns(&mut self) {
        for (
            position,
            Column {
                variable,
                qualifier,
                ..
            },
        ) in self.columns.iter().enumerate()
        {
            self.select.columns[position].1 = Some(variable.to_string());
            if let Qualifier::InColumn(position) = qualifier {
                self.select.columns[*position].1 = Some(format!("{variable} type"));
            }
        }
    }

    /// For the one column of an `ASK`.
    pub(crate) fn name_answer(&mut self) {
        self.select.columns[0].1 = Some("answer".to_owned());
    }

    pub fn readable(&self) -> String {
        Renumbered(&self.select).readable()
    }

    /// The term in a column, which `buffer` may be needed to hold.
    pub fn term<'t>(
        &'t self,
        row: &'t impl SqlRow,
        position: usize,
        buffer: &'t mut String,
    ) -> Result<Option<Unpacked<'t>>> {
        let (lexical, is_natural) = match row.value(position) {
            None => return Ok(None),
            Some(SqlValue::Text(Cow::Borrowed(text))) => (text, true),
            Some(value) => {
                buffer.clear();
                let is_natural = value.write(buffer);
                (buffer.as_str(), is_natural)
            }
        };
        let qualifier = match &self.columns[position].qualifier {
            Qualifier::Node => None,
            Qualifier::Checked(datatype) => {
                check_literal(lexical, datatype)?;
                Some(short_datatype(datatype))
            }
            Qualifier::Natural(_) if !is_natural => Some("string"),
            Qualifier::Fixed(qualifier) | Qualifier::Natural(qualifier) => Some(qualifier.as_str()),
            Qualifier::InColumn(column) => match row.value(*column) {
                Some(SqlValue::Text(Cow::Borrowed(qualifier))) => Some(qualifier),
                _ => None,
            },
        };
        Ok(Some(Unpacked::from_parts(lexical, qualifier)))
    }
}
