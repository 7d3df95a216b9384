//! RDF2RDB's layout: a table for each class, a side table for each property that its rows cannot
//! hold, and a link table for each pair of classes that a property connects.

pub mod later_run;
mod naming;
pub mod routes;
mod table_names;

use super::Layout;
use super::plan::{ColumnKey, ColumnPlan, IndexKind, Names, Plan, TableKey, TablePlan};
use crate::census::{Census, ClassCensus, LinkKey, ValueCensus, ValueKey};
use crate::custom_types::CustomTypes;
use crate::datatypes;
use crate::existing::Existing;
use crate::row_size::{LONGEST_INDEXED, MOST_COLUMNS, ROW_BYTES, value_width};
use crate::words::with_suffix;
use rdb2rdf_common::error::Result;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// A class table starts with the id and the `uri`.
const LEADING_COLUMNS: usize = 2;

pub struct ClassLayout<'a> {
    pub census: &'a Census,
    pub custom_types: &'a CustomTypes,
}

impl Layout for ClassLayout<'_> {
    fn plan(&self, existing: &Existing) -> Result<Plan> {
        let previous = &existing.remembered.plan;
        let planner = Planner {
            census: self.census,
            custom_types: self.custom_types,
            existing,
            names: naming::choose_names(self.census, previous)?,
        };
        let mut tables = vec![planner.plan_labels_table(), planner.plan_uris_table()];
        for (class, counted) in &self.census.classes {
            let in_row = planner.choose_row_values(class, counted);
            tables.push(planner.plan_class_table(class, counted, &in_row));
            for (key, values) in &counted.values {
                if !in_row.contains(key) {
                    tables.push(planner.plan_side_table(class, key, values));
                }
            }
        }
        for link in &self.census.links {
            tables.push(planner.plan_link_table(link));
        }
        tables.sort_by(|left, right| left.key.cmp(&right.key));
        table_names::make_unique(&mut tables, previous);
        Ok(Plan {
            names: planner.names,
            tables,
        })
    }
}

struct Planner<'a> {
    census: &'a Census,
    custom_types: &'a CustomTypes,
    existing: &'a Existing,
    names: Names,
}

