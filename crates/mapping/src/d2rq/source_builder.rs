//! The tables of one class map or bridge. D2RQ has no `FROM`: a table takes part once one of its
//! columns is named.

use super::ClassMap;
use super::table_names::{TableAlias, TableNames, find_subquery_tables, lowercase_name};
use super::values::CLASS_MAP_VALUES;
use crate::catalog::Described;
use crate::document::Node;
use crate::language::LoweringContext;
use crate::resolver::Fragment;
use crate::source::{Join, Limit, Source, SourceTable};
use crate::term_map::{TermMap, Value};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_sql::lexer::{Identifier, Token, parse_path, tokens};
use rdb2rdf_sql::{Alias, Piece, SortKey};

pub struct SourceBuilder<'a> {
    pub context: &'a LoweringContext<'a>,
    source: Source,
    /// For each table, the alias that the mapping gave it, if any.
    alias_names: Vec<Option<String>>,
    order: Vec<SortKey>,
}

impl<'a> SourceBuilder<'a> {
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
        referrer: Option<&TableNames<'_>>,
    ) -> Result<TermMap> {
        let node = &class_map.node;
        let mut names = TableNames::new(node, &class_map.path, None)?;
        if let Some(referrer) = referrer {
            names.renamings = referrer.aliases.clone();
        }
        // It has no effect, but must be well formed.
        node.parse_value::<bool>("containsDuplicates", "true or false")?;
        let resources = self.term_map(&names, node.exactly_one_of(&CLASS_MAP_VALUES)?)?;
        if matches!(&resources, TermMap::Constant(oxrdf::Term::Literal(_))) {
            return Err(node.fault(
                "a class map's d2rq:constantValue cannot be a literal",
                "Give an IRI.",
            ));
        }
        self.add_restrictions(&names)?;
        Ok(resources)
    }

    /// The table's alias in the source. The table is added if this is its first mention.
    fn find_or_add_table(
        &mut self,
        names: &TableNames<'_>,
        written: &[Identifier],
    ) -> Result<Alias> {
        let resolver = self.context.resolver;
        let key = lowercase_name(written);
        let own_alias = names.aliases.iter().find(|alias| alias.name == key);
        let table_name = own_alias.map_or(written, |alias| &alias.table);
        let resolve = |path| resolver.table(table_name, path);
        let table = match names.referred_path {
            Some(referred) if own_alias.is_some() => {
                resolve(referred).or_else(|_| resolve(names.path))
            }
            Some(referred) => {
                resolve(names.path).or_else(|error| resolve(referred).map_err(|_| error))
            }
            None => resolve(names.path),
        }?;
        let is_same_table = |other: &[Identifier]| {
            let other = resolver.table(other, names.path);
            other.is_ok_and(|other| other.oid == table.oid)
        };
        let renames_it = |renaming: &&TableAlias| {
            lowercase_name(&renaming.table) == key
                || (own_alias.is_none() && is_same_table(&renaming.table))
        };
        let renaming = names.renamings.iter().find(renames_it);
        let alias_name = renaming.or(own_alias).map(|alias| alias.name.clone());

        let table = SourceTable::new(table, true);
        let is_this_table = |alias: &Alias| {
            self.alias_names[alias.0] == alias_name
                && (alias_name.is_some() || self.source.tables[alias.0] == table)
        };
        if let Some(known) = self.source.aliases().find(is_this_table) {
            return Ok(known);
        }
        self.source.tables.push(table);
        self.alias_names.push(alias_name);
        Ok(Alias(self.source.tables.len() - 1))
    }

    fn column_of(&self, table: Alias, identifier: &Identifier) -> Result<Value> {
        let columns = self.source.tables[table.0]
            .table
            .as_ref()
            .map_or(&[][..], |table| &table.columns);
        let column_names = columns.iter().map(|column| column.name.as_str());
        let position = self.context.resolver.column(identifier, column_names)?;
        Ok(columns[position].value(table))
    }

    /// Fails only for a malformed name. A column that does not exist is a value with a problem.
    pub fn column(&mut self, names: &TableNames<'_>, property: &str, text: &str) -> Result<Value> {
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
        let is_well_formed =
            matches!(parts.len(), 2 | 3) && parts.iter().all(|part| !part.name.is_empty());
        let Some((column, table)) = parts.split_last().filter(|_| is_well_formed) else {
            let what = format!(
                "{} has \"{}\", which is not a column",
                names.node.name(property),
                excerpt(text)
            );
            return Err(names
                .node
                .fault(what, "Write it as Table.Column or schema.Table.Column."));
        };
        let value = self
            .find_or_add_table(names, table)
            .and_then(|table| self.column_of(table, column));
        Ok(value.unwrap_or_else(|problem| {
            Value::broken(names.node.at(property)(problem.at(excerpt(text))))
        }))
    }

    /// SQL with its `Table.Column` names resolved. Other names, such as those of a subquery's own
    /// tables, stay for PostgreSQL.
    fn resolve_columns(&mut self, names: &TableNames<'_>, sql: &str) -> Result<Vec<Piece>> {
        let all: Vec<Token<'_>> = tokens(sql).collect();
        let subquery_tables = find_subquery_tables(&all);
        let mut pieces = Vec::new();
        for (index, token) in all.iter().enumerate() {
            let (Token::Path(_, text) | Token::Other(text)) = token;
            let is_call = all.get(index + 1) == Some(&Token::Other("("));
            let belongs_to_subquery = |table: &[Identifier]| {
                subquery_tables.iter().any(|local| {
                    local.tokens.contains(&index) && local.name == lowercase_name(table)
                })
            };
            if let Token::Path(parts, _) = token
                && let Some((column, table)) = parts.split_last()
                && !table.is_empty()
                && !is_call
                && !belongs_to_subquery(table)
                && let Ok(alias) = self.find_or_add_table(names, table)
            {
                let value = self.column_of(alias, column);
                pieces.push(Piece::Expr(
                    value.map_err(|error| error.at(excerpt(text)))?.expr,
                ));
            } else {
                pieces.push(Piece::Text((*text).to_owned()));
            }
        }
        Ok(pieces)
    }

    fn describe_sql(
        &mut self,
        names: &TableNames<'_>,
        sql: &str,
        fragment: Fragment,
    ) -> Result<Described> {
        let pieces = self.resolve_columns(names, sql)?;
        let resolver = self.context.resolver;
        resolver.describe_fragment(pieces, fragment, &self.source.tables, names.path)
    }

    /// SQL that PostgreSQL refuses is a value with a problem.
    pub fn expression(&mut self, names: &TableNames<'_>, property: &str, sql: &str) -> Value {
        let problem = match self.describe_sql(names, sql, Fragment::Expression) {
            Ok(mut described) => match described.columns.pop() {
                Some((_, value)) => return value,
                None => Error::bad_argument("the SQL gives no value"),
            },
            Err(problem) => problem,
        };
        Value::broken(names.node.at(property)(problem))
    }

    /// Adds the node's joins and conditions.
    pub fn add_restrictions(&mut self, names: &TableNames<'_>) -> Result<()> {
        for text in names.node.strings("join")? {
            self.add_join(names, text)?;
        }
        for sql in names.node.strings("condition")? {
            self.add_condition(names, sql);
        }
        Ok(())
    }

    /// An arrow points to the parent, as in `emp.dept => dept.id`, and promises that it exists.
    fn add_join(&mut self, names: &TableNames<'_>, text: &str) -> Result<()> {
        let split_at = |operator| Some((operator, text.split_once(operator)?));
        let (operator, left, right) = match ["=>", "<=", "="].into_iter().find_map(split_at) {
            Some((operator, (left, right))) if !right.contains('=') => (operator, left, right),
            _ => {
                return Err(names.node.fault(
                    format!("d2rq:join \"{}\" is malformed", excerpt(text)),
                    "Write it as \"A.x = B.y\", with a d2rq:join for each pair of columns.",
                ));
            }
        };
        let left = self.column(names, "join", left)?;
        let right = self.column(names, "join", right)?;
        let mut join = match operator {
            "<=" => Join::new(right, left),
            _ => Join::new(left, right),
        };
        join.is_promised = operator != "=";
        self.source.joins.push(join);
        Ok(())
    }

    fn add_condition(&mut self, names: &TableNames<'_>, sql: &str) {
        match self.describe_sql(names, sql, Fragment::Condition) {
            Ok(described) => {
                self.source.joins.extend(described.source.joins);
                self.source.conditions.extend(described.source.conditions);
            }
            Err(problem) => {
                let problem = problem.at(format!("\"{}\"", excerpt(sql)));
                let problem = names.node.at("condition")(problem);
                self.source.problem.get_or_insert(problem);
            }
        }
    }

    pub fn add_order(&mut self, names: &TableNames<'_>) -> Result<()> {
        if let Some(property) = names.node.at_most_one_of(&["orderAsc", "orderDesc"])? {
            let key = self.column(names, property, names.node.required_string(property)?)?;
            self.source.problem = self.source.problem.take().or(key.problem);
            self.order
                .push(SortKey::new(key.expr, property == "orderDesc"));
        }
        Ok(())
    }

    pub fn finish(mut self, node: &Node<'_>, database_limit: Option<u32>) -> Result<Source> {
        let read_limit = |property| -> Result<Option<u32>> {
            let own_limit = node.parse_value::<u32>(property, "a count")?;
            Ok(own_limit.into_iter().chain(database_limit).min())
        };
        let limit = Limit {
            rows: read_limit("limit")?,
            inverse_rows: read_limit("limitInverse")?,
            order: self.order,
        };
        self.source.limit = (limit != Limit::default()).then_some(limit);
        Ok(self.source)
    }
}
