//! Entailment, against the rules applied one by one.

use rdb2rdf_tests::Database;
use std::collections::BTreeSet;

type Triple = [&'static str; 3];

const PREDICATES: [&str; 9] = [
    "rdf:type",
    "rdfs:subClassOf",
    "rdfs:subPropertyOf",
    "rdfs:domain",
    "rdfs:range",
    "owl:equivalentClass",
    "owl:equivalentProperty",
    ":p",
    ":q",
];

fn fixpoint(mut known: BTreeSet<Triple>) -> BTreeSet<Triple> {
    let [
        a,
        sub_class,
        sub_property,
        domain,
        range,
        same_class,
        same_property,
        ..,
    ] = PREDICATES;
    loop {
        let mut next = known.clone();
        for [s, p, o] in known.iter().copied() {
            for (same, sub) in [(same_class, sub_class), (same_property, sub_property)]
                .into_iter()
                .filter(|(same, _)| p == *same)
            {
                next.extend([[s, sub, o], [o, sub, s], [s, same, o]]);
            }
            for [x, y, z] in known.iter().copied() {
                next.extend(
                    (o == x
                        && ((p == y && [sub_class, sub_property].contains(&p))
                            || (p == a && y == sub_class)))
                        .then_some([s, p, z]),
                );
                next.extend(
                    (p == x && y == sub_property && z.contains(':') && !z.starts_with('_'))
                        .then_some([s, z, o]),
                );
                next.extend((p == x && y == domain).then_some([s, a, z]));
                next.extend((p == x && y == range).then_some([o, a, z]));
            }
        }
        next.retain(|[s, ..]| *s != "1");
        if next == known {
            return known;
        }
        known = next;
    }
}

fn turtle(triples: &BTreeSet<Triple>) -> String {
    triples
        .iter()
        .map(|triple| triple.join(" ") + " .\n")
        .collect()
}

#[test]
fn random_graphs_reach_the_fixpoint_even_when_they_describe_the_vocabulary() {
    let (mut db, mut random) = (Database::default(), fastrand::Rng::with_seed(1));
    for round in 0..150 {
        let nodes = [
            &[":a", ":b", ":c", ":p", ":q", "_:n"][..],
            if round % 2 == 0 {
                &PREDICATES[..5]
            } else {
                &[]
            },
        ]
        .concat();
        let mut triple = || {
            [
                random.choice(&nodes).unwrap(),
                random.choice(&PREDICATES).unwrap(),
                random.choice([&nodes[..], &["1"]].concat()).unwrap(),
            ]
        };
        let asserted: BTreeSet<Triple> = (0..9).map(|_| triple()).collect();
        db.load(&turtle(&asserted), ", graph => 'default', replace => true");
        let expected = fixpoint(asserted.clone());
        assert_eq!(
            db.value("SELECT rdf_entail()"),
            (expected.len() - asserted.len()).to_string(),
            "{}",
            turtle(&asserted)
        );
        rdb2rdf_tests::graph::assert_graph(
            &db.value("SELECT rdf_export('nquads', inferred => true)"),
            &turtle(&expected),
        );
    }
}

#[test]
fn inferred_triples_follow_what_is_asserted() {
    let mut db = Database::default();
    db.load(
        ":A rdfs:subClassOf :B . :B rdfs:subClassOf :C . :x a :A .",
        "",
    );
    assert_eq!(db.value("SELECT rdf_entail()"), "3");
    assert_eq!(
        (
            db.count("rdf_export('nt')"),
            db.count("rdf_find()"),
            db.count("rdf_triples WHERE inferred")
        ),
        (3, 6, 3)
    );
    assert_eq!(db.load(":x a :B . :y a :B .", ""), "2");
    assert_eq!(
        db.value("SELECT stored_triples, inferred_triples FROM rdf_graphs"),
        "5|2"
    );
    assert_eq!(db.value("SELECT rdf_entail()"), "3");
    assert_eq!(
        db.value("SELECT rdf_drop_graph('default', inferred_only => true), rdf_entail()"),
        "3|3"
    );
    db.load(":x a :A .", ", replace => true");
    assert!(db.notices().contains("discarded 3 inferred triples"));
    assert_eq!(db.count("rdf_triples"), 1);
}

#[test]
fn an_ontology_in_another_graph_applies_until_it_is_replaced() {
    let mut db = Database::default();
    db.load(
        ":x a :A . :o { :A rdfs:subClassOf :B . :B rdfs:subClassOf :C . :y a :A }",
        "",
    );
    assert_eq!(db.value("SELECT rdf_entail(ontology => 'http://e/o')"), "2");
    assert_eq!(db.value("SELECT rdf_entail()"), "0");
    db.run("SELECT rdf_entail(ontology => 'http://e/o'), rdf_drop_graph('http://e/o')");
    assert_eq!(db.count("rdf_triples"), 1);
    db.fails(
        "SELECT rdf_entail(ontology => 'http://e/typo')",
        "22023",
        &["empty"],
    );
}

#[test]
fn deep_hierarchies_and_cycles_need_no_recursion() {
    let mut db = Database::default();
    let chain: String = (0..2000)
        .map(|n| format!(":c{n} rdfs:subClassOf :c{} .", n + 1))
        .collect();
    let cycle: String = (0..300)
        .map(|n| format!(":d{n} rdfs:subClassOf :d{} .", (n + 1) % 300))
        .collect();
    db.load(
        &format!(":o {{ {chain} }} {cycle} :x a :c0 . :y a :d0 ."),
        "",
    );
    assert_eq!(
        db.value("SELECT rdf_entail(ontology => 'http://e/o')"),
        (2000 + 300 * 299 + 299).to_string()
    );
}
