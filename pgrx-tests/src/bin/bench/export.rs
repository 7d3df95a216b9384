//! Exporting TPC-H by R2RML to an N-Triples file, beside Morph-KGC and beside SQL that concatenates
//! the lines.

use crate::context::{Bench, data, timed_value};
use crate::peers::morph_kgc;
use crate::report::{self, Target};
use rdb2rdf_tests::{project_file, read};
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader};
use std::path::Path;

const DECIMAL_END: &str = "\"^^<http://www.w3.org/2001/XMLSchema#decimal> .";

/// The tools write the same decimal as `17`, `17.0` or `17.00`.
fn checksum(line: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    match line
        .strip_suffix(DECIMAL_END)
        .and_then(|start| start.rsplit_once('"'))
    {
        Some((start, number)) => {
            (start, number.parse::<f64>().unwrap().to_bits()).hash(&mut hasher)
        }
        None => line.hash(&mut hasher),
    }
    hasher.finish()
}

/// Gives the number of lines and a checksum that ignores their order, and removes the file.
fn consume(file: &Path) -> (u64, u64) {
    let lines = BufReader::new(File::open(file).unwrap()).lines();
    let digest = lines.fold((0, 0), |(count, sum), line| {
        (count + 1, checksum(&line.unwrap()).wrapping_add(sum))
    });
    std::fs::remove_file(file).unwrap();
    digest
}

pub fn run(bench: &Bench) {
    let mut tpch = bench.tpch(0.02);
    let file = tpch.db.path("export.nt");
    let by_hand = format!(
        "COPY ({}) TO '{}'",
        read(project_file("pgrx-tests/tpch/export.sql")),
        file.display()
    );
    let [ours, sql, morph] = bench.medians(|| {
        let (ours, our_lines) = (tpch.export(&file), consume(&file));
        let (sql, _) = timed_value(&mut tpch.db, &by_hand);
        assert_eq!(our_lines, consume(&file), "our lines and SQL's");
        let morph = morph_kgc(&tpch.db, &data("tpch").join("mapping.r2rml.ttl"), &file);
        assert_eq!(our_lines, consume(&file), "our lines and Morph-KGC's");
        [ours, sql, morph]
    });
    report::times(
        &format!("export TPC-H {}, beside Morph-KGC", tpch.scale),
        [ours, morph],
        Target::Ratio(0.1),
    );
    report::times(
        "the same, beside SQL that concatenates the lines",
        [ours, sql],
        Target::Ratio(1.0),
    );
}
