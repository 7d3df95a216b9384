//! The way back from the tables that `rdf_to_tables` made to the IRIs that the data came with.

use crate::compact;
use crate::datatypes;
use crate::existing::Existing;
use crate::wanted::plan::{ColumnKey, TableKey, TablePlan};
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::direct::rows::Rows;
use rdb2rdf_mapping::direct::{Lowered, is_readable, origin_of};
use rdb2rdf_mapping::rule::Rule;
use rdb2rdf_mapping::source::{Join, Source, SourceTable};
use rdb2rdf_mapping::term_map::{IfInvalid, Output, Part, Template, TermMap, Value};
use rdb2rdf_rdf::vocab::{owl, rdf};
use rdb2rdf_sql::{Alias, Expr};
use std::rc::Rc;

/// The tables of a rule: the subject's class table, then any side table or link table, and then the
/// class table of a link's object.
const SUBJECT_TABLE: Alias = Alias(0);
const JOINED_TABLE: Alias = Alias(1);
const OBJECT_TABLE: Alias = Alias(2);

pub fn lower(existing: &Existing) -> Lowered {
    let generated = GeneratedTables { existing };
    let mut rules = Vec::new();
    let mut count = 0;
    for table in &existing.remembered.plan.tables {
        let mut of_table = generated.make_rules(table);
        of_table.retain(is_readable);
        count += usize::from(!of_table.is_empty());
        rules.extend(of_table);
    }
    Lowered { count, rules }
}

/// What a rule says about a subject, and the tables that it reads for that.
struct Description<'a> {
    source: Source,
    predicate: &'a str,
    object: TermMap,
}

struct GeneratedTables<'a> {
    existing: &'a Existing,
}

impl GeneratedTables<'_> {
    fn make_rules(&self, table: &TablePlan) -> Vec<Rule> {
        let class = match &table.key {
            TableKey::Class(class) | TableKey::Side { class, .. } => class,
            TableKey::Link { from, .. } => from,
            key if key.is_compact() => {
                return compact::original::make_rules(table, &self.existing.tables[key].table);
            }
            _ => return Vec::new(),
        };
        let class_table = TableKey::Class(class.clone());
        let origin = origin_of(&self.existing.tables[&table.key].table);
        let mut rules = Vec::new();
        for Rows { mut source, node } in self.list_things(&class_table) {
            if !table.is_class() {
                let child = self.read_column(&table.key, &ColumnKey::Id, JOINED_TABLE);
                let parent = self.read_column(&class_table, &ColumnKey::Id, SUBJECT_TABLE);
                let (Some(child), Some(parent)) = (child, parent) else {
                    continue;
                };
                source.append(&self.scan(&table.key));
                source.joins.push(Join::new(child, parent));
            }
            for Description {
                source,
                predicate,
                object,
            } in self.describe_subject(table, &source)
            {
                let predicate = TermMap::iri(predicate);
                rules.push(Rule::new(&origin, source, node.clone(), predicate, object));
            }
        }
        rules
    }

    /// All that a row of the table says. `source` reads that row, and its subject's.
    fn describe_subject<'t>(&self, table: &'t TablePlan, source: &Source) -> Vec<Description<'t>> {
        let mut descriptions = Vec::new();
        let mut add = |source, predicate, object| {
            descriptions.push(Description {
                source,
                predicate,
                object,
            })
        };
        if let TableKey::Class(class) = &table.key
            && class != owl::THING.as_str()
        {
            add(source.clone(), rdf::TYPE.as_str(), TermMap::iri(class));
        }
        let alias = if table.is_class() {
            SUBJECT_TABLE
        } else {
            JOINED_TABLE
        };
        for column in &table.columns {
            if let ColumnKey::Value { property, datatype } = &column.key
                && let Some(value) = self.read_column(&table.key, &column.key, alias)
            {
                add(source.clone(), property, self.make_literal(value, datatype));
            }
        }
        if let TableKey::Link { property, to, .. } = &table.key {
            let to = TableKey::Class(to.clone());
            let child = self.read_column(&table.key, &ColumnKey::OtherId, JOINED_TABLE);
            let parent = self.read_column(&to, &ColumnKey::Id, OBJECT_TABLE);
            if let (Some(child), Some(parent)) = (child, parent) {
                for objects in self.list_things(&to) {
                    let mut source = source.clone();
                    let offset = source.append(&objects.source);
                    source.joins.push(Join::new(child.clone(), parent.clone()));
                    add(source, property, objects.node.shifted(offset));
                }
            }
        }
        descriptions
    }

    /// The things of a class: those with an IRI, and then any blank nodes.
    fn list_things(&self, class: &TableKey) -> Vec<Rows> {
        let Some(uri) = self.read_column(class, &ColumnKey::fixed("uri"), SUBJECT_TABLE) else {
            return Vec::new();
        };
        let rows = |value, output, condition: Expr| Rows {
            source: Source {
                conditions: condition.conjuncts(),
                ..self.scan(class)
            },
            node: Template::new([Part::Value(value, Vec::new())], output).into(),
        };
        let iri = Output::Iri {
            base: None,
            if_invalid: IfInvalid::Fail,
        };
        let planned = self.existing.remembered.plan.table(class);
        if !planned.is_some_and(|table| table.has_blank_nodes) {
            return vec![rows(uri, iri, Expr::Boolean(true))];
        }
        let is_blank = Expr::call("starts_with", [uri.expr.clone(), Expr::text("_:")]);
        let without_prefix = Expr::call("substr", [uri.expr.clone(), Expr::Integer(3)]);
        let label = Value::new(without_prefix, SqlType::text());
        vec![
            rows(uri, iri, is_blank.clone().negated()),
            rows(label, Output::Blank, is_blank),
        ]
    }

    /// `datatype` is the name of the datatype's entry.
    fn make_literal(&self, value: Value, datatype: &str) -> TermMap {
        let iri = if let Some(built_in) = datatypes::named(datatype) {
            built_in.base_iri()
        } else {
            let mut custom_types = self.existing.remembered.arguments.datatypes.iter();
            let custom = custom_types.find(|(_, custom)| custom.name == datatype);
            custom.map(|(iri, _)| iri.clone()).unwrap_or_default()
        };
        let output = if iri == value.sql_type.kind.datatype() {
            Output::Natural
        } else {
            Output::Typed {
                datatype: iri.into(),
                is_checked: false,
            }
        };
        Template::new([Part::Value(value, Vec::new())], output).into()
    }

    fn scan(&self, table: &TableKey) -> Source {
        let table = Rc::clone(&self.existing.tables[table].table);
        Source::of(SourceTable::new(table, false))
    }

    /// `None` for what has been dropped by hand.
    fn read_column(&self, table: &TableKey, column: &ColumnKey, alias: Alias) -> Option<Value> {
        let planned = self.existing.remembered.plan.column(table, column)?;
        let column = self.existing.tables[table].table.column(&planned.name)?;
        Some(column.value(alias))
    }
}
