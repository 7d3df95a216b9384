//! Gives each class and property one name. Two get qualifiers only if they would meet, and a name
//! once given stays.

use crate::census::{Census, THING, ValueKey};
use crate::wanted::plan::{ColumnKey, Names, Plan, TableKey};
use crate::words::{candidate, with_suffix};
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_sql::is_keyword;
use std::collections::{BTreeMap, BTreeSet};

const RESERVED_TABLES: [&str; 5] = ["thing", "labels", "uris", "statements", "prefix"];
const RESERVED_COLUMNS: [&str; 7] = ["uri", "tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

type NamesByIri = BTreeMap<String, String>;

/// A set of names that must differ.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Namespace<'a> {
    Classes,
    ValuesOf { class: &'a str },
    LinksBetween { from: &'a str, to: &'a str },
}

/// A place where an IRI's name is used, perhaps with a suffix.
struct NameUse<'a> {
    iri: &'a str,
    namespace: Namespace<'a>,
    suffix: String,
    /// The last run used it here too.
    is_established: bool,
}

/// The strength of a claim to a name, weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    /// The IRI has lost a name already.
    Qualified,
    /// It is the first choice of an IRI that is new.
    Plain,
    /// The last run gave it, but did not use it here.
    Given,
    Established,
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
    let uses: Vec<NameUse<'_>> = census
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
    let mut names = resolve_clashes(&uses, &previous.names.classes, census, is_reserved)?;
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
        is_id || is_keyword(name) || RESERVED_COLUMNS.contains(&name)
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
    resolve_clashes(&uses, &previous.names.properties, census, is_reserved)
}

/// A property uses its name in each class, and if it has several datatypes there, also its name
/// with each datatype's.
fn list_value_uses<'a>(census: &'a Census, previous: &Plan) -> Vec<NameUse<'a>> {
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

/// Moves the losers of each clash on to their next candidates, until no clash is left.
fn resolve_clashes(
    uses: &[NameUse<'_>],
    given: &NamesByIri,
    census: &Census,
    is_reserved: impl Fn(Namespace<'_>, &str) -> bool,
) -> Result<NamesByIri> {
    let name_at = |iri: &str, attempt| {
        let label = census.labels.get(iri).map(String::as_str);
        candidate(iri, label, attempt)
    };
    let mut names = NamesByIri::new();
    for iri in BTreeSet::from_iter(uses.iter().map(|used| used.iri)) {
        let name = given.get(iri).cloned().unwrap_or_else(|| name_at(iri, 0));
        names.insert(iri.to_owned(), name);
    }
    let mut losses: BTreeMap<&str, usize> = BTreeMap::new();
    loop {
        interrupt::check()?;
        let mut claims_by_name = BTreeMap::<_, Vec<(&str, Claim)>>::new();
        for used in uses {
            let claim = if losses.contains_key(used.iri) {
                Claim::Qualified
            } else if !given.contains_key(used.iri) {
                Claim::Plain
            } else if used.is_established {
                Claim::Established
            } else {
                Claim::Given
            };
            let name = with_suffix(&names[used.iri], &used.suffix);
            let claims = claims_by_name.entry((used.namespace, name)).or_default();
            claims.push((used.iri, claim));
        }
        let mut losers = BTreeSet::new();
        for ((namespace, name), claims) in claims_by_name {
            let winner = if is_reserved(namespace, &name) {
                None
            } else {
                choose_winner(&claims)
            };
            let claimants = claims.into_iter().map(|(iri, _)| iri);
            losers.extend(claimants.filter(|iri| Some(*iri) != winner));
        }
        if losers.is_empty() {
            return Ok(names);
        }
        for iri in losers {
            let attempt = losses.entry(iri).or_default();
            *attempt += 1;
            names.insert(iri.to_owned(), name_at(iri, *attempt));
        }
    }
}

/// The IRI with the strongest claim. In a tie all lose, unless the last run gave them the name:
/// then the first keeps it.
fn choose_winner<'a>(claims: &[(&'a str, Claim)]) -> Option<&'a str> {
    let strongest = claims.iter().map(|(_, claim)| *claim).max()?;
    let mut rivals = claims.iter().filter(|(_, claim)| *claim == strongest);
    let (first, _) = rivals.next()?;
    let is_alone = rivals.next().is_none();
    (is_alone || strongest >= Claim::Given).then_some(*first)
}
