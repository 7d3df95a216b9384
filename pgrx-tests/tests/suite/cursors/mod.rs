//! Results that are read in pieces, kept past a commit, or given up halfway. Each source of rows
//! must behave in each setting as a table does, and leave nothing behind.

mod sources;

use rdb2rdf_tests::state::assert_same;
use rdb2rdf_tests::{Database, text};
use sources::{ROWS, SPILL_EARLY, SPOOLED_CALL, Source, create_database, list_sources};

/// The query that asks has a portal of its own.
const LEFTOVERS: &str = "
    SELECT 'memory context ' || name FROM pg_backend_memory_contexts WHERE name = 'rdb2rdf'
    UNION ALL SELECT 'portal ' || ident FROM pg_backend_memory_contexts
        WHERE name = 'PortalContext' AND ident <> '<unnamed>'
    UNION ALL SELECT 'cursor ' || statement FROM pg_cursors
    UNION ALL SELECT 'file ' || name FROM pg_ls_tmpdir()
        WHERE starts_with(name, 'pgsql_tmp' || pg_backend_pid() || '.')";

#[track_caller]
fn assert_nothing_is_left(db: &mut Database) {
    // With the tests' small `work_mem`, this query would spill, and find its own files.
    db.run("SET work_mem = '16MB'");
    assert_eq!(db.rows(LEFTOVERS), [""; 0]);
    db.run(SPILL_EARLY);
    // PostgreSQL reports a leaked snapshot, file or reference as a warning.
    let notices = db.notices();
    assert!(!notices.contains("WARNING"), "{notices}");
}

#[track_caller]
fn assert_all_rows(source: &Source, rows: &[String]) {
    assert_same(&source.rows, rows, &source.describe());
}

/// Which rows come first depends on the plan, so any of the source's rows will do.
#[track_caller]
fn assert_some_rows(source: &Source, rows: &[String], count: usize) {
    assert_eq!(rows.len(), count, "{}", source.describe());
    assert!(
        rows.iter()
            .all(|row| source.rows.binary_search(row).is_ok()),
        "{rows:?} from {}",
        source.describe()
    );
}

fn check_each_source(db: &mut Database, check: impl Fn(&mut Database, &Source)) {
    for source in list_sources(db) {
        // A failing COMMIT does not say which query it was about. The last of these lines does.
        println!("{}", source.describe());
        source.choose_handler(db);
        check(db, &source);
        assert_nothing_is_left(db);
    }
}

fn hold_past_commit(db: &mut Database, source: &Source) {
    // A commit visits portals in the order of their names' hashes, so the name decides whether it
    // meets a cursor before or after the portals that the cursor reads from.
    let cursors = [
        ("c1", "NO SCROLL", 1),
        ("c2", "NO SCROLL", source.rows.len() / 2),
        ("c3", "", 1),
        ("c6", "", 0),
    ];
    for (name, scroll, read_before) in cursors {
        db.run(format!(
            "BEGIN; DECLARE {name} {scroll} CURSOR WITH HOLD FOR {}",
            source.query
        ));
        let mut rows = if read_before == 0 {
            Vec::new()
        } else {
            db.rows(format!("FETCH {read_before} FROM {name}"))
        };
        db.run("COMMIT");
        rows.extend(db.rows(format!("FETCH ALL FROM {name}")));
        db.run(format!("CLOSE {name}"));
        assert_all_rows(source, &rows);
    }
}

#[test]
fn a_half_read_cursor_with_hold_gives_its_other_rows_after_the_commit() {
    check_each_source(&mut create_database(), hold_past_commit);
}

#[test]
fn a_scroll_cursor_gives_the_same_rows_in_both_directions() {
    check_each_source(&mut create_database(), |db, source| {
        db.run(format!(
            "BEGIN; DECLARE c SCROLL CURSOR WITH HOLD FOR {}",
            source.query
        ));
        let first_two = db.rows("FETCH 2 FROM c");
        assert_eq!(db.rows("FETCH PRIOR FROM c"), first_two[..1]);
        // This starts the half-read query again.
        db.run("MOVE ABSOLUTE 0 IN c");
        let forward = db.rows("FETCH ALL FROM c");
        assert_all_rows(source, &forward);
        assert!(
            db.rows("FETCH BACKWARD ALL FROM c")
                .iter()
                .eq(forward.iter().rev())
        );
        db.run("MOVE 1 IN c; COMMIT");
        assert_eq!(db.rows("FETCH ALL FROM c"), forward[1..]);
        db.run("CLOSE c");
    });
}

