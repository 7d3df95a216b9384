//! The tables of one class map or bridge. D2RQ has no `FROM`: a table takes part once one of its
//! columns is named.

use super::ClassMap;
use super::values::CLASS_MAP_VALUES;
use crate::document::Node;
use crate::language::LoweringContext;
use crate::source::{Join, Limit, Source, SourceTable};
use crate::term_map::{TermMap, Value};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_sql::lexer::{Identifier, Token, parse_path, tokens};
use rdb2rdf_sql::{Alias, Piece, SortKey, is_keyword};
use std::ops::Range;

/// How the table names in one node's properties are to be read.
pub struct Reading<'a> {
    pub node: &'a Node<'a>,
    pub path: &'a [String],
    /// The schemas of the class map that a bridge refers to.
    referred_path: Option<&'a [String]>,
    /// Each alias in lower case, and the table that it stands for.
    aliases: Vec<(String, Vec<Identifier>)>,
    /// The referring bridge's aliases, which take the place of their tables.
    renamings: Vec<(String, Vec<Identifier>)>,
}

impl<'a> Reading<'a> {
    pub fn new(
        node: &'a Node<'a>,
        path: &'a [String],
        referred_path: Option<&'a [String]>,
    ) -> Result<Self> {
        let alias = |text: &str| {
            let words: Vec<_> = tokens(text)
                .filter(|token| !matches!(token, Token::Other(space) if space.trim().is_empty()))
                .collect();
            match &words[..] {
                [
                    Token::Path(table, _),
                    Token::Path(_, keyword),
                    Token::Path(alias, _),
                ] if keyword.eq_ignore_ascii_case("AS") && alias.len() == 1 => {
                    Ok((key_of(alias), table.clone()))
                }
                _ => Err(node.fault(
                    format!("d2rq:alias \"{}\" is malformed", excerpt(text)),
                    "Write it as \"Table AS Alias\".",
                )),
            }
        };
        let aliases = node
            .strings("alias")?
            .into_iter()
            .map(alias)
            .collect::<Result<_>>()?;
        Ok(Self {
            node,
            path,
            referred_path,
            aliases,
            renamings: Vec::new(),
        })
    }
}

fn key_of(parts: &[Identifier]) -> String {
    parts
        .iter()
        .map(|part| part.name.to_lowercase())
        .collect::<Vec<_>>()
        .join(".")
}

/// The names that a subquery's `FROM` may declare, each with the tokens of that subquery. They are
/// the names that stand by themselves, with no alias after them.
fn subquery_tables(all: &[Token<'_>]) -> Vec<(String, Range<usize>)> {
    let significant: Vec<_> = all
        .iter()
        .enumerate()
        .filter(|(_, token)| !matches!(token, Token::Other(space) if space.trim().is_empty()))
        .collect();
    let word = |at: usize| {
        if let Some((_, Token::Path(parts, _))) = significant.get(at) {
            key_of(parts)
        } else {
            String::new()
        }
    };
    // For each open parenthesis: where it is, and the names in it if it holds a query.
    let (mut open, mut declared) = (Vec::<(usize, Option<Vec<String>>)>::new(), Vec::new());
    for (at, (position, token)) in significant.iter().enumerate() {
        let next = word(at + 1);
        match token {
            Token::Other("(") => open.push((
                *position,
                ["select", "with"].contains(&next.as_str()).then(Vec::new),
            )),
            Token::Other(")") => {
                let (start, names) = open.pop().unwrap_or_default();
                declared.extend(
                    names
                        .into_iter()
                        .flatten()
                        .map(|name| (name, start..*position)),
                );
            }
            Token::Path(..) if next.is_empty() || (next != "as" && is_keyword(&next)) => {
                open.iter_mut()
                    .rev()
                    .find_map(|(_, names)| names.as_mut())
                    .into_iter()
                    .for_each(|names| names.push(word(at)));
            }
            _ => {}
        }
    }
    declared
}

pub struct Scope<'a> {
    pub context: &'a LoweringContext<'a>,
    source: Source,
    /// For each table, the alias that the mapping gave it, if any.
    alias_names: Vec<Option<String>>,
    order: Vec<SortKey>,
}

impl<'a> Scope<'a> {
    pub fn new(context: &'a LoweringContext<'a>) -> Self {
        Self {
            context,
            source: Source::default(),
            alias_names: Vec::new(),
            order: Vec::new(),
        }
    }

