//! <https://www.w3.org/TR/r2rml/#logical-tables>

use crate::document::Node;
use crate::language::LoweringContext;
use crate::source::{Source, SourceTable};
use crate::term_map::Value;
use rdb2rdf_common::error::{Result, excerpt};
use rdb2rdf_sql::lexer::parse_path;
use rdb2rdf_sql::{Alias, Relation};

/// Those in R2RML's own namespace. Whichever is named, the query must be valid in PostgreSQL.
const SQL_VERSIONS: &str = "SQL2008 PostgreSQL Oracle MySQL MSSQLServer HSQLDB DB2 Informix Ingres Progress \
    SybaseASE SybaseSQLAnywhere Virtuoso Firebird";

pub struct LogicalTable {
    pub source: Source,
    pub columns: Vec<(String, Value)>,
    /// The table or query as one item of `FROM`, unless it has a problem.
    pub whole: Option<SourceTable>,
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
        let (text, path) = (node.required_string(property)?, &context.options.path);
        let resolved = if property == "tableName" {
            let parts = parse_path(text).filter(|parts| parts.len() <= 3).ok_or_else(|| {
                node.fault(format!("rr:tableName \"{}\" is not a valid name", excerpt(text)), r#"Write it as table or schema.table, and quote odd names: "\"My Table\"". For a query, use rr:sqlQuery."#)
            })?;
            context.resolver.table(&parts, path).map(|table| {
                let columns = table
                    .columns
                    .iter()
                    .map(|column| (column.name.clone(), column.value(Alias(0))))
                    .collect();
                let whole = SourceTable::new(table, true);
                Self {
                    source: Source::of(whole.clone()),
                    columns,
                    whole: Some(whole),
                }
            })
        } else {
            context.resolver.describe(text, path).map(|described| Self {
                source: described.source,
                columns: described.columns,
                whole: Some(SourceTable::query(Relation::Deparsed(described.text))),
            })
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

    /// A table with a problem cannot be told from any other.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.whole.is_none() || other.whole.is_none() || self.whole == other.whole
    }

    pub fn position(
        &self,
        name: &str,
        node: &Node<'_>,
        property: &str,
        context: &LoweringContext<'_>,
    ) -> Result<Result<usize>> {
        let parts = parse_path(name).filter(|parts| parts.len() == 1).ok_or_else(|| {
            let fix = r#"Name the column alone, without its table, and quote odd names: "\"First Name\""."#;
            node.fault(
                format!("{} has \"{}\", which is not a valid column name", node.name(property), excerpt(name)),
                fix,
            )
        })?;
        let found = || {
            context
                .resolver
                .column(
                    &parts[0],
                    self.columns.iter().map(|(name, _)| name.as_str()),
                )
                .map_err(node.at(property))
        };
        Ok(self.source.problem.clone().map_or_else(found, Err))
    }

    /// Fails only for a malformed name. A column that does not exist is a value with a problem.
    pub fn column(
        &self,
        name: &str,
        node: &Node<'_>,
        property: &str,
        context: &LoweringContext<'_>,
    ) -> Result<Value> {
        Ok(self
            .position(name, node, property, context)?
            .map_or_else(Value::broken, |position| self.columns[position].1.clone()))
    }
}
