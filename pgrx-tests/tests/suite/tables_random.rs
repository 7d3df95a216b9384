//! Random loads, drops and edits, after each of which a later run of `rdf_to_tables` must equal a
//! full one.

use crate::tables_increment::{compared_run, edit_both};
use fastrand::Rng;
use rdb2rdf_tests::Database;

/// `RDB2RDF_TEST_ROUNDS` asks for more.
const ROUNDS: u64 = 16;
const STEPS: usize = 12;

const CLASSES: [&str; 3] = [":A", ":B", ":C"];
const PROPERTIES: [&str; 4] = [":p", ":q", ":v", "rdfs:label"];
const ARGUMENTS: [&str; 8] = [
    "",
    ", keep_things => false",
    ", entail => false",
    ", tbox => true",
    ", languages => '{de}', functional => '{http://e/v}'",
    ", ontology => 'urn:o'",
    ", classes => '{http://e/A,http://e/B}'",
    ", classes => '{http://e/A,owl:Thing}', keep_things => false",
];

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

/// Now and then a class, a property or a word of the rules stands where a thing should.
fn node(random: &mut Rng) -> String {
    match random.u8(..40) {
        0 => pick(random, &[":A", ":C", ":p", ":q", "owl:Thing"]).to_owned(),
        1 => format!(":{}", "long".repeat(600)),
        2..5 => "_:b".to_owned(),
        _ => format!(":n{}", random.u8(..12)),
    }
}

fn data_triple(random: &mut Rng) -> String {
    let long = format!("'{}'", "z".repeat(2100));
    let literals = [
        "1",
        "01",
        "2",
        "99999999999999999999",
        "'a'",
        "'a'@en",
        "'b'@de",
        "1e0",
        "'a'^^:unit",
        &long,
    ];
    let (predicate, object) = match random.u8(..30) {
        0 => (
            pick(random, &["a", "owl:Thing", ":n1"]),
            if random.bool() {
                node(random)
            } else {
                "'a'".to_owned()
            },
        ),
        1 => (
            "a",
            pick(
                random,
                &[
                    "owl:Thing",
                    "owl:NamedIndividual",
                    "[]",
                    "<urn:other:A>",
                    ":n2",
                    "rdf:List",
                ],
            )
            .to_owned(),
        ),
        2..10 => ("a", pick(random, &CLASSES).to_owned()),
        10..20 => (pick(random, &PROPERTIES[..2]), node(random)),
        _ => (
            pick(random, &PROPERTIES[1..]),
            pick(random, &literals).to_owned(),
        ),
    };
    format!("{} {predicate} {object} .\n", node(random))
}

fn schema_triple(random: &mut Rng) -> String {
    let (class, property) = (pick(random, &CLASSES), pick(random, &PROPERTIES));
    let triple = match random.u8(..16) {
        0..3 => [
            class,
            pick(random, &["rdfs:subClassOf", "owl:equivalentClass"]),
            pick(random, &CLASSES),
        ],
        3..6 => [
            property,
            pick(random, &["rdfs:subPropertyOf", "owl:equivalentProperty"]),
            pick(random, &PROPERTIES),
        ],
        6..12 => [
            property,
            pick(random, &["rdfs:domain", "rdfs:range"]),
            class,
        ],
        12 => [property, "a", "owl:FunctionalProperty"],
        13 => [
            class,
            pick(random, &["rdfs:comment", ":p"]),
            pick(random, &["'text'", ":n1", "[ :p :n2 ]"]),
        ],
        14 => [
            property,
            "rdfs:subPropertyOf",
            pick(random, &["rdf:type", "rdfs:subClassOf", "owl:inverseOf"]),
        ],
        _ => [
            property,
            "rdfs:range",
            pick(random, &["'text'", "owl:Class", "owl:Thing", "[]"]),
        ],
    };
    triple.join(" ") + " .\n"
}

fn some(random: &mut Rng, most: usize, triple: fn(&mut Rng) -> String) -> String {
    (0..random.usize(1..=most))
        .map(|_| triple(random))
        .collect()
}

fn hand_edit(db: &mut Database<'_>, random: &mut Rng) -> String {
    let tables = db.sorted("SELECT tablename FROM pg_tables WHERE schemaname = 'kb'");
    let table = format!("kb.{}", tables[random.usize(..tables.len())]);
    match random.u8(..4) {
        0 => format!("TRUNCATE {table} CASCADE"),
        1 => format!("DROP TABLE {table} CASCADE"),
        2 => {
            "UPDATE kb.uris SET uri = 'edited' WHERE id = (SELECT min(id) FROM kb.uris)".to_owned()
        }
        _ => "INSERT INTO kb.uris VALUES ('http://e/n3', 'a', 999)".to_owned(),
    }
}

#[test]
fn a_later_run_reports_and_leaves_just_what_a_full_run_does() {
    let (mut db, mut short_runs) = (Database::default(), 0);
    db.run("SET synchronous_commit = off");
    let rounds =
        std::env::var("RDB2RDF_TEST_ROUNDS").map_or(ROUNDS, |rounds| rounds.parse().unwrap());
    for seed in 0..rounds {
        let (random, arguments) = (
            &mut Rng::with_seed(seed),
            ARGUMENTS[seed as usize % ARGUMENTS.len()],
        );
        let start = some(random, 4, schema_triple) + &some(random, 12, data_triple);
        println!("seed {seed}{arguments}:\n{start}");
        db.load(&start, ", replace => true");
        db.load(
            &some(random, 3, schema_triple),
            ", graph => 'urn:o', replace => true",
        );
        compared_run(&mut db, arguments);
        for _ in 0..STEPS {
            match random.u8(..24) {
                0 => _ = db.load(&some(random, 12, data_triple), ", replace => true"),
                1 => _ = db.load(&schema_triple(random), pick(random, &["", ", graph => 'urn:o'"])),
                2 => db.run("SELECT rdf_entail()"),
                3 => _ = db.load(&some(random, 4, data_triple), ", graph => 'urn:g'"),
                4 => db.run("SELECT rdf_drop_graph('urn:g'), rdf_drop_graph('default', true)"),
                5 | 6 => {
                    let edit = hand_edit(&mut db, random);
                    edit_both(&mut db, &edit);
                }
                7 => {
                    let subject = format!("<http://e/n{}>", random.u8(..12));
                    db.run(format!(
                        "SELECT rdf_update('DELETE {{ {subject} ?p ?o }} INSERT {{ <urn:moved> ?p ?o }} WHERE {{ {subject} ?p ?o }}')"
                    ));
                }
                8 => db.run(
                    "SELECT rdf_update('INSERT { ?o <http://e/q> ?s } WHERE { ?s <http://e/p> ?o FILTER isIRI(?o) }')",
                ),
                _ => {}
            }
            for _ in 0..random.u8(1..3) {
                let added = some(random, 2, data_triple);
                println!("then {added}");
                db.load(&added, "");
            }
            short_runs += usize::from(compared_run(&mut db, "").is_empty());
        }
        db.run("DROP SCHEMA kb, twin CASCADE");
    }
    println!("{short_runs} short runs");
    assert!(
        short_runs * 3 > rounds as usize * STEPS,
        "only {short_runs} runs took the short way"
    );
}
