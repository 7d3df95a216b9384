//! The way back from the tables of the compact layout to the triples, as mapping rules.
//!
//! A part and a cell of a list have no column for their labels, so each gets one made of its
//! schema, its path and its row's key. That is the same in all tables of a thing.

mod values;

use super::slot::{Contents, Slot};
use crate::census::THING;
use crate::wanted::plan::{ColumnKey, ColumnPlan, TableKey, TablePlan};
use rdb2rdf_mapping::catalog::{SqlType, Table};
use rdb2rdf_mapping::direct::origin_of;
use rdb2rdf_mapping::encoding::Encoding;
use rdb2rdf_mapping::rule::Rule;
use rdb2rdf_mapping::source::{Source, SourceTable};
use rdb2rdf_mapping::term_map::{IfInvalid, Output, Part, Template, TermMap, Value};
use rdb2rdf_rdf::vocab::rdf;
use rdb2rdf_sql::{Alias, Expr};
use std::collections::BTreeMap;
use std::rc::Rc;
use values::{POSITION, POSITION_FROM_END, Values};

/// Every rule reads one table, or one subquery of it that keeps the names of its keys.
const ROW: Alias = Alias(0);
const ROW_ADDRESS: &str = "ctid";

/// The terms that some of the rows give.
#[derive(Clone)]
struct Terms {
    condition: Expr,
    map: TermMap,
}

impl Terms {
    fn always(map: impl Into<TermMap>) -> Self {
        Self {
            condition: Expr::Boolean(true),
            map: map.into(),
        }
    }

    fn of_value(value: Value, output: Output) -> Self {
        Self::always(Template::new([Part::Value(value, Vec::new())], output))
    }

    fn only_where(self, condition: Expr) -> Self {
        Self {
            condition: Expr::all([self.condition, condition]),
            ..self
        }
    }
}

/// IRIs, and any blank nodes.
fn read_nodes(value: Value, has_blank_nodes: bool) -> Vec<Terms> {
    let is_blank = Expr::call("starts_with", [value.expr.clone(), Expr::text("_:")]);
    let label = Value::new(
        Expr::call("substr", [value.expr.clone(), Expr::Integer(3)]),
        SqlType::text(),
    );
    let iris = Terms::of_value(
        value,
        Output::Iri {
            base: None,
            if_invalid: IfInvalid::Fail,
        },
    );
    if !has_blank_nodes {
        return vec![iris];
    }
    vec![
        iris.only_where(is_blank.clone().negated()),
        Terms::of_value(label, Output::Blank).only_where(is_blank),
    ]
}

/// Leaves out what has been dropped by hand, and what the role may not read.
pub fn make_rules(plan: &TablePlan, table: &Rc<Table>) -> Vec<Rule> {
    let mut writer = RuleWriter {
        plan,
        table,
        origin: origin_of(table),
        rules: Vec::new(),
    };
    match &plan.key {
        TableKey::Members(class) => {
            if class != THING {
                writer.add_to_rows(
                    &[],
                    rdf::TYPE.as_str(),
                    &[Terms::always(TermMap::iri(class))],
                );
            }
            writer.add_columns();
        }
        TableKey::Links(property) => {
            writer.add_to_rows(&[], property, &writer.read_node_column("object"))
        }
        TableKey::Parts(_) => writer.add_columns(),
        TableKey::OtherTriples => _ = writer.add_other_triples(),
        _ => {}
    }
    writer.rules
}

struct RuleWriter<'w> {
    plan: &'w TablePlan,
    table: &'w Rc<Table>,
    origin: Rc<str>,
    rules: Vec<Rule>,
}

