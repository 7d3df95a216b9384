//! Names the tables and columns. One that is there keeps its name, and a newcomer takes the best
//! that is free.

use super::slot::{Kind, Slot};
use crate::census::THING;
use crate::wanted::naming::{NameUse, NamesByIri, SYSTEM_COLUMNS, by_labels, resolve_clashes};
use crate::wanted::plan::{ColumnKey, Names, Plan, TableKey, TablePlan};
use crate::words::{fit_name, is_plain_name, local_name, snake_case, with_suffix};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::is_keyword;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// The statements table and its prefixes may share the schema.
const RESERVED_TABLES: [&str; 5] = ["thing", "other_triples", "names", "statements", "prefix"];

/// A table in which only what is fixed has a name.
pub struct Draft {
    pub table: TablePlan,
    /// How many rows have a value in each column of values.
    pub uses: BTreeMap<ColumnKey, i64>,
}

impl Draft {
    pub fn new(table: TablePlan) -> Self {
        Self {
            table,
            uses: BTreeMap::new(),
        }
    }
}

/// The drafts must be in the order of their keys.
pub fn name_all(drafts: Vec<Draft>, labels: &NamesByIri, previous: &Plan) -> Result<Plan> {
    let names = Names {
        classes: name_classes(&drafts, labels, previous)?,
        properties: name_properties(&drafts, labels, previous)?,
    };
    let mut taken: BTreeSet<String> = RESERVED_TABLES.map(str::to_owned).into();
    taken.extend(names.classes.values().cloned());
    let kept_tables = drafts
        .iter()
        .filter_map(|draft| previous.table(&draft.table.key));
    taken.extend(kept_tables.map(|table| table.name.clone()));

    let mut tables = Vec::new();
    for Draft { mut table, uses } in drafts {
        let earlier = previous.table(&table.key);
        table.name = match (&table.key, earlier) {
            (_, Some(earlier)) => earlier.name.clone(),
            (TableKey::Members(class), None) => names.classes[class].clone(),
            (TableKey::Links(property), None) => {
                name_property_table(&table, property, "link", &names, &mut taken)
            }
            (TableKey::Parts(property), None) => {
                name_property_table(&table, property, "part", &names, &mut taken)
            }
            _ => table.name,
        };
        table.plain_name.clone_from(&table.name);
        name_columns(&mut table, &uses, &names.properties, earlier);
        tables.push(table);
    }
    Ok(Plan { names, tables })
}

fn name_classes(drafts: &[Draft], labels: &NamesByIri, previous: &Plan) -> Result<NamesByIri> {
    let is_class_table = |table: &&TablePlan| matches!(table.key, TableKey::Members(_));
    let other_tables = previous
        .tables
        .iter()
        .filter(|table| !is_class_table(table));
    let other_names: BTreeSet<&str> = other_tables.map(|table| table.name.as_str()).collect();
    let is_reserved = |(), name: &str| {
        is_keyword(name) || RESERVED_TABLES.contains(&name) || other_names.contains(name)
    };
    let mut uses = Vec::new();
    for draft in drafts {
        if let TableKey::Members(iri) = &draft.table.key
            && iri != THING
        {
            let is_established = previous.table(&draft.table.key).is_some();
            uses.push(NameUse {
                iri,
                namespace: (),
                suffix: String::new(),
                is_established,
            });
        }
    }
    let mut names = resolve_clashes(
        &uses,
        &previous.names.classes,
        by_labels(labels),
        is_reserved,
    )?;
    names.insert(THING.to_owned(), "thing".to_owned());
    Ok(names)
}

/// Properties meet if they follow the same path in one table.
type Namespace<'n> = (Option<&'n TableKey>, &'n [String]);

fn name_properties(drafts: &[Draft], labels: &NamesByIri, previous: &Plan) -> Result<NamesByIri> {
    let mut uses = BTreeMap::<(Namespace<'_>, &str), bool>::new();
    for Draft { table, .. } in drafts {
        if let TableKey::Links(property) | TableKey::Parts(property) = &table.key {
            let namespace = (table.columns[0].references.as_ref(), &[][..]);
            *uses.entry((namespace, property)).or_default() |= previous.table(&table.key).is_some();
        }
        let earlier_columns = previous.column_keys(&table.key);
        for column in &table.columns {
            let ColumnKey::Slot(slot) = &column.key else {
                continue;
            };
            for (depth, property) in slot.path.iter().enumerate() {
                let namespace = (Some(&table.key), &slot.path[..depth]);
                *uses.entry((namespace, property)).or_default() |=
                    earlier_columns.contains(&column.key);
            }
        }
    }
    let to_use = |((namespace, iri), is_established)| NameUse {
        iri,
        namespace,
        suffix: String::new(),
        is_established,
    };
    let is_reserved = |(table, above): Namespace<'_>, name: &str| {
        let (key_column, depth_of_columns) = match table {
            Some(TableKey::Parts(_)) => ("subject", 1),
            _ => ("uri", 0),
        };
        let stands_alone = above.len() == depth_of_columns;
        stands_alone && (name == key_column || is_keyword(name) || SYSTEM_COLUMNS.contains(&name))
    };
    let name_at = |iri: &str, attempt: usize| match name_without_class(iri) {
        Some(short) if attempt == 0 => short,
        Some(_) => by_labels(labels)(iri, attempt - 1),
        None => by_labels(labels)(iri, attempt),
    };
    resolve_clashes(
        &Vec::from_iter(uses.into_iter().map(to_use)),
        &previous.names.properties,
        name_at,
        is_reserved,
    )
}