fn fetch_first_in_savepoint(db: &mut Database, source: &Source, ending: &str) {
    db.run(format!(
        "BEGIN; DECLARE c CURSOR FOR {}; SAVEPOINT inner_work",
        source.query
    ));
    let mut rows = db.rows("FETCH 1 FROM c");
    db.run(format!("{ending} inner_work; SAVEPOINT later_work"));
    rows.extend(db.rows(format!("FETCH {} FROM c", source.rows.len() / 2)));
    db.run(format!("{ending} later_work"));
    rows.extend(db.rows("FETCH ALL FROM c"));
    db.run("COMMIT");
    assert_all_rows(source, &rows);
}

#[test]
fn a_cursor_outlives_the_rollback_of_the_savepoint_in_which_it_was_first_read() {
    check_each_source(&mut create_database(), |db, source| {
        fetch_first_in_savepoint(db, source, "ROLLBACK TO")
    });
}

#[test]
fn a_cursor_outlives_the_release_of_the_savepoint_in_which_it_was_first_read() {
    check_each_source(&mut create_database(), |db, source| {
        fetch_first_in_savepoint(db, source, "RELEASE")
    });
}

#[test]
fn a_cursor_that_was_declared_in_a_savepoint_shares_its_fate() {
    check_each_source(&mut create_database(), |db, source| {
        let declare = format!(
            "SAVEPOINT inner_work; DECLARE c CURSOR FOR {}",
            source.query
        );
        db.run(format!(
            "BEGIN; {declare}; MOVE 1 IN c; ROLLBACK TO inner_work"
        ));
        assert_nothing_is_left(db);
        let mut rows = db.rows(format!("{declare}; FETCH 1 FROM c"));
        rows.extend(db.rows("RELEASE inner_work; FETCH ALL FROM c"));
        db.run("COMMIT");
        assert_all_rows(source, &rows);
    });
}

/// Writes to newly taken memory, so that whatever still points at freed memory is likely to find
/// something else there. Only Valgrind makes that certain.
fn reuse_freed_memory(db: &mut Database) {
    db.run("SELECT count(*) FROM pg_backend_memory_contexts");
    db.run("DECLARE other CURSOR FOR SELECT relname, count(*) FROM pg_class GROUP BY 1 ORDER BY 2; MOVE 1 IN other");
}

#[test]
fn a_cursor_whose_outer_query_failed_in_a_savepoint_can_be_closed() {
    check_each_source(&mut create_database(), |db, source| {
        let failing_row = source.rows.len() * 3 / 4 + 1;
        let query = format!(
            "SELECT 1 / ({failing_row} - row_number() OVER ()), item FROM ({}) source",
            source.query
        );
        for (before, after) in [
            (format!("MOVE {} IN c", failing_row - 1), "CLOSE c"),
            (String::new(), ""),
        ] {
            db.run(format!(
                "BEGIN; DECLARE c CURSOR FOR {query}; {before}; SAVEPOINT inner_work"
            ));
            db.fails("MOVE ALL IN c", "22012", &[]);
            db.run(format!("ROLLBACK TO inner_work; {after}"));
            reuse_freed_memory(db);
            db.run("COMMIT");
        }
    });
}

/// A read of freed memory seldom shows, so this looks for its cause.
#[test]
fn closing_a_failed_cursor_frees_no_spool_that_is_still_in_use() {
    let mut db = create_database();
    let count_spools =
        |db: &mut Database| db.count("pg_backend_memory_contexts WHERE name = 'rdb2rdf'");
    db.run(format!(
        "BEGIN; DECLARE c CURSOR FOR SELECT 1 / ({ROWS} * 4 - row_number() OVER ()), item
             FROM (SELECT {SPOOLED_CALL} AS item) source"
    ));
    db.run(format!("MOVE {} IN c; SAVEPOINT inner_work", ROWS * 4 - 1));
    assert!(count_spools(&mut db) > 0, "the query has no spool");
    db.fails("MOVE ALL IN c", "22012", &[]);
    db.run("ROLLBACK TO inner_work; CLOSE c");
    let portals = db
        .count("pg_backend_memory_contexts WHERE name = 'PortalContext' AND ident <> '<unnamed>'");
    assert!(
        portals == 0 || count_spools(&mut db) > 0,
        "a portal has outlived the spool that it reads"
    );
    db.run("COMMIT");
    assert_nothing_is_left(&mut db);
}

