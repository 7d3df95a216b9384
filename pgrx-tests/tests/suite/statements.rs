//! The statements table and stanzas.

use oxrdfio::RdfFormat;
use rdb2rdf_tests::Database;
use rdb2rdf_tests::graph::difference;

/// The two tables written out by plain SQL.
pub fn as_turtle(db: &mut Database<'_>, schema: &str) -> String {
    db.value(format!(
        "SELECT format('@prefix %s: <%s> .', prefix, base) FROM {schema}.prefix UNION ALL
         SELECT concat_ws(' ', subject, predicate, coalesce(object, to_json(value) || coalesce('^^' || datatype, '@' || language, '')), '.') FROM {schema}.statements"
    ))
}

const ONTOLOGY: &str = r#"
    :a rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom [ owl:unionOf ( :b :c ) ] ] ; rdfs:label "A\n\""@en .
    _:axiom owl:annotatedSource :a ; owl:annotatedTarget "A" ; :note 1 . [] owl:annotatedSource _:axiom . :z :mentions _:axiom .
    :b owl:disjointWith :a ; :has _:shared . :c :has _:shared . _:shared :v <http://e/not/a.name.> .
    [ owl:intersectionOf ( :a :d ) ] rdfs:subClassOf :e .
    _:one :next _:two . _:two :next _:one ; :tail [ :v 2 ] ."#;

#[test]
fn stanzas_come_from_the_shape_of_the_graph() {
    let mut db = Database::default();
    db.load(ONTOLOGY, "");
    assert_eq!(
        db.value("SELECT rdf_set_prefix('e', 'http://e/'); SELECT rdf_to_statements('tab')"),
        "28"
    );
    assert_eq!(
        db.sorted("SELECT regexp_replace(stanza, '^_:.*', '_'), count(*) FROM tab.statements GROUP BY stanza"),
        ["_|4", "_|6", "e:a|13", "e:b|3", "e:c|1", "e:z|1"]
    );
    assert_eq!(
        difference(
            &db.value("SELECT rdf_export('nquads')"),
            &as_turtle(&mut db, "tab"),
            RdfFormat::Turtle
        ),
        None
    );
    assert_eq!(db.count("rdf_stanza('e:a')"), 13 + 1 + 6);
    assert_eq!(db.count("rdf_stanza('e:b')"), 3);
    assert_eq!(db.count("rdf_stanza('e:unknown')"), 0);
}

#[test]
fn a_later_call_brings_the_rows_up_to_date_with_the_users_own_prefixes() {
    let mut db = Database::default();
    db.run("CREATE SCHEMA tab; CREATE TABLE tab.prefix (prefix text, base text); INSERT INTO tab.prefix VALUES ('mine', 'http://e/')");
    db.load(":A rdfs:subClassOf :B . :a a :A ; :p '' .", "");
    assert_eq!(
        db.value("SELECT rdf_entail(); SELECT rdf_to_statements('tab')"),
        "3"
    );
    let kept = "SELECT xmin, * FROM tab.statements WHERE predicate = 'mine:p'";
    let before = db.value(kept);
    assert!(before.ends_with("|mine:a|mine:a|mine:p||||"), "{before}");
    assert_eq!(
        db.value("SELECT rdf_to_statements('tab', inferred => true)"),
        "4"
    );
    db.load(":a :p '' .", ", replace => true");
    assert_eq!(
        (
            db.value("SELECT rdf_to_statements('tab')"),
            db.count("tab.statements"),
            db.value(kept)
        ),
        ("1".to_owned(), 1, before)
    );
    db.fails(
        "CREATE TABLE statements (); SELECT rdf_to_statements('public')",
        "42P07",
        &["statements"],
    );
}

#[test]
fn long_lists_and_cycles_take_no_recursion() {
    let mut db = Database::default();
    let cycle: String = (0..20_000)
        .map(|n| format!("_:c{n} :next _:c{} .", (n + 1) % 20_000))
        .collect();
    db.load(
        &format!(":A owl:oneOf ( {} :last ) . {cycle}", "1 ".repeat(99_999)),
        "",
    );
    assert_eq!(db.value("SELECT rdf_to_statements('tab')"), "220001");
    assert_eq!(
        db.sorted("SELECT count(*) FROM tab.statements GROUP BY stanza"),
        ["20000", "200001"]
    );
    assert_eq!(
        (
            db.count("rdf_stanza('http://e/A')"),
            db.count("rdf_stanza('http://e/last')")
        ),
        (200_001, 0)
    );
    assert_eq!(
        db.value("SELECT rdf_to_tables('kb'); SELECT count(*) FROM kb.thing"),
        "20000"
    );
    assert_eq!(
        db.count("rdf_parse((SELECT string_agg(line, E'\\n') FROM rdf_export() line))"),
        220_001
    );
}