/// Vocabularies that come from UML, such as FHIR and CIM, write `Observation.status`. The table's
/// name tells the class already.
fn name_without_class(iri: &str) -> Option<String> {
    let (class, attribute) = local_name(iri).rsplit_once('.')?;
    let is_class = class.starts_with(char::is_uppercase) && class.len() > 1;
    Some(fit_name(&snake_case(attribute))).filter(|name| is_class && is_plain_name(name))
}

/// Takes the first of the choices that is free, or else the last with a number.
fn take_name(choices: &[String], taken: &mut BTreeSet<String>) -> String {
    let last = choices.last().map_or("", String::as_str);
    let numbered = (2..).map(|number| with_suffix(last, &format!("_{number}")));
    let mut candidates = choices
        .iter()
        .map(|choice| fit_name(choice))
        .chain(numbered);
    candidates
        .find(|name| !is_keyword(name) && taken.insert(name.clone()))
        .unwrap_or_default()
}

fn name_property_table(
    table: &TablePlan,
    property: &str,
    word: &str,
    names: &Names,
    taken: &mut BTreeSet<String>,
) -> String {
    let property = &names.properties[property];
    let plain = match &table.columns[0].references {
        Some(TableKey::Members(class)) => format!("{}_{property}", names.classes[class]),
        _ => property.clone(),
    };
    let qualified = format!("{plain}_{word}");
    take_name(&[plain, qualified], taken)
}

/// Also sorts the columns by name, after the fixed ones.
fn name_columns(
    table: &mut TablePlan,
    uses: &BTreeMap<ColumnKey, i64>,
    properties: &NamesByIri,
    earlier: Option<&TablePlan>,
) {
    let mut taken: BTreeSet<String> = SYSTEM_COLUMNS.map(str::to_owned).into();
    let mut names = BTreeMap::<ColumnKey, String>::new();
    for column in &table.columns {
        let kept = earlier
            .and_then(|earlier| earlier.column(&column.key))
            .unwrap_or(column);
        if !kept.name.is_empty() {
            taken.insert(kept.name.clone());
            names.insert(column.key.clone(), kept.name.clone());
        }
    }

    let namer = ColumnNamer::new(&table.key, uses, properties);
    for slot in namer.rank_slots() {
        let key = ColumnKey::Slot(slot.clone());
        let name = names
            .entry(key)
            .or_insert_with(|| take_name(&namer.list_choices(slot), &mut taken))
            .clone();
        let datatypes = ColumnKey::DatatypeOf(slot.clone());
        if uses.contains_key(&datatypes) {
            names
                .entry(datatypes)
                .or_insert_with(|| take_name(&[format!("{name}_datatype")], &mut taken));
        }
    }
    for column in &mut table.columns {
        column.name.clone_from(&names[&column.key]);
    }
    let fixed_count = table.columns.len() - uses.len();
    table.columns[fixed_count..].sort_by(|left, right| left.name.cmp(&right.name));
}

struct ColumnNamer<'n> {
    /// The commonest first.
    slots: Vec<&'n Slot>,
    properties: &'n NamesByIri,
    /// The start of a path that the table's own name tells.
    skipped: usize,
}

impl<'n> ColumnNamer<'n> {
    fn new(
        table: &TableKey,
        uses: &'n BTreeMap<ColumnKey, i64>,
        properties: &'n NamesByIri,
    ) -> Self {
        let mut columns: Vec<_> = uses.iter().collect();
        // Text beside as many numbers or dates is mostly a remark, such as "unknown".
        let is_text = |key: &ColumnKey| {
            matches!(
                key,
                ColumnKey::Slot(Slot {
                    kind: Kind::Text,
                    ..
                })
            )
        };
        columns.sort_by_key(|(key, uses)| (Reverse(**uses), is_text(key)));
        let slots = columns.into_iter().filter_map(|(key, _)| match key {
            ColumnKey::Slot(slot) => Some(slot),
            _ => None,
        });
        Self {
            slots: slots.collect(),
            properties,
            skipped: usize::from(matches!(table, TableKey::Parts(_))),
        }
    }

    fn is_commonest_of_path(&self, slot: &Slot) -> bool {
        self.slots.iter().find(|other| other.path == slot.path) == Some(&slot)
    }

    /// A property's own name goes to it before any name that is made of several.
    fn rank_slots(&self) -> Vec<&'n Slot> {
        let mut slots = self.slots.clone();
        slots.sort_by_cached_key(|slot| (!self.is_commonest_of_path(slot), slot.path.len()));
        slots
    }

    fn join_names(&self, path: &[String]) -> String {
        let names: Vec<&str> = path[self.skipped..]
            .iter()
            .map(|property| self.properties[property].as_str())
            .collect();
        names.join("_")
    }

    /// The best first.
    fn list_choices(&self, slot: &Slot) -> Vec<String> {
        let whole = self.join_names(&slot.path);
        let word = if slot.list.is_some() {
            "list"
        } else {
            slot.kind.word()
        };
        let with_kind = format!("{whole}_{word}");
        if !self.is_commonest_of_path(slot) {
            return vec![with_kind];
        }
        // A part that has only this column lends it its own name.
        let has_one_column = |part: &&[String]| {
            self.slots
                .iter()
                .filter(|other| other.path.starts_with(part))
                .count()
                == 1
        };
        let mut parts = (self.skipped + 1..slot.path.len()).map(|length| &slot.path[..length]);
        let of_part = parts.find(has_one_column).map(|part| self.join_names(part));
        of_part.into_iter().chain([whole, with_kind]).collect()
    }
}
