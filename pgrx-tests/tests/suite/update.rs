//! SPARQL Update, beside live and inferred triples.

use crate::query::{answers, call, company, stored};
use crate::query_bindings::subject;
use rdb2rdf_tests::Database;
use rdb2rdf_tests::graph::assert_graph;

fn update(text: &str, arguments: &str) -> String {
    format!("SELECT {}", call("rdf_update", text, arguments))
}

#[track_caller]
fn assert_holds(db: &mut Database, expected: &str) {
    assert_graph(&db.value("SELECT rdf_export('nquads')"), expected);
}

#[test]
fn each_operation_changes_the_store_and_counts_its_triples() {
    let mut db = stored("");
    for (text, count, expected) in [
        ("INSERT DATA { e:a e:p 1, 01, 1 }", "2", ":a :p 1, 01 ."),
        ("INSERT DATA { e:a e:p 1 }", "0", ":a :p 1, 01 ."),
        ("DELETE DATA { e:a e:p 01, 5 }", "1", ":a :p 1 ."),
        (
            "DELETE { ?s e:p ?o } INSERT { ?s e:p ?n } WHERE { ?s e:p ?o BIND(?o + 1 AS ?n) }",
            "2",
            ":a :p 2 .",
        ),
        ("COPY DEFAULT TO e:g", "1", ":a :p 2 . :g { :a :p 2 }"),
        (
            "WITH e:g INSERT { ?s e:q ?o } WHERE { ?s e:p ?o }",
            "1",
            ":a :p 2 . :g { :a :p 2 ; :q 2 }",
        ),
        (
            "DELETE { ?s e:p ?o } USING e:g WHERE { ?s e:q ?o }",
            "1",
            ":g { :a :p 2 ; :q 2 }",
        ),
        (
            "DELETE WHERE { GRAPH ?g { ?s e:q ?o } } ; MOVE e:g TO e:h",
            "3",
            ":h { :a :p 2 }",
        ),
        (
            "ADD e:h TO DEFAULT ; CREATE GRAPH e:new ; CLEAR NAMED",
            "2",
            ":a :p 2 .",
        ),
        ("DROP ALL", "1", ""),
        ("INSERT DATA { [] e:p 1 }", "1", "[] :p 1 ."),
        (
            "INSERT { [] e:p 1 } WHERE { VALUES ?x { 1 2 } }",
            "2",
            "[] :p 1 . [] :p 1 . [] :p 1 .",
        ),
    ] {
        assert_eq!(db.value(update(text, "")), count, "{text}");
        assert_holds(&mut db, expected);
    }
}

#[test]
fn an_error_or_a_rollback_leaves_nothing_behind() {
    let mut db = stored(":g { :a :p 1 }");
    db.fails(
        update("INSERT DATA { e:b e:p 2 } ; CREATE GRAPH e:g", ""),
        "42710",
        &["http://e/g"],
    );
    db.fails(
        update("INSERT DATA {\n e:b e:p }", ""),
        "42601",
        &["line 2"],
    );
    db.fails(update("SELECT * {}", ""), "42601", &["rdf_query"]);
    db.run(format!("BEGIN; {}; ROLLBACK", update("DROP ALL", "")));
    db.fails(
        format!("BEGIN READ ONLY; {}", update("DROP ALL", "")),
        "25006",
        &[],
    );
    db.run("ROLLBACK");
    let reader = db.role("reader", Some("read"));
    db.fails(
        format!("SET ROLE {reader}; {}", update("DROP ALL", "")),
        "42501",
        &[],
    );
    assert_holds(&mut db, ":g { :a :p 1 }");
}

#[test]
fn a_misspelt_source_does_not_empty_the_target() {
    let mut db = stored(":g { :a :p 1 }");
    for operation in ["COPY", "MOVE"] {
        assert!(
            db.try_rows(update(&format!("{operation} e:misspelt TO e:g"), ""))
                .is_err(),
            "{operation}"
        );
        assert_holds(&mut db, ":g { :a :p 1 }");
    }
}