impl RuleWriter<'_> {
    fn read_column(&self, key: &ColumnKey) -> Option<Value> {
        let column = self.table.column(&self.plan.column(key)?.name)?;
        column.is_readable.then(|| column.value(ROW))
    }

    fn read_node_column(&self, name: &str) -> Vec<Terms> {
        let key = ColumnKey::fixed(name);
        let contents = self
            .plan
            .column(&key)
            .and_then(|column| column.contents.as_ref());
        let has_blank_nodes = contents.is_some_and(|contents| contents.has_blank_nodes);
        self.read_column(&key)
            .map_or(Vec::new(), |value| read_nodes(value, has_blank_nodes))
    }

    fn scan(&self) -> SourceTable {
        let mut rows = SourceTable::new(Rc::clone(self.table), false);
        if self.has_parts_for_rows() {
            rows.keys.push(vec![ROW_ADDRESS.to_owned()]);
        }
        rows
    }

    fn has_parts_for_rows(&self) -> bool {
        matches!(self.plan.key, TableKey::Parts(_))
    }

    /// The column with the thing that a row is about.
    fn subject_name(&self) -> &'static str {
        if matches!(self.plan.key, TableKey::Members(_)) {
            "uri"
        } else {
            "subject"
        }
    }

    /// What tells a row from the others in a label. A row's address is the same throughout a
    /// statement.
    fn identify_row(&self) -> Option<Part> {
        if !self.has_parts_for_rows() {
            return Some(Part::Value(
                self.read_column(&ColumnKey::fixed("uri"))?,
                vec![Encoding::Label],
            ));
        }
        let address = Value::new(ROW.column(ROW_ADDRESS), SqlType::built_in(27, "tid"));
        self.table
            .has_row_address
            .then(|| Part::Value(address, vec![Encoding::RowAddress]))
    }

    /// The part at the end of the path, or with a position a cell of the list there.
    fn make_blank_node(&self, path: &[String], position: Option<Expr>) -> Vec<Terms> {
        let Some(row) = self.identify_row() else {
            return Vec::new();
        };
        let role = if position.is_some() { "l" } else { "p" };
        let digest = xxhash_rust::xxh3::xxh3_64(
            format!("{} {}", self.table.name.schema, path.join(" ")).as_bytes(),
        );
        let mut parts = vec![Part::Text(format!("{role}{digest:016x}-")), row];
        if let Some(position) = position {
            parts.extend([
                Part::text("."),
                Part::Value(
                    Value::new(position, SqlType::built_in(23, "int4")),
                    Vec::new(),
                ),
            ]);
        }
        vec![Terms::always(Template::new(parts, Output::Blank))]
    }

    /// The row's thing, or the part that the path leads to from it.
    fn find_holder(&self, path: &[String]) -> Vec<Terms> {
        if path.is_empty() {
            self.read_node_column(self.subject_name())
        } else {
            self.make_blank_node(path, None)
        }
    }

    fn add(
        &mut self,
        rows: &SourceTable,
        subjects: &[Terms],
        predicate: &TermMap,
        objects: &[Terms],
    ) {
        for subject in subjects {
            for object in objects {
                let conditions =
                    Expr::all([subject.condition.clone(), object.condition.clone()]).conjuncts();
                let source = Source {
                    conditions,
                    ..Source::of(rows.clone())
                };
                self.rules.push(Rule::new(
                    &self.origin,
                    source,
                    subject.map.clone(),
                    predicate.clone(),
                    object.map.clone(),
                ));
            }
        }
    }

    fn add_to_rows(&mut self, holder: &[String], predicate: &str, objects: &[Terms]) {
        self.add(
            &self.scan(),
            &self.find_holder(holder),
            &TermMap::iri(predicate),
            objects,
        );
    }

    fn add_columns(&mut self) {
        // A part is there if one of its columns has a value.
        let mut parts = BTreeMap::<&[String], Vec<Expr>>::new();
        for ColumnPlan { key, contents, .. } in &self.plan.columns {
            let (ColumnKey::Slot(slot), Some(contents), Some(column)) =
                (key, contents, self.read_column(key))
            else {
                continue;
            };
            for length in 1..slot.path.len() {
                parts
                    .entry(&slot.path[..length])
                    .or_default()
                    .push(column.expr.clone().not_null_test());
            }
            self.add_column(slot, contents, column);
        }
        for (path, tests) in parts {
            let Some((property, above)) = path.split_last() else {
                continue;
            };
            let is_there = Expr::any(tests);
            let nodes = self.make_blank_node(path, None).into_iter();
            self.add_to_rows(
                above,
                property,
                &Vec::from_iter(nodes.map(|node| node.only_where(is_there.clone()))),
            );
        }
    }

    fn add_column(&mut self, slot: &Slot, contents: &Contents, column: Value) {
        let (Some((property, above)), Some(values)) = (
            slot.path.split_last(),
            self.read_values(slot, contents, &column),
        ) else {
            return;
        };
        if slot.list.is_none() {
            return self.add(
                &values.rows,
                &self.find_holder(above),
                &TermMap::iri(property),
                &values.terms,
            );
        }
        let is_empty = Expr::call("cardinality", [column.expr]).equals(Expr::Integer(0));
        self.add_to_rows(
            above,
            property,
            &[Terms::always(TermMap::iri(rdf::NIL.as_str())).only_where(is_empty)],
        );
        self.add_list(
            &slot.path,
            self.find_holder(above),
            TermMap::iri(property),
            values,
        );
    }

    fn add_list(
        &mut self,
        path: &[String],
        holders: Vec<Terms>,
        property: TermMap,
        Values { rows, terms }: Values,
    ) {
        let position = ROW.column(POSITION);
        let only_where = |nodes: Vec<Terms>, test: &Expr| {
            Vec::from_iter(nodes.into_iter().map(|node| node.only_where(test.clone())))
        };
        let is_first = position.clone().equals(Expr::Integer(1));
        let is_last = ROW.column(POSITION_FROM_END).equals(Expr::Integer(1));
        let cell = self.make_blank_node(path, Some(position.clone()));
        let next_cell = self.make_blank_node(path, Some(position.binary("+", Expr::Integer(1))));
        let mut rest = only_where(next_cell, &is_last.clone().negated());
        rest.push(Terms::always(TermMap::iri(rdf::NIL.as_str())).only_where(is_last));

        self.add(
            &rows,
            &holders,
            &property,
            &only_where(cell.clone(), &is_first),
        );
        self.add(&rows, &cell, &TermMap::iri(rdf::FIRST.as_str()), &terms);
        self.add(&rows, &cell, &TermMap::iri(rdf::REST.as_str()), &rest);
    }

    /// The columns `datatype` and `language` remember the values that they have.
    fn add_other_triples(&mut self) -> Option<()> {
        let read = |name| self.read_column(&ColumnKey::fixed(name));
        let (object, datatype, language) = (
            read("object")?,
            read("datatype")?.expr,
            read("language")?.expr,
        );
        let remembered = |name| {
            let contents = self
                .plan
                .column(&ColumnKey::fixed(name))
                .and_then(|column| column.contents.as_ref());
            contents.map_or(&[][..], |contents| &contents.qualifiers)
        };
        let nodes = read_nodes(object.clone(), true).into_iter();
        let mut objects: Vec<Terms> = nodes
            .map(|node| node.only_where(datatype.clone().null_test()))
            .collect();
        for iri in remembered("datatype") {
            let is_of_type = Expr::all([
                datatype.clone().equals(Expr::text(iri)),
                language.clone().null_test(),
            ]);
            let output = Output::Typed {
                datatype: iri.as_str().into(),
                is_checked: false,
            };
            objects.push(Terms::of_value(object.clone(), output).only_where(is_of_type));
        }
        for tag in remembered("language") {
            let is_in_language = language.clone().equals(Expr::text(tag));
            objects.push(
                Terms::of_value(object.clone(), Output::Tagged(tag.as_str().into()))
                    .only_where(is_in_language),
            );
        }
        let subjects = read_nodes(read("subject")?, true);
        let predicate = read_nodes(read("predicate")?, false).pop()?.map;
        self.add(&self.scan(), &subjects, &predicate, &objects);
        Some(())
    }
}
