use crate::census::{Census, ValueCensus, ValueKey};
use crate::existing::Existing;
use crate::wanted::Layout;
use crate::wanted::class_tables::ClassLayout;
use crate::wanted::plan::Plan;
use crate::wanted::statements::stanza_roots::{Edge, roots};
use crate::words::{candidate, is_plain_name};
use proptest::prelude::*;
use rdb2rdf_rdf::id::Kind;
use std::collections::{BTreeMap, BTreeSet};

/// Each entry is a class, a property, a datatype's name, and whether some thing has two such
/// values.
fn plan(entries: &[(impl AsRef<str>, impl AsRef<str>, &str, bool)], previous: &Plan) -> Plan {
    let mut census = Census::default();
    for (class, property, datatype, is_multiple) in entries {
        let values = &mut census
            .classes
            .entry(class.as_ref().to_owned())
            .or_default()
            .values;
        values.insert(
            ValueKey {
                property: property.as_ref().to_owned(),
                datatype: (*datatype).to_owned(),
            },
            ValueCensus {
                is_multiple: *is_multiple,
                ..ValueCensus::default()
            },
        );
    }
    let mut existing = Existing::default();
    existing.remembered.plan = previous.clone();
    let layout = ClassLayout {
        census: &census,
        custom_types: &BTreeMap::new(),
    };
    layout.plan(&existing).unwrap()
}

fn columns(plan: &Plan, table: &str) -> Vec<String> {
    plan.tables
        .iter()
        .find(|planned| planned.name == table)
        .unwrap()
        .columns
        .iter()
        .map(|column| column.name.clone())
        .collect()
}

#[test]
fn names_are_snake_case_and_use_a_label_only_for_an_opaque_id() {
    for (iri, name) in [
        ("http://e/hasISBNCode", "has_isbn_code"),
        ("urn:x:Zo%C3%AB", "zoe"),
        ("urn:x:hasURLs", "has_urls"),
        ("http://e/address2", "address2"),
        ("http://e/P31", "a_label"),
        ("http://e/NCBITaxon_9606", "a_label"),
    ] {
        assert_eq!(candidate(iri, Some("A label"), 0), name);
    }
    assert_eq!(
        candidate("http://xmlns.com/foaf/0.1/name", None, 1),
        "foaf_name"
    );
}

#[test]
fn names_are_qualified_only_where_they_would_meet() {
    let entries = [
        ("http://d/album", "http://d/album#name"),
        ("http://d/artist", "http://d/artist#name"),
        ("http://d/album", "http://d/album#album_id"),
    ];
    let mut entries = entries
        .map(|(class, property)| (class, property, "string", false))
        .to_vec();
    let first = plan(&entries, &Plan::default());
    assert_eq!(
        columns(&first, "album"),
        ["album_id", "uri", "album_album_id", "name"]
    );
    assert_eq!(columns(&first, "artist"), ["artist_id", "uri", "name"]);
    entries.push(("http://d/artist", "http://d/album#name", "string", false));
    assert_eq!(
        columns(&plan(&entries, &first), "artist"),
        ["artist_id", "uri", "album_name", "name"]
    );
}

#[test]
fn a_cycle_is_its_own_stanza_with_all_that_hangs_from_it() {
    let [leaf, tail, one, two] = [1, 2, 3, 4].map(|number| Kind::Blank.id(number));
    let edges = [(tail, leaf), (one, two), (two, one), (two, tail)].map(|(parent, child)| Edge {
        parent,
        child,
        is_source: false,
    });
    assert_eq!(
        roots(edges.to_vec()),
        [(leaf, two), (tail, two), (one, two)].into_iter().collect()
    );
}

proptest! {
    #![proptest_config(rdb2rdf_common::seeded(300))]

    #[test]
    fn all_names_are_plain_short_and_different_and_then_stay(
        entries in prop::collection::vec(
            (
                "urn:[ab]:(A|a|A_b_int|Uris|User|é|1|X{70}[ab])",
                "urn:[ab]:(b|B|b_int|a_id|uri|from|_|y{70}[ab])",
                prop::sample::select(&["int", "string"][..]),
                any::<bool>(),
            ),
            1..14,
        ),
    ) {
        let planned = plan(&entries, &plan(&entries[..entries.len() / 2], &Plan::default()));
        let tables = planned.tables.iter().map(|table| table.name.clone()).collect();
        for names in planned.tables.iter().map(|table| columns(&planned, &table.name)).chain([tables]) {
            prop_assert_eq!(names.iter().collect::<BTreeSet<_>>().len(), names.len());
            prop_assert!(names.iter().all(|name| is_plain_name(name) && name.len() <= 63 && !rdb2rdf_sql::is_keyword(name)), "{:?}", names);
        }
        prop_assert_eq!(plan(&entries, &planned), planned);
    }
}
