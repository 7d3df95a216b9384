//! `rdf_to_tables` on entailed LUBM beside restoring its tables, and a later run beside the first.

use crate::context::{Bench, discard, run_program, timed_value};
use crate::report::{self, Target};
use rdb2rdf_tests::Database;
use rdb2rdf_tests::bench::timed;

const TO_TABLES: &str = "SELECT rdf_to_tables('kb')";
const LUBM: &str = "http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#";
const NEW_STUDENTS: u64 = 1000;

/// Each table's name, number of rows and checksum.
fn contents(db: &mut Database<'_>) -> Vec<String> {
    let tables = db.sorted("SELECT quote_ident(tablename) FROM pg_tables WHERE schemaname = 'kb'");
    let summary = |table| {
        format!("SELECT '{table}', count(*), sum(hashtext(whole::text)) FROM kb.{table} whole")
    };
    tables
        .into_iter()
        .map(|table| db.value(summary(table)))
        .collect()
}

pub fn restore(bench: &Bench, db: &mut Database<'_>) -> f64 {
    let (dump, mut restored) = (db.path("dump"), bench.database());
    let options = [
        "--schema=kb",
        "--format=custom",
        "--compress=0",
        &db.name,
        "--file",
    ];
    run_program(bench.server.program("pg_dump").args(options).arg(&dump));
    db.run("CHECKPOINT");
    let seconds = timed(|| {
        run_program(
            bench
                .server
                .program("pg_restore")
                .args(["--dbname", &restored.name])
                .arg(&dump),
        )
    });
    assert_eq!(contents(db), contents(&mut restored));
    discard(restored);
    seconds
}

/// Checks that two class tables have a row for each member, and gives the number of undergraduates.
fn checked_students(db: &mut Database<'_>) -> u64 {
    let [_, students] = [
        ("person", "Person"),
        ("undergraduate_student", "UndergraduateStudent"),
    ]
    .map(|(table, class)| {
        let rows = db.count(format!("kb.{table}"));
        assert_eq!(
            rows,
            db.count(format!("rdf_find(NULL, 'rdf:type', '{LUBM}{class}')")),
            "the rows of {table}"
        );
        rows
    });
    students
}

fn run_again(db: &mut Database<'_>) -> f64 {
    let before = checked_students(db);
    let triple = |number| format!(":new{number} a <{LUBM}UndergraduateStudent> .\n");
    db.load(&(0..NEW_STUDENTS).map(triple).collect::<String>(), "");
    let (seconds, _) = timed_value(db, TO_TABLES);
    assert_eq!(checked_students(db), before + NEW_STUDENTS);
    seconds
}

pub fn run(bench: &Bench) {
    let document = bench.lubm_copies(0..1);
    let [first, restoring, again] = bench.medians(|| {
        let mut db = bench.database();
        document.load(&mut db);
        bench.entail_lubm(&mut db);
        let (first, _) = timed_value(&mut db, TO_TABLES);
        let seconds = [first, restore(bench, &mut db), run_again(&mut db)];
        discard(db);
        seconds
    });
    report::times(
        "`rdf_to_tables`, beside restoring its tables",
        [first, restoring],
        Target::Ratio(2.0),
    );
    report::times(
        "again after 1,000 triples, beside the first run",
        [again, first],
        Target::Ratio(0.1),
    );
}
