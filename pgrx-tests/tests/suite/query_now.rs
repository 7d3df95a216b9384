//! `NOW()` has one value in a query (SPARQL 1.1, 17.4.5.1), and a later query has a later one.

use rdb2rdf_tests::{Database, wait_until};
use std::collections::BTreeSet;

/// Enough that the extension fetches each branch in several batches.
const ROWS_A_BRANCH: usize = 1500;

/// `?later` is bound outside the branches, and must equal `?now`.
const PATTERN: &str = "{ { ?s <urn:p> ?o BIND (NOW() AS ?now) } UNION { ?s <http://e/item#id> ?o BIND (NOW() AS ?now) }
    BIND (NOW() AS ?later) }";

fn create_database() -> Database<'static> {
    let mut db = Database::default();
    db.run(format!(
        "SELECT rdf_load(string_agg(format('<urn:s%s> <urn:p> %s .', n, n), ' '))
             FROM generate_series(1, {ROWS_A_BRANCH}) n;
         CREATE TABLE item (id int PRIMARY KEY);
         INSERT INTO item SELECT generate_series(1, {ROWS_A_BRANCH});
         SELECT rdf_map_schema('public', 'http://e/');
         SELECT rdf_create_view('stamped', 'SELECT ?now ?later {PATTERN}')"
    ));
    db
}

/// Calls `check` with queries in which each column of each row is a value of `NOW()`.
fn check_each_query(check: impl Fn(&mut Database, &str)) {
    let mut db = create_database();
    let select = format!("'SELECT ?now ?later {PATTERN}'");
    let construct = format!("'CONSTRUCT {{ ?s <urn:at> ?now, ?later }} {PATTERN}'");
    for handler in ["sql", "simple"] {
        db.run(format!("SET rdb2rdf.query_handler = '{handler}'"));
        for query in [
            format!(
                "SELECT solution ->> 'now', solution ->> 'later' FROM (SELECT rdf_query({select}) solution) s"
            ),
            format!("SELECT * FROM rdf_select({select}) AS t(now timestamptz, later timestamptz)"),
            format!("SELECT (rdf_construct({construct})).object"),
            "SELECT * FROM stamped".to_owned(),
        ] {
            println!("{query} with the handler {handler}");
            check(&mut db, &query);
        }
    }
}

#[track_caller]
fn take_only_value(rows: &[String]) -> String {
    assert_eq!(rows.len(), 2 * ROWS_A_BRANCH);
    let values: BTreeSet<&str> = rows.iter().flat_map(|row| row.split('|')).collect();
    assert_eq!(values.len(), 1, "{values:?}");
    values.first().unwrap().to_string()
}

/// Without this, a value that follows the clock could go unnoticed.
fn let_clock_advance(db: &mut Database) {
    let later = db.value("SELECT clock_timestamp() + '2 ms'");
    wait_until("the clock has advanced", || {
        db.value(format!("SELECT clock_timestamp() > '{later}'")) == "t"
    });
}

#[test]
fn now_is_one_value_across_the_fetches_of_a_cursor() {
    check_each_query(|db, query| {
        db.run(format!("BEGIN; DECLARE c CURSOR FOR {query}"));
        let mut rows = Vec::new();
        // The first branch is read before the second starts, and the second takes two fetches.
        for amount in [1, ROWS_A_BRANCH / 2, ROWS_A_BRANCH, ROWS_A_BRANCH] {
            rows.extend(db.rows(format!("FETCH {amount} FROM c")));
            let_clock_advance(db);
        }
        db.run("COMMIT");
        take_only_value(&rows);
    });
}

#[test]
fn now_is_one_value_across_the_commit_of_a_cursor_with_hold() {
    check_each_query(|db, query| {
        let mut rows = db.rows(format!(
            "BEGIN; DECLARE c CURSOR WITH HOLD FOR {query}; FETCH 1 FROM c"
        ));
        let_clock_advance(db);
        db.run("COMMIT");
        rows.extend(db.rows("FETCH ALL FROM c"));
        db.run("CLOSE c");
        take_only_value(&rows);
    });
}

#[test]
fn a_later_run_of_a_query_has_its_own_now_beside_an_open_cursor() {
    check_each_query(|db, query| {
        let mut rows = db.rows(format!(
            "BEGIN; DECLARE c CURSOR FOR {query}; FETCH 1 FROM c"
        ));
        let_clock_advance(db);
        let later = take_only_value(&db.rows(query));
        rows.extend(db.rows("FETCH ALL FROM c"));
        db.run("COMMIT");
        assert_ne!(take_only_value(&rows), later);
    });
}

#[test]
fn now_moves_between_the_statements_of_a_transaction() {
    check_each_query(|db, query| {
        // A prepared statement keeps its plan, which must not keep the time.
        db.run(format!("BEGIN; PREPARE kept AS {query}"));
        for statement in [query, query, "EXECUTE kept", "EXECUTE kept"] {
            let before = db.value("SELECT clock_timestamp()");
            let_clock_advance(db);
            let now = take_only_value(&db.rows(statement));
            let is_current =
                format!("SELECT '{now}'::timestamptz BETWEEN '{before}' AND clock_timestamp()");
            assert_eq!(
                db.value(is_current),
                "t",
                "{now} from a statement that began after {before}"
            );
        }
        db.run("DEALLOCATE kept; COMMIT");
    });
}
