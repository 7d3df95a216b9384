//! The 22 TPC-H queries in SPARQL on live tables, beside the same queries in SQL.

use crate::context::{Bench, QUERY_TIMEOUT, Tpch, each_query};
use crate::report::{self, Target};
use rdb2rdf_tests::bench::fetch;
use rdb2rdf_tests::tpch::{compare, queries};

pub fn run(bench: &Bench) {
    let Tpch { mut db, scale, .. } = bench.tpch(0.1);
    db.run(QUERY_TIMEOUT);
    let named = queries().map(|query| (query.name.clone(), query));
    let measured = each_query("TPC-H", named, Target::Ratio(2.0), |_, query| {
        let through_sparql = query.through_sparql(&mut db);
        let mut round = || {
            let (ours, by_sparql) = fetch(&mut db, &through_sparql)?;
            let (theirs, by_sql) = fetch(&mut db, &query.sql)?;
            compare(&by_sparql, &by_sql).map(|()| [ours, theirs])
        };
        // The first round only warms both sides' caches.
        round()?;
        bench.try_medians(round)
    });
    if let Some(queries) = measured {
        let means = [0, 1].map(|side| {
            (queries.iter().map(|query| query[side].ln()).sum::<f64>() / queries.len() as f64).exp()
        });
        let title = format!("the 22 TPC-H queries at scale {scale}, geometric mean, beside SQL");
        report::times(&title, means, Target::Ratio(1.2));
        report::times(
            "the worst of them",
            report::worst(queries).unwrap(),
            Target::Ratio(2.0),
        );
    }
}
