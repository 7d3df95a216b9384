//! How each style names rows, columns and links. `docs/map.md` has the table.

use crate::encoding::{Encoding, IRI_SAFE};
use crate::term_map::{IfInvalid, Output, Part, Template, TermMap, Value};
use rdb2rdf_common::error::{Error, Result, choose};
use rdb2rdf_rdf::iri::{self, iri_safe};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Style {
    W3c,
    Hash,
    Slash,
    Edges,
    Original,
}

impl Style {
    pub fn parse(given: Option<&str>) -> Result<Self> {
        let styles = [
            ("w3c", Self::W3c),
            ("hash", Self::Hash),
            ("slash", Self::Slash),
            ("edges", Self::Edges),
            ("original", Self::Original),
        ];
        choose("style", given.unwrap_or("w3c"), &styles)
    }
}

pub fn default_base(schema: &str) -> String {
    format!("http://localhost/{}/", iri_safe(schema))
}

/// The base of a direct mapping, with one closing slash.
pub fn closed_base(given: Option<&str>, schema: &str) -> Result<String> {
    let Some(given) = given else {
        return Ok(default_base(schema));
    };
    if iri::argument("base_iri", given)?.contains('#') {
        return Err(
            Error::bad_argument("the base_iri of a direct mapping cannot hold a \"#\"")
                .with_hint("End it with a slash."),
        );
    }
    Ok(format!("{}/", given.trim_end_matches('/')))
}

/// The names of one table.
pub struct Naming {
    pub style: Style,
    /// The base and the table's name.
    pub class: String,
}

impl Naming {
    pub fn new(style: Style, base: &str, table: &str) -> Self {
        Self {
            style,
            class: format!("{base}{}", iri_safe(table)),
        }
    }

    pub fn row(&self, key: impl Iterator<Item = (String, Value)>) -> TermMap {
        let (assignment, separator, end, encoding) = match self.style {
            Style::W3c | Style::Original => (Some("="), ";", "", IRI_SAFE),
            Style::Hash => (Some("."), "_", "#_", Encoding::IriSafe { separators: "_." }),
            Style::Slash => (Some("/"), "/", "", IRI_SAFE),
            Style::Edges => (None, "_", "#", Encoding::IriSafe { separators: "_" }),
        };
        let mut parts = vec![Part::text(&self.class)];
        for (index, (column, value)) in key.enumerate() {
            parts.push(Part::text(if index == 0 { "/" } else { separator }));
            parts.extend(assignment.map(|assignment| Part::Text(iri_safe(&column) + assignment)));
            parts.push(Part::Value(value, vec![encoding]));
        }
        parts.push(Part::text(end));
        Template::new(
            parts,
            Output::Iri {
                base: None,
                if_invalid: IfInvalid::Never,
            },
        )
        .into()
    }

    pub fn column(&self, column: &str) -> TermMap {
        self.property(&iri_safe(column))
    }

    pub fn link(&self, columns: &[String]) -> TermMap {
        let names: Vec<String> = columns.iter().map(|column| iri_safe(column)).collect();
        self.property(&if self.style == Style::W3c {
            format!("ref-{}", names.join(";"))
        } else {
            names.join("_")
        })
    }

    pub fn edge(&self) -> TermMap {
        TermMap::iri(format!("{}#", self.class))
    }

    fn property(&self, name: &str) -> TermMap {
        TermMap::iri(match self.style {
            Style::W3c | Style::Hash | Style::Original => format!("{}#{name}", self.class),
            Style::Slash => format!("{}/{name}", self.class),
            Style::Edges => format!("{}/{name}#", self.class),
        })
    }
}
