//! Several sessions at once.

use crate::load::numbered;
use rdb2rdf_tests::Database;
use rdb2rdf_tests::state::{assert_same, populate, store_faults};

const SESSIONS: u32 = 8;
const ROUNDS: u32 = 3;
const TRIPLES_A_LOAD: u32 = 1500;

/// Runs the statement until it gets through. Only a snapshot of a whole transaction can be too old.
fn retrying(db: &mut Database, keeps_snapshot: bool, sql: impl AsRef<str>) {
    for _ in 0..1000 {
        match db.try_rows(&sql) {
            Ok(_) => return,
            Err(error) => assert!(
                keeps_snapshot && error.code().code() == "40001",
                "{error} in {}",
                sql.as_ref()
            ),
        }
    }
    panic!("never got its turn: {}", sql.as_ref());
}

fn work_beside_others(mut db: Database, session: u32) {
    let isolation = [
        "READ COMMITTED",
        "REPEATABLE READ",
        "READ COMMITTED",
        "SERIALIZABLE",
    ][session as usize % 4];
    db.run(format!(
        "SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL {isolation}"
    ));
    let keeps_snapshot = isolation != "READ COMMITTED";
    for round in 0..ROUNDS {
        let first = session * 600 + round * 300;
        let document = numbered(first..first + TRIPLES_A_LOAD);
        let count_up =
            "DELETE { <urn:counter> <urn:is> ?n } INSERT { <urn:counter> <urn:is> ?next }
                        WHERE { <urn:counter> <urn:is> ?n BIND (?n + 1 AS ?next) }";
        for sql in [
            // These terms are unused whenever the graph is dropped, unless another session has just
            // loaded them too.
            format!("SELECT rdf_load({document}, graph => 'urn:scratch')"),
            format!("SELECT rdf_update('{count_up}')"),
            "SELECT rdf_update('CLEAR SILENT GRAPH <urn:copy> ; ADD SILENT <urn:scratch> TO <urn:copy>')".to_owned(),
            format!("SELECT rdf_load({document})"),
            "SELECT rdf_drop_graph('urn:scratch'), rdf_drop_graph('urn:copy')".to_owned(),
        ] {
            retrying(&mut db, keeps_snapshot, sql);
            db.run("BEGIN ISOLATION LEVEL READ COMMITTED");
            // Each subject is loaded with all three of its triples, and the counter always has one
            // value.
            let partial = "SELECT ?s { ?s ?p ?o FILTER (?s != <urn:counter>) } GROUP BY ?s HAVING (COUNT(*) != 3)";
            assert_eq!(db.rows(format!("SELECT rdf_query('{partial}')")), [""; 0]);
            assert_eq!(db.count("rdf_query('SELECT ?n { <urn:counter> <urn:is> ?n }')"), 1);
            db.run("COMMIT");
        }
    }
}

#[test]
fn eight_sessions_that_load_update_drop_and_query_leave_exactly_the_right_triples() {
    let mut db = Database::default();
    db.load("<urn:counter> <urn:is> 0 .", "");
    std::thread::scope(|scope| {
        for session in 0..SESSIONS {
            let db = db.another_session();
            scope.spawn(move || work_beside_others(db, session));
        }
    });
    let loaded = 0..(SESSIONS - 1) * 600 + (ROUNDS - 1) * 300 + TRIPLES_A_LOAD;
    let mut expected: Vec<_> = loaded
        .map(|n| format!("http://e/s{}|http://e/p{}|{n}|", n / 3, n % 3))
        .collect();
    expected.push(format!("urn:counter|urn:is|{}|", SESSIONS * ROUNDS));
    assert_same(
        &expected,
        &db.rows("SELECT subject, predicate, object, graph FROM rdf_triples"),
        "the triples",
    );
    assert_eq!(store_faults(&mut db), [""; 0]);
}

