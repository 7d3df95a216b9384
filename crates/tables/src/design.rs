//! From a census to the wanted tables.

use super::census::{Census, ClassCensus, LONGEST_INDEXED, ValueCensus};
use super::datatypes::{self, CustomTypes};
use super::naming::choose_names;
use super::plan::{ColumnKey, ColumnPlan, IndexKind, Names, Plan, TableKey, TablePlan};
use super::words::{digest, fitted, with_suffix};
use rdb2rdf_common::error::Result;
use std::collections::{BTreeMap, BTreeSet};

pub const MOST_COLUMNS: usize = 1600;

/// Longer values move out of the row, and leave a pointer that is shorter than this.
const WIDEST_VALUE: usize = 24;

/// A `name`, the widest type of fixed length that PostgreSQL has.
const WIDEST_CUSTOM_VALUE: usize = 64;

/// What is left of a page for values, after the row's header, its null bitmap, the id and the
/// `uri`.
pub const ROW_BYTES: usize = 8160 - 24 - MOST_COLUMNS / 8 - 8 - WIDEST_VALUE;

/// The most bytes that a value of this entry takes in a row, with the padding after it.
pub fn width(datatype: &str, longest: usize, needs_numeric: bool, custom: &CustomTypes) -> usize {
    let Some(entry) =
        datatypes::named(datatype).filter(|_| custom.values().all(|entry| entry.name != datatype))
    else {
        return WIDEST_CUSTOM_VALUE;
    };
    let header = if entry.name == datatypes::STRING {
        1
    } else {
        6
    };
    entry
        .width
        .filter(|_| !needs_numeric)
        .unwrap_or(WIDEST_VALUE.min(longest + header))
        .next_multiple_of(8)
}

/// One of a few lengths that leads to the same design as this one.
pub fn rounded_length(length: usize) -> usize {
    if length > LONGEST_INDEXED {
        LONGEST_INDEXED + 1
    } else {
        length.min(WIDEST_VALUE)
    }
}

pub struct Designer<'a> {
    pub census: &'a Census,
    pub custom: &'a CustomTypes,
    /// The last run's plan, with only what still exists.
    pub previous: &'a Plan,
    /// For each existing table, how many columns can still be added to it. PostgreSQL never reuses
    /// a dropped one's slot.
    pub free_slots: &'a BTreeMap<TableKey, usize>,
}

