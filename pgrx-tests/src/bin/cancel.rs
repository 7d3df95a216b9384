//! Measures how long a cancel waits for its answer, at points spread over each kind of long work on
//! LUBM.
//!
//! A `statement_timeout` sends the cancel, so that its moment is known. `RDB2RDF_LUBM=1` takes the
//! small data set.

use rdb2rdf_tests::{Database, Server, public_data};
use std::time::{Duration, Instant};

const POINTS: u32 = 10;
const ALLOWED: Duration = Duration::from_secs(1);

/// The time until the answer, and whether the timeout struck. The work is rolled back.
fn attempt(db: &mut Database, work: &str, timeout: Duration) -> (Duration, bool) {
    db.run(format!(
        "BEGIN; SET LOCAL statement_timeout = {}",
        timeout.as_millis()
    ));
    let start = Instant::now();
    let error = db.try_rows(work).err();
    let elapsed = start.elapsed();
    error
        .iter()
        .for_each(|error| assert_eq!(error.code().code(), "57014", "{error}"));
    db.run("ROLLBACK");
    // The rows that were rolled back would slow the next attempt.
    db.run("VACUUM rdb2rdf.term, rdb2rdf.quad, rdb2rdf.thing");
    (elapsed, error.is_some())
}

fn main() {
    let Some(lubm) = public_data("lubm") else {
        std::process::exit(1)
    };
    let name = format!(
        "lubm-{}.nt.zst",
        std::env::var("RDB2RDF_LUBM").unwrap_or("10".into())
    );
    let server = Server::start(
        "cancel",
        "shared_buffers = 512MB\nmaintenance_work_mem = 512MB\nmax_wal_size = 8GB",
    );
    let mut db = Database::on(&server);
    db.load_file(&lubm.join("univ-bench.owl"), "");
    let file = db.file(&name, std::fs::read(lubm.join(&name)).unwrap());
    let load = format!("SELECT rdf_load_file({file})");

    println!("| work | in all (s) | longest wait (s) |\n|---|--:|--:|");
    let mut longest_of_all = Duration::ZERO;
    for (title, work) in [
        ("load", load.as_str()),
        ("`rdf_entail`", "SELECT rdf_entail()"),
        ("`rdf_to_tables`", "SELECT rdf_to_tables('kb')"),
    ] {
        let (whole, _) = attempt(&mut db, work, Duration::ZERO);
        let waits = (0..POINTS).filter_map(|point| {
            let timeout = whole * (2 * point + 1) / (2 * POINTS);
            let (elapsed, was_canceled) = attempt(&mut db, work, timeout);
            // Work that ends by itself, but after the timeout, has kept the cancel waiting too.
            (was_canceled || elapsed > timeout).then(|| elapsed.saturating_sub(timeout))
        });
        let longest = waits.max().expect("no attempt lasted until its timeout");
        println!(
            "| {title} | {:.1} | {:.2} |",
            whole.as_secs_f64(),
            longest.as_secs_f64()
        );
        longest_of_all = longest_of_all.max(longest);
        if work == load {
            db.run(work);
        }
    }
    assert!(
        longest_of_all < ALLOWED,
        "a cancel waited longer than {ALLOWED:?}"
    );
}
