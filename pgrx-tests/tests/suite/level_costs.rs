//! Small reads and writes cost the same after thousands of writes whose old row versions cannot be
//! removed yet. The cost is counted in pages, which unlike time do not depend on the machine's
//! load.

use crate::load::numbered;
use rdb2rdf_tests::Database;
use rdb2rdf_tests::state::store_faults;
use std::ops::Range;

/// A round runs each of these in order. `#` stands for its number.
const WRITES: [&str; 6] = [
    "SELECT rdf_update('INSERT DATA { <urn:a#> <http://e/p0> \"a#\" }')",
    "SELECT rdf_update('INSERT DATA { GRAPH <urn:g> { <urn:b#> <http://e/p0> \"b#\" } }')",
    "SELECT rdf_load('<urn:c#> <http://e/p0> \"c#\" .')",
    "SELECT rdf_load('<urn:d#> <http://e/p0> \"d#\" .', graph => 'urn:g')",
    "SELECT rdf_update('DELETE DATA { <urn:a#> <http://e/p0> \"a#\" }')",
    "SELECT rdf_update('DELETE DATA { GRAPH <urn:g> { <urn:b#> <http://e/p0> \"b#\" } }')",
];

/// Those with `#` have a new text each time, so the session cannot have kept them.
const READS: [&str; 7] = [
    "SELECT rdf_query('SELECT * { <http://e/s1> <http://e/p1> ?o }')",
    "SELECT rdf_query('SELECT * { <http://e/s1> <http://e/p1> ?o# }')",
    "SELECT rdf_query('SELECT * { GRAPH <urn:g> { <http://e/s1> <http://e/p1> ?o# } }')",
    "SELECT rdf_query('SELECT * { <http://e/s1> <http://e/p1> ?o }', union_graphs => true)",
    "SELECT rdf_query('SELECT * { <http://e/s1> <http://e/p1> ?o# }', union_graphs => true)",
    "SELECT rdf_find('http://e/s1')",
    "SELECT rdf_ask('ASK { <http://e/s1> <http://e/p1> ?o }')",
];

/// The indexes of the small tables gain their second level in these rounds, and then keep their
/// depth.
const SETTLING_ROUNDS: Range<u32> = 0..150;
const EARLY_ROUNDS: Range<u32> = 150..165;
/// Makes 2,400 writes. A row that each of them updated would leave versions on 10 pages or more.
const ROUNDS_BETWEEN: Range<u32> = 165..565;
const LATE_ROUNDS: Range<u32> = 565..580;
/// The store itself grows a little, so a lookup may meet one more level of an index, or an overflow
/// page.
const SPARE_PAGES: u64 = 5;

/// Large enough that the planner uses the indexes from the start, and that their depth stays the
/// same.
fn create_store() -> Database<'static> {
    let mut db = Database::default();
    db.run(format!("SELECT rdf_load({})", numbered(0..15_000)));
    db.run(format!(
        "SELECT rdf_load({}, graph => 'urn:g')",
        numbered(0..3000)
    ));
    db.run("ANALYZE; SET synchronous_commit = off");
    db
}

fn count_pages(db: &mut Database, statement: &str) -> u64 {
    let plan: serde_json::Value = serde_json::from_str(&db.value(format!(
        "EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {statement}"
    )))
    .unwrap();
    ["Shared Hit Blocks", "Shared Read Blocks"]
        .iter()
        .map(|key| plan[0]["Plan"][key].as_u64().unwrap())
        .sum()
}

/// The median for each statement, which leaves out the calls that split a page or filled a cache.
fn measure_pages(db: &mut Database, statements: &[&str], rounds: Range<u32>) -> Vec<u64> {
    let mut samples = vec![Vec::new(); statements.len()];
    for round in rounds {
        for (statement, pages) in statements.iter().zip(&mut samples) {
            pages.push(count_pages(db, &statement.replace('#', &round.to_string())));
        }
    }
    let take_median = |mut pages: Vec<u64>| {
        pages.sort_unstable();
        pages[pages.len() / 2]
    };
    samples.into_iter().map(take_median).collect()
}

/// Each write is a transaction of its own, unless one is open.
fn run_writes(db: &mut Database, rounds: Range<u32>) {
    for round in rounds {
        for write in WRITES {
            assert_eq!(
                db.value(write.replace('#', &round.to_string())),
                "1",
                "{write}"
            );
        }
    }
}

fn assert_level_across_writes(db: &mut Database) {
    let statements = [&WRITES[..], &READS].concat();
    run_writes(db, SETTLING_ROUNDS);
    let early = measure_pages(db, &statements, EARLY_ROUNDS);
    run_writes(db, ROUNDS_BETWEEN);
    let late = measure_pages(db, &statements, LATE_ROUNDS);
    let mut grown = Vec::new();
    for ((statement, early), late) in statements.iter().zip(early).zip(late) {
        assert!(early > 0, "no page was counted for {statement}");
        println!("{early} pages, then {late}: {statement}");
        if late > early + SPARE_PAGES {
            grown.push(statement);
        }
    }
    assert!(
        grown.is_empty(),
        "these touch more pages than before: {grown:#?}"
    );
}

/// The counts that the extension keeps must be right, however it avoids updating them for each
/// write.
fn assert_counts_are_right(db: &mut Database) {
    assert_eq!(
        db.sorted("SELECT graph, stored_triples FROM rdf_graphs"),
        db.sorted("SELECT graph, count(*) FROM rdf_triples GROUP BY graph")
    );
}

#[test]
fn reads_and_writes_stay_level_through_a_long_transaction() {
    let mut db = create_store();
    db.run("BEGIN");
    assert_level_across_writes(&mut db);
    assert_counts_are_right(&mut db);
    db.run("COMMIT");
    assert_counts_are_right(&mut db);
    assert_eq!(store_faults(&mut db), [""; 0]);
}

#[test]
fn reads_and_writes_stay_level_beside_an_old_snapshot() {
    let mut db = create_store();
    let mut old_reader = db.another_session();
    let graphs = old_reader.sorted("BEGIN ISOLATION LEVEL REPEATABLE READ; TABLE rdf_graphs");
    assert_level_across_writes(&mut db);
    assert_eq!(old_reader.sorted("TABLE rdf_graphs"), graphs);
    assert_counts_are_right(&mut db);
    assert_eq!(store_faults(&mut db), [""; 0]);
}