impl Designer<'_> {
    pub fn plan(&self) -> Result<Plan> {
        let names = choose_names(self.census, self.previous)?;
        let mut tables: Vec<TablePlan> = self
            .census
            .classes
            .iter()
            .flat_map(|(class, counted)| self.class_tables(class, counted, &names))
            .collect();
        tables.extend(
            self.census
                .links
                .iter()
                .map(|link| self.link_table(link, &names)),
        );
        let has_long_name = names
            .classes
            .keys()
            .chain(names.properties.keys())
            .any(|iri| iri.len() > LONGEST_INDEXED);
        let labels = TablePlan::new(
            TableKey::Labels,
            "labels",
            ["uri", "dblabel"].map(ColumnPlan::fixed).to_vec(),
        );
        tables.push(if has_long_name {
            labels.searchable(0, true)
        } else {
            labels.indexed(IndexKind::PrimaryKey, &[0, 1])
        });
        let uris = vec![
            ColumnPlan::fixed("uri"),
            ColumnPlan::fixed("class"),
            ColumnPlan::new(ColumnKey::Id, "id", "bigint"),
        ];
        let has_long_uri = self
            .census
            .classes
            .values()
            .any(|class| class.things.has_long_uri);
        tables.push(
            TablePlan::new(TableKey::Uris, "uris", uris)
                .indexed(IndexKind::PrimaryKey, &[2, 1])
                .searchable(0, has_long_uri),
        );
        tables.sort_by(|left, right| left.key.cmp(&right.key));
        self.separate_names(&mut tables);
        Ok(Plan { names, tables })
    }

    fn class_tables(&self, class: &str, counted: &ClassCensus, names: &Names) -> Vec<TablePlan> {
        let (key, name) = (TableKey::Class(class.to_owned()), &names.classes[class]);
        let id = ColumnPlan::new(ColumnKey::Id, with_suffix(name, "_id"), "bigint");
        let in_row = self.entries_in_row(&key, counted);
        let mut datatype_counts = BTreeMap::<&str, usize>::new();
        counted
            .values
            .keys()
            .for_each(|(property, _)| *datatype_counts.entry(property).or_default() += 1);
        let (mut columns, mut tables) = (Vec::new(), Vec::new());
        for (entry @ (property, datatype), values) in &counted.values {
            let mut column = self.value_column(entry, values, names);
            if in_row.contains(entry) {
                if datatype_counts[property.as_str()] > 1 {
                    column.name = with_suffix(&column.name, &format!("_{datatype}"));
                }
                columns.push(ColumnPlan {
                    is_required: false,
                    ..column
                });
                continue;
            }
            let side_key = TableKey::Side {
                class: class.to_owned(),
                property: property.clone(),
                datatype: datatype.clone(),
            };
            let (side_name, comment) = (
                format!("{name}_{}_{datatype}", column.name),
                column.comment.clone(),
            );
            let side = TablePlan {
                comment,
                ..TablePlan::new(
                    side_key,
                    &side_name,
                    vec![
                        ColumnPlan {
                            references: Some(key.clone()),
                            ..id.clone()
                        },
                        column,
                    ],
                )
            };
            let is_long = values.longest > LONGEST_INDEXED;
            tables.push(
                match datatypes::named(datatype).filter(|entry| {
                    side.columns[1].sql_type == entry.sql_type || values.needs_numeric
                }) {
                    Some(entry) if entry.is_exact && !is_long => side
                        .indexed(IndexKind::PrimaryKey, &[0, 1])
                        .searchable(1, false),
                    Some(_) => side.searchable(0, false).searchable(1, is_long),
                    // A user's type may have no index method.
                    None => side.searchable(0, false),
                },
            );
        }
        columns.sort_by(|left, right| left.name.cmp(&right.name));
        let table = TablePlan::new(
            key,
            name,
            [vec![id, ColumnPlan::fixed("uri")], columns].concat(),
        )
        .indexed(IndexKind::PrimaryKey, &[0])
        .indexed(
            if counted.things.has_long_uri {
                IndexKind::HashedUnique
            } else {
                IndexKind::Unique
            },
            &[1],
        );
        tables.push(TablePlan {
            comment: self.census.comments.get(class).cloned(),
            has_blank_nodes: counted.things.has_blank_nodes,
            ..table
        });
        tables
    }

    fn value_column(
        &self,
        (property, datatype): &(String, String),
        values: &ValueCensus,
        names: &Names,
    ) -> ColumnPlan {
        let custom = self
            .custom
            .values()
            .find(|entry| entry.name == *datatype)
            .map(|entry| entry.sql_type.as_str());
        let sql_type = if values.needs_numeric {
            "numeric"
        } else {
            custom
                .or(datatypes::named(datatype).map(|entry| entry.sql_type))
                .unwrap_or("text")
        };
        let key = ColumnKey::Value {
            property: property.clone(),
            datatype: datatype.clone(),
        };
        ColumnPlan {
            comment: self.census.comments.get(property).cloned(),
            ..ColumnPlan::new(key, &names.properties[property], sql_type)
        }
    }

    /// The single-valued entries, as far as a row holds them: functional ones first, then the most
    /// used.
    fn entries_in_row<'c>(
        &self,
        table: &TableKey,
        counted: &'c ClassCensus,
    ) -> BTreeSet<&'c (String, String)> {
        let mut entries: Vec<_> = counted
            .values
            .iter()
            .filter(|(_, values)| !values.is_multiple)
            .collect();
        entries
            .sort_by_key(|(_, values)| (!values.is_functional, std::cmp::Reverse(values.things)));
        let existing: BTreeSet<&ColumnKey> = self
            .previous
            .table(table)
            .iter()
            .flat_map(|table| &table.columns)
            .map(|column| &column.key)
            .collect();
        let mut free_slots = self.free_slots.get(table).copied().unwrap_or(MOST_COLUMNS);
        let (mut bytes, mut chosen) = (0, BTreeSet::new());
        for (entry @ (property, datatype), values) in entries {
            let is_new = !existing.contains(&ColumnKey::Value {
                property: property.clone(),
                datatype: datatype.clone(),
            });
            let width = width(datatype, values.longest, values.needs_numeric, self.custom);
            let fits = !counted.things.has_wide_row || bytes + width <= ROW_BYTES;
            if fits && chosen.len() + 2 < MOST_COLUMNS && (free_slots > 0 || !is_new) {
                (bytes, free_slots) = (bytes + width, free_slots - usize::from(is_new));
                chosen.insert(entry);
            }
        }
        chosen
    }

    fn link_table(&self, [from, property, to]: &[String; 3], names: &Names) -> TablePlan {
        let id = |key, class: &String, suffix| ColumnPlan {
            references: Some(TableKey::Class(class.clone())),
            ..ColumnPlan::new(key, with_suffix(&names.classes[class], suffix), "bigint")
        };
        let key = TableKey::Link {
            from: from.clone(),
            property: property.clone(),
            to: to.clone(),
        };
        let name = format!(
            "{}_{}_{}",
            names.classes[from], names.properties[property], names.classes[to]
        );
        let table = TablePlan::new(
            key,
            &name,
            vec![
                id(ColumnKey::Id, from, "_id1"),
                id(ColumnKey::OtherId, to, "_id2"),
            ],
        );
        TablePlan {
            comment: self.census.comments.get(property).cloned(),
            ..table
                .indexed(IndexKind::PrimaryKey, &[0, 1])
                .searchable(1, false)
        }
    }

    /// Names made of several parts may be too long, or spell another table's name.
    fn separate_names(&self, tables: &mut [TablePlan]) {
        let mut taken = BTreeSet::new();
        let mut unnamed = Vec::new();
        for table in tables {
            let given = self
                .previous
                .table(&table.key)
                .filter(|previous| previous.plain_name == table.plain_name)
                .map(|previous| &previous.name);
            let is_composite = matches!(table.key, TableKey::Side { .. } | TableKey::Link { .. });
            match given
                .or((!is_composite).then_some(&table.plain_name))
                .filter(|name| !taken.contains(*name))
            {
                Some(name) => {
                    table.name = name.clone();
                    taken.insert(table.name.clone());
                }
                None => unnamed.push(table),
            }
        }
        for table in unnamed {
            let identity = serde_json::json!(table.key).to_string();
            let alternatives = (0..).map(|attempt| {
                with_suffix(
                    &table.plain_name,
                    &format!("_{}", digest(&format!("{identity} {attempt}"))),
                )
            });
            let mut candidates = [fitted(&table.plain_name)].into_iter().chain(alternatives);
            table.name = candidates
                .find(|name| taken.insert(name.clone()))
                .unwrap_or_default();
        }
    }
}
