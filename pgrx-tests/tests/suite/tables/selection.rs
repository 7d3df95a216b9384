//! Which triples go into the tables, and the notices that count the others.

use super::{generated, shape};
use crate::tables_evolve::contents;
use crate::tables_increment::{compared_run, list_omissions};
use rdb2rdf_tests::Database;

#[test]
fn union_graphs_reads_each_triple_of_any_graph_once() {
    let shared = ":a a :Claim ; :score 1 ; :tag 'x'@en, 'y' ; rdfs:label 'A' ; :cites :b .
                  :Claim rdfs:subClassOf :Text . :cites rdfs:range :Source .";
    let mut db = Database::default();
    db.fails(
        "SELECT rdf_to_tables('kb', union_graphs => true)",
        "22023",
        &["empty"],
    );
    db.load(
        &format!(":g1 {{ {shared} }} :g2 {{ {shared} :b :score 2 }}"),
        "",
    );
    db.fails(
        "SELECT rdf_to_tables('kb')",
        "22023",
        &["empty", "union_graphs => true"],
    );
    db.run("SELECT rdf_to_tables('kb', union_graphs => true)");
    let omissions = list_omissions(&db.notices());
    db.load(&format!("{shared} :b :score 2 ."), "");
    db.run("SELECT rdf_to_tables('twin')");
    assert_eq!(omissions, list_omissions(&db.notices()));
    assert_eq!(contents(&mut db, "kb"), contents(&mut db, "twin"));

    db.load(":c a :Claim .", ", graph => 'urn:g3'");
    db.run("SET rdb2rdf.debug = on; SELECT rdf_to_tables('kb')");
    assert!(db.notices().contains("because with union_graphs"));
    db.run("SELECT rdf_to_tables('kb', 'urn:g3')");
    assert!(db.notices().contains("reading all stored graphs"));
    assert_eq!(db.count("kb.claim"), 2);
    db.run("SELECT rdf_to_tables('kb', union_graphs => false)");
    assert_eq!(db.rows("SELECT uri FROM kb.claim"), ["http://e/c"]);
}

#[test]
fn classes_chooses_the_tables() {
    let mut db = Database::default();
    db.load(
        ":Student rdfs:subClassOf :Person . :name rdfs:domain :Person .
         :ann a :Student ; :name 'Ann' ; :owns :tom, :pen . :tom a :Cat ; :lives 9 .",
        "",
    );
    db.run("SELECT rdf_set_prefix('e', 'http://e/')");
    compared_run(&mut db, ", classes => '{e:Student,e:Studnet}'");
    assert_eq!(shape(&mut db), ["student: name student_id uri"]);
    db.load(":bob a :Student, :Cook ; :owns :ann .", "");
    assert_eq!(compared_run(&mut db, ""), "");
    db.run("SELECT rdf_to_tables('kb')");
    let notices = db.notices();
    assert!(notices.contains("<http://e/Studnet> has no members"));
    assert!(!notices.contains("<http://e/Student>"));
    assert!(notices.contains("left out 5 triples whose"), "{notices}");

    compared_run(&mut db, ", classes => '{e:Cat,owl:Thing}'");
    assert_eq!(db.rows("SELECT uri FROM kb.thing"), ["http://e/pen"]);
    compared_run(&mut db, ", classes => '{}'");
    assert_eq!(shape(&mut db), [""; 0]);
    compared_run(&mut db, ", classes => '{*}'");
    assert_eq!(db.count("kb.person"), 2);
}

#[test]
fn a_class_or_ontology_that_has_an_ordinary_class_is_a_thing_too() {
    let mut db = Database::default();
    db.load(
        ":oak a :Species, owl:Class ; :height 40 ; :leaf [ :lobes 7 ] ;
              rdfs:subClassOf :Tree, [ owl:onProperty :bears ] ; owl:unionOf (:Red :White) .
         :ash a :Species ; :height 35 . :elm a :Species ; :height 30 .
         :park a :Park ; :grows :oak . :tree1 a :oak . :tree2 a :ash .
         :trees a :Scheme, owl:Ontology ; :top :elm ; owl:imports :plants .",
        "",
    );
    compared_run(&mut db, "");
    assert_eq!(
        db.sorted("SELECT uri, height FROM kb.species"),
        ["http://e/ash|35", "http://e/elm|30", "http://e/oak|40"]
    );
    assert_eq!(
        shape(&mut db),
        [
            "ash: ash_id uri",
            "oak: oak_id uri",
            "park: park_id uri",
            "park_grows_species: park_id1 species_id2",
            "scheme: scheme_id uri",
            "scheme_top_species: scheme_id1 species_id2",
            "species: height species_id uri",
            "species_leaf_thing: species_id1 thing_id2",
            "thing: lobes thing_id uri",
            "tree: tree_id uri",
        ]
    );
    assert_eq!(db.rows("SELECT lobes FROM kb.thing"), ["7"]);
    for (turtle, is_short) in [
        (":tree3 a :oak . :tree4 a :elm .", true),
        (":ash :age 200 . :trees :top :ash .", true),
        (":Park a :Kind .", false),
        (":Park :since 1850 .", true),
    ] {
        db.load(turtle, "");
        assert_eq!(compared_run(&mut db, "").is_empty(), is_short, "{turtle}");
    }
    assert_eq!(db.value("SELECT since FROM kb.kind"), "1850");
}

#[test]
fn notices_count_all_that_is_left_out() {
    let cases: [(&str, &str, &[&str]); 8] = [
        (":a a :P ; :n 1, 2.5, 'x' ; :knows [] .", "", &[]),
        (
            ":Cat a owl:Class ; rdfs:label 'cat' ; rdfs:subClassOf :Mammal .
             :Mammal a owl:Class ; rdfs:subClassOf :Animal . :Animal a owl:Class .",
            "",
            &["6 triples about classes, properties and ontologies / Pass tbox => true"],
        ),
        (":Cat a owl:Class .", ", tbox => true", &[]),
        (
            ":c :name 'poison'@en, 'poison'@fr, 'Gift'@de, 'Gift'@sv .",
            ", languages => '{en,de,sv}'",
            &[
                "1 value in other languages / Pass languages",
                "the language tag of 3 values / In a new schema, layout => 'compact'",
            ],
        ),
        (
            ":a :revenue '5'^^:dollar ; :n '1'^^xsd:byte, 'x'^^xsd:integer .
             :b :revenue '5'^^:euro, '5'^^:yen .",
            "",
            &["the datatype of 5 values / In a new schema, layout => 'compact'"],
        ),
        (
            ":a rdfs:label 'a', 'b'@en, 'c'@de .",
            "",
            &["2 values, because a functional property"],
        ),
        (
            ":a a :P ; :knows :b . :b :n 1 ; :knows :a .",
            ", keep_things => false",
            &["3 triples whose subject or object has no class / Pass keep_things => true"],
        ),
        (
            ":a a :P, owl:NamedIndividual, [] .",
            "",
            &["2 triples whose class is a blank node"],
        ),
    ];
    for (turtle, arguments, expected) in cases {
        let omissions = list_omissions(&generated(turtle, arguments).notices());
        let mut pairs = omissions.iter().zip(expected);
        assert!(
            omissions.len() == expected.len() && pairs.all(|(said, start)| said.starts_with(start)),
            "{turtle}: {omissions:#?}"
        );
    }
}
