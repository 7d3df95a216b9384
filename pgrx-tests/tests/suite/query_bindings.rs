//! `bindings`, and the statements that a session keeps from one call to the next.

use crate::query::{PEOPLE, answers, call, company, stored};
use rdb2rdf_tests::graph::{assert_graph, with_prefixes};
use rdb2rdf_tests::text;

/// The argument that binds `?s` to a name under `http://e/`.
pub fn subject(name: &str) -> String {
    format!(r#", bindings => '{{"s": {{"type": "uri", "value": "http://e/{name}"}}}}'"#)
}

fn value(json: &str) -> String {
    format!(
        ", bindings => jsonb_build_object('v', {}::jsonb)",
        text(json)
    )
}

#[test]
fn each_kind_of_json_binds_its_term() {
    let mut db = stored("");
    for (json, term) in [
        (r#""it's \"} #""#, r#""it's \"} #""#),
        ("-12", "-12"),
        (
            "123456789012345678901234567890",
            "123456789012345678901234567890",
        ),
        ("1.50", "1.50"),
        ("true", "true"),
        (r#"{"type": "uri", "value": "http://e/a"}"#, "e:a"),
        (
            r#"{"type": "literal", "value": "x", "xml:lang": "EN"}"#,
            "'x'@en",
        ),
        (
            r#"{"type": "literal", "value": "x", "datatype": "http://e/t"}"#,
            "'x'^^e:t",
        ),
    ] {
        let query = format!("ASK {{ FILTER(sameTerm(?v, {term})) }}");
        assert_eq!(
            db.value(format!("SELECT {}", call("rdf_ask", &query, &value(json)))),
            "t",
            "{json}"
        );
    }
    assert_eq!(
        answers(&mut db, "SELECT ?v { VALUES ?v { 1 2 } }", &value("null")),
        ["1", "2"]
    );
    db.load(":a :at [ :city 'X' ] . :b :at [ :city 'Y' ] .", "");
    let blank = format!(
        r#"{{"type": "bnode", "value": "{}"}}"#,
        answers(&mut db, "SELECT ?o { e:b e:at ?o }", "")[0]
    );
    assert_eq!(
        answers(&mut db, "SELECT ?c { ?v e:city ?c }", &value(&blank)),
        ["Y"]
    );
}

#[test]
fn a_prefixed_name_does_for_an_iri() {
    let mut db = stored(PEOPLE);
    assert_eq!(
        answers(
            &mut db,
            "SELECT ?n { ?v e:name ?n }",
            &value(r#"{"type": "uri", "value": "e:a"}"#)
        ),
        ["Ann"]
    );
    let age = value(r#"{"type": "literal", "value": "21", "datatype": "xsd:integer"}"#);
    assert_eq!(answers(&mut db, "SELECT ?s { ?s e:age ?v }", &age), ["a"]);
}

#[test]
fn bad_bindings_are_refused() {
    let mut db = stored("");
    let ask = |query: &str, bindings: &str| format!("SELECT {}", call("rdf_ask", query, bindings));
    db.fails(ask("ASK { ?s ?p ?v }", ", '[]'"), "22023", &["JSON object"]);
    db.fails(
        ask("ASK { ?s ?p ?name }", r#", '{"nam": 1}'"#),
        "22023",
        &["?nam", "\"name\""],
    );
    db.fails(
        ask("ASK { ?s ?v ?o }", &value("1")),
        "22023",
        &["?v", "literal"],
    );
    db.fails(ask("ASK { BIND(2 AS ?v) }", &value("1")), "22023", &["?v"]);
    for json in [
        "[1]",
        r#"{"type": "url", "value": "http://e/a"}"#,
        r#"{"type": "uri", "value": "relative"}"#,
        r#"{"type": "literal", "value": "x", "xml:lang": "not a tag"}"#,
        r#"{"type": "literal", "value": "x", "lang": "en"}"#,
        r#"{"type": "literal", "value": "x", "datatype": "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString"}"#,
    ] {
        db.fails(ask("ASK { ?s ?p ?v }", &value(json)), "22023", &["\"v\""]);
    }
}

#[test]
fn one_query_answers_for_each_iri_in_turn() {
    let mut db = stored(PEOPLE);
    for (query, expected) in [
        ("SELECT * { ?s e:name ?n }", ["Ann a", "Bob b", ""]),
        ("SELECT ?o { ?s e:knows* ?o }", ["a,b,c", "b,c", "nobody"]),
        (
            "SELECT ?o { { SELECT ?s ?o { ?s e:knows ?o } } }",
            ["b", "c", ""],
        ),
        (
            "SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s",
            ["3 a", "3 b", ""],
        ),
        (
            "SELECT ?x { ?x e:age ?a FILTER NOT EXISTS { ?s e:knows ?x } }",
            ["a", "a,b", "a,b"],
        ),
        ("SELECT ?s { VALUES ?s { e:b } }", ["", "b", ""]),
    ] {
        let found =
            ["a", "b", "nobody"].map(|name| answers(&mut db, query, &subject(name)).join(","));
        assert_eq!(found, expected, "{query}");
    }
    let construct = call(
        "rdf_results",
        "CONSTRUCT { ?o e:knownBy ?s } { ?s e:knows ?o }",
        &format!(", 'nq'{}", subject("b")),
    );
    assert_graph(&db.value(format!("SELECT {construct}")), ":c :knownBy :b .");

    let mut db = company();
    db.load(":a <http://e/emp#name> 'Stored' .", "");
    let names = [
        "emp/id=1",
        "emp/id=3",
        "emp/id=03",
        "emp/id=99999999999",
        "dept/id=1",
        "a",
        "emp/id=2",
    ];
    let found = names.map(|name| {
        answers(
            &mut db,
            "SELECT ?n { ?s emp:ref-boss*/emp:name ?n }",
            &subject(name),
        )
        .join(",")
    });
    assert_eq!(
        found,
        ["Ann", "Ann,Bob,Cy", "", "", "", "Stored", "Ann,Bob"]
    );
}

#[test]
fn minus_still_shares_a_variable_that_is_bound() {
    let mut db = stored(PEOPLE);
    let query = "SELECT ?o { ?s e:knows ?o MINUS { ?s e:name 'Ann' } }";
    assert_eq!(
        ["a", "b"].map(|name| answers(&mut db, query, &subject(name)).join(",")),
        ["", "c"]
    );
}

#[test]
fn d2rq_translations_and_limits_hold_for_constants_and_bindings() {
    let mut db = stored("");
    let mapping = with_prefixes(
        r#"@prefix d: <http://www.wiwiss.fu-berlin.de/suhl/bizer/D2RQ/0.1#> . :db a d:Database .
           :T a d:ClassMap ; d:dataStorage :db ; d:uriPattern "t@@t.id@@" .
           :colours a d:PropertyBridge ; d:belongsToClassMap :T ; d:property :colour ; d:uriColumn "t.code" ;
               d:translateWith [ d:translation [ d:dbValue "R" ; d:rdfValue :red ] ] .
           :codes a d:PropertyBridge ; d:belongsToClassMap :T ; d:property :code ; d:column "t.code" ;
               d:limit 1 ; d:orderDesc "t.id" ."#,
    );
    db.run(
        "CREATE TABLE t (id int PRIMARY KEY, code text); INSERT INTO t VALUES (1, 'R'), (2, 'X')",
    );
    db.run(format!(
        "SELECT rdf_map('m', {}, 'http://e/')",
        text(mapping)
    ));
    assert_eq!(
        answers(&mut db, "SELECT * { ?s e:colour ?t }", ""),
        ["t1 red"]
    );
    assert_eq!(
        answers(&mut db, "SELECT ?t { ?t e:colour ?s }", &subject("red")),
        ["t1"]
    );
    assert_eq!(answers(&mut db, "SELECT ?c { ?s e:code ?c }", ""), ["X"]);
    assert_eq!(answers(&mut db, "SELECT ?c { e:t1 e:code ?c }", ""), ["R"]);
    assert_eq!(
        answers(&mut db, "SELECT ?c { ?s e:code ?c }", &subject("t1")),
        ["R"]
    );
}

#[test]
fn a_repeated_query_follows_loads_rollbacks_and_prefixes() {
    let (mut db, query) = (stored(""), "SELECT ?o { ?s e:p ?o }");
    let mut other = db.another_session();
    assert_eq!(answers(&mut db, query, ""), [""; 0]);
    db.run("BEGIN");
    db.load(":a :p 1 .", "");
    assert_eq!(answers(&mut db, query, ""), ["1"]);
    assert_eq!(answers(&mut other, query, ""), [""; 0]);
    db.run("ROLLBACK");
    assert_eq!(answers(&mut db, query, ""), [""; 0]);
    other.load(":x :y :z . :a :p 2 ; <http://other/p> 3 .", "");
    assert_eq!(answers(&mut db, query, ""), ["2"]);

    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    other.run("SELECT rdf_set_prefix('e', 'http://other/')");
    assert_eq!(answers(&mut db, query, ""), ["2"]);
    db.run("COMMIT");
    assert_eq!(answers(&mut db, query, ""), ["3"]);
}

#[test]
fn a_repeated_query_follows_tables_mappings_and_rights() {
    let (mut db, query) = (company(), "SELECT ?a { ?e emp:age ?a }");
    let (mut other, reader) = (db.another_session(), db.role("reader", Some("read")));
    let steps = [
        ("UPDATE emp SET age = 4 WHERE id = 2".to_owned(), "4,40"),
        (
            "ALTER TABLE emp ALTER age TYPE text USING age || 'y'".to_owned(),
            "40y,4y",
        ),
        ("ALTER TABLE emp RENAME age TO years".to_owned(), ""),
        ("ALTER TABLE emp ADD age int DEFAULT 1".to_owned(), "1,1,1"),
        (
            "ALTER TABLE emp ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON emp USING (id < 3)"
                .to_owned(),
            "1,1",
        ),
        (format!("REVOKE SELECT ON emp FROM {reader}"), ""),
        (format!("GRANT SELECT (id, age) ON emp TO {reader}"), "1,1"),
        ("SELECT rdf_unmap('public')".to_owned(), ""),
    ];
    db.run(format!(
        "GRANT SELECT ON emp TO {reader}; SET ROLE {reader}"
    ));
    assert_eq!(answers(&mut db, query, ""), ["3", "40"]);
    for (change, expected) in steps {
        other.run(&change);
        assert_eq!(answers(&mut db, query, "").join(","), expected, "{change}");
    }
    other.run(format!("SELECT rdf_revoke('{reader}')"));
    db.fails(
        format!("SELECT {}", call("rdf_query", query, "")),
        "42501",
        &[],
    );
}
