//! Several sessions at once, and work that is cut short.

use crate::load::numbered;
use rdb2rdf_tests::{Database, wait_until};

#[test]
fn overlapping_loads_and_drops_leave_exactly_the_right_triples() {
    let mut db = Database::default();
    std::thread::scope(|scope| {
        for session in 0..6 {
            let mut db = db.another_session();
            scope.spawn(move || {
                for round in 0..3 {
                    let document = numbered(session * 4000 + round * 1000..session * 4000 + round * 1000 + 12_000);
                    db.run(format!("SELECT rdf_load({document}, graph => 'urn:scratch')"));
                    db.run(format!("SELECT rdf_load({document})"));
                    assert_eq!(db.count("rdf_triples WHERE subject IS NULL OR predicate IS NULL OR object IS NULL"), 0);
                    db.run("SELECT rdf_drop_graph('urn:scratch')");
                }
            });
        }
    });
    assert_eq!(db.value("SELECT count(*), count(DISTINCT t) FROM rdf_triples t"), "34000|34000");
    assert_eq!(db.value("SELECT * FROM rdf_graphs"), "|34000|0|{}");
    assert_eq!(db.count("rdb2rdf.term"), 34_000 + 11_334 + 3);
}

#[test]
fn a_load_blocks_no_reader_of_a_store_that_holds_data() {
    let mut db = Database::default();
    db.load(":a :p 1 .", "");
    db.run(format!("BEGIN; SELECT rdf_load({})", numbered(0..30_000)));
    assert_eq!(db.another_session().value("SET lock_timeout = '1s'; SELECT count(*) FROM rdf_triples"), "1");
}

#[test]
fn a_writer_with_an_old_snapshot_is_told_to_retry() {
    let mut db = Database::default();
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.another_session().load(":a :p 1 .", "");
    db.fails("SELECT rdf_load('<http://e/a> <http://e/p> 1 .')", "40001", &[]);
}

#[test]
fn a_canceled_or_killed_load_leaves_nothing_behind() {
    let mut db = Database::default();
    let site = rdb2rdf_tests::http::serve(|_, _, stream| {
        use std::io::Write;
        let lines: String = (0..100_000).map(|n| format!("<urn:s{n}> <urn:p> <urn:o> .\n")).collect();
        let _ = write!(stream, "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n{lines}");
        std::thread::sleep(std::time::Duration::from_secs(25));
    });
    for (signal, state) in [("pg_cancel_backend", "57014"), ("pg_terminate_backend", "57P01")] {
        let mut loader = db.another_session();
        let pid = loader.value("SELECT pg_backend_pid()");
        std::thread::scope(|scope| {
            scope.spawn(|| loader.fails(format!("SELECT rdf_load_url('{site}/a.nt')"), state, &[]));
            wait_until("the load writes", || {
                db.count(format!(
                    "pg_locks WHERE pid = {pid} AND relation = 'rdb2rdf.quad'::regclass AND mode = 'RowExclusiveLock'"
                )) > 0
            });
            db.run(format!("SELECT {signal}({pid})"));
        });
        assert_eq!((db.count("rdf_triples"), db.count("rdb2rdf.term")), (0, 0));
        assert_eq!(db.count("pg_indexes WHERE schemaname = 'rdb2rdf' AND tablename IN ('term', 'quad')"), 6);
    }
}
