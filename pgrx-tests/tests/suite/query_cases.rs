//! The SQL that queries compile to, and the cases in which a shortcut would give wrong answers.

use crate::query::{answers, call, company, mapped, ordered, stored};
use rdb2rdf_tests::graph::with_prefixes;
use rdb2rdf_tests::{Database, text};

/// On one line.
#[track_caller]
fn sql(db: &mut Database, query: &str) -> String {
    db.value(format!("SELECT {}", call("rdf_sql", query, "")))
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

/// The optimizer must not change the answers.
#[track_caller]
fn assert_answers(db: &mut Database, query: &str, expected: &[&str]) {
    for optimize in ["off", "on"] {
        db.run(format!("SET rdb2rdf.optimize = {optimize}"));
        assert_eq!(
            answers(db, query, ""),
            expected,
            "optimize = {optimize}: {query}"
        );
    }
}

fn r2rml(tables: &str, maps: &str) -> Database<'static> {
    let (mut db, mapping) = (
        stored(""),
        with_prefixes(&format!(
            "@prefix rr: <http://www.w3.org/ns/r2rml#> . {maps}"
        )),
    );
    db.run(format!("{tables}; SELECT rdf_map('m', {})", text(mapping)));
    db
}

/// A triples map that gives the column `v` as `e:v`.
fn triples_map(table: &str, template: &str) -> String {
    format!(
        "[] rr:logicalTable [ rr:tableName '{table}' ] ; rr:subjectMap [ rr:template 'http://e/{template}' ] ;
            rr:predicateObjectMap [ rr:predicate :v ; rr:objectMap [ rr:column 'v' ] ] ."
    )
}

#[test]
fn a_constant_that_no_value_gives_matches_nothing() {
    let mut db = r2rml(
        "CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE item (id int PRIMARY KEY, v mood); CREATE TABLE tag (id uuid PRIMARY KEY, v uuid);
         INSERT INTO item VALUES (7, 'ok'); INSERT INTO tag VALUES (gen_random_uuid(), gen_random_uuid())",
        &(triples_map("item", "item/{id}") + &triples_map("tag", "tag/{id}")),
    );
    assert_answers(
        &mut db,
        "SELECT ?v { <http://e/item/7> e:v ?v, 'ok' }",
        &["ok"],
    );
    for subject in ["item/abc", "item/007", "item/99999999999", "tag/nope"] {
        let query = format!("SELECT ?v {{ <http://e/{subject}> e:v ?v }}");
        assert_answers(&mut db, &query, &[]);
        assert_eq!(sql(&mut db, &query), "SELECT NULL::text AS v WHERE false");
    }
    assert_answers(&mut db, "SELECT ?s { ?s e:v 'nope' }", &[]);
    assert_answers(&mut db, "SELECT ?s { ?s e:v ?v FILTER(?v = 'nope') }", &[]);
}

#[test]
fn ten_properties_of_one_row_are_one_scan() {
    let mut db = mapped(
        "CREATE TABLE t (id int PRIMARY KEY, a int NOT NULL, b int NOT NULL, c int NOT NULL, d int NOT NULL, e int NOT NULL,
                         f int NOT NULL, g int, h int, i int, j int);
         INSERT INTO t VALUES (0, 1, 2, 3, 4, 5, 6, 7, NULL, 9, NULL), (1, 1, 2, 3, 4, 5, 6, NULL, 8, 9, 10)",
    );
    let query = "SELECT ?a ?b ?c ?d ?e ?f ?g ?h ?i ?j { ?s t:a ?a ; t:b ?b ; t:c ?c ; t:d ?d ; t:e ?e ; t:f ?f ; t:g ?g
                 OPTIONAL { ?s t:h ?h } OPTIONAL { ?s t:i ?i } OPTIONAL { ?s t:j ?j } }";
    assert_eq!(
        sql(&mut db, query),
        "SELECT t0.a AS a, t0.b AS b, t0.c AS c, t0.d AS d, t0.e AS e, t0.f AS f, t0.g AS g, t0.h AS h, t0.i AS i, \
         t0.j AS j FROM public.t t0 WHERE t0.g IS NOT NULL"
    );
    assert_answers(&mut db, query, &["1 2 3 4 5 6 7 9"]);
    assert_answers(
        &mut db,
        "SELECT ?i ?j { ?s t:id ?id OPTIONAL { ?s t:i ?i ; t:j ?j } }",
        &["", "9 10"],
    );
}

