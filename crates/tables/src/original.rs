//! The way back from the tables that `rdf_to_tables` made to the IRIs that the data came with.

use crate::datatypes;
use crate::existing::Existing;
use crate::plan::{ColumnKey, TableKey, TablePlan};
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::direct::rows::Rows;
use rdb2rdf_mapping::direct::{Lowered, is_readable, origin_of};
use rdb2rdf_mapping::rule::Rule;
use rdb2rdf_mapping::source::{Join, Source, SourceTable};
use rdb2rdf_mapping::term_map::{IfInvalid, Output, Part, Template, TermMap, Value};
use rdb2rdf_rdf::vocab::{XSD, owl, rdf};
use rdb2rdf_sql::{Alias, Expr};
use std::rc::Rc;

pub fn lower(existing: &Existing) -> Lowered {
    let generated = Generated(existing);
    let by_table = existing.state.plan.tables.iter().map(|table| {
        generated
            .rules(table)
            .into_iter()
            .filter(is_readable)
            .collect::<Vec<_>>()
    });
    let by_table: Vec<Vec<Rule>> = by_table.filter(|rules| !rules.is_empty()).collect();
    Lowered {
        count: by_table.len(),
        rules: by_table.concat(),
    }
}

struct Generated<'a>(&'a Existing);

impl Generated<'_> {
    fn source(&self, table: &TableKey) -> Source {
        Source::of(SourceTable::new(
            Rc::clone(&self.0.tables[table].table),
            false,
        ))
    }

    /// `None` for what has been dropped by hand.
    fn value(&self, table: &TableKey, column: &ColumnKey, alias: usize) -> Option<Value> {
        let name = &self.0.state.plan.table(table)?.column(column)?.name;
        Some(self.0.tables[table].table.column(name)?.value(Alias(alias)))
    }

    /// The things of a class: those with an IRI, and then any blank nodes.
    fn things(&self, class: &TableKey) -> Vec<Rows> {
        let Some(uri) = self.value(class, &ColumnKey::Fixed("uri".to_owned()), 0) else {
            return Vec::new();
        };
        let rows = |value, output, condition: Expr| Rows {
            source: Source {
                conditions: condition.conjuncts(),
                ..self.source(class)
            },
            node: Template::new([Part::Value(value, Vec::new())], output).into(),
        };
        let iri = Output::Iri {
            base: None,
            if_invalid: IfInvalid::Fail,
        };
        if !self
            .0
            .state
            .plan
            .table(class)
            .is_some_and(|table| table.has_blank_nodes)
        {
            return vec![rows(uri, iri, Expr::Boolean(true))];
        }
        let is_blank = Expr::call("starts_with", [uri.expr.clone(), Expr::text("_:")]);
        let label = Value::new(
            Expr::call("substr", [uri.expr.clone(), Expr::Integer(3)]),
            SqlType::text(),
        );
        vec![
            rows(uri, iri, is_blank.clone().negated()),
            rows(label, Output::Blank, is_blank),
        ]
    }

    fn literal(&self, value: Value, datatype: &str) -> TermMap {
        let custom = self
            .0
            .state
            .arguments
            .datatypes
            .iter()
            .find(|(_, entry)| entry.name == datatype)
            .map(|(iri, _)| iri.clone());
        let iri = datatypes::named(datatype)
            .map(|entry| format!("{XSD}{}", entry.base))
            .or(custom)
            .unwrap_or_default();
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

    fn rules(&self, table: &TablePlan) -> Vec<Rule> {
        let (TableKey::Class(class)
        | TableKey::Side { class, .. }
        | TableKey::Link { from: class, .. }) = &table.key
        else {
            return Vec::new();
        };
        let (class_key, origin) = (
            TableKey::Class(class.clone()),
            origin_of(&self.0.tables[&table.key].table),
        );
        let join = |column, parent, at| {
            Some(Join::new(
                self.value(&table.key, column, 1)?,
                self.value(parent, &ColumnKey::Id, at)?,
            ))
        };
        let mut rules = Vec::new();
        for Rows { mut source, node } in self.things(&class_key) {
            let mut add = |source: &Source, predicate: &str, object| {
                rules.push(Rule::new(
                    &origin,
                    source.clone(),
                    node.clone(),
                    TermMap::iri(predicate),
                    object,
                ))
            };
            if !table.is_class() {
                let Some(to_subject) = join(&ColumnKey::Id, &class_key, 0) else {
                    continue;
                };
                source.append(&self.source(&table.key));
                source.joins.push(to_subject);
            } else if class != owl::THING.as_str() {
                add(&source, rdf::TYPE.as_str(), TermMap::iri(class));
            }
            for column in &table.columns {
                if let (ColumnKey::Value { property, datatype }, Some(value)) = (
                    &column.key,
                    self.value(&table.key, &column.key, usize::from(!table.is_class())),
                ) {
                    add(&source, property, self.literal(value, datatype));
                }
            }
            if let TableKey::Link { property, to, .. } = &table.key {
                let to = TableKey::Class(to.clone());
                let to_object = self
                    .value(&table.key, &ColumnKey::OtherId, 1)
                    .zip(self.value(&to, &ColumnKey::Id, 2));
                for (objects, (child, parent)) in self
                    .things(&to)
                    .into_iter()
                    .zip(to_object.into_iter().cycle())
                {
                    let mut source = source.clone();
                    let offset = source.append(&objects.source);
                    source.joins.push(Join::new(child, parent));
                    add(&source, property, objects.node.shifted(offset));
                }
            }
        }
        rules
    }
}
