//! Says where the names of classes and properties meet in this layout.

use crate::census::{Census, THING, ValueKey};
use crate::wanted::naming::{NameUse, NamesByIri, SYSTEM_COLUMNS, by_labels, resolve_clashes};
use crate::wanted::plan::{ColumnKey, Names, Plan, TableKey};
use crate::words::with_suffix;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::is_keyword;
use std::collections::BTreeSet;

const RESERVED_TABLES: [&str; 5] = ["thing", "labels", "uris", "statements", "prefix"];

/// A set of names that must differ.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Namespace<'a> {
    Classes,
    ValuesOf { class: &'a str },
    LinksBetween { from: &'a str, to: &'a str },
}

pub fn choose_names(census: &Census, previous: &Plan) -> Result<Names> {
    let classes = choose_class_names(census, previous)?;
    let properties = choose_property_names(census, previous, &classes)?;
    Ok(Names {
        classes,
        properties,
    })
}

fn choose_class_names(census: &Census, previous: &Plan) -> Result<NamesByIri> {
    let other_tables: BTreeSet<&str> = previous
        .tables
        .iter()
        .filter(|table| !table.is_class())
        .map(|table| table.name.as_str())
        .collect();
    let is_reserved = |_: Namespace<'_>, name: &str| {
        is_keyword(name) || RESERVED_TABLES.contains(&name) || other_tables.contains(name)
    };
    let uses: Vec<NameUse<'_, Namespace<'_>>> = census
        .classes
        .keys()
        .filter(|class| *class != THING)
        .map(|iri| NameUse {
            iri,
            namespace: Namespace::Classes,
            suffix: String::new(),
            is_established: true,
        })
        .collect();
    let mut names = resolve_clashes(
        &uses,
        &previous.names.classes,
        by_labels(&census.labels),
        is_reserved,
    )?;
    if census.classes.contains_key(THING) {
        names.insert(THING.to_owned(), "thing".to_owned());
    }
    Ok(names)
}

fn choose_property_names(
    census: &Census,
    previous: &Plan,
    classes: &NamesByIri,
) -> Result<NamesByIri> {
    let is_reserved = |namespace: Namespace<'_>, name: &str| {
        let Namespace::ValuesOf { class } = namespace else {
            return false;
        };
        let is_id = name == with_suffix(&classes[class], "_id");
        is_id || is_keyword(name) || name == "uri" || SYSTEM_COLUMNS.contains(&name)
    };
    let mut uses = list_value_uses(census, previous);
    uses.extend(census.links.iter().map(|link| NameUse {
        iri: &link.property,
        namespace: Namespace::LinksBetween {
            from: &link.from,
            to: &link.to,
        },
        suffix: String::new(),
        is_established: previous.table(&TableKey::link(link)).is_some(),
    }));
    resolve_clashes(
        &uses,
        &previous.names.properties,
        by_labels(&census.labels),
        is_reserved,
    )
}

/// A property uses its name in each class, and if it has several datatypes there, also its name
/// with each datatype's.
fn list_value_uses<'a>(census: &'a Census, previous: &Plan) -> Vec<NameUse<'a, Namespace<'a>>> {
    let mut uses = Vec::new();
    for (class, counted) in &census.classes {
        let columns = previous.column_keys(&TableKey::Class(class.clone()));
        let was_there = |key: &ValueKey| {
            columns.contains(&ColumnKey::value(key))
                || previous.table(&TableKey::side(class, key)).is_some()
        };
        let keys: Vec<&ValueKey> = counted.values.keys().collect();
        for of_property in keys.chunk_by(|left, right| left.property == right.property) {
            let iri = &of_property[0].property;
            let namespace = Namespace::ValuesOf { class };
            if of_property.len() > 1 {
                uses.extend(of_property.iter().map(|key| NameUse {
                    iri,
                    namespace,
                    suffix: format!("_{}", key.datatype),
                    is_established: false,
                }));
            }
            uses.push(NameUse {
                iri,
                namespace,
                suffix: String::new(),
                is_established: of_property.iter().any(|key| was_there(key)),
            });
        }
    }
    uses
}