#[test]
fn bindings_reach_the_templates_and_the_pattern() {
    let mut db = stored(":a :p 1 . :b :p 2 ; :kept true . :c :p 3 .");
    let bindings = r#", '{"g": {"type": "uri", "value": "http://e/g"}, "v": "\" } ; DROP ALL"}'"#;
    assert_eq!(
        db.value(update(
            "INSERT { GRAPH ?g { e:a e:says ?v } } WHERE {}",
            bindings
        )),
        "1"
    );
    assert_eq!(
        db.value(update("DELETE WHERE { ?s e:p ?o }", &subject("a"))),
        "1"
    );
    assert_holds(
        &mut db,
        r#":b :p 2 ; :kept true . :c :p 3 . :g { :a :says "\" } ; DROP ALL" }"#,
    );
    db.fails(
        update("DELETE WHERE { ?who e:p ?o }", &subject("b")),
        "22023",
        &["?s"],
    );
    let unless_kept = "DELETE { ?s e:p ?o } WHERE { ?s e:p ?o MINUS { ?s e:kept true } }";
    assert_eq!(
        ["b", "c"].map(|name| db.value(update(unless_kept, &subject(name)))),
        ["0", "1"]
    );
}

#[test]
fn a_null_binding_does_not_widen_a_delete() {
    stored(":a :p 1 .").fails(
        update("DELETE WHERE { ?s e:p ?o }", r#", '{"s": null}'"#),
        "22023",
        &[],
    );
}

#[test]
fn live_triples_can_be_read_but_not_deleted() {
    let mut db = company();
    assert_eq!(
        db.value(update(
            "INSERT { ?e e:adult true } WHERE { ?e emp:age ?a FILTER(?a > 17) }",
            ""
        )),
        "1"
    );
    db.run(update(
        "INSERT DATA { <http://e/emp/id=1> emp:name 'Ann', 'Annie' }",
        "",
    ));
    let names = "SELECT ?n { ?e e:adult true ; emp:name ?n }";
    assert_eq!(answers(&mut db, names, ""), ["Ann", "Annie"]);
    for text in [
        "DELETE DATA { <http://e/emp/id=2> emp:age 3 }",
        "DELETE WHERE { ?e emp:name ?n }",
        "CLEAR DEFAULT",
        "DROP ALL",
    ] {
        db.fails(update(text, ""), "0A000", &["read-only", "rdf_unmap"]);
    }
    assert_eq!(
        db.value(update(
            "DELETE DATA { <http://e/emp/id=1> emp:name 'Annie', 'Bob' } ; CLEAR NAMED",
            ""
        )),
        "1"
    );
    assert_eq!(answers(&mut db, names, ""), ["Ann"]);
}

#[test]
fn inserting_asserts_an_inferred_triple_and_deleting_discards_the_others() {
    let (mut db, members) = (
        stored(":A rdfs:subClassOf :B . :x a :A . :y a :A ."),
        "SELECT ?s { ?s a e:B }",
    );
    db.run("SELECT rdf_entail()");
    db.run(update("INSERT DATA { e:x a e:B }", ""));
    assert_eq!(db.value(update("DELETE DATA { e:nobody a e:A }", "")), "0");
    assert_eq!(answers(&mut db, members, ""), ["x", "y"]);
    db.notices();
    assert_eq!(db.value(update("DELETE WHERE { ?s a e:A }", "")), "2");
    assert!(db.notices().contains("discarded 1 inferred triple"));
    assert_eq!(answers(&mut db, members, ""), ["x"]);
}

#[test]
fn load_reads_a_file_for_those_who_may() {
    let mut db = stored("");
    db.file("data.nt", "<http://e/a> <http://e/p> <http://e/b> .");
    let [present, missing] =
        ["data.nt", "missing.nt"].map(|name| format!("<file://{}>", db.path(name).display()));
    let writer = db.role("writer", Some("write"));
    db.fails(
        format!(
            "SET ROLE {writer}; {}",
            update(&format!("LOAD {present}"), "")
        ),
        "42501",
        &[],
    );
    db.fails(
        update(&format!("LOAD {missing}"), ""),
        "58P01",
        &["missing.nt"],
    );
    assert_eq!(
        db.value(update(
            &format!("LOAD SILENT {missing} ; LOAD {present} INTO GRAPH e:g"),
            ""
        )),
        "1"
    );
    assert_holds(&mut db, ":g { :a :p :b }");
}

#[test]
fn a_drop_before_an_add_is_not_taken_for_a_copy() {
    let mut db = Database::default();
    db.run("SELECT rdf_update('INSERT DATA { GRAPH <x:a> { <x:s> <x:p> 1 } GRAPH <x:c> { <x:s> <x:p> 2 } }')");
    db.run(
        "SELECT rdf_update('DROP SILENT GRAPH <x:a>; ADD <x:empty> TO <x:b>; COPY <x:c> TO <x:d>')",
    );
    assert_eq!(db.sorted("SELECT graph FROM rdf_graphs"), ["x:c", "x:d"]);
}
