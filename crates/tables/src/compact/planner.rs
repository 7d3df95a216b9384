//! From a census to the tables of the compact layout.

use super::census::{Census, Counts, Routing};
use super::columns::plan_columns;
use super::names::{self, Draft};
use super::slot::{Contents, Kind, Shape, Slot};
use crate::census::counts::Iris;
use crate::census::things::{Profile, ProfileNumbering};
use crate::custom_types::CustomTypes;
use crate::existing::Existing;
use crate::wanted::Layout;
use crate::wanted::plan::{ColumnKey, ColumnPlan, IndexKind, Plan, TableKey, TablePlan};
use crate::words::local_name;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::id::TermId;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// A row of this many values fits in a page, even if they are all long.
const MOST_COLUMNS: usize = 300;

const OTHER_TRIPLES_COLUMNS: [&str; 6] = [
    "subject",
    "predicate",
    "object",
    "datatype",
    "language",
    "graph",
];

pub struct CompactLayout<'a> {
    pub census: &'a Census,
    pub profiles: &'a ProfileNumbering,
    pub routing: &'a Routing,
    /// Those of the census's classes and properties.
    pub iris: &'a Iris,
    /// These two are by IRI.
    pub labels: &'a BTreeMap<String, String>,
    pub comments: &'a BTreeMap<String, String>,
    pub custom_types: &'a CustomTypes,
}

/// The counts of all that goes into one table.
#[derive(Default)]
struct TableCensus {
    /// Those of the things that its rows are about.
    profiles: BTreeSet<Profile>,
    slots: BTreeMap<Slot<TermId>, Counts>,
}

impl TableCensus {
    fn add(&mut self, slot: &Slot<TermId>, counts: &Counts) {
        *self.slots.entry(slot.clone()).or_default() += counts;
    }
}

/// By class, and by property.
#[derive(Default)]
struct TableCensuses {
    members: BTreeMap<TermId, TableCensus>,
    links: BTreeMap<TermId, TableCensus>,
    parts: BTreeMap<TermId, TableCensus>,
}

impl Layout for CompactLayout<'_> {
    fn plan(&self, existing: &Existing) -> Result<Plan> {
        let censuses = self.count_by_table()?;
        let size_of = |table: &TableCensus| {
            table
                .profiles
                .iter()
                .map(|profile| self.things_of(*profile).all)
                .sum()
        };
        let sizes = censuses
            .members
            .iter()
            .map(|(class, table)| (*class, size_of(table)))
            .collect();
        let planner = Planner {
            layout: self,
            previous: &existing.remembered.plan,
            sizes,
        };

        let mut drafts = vec![Draft::new(plan_other_triples()), Draft::new(plan_names())];
        for (class, counted) in &censuses.members {
            interrupt::check()?;
            drafts.push(planner.plan_members(*class, counted));
        }
        drafts.extend(
            censuses
                .links
                .iter()
                .map(|(property, counted)| planner.plan_links(*property, counted)),
        );
        drafts.extend(
            censuses
                .parts
                .iter()
                .filter_map(|(property, counted)| planner.plan_parts(*property, counted)),
        );
        drafts.sort_by(|left, right| left.table.key.cmp(&right.table.key));
        names::name_all(drafts, self.labels, planner.previous)
    }
}

impl CompactLayout<'_> {
    fn things_of(&self, profile: Profile) -> &Counts {
        &self.census.profiles[&profile].things
    }

    fn count_by_table(&self) -> Result<TableCensuses> {
        let mut tables = TableCensuses::default();
        for (profile, counted) in &self.census.profiles {
            let classes = self.profiles.classes(*profile);
            for class in classes {
                tables
                    .members
                    .entry(*class)
                    .or_default()
                    .profiles
                    .insert(*profile);
            }
            for (slot, counts) in &counted.slots {
                interrupt::check()?;
                let (slot, counts) = self.routing.redirect(slot, counts);
                let property = slot.path[0];
                let own_table =
                    if slot.is_own_link() && self.routing.link_tables.contains(&property) {
                        tables.links.entry(property).or_default()
                    } else if slot.path.len() > 1 && self.routing.part_tables.contains(&property) {
                        tables.parts.entry(property).or_default()
                    } else {
                        for class in classes {
                            tables
                                .members
                                .entry(*class)
                                .or_default()
                                .add(&slot, &counts);
                        }
                        continue;
                    };
                own_table.profiles.insert(*profile);
                own_table.add(&slot, &counts);
            }
        }
        Ok(tables)
    }
}