    /// Adds the class map's tables and conditions, and gives its resources.
    pub fn add_class_map(
        &mut self,
        class_map: &ClassMap<'_>,
        referrer: Option<&Reading<'_>>,
    ) -> Result<TermMap> {
        let mut reading = Reading::new(&class_map.node, &class_map.path, None)?;
        reading.renamings = referrer
            .map(|referrer| referrer.aliases.clone())
            .unwrap_or_default();
        class_map
            .node
            .parsed::<bool>("containsDuplicates", "true or false")?;
        let resources =
            self.term_map(&reading, class_map.node.exactly_one_of(&CLASS_MAP_VALUES)?)?;
        if matches!(&resources, TermMap::Constant(oxrdf::Term::Literal(_))) {
            return Err(class_map.node.fault(
                "a class map's d2rq:constantValue cannot be a literal",
                "Give an IRI.",
            ));
        }
        self.add_restrictions(&reading)?;
        Ok(resources)
    }

    fn table(&mut self, reading: &Reading<'_>, written: &[Identifier]) -> Result<Alias> {
        let key = key_of(written);
        let aliased = reading.aliases.iter().find(|(alias, _)| *alias == key);
        let resolve = |path| {
            self.context
                .resolver
                .table(aliased.map_or(written, |(_, table)| table), path)
        };
        let table = match reading.referred_path {
            Some(referred) if aliased.is_some() => {
                resolve(referred).or_else(|_| resolve(reading.path))
            }
            Some(referred) => {
                resolve(reading.path).or_else(|error| resolve(referred).map_err(|_| error))
            }
            None => resolve(reading.path),
        }?;
        let is_renamed = |original: &[Identifier]| {
            key_of(original) == key
                || (aliased.is_none()
                    && self
                        .context
                        .resolver
                        .table(original, reading.path)
                        .is_ok_and(|other| other.oid == table.oid))
        };
        let name = reading
            .renamings
            .iter()
            .find(|(_, original)| is_renamed(original))
            .or(aliased)
            .map(|(alias, _)| alias.clone());
        let table = SourceTable::new(table, true);
        let known = self.source.aliases().find(|alias| {
            self.alias_names[alias.0] == name
                && (name.is_some() || self.source.tables[alias.0] == table)
        });
        Ok(known.unwrap_or_else(|| {
            self.source.tables.push(table);
            self.alias_names.push(name);
            Alias(self.source.tables.len() - 1)
        }))
    }

    fn column_of(&self, table: Alias, identifier: &Identifier) -> Result<Value> {
        let columns = self.source.tables[table.0]
            .table
            .as_ref()
            .map_or(&[][..], |table| &table.columns);
        Ok(columns[self.context.resolver.column(
            identifier,
            columns.iter().map(|column| column.name.as_str()),
        )?]
        .value(table))
    }

    /// Fails only for a malformed name. A column that does not exist is a value with a problem.
    pub fn column(&mut self, reading: &Reading<'_>, property: &str, text: &str) -> Result<Value> {
        // Outside of SQL, D2RQ takes any characters but the full stop as a name.
        let bare = || {
            text.trim()
                .split('.')
                .map(|name| Identifier {
                    name: name.to_owned(),
                    is_delimited: false,
                })
                .collect()
        };
        let parts: Vec<Identifier> = parse_path(text).unwrap_or_else(bare);
        let Some((column, table)) = parts.split_last().filter(|_| {
            matches!(parts.len(), 2 | 3) && parts.iter().all(|part| !part.name.is_empty())
        }) else {
            let what = format!(
                "{} has \"{}\", which is not a column",
                reading.node.name(property),
                excerpt(text)
            );
            return Err(reading
                .node
                .fault(what, "Write it as Table.Column or schema.Table.Column."));
        };
        let value = self
            .table(reading, table)
            .and_then(|table| self.column_of(table, column));
        Ok(value.unwrap_or_else(|problem| {
            Value::broken(reading.node.at(property)(problem.at(excerpt(text))))
        }))
    }