#[test]
fn one_subject_among_200_tables_reads_its_own_table_once_by_its_index() {
    let others: String = (1..200)
        .map(|number| format!("CREATE TABLE t{number} (id int PRIMARY KEY, v text);"))
        .collect();
    let mut db = mapped(&format!(
        "{others} CREATE TABLE emp (id int PRIMARY KEY, name text); INSERT INTO emp SELECT generate_series(1, 5000), 'Ann'; ANALYZE emp"
    ));
    let query = "SELECT ?p ?o { <http://e/emp/id=1> ?p ?o }";
    let statement = sql(&mut db, query);
    assert!(
        statement.matches("public.").count() == 1 && statement.contains(".id = 1"),
        "{statement}"
    );
    let plan = db.value(format!("EXPLAIN {statement}"));
    assert!(
        plan.contains("emp_pkey") && !plan.contains("Seq Scan"),
        "{plan}"
    );
    assert_eq!(
        answers(&mut db, query, ""),
        [
            "1 emp#id",
            "Ann emp#name",
            "emp http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
        ]
    );
}

#[test]
fn joins_slices_counts_and_filters_are_plain_sql() {
    let mut db = company();
    let cases: [(&str, &str, &[&str]); 5] = [
        (
            "SELECT ?n ?d { ?e emp:name ?n ; emp:ref-dept ?x . ?x dept:name ?d }",
            "SELECT t0.name AS n, t1.name AS d FROM public.emp t0, public.dept t1 WHERE t0.dept = t1.id",
            &["Lab Ann", "Lab Bob", "Shop Cy"],
        ),
        (
            "SELECT ?d { ?e emp:ref-dept ?d }",
            "SELECT 'http://e/dept/id=' || t0.dept::text AS d FROM public.emp t0 WHERE t0.dept IS NOT NULL",
            &["dept/id=1", "dept/id=1", "dept/id=2"],
        ),
        (
            "SELECT ?n { ?e emp:name ?n ; emp:age ?a } ORDER BY DESC(?a) LIMIT 2 OFFSET 1",
            "SELECT t0.name AS n FROM public.emp t0 WHERE t0.age IS NOT NULL ORDER BY t0.age DESC LIMIT 2 OFFSET 1",
            &["Bob"],
        ),
        (
            "SELECT (COUNT(*) AS ?n) { ?e a e:emp }",
            "SELECT t0.c1 AS n FROM (SELECT count(*) AS c1 FROM public.emp t1) t0",
            &["3"],
        ),
        (
            "SELECT ?n ?b { ?e emp:name ?n ; emp:age ?a FILTER(?a < 5) OPTIONAL { ?e emp:boss ?b } }",
            "SELECT t0.name AS n, t0.boss AS b FROM public.emp t0 WHERE t0.age < 5",
            &["1 Bob"],
        ),
    ];
    for (query, statement, expected) in cases {
        assert_eq!(sql(&mut db, query), statement);
        assert_answers(&mut db, query, expected);
    }
}

#[test]
fn a_numeric_filter_reads_numeric_columns_only_and_nan_does_not_pass() {
    let mut db = mapped(
        "CREATE TABLE t (id int PRIMARY KEY, label text, day date, score float8, pay numeric); CREATE TABLE word (w text PRIMARY KEY);
         INSERT INTO t VALUES (1, '9', '2020-01-01', 'NaN', 'NaN'), (6, NULL, NULL, 7.5, 8.5), (2, NULL, NULL, 'Infinity', 'Infinity')",
    );
    let query = "SELECT ?o { ?s ?p ?o FILTER(?o > 5) }";
    let statement = sql(&mut db, query);
    assert!(
        ["label", "day", "word"]
            .iter()
            .all(|name| !statement.contains(name)),
        "{statement}"
    );
    assert!(
        statement.contains(".id > 5") && statement.contains(".pay > 5"),
        "{statement}"
    );
    assert_answers(&mut db, query, &["6", "7.5", "8.5", "INF"]);
}

#[test]
fn an_error_in_one_row_spoils_only_that_expression() {
    let mut db = mapped(
        "CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (0, '5'), (4, 'x')",
    );
    db.load(":a <http://e/t#id> 0.0 ; <http://e/t#v> '1e' .", "");
    assert_answers(
        &mut db,
        "SELECT ?s (12 / ?n AS ?x) { ?s t:id ?n }",
        &["a", "t/id=0", "t/id=4 3"],
    );
    assert_answers(
        &mut db,
        "SELECT ?s (xsd:integer(?v) AS ?x) { ?s t:v ?v }",
        &["a", "t/id=0 5", "t/id=4"],
    );
    assert_answers(
        &mut db,
        "SELECT ?s { ?s t:id ?n FILTER(!(12 / ?n > 5)) }",
        &["t/id=4"],
    );
}

