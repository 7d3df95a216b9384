//! What a table's name means in a class map or a bridge: an alias, a table, or a subquery's own.

use crate::document::Node;
use rdb2rdf_common::error::{Result, excerpt};
use rdb2rdf_sql::is_keyword;
use rdb2rdf_sql::lexer::{Identifier, Token, tokens};
use std::ops::Range;

/// How the table names in one node's properties are to be read.
pub struct TableNames<'a> {
    pub node: &'a Node<'a>,
    pub path: &'a [String],
    /// The schemas of the class map that a bridge refers to.
    pub referred_path: Option<&'a [String]>,
    pub aliases: Vec<TableAlias>,
    /// The referring bridge's aliases, which take the place of their tables.
    pub renamings: Vec<TableAlias>,
}

/// `d2rq:alias "emp AS boss"`
#[derive(Clone)]
pub struct TableAlias {
    /// In lower case.
    pub name: String,
    pub table: Vec<Identifier>,
}

impl<'a> TableNames<'a> {
    pub fn new(
        node: &'a Node<'a>,
        path: &'a [String],
        referred_path: Option<&'a [String]>,
    ) -> Result<Self> {
        let mut aliases = Vec::new();
        for text in node.strings("alias")? {
            aliases.push(parse_alias(node, text)?);
        }
        Ok(Self {
            node,
            path,
            referred_path,
            aliases,
            renamings: Vec::new(),
        })
    }
}

fn parse_alias(node: &Node<'_>, text: &str) -> Result<TableAlias> {
    let words: Vec<_> = tokens(text).filter(|token| !is_space(token)).collect();
    if let [
        Token::Path(table, _),
        Token::Path(_, keyword),
        Token::Path(alias, _),
    ] = &words[..]
        && keyword.eq_ignore_ascii_case("AS")
        && alias.len() == 1
    {
        return Ok(TableAlias {
            name: lowercase_name(alias),
            table: table.clone(),
        });
    }
    Err(node.fault(
        format!("d2rq:alias \"{}\" is malformed", excerpt(text)),
        "Write it as \"Table AS Alias\".",
    ))
}

fn is_space(token: &Token<'_>) -> bool {
    matches!(token, Token::Other(text) if text.trim().is_empty())
}

pub fn lowercase_name(parts: &[Identifier]) -> String {
    let parts: Vec<String> = parts.iter().map(|part| part.name.to_lowercase()).collect();
    parts.join(".")
}

/// A name that a subquery's `FROM` may declare.
pub struct SubqueryTable {
    pub name: String,
    /// The positions of the subquery's tokens.
    pub tokens: Range<usize>,
}

struct OpenParenthesis {
    position: usize,
    holds_query: bool,
    names: Vec<String>,
}

/// Finds the names that stand by themselves in a subquery, with no alias after them. In
/// `(SELECT 1 FROM emp e, dept)` these include `e` and `dept`, but not `emp`.
pub fn find_subquery_tables(all: &[Token<'_>]) -> Vec<SubqueryTable> {
    let mut open: Vec<OpenParenthesis> = Vec::new();
    let mut found = Vec::new();
    let mut words = all
        .iter()
        .enumerate()
        .filter(|(_, token)| !is_space(token))
        .peekable();
    while let Some((position, token)) = words.next() {
        let next_word = match words.peek() {
            Some((_, Token::Path(parts, _))) => lowercase_name(parts),
            _ => String::new(),
        };
        match token {
            Token::Other("(") => open.push(OpenParenthesis {
                position,
                holds_query: next_word == "select" || next_word == "with",
                names: Vec::new(),
            }),
            Token::Other(")") => {
                let Some(closed) = open.pop() else { continue };
                for name in closed.names {
                    let tokens = closed.position..position;
                    found.push(SubqueryTable { name, tokens });
                }
            }
            Token::Path(parts, _) => {
                let has_alias =
                    next_word == "as" || !(next_word.is_empty() || is_keyword(&next_word));
                if !has_alias && let Some(query) = open.iter_mut().rfind(|open| open.holds_query) {
                    query.names.push(lowercase_name(parts));
                }
            }
            _ => {}
        }
    }
    found
}
