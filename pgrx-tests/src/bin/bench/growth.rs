//! Load, compact tables and export at ten times the size, beside the usual size: time for a triple, and the
//! backend's private memory.

use crate::compact;
use crate::context::{Bench, discard, timed_value};
use crate::report::{self, Target};
use rdb2rdf_tests::{Database, read};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// The values of `maintenance_work_mem`, in MB.
const MEMORY_SETTINGS: [f64; 2] = [512.0, 64.0];
const MEMORY_ALLOWANCE: f64 = 100.0;

/// Making tables may also take `work_mem` for a sort, and twice that for a hash join.
const ALLOWANCE_FOR_TABLES: f64 = MEMORY_ALLOWANCE + 3.0 * 64.0;

/// Leaves out shared buffers and mapped files.
fn private_megabytes(process: &str) -> f64 {
    let status = read(format!("/proc/{process}/status"));
    let kilobytes = status
        .lines()
        .find_map(|line| line.strip_prefix("RssAnon:")?.strip_suffix("kB"))
        .unwrap();
    kilobytes.trim().parse::<f64>().unwrap() / 1024.0
}

/// Sets the session's `maintenance_work_mem`, and gives the backend's process id.
fn limit_memory(db: &mut Database<'_>, megabytes: f64) -> String {
    db.value(format!(
        "SET maintenance_work_mem = '{megabytes}MB'; SELECT pg_backend_pid()"
    ))
}

/// The work's figure, and the process's peak memory. Linux keeps no peak of private memory, so it
/// is sampled.
fn watched(process: &str, work: impl FnOnce() -> f64) -> [f64; 2] {
    std::thread::scope(|scope| {
        let (working, ended) = channel::<()>();
        let sampler = scope.spawn(move || {
            let mut peak = private_megabytes(process);
            while ended.recv_timeout(Duration::from_millis(10)) == Err(RecvTimeoutError::Timeout) {
                peak = peak.max(private_megabytes(process));
            }
            peak
        });
        let figure = work();
        drop(working);
        [figure, sampler.join().unwrap()]
    })
}

/// `measure` takes the size (0 for the usual, 1 for tenfold) and the memory setting.
fn compare_sizes(
    bench: &Bench,
    work: &str,
    allowance: f64,
    mut measure: impl FnMut(usize, f64) -> [f64; 2],
) {
    for setting in MEMORY_SETTINGS {
        let mut peaks = [0.0_f64; 2];
        let [usual, tenfold] = bench.medians(|| {
            [0, 1].map(|size| {
                let [seconds, peak] = measure(size, setting);
                peaks[size] = peaks[size].max(peak);
                seconds
            })
        });
        let title = |figure| {
            format!("{work} ten times as much with {setting}MB, beside the usual size: {figure}")
        };
        report::times(
            &title("time for a triple"),
            [tenfold, usual],
            Target::Ratio(1.3),
        );
        report::amounts(
            &title("peak private memory"),
            [peaks[1], peaks[0]],
            "MB",
            setting + allowance,
        );
    }
}

pub fn run(bench: &Bench) {
    let documents = [bench.lubm_copies(0..1), bench.lubm_copies(0..10)];
    compare_sizes(bench, "load", MEMORY_ALLOWANCE, |size, setting| {
        let (mut db, document) = (bench.database(), &documents[size]);
        let figures = watched(&limit_memory(&mut db, setting), || {
            document.load(&mut db) / document.triples as f64
        });
        discard(db);
        figures
    });
    compare_sizes(
        bench,
        "make compact tables of",
        ALLOWANCE_FOR_TABLES,
        |size, setting| {
            let (mut db, document) = (bench.database(), &documents[size]);
            document.load(&mut db);
            // A new backend holds no memory from the load.
            db = db.another_session();
            let figures = watched(&limit_memory(&mut db, setting), || {
                timed_value(&mut db, compact::TO_TABLES).0 / document.triples as f64
            });
            discard(db);
            figures
        },
    );
    documents
        .iter()
        .for_each(|document| std::fs::remove_file(&document.path).unwrap());

    let mut databases = [bench.tpch(0.02), bench.tpch(0.2)];
    compare_sizes(bench, "export", MEMORY_ALLOWANCE, |size, setting| {
        let tpch = &mut databases[size];
        // A new backend holds no memory from earlier work.
        tpch.db = tpch.db.another_session();
        let file = tpch.db.path("export.nt");
        let figures = watched(&limit_memory(&mut tpch.db, setting), || {
            tpch.export(&file) / tpch.triples as f64
        });
        std::fs::remove_file(file).unwrap();
        figures
    });
}
