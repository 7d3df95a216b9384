//! Any term as one text, so that a SQL column can hold terms of mixed types. Equal terms have equal
//! texts.
//!
//! A node is its IRI or `_:label`. A literal is `"`, its qualifier, a space and its lexical form.
//! The qualifier is `@` and the language, an XSD type's local name, or another datatype's IRI. A
//! lexical form that holds U+0000 is written in hex, after a tab.

use crate::term::Term;
use crate::vocab::{XSD, xsd};
use crate::xsd::{parse_hex, write_hex};
use std::borrow::Cow;

/// The datatype as the dictionary and a qualifier have it.
pub fn short_datatype(datatype: &str) -> &str {
    datatype
        .strip_prefix(XSD)
        .filter(|name| !name.contains(':') && !name.starts_with('@'))
        .unwrap_or(datatype)
}

pub fn pack(term: Term<'_>) -> String {
    let mut packed = match term {
        Term::Iri(_) | Term::Blank(_) => return term.column().into_owned(),
        Term::Typed(_, datatype) => ["\"", short_datatype(datatype)].concat(),
        Term::Tagged(_, language) => ["\"@", language].concat(),
    };
    if term.text().contains('\0') {
        let mut hex = String::new();
        write_hex(term.text().as_bytes(), &mut hex);
        packed.extend(["\t", &hex.to_lowercase()]);
    } else {
        packed.extend([" ", term.text()]);
    }
    packed
}

/// A literal of the XSD type with this local name.
pub fn typed(name: &str, lexical: &str) -> String {
    ["\"", name, " ", lexical].concat()
}

pub fn boolean(value: bool) -> String {
    typed("boolean", if value { "true" } else { "false" })
}

/// A term that has been taken apart.
pub struct Unpacked<'p> {
    value: Cow<'p, str>,
    datatype: Option<Cow<'p, str>>,
    language: Option<&'p str>,
}

impl<'p> Unpacked<'p> {
    pub fn new(packed: &'p str) -> Self {
        let Some(literal) = packed.strip_prefix('"') else {
            return Self::from_parts(packed, None);
        };
        let (qualifier, lexical) = literal.split_once(' ').unwrap_or((literal, ""));
        Self::from_parts(lexical, Some(qualifier))
    }

    /// The qualifier includes the tab and the hex, if there are any.
    pub fn from_parts(value: &'p str, qualifier: Option<&'p str>) -> Self {
        let (qualifier, value) = match qualifier.and_then(|qualifier| qualifier.split_once('\t')) {
            Some((qualifier, hex)) => (
                Some(qualifier),
                String::from_utf8_lossy(&parse_hex(hex).unwrap_or_default())
                    .into_owned()
                    .into(),
            ),
            None => (qualifier, value.into()),
        };
        let datatype = qualifier.map(|qualifier| match qualifier {
            "string" => xsd::STRING.as_str().into(),
            "integer" => xsd::INTEGER.as_str().into(),
            _ if qualifier.contains(':') || qualifier.starts_with('@') => qualifier.into(),
            _ => [XSD, qualifier].concat().into(),
        });
        Self {
            value,
            datatype,
            language: qualifier.and_then(|qualifier| qualifier.strip_prefix('@')),
        }
    }

    pub fn term(&self) -> Term<'_> {
        Term::from_columns(&self.value, self.datatype.as_deref(), self.language)
    }
}