#[test]
fn strings_are_in_code_point_order_whatever_the_databases_collation() {
    let mut db = Database::bare(
        rdb2rdf_tests::Server::shared(),
        "LOCALE_PROVIDER icu ICU_LOCALE 'en-US'",
    );
    db.run(
        "CREATE EXTENSION rdb2rdf; CREATE TABLE t (id serial PRIMARY KEY, v text); INSERT INTO t (v) VALUES ('é'), ('a'), ('Z');
         SELECT rdf_map_schema('public', 'http://e/'), rdf_set_prefix('t', 'http://e/t#')",
    );
    assert_eq!(db.rows("SELECT v FROM t ORDER BY v"), ["a", "é", "Z"]);
    let query = "SELECT ?v { ?s t:v ?v } ORDER BY ?v";
    assert_eq!(
        sql(&mut db, query),
        r#"SELECT t0.v AS v FROM public.t t0 WHERE t0.v IS NOT NULL ORDER BY t0.v COLLATE "C""#
    );
    assert_eq!(ordered(&mut db, query, ""), ["Z", "a", "é"]);
    assert_answers(
        &mut db,
        "SELECT (MIN(?v) AS ?low) { ?s t:v ?v FILTER(?v < 'b') }",
        &["Z"],
    );
    db.load(":s <http://e/t#v> 'f', 'B' .", "");
    assert_eq!(ordered(&mut db, query, ""), ["B", "Z", "a", "f", "é"]);
}

#[test]
fn rows_of_a_keyless_table_are_not_taken_for_one() {
    let rows = "CREATE TABLE t (id int, v int); INSERT INTO t VALUES (1, 1), (1, 1), (1, 2)";
    let mut db = r2rml(rows, &triples_map("t", "{id}"));
    assert_answers(&mut db, "SELECT ?v { ?s e:v ?v }", &["1", "2"]);
    assert_answers(
        &mut db,
        "SELECT ?v ?w { ?s e:v ?v, ?w }",
        &["1 1", "1 2", "2 1", "2 2"],
    );
    assert_answers(
        &mut mapped(rows),
        "SELECT ?v ?w { ?s t:v ?v, ?w }",
        &["1 1", "1 1", "2 2"],
    );
}

#[test]
fn a_template_that_two_keys_can_fill_alike_is_compared_as_text() {
    let mut db = r2rml(
        "CREATE TABLE t (a text, b text, v int, PRIMARY KEY (a, b)); INSERT INTO t VALUES ('x-y', 'z', 1), ('x', 'y-z', 2)",
        &triples_map("t", "{a}-{b}"),
    );
    assert_answers(&mut db, "SELECT ?v { e:x-y-z e:v ?v }", &["1", "2"]);
    assert_answers(&mut db, "SELECT DISTINCT ?s { ?s e:v ?v }", &["x-y-z"]);
    assert_answers(&mut db, "SELECT ?s { ?s e:v 1, 2 }", &["x-y-z"]);
}

#[test]
fn a_parent_is_still_read_when_its_foreign_key_guarantees_nothing() {
    let key = "ALTER TABLE child ADD FOREIGN KEY (parent) REFERENCES parent";
    let orphan = "INSERT INTO child VALUES (2, 2)";
    for change in [
        format!("{orphan}; {key} NOT VALID"),
        format!("{key} DEFERRABLE INITIALLY DEFERRED; {orphan}"),
        format!(
            "{key}; INSERT INTO parent VALUES (2); {orphan};
             ALTER TABLE parent ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON parent USING (id = 1)"
        ),
    ] {
        let mut db = mapped(
            "CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE child (id int PRIMARY KEY, parent int);
             INSERT INTO parent VALUES (1); INSERT INTO child VALUES (1, 1); GRANT SELECT ON parent, child TO PUBLIC",
        );
        let reader = db.role("reader", Some("read"));
        db.run(format!("BEGIN; {change}; SET ROLE {reader}"));
        let query = "SELECT ?id { ?c child:id ?id ; child:ref-parent ?p . ?p a e:parent }";
        assert_answers(&mut db, query, &["1"]);
        assert!(sql(&mut db, query).contains("public.parent"), "{change}");
    }
}

#[test]
fn a_path_of_length_zero_starts_from_the_rest_of_its_join() {
    let query = "SELECT ?name { ?e emp:name 'Ann' ; <urn:nothing>* ?same . ?same emp:name ?name }";
    assert_answers(&mut company(), query, &["Ann"]);
}

#[test]
fn one_stored_triple_in_two_graphs_is_two_rows_of_the_quads() {
    let mut db = stored(":a :p :b , :c . :g { :a :p :b }");
    let query = "SELECT (COUNT(*) AS ?n) { ?s e:p ?o GRAPH e:g { ?s e:p ?o } }";
    assert_answers(&mut db, query, &["1"]);
}
