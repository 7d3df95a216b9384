//! What each argument leaves out, and that a notice counts it.

use super::round_trip::assert_comes_back;
use super::{list_tables, rows, run};
use rdb2rdf_tests::Database;

const GRAPH: &str =
    ":a a :A, :B ; :label 'one'@en, 'eins'@de, 'un'@fr ; :to :b . :b a :B ; :n 1 ; :part [ :n 2 ] .
                     :x :n 3 . :A a owl:Class ; rdfs:label 'A' .";

fn run_with(arguments: &str, notice: &str) -> Database<'static> {
    let mut db = Database::default();
    db.load(GRAPH, "");
    db.notices();
    run(&mut db, arguments);
    assert_eq!(
        db.notices()
            .lines()
            .map(|line| line.contains(notice))
            .collect::<Vec<_>>(),
        [true],
        "{notice}"
    );
    db
}

fn list_names(db: &mut Database<'_>) -> Vec<String> {
    db.sorted("SELECT relation FROM kb.names WHERE attribute IS NULL")
}

#[test]
fn classes_chooses_the_tables() {
    let mut db = run_with(
        ", classes => '{http://e/A}'",
        "left out 7 triples about things of no class in the argument",
    );
    assert_eq!(
        list_tables(&mut db, "kb"),
        ["a(uri text, e_to text, label jsonb)"]
    );
    assert_eq!(
        rows(&mut db, "SELECT subject, object FROM kb.other_triples"),
        [":a|:B"]
    );
    run(&mut db, ", classes => '{owl:Thing, http://e/Nothing}'");
    assert!(db.notices().contains("<http://e/Nothing> has no members"));
    assert_eq!(list_names(&mut db), ["thing"]);
    run(&mut db, ", classes => '{*}', entail => false");
    assert_comes_back(&mut db, GRAPH);
}

#[test]
fn tbox_and_keep_things_leave_subjects_out() {
    assert_eq!(
        list_names(&mut run_with(
            ", tbox => false",
            "left out 2 triples about classes"
        )),
        ["a", "b", "thing"]
    );
    assert_eq!(
        list_names(&mut run_with(
            ", keep_things => false",
            "left out 1 triple about things with no"
        )),
        ["a", "b", "class"]
    );
}

#[test]
fn languages_and_functional_leave_values_out() {
    let mut db = run_with(", languages => '{de}'", "left out 2 values in a language");
    assert_eq!(db.value("SELECT label FROM kb.a"), "eins");
    let mut db = run_with(
        ", functional => '{http://e/label}'",
        "left out 2 values, because a functional",
    );
    assert_eq!(db.value("SELECT label FROM kb.a"), "one");
}

#[test]
fn datatypes_gives_a_column_the_users_type() {
    let mut db = Database::default();
    db.load(
        r#":a :price "5.50"^^:euro . :b :price "7.25"^^:dollar . :c :price "free"^^:euro ."#,
        "",
    );
    let money = r#"{"name": "money", "type": "numeric(12,2)"}"#;
    run(
        &mut db,
        &format!(r#", datatypes => '{{"http://e/euro": {money}, "http://e/dollar": {money}}}'"#),
    );
    assert_eq!(
        list_tables(&mut db, "kb"),
        ["thing(uri text, price numeric(12,2), price_datatype text)"]
    );
    assert_eq!(
        rows(
            &mut db,
            "SELECT object, datatype FROM rdf_direct_mapping('kb', style => 'original')"
        ),
        ["5.5|:euro", "7.25|:dollar", "free|:euro"]
    );
    assert_eq!(run(&mut db, ""), [""; 0]);
}

#[test]
fn union_graphs_reads_each_triple_once() {
    let mut db = Database::default();
    let trig = ":g1 { :a a :Claim ; :score 1 ; :part _:p . _:p :n 1 } :g2 { :a :score 1 ; :part _:p ; :v 'x'^^xsd:int } :g3 { :a :v 'x'^^xsd:int }";
    db.load(trig, ", 'trig'");
    db.fails(
        "SELECT rdf_to_tables('kb', layout => 'compact')",
        "22023",
        &["union_graphs => true"],
    );
    run(&mut db, ", union_graphs => true");
    assert_eq!(
        list_tables(&mut db, "kb"),
        ["claim(uri text, part bigint, score bigint)"]
    );
    assert_eq!(db.count("kb.other_triples"), 1);
    assert_comes_back(&mut db, trig);
}

#[test]
fn a_schema_keeps_its_layout() {
    let mut db = super::compact(":a a :A .");
    db.fails(
        "SELECT rdf_to_tables('kb', layout => 'rdf2rdb')",
        "22023",
        &["has the layout compact"],
    );
    db.fails(
        "SELECT rdf_to_tables('other', layout => 'small')",
        "22023",
        &["compact", "rdf2rdb"],
    );
    assert_eq!(db.count("rdf_to_tables('kb')"), 0);
    db.run("SELECT rdf_to_statements('kb'); DROP SCHEMA kb CASCADE; SELECT rdf_to_tables('kb')");
    assert_eq!(db.count("kb.uris"), 1);
}

#[test]
fn an_ordinary_role_makes_the_tables_and_a_reader_gets_only_its_columns_back() {
    let mut db = Database::default();
    db.load(":a a :A ; :open 1, 2 ; :secret 3, 4 .", "");
    let [owner, reader] = ["owner", "reader"].map(|name| db.role(name, Some("read")));
    db.run(format!(
        "CREATE SCHEMA kb AUTHORIZATION {owner}; SET ROLE {owner}"
    ));
    run(&mut db, "");
    db.run(format!("GRANT USAGE ON SCHEMA kb TO {reader}; GRANT SELECT (uri, open) ON kb.a TO {reader}; SET ROLE {reader}"));
    assert_eq!(
        rows(
            &mut db,
            "SELECT object FROM rdf_direct_mapping('kb', style => 'original')"
        ),
        ["1", "2", ":A"]
    );
}
