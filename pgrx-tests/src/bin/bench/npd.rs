//! Compiling each NPD query with `entail`, beside PostgreSQL's time to plan the result. The tables
//! have no rows, so there are no answers to compare.

use crate::context::{Bench, QUERY_TIMEOUT, data, each_query, queries_in};
use crate::report::{self, Target};
use rdb2rdf_tests::bench::fetch;
use rdb2rdf_tests::{Database, read, text};

/// The seconds and the SQL. The server's clock is used, because planning time holds no trip to the
/// client either.
fn compile(db: &mut Database<'_>, query: &str) -> Result<(f64, String), String> {
    let now = "extract(epoch FROM clock_timestamp())";
    let (_, rows) = fetch(
        db,
        &format!(
            "SELECT {now}, rdf_sql({}, entail => true), {now}",
            text(query)
        ),
    )?;
    let [start, end] = [0, 2].map(|column| rows[0][column].parse::<f64>().unwrap());
    Ok((end - start, rows[0][1].clone()))
}

fn planning_seconds(db: &mut Database<'_>, sql: &str) -> Result<f64, String> {
    let (_, plan) = fetch(db, &format!("EXPLAIN (SUMMARY, COSTS OFF) {sql}"))?;
    let time = plan
        .iter()
        .find_map(|line| line[0].strip_prefix("Planning Time: ")?.strip_suffix(" ms"));
    Ok(time.unwrap().parse::<f64>().unwrap() / 1e3)
}

pub fn run(bench: &Bench) {
    let (folder, mut db) = (data("npd"), bench.database());
    ["schema.sql", "foreign-keys.sql"]
        .iter()
        .for_each(|script| db.run_script(&folder.join(script)));
    db.load_file(&folder.join("ontology.owl"), "");
    db.run(format!(
        "SELECT rdf_map('npd', {})",
        text(read(folder.join("mapping.r2rml.ttl")))
    ));
    ["VACUUM ANALYZE rdb2rdf.term, rdb2rdf.quad", QUERY_TIMEOUT]
        .iter()
        .for_each(|statement| db.run(statement));

    let mut compilations = 0;
    let measured = each_query(
        "NPD",
        queries_in(&folder.join("queries")),
        Target::Ratio(1.0),
        |_, query| {
            let mut round = || {
                // Statements are cached by their text, so each gets a new comment.
                compilations += 1;
                let (compiling, sql) = compile(&mut db, &format!("{query}\n# {compilations}"))?;
                Ok([compiling, planning_seconds(&mut db, &sql)?])
            };
            // The first round only caches the mapping and PostgreSQL's catalog.
            round()?;
            bench.try_medians(round)
        },
    );
    if let Some(queries) = measured {
        let title = "compiling the 31 NPD queries in total, beside planning them";
        report::times(title, report::totals(&queries), Target::Ratio(1.0));
        report::times(
            "the worst of them",
            report::worst(queries).unwrap(),
            Target::Ratio(1.0),
        );
    }
}
