//! The 14 LUBM queries on stored triples after entailment, beside Oxigraph on the same closure.

use crate::context::{Bench, QUERY_TIMEOUT, data, each_query, path_constant, queries_in};
use crate::peers::{self, Oxigraph};
use crate::report::{self, Target};
use rdb2rdf_tests::bench::fetch;
use rdb2rdf_tests::{Database, read, text};

/// The store is compacted, and kept for later runs. The published row counts guard against a wrong
/// closure.
fn oxigraph_with_closure(bench: &Bench, db: &mut Database<'_>) -> Oxigraph {
    let store = peers::folder().join(format!("lubm-{}-closure", bench.lubm.universities));
    if !store.exists() {
        let (file, unfinished) = (
            db.path("closure.nt"),
            tempfile::tempdir_in(peers::folder()).unwrap(),
        );
        db.run(format!(
            "SELECT rdf_export_file({}, inferred => true)",
            path_constant(&file)
        ));
        let mut oxigraph = Oxigraph::open(unfinished.path());
        oxigraph.bulk_load(&file);
        oxigraph.optimize();
        drop(oxigraph);
        std::fs::rename(unfinished.keep(), &store).unwrap();
    }
    let mut oxigraph = Oxigraph::open(&store);
    let ours = db.value("SELECT stored_triples + inferred_triples FROM rdf_graphs");
    assert_eq!(
        oxigraph.triples().to_string(),
        ours,
        "{} holds another closure: remove it",
        store.display()
    );
    oxigraph
}

fn published_rows(bench: &Bench, query: &str) -> usize {
    let table = read(data("lubm").join("expected-rows.tsv"));
    let lines: Vec<Vec<&str>> = table
        .lines()
        .map(|line| line.split('\t').collect())
        .collect();
    let column = lines[0]
        .iter()
        .position(|name| *name == format!("lubm{}_entailed", bench.lubm.universities))
        .unwrap();
    lines.iter().find(|line| line[0] == query).unwrap()[column]
        .parse()
        .unwrap()
}

pub fn run(bench: &Bench) {
    let mut db = bench.database();
    bench.lubm_copies(0..1).load(&mut db);
    bench.entail_lubm(&mut db);
    let mut oxigraph = oxigraph_with_closure(bench, &mut db);
    // Autovacuum would otherwise do this at some point among the queries.
    ["VACUUM ANALYZE", "CHECKPOINT", QUERY_TIMEOUT]
        .iter()
        .for_each(|statement| db.run(statement));

    let queries = queries_in(&data("lubm").join("queries"));
    let measured = each_query(
        "LUBM",
        queries,
        Target::NoSlowerAbove(0.005),
        |name, query| {
            let mut expected = oxigraph.select(query);
            assert_eq!(
                expected.rows.len(),
                published_rows(bench, name),
                "Oxigraph's rows for query {name}"
            );
            expected.rows.sort();
            let columns: Vec<String> = expected
                .variables
                .iter()
                .map(|variable| format!("\"{variable}\" text"))
                .collect();
            let sql = format!(
                "SELECT * FROM rdf_select({}) AS answer({})",
                text(query),
                columns.join(", ")
            );
            let mut ours = || {
                let (seconds, mut rows) = fetch(&mut db, &sql)?;
                rows.sort();
                let differ = || {
                    format!(
                        "our {} rows differ from Oxigraph's {}",
                        rows.len(),
                        expected.rows.len()
                    )
                };
                (rows == expected.rows)
                    .then_some(seconds)
                    .ok_or_else(differ)
            };
            ours()?;
            bench.try_medians(|| Ok([ours()?, oxigraph.select(query).seconds]))
        },
    );
    if let Some(queries) = measured {
        report::times(
            "the 14 LUBM queries in total, beside Oxigraph",
            report::totals(&queries),
            Target::Ratio(0.5),
        );
        if let Some(worst) = report::worst(queries.into_iter().filter(|[ours, _]| *ours > 0.005)) {
            report::times(
                "the worst of those that take over 5 ms",
                worst,
                Target::Ratio(1.0),
            );
        }
    }
}
