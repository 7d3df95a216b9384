//! RDQL, read into the same algebra as SPARQL.
//! <https://www.w3.org/submissions/2004/SUBM-RDQL-20040109/>

use super::tokens::{Token, TokenKind, describe_position, token_at};
use oxrdf::{Literal, NamedNode, NamedNodeRef, Variable};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_common::limits;
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::term::is_language_tag;
use rdb2rdf_rdf::vocab::xsd;
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern, QueryDataset};
use spargebra::term::{TermPattern, TriplePattern};
use std::collections::BTreeMap;

mod constraint;

/// In SPARQL a brace follows `WHERE`.
pub fn is_rdql(text: &str) -> bool {
    let prefixes = Prefixes::default();
    let mut parser = Parser::new(text, &prefixes);
    let mut tokens = std::iter::from_fn(|| parser.take(|token| !token.is("{")))
        .skip_while(|token| !token.is("SELECT"));
    tokens.any(|token| token.is("WHERE")) && tokens.next().is_some_and(|token| token.is("("))
}

pub fn parse(text: &str, prefixes: &Prefixes) -> Result<Query> {
    let mut parser = Parser::new(text, prefixes);
    // The prefixes are declared last, so the first reading only collects them.
    parser.query()?;
    parser.position = 0;
    parser.operators = 0;
    parser.knows_prefixes = true;
    parser.query()
}

struct Parser<'t> {
    text: &'t str,
    position: usize,
    prefixes: &'t Prefixes,
    declared: BTreeMap<&'t str, &'t str>,
    knows_prefixes: bool,
    depth: usize,
    operators: usize,
    iri_bytes: usize,
}

impl<'t> Parser<'t> {
    fn new(text: &'t str, prefixes: &'t Prefixes) -> Self {
        Self {
            text,
            position: 0,
            prefixes,
            declared: BTreeMap::new(),
            knows_prefixes: false,
            depth: 0,
            operators: 0,
            iri_bytes: 0,
        }
    }

    fn count_operators(&mut self, count: usize) -> Result<()> {
        self.operators += count;
        if self.operators > limits::QUERY_CHAIN {
            return Err(Error::limit(format!(
                "the query has more than {} patterns and operators",
                limits::QUERY_CHAIN
            )));
        }
        Ok(())
    }