#[test]
fn a_cursor_whose_mapped_table_failed_in_a_savepoint_can_be_closed() {
    let mut db = create_database();
    db.run(format!(
        "CREATE SCHEMA faulty;
         CREATE VIEW faulty.quotient AS SELECT id, title, 1 / ({ROWS} - id) AS value FROM shop.item;
         SELECT rdf_map_schema('faulty', 'http://faulty/', keys => '{{\"quotient\": [\"id\"]}}')"
    ));
    for query in [
        "SELECT rdf_find(predicate => 'http://faulty/quotient#value')",
        "SELECT rdf_export('ntriples')",
        "SELECT rdf_direct_mapping('faulty', keys => '{\"quotient\": [\"id\"]}')",
        "SELECT rdf_query('SELECT * { ?s <http://faulty/quotient#value> ?o }')",
        "SELECT rdf_construct('CONSTRUCT { ?s <urn:is> ?o, 1 } { ?s <http://faulty/quotient#value> ?o }')",
        "SELECT * FROM rdf_triples",
    ] {
        println!("{query}");
        db.run(format!(
            "BEGIN; DECLARE c CURSOR FOR {query}; MOVE 1 IN c; SAVEPOINT inner_work"
        ));
        db.fails("MOVE ALL IN c", "22012", &[]);
        db.run("ROLLBACK TO inner_work; CLOSE c");
        reuse_freed_memory(&mut db);
        db.run("COMMIT");
        assert_nothing_is_left(&mut db);
    }
}

fn abandon_half_read(db: &mut Database, source: &Source) {
    let half = source.rows.len() / 2;
    for ending in ["ROLLBACK", "COMMIT", "CLOSE c; COMMIT", "CLOSE ALL; COMMIT"] {
        let rows = db.rows(format!(
            "BEGIN; DECLARE c CURSOR FOR {}; FETCH {half} FROM c",
            source.query
        ));
        db.run(ending);
        assert_some_rows(source, &rows, half);
    }
}

#[test]
fn a_half_read_cursor_can_be_abandoned() {
    check_each_source(&mut create_database(), |db, source| {
        abandon_half_read(db, source);
        db.run(format!(
            "BEGIN; DECLARE c CURSOR FOR {}; MOVE 1 IN c",
            source.query
        ));
        db.fails("SELECT 1 / 0", "22012", &[]);
        db.run("ROLLBACK");
    });
}

#[test]
fn cursors_that_are_read_in_turns_keep_their_own_rows() {
    let mut db = create_database();
    let sources = list_sources(&mut db);
    // Two cursors on one query share whatever the session keeps for that query.
    let mut cursors: Vec<_> = sources
        .iter()
        .chain(&sources)
        .map(|source| (source, Vec::new()))
        .collect();
    db.run("BEGIN");
    for (number, (source, _)) in cursors.iter().enumerate() {
        db.run(format!("DECLARE c{number} CURSOR FOR {}", source.query));
    }
    for amount in ["1", "30", "150", "ALL"] {
        for (number, (source, rows)) in cursors.iter_mut().enumerate() {
            source.choose_handler(&mut db);
            rows.extend(db.rows(format!("FETCH {amount} FROM c{number}")));
        }
    }
    db.run("COMMIT");
    cursors
        .iter()
        .for_each(|(source, rows)| assert_all_rows(source, rows));
    assert_nothing_is_left(&mut db);
}

/// Runs a PL/pgSQL `body`, which reads `query` into `items`, on each source.
fn check_procedure(body: &str) {
    let mut db = create_database();
    db.run(format!(
        "CREATE PROCEDURE collect_items(query text, OUT collected jsonb) LANGUAGE plpgsql AS $$
         DECLARE items text[] := '{{}}'; item text; opened refcursor;
         BEGIN {body} collected := to_jsonb(items); END $$"
    ));
    check_each_source(&mut db, |db, source| {
        let collected = db.value(format!("CALL collect_items({}, NULL)", text(&source.query)));
        assert_all_rows(
            source,
            &serde_json::from_str::<Vec<String>>(&collected).unwrap(),
        );
    });
}

#[test]
fn a_loop_in_a_procedure_can_commit_and_roll_back() {
    check_procedure(
        "FOR item IN EXECUTE query LOOP
             items := items || item;
             IF cardinality(items) % 100 = 1 THEN COMMIT; END IF;
             IF cardinality(items) % 100 = 2 THEN ROLLBACK; END IF;
         END LOOP;",
    );
}

