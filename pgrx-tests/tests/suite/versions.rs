//! Constraints that PostgreSQL 18 added. In the catalog they look like older ones, but they promise
//! less.

use rdb2rdf_tests::{Database, text};
use std::io::Write;

/// A database with these tables as live triples, or `None` on an earlier server.
fn map_on_postgresql_18(tables: &str) -> Option<Database<'static>> {
    let mut db = Database::default();
    if db.value("SELECT current_setting('server_version_num')::int >= 180000") == "f" {
        // Written directly, because the test runner hides what a passing test prints.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        let message = format!("SKIPPED {test}: it needs PostgreSQL 18. Run `make test-pg18`.\n");
        std::io::stderr().write_all(message.as_bytes()).unwrap();
        return None;
    }
    db.run(tables);
    db.run("SELECT rdf_map_schema('public', 'http://e/')");
    Some(db)
}

/// Asserts the subjects and objects of a predicate in each way of reading triples. IRIs are given
/// without their base.
#[track_caller]
fn assert_triples(db: &mut Database, predicate: &str, expected: &[&str]) {
    for source in [
        "rdf_triples",
        "rdf_find()",
        "rdf_direct_mapping('public', 'http://e/')",
    ] {
        let triples = format!(
            "SELECT replace(subject || ' ' || object, 'http://e/', '') FROM {source} WHERE predicate = 'http://e/{predicate}'"
        );
        assert_eq!(db.sorted(triples), expected, "{predicate} in {source}");
    }
}

/// Asserts the sorted values of `?answer`, with and without the optimizer. An unbound one is
/// `unbound`.
#[track_caller]
fn assert_answers(db: &mut Database, query: &str, expected: &[&str]) {
    let query = text(format!("BASE <http://e/> {query}"));
    for optimize in ["on", "off"] {
        db.run(format!("SET rdb2rdf.optimize = {optimize}"));
        let answers = db.sorted(format!(
            "SELECT coalesce(row ->> 'answer', 'unbound') FROM rdf_query({query}) row"
        ));
        assert_eq!(
            answers, expected,
            "{query} with rdb2rdf.optimize {optimize}"
        );
    }
}

#[test]
fn a_not_null_constraint_that_is_not_valid_may_hide_nulls() {
    let tables = "CREATE TABLE dept (id int PRIMARY KEY);
        CREATE TABLE emp (id int PRIMARY KEY, name text, dept int REFERENCES dept);
        INSERT INTO dept VALUES (1);
        INSERT INTO emp VALUES (1, 'Ann', 1), (2, NULL, NULL);
        ALTER TABLE emp ADD NOT NULL name NOT VALID, ADD NOT NULL dept NOT VALID";
    let Some(mut db) = map_on_postgresql_18(tables) else {
        return;
    };

    assert_triples(&mut db, "emp#name", &["emp/id=1 Ann"]);
    assert_triples(&mut db, "emp#ref-dept", &["emp/id=1 dept/id=1"]);
    assert_answers(
        &mut db,
        "SELECT ?answer { ?e <emp#name> ?answer }",
        &["Ann"],
    );
    assert_answers(
        &mut db,
        "SELECT (COUNT(*) AS ?answer) { ?e <emp#name> ?name }",
        &["1"],
    );
    assert_answers(
        &mut db,
        "SELECT ?answer { ?e <emp#id> ?answer ; <emp#ref-dept> ?dept }",
        &["1"],
    );
    assert_answers(
        &mut db,
        "SELECT ?answer { ?e a <emp> OPTIONAL { ?e <emp#name> ?answer } }",
        &["Ann", "unbound"],
    );
    assert_answers(
        &mut db,
        "SELECT ?answer { ?e <emp#id> ?answer FILTER NOT EXISTS { ?e <emp#name> ?name } }",
        &["2"],
    );
}

/// Room 1 has two periods. The booking lies across both, and so equals neither.
const ROOMS: &str = "CREATE EXTENSION btree_gist;
    CREATE TABLE room (id int, during int4range, price int, PRIMARY KEY (id, during WITHOUT OVERLAPS));
    INSERT INTO room VALUES (1, '[1,5)', 10), (1, '[5,9)', 20);
    CREATE TABLE booking (id int PRIMARY KEY, room int NOT NULL, during int4range NOT NULL,
                          FOREIGN KEY (room, PERIOD during) REFERENCES room (id, PERIOD during));
    INSERT INTO booking VALUES (7, 1, '[3,6)'), (8, 1, '[1,5)')";