#[test]
fn large_loads_that_race_for_an_empty_store_repeat_nothing() {
    let mut db = Database::default();
    std::thread::scope(|scope| {
        for session in 0..3 {
            let mut db = db.another_session();
            scope.spawn(move || {
                db.run(format!(
                    "SELECT rdf_load({})",
                    numbered(session * 4000..session * 4000 + 12_000)
                ))
            });
        }
    });
    assert_eq!(db.value("SELECT * FROM rdf_graphs"), "|20000|0|{}");
    assert_eq!(store_faults(&mut db), [""; 0]);
}

#[test]
fn a_load_blocks_no_reader_of_a_store_that_holds_data() {
    let mut db = Database::default();
    populate(&mut db);
    let mut reader = db.another_session();
    reader.run("SET lock_timeout = 1");
    let read = |reader: &mut Database| {
        let query = "SELECT rdf_query('SELECT * { ?s ?p ?o }')";
        [
            "TABLE rdf_triples",
            "TABLE rdf_graphs",
            "TABLE people",
            query,
            "SELECT rdf_export('trig')",
        ]
        .map(|sql| reader.sorted(sql))
    };
    let before = read(&mut reader);
    // A transaction keeps its locks, so the reader meets every one that the load took.
    for replace in [false, true] {
        db.run(format!(
            "BEGIN; SELECT rdf_load({}, replace => {replace})",
            numbered(0..12_000)
        ));
        assert_eq!(read(&mut reader), before);
        db.run("ROLLBACK");
    }
}

#[test]
fn a_writer_with_an_old_snapshot_is_told_to_retry() {
    let mut db = Database::default();
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.another_session().load(":a :p 1 .", "");
    db.fails(
        "SELECT rdf_load('<http://e/a> <http://e/p> 1 .')",
        "40001",
        &[],
    );
}

#[test]
fn terms_go_with_their_last_triple_however_it_is_removed() {
    let mut db = Database::default();
    db.load(":kept :p 'shared' .", "");
    let terms = db.sorted("SELECT value FROM rdb2rdf.term");
    for removal in [
        "rdf_drop_graph('urn:g')",
        "rdf_load('', 'turtle', 'urn:g', replace => true)",
        "rdf_update('DROP GRAPH <urn:g>')",
        "rdf_update('DELETE WHERE { GRAPH <urn:g> { ?s ?p ?o } }')",
    ] {
        db.load(
            ":A rdfs:subClassOf :B . :a a :A ; :p 'shared', 'own', [ :q :kept ] .",
            ", graph => 'urn:g'",
        );
        db.run(format!("SELECT rdf_entail('urn:g'); SELECT {removal}"));
        assert_eq!(
            db.sorted("SELECT value FROM rdb2rdf.term"),
            terms,
            "{removal}"
        );
    }
}

#[test]
fn a_reader_with_an_old_snapshot_still_has_the_terms_of_a_dropped_graph() {
    let mut db = Database::default();
    db.load(":a :p 'old' .", "");
    let mut reader = db.another_session();
    reader.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.run("SELECT rdf_drop_graph('default')");
    db.load(":a :p 'new' .", "");
    db.run("VACUUM rdb2rdf.term, rdb2rdf.quad");
    assert_eq!(
        reader.value("SELECT rdf_query('SELECT ?o { <http://e/a> ?p ?o }')"),
        r#"{"o": "old"}"#
    );
}

#[test]
fn the_check_of_the_store_notices_each_kind_of_damage() {
    let mut db = Database::default();
    db.load(":a :p 1, 2 .", "");
    for (damage, fault) in [
        ("DELETE FROM rdb2rdf.term WHERE value = '1'", "missing term"),
        ("DELETE FROM rdb2rdf.quad", "unused term"),
        (
            "INSERT INTO rdb2rdf.term SELECT id + 4000, value, datatype FROM rdb2rdf.term",
            "repeated term",
        ),
        (
            "INSERT INTO rdb2rdf.quad TABLE rdb2rdf.quad",
            "repeated quad",
        ),
        ("UPDATE rdb2rdf.graph SET asserted = 3", "miscounted graph"),
    ] {
        db.run(format!("BEGIN; {damage}"));
        assert!(
            store_faults(&mut db)
                .iter()
                .any(|line| line.starts_with(fault)),
            "{damage}"
        );
        db.run("ROLLBACK");
    }
}