    fn peek(&self) -> Option<Token<'t>> {
        let mut position = self.position;
        loop {
            let token = token_at(self.text, position)?;
            let rest = &self.text[token.start..];
            match comment_length(rest) {
                Some(length) => position = token.start + length,
                None => return Some(token),
            }
        }
    }

    fn take(&mut self, is_wanted: impl FnOnce(&Token<'t>) -> bool) -> Option<Token<'t>> {
        self.peek()
            .filter(is_wanted)
            .inspect(|token| self.position = token.end())
    }

    fn skip(&mut self, text: &str) -> bool {
        self.take(|token| token.is(text)).is_some()
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.skip(text) {
            Ok(())
        } else {
            Err(self.expected_error(&format!("\"{text}\"")))
        }
    }

    fn error_at(&self, position: usize, problem: String) -> Error {
        Error::bad_query(format!(
            "bad RDQL at {}: {problem}",
            describe_position(self.text, position)
        ))
    }

    fn expected_error(&self, what: &str) -> Error {
        match self.peek() {
            Some(token) => self.error_at(
                token.start,
                format!("expected {what}, found \"{}\"", excerpt(token.text)),
            ),
            None => self.error_at(
                self.text.len(),
                format!("expected {what}, but the query ends"),
            ),
        }
    }

    /// Items with optional commas between them, for as long as one starts.
    fn list<T>(
        &mut self,
        starts: impl Fn(&Token<'t>) -> bool,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.skip(",") || self.peek().is_some_and(|token| starts(&token)) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn query(&mut self) -> Result<Query> {
        self.expect("SELECT")?;
        let selected = (!self.skip("*"))
            .then(|| self.list(|token| token.kind == TokenKind::Variable, Self::variable))
            .transpose()?;
        let sources = (self.skip("FROM") || self.skip("SOURCE"))
            .then(|| self.list(|token| token.kind == TokenKind::Iri, Self::iri))
            .transpose()?;
        self.expect("WHERE")?;
        let mut pattern = GraphPattern::Bgp {
            patterns: self.list(|token| token.is("("), Self::triple)?,
        };
        let mut variables = Vec::new();
        pattern.on_in_scope_variable(|variable| variables.push(variable.clone()));
        let mut variables = selected.unwrap_or(variables);
        let mut seen = foldhash::HashSet::default();
        variables.retain(|variable| seen.insert(variable.clone()));
        let mut tests = Vec::new();
        while self.skip("AND") || (!tests.is_empty() && self.skip(",")) {
            tests.push(self.constraint()?);
        }
        if let Some(expr) = constraint::join_balanced(tests, Expression::And) {
            pattern = GraphPattern::Filter {
                expr,
                inner: Box::new(pattern),
            };
        }
        if self.skip("USING") {
            self.list(|token| token.kind == TokenKind::Word, Self::declaration)?;
        }
        self.skip(";");
        if self.peek().is_some() {
            return Err(self.expected_error("AND, USING or the end of the query"));
        }
        let dataset = sources.map(|default| QueryDataset {
            default,
            named: Some(Vec::new()),
        });
        Ok(Query::Select {
            dataset,
            pattern: GraphPattern::Project {
                inner: Box::new(pattern),
                variables,
            },
            base_iri: None,
        })
    }

    fn declaration(&mut self) -> Result<()> {
        let prefix = self
            .take(|token| token.kind == TokenKind::Word)
            .ok_or_else(|| self.expected_error("a prefix"))?;
        self.expect("FOR")?;
        let base = self
            .take(|token| token.kind == TokenKind::Iri)
            .ok_or_else(|| self.expected_error("an IRI"))?;
        self.declared.insert(
            prefix.text.trim_end_matches(':'),
            &base.text[1..base.text.len() - 1],
        );
        Ok(())
    }

    fn triple(&mut self) -> Result<TriplePattern> {
        self.count_operators(1)?;
        self.expect("(")?;
        let subject = self.term()?;
        self.skip(",");
        let is_variable = self
            .peek()
            .is_some_and(|token| token.kind == TokenKind::Variable);
        let predicate = if is_variable {
            self.variable()?.into()
        } else {
            self.iri()?.into()
        };
        self.skip(",");
        let object = self.term()?;
        self.expect(")").map(|()| TriplePattern {
            subject,
            predicate,
            object,
        })
    }

    fn variable(&mut self) -> Result<Variable> {
        let token = self
            .take(|token| token.kind == TokenKind::Variable)
            .ok_or_else(|| self.expected_error("a variable"))?;
        Variable::new(&token.text[1..])
            .map_err(|_| self.error_at(token.start, "the variable's name is not valid".to_owned()))
    }

    /// A prefixed name may stand in angle brackets too.
    fn iri(&mut self) -> Result<NamedNode> {
        let is_iri = |token: &Token<'_>| {
            token.kind == TokenKind::Iri
                || (token.kind == TokenKind::Word && token.text.contains(':'))
        };
        let token = self
            .take(is_iri)
            .ok_or_else(|| self.expected_error("an IRI"))?;
        let name = token.text.trim_matches(['<', '>']);
        let expanded = self.expand_prefix(name);
        self.iri_bytes += expanded.as_ref().map_or(0, String::len);
        if self.iri_bytes > limits::QUERY_BYTES {
            return Err(Error::limit(
                "the query is too large once its names are written out",
            ));
        }
        let problem =
            match expanded.or_else(|| (token.kind == TokenKind::Iri).then(|| name.to_owned())) {
                Some(iri) if iri::is_absolute(&iri) => return Ok(NamedNode::new_unchecked(iri)),
                _ if !self.knows_prefixes => return Ok(NamedNode::new_unchecked(name)),
                Some(iri) => format!("<{}> is not an absolute IRI", excerpt(&iri)),
                None => format!("the prefix of \"{}\" is not declared", excerpt(name)),
            };
        Err(self
            .error_at(token.start, problem)
            .with_hint("Declare a prefix like this: USING ex FOR <http://example.com/>"))
    }

    fn expand_prefix(&self, name: &str) -> Option<String> {
        let (prefix, local) = name.split_once(':')?;
        if local.starts_with("//") {
            return None;
        }
        let declared = self.declared.get(prefix).copied();
        let base = declared.or_else(|| self.prefixes.base(prefix))?;
        Some(format!("{base}{local}"))
    }

    fn term(&mut self) -> Result<TermPattern> {
        let sign = self
            .take(|token| token.is("-") || token.is("+"))
            .map_or("", |token| token.text);
        let token = self
            .peek()
            .filter(|token| sign.is_empty() || token.kind == TokenKind::Number)
            .ok_or_else(|| self.expected_error("a term"))?;
        let literal = match token.kind {
            TokenKind::Variable => return self.variable().map(Into::into),
            TokenKind::String => return self.string(token).map(Into::into),
            TokenKind::Number => {
                Literal::new_typed_literal(format!("{sign}{}", token.text), number_type(token.text))
            }
            _ if token.is("true") || token.is("false") => token.is("true").into(),
            TokenKind::Symbol => return Err(self.expected_error("a term")),
            TokenKind::Iri | TokenKind::Word => return self.iri().map(Into::into),
        };
        self.position = token.end();
        Ok(literal.into())
    }

    fn string(&mut self, token: Token<'t>) -> Result<Literal> {
        let bad = || {
            self.error_at(
                token.start,
                "the string is not closed, or has a bad escape".to_owned(),
            )
        };
        let text = token.text[1..]
            .strip_suffix(&token.text[..1])
            .and_then(unescape)
            .ok_or_else(bad)?;
        self.position = token.end();
        if self.skip("@") {
            let tag = self
                .take(|token| is_language_tag(token.text))
                .ok_or_else(|| self.expected_error("a language tag"))?;
            return Ok(Literal::new_language_tagged_literal_unchecked(
                text,
                tag.text.to_lowercase(),
            ));
        }
        Ok(if self.skip("^^") {
            Literal::new_typed_literal(text, self.iri()?)
        } else {
            text.into()
        })
    }
}

/// The length of the comment with which the text starts. One that is not closed runs to the end.
fn comment_length(text: &str) -> Option<usize> {
    let (body, closer) = match text.strip_prefix("//") {
        Some(body) => (body, "\n"),
        None => (text.strip_prefix("/*")?, "*/"),
    };
    let after = body.split_once(closer).map_or("", |(_, after)| after);
    Some(text.len() - after.len())
}

fn number_type(text: &str) -> NamedNodeRef<'static> {
    match (text.contains(['e', 'E']), text.contains('.')) {
        (true, _) => xsd::DOUBLE,
        (_, true) => xsd::DECIMAL,
        _ => xsd::INTEGER,
    }
}

fn unescape(text: &str) -> Option<String> {
    let mut plain = String::new();
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        if character != '\\' {
            plain.push(character);
            continue;
        }
        plain.push(match characters.next()? {
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'u' => {
                let digits: String = characters.by_ref().take(4).collect();
                char::from_u32(u32::from_str_radix(&digits, 16).ok()?)?
            }
            other => other,
        });
    }
    Some(plain)
}

fn call(function: Function, arguments: impl Into<Vec<Expression>>) -> Expression {
    Expression::FunctionCall(function, arguments.into())
}
