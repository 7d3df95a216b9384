//! Loading LUBM beside Oxigraph, its size, and entailment.

use crate::context::{Bench, Document, discard};
use crate::peers::Oxigraph;
use crate::report::{self, Target};
use std::path::Path;

const STORE_BYTES: &str = "SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE relnamespace = 'rdb2rdf'::regnamespace AND relkind = 'r'";

/// The store is closed afterwards, so that it does not compact itself while we are timed.
fn oxigraph_load(store: &Path, document: &Document, triples_after: u64) -> f64 {
    let mut oxigraph = Oxigraph::open(store);
    let seconds = oxigraph.bulk_load(&document.path);
    assert_eq!(oxigraph.triples(), triples_after, "Oxigraph's triples");
    seconds
}

pub fn run(bench: &Bench) {
    let (first, second) = (bench.lubm_copies(0..1), bench.lubm_copies(1..2));
    let [
        ours,
        theirs,
        our_bytes,
        their_bytes,
        ours_again,
        theirs_again,
    ] = bench.medians(|| {
        let (mut db, store) = (bench.database(), tempfile::tempdir().unwrap());
        let (ours, theirs) = (
            first.load(&mut db),
            oxigraph_load(store.path(), &first, first.triples),
        );
        let our_bytes = db.value(STORE_BYTES).parse().unwrap();
        let files = std::fs::read_dir(store.path()).unwrap();
        let their_bytes = files
            .map(|file| file.unwrap().metadata().unwrap().len() as f64)
            .sum();
        let ours_again = second.load(&mut db);
        discard(db);
        let theirs_again = oxigraph_load(store.path(), &second, first.triples + second.triples);
        [
            ours,
            theirs,
            our_bytes,
            their_bytes,
            ours_again,
            theirs_again,
        ]
    });
    let title = format!("load LUBM-{}, beside Oxigraph", bench.lubm.universities);
    report::times(&title, [ours, theirs], Target::Ratio(0.5));
    report::times(
        "load as much again, beside Oxigraph",
        [ours_again, theirs_again],
        Target::Ratio(1.0),
    );
    let sizes = [our_bytes, their_bytes].map(|bytes| bytes / first.triples as f64);
    report::amounts(
        "size of a triple on disk, beside Oxigraph",
        sizes,
        "B",
        120.0,
    );

    let seconds = bench.medians(|| {
        let mut db = bench.database();
        let loading = first.load(&mut db);
        let entailing = bench.entail_lubm(&mut db);
        discard(db);
        [entailing, loading]
    });
    report::times("`rdf_entail`, beside our load", seconds, Target::Ratio(1.0));
}