struct Planner<'p> {
    layout: &'p CompactLayout<'p>,
    previous: &'p Plan,
    /// The number of each class's members.
    sizes: BTreeMap<TermId, i64>,
}

/// The columns of one property, and the number of things that use the commonest.
struct PropertyColumns {
    iri: String,
    uses: i64,
    columns: Vec<(ColumnPlan, i64)>,
}

impl Planner<'_> {
    fn iri(&self, term: TermId) -> String {
        self.layout.iris[&term].clone()
    }

    /// The IRIs, and the comment of the last.
    fn explain(&self, iris: &[String]) -> Option<String> {
        let comment = self.layout.comments.get(iris.last()?);
        Some(iris.join(" / ") + &comment.map_or(String::new(), |comment| format!("\n{comment}")))
    }

    /// The smallest class that has all the things of these profiles. The one that the column has
    /// referred to stays as long as it has them.
    fn find_common_class(
        &self,
        profiles: impl IntoIterator<Item = Option<Profile>>,
        table: &TableKey,
        column: &ColumnKey,
    ) -> Option<TableKey> {
        let mut profiles = profiles.into_iter();
        let mut common = self.layout.profiles.classes(profiles.next()??).to_vec();
        for profile in profiles {
            let classes = self.layout.profiles.classes(profile?);
            common.retain(|class| classes.binary_search(class).is_ok());
        }
        let earlier = self
            .previous
            .column(table, column)
            .and_then(|column| column.references.as_ref());
        let ranked = common.into_iter().filter_map(|class| {
            let key = TableKey::Members(self.iri(class));
            Some((Some(&key) != earlier, self.sizes.get(&class)?, key))
        });
        ranked.min().map(|(.., key)| key)
    }

    fn find_target_class(
        &self,
        counts: &Counts,
        table: &TableKey,
        column: &ColumnKey,
    ) -> Option<TableKey> {
        self.find_common_class(
            counts.targets.iter().map(|(profile, _)| *profile),
            table,
            column,
        )
    }

    /// The column `uri` or `subject`.
    fn plan_node_column(&self, name: &str, counted: &TableCensus) -> ColumnPlan {
        let has_blank_nodes = counted
            .profiles
            .iter()
            .any(|profile| self.layout.things_of(*profile).with_blank_node > 0);
        ColumnPlan {
            contents: Some(Contents::of_nodes(has_blank_nodes)),
            ..ColumnPlan::fixed(name)
        }
    }

    /// A table that so far has only the column `subject`.
    fn start_property_table(
        &self,
        key: TableKey,
        property: TermId,
        counted: &TableCensus,
    ) -> TablePlan {
        let mut subject = self.plan_node_column("subject", counted);
        subject.references = self.find_common_class(
            counted.profiles.iter().copied().map(Some),
            &key,
            &subject.key,
        );
        TablePlan {
            comment: self.explain(&[self.iri(property)]),
            ..TablePlan::new(key, "", vec![subject])
        }
    }

    fn plan_value_columns(&self, table: &TableKey, counted: &TableCensus) -> Vec<PropertyColumns> {
        let mut properties: Vec<PropertyColumns> = Vec::new();
        for (slot, counts) in &counted.slots {
            let slot = slot.map_path(|property| self.iri(*property));
            let mut columns = plan_columns(&slot, counts, self.layout.custom_types);
            columns[0].comment = self.explain(&slot.path);
            if is_single_link(&columns[0]) {
                columns[0].references = self.find_target_class(counts, table, &columns[0].key);
            }
            let columns = columns.into_iter().map(|column| (column, counts.all));
            match properties
                .last_mut()
                .filter(|last| last.iri == slot.path[0])
            {
                Some(property) => {
                    property.uses = property.uses.max(counts.all);
                    property.columns.extend(columns);
                }
                None => properties.push(PropertyColumns {
                    iri: slot.path[0].clone(),
                    uses: counts.all,
                    columns: columns.collect(),
                }),
            }
        }
        properties
    }

    fn plan_members(&self, class: TermId, counted: &TableCensus) -> Draft {
        let key = TableKey::Members(self.iri(class));
        let mut properties = self.plan_value_columns(&key, counted);
        let existing_columns = self.previous.column_keys(&key);
        properties.sort_by_cached_key(|property| {
            let is_new = !existing_columns.contains(&property.columns[0].0.key);
            // Among numbered properties, such as Wikidata's, the low numbers are the basic ones.
            let name_length = local_name(&property.iri).len();
            (
                Reverse(property.uses),
                is_new,
                name_length,
                property.iri.clone(),
            )
        });

        let mut table = TablePlan::new(key, "", vec![self.plan_node_column("uri", counted)]);
        table.comment = self.explain(&[self.iri(class)]);
        table.add_index(IndexKind::PrimaryKey, [ColumnKey::fixed("uri")]);
        let mut draft = Draft::new(table);
        for property in properties {
            if draft.table.columns.len() + property.columns.len() <= MOST_COLUMNS {
                add_columns(&mut draft, property);
            } else {
                draft.table.without_room.insert(property.iri);
            }
        }
        draft
    }

    fn plan_links(&self, property: TermId, counted: &TableCensus) -> Draft {
        let mut counts = Counts::default();
        counted.slots.values().for_each(|of_slot| counts += of_slot);
        let mut table =
            self.start_property_table(TableKey::Links(self.iri(property)), property, counted);
        let mut object = ColumnPlan::fixed("object");
        object.contents = Some(Contents::of_nodes(counts.with_blank_node > 0));
        object.references = self.find_target_class(&counts, &table.key, &object.key);
        table.columns.push(object);
        if counts.with_inferred > 0 {
            table.columns.push(ColumnPlan::new(
                ColumnKey::fixed("inferred"),
                "inferred",
                "boolean",
            ));
        }
        if counts.with_long_iri > 0 {
            table.add_index(IndexKind::Btree, [ColumnKey::fixed("subject")]);
        } else {
            table.add_index(
                IndexKind::PrimaryKey,
                ["subject", "object"].map(ColumnKey::fixed),
            );
        }
        table.add_index(IndexKind::Btree, [ColumnKey::fixed("object")]);
        Draft::new(table)
    }

    /// `None` if it would have too many columns.
    fn plan_parts(&self, property: TermId, counted: &TableCensus) -> Option<Draft> {
        let mut table =
            self.start_property_table(TableKey::Parts(self.iri(property)), property, counted);
        table.add_index(IndexKind::Btree, [ColumnKey::fixed("subject")]);
        let properties = self.plan_value_columns(&table.key, counted);
        let mut draft = Draft::new(table);
        properties
            .into_iter()
            .for_each(|property| add_columns(&mut draft, property));
        Some(draft).filter(|draft| draft.table.columns.len() <= MOST_COLUMNS)
    }
}