    /// SQL with its `Table.Column` names resolved. Other names, such as those of a subquery's own
    /// tables, stay for PostgreSQL.
    fn pieces(&mut self, reading: &Reading<'_>, sql: &str) -> Result<Vec<Piece>> {
        let all: Vec<Token<'_>> = tokens(sql).collect();
        let local_tables = subquery_tables(&all);
        let mut pieces = Vec::new();
        for (index, token) in all.iter().enumerate() {
            let (Token::Path(_, text) | Token::Other(text)) = token;
            let column = match token {
                Token::Path(parts, _)
                    if parts.len() > 1 && all.get(index + 1) != Some(&Token::Other("(")) =>
                {
                    parts.split_last()
                }
                _ => None,
            };
            let is_local = |table: &[Identifier]| {
                local_tables
                    .iter()
                    .any(|(name, subquery)| subquery.contains(&index) && *name == key_of(table))
            };
            let resolved = column
                .filter(|(_, table)| !is_local(table))
                .and_then(|(column, table)| Some((self.table(reading, table).ok()?, column)));
            pieces.push(match resolved {
                Some((table, column)) => Piece::Expr(
                    self.column_of(table, column)
                        .map_err(|error| error.at(excerpt(text)))?
                        .expr,
                ),
                None => Piece::Text((*text).to_owned()),
            });
        }
        Ok(pieces)
    }

    pub fn expression(&mut self, reading: &Reading<'_>, property: &str, sql: &str) -> Value {
        let described = self.pieces(reading, sql).and_then(|pieces| {
            self.context.resolver.describe_fragment(
                pieces,
                false,
                &self.source.tables,
                reading.path,
            )
        });
        let value = described.and_then(|mut described| {
            described
                .columns
                .pop()
                .ok_or_else(|| Error::bad_argument("the SQL gives no value"))
        });
        value.map_or_else(
            |problem| Value::broken(reading.node.at(property)(problem)),
            |(_, value)| value,
        )
    }

    /// The node's joins and conditions.
    pub fn add_restrictions(&mut self, reading: &Reading<'_>) -> Result<()> {
        for text in reading.node.strings("join")? {
            let found = ["=>", "<=", "="]
                .into_iter()
                .find_map(|operator| Some((operator, text.split_once(operator)?)));
            let malformed = || {
                reading.node.fault(
                    format!("d2rq:join \"{}\" is malformed", excerpt(text)),
                    "Write it as \"A.x = B.y\", with a d2rq:join for each pair of columns.",
                )
            };
            let (operator, (left, right)) = found
                .filter(|(_, (_, right))| !right.contains('='))
                .ok_or_else(malformed)?;
            let (left, right) = (
                self.column(reading, "join", left)?,
                self.column(reading, "join", right)?,
            );
            let (child, parent) = if operator == "<=" {
                (right, left)
            } else {
                (left, right)
            };
            self.source.joins.push(Join {
                child,
                parent,
                is_promised: operator != "=",
            });
        }
        for sql in reading.node.strings("condition")? {
            match self.pieces(reading, sql).and_then(|pieces| {
                self.context.resolver.describe_fragment(
                    pieces,
                    true,
                    &self.source.tables,
                    reading.path,
                )
            }) {
                Ok(described) => {
                    self.source.joins.extend(described.source.joins);
                    self.source.conditions.extend(described.source.conditions);
                }
                Err(problem) => {
                    _ = self.source.problem.get_or_insert_with(|| {
                        reading.node.at("condition")(problem.at(format!("\"{}\"", excerpt(sql))))
                    })
                }
            }
        }
        Ok(())
    }

    pub fn add_order(&mut self, reading: &Reading<'_>) -> Result<()> {
        if let Some(property) = reading.node.which(&["orderAsc", "orderDesc"])? {
            let key = self.column(reading, property, reading.node.required_string(property)?)?;
            self.source.problem = self.source.problem.take().or(key.problem);
            self.order
                .push(SortKey::new(key.expr, property == "orderDesc"));
        }
        Ok(())
    }

    pub fn finish(mut self, node: &Node<'_>, database_limit: Option<u32>) -> Result<Source> {
        let limit = |property| {
            Ok::<_, Error>(
                node.parsed::<u32>(property, "a count")?
                    .into_iter()
                    .chain(database_limit)
                    .min(),
            )
        };
        let limit = Limit {
            rows: limit("limit")?,
            inverse_rows: limit("limitInverse")?,
            order: self.order,
        };
        self.source.limit = (limit != Limit::default()).then_some(limit);
        Ok(self.source)
    }
}
