//! The text of a query or an update, to the parser's algebra.

pub mod bindings;
mod diagnosis;
mod guard;
mod rdql;
mod tokens;

#[cfg(test)]
mod tests;

use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_rdf::prefixes::Prefixes;
use spargebra::algebra::GraphPattern;
use spargebra::{Query, SparqlParser, SparqlSyntaxError, Update};
use std::borrow::Cow;
use tokens::{TokenKind, tokens};

/// A query or an update within the stated limits, so that parsing it can neither overflow the stack
/// nor take long.
pub struct Text {
    text: String,
    prefixes: Prefixes,
    is_rdql: bool,
    /// A bound on the height of its tree.
    pub height: usize,
}

pub struct ParsedUpdate {
    pub update: Update,
    /// If it has `COPY` or `MOVE`, which the parser turns into other operations: whether each is
    /// `SILENT`.
    pub copies_silently: Option<bool>,
}

impl Text {
    pub fn new(text: &str, prefixes: Prefixes) -> Result<Self> {
        if text.len() > limits::QUERY_BYTES {
            return Err(Error::limit(format!(
                "the query is longer than {} MB",
                limits::QUERY_BYTES / limits::MEGABYTE
            )));
        }
        let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        let is_crlf = text
            .split_once('\n')
            .is_some_and(|(first, _)| first.ends_with('\r'));
        let text = if is_crlf {
            text.replace("\r\n", "\n").into()
        } else {
            Cow::Borrowed(text)
        };
        if rdql::is_rdql(&text) {
            let divisions = tokens(&text).filter(|token| token.is("/")).count();
            let other_operators = text.matches(['(', '+', '-', '*', '!']).count();
            return Ok(Self {
                height: divisions + other_operators,
                text: text.into_owned(),
                prefixes,
                is_rdql: true,
            });
        }
        let text = tokens::decode_unicode_escapes(&text).into_owned();
        let longest_prefix = prefixes.iter().map(|(_, base)| base.len()).max();
        let height = guard::check(&text, longest_prefix.unwrap_or(0))?;
        Ok(Self {
            text,
            prefixes,
            is_rdql: false,
            height,
        })
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    fn parse<T>(
        &self,
        is_update: bool,
        parse: fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>,
    ) -> Result<T> {
        let mut used = foldhash::HashSet::<String>::default();
        let text = tokens::rebuild_for_parser(&self.text, " ", |token, _| {
            if token.kind == TokenKind::Word
                && let Some((prefix, _)) = token.text.split_once(':')
                && !used.contains(prefix)
            {
                used.insert(prefix.to_owned());
            }
        });
        let valid = self
            .prefixes
            .iter()
            .filter(|(prefix, base)| used.contains(*prefix) && rdb2rdf_rdf::iri::is_absolute(base));
        let parser = valid.fold(SparqlParser::new(), |parser, (prefix, base)| {
            parser.with_prefix(prefix, base).unwrap_or_default()
        });
        parse(parser.clone(), &text).map_err(|_| {
            diagnosis::explain(&self.text, &self.prefixes, is_update, |text| {
                parse(parser.clone(), text).err()
            })
        })
    }

    pub fn query(&self) -> Result<Query> {
        if self.is_rdql {
            return rdql::parse(&self.text, &self.prefixes);
        }
        let mut query = self.parse(false, SparqlParser::parse_query)?;
        if let Query::Select { pattern, .. } = &mut query {
            self.order_star_variables(pattern);
        }
        Ok(query)
    }

    pub fn update(&self) -> Result<ParsedUpdate> {
        if self.is_rdql {
            return Err(Error::bad_query("this is an RDQL query, and not an update")
                .with_hint("Run it with rdf_query."));
        }
        let pairs = tokens(&self.text).zip(tokens(&self.text).skip(1));
        let copies = pairs
            .filter(|(word, _)| word.is("COPY") || word.is("MOVE"))
            .map(|(_, next)| next.is("SILENT"));
        Ok(ParsedUpdate {
            copies_silently: copies.reduce(|all, one| all && one),
            update: self.parse(true, SparqlParser::parse_update)?,
        })
    }

    /// Puts the variables of `SELECT *` in the order of their first use. The parser sorts them by
    /// name.
    fn order_star_variables(&self, mut pattern: &mut GraphPattern) {
        let mut head = tokens(&self.text)
            .skip_while(|token| !token.is("SELECT"))
            .skip(1)
            .skip_while(|token| token.is("DISTINCT") || token.is("REDUCED"));
        if !head.next().is_some_and(|token| token.is("*")) {
            return;
        }
        let mut starts = foldhash::HashMap::default();
        head.filter(|token| token.kind == TokenKind::Variable)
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

/// Each variable that the pattern's solutions may bind, once.
pub fn in_scope(pattern: &GraphPattern) -> Vec<oxrdf::Variable> {
    let mut variables = Vec::new();
    let mut seen = foldhash::HashSet::default();
    pattern.on_in_scope_variable(|variable| {
        variables.extend(seen.insert(variable).then(|| variable.clone()))
    });
    variables
}

pub fn service_refusal() -> Error {
    Error::unsupported("SERVICE is not supported")
        .with_hint("Load the remote data into a graph, or map a foreign table.")
}
