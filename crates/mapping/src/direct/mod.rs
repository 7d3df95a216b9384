//! A schema's tables as rules, in one of the styles. <https://www.w3.org/TR/rdb-direct-mapping/>

pub mod rows;
pub mod style;

use super::catalog::{Database, ForeignKey, Table, TableKind};
use super::natural::TypeKind;
use super::resolver::{DeclaredKeys, with_key};
use super::rule::Rule;
use super::source::{Join, Source};
use super::term_map::{Output, Template, TermMap};
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::vocab::{rdf, xsd};
use rdb2rdf_sql::{Alias, Expr, Relation, Sql, TypeName};
use rows::{Rows, rows_of};
use std::rc::Rc;
use style::{Naming, Style};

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
        self.keys
            .keys()
            .find(|given| !is_known(given))
            .map_or(Ok(()), |given| {
                let message = format!(
                    "keys: table \"{}\" does not exist in schema \"{}\"",
                    excerpt(given),
                    self.schema
                );
                Err(Error::new(SqlState::UNDEFINED_TABLE, message).with_near_miss(given, &names))
            })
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

    fn keyed(&self, table: Rc<Table>) -> Result<Rc<Table>> {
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
            let is_covered = !table.is_partition
                && !table.is_in_extension
                && (table.kind != TableKind::View || self.declared_key(&table).is_some());
            if is_covered
                && (table.has_row_address || table.columns.iter().any(|column| column.is_readable))
            {
                let (naming, origin) = (self.naming(&table), origin_of(&table));
                let rows = format!("{}/", naming.class);
                let rules = self.keyed(table).and_then(|table| {
                    Lowering {
                        mapping: self,
                        neighbours,
                        database,
                        table,
                        naming,
                        origin,
                    }
                    .rules()
                });
                lowered.rules.extend(
                    rules
                        .unwrap_or_else(|problem| Rule::unknown(&rows, &problem))
                        .into_iter()
                        .filter(is_readable),
                );
                lowered.count += 1;
            }
        }
        Ok(lowered)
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

struct Lowering<'a> {
    mapping: &'a DirectMapping,
    neighbours: &'a [DirectMapping],
    database: &'a dyn Database,
    table: Rc<Table>,
    naming: Naming,
    origin: Rc<str>,
}

impl Lowering<'_> {
    fn rules(&self) -> Result<Vec<Rule>> {
        let (table, style) = (&self.table, self.naming.style);
        let is_in_foreign_key = |name: &String| {
            table
                .foreign_keys
                .iter()
                .any(|key| key.columns.contains(name))
        };
        if let ([first, second], Style::Edges) = (&table.foreign_keys[..], style)
            && table
                .columns
                .iter()
                .all(|column| is_in_foreign_key(&column.name))
        {
            return self.edge_rules(first, second);
        }
        let mut rules = Vec::new();
        for rows in rows_of(table, &self.naming) {
            let rule = |source: &Source, predicate, object| {
                Rule::new(
                    &self.origin,
                    source.clone(),
                    rows.node.clone(),
                    predicate,
                    object,
                )
            };
            if matches!(style, Style::W3c | Style::Edges) {
                rules.push(rule(
                    &rows.source,
                    TermMap::iri(rdf::TYPE.as_str()),
                    TermMap::iri(&self.naming.class),
                ));
            }
            for column in table.columns.iter().filter(|column| {
                style == Style::W3c
                    || !(is_in_foreign_key(&column.name)
                        || table.primary_key.contains(&column.name))
            }) {
                let mut literal = Template::of_each(column.value(Alias(0)), Output::Natural);
                let is_float = literal.values().any(|value| {
                    matches!(
                        literal.type_of(value).kind,
                        TypeKind::Real | TypeKind::Double
                    )
                });
                if is_float && matches!(style, Style::Hash | Style::Slash) {
                    literal.output = Output::Typed {
                        datatype: xsd::FLOAT.as_str().into(),
                        is_checked: false,
                    };
                }
                rules.push(rule(
                    &rows.source,
                    self.naming.column(&column.name),
                    literal.into(),
                ));
            }
            for key in &table.foreign_keys {
                for parent in self.referenced_rows(key)? {
                    let mut source = rows.source.clone();
                    let offset = source.append(&parent.source);
                    join(&mut source, key, Alias(0), Alias(offset));
                    rules.push(rule(
                        &source,
                        self.naming.link(&key.columns),
                        parent.node.shifted(offset),
                    ));
                }
            }
        }
        Ok(rules)
    }

    fn edge_rules(&self, first: &ForeignKey, second: &ForeignKey) -> Result<Vec<Rule>> {
        let edges = Source::of(super::source::SourceTable::new(
            Rc::clone(&self.table),
            false,
        ));
        let mut rules = Vec::new();
        for from in self.referenced_rows(first)? {
            for to in self.referenced_rows(second)? {
                let mut source = from.source.clone();
                let (edge, offset) = (Alias(source.append(&edges)), source.append(&to.source));
                join(&mut source, first, edge, Alias(0));
                join(&mut source, second, edge, Alias(offset));
                rules.push(Rule::new(
                    &self.origin,
                    source,
                    from.node.clone(),
                    self.naming.edge(),
                    to.node.shifted(offset),
                ));
            }
        }
        Ok(rules)
    }

    fn referenced_rows(&self, key: &ForeignKey) -> Result<Vec<Rows>> {
        let Some(parent) = self.database.table(key.parent)? else {
            return Ok(Vec::new());
        };
        let schema = &parent.name.schema;
        let unregistered = DirectMapping {
            schema: schema.clone(),
            base: style::default_base(schema),
            style: self.mapping.style,
            keys: DeclaredKeys::new(),
        };
        let known = [self.mapping]
            .into_iter()
            .chain(self.neighbours)
            .find(|mapping| mapping.schema == *schema && mapping.style != Style::Original);
        let mapping = known.unwrap_or(&unregistered);
        let naming = mapping.naming(&parent);
        let mut all_rows = rows_of(&mapping.keyed(Rc::clone(&parent))?, &naming);
        if !key.partitions.is_empty() && !parent.unique_keys.contains(&key.parent_columns) {
            let is_in = |partition: &i64| {
                Alias(0)
                    .column("tableoid")
                    .cast(TypeName::built_in("int8"))
                    .equals(Expr::Integer(*partition))
            };
            let with_address = all_rows
                .iter_mut()
                .filter(|rows| matches!(rows.source.tables[0].relation, Relation::Table(_)));
            with_address.for_each(|rows| {
                rows.source
                    .conditions
                    .push(Expr::any(key.partitions.iter().map(is_in)))
            });
        }
        Ok(all_rows)
    }
}

fn join(source: &mut Source, key: &ForeignKey, child: Alias, parent: Alias) {
    let value = |alias: Alias, name: &str| {
        Some(
            source.tables[alias.0]
                .table
                .as_ref()?
                .column(name)?
                .value(alias),
        )
    };
    let joins: Vec<Join> = key
        .columns
        .iter()
        .zip(&key.parent_columns)
        .filter_map(|(own, other)| Some(Join::new(value(child, own)?, value(parent, other)?)))
        .collect();
    source.joins.extend(joins);
}