#[test]
fn a_temporal_primary_key_names_rows() {
    let Some(mut db) = map_on_postgresql_18(ROOMS) else {
        return;
    };
    let (early, late) = (
        "room/id=1;during=%5B1%2C5%29",
        "room/id=1;during=%5B5%2C9%29",
    );

    assert_triples(
        &mut db,
        "room#price",
        &[&format!("{early} 10"), &format!("{late} 20")],
    );
    assert_answers(
        &mut db,
        &format!("SELECT ?answer {{ <{late}> <room#price> ?answer }}"),
        &["20"],
    );
    assert_answers(
        &mut db,
        "SELECT ?answer { ?room <room#id> 1 ; <room#price> ?answer }",
        &["10", "20"],
    );
    assert_answers(
        &mut db,
        "SELECT ?answer { ?one <room#id> ?id ; <room#price> 10 . ?other <room#id> ?id ; <room#price> ?answer }",
        &["10", "20"],
    );
}

#[test]
fn a_temporal_foreign_key_makes_no_link() {
    let Some(mut db) = map_on_postgresql_18(ROOMS) else {
        return;
    };

    assert_triples(&mut db, "booking#ref-room;during", &[]);
    assert_triples(
        &mut db,
        "booking#room",
        &["booking/id=7 1", "booking/id=8 1"],
    );
    assert_answers(
        &mut db,
        "SELECT ?answer { ?answer <booking#ref-room;during> ?room }",
        &[],
    );
    assert_answers(
        &mut db,
        "SELECT ?answer { ?booking <booking#id> ?answer ; <booking#room> ?id ; <booking#during> ?during .
                          ?room <room#id> ?id ; <room#during> ?during }",
        &["8"],
    );
}

#[test]
fn a_temporal_foreign_key_does_not_stand_in_for_a_mappings_join() {
    let Some(mut db) = map_on_postgresql_18(ROOMS) else {
        return;
    };
    let mapping = r#"@prefix rr: <http://www.w3.org/ns/r2rml#> . @base <http://e/> .
        <Room> rr:logicalTable [ rr:tableName "room" ] ; rr:subjectMap [ rr:template "http://e/room{id}/{during}" ] .
        <Booking> rr:logicalTable [ rr:tableName "booking" ] ; rr:subjectMap [ rr:template "http://e/booking{id}" ] ;
            rr:predicateObjectMap [ rr:predicate <fills> ; rr:objectMap [ rr:parentTriplesMap <Room> ;
                rr:joinCondition [ rr:child "room" ; rr:parent "id" ], [ rr:child "during" ; rr:parent "during" ] ] ] ."#;
    db.run(format!("SELECT rdf_map('bookings', {})", text(mapping)));

    assert_eq!(
        db.rows("SELECT subject FROM rdf_find(predicate => 'http://e/fills')"),
        ["http://e/booking8"]
    );
    assert_answers(
        &mut db,
        "SELECT ?answer { ?answer <fills> ?room }",
        &["http://e/booking8"],
    );
}

#[test]
fn a_temporal_unique_key_lets_its_other_columns_repeat() {
    let tables = "CREATE EXTENSION btree_gist;
        CREATE TABLE rate (id int PRIMARY KEY, code text NOT NULL, during int4range NOT NULL, UNIQUE (code, during WITHOUT OVERLAPS));
        INSERT INTO rate VALUES (1, 'low', '[1,5)'), (2, 'low', '[5,9)')";
    let Some(mut db) = map_on_postgresql_18(tables) else {
        return;
    };

    assert_triples(&mut db, "rate#code", &["rate/id=1 low", "rate/id=2 low"]);
    assert_answers(
        &mut db,
        "SELECT DISTINCT ?answer { ?rate <rate#code> ?answer }",
        &["low"],
    );
    assert_answers(
        &mut db,
        "SELECT (COUNT(*) AS ?answer) { ?one <rate#code> ?code . ?other <rate#code> ?code }",
        &["4"],
    );
}

#[test]
fn a_foreign_key_that_is_not_enforced_links_only_to_rows_that_exist() {
    let tables = "CREATE TABLE dept (id int PRIMARY KEY);
        CREATE TABLE emp (id int PRIMARY KEY, dept int NOT NULL REFERENCES dept NOT ENFORCED);
        INSERT INTO dept VALUES (1);
        INSERT INTO emp VALUES (1, 1), (2, 99)";
    let Some(mut db) = map_on_postgresql_18(tables) else {
        return;
    };

    assert_triples(&mut db, "emp#ref-dept", &["emp/id=1 dept/id=1"]);
    assert_answers(
        &mut db,
        "SELECT ?answer { ?e <emp#ref-dept> ?answer }",
        &["http://e/dept/id=1"],
    );
    assert_answers(
        &mut db,
        "SELECT ?answer { ?e <emp#ref-dept> ?dept . ?dept <dept#id> ?answer }",
        &["1"],
    );
    assert_answers(
        &mut db,
        "SELECT ?answer { ?e a <emp> OPTIONAL { ?e <emp#ref-dept> ?answer } }",
        &["http://e/dept/id=1", "unbound"],
    );
}