fn is_single_link(column: &ColumnPlan) -> bool {
    let is_link = matches!(
        &column.key,
        ColumnKey::Slot(Slot {
            kind: Kind::Link,
            ..
        })
    );
    is_link
        && column
            .contents
            .as_ref()
            .is_some_and(|contents| contents.shape == Shape::One)
}

fn add_columns(draft: &mut Draft, property: PropertyColumns) {
    for (column, uses) in property.columns {
        if is_single_link(&column) {
            draft
                .table
                .add_index(IndexKind::Btree, [column.key.clone()]);
        }
        draft.uses.insert(column.key.clone(), uses);
        draft.table.columns.push(column);
    }
}

fn plan_fixed_table(
    key: TableKey,
    name: &str,
    columns: &[&str],
    optional: &[&str],
    comment: &str,
) -> TablePlan {
    let plan_column = |name: &&str| ColumnPlan {
        is_required: !optional.contains(name),
        ..ColumnPlan::fixed(name)
    };
    TablePlan {
        comment: Some(comment.to_owned()),
        ..TablePlan::new(key, name, columns.iter().map(plan_column).collect())
    }
}

fn plan_other_triples() -> TablePlan {
    let (optional, comment) = (
        ["datatype", "language", "graph"],
        "The triples that fit no other table.",
    );
    let mut table = plan_fixed_table(
        TableKey::OtherTriples,
        "other_triples",
        &OTHER_TRIPLES_COLUMNS,
        &optional,
        comment,
    );
    for column in &mut table.columns {
        column.contents = Some(Contents::of_nodes(true));
    }
    // A subject may be too long for a B-tree.
    table.add_index(IndexKind::Hash, [ColumnKey::fixed("subject")]);
    table
}

fn plan_names() -> TablePlan {
    let comment = "The class or property that each table and column stands for.";
    plan_fixed_table(
        TableKey::Names,
        "names",
        &["relation", "attribute", "iri"],
        &["attribute"],
        comment,
    )
}
