//! The rules of one table: its rows' class, a literal for each column, a link for each foreign key.

use super::DirectMapping;
use super::rows::{Rows, rows_of};
use super::style::{self, Naming, Style};
use crate::catalog::{Column, Database, ForeignKey, Table};
use crate::natural::TypeKind;
use crate::resolver::DeclaredKeys;
use crate::rule::Rule;
use crate::source::{Join, Source, SourceTable};
use crate::term_map::{Output, Template, TermMap};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::vocab::{rdf, xsd};
use rdb2rdf_sql::{Alias, Expr, Relation, TypeName};
use std::rc::Rc;

pub struct TableLowering<'a> {
    pub mapping: &'a DirectMapping,
    pub neighbours: &'a [DirectMapping],
    pub database: &'a dyn Database,
    pub table: Rc<Table>,
    pub naming: Naming,
    pub origin: Rc<str>,
}

impl TableLowering<'_> {
    pub fn rules(&self) -> Result<Vec<Rule>> {
        let table = &self.table;
        let style = self.naming.style;
        // A link table has two foreign keys and nothing else.
        if style == Style::Edges
            && let [first, second] = &table.foreign_keys[..]
            && table
                .columns
                .iter()
                .all(|column| self.is_in_foreign_key(column))
        {
            return self.edge_rules(first, second);
        }
        let mut rules = Vec::new();
        for rows in rows_of(table, &self.naming) {
            let mut add_rule = |source: &Source, predicate, object| {
                let subject = rows.node.clone();
                rules.push(Rule::new(
                    &self.origin,
                    source.clone(),
                    subject,
                    predicate,
                    object,
                ));
            };
            if matches!(style, Style::W3c | Style::Edges) {
                let class = TermMap::iri(&self.naming.class);
                add_rule(&rows.source, TermMap::iri(rdf::TYPE.as_str()), class);
            }
            for column in &table.columns {
                let is_key =
                    self.is_in_foreign_key(column) || table.primary_key.contains(&column.name);
                if style == Style::W3c || !is_key {
                    let predicate = self.naming.column(&column.name);
                    add_rule(&rows.source, predicate, self.literal_of(column));
                }
            }
            for key in &table.foreign_keys {
                for parent in self.referenced_rows(key)? {
                    let mut source = rows.source.clone();
                    let offset = source.append(&parent.source);
                    add_foreign_key_joins(&mut source, key, Alias(0), Alias(offset));
                    let predicate = self.naming.link(&key.columns);
                    add_rule(&source, predicate, parent.node.shifted(offset));
                }
            }
        }
        Ok(rules)
    }

    fn is_in_foreign_key(&self, column: &Column) -> bool {
        let mut keys = self.table.foreign_keys.iter();
        keys.any(|key| key.columns.contains(&column.name))
    }

    fn literal_of(&self, column: &Column) -> TermMap {
        let mut literal = Template::of_each(column.value(Alias(0)), Output::Natural);
        let is_float = literal.values().any(|value| {
            matches!(
                literal.type_of(value).kind,
                TypeKind::Real | TypeKind::Double
            )
        });
        if is_float && matches!(self.naming.style, Style::Hash | Style::Slash) {
            literal.output = Output::Typed {
                datatype: xsd::FLOAT.as_str().into(),
                is_checked: false,
            };
        }
        literal.into()
    }

    fn edge_rules(&self, first: &ForeignKey, second: &ForeignKey) -> Result<Vec<Rule>> {
        let edges = Source::of(SourceTable::new(Rc::clone(&self.table), false));
        let mut rules = Vec::new();
        for from in self.referenced_rows(first)? {
            for to in self.referenced_rows(second)? {
                let mut source = from.source.clone();
                let edge = Alias(source.append(&edges));
                let offset = source.append(&to.source);
                add_foreign_key_joins(&mut source, first, edge, Alias(0));
                add_foreign_key_joins(&mut source, second, edge, Alias(offset));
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
        let mut all_rows = rows_of(&mapping.apply_declared_key(Rc::clone(&parent))?, &naming);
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

fn add_foreign_key_joins(source: &mut Source, key: &ForeignKey, child: Alias, parent: Alias) {
    let value = |alias: Alias, name: &str| {
        let table = source.tables[alias.0].table.as_ref()?;
        Some(table.column(name)?.value(alias))
    };
    let joins: Vec<Join> = key
        .columns
        .iter()
        .zip(&key.parent_columns)
        .filter_map(|(own, other)| Some(Join::new(value(child, own)?, value(parent, other)?)))
        .collect();
    source.joins.extend(joins);
}
