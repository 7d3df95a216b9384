//! Gives each class and property one name. Two get qualifiers only if they would meet, and a name
//! once given stays.

use super::census::{Census, THING};
use super::plan::{ColumnKey, Names, Plan, TableKey};
use super::words::{candidate, with_suffix};
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_sql::is_keyword;
use std::collections::{BTreeMap, BTreeSet};

const SYSTEM_COLUMNS: [&str; 7] = ["uri", "tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

/// A name that an IRI's name leads to, within a group of names that must differ.
struct Use<'a> {
    iri: &'a str,
    group: String,
    suffix: String,
    /// The last run had it too.
    is_established: bool,
}

pub fn choose_names(census: &Census, previous: &Plan) -> Result<Names> {
    let composites: BTreeSet<&str> = previous
        .tables
        .iter()
        .filter(|table| !table.is_class())
        .map(|table| table.name.as_str())
        .collect();
    let class_uses: Vec<Use<'_>> = census
        .classes
        .keys()
        .filter(|class| *class != THING)
        .map(|iri| Use {
            iri,
            group: String::new(),
            suffix: String::new(),
            is_established: true,
        })
        .collect();
    let is_reserved = |_: &str, name: &str| {
        is_keyword(name)
            || ["thing", "labels", "uris", "statements", "prefix"].contains(&name)
            || composites.contains(name)
    };
    let mut classes = settle(&class_uses, &previous.names.classes, census, is_reserved)?;
    classes.extend(
        census
            .classes
            .contains_key(THING)
            .then(|| (THING.to_owned(), "thing".to_owned())),
    );

    let is_reserved = |group: &str, name: &str| {
        classes.get(group).is_some_and(|class| {
            is_keyword(name) || SYSTEM_COLUMNS.contains(&name) || name == with_suffix(class, "_id")
        })
    };
    let properties = settle(
        &property_uses(census, previous),
        &previous.names.properties,
        census,
        is_reserved,
    )?;
    Ok(Names {
        classes,
        properties,
    })
}

fn property_uses<'a>(census: &'a Census, previous: &Plan) -> Vec<Use<'a>> {
    let mut uses = Vec::new();
    for (class, counted) in &census.classes {
        let columns: BTreeSet<&ColumnKey> = previous
            .table(&TableKey::Class(class.clone()))
            .iter()
            .flat_map(|table| &table.columns)
            .map(|column| &column.key)
            .collect();
        let entries: Vec<&(String, String)> = counted.values.keys().collect();
        for datatypes in entries.chunk_by(|left, right| left.0 == right.0) {
            let was_there = |(property, datatype): &&(String, String)| {
                let (class, property, datatype) =
                    (class.clone(), property.clone(), datatype.clone());
                columns.contains(&ColumnKey::Value {
                    property: property.clone(),
                    datatype: datatype.clone(),
                }) || previous
                    .table(&TableKey::Side {
                        class,
                        property,
                        datatype,
                    })
                    .is_some()
            };
            let suffixes = datatypes
                .iter()
                .filter(|_| datatypes.len() > 1)
                .map(|(_, datatype)| format!("_{datatype}"));
            let is_established = datatypes.iter().any(was_there);
            uses.extend(suffixes.chain([String::new()]).map(|suffix| Use {
                iri: &datatypes[0].0,
                group: class.clone(),
                is_established: is_established && suffix.is_empty(),
                suffix,
            }));
        }
    }
    for [from, property, to] in &census.links {
        let is_established = previous
            .table(&TableKey::Link {
                from: from.clone(),
                property: property.clone(),
                to: to.clone(),
            })
            .is_some();
        uses.push(Use {
            iri: property,
            group: format!("{from} {to}"),
            suffix: String::new(),
            is_established,
        });
    }
    uses
}

/// Moves the IRIs in each clash on to their next candidates, until no clash is left.
fn settle(
    uses: &[Use<'_>],
    given: &BTreeMap<String, String>,
    census: &Census,
    is_reserved: impl Fn(&str, &str) -> bool,
) -> Result<BTreeMap<String, String>> {
    let name_at =
        |iri: &str, attempt| candidate(iri, census.labels.get(iri).map(String::as_str), attempt);
    let iris: BTreeSet<&str> = uses.iter().map(|used| used.iri).collect();
    let mut names: BTreeMap<&str, String> = iris
        .iter()
        .map(|iri| {
            (
                *iri,
                given.get(*iri).cloned().unwrap_or_else(|| name_at(iri, 0)),
            )
        })
        .collect();
    let mut attempts: BTreeMap<&str, usize> = BTreeMap::new();
    loop {
        interrupt::check()?;
        let mut claims: BTreeMap<(&str, String), Vec<&Use<'_>>> = BTreeMap::new();
        for used in uses {
            claims
                .entry((&used.group, with_suffix(&names[used.iri], &used.suffix)))
                .or_default()
                .push(used);
        }
        let mut losers = BTreeSet::new();
        for ((group, name), claimants) in claims {
            let is_free = !is_reserved(group, &name);
            if claimants.len() > 1 || !is_free {
                // A given name beats a new one, and a plain name beats one that is already
                // qualified.
                let strength = |used: &Use<'_>| match attempts.get(used.iri) {
                    None if given.contains_key(used.iri) => 2 + usize::from(used.is_established),
                    None => 1,
                    Some(_) => 0,
                };
                let strongest = claimants
                    .iter()
                    .map(|used| strength(used))
                    .max()
                    .unwrap_or(0);
                let rivals: Vec<_> = claimants
                    .iter()
                    .filter(|used| strength(used) == strongest)
                    .collect();
                let winner = rivals
                    .first()
                    .filter(|_| is_free && (strongest >= 2 || rivals.len() == 1))
                    .map(|used| used.iri);
                losers.extend(
                    claimants
                        .iter()
                        .map(|used| used.iri)
                        .filter(|iri| Some(*iri) != winner),
                );
            }
        }
        if losers.is_empty() {
            return Ok(names
                .into_iter()
                .map(|(iri, name)| (iri.to_owned(), name))
                .collect());
        }
        for iri in losers {
            names.insert(
                iri,
                name_at(
                    iri,
                    *attempts
                        .entry(iri)
                        .and_modify(|attempt| *attempt += 1)
                        .or_insert(1),
                ),
            );
        }
    }
}
