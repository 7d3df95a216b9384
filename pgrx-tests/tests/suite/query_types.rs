//! Columns whose SQL equality, order or text is not that of their terms.

use crate::query::{answers, mapped, ordered};

#[test]
fn values_that_sql_calls_equal_stay_different_terms() {
    for (sql_type, one, other, first) in [
        ("citext", "Ab", "ab", "'Ab'"),
        ("text COLLATE any_case", "Ab", "ab", "'Ab'"),
        ("float8", "-0", "0", "'-0.0E0'^^xsd:double"),
        ("inet", "1.2.3.4", "1.2.3.4/8", "'1.2.3.4'"),
        ("char(3)", "a", "ab", "'a  '"),
    ] {
        let mut db = mapped(&format!(
            "CREATE EXTENSION citext;
             CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
             CREATE TABLE t (id int PRIMARY KEY, v {sql_type}); INSERT INTO t VALUES (1, '{one}'), (2, '{other}')"
        ));
        for (query, expected) in [
            (
                "SELECT (COUNT(DISTINCT ?v) AS ?n) { ?s t:v ?v }".to_owned(),
                "2",
            ),
            (
                "SELECT (COUNT(*) AS ?n) { ?s t:v ?v . ?other t:v ?v }".to_owned(),
                "2",
            ),
            (
                "SELECT (COUNT(*) AS ?n) { ?s t:v ?v } GROUP BY ?v".to_owned(),
                "1,1",
            ),
            (format!("SELECT ?id {{ ?s t:v {first} ; t:id ?id }}"), "1"),
        ] {
            assert_eq!(
                answers(&mut db, &query, "").join(","),
                expected,
                "{sql_type}: {query}"
            );
        }
    }
}

#[test]
fn arrays_enums_and_domains_behave_as_their_terms() {
    let mut db = mapped(
        "CREATE TYPE mood AS ENUM ('sad', 'ok', 'happy'); CREATE DOMAIN positive AS int CHECK (VALUE > 0);
         CREATE TABLE t (id positive PRIMARY KEY, list int[], mood mood);
         INSERT INTO t VALUES (1, '{1, 1, 2, NULL}', 'sad'), (2, '{}', 'ok'), (3, '{{2}, {5}}', 'happy')",
    );
    assert_eq!(
        answers(&mut db, "SELECT ?id ?v { ?s t:id ?id ; t:list ?v }", ""),
        ["1 1", "1 2", "3 2", "3 5"]
    );
    assert_eq!(
        answers(&mut db, "SELECT ?id { ?s t:id ?id ; t:list 2 }", ""),
        ["1", "3"]
    );
    assert_eq!(
        ordered(&mut db, "SELECT ?m { ?s t:mood ?m } ORDER BY ?m", ""),
        ["happy", "ok", "sad"]
    );
    assert_eq!(
        answers(&mut db, "SELECT ?m { ?s t:mood ?m FILTER(?m < 'p') }", ""),
        ["happy", "ok"]
    );
    assert_eq!(answers(&mut db, "SELECT ?s { ?s t:id -1 }", ""), [""; 0]);
}

#[test]
fn results_do_not_depend_on_the_sessions_settings() {
    let mut db = mapped(
        r"CREATE TABLE t (id int PRIMARY KEY, a timestamptz, b timestamp, c date, d interval, e float8, f bytea);
          INSERT INTO t VALUES (1, '2020-01-02 23:04:05-02', '2020-01-02 03:04:05', '2020-01-02', '1 day', 0.123456789012345, '\x00ff'),
                               (2, 'infinity', NULL, NULL, NULL, NULL, NULL)",
    );
    db.run(
        "SET TimeZone = 'America/Lima'; SET DateStyle = 'SQL, DMY'; SET IntervalStyle = sql_standard;
         SET extra_float_digits = -9; SET bytea_output = escape",
    );
    let row = "?s t:a ?a ; t:b ?b ; t:c ?c ; t:d ?d ; t:e ?e ; t:f ?f";
    assert_eq!(
        answers(
            &mut db,
            &format!("SELECT ?a ?b ?c ?d ?e ?f {{ {row} }}"),
            ""
        ),
        ["2020-01-03T01:04:05Z 2020-01-02T03:04:05 2020-01-02 P1D 0.123456789012345 00FF"]
    );
    assert_eq!(
        answers(
            &mut db,
            &format!(
                "SELECT (CONCAT(STR(?a), STR(?d), STR(?e)) AS ?t) (DAY(?a) AS ?u) {{ {row} }}"
            ),
            ""
        ),
        ["2020-01-03T01:04:05ZP1D1.23456789012345E-1 3"]
    );
    let later =
        "SELECT ?id { ?s t:id ?id ; t:a ?a FILTER(?a > '2020-01-03T01:00:00Z'^^xsd:dateTime) }";
    assert_eq!(answers(&mut db, later, ""), ["1"]);
}

#[test]
fn arithmetic_does_not_overflow_and_aggregates_over_nothing_have_their_values() {
    let mut db = mapped(
        "CREATE TABLE t (id int PRIMARY KEY, big bigint, huge float8); INSERT INTO t VALUES (1, 9223372036854775807, 1e308)",
    );
    assert_eq!(
        answers(
            &mut db,
            "SELECT (?b + 1 AS ?x) (?h * ?h AS ?y) { ?s t:big ?b ; t:huge ?h }",
            ""
        ),
        ["9223372036854775808 INF"]
    );
    for nothing in ["?s e:unknown ?v", "?s t:big ?v FILTER(?v < 0)"] {
        let query = format!(
            "SELECT (COUNT(*) AS ?n) (SUM(?v) AS ?sum) (AVG(?v) AS ?avg) (MIN(?v) AS ?min) (GROUP_CONCAT(?v) AS ?all) {{ {nothing} }}"
        );
        assert_eq!(
            db.value(format!("SELECT rdf_query('{query}')")),
            r#"{"n": 0, "all": "", "avg": 0, "sum": 0}"#
        );
        assert_eq!(
            answers(
                &mut db,
                &format!("SELECT (COUNT(*) AS ?n) {{ {nothing} }} GROUP BY ?s"),
                ""
            ),
            [""; 0]
        );
    }
}
