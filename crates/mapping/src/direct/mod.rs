//! A schema's tables as rules, in one of the styles. <https://www.w3.org/TR/rdb-direct-mapping/>

pub mod rows;
pub mod style;
mod table;

use super::catalog::{Database, Table, TableKind};
use super::resolver::{DeclaredKeys, with_key};
use super::rule::Rule;
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_common::interrupt;
use rdb2rdf_sql::{Alias, Sql};
use std::rc::Rc;
use style::{Naming, Style};
use table::TableLowering;

#[derive(Clone, Debug, serde::Deserialize, serde::Serialize)]
pub struct DirectMapping {
    pub schema: String,
    pub base: String,
    pub style: Style,
    pub keys: DeclaredKeys,
}

pub struct Lowered {
    /// Each has its subject's table first, and its joins as the foreign keys give them.
    pub rules: Vec<Rule>,
    /// The number of tables, class maps or triples maps.
    pub count: usize,
}

impl DirectMapping {
    /// Fails unless each table in `keys` exists. Later, a table that has been dropped is simply no
    /// longer mapped.
    pub fn check_keys(&self, database: &dyn Database) -> Result<()> {
        let names = database.table_names(&self.schema)?;
        let is_known = |given: &&String| names.iter().any(|name| self.is_name_of(given, name));
        let Some(unknown) = self.keys.keys().find(|given| !is_known(given)) else {
            return Ok(());
        };
        let message = format!(
            "keys: table \"{}\" does not exist in schema \"{}\"",
            excerpt(unknown),
            self.schema
        );
        Err(Error::new(SqlState::UNDEFINED_TABLE, message).with_near_miss(unknown, &names))
    }

    fn is_name_of(&self, given: &str, table: &str) -> bool {
        given == table
            || given
                .strip_prefix(&self.schema)
                .and_then(|rest| rest.strip_prefix('.'))
                == Some(table)
    }

    fn declared_key(&self, table: &Table) -> Option<&Vec<String>> {
        self.keys
            .iter()
            .find(|(given, _)| self.is_name_of(given, &table.name.name))
            .map(|(_, key)| key)
    }

    fn apply_declared_key(&self, table: Rc<Table>) -> Result<Rc<Table>> {
        self.declared_key(&table)
            .map_or(Ok(Rc::clone(&table)), |key| with_key(&table, key))
    }

    /// `neighbours` are the registered mappings of other schemas, whose IRIs a foreign key into
    /// them uses.
    pub fn lower(&self, database: &dyn Database, neighbours: &[Self]) -> Result<Lowered> {
        let mut lowered = Lowered {
            rules: Vec::new(),
            count: 0,
        };
        for table in database.tables_in(&self.schema)? {
            interrupt::check()?;
            if !self.covers(&table) {
                continue;
            }
            let naming = self.naming(&table);
            let origin = origin_of(&table);
            let subject_start = format!("{}/", naming.class);
            let rules = self.apply_declared_key(table).and_then(|table| {
                let lowering = TableLowering {
                    mapping: self,
                    neighbours,
                    database,
                    table,
                    naming,
                    origin,
                };
                lowering.rules()
            });
            let rules = rules.unwrap_or_else(|problem| Rule::unknown(&subject_start, &problem));
            lowered.rules.extend(rules.into_iter().filter(is_readable));
            lowered.count += 1;
        }
        Ok(lowered)
    }

    fn covers(&self, table: &Table) -> bool {
        let stands_alone = !table.is_partition && !table.is_in_extension;
        let is_keyless_view = table.kind == TableKind::View && self.declared_key(table).is_none();
        let is_readable =
            table.has_row_address || table.columns.iter().any(|column| column.is_readable);
        stands_alone && is_readable && !is_keyless_view
    }

    fn naming(&self, table: &Table) -> Naming {
        Naming::new(self.style, &self.base, &table.name.name)
    }
}

pub fn origin_of(table: &Table) -> Rc<str> {
    format!("table {}", table.name.readable()).into()
}

/// Whether the role may read all that the rule needs.
pub fn is_readable(rule: &Rule) -> bool {
    let rule = rule.clone().simplified();
    let table = |alias: Alias| rule.source.tables[alias.0].table.as_ref();
    rule.columns().iter().all(|(alias, name)| {
        table(*alias)
            .and_then(|table| table.column(name))
            .is_none_or(|column| column.is_readable)
    })
}