impl Planner<'_> {
    /// The single values that get a column, as far as a row holds them: functional ones first, then
    /// the most used.
    fn choose_row_values<'c>(
        &self,
        class: &str,
        counted: &'c ClassCensus,
    ) -> BTreeSet<&'c ValueKey> {
        let mut candidates: Vec<_> = counted.values.iter().collect();
        candidates.retain(|(_, values)| !values.is_multiple);
        candidates.sort_by_key(|(_, values)| Reverse((values.is_functional, values.things)));

        let table = TableKey::Class(class.to_owned());
        let existing_columns = self.existing.remembered.plan.column_keys(&table);
        let mut free_slots = self.existing.free_slots(&table);
        let mut row_bytes = 0;
        let mut chosen = BTreeSet::new();
        for (key, values) in candidates {
            let width = value_width(
                &key.datatype,
                values.longest,
                values.needs_numeric,
                self.custom_types,
            );
            let is_new = !existing_columns.contains(&ColumnKey::value(key));
            let fits_in_row = !counted.things.has_wide_row || row_bytes + width <= ROW_BYTES;
            let fits_in_table = LEADING_COLUMNS + chosen.len() < MOST_COLUMNS;
            let has_slot = !is_new || free_slots > 0;
            if fits_in_row && fits_in_table && has_slot {
                row_bytes += width;
                free_slots -= usize::from(is_new);
                chosen.insert(key);
            }
        }
        chosen
    }

    fn plan_class_table(
        &self,
        class: &str,
        counted: &ClassCensus,
        in_row: &BTreeSet<&ValueKey>,
    ) -> TablePlan {
        let mut datatype_counts = BTreeMap::<&str, usize>::new();
        for key in counted.values.keys() {
            *datatype_counts.entry(&key.property).or_default() += 1;
        }
        let name = &self.names.classes[class];
        let id = ColumnPlan::new(ColumnKey::Id, with_suffix(name, "_id"), "bigint");
        let mut columns = vec![id, ColumnPlan::fixed("uri")];
        for key in in_row {
            let mut column = self.plan_value_column(key, &counted.values[*key]);
            column.is_required = false;
            if datatype_counts[key.property.as_str()] > 1 {
                column.name = with_suffix(&column.name, &format!("_{}", key.datatype));
            }
            columns.push(column);
        }
        columns[LEADING_COLUMNS..].sort_by(|left, right| left.name.cmp(&right.name));

        let mut table = TablePlan::new(TableKey::Class(class.to_owned()), name, columns);
        table.comment = self.census.comments.get(class).cloned();
        table.has_blank_nodes = counted.things.has_blank_nodes;
        table.add_index(IndexKind::PrimaryKey, [ColumnKey::Id]);
        let unique = IndexKind::for_uniqueness(counted.things.has_long_uri);
        table.add_index(unique, [ColumnKey::fixed("uri")]);
        table
    }

    fn plan_side_table(&self, class: &str, key: &ValueKey, values: &ValueCensus) -> TablePlan {
        let id = self.plan_reference(ColumnKey::Id, class, "_id");
        let value = self.plan_value_column(key, values);
        let built_in = datatypes::named(&key.datatype)
            .filter(|built_in| value.sql_type == built_in.sql_type || values.needs_numeric);
        let is_long = values.longest > LONGEST_INDEXED;

        let name = format!(
            "{}_{}_{}",
            self.names.classes[class], value.name, key.datatype
        );
        let mut table = TablePlan::new(TableKey::side(class, key), &name, vec![id, value]);
        table.comment = self.census.comments.get(&key.property).cloned();
        if built_in.is_some_and(|built_in| built_in.is_exact) && !is_long {
            table.add_index(
                IndexKind::PrimaryKey,
                [ColumnKey::Id, ColumnKey::value(key)],
            );
        } else {
            table.add_index(IndexKind::Btree, [ColumnKey::Id]);
        }
        // A user's type may have no index method.
        if built_in.is_some() {
            table.add_index(IndexKind::for_search(is_long), [ColumnKey::value(key)]);
        }
        table
    }

    fn plan_link_table(&self, link: &LinkKey) -> TablePlan {
        let name = format!(
            "{}_{}_{}",
            self.names.classes[&link.from],
            self.names.properties[&link.property],
            self.names.classes[&link.to]
        );
        let columns = vec![
            self.plan_reference(ColumnKey::Id, &link.from, "_id1"),
            self.plan_reference(ColumnKey::OtherId, &link.to, "_id2"),
        ];
        let mut table = TablePlan::new(TableKey::link(link), &name, columns);
        table.comment = self.census.comments.get(&link.property).cloned();
        table.add_index(IndexKind::PrimaryKey, [ColumnKey::Id, ColumnKey::OtherId]);
        table.add_index(IndexKind::Btree, [ColumnKey::OtherId]);
        table
    }

    fn plan_labels_table(&self) -> TablePlan {
        let mut iris = self
            .names
            .classes
            .keys()
            .chain(self.names.properties.keys());
        let has_long_iri = iris.any(|iri| iri.len() > LONGEST_INDEXED);
        let columns = ["uri", "dblabel"];
        let mut table = TablePlan::new(
            TableKey::Labels,
            "labels",
            columns.map(ColumnPlan::fixed).into(),
        );
        if has_long_iri {
            table.add_index(IndexKind::Hash, [ColumnKey::fixed("uri")]);
        } else {
            table.add_index(IndexKind::PrimaryKey, columns.map(ColumnKey::fixed));
        }
        table
    }

    fn plan_uris_table(&self) -> TablePlan {
        let mut classes = self.census.classes.values();
        let has_long_uri = classes.any(|class| class.things.has_long_uri);
        let columns = vec![
            ColumnPlan::fixed("uri"),
            ColumnPlan::fixed("class"),
            ColumnPlan::new(ColumnKey::Id, "id", "bigint"),
        ];
        let mut table = TablePlan::new(TableKey::Uris, "uris", columns);
        table.add_index(
            IndexKind::PrimaryKey,
            [ColumnKey::Id, ColumnKey::fixed("class")],
        );
        table.add_index(
            IndexKind::for_search(has_long_uri),
            [ColumnKey::fixed("uri")],
        );
        table
    }

    /// A column that holds the id of a thing of the class.
    fn plan_reference(&self, key: ColumnKey, class: &str, suffix: &str) -> ColumnPlan {
        let name = with_suffix(&self.names.classes[class], suffix);
        ColumnPlan {
            references: Some(TableKey::Class(class.to_owned())),
            ..ColumnPlan::new(key, name, "bigint")
        }
    }

    fn plan_value_column(&self, key: &ValueKey, values: &ValueCensus) -> ColumnPlan {
        let mut custom_types = self.custom_types.values();
        let sql_type = if values.needs_numeric {
            "numeric"
        } else if let Some(custom) = custom_types.find(|custom| custom.name == key.datatype) {
            &custom.sql_type
        } else {
            datatypes::named(&key.datatype).map_or("text", |built_in| built_in.sql_type)
        };
        let name = &self.names.properties[&key.property];
        ColumnPlan {
            comment: self.census.comments.get(&key.property).cloned(),
            ..ColumnPlan::new(ColumnKey::value(key), name, sql_type)
        }
    }
}
