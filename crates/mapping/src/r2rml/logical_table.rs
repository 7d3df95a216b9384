//! <https://www.w3.org/TR/r2rml/#logical-tables>

use crate::catalog::{Column, Described, Table};
use crate::document::Node;
use crate::language::LoweringContext;
use crate::source::{Source, SourceTable};
use crate::term_map::Value;
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_sql::lexer::{Identifier, parse_path};
use rdb2rdf_sql::{Alias, Relation};
use std::rc::Rc;

/// Those in R2RML's own namespace. Whichever is named, the query must be valid in PostgreSQL.
const SQL_VERSIONS: &str = "SQL2008 PostgreSQL Oracle MySQL MSSQLServer HSQLDB DB2 \
    Informix Ingres Progress SybaseASE SybaseSQLAnywhere Virtuoso Firebird";

pub struct LogicalTable {
    pub source: Source,
    pub columns: Vec<(String, Value)>,
    /// The table or query as one item of `FROM`, unless it has a problem.
    pub whole: Option<SourceTable>,
}

pub enum ColumnLookup<'t> {
    Found {
        name: &'t str,
        value: &'t Value,
    },
    /// The column or its table does not exist. That breaks one rule, and not the whole mapping.
    Missing(Error),
}

fn parse_table_name(node: &Node<'_>, text: &str) -> Result<Vec<Identifier>> {
    match parse_path(text) {
        Some(parts) if parts.len() <= 3 => Ok(parts),
        _ => Err(node.fault(
            format!("rr:tableName \"{}\" is not a valid name", excerpt(text)),
            concat!(
                r#"Write it as table or schema.table, and quote odd names: "\"My Table\"". "#,
                "For a query, use rr:sqlQuery."
            ),
        )),
    }
}

impl LogicalTable {
    pub fn read(node: &Node<'_>, context: &LoweringContext<'_>) -> Result<Self> {
        let is_undefined = |version: &&str| {
            version
                .strip_prefix(super::VOCABULARY.namespace)
                .is_some_and(|name| !SQL_VERSIONS.split(' ').any(|known| known == name))
        };
        if let Some(version) = node.iris("sqlVersion")?.into_iter().find(is_undefined) {
            return Err(node.fault(
                format!("rr:sqlVersion <{}> is not defined", excerpt(version)),
                "Use rr:SQL2008, or remove it.",
            ));
        }
        let property = node.exactly_one_of(&["tableName", "sqlQuery"])?;
        let text = node.required_string(property)?;
        let path = &context.options.path;
        let resolved = if property == "tableName" {
            let name = parse_table_name(node, text)?;
            context.resolver.table(&name, path).map(Self::from_table)
        } else {
            context.resolver.describe(text, path).map(Self::from_query)
        };
        let table = resolved.unwrap_or_else(|problem| Self {
            source: Source::broken(node.at(property)(problem)),
            columns: Vec::new(),
            whole: None,
        });
        let mut names = foldhash::HashSet::default();
        if let Some((name, _)) = table
            .columns
            .iter()
            .find(|(name, _)| !names.insert(name.clone()))
        {
            return Err(node.fault(
                format!("rr:sqlQuery gives more than one column \"{name}\""),
                "Give each column a name of its own, with AS.",
            ));
        }
        Ok(table)
    }

    fn from_table(table: Rc<Table>) -> Self {
        let name_and_value = |column: &Column| (column.name.clone(), column.value(Alias(0)));
        let columns = table.columns.iter().map(name_and_value).collect();
        let whole = SourceTable::new(table, true);
        Self {
            source: Source::of(whole.clone()),
            columns,
            whole: Some(whole),
        }
    }

    fn from_query(query: Described) -> Self {
        Self {
            source: query.source,
            columns: query.columns,
            whole: Some(SourceTable::query(Relation::Deparsed(query.text))),
        }
    }

    /// A table with a problem cannot be told from any other.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.whole.is_none() || other.whole.is_none() || self.whole == other.whole
    }

    /// Fails only for a malformed name.
    pub fn find_column(
        &self,
        name: &str,
        node: &Node<'_>,
        property: &str,
        context: &LoweringContext<'_>,
    ) -> Result<ColumnLookup<'_>> {
        let parts = parse_path(name);
        let Some([identifier]) = parts.as_deref() else {
            return Err(node.fault(
                format!("{} has \"{}\", which is not a valid column name", node.name(property), excerpt(name)),
                r#"Name the column alone, without its table, and quote odd names: "\"First Name\""."#,
            ));
        };
        if let Some(problem) = &self.source.problem {
            return Ok(ColumnLookup::Missing(problem.clone()));
        }
        let names = self.columns.iter().map(|(name, _)| name.as_str());
        Ok(match context.resolver.column(identifier, names) {
            Ok(position) => {
                let (name, value) = &self.columns[position];
                ColumnLookup::Found { name, value }
            }
            Err(problem) => ColumnLookup::Missing(node.at(property)(problem)),
        })
    }

    /// Fails only for a malformed name. A column that does not exist is a value with a problem.
    pub fn column(
        &self,
        name: &str,
        node: &Node<'_>,
        property: &str,
        context: &LoweringContext<'_>,
    ) -> Result<Value> {
        Ok(match self.find_column(name, node, property, context)? {
            ColumnLookup::Found { value, .. } => value.clone(),
            ColumnLookup::Missing(problem) => Value::broken(problem),
        })
    }
}