#[test]
fn a_loop_can_catch_errors_and_be_left_by_one() {
    check_procedure(
        "BEGIN
             FOR item IN EXECUTE query LOOP RAISE SQLSTATE 'U0001'; END LOOP;
         EXCEPTION WHEN SQLSTATE 'U0001' THEN END;
         FOR item IN EXECUTE query LOOP
             BEGIN
                 items := items || item;
                 IF cardinality(items) % 50 = 1 THEN RAISE SQLSTATE 'U0001'; END IF;
             EXCEPTION WHEN SQLSTATE 'U0001' THEN END;
         END LOOP;",
    );
}

#[test]
fn a_cursor_can_be_fetched_in_blocks_that_catch_errors() {
    check_procedure(
        "OPEN opened FOR EXECUTE query;
         LOOP
             BEGIN
                 FETCH opened INTO item;
                 EXIT WHEN NOT FOUND;
                 items := items || item;
                 IF cardinality(items) % 50 = 1 THEN RAISE SQLSTATE 'U0001'; END IF;
             EXCEPTION WHEN SQLSTATE 'U0001' THEN END;
         END LOOP;
         CLOSE opened;",
    );
}

fn stop_at_limit(db: &mut Database, source: &Source) {
    for limit in [0, 1, source.rows.len() / 2] {
        assert_some_rows(
            source,
            &db.rows(format!("{} LIMIT {limit}", source.query)),
            limit,
        );
    }
}

#[test]
fn a_query_that_stops_at_its_limit_frees_everything_before_the_transaction_ends() {
    check_each_source(&mut create_database(), |db, source| {
        db.run("BEGIN");
        stop_at_limit(db, source);
        assert_nothing_is_left(db);
        db.run("COMMIT");
    });
}

/// The limit comes from the outer row, so the source starts again for each: after its first row,
/// and after its last.
fn scan_again(db: &mut Database, source: &Source) {
    let mut rows = db.rows(format!(
        "SELECT item FROM unnest(ARRAY[1, NULL, NULL]) AS wanted, LATERAL ({} LIMIT wanted) source",
        source.query
    ));
    let third = rows.split_off(1 + source.rows.len());
    let second = rows.split_off(1);
    assert_some_rows(source, &rows, 1);
    assert_all_rows(source, &second);
    assert_all_rows(source, &third);
}

#[test]
fn a_source_that_is_scanned_again_starts_from_its_first_row() {
    check_each_source(&mut create_database(), scan_again);
}

#[test]
fn a_call_that_is_scanned_again_takes_its_new_arguments() {
    let mut db = create_database();
    for inner in [
        "SELECT (rdf_find(predicate => wanted)).predicate",
        "SELECT predicate FROM rdf_find(predicate => wanted)",
        "SELECT predicate FROM rdf_triples WHERE predicate = wanted",
        "SELECT rdf_query(format('SELECT ?p { ?s <%1$s> ?o BIND (<%1$s> AS ?p) }', wanted)) ->> 'p'",
    ] {
        let counts = db.sorted(format!(
            "SELECT found, count(*) FROM unnest(ARRAY['urn:says', 'urn:absent', 'http://e/item#title']) AS wanted,
                 LATERAL ({inner} LIMIT 100) source (found)
             GROUP BY found"
        ));
        assert_eq!(
            counts,
            ["http://e/item#title|100", "urn:says|100"],
            "{inner}"
        );
        assert_nothing_is_left(&mut db);
    }
}

/// auto_explain explains a plan as its executor ends, which may be during a commit, when there is
/// no snapshot.
fn check_under_auto_explain(log_analyze: &str) {
    let mut db = create_database();
    // At this level the plans are made, but do not fill the server's log.
    db.run(format!(
        "LOAD 'auto_explain';
         SET auto_explain.log_level = debug5;
         SET auto_explain.log_min_duration = 0;
         SET auto_explain.log_nested_statements = on;
         SET auto_explain.log_analyze = {log_analyze}"
    ));
    check_each_source(&mut db, |db, source| {
        stop_at_limit(db, source);
        let mut rows = db.rows(format!(
            "BEGIN; DECLARE dropped CURSOR FOR {0}; MOVE 1 IN dropped;
             DECLARE held NO SCROLL CURSOR WITH HOLD FOR {0}; FETCH 1 FROM held",
            source.query
        ));
        db.run("COMMIT");
        rows.extend(db.rows("FETCH ALL FROM held"));
        db.run("CLOSE held");
        assert_all_rows(source, &rows);
    });
}

#[test]
fn auto_explain_changes_no_result() {
    check_under_auto_explain("off");
}

#[test]
fn auto_explain_with_analyze_changes_no_result() {
    check_under_auto_explain("on");
}
