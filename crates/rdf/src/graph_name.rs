//! The `graph` argument.

use super::iri;
use super::term::Term;
use rdb2rdf_common::error::{Result, excerpt};
use std::fmt;

/// `None` is the default graph.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
pub struct GraphName(pub Option<String>);

impl GraphName {
    /// Reads the name of a graph to put triples in: an absolute IRI, or `default`.
    pub fn target(argument: &str) -> Result<Self> {
        if argument.eq_ignore_ascii_case("default") {
            return Ok(Self(None));
        }
        let hint =
            "Name a graph by an absolute IRI, such as http://example.com/graph, or say 'default'.";
        Ok(Self(Some(
            iri::argument("graph", argument)
                .map_err(|error| error.with_hint(hint))?
                .to_owned(),
        )))
    }

    /// Reads the name of a graph that may exist. A document can name a graph by a blank node.
    pub fn existing(argument: &str) -> Result<Self> {
        if argument.starts_with("_:") {
            Ok(Self(Some(argument.to_owned())))
        } else {
            Self::target(argument)
        }
    }

    pub fn term(&self) -> Option<Term<'_>> {
        self.0
            .as_deref()
            .map(|name| Term::from_columns(name, None, None))
    }

    pub fn argument(&self) -> &str {
        self.0.as_deref().unwrap_or("default")
    }
}

impl fmt::Display for GraphName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(name) => write!(formatter, "the graph <{}>", excerpt(name)),
            None => formatter.write_str("the default graph"),
        }
    }
}
