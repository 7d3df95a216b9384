//! The `bindings` argument: from JSON to terms.

mod substitution;

use oxrdf::{BlankNode, Literal, NamedNode, Term, Variable};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::term::is_language_tag;
use rdb2rdf_rdf::vocab::{rdf, xsd};
use serde_json::Value as Json;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Debug, Default)]
pub struct Bindings {
    terms: BTreeMap<String, Option<Term>>,
    /// The variables of the query so far.
    met: BTreeSet<String>,
}

/// A blank node in a pattern is a variable, so one that is bound travels as an IRI that no query
/// could write.
pub fn unmasked(iri: &NamedNode) -> Term {
    node_of(iri).to_owned()
}

pub fn node_of(iri: &NamedNode) -> rdb2rdf_rdf::term::Term<'_> {
    rdb2rdf_rdf::term::Term::from_columns(iri.as_str(), None, None)
}

/// Stands for an IRI that is given only when the statement runs.
pub fn parameter(position: usize) -> Term {
    NamedNode::new_unchecked(format!("${position}")).into()
}

pub fn parameter_position(iri: &NamedNode) -> Option<usize> {
    iri.as_str().strip_prefix('$')?.parse().ok()
}

/// `source` is the value's own text, since a JSON parser would round a number.
fn read_term(value: &Json, source: &str) -> Result<Option<Term>, &'static str> {
    let literal = match value {
        Json::Null => return Ok(None),
        Json::Object(_) | Json::Array(_) => return read_term_object(value).map(Some),
        Json::Bool(value) => Literal::from(*value),
        Json::String(text) => Literal::from(text.as_str()),
        Json::Number(_) if source.contains('.') => Literal::new_typed_literal(source, xsd::DECIMAL),
        Json::Number(_) => Literal::new_typed_literal(source, xsd::INTEGER),
    };
    Ok(Some(literal.into()))
}

/// A term as SPARQL's JSON results write it: `{"type": "uri", "value": "http://example.com/ann"}`.
fn read_term_object(object: &Json) -> Result<Term, &'static str> {
    let is_known = |key: &String| ["type", "value", "datatype", "xml:lang"].contains(&key.as_str());
    if let Json::Object(fields) = object
        && !fields.keys().all(is_known)
    {
        return Err("its keys may only be type, value, datatype and xml:lang");
    }
    let field = |name| object.get(name).and_then(Json::as_str);
    let language = field("xml:lang");
    let datatype = field("datatype");
    if language.is_none() && datatype == Some(rdf::LANG_STRING.as_str()) {
        return Err("it needs an xml:lang");
    }
    let text = field("value").ok_or("it has no \"value\" that is a string")?;
    match (field("type"), language, datatype) {
        (Some("uri"), None, None) => Ok(read_iri(text)?.into()),
        (Some("bnode"), None, None) => match BlankNode::new(text.trim_start_matches("_:")) {
            Ok(blank) => Ok(blank.into()),
            Err(_) => Err("it is not a blank node label"),
        },
        (Some("literal"), Some(tag), _) if is_language_tag(tag) => {
            Ok(Literal::new_language_tagged_literal_unchecked(text, tag.to_lowercase()).into())
        }
        (Some("literal"), Some(_), _) => Err("its language tag is not valid"),
        (Some("literal" | "typed-literal"), None, _) => {
            let datatype = read_iri(datatype.unwrap_or(xsd::STRING.as_str()))?;
            Ok(Literal::new_typed_literal(text, datatype).into())
        }
        _ => Err("its \"type\" is not uri, literal or bnode"),
    }
}

fn read_iri(text: &str) -> Result<NamedNode, &'static str> {
    if !iri::is_absolute(text) {
        return Err("it is not an absolute IRI");
    }
    Ok(NamedNode::new_unchecked(text))
}

impl Bindings {
    /// `expand` gives the IRI for a name that may have a prefix.
    pub fn parse(json: Option<&str>, expand: &dyn Fn(&str) -> Result<String>) -> Result<Self> {
        let refusal = |problem: String| {
            Error::bad_argument(problem).with_hint(concat!(
                "Write them like this: ",
                r#"{"name": "Ann", "who": {"type": "uri", "value": "http://example.com/ann"}}"#
            ))
        };
        let entries: BTreeMap<String, &serde_json::value::RawValue> =
            serde_json::from_str(json.unwrap_or("{}"))
                .map_err(|_| refusal("the bindings are not a JSON object".to_owned()))?;
        let mut bindings = Self::default();
        for (name, raw) in entries {
            let is_number = raw
                .get()
                .starts_with(|first: char| first == '-' || first.is_ascii_digit());
            let mut value = if is_number {
                Ok(Json::from(0))
            } else {
                serde_json::from_str(raw.get()).map_err(|_| "it nests too deeply")
            };
            if let Ok(Json::Object(fields)) = &mut value {
                let key = if fields.get("type").is_some_and(|kind| kind == "uri") {
                    "value"
                } else {
                    "datatype"
                };
                if let Some(Json::String(name)) = fields.get_mut(key) {
                    *name = expand(name)?;
                }
            }
            let term = value.and_then(|value| read_term(&value, raw.get()));
            let term = term.map_err(|problem| {
                refusal(format!("bad binding for \"{}\": {problem}", excerpt(&name)))
            })?;
            bindings
                .terms
                .insert(name.trim_start_matches(['?', '$']).to_owned(), term);
        }
        Ok(bindings)
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// For an update, in which a variable that stays free by mistake would change everything.
    pub fn check_none_null(&self) -> Result<()> {
        let Some((name, _)) = self.terms.iter().find(|(_, term)| term.is_none()) else {
            return Ok(());
        };
        Err(
            Error::bad_argument(format!("the binding for \"{}\" is null", excerpt(name)))
                .with_hint("Leave it out, if the variable is to match anything."),
        )
    }

    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        self.terms.values_mut().flatten()
    }

    fn get(&mut self, variable: &Variable) -> Option<&Term> {
        self.met.insert(variable.as_str().to_owned());
        self.terms.get(variable.as_str())?.as_ref()
    }

    /// A misspelt name would leave its variable free, and so match, or delete, far more than was
    /// meant.
    pub fn check_all_met(&self) -> Result<()> {
        let Some(name) = self.terms.keys().find(|name| !self.met.contains(*name)) else {
            return Ok(());
        };
        Err(Error::bad_argument(format!(
            "the query has no variable ?{} to bind",
            excerpt(name)
        ))
        .with_near_miss(name, &self.met))
    }
}
