//! The text of a query or an update, to the parser's algebra.

pub mod bindings;
mod diagnosis;
mod guard;
mod rdql;
mod tokens;

use crate::error::{Error, Result};
use crate::rdf::prefixes::Prefixes;
use spargebra::algebra::GraphPattern;
use spargebra::{Query, SparqlParser, Update};
use std::borrow::Cow;
use tokens::{Kind, tokens};

/// A query or an update within the stated limits, so that parsing it can neither overflow the stack nor take long.
pub struct Text(String, guard::Survey);

impl Text {
    pub fn new(text: &str) -> Result<Self> {
        let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        let is_crlf = text.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
        let text = if is_crlf { text.replace("\r\n", "\n").into() } else { Cow::Borrowed(text) };
        let plain = tokens::unescaped(&text);
        let survey = guard::check(&plain)?;
        if let Some(start) = survey.false_comparison.filter(|_| !rdql::is_rdql(&text)) {
            let error = Error::bad_query(format!(
                "bad SPARQL at {}: the text from < to > reads as an IRI",
                tokens::place(&plain, start)
            ));
            return Err(error.with_hint("Put spaces around the operators."));
        }
        // The parser wants these two keywords in lower case.
        let mut lowered = text.to_string();
        for token in tokens(&text).filter(|token| token.is("true") || token.is("false")) {
            lowered[token.start..token.end()].make_ascii_lowercase();
        }
        Ok(Self(lowered, survey))
    }

    pub fn longest_chain(&self) -> usize {
        self.1.longest_chain
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    pub fn query(&self, prefixes: &Prefixes) -> Result<Query> {
        if rdql::is_rdql(&self.0) {
            return rdql::parse(&self.0, prefixes);
        }
        let mut query = parser(prefixes).parse_query(&self.0).map_err(|_| {
            diagnosis::explain(&self.0, prefixes, false, |text| parser(prefixes).parse_query(text).err())
        })?;
        if let Query::Select { pattern, .. } = &mut query {
            self.order_star(pattern);
        }
        Ok(query)
    }

    pub fn update(&self, prefixes: &Prefixes) -> Result<Update> {
        let explain = |_| diagnosis::explain(&self.0, prefixes, true, |text| parser(prefixes).parse_update(text).err());
        parser(prefixes).parse_update(&self.0).map_err(explain)
    }

    /// Puts the variables of `SELECT *` in the order of their first use. The parser sorts them by name.
    fn order_star(&self, mut pattern: &mut GraphPattern) {
        let mut head = tokens(&self.0)
            .skip_while(|token| !token.is("SELECT"))
            .skip(1)
            .skip_while(|token| token.is("DISTINCT") || token.is("REDUCED"));
        if !head.next().is_some_and(|token| token.is("*")) {
            return;
        }
        let mut starts = foldhash::HashMap::default();
        head.filter(|token| token.kind == Kind::Variable)
            .for_each(|token| _ = starts.entry(&token.text[1..]).or_insert(token.start));
        while let GraphPattern::Slice { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner } = pattern
        {
            pattern = inner;
        }
        if let GraphPattern::Project { variables, .. } = pattern {
            variables.sort_by_key(|variable| starts.get(variable.as_str()).copied());
        }
    }
}

fn parser(prefixes: &Prefixes) -> SparqlParser {
    let valid = prefixes.iter().filter(|(_, base)| crate::rdf::iri::is_absolute(base));
    valid.fold(SparqlParser::new(), |parser, (prefix, base)| parser.with_prefix(prefix, base).unwrap_or_default())
}

pub fn service_refusal() -> Error {
    Error::unsupported("SERVICE is not supported")
        .with_hint("Load the remote data into a graph, or map a foreign table.")
}
