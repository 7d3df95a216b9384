//! `rdb2rdf.path_memory` bounds what PostgreSQL would hold whatever its size: recursive paths, and
//! planning.

use rdb2rdf_tests::{Database, text};

/// Each of 400 rows leads to the next, and the last to the first.
fn circle() -> Database<'static> {
    let mut db = Database::default();
    db.run(
        "CREATE TABLE e (id int PRIMARY KEY, next int REFERENCES e);
         INSERT INTO e SELECT n, n % 400 + 1 FROM generate_series(1, 400) n; ANALYZE e;
         SELECT rdf_map_schema('public', 'http://e/'), rdf_materialize('public', 'urn:copy')",
    );
    db
}

#[test]
fn a_path_stops_at_the_bound_however_it_is_read() {
    let mut db = circle();
    assert_eq!(db.value("SHOW rdb2rdf.path_memory"), "1GB");
    for pattern in [
        "?a <http://e/e#ref-next>+ ?b",
        "GRAPH <urn:copy> { ?a <http://e/e#ref-next>+ ?b }",
    ] {
        let query = text(format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}"));
        db.run(format!(
            "SET rdb2rdf.path_memory = -1; SELECT rdf_create_view('pg_temp.pairs', {query})"
        ));
        assert_eq!(db.value("TABLE pairs"), "160000");
        db.run("SET rdb2rdf.path_memory = '1MB'");
        let statement = db.value(format!("SELECT rdf_sql({query})"));
        for sql in [
            &format!("SELECT rdf_query({query})"),
            &format!("SELECT * FROM rdf_query({query})"),
            "TABLE pairs",
            &statement,
        ] {
            db.fails(sql, "54000", &["path", "1 MB", "rdb2rdf.path_memory"]);
        }
        db.run("DROP VIEW pairs");
    }
    assert_eq!(
        db.count("rdf_query('SELECT * { <http://e/e/id=1> <http://e/e#ref-next>+ ?b }')"),
        400
    );
}

#[test]
fn planning_stops_at_the_bound_and_other_statements_do_not() {
    let mut db = Database::default();
    for table in 0..20 {
        db.run(format!(
            "CREATE TABLE t{table} (id int PRIMARY KEY, next int REFERENCES t{table}); CREATE INDEX ON t{table} (next)"
        ));
    }
    db.run("SELECT rdf_map_schema('public', 'http://e/')");
    // The planner tries every order of a few tables that all join on one value.
    let steps: String = (0..9)
        .map(|step| format!("?v{step} ?p{step} ?x . "))
        .collect();
    let query = text(format!("SELECT ?v0 {{ {steps} FILTER isIRI(?x) }}"));
    db.run(format!(
        "SELECT rdf_create_view('pg_temp.stars', {query}); SET rdb2rdf.path_memory = '1MB'"
    ));
    for sql in [
        &format!("SELECT rdf_query({query})"),
        &format!("SELECT * FROM rdf_query({query})"),
        "TABLE stars",
    ] {
        db.fails(sql, "54000", &["planning", "64 MB", "rdb2rdf.path_memory"]);
    }
    let statement = db.value(format!("SELECT rdf_sql({query})"));
    assert_eq!(db.rows(statement), [""; 0]);
}
