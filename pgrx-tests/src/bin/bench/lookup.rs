//! One row by its IRI with different `bindings`, beside the SQL lookup by key. Both are prepared
//! statements, and each lookup is a trip to the server.

use crate::context::{Bench, Tpch};
use crate::report::{self, Target};
use postgres::types::ToSql;
use postgres::{Client, Row, Statement};
use rdb2rdf_tests::bench::timed;
use rdb2rdf_tests::text;
use serde_json::json;

const LOOKUPS: usize = 3000;
const SPARQL: &str = "PREFIX h: <http://example.com/tpch#>
SELECT ?name ?address ?phone ?acctbal ?segment
WHERE { ?customer h:name ?name ; h:address ?address ; h:phone ?phone ; h:acctbal ?acctbal ; h:mktsegment ?segment }";
const SQL: &str = "SELECT c_name, c_address, c_phone, c_mktsegment, c_acctbal::float8 FROM customer WHERE c_custkey = $1";

type Customer = ([String; 4], f64);

/// The seconds for one lookup, and what they all found.
fn look_up(
    client: &mut Client,
    statement: &Statement,
    arguments: &[impl ToSql + Sync],
) -> (f64, Vec<Customer>) {
    let mut rows: Vec<Row> = Vec::new();
    let seconds = timed(|| {
        rows.extend(
            arguments
                .iter()
                .map(|one| client.query_one(statement, &[one]).unwrap()),
        )
    });
    let customers = rows
        .iter()
        .map(|row| ([0, 1, 2, 3].map(|column| row.get(column)), row.get(4)));
    (seconds / arguments.len() as f64, customers.collect())
}

pub fn run(bench: &Bench) {
    let Tpch { mut db, .. } = bench.tpch(0.1);
    let (customers, mut random) = (db.count("customer") as i32, fastrand::Rng::with_seed(0));
    let through_sparql = format!(
        "SELECT name, address, phone, segment, acctbal::float8
         FROM rdf_select({}, $1::text::jsonb) AS answer(name text, address text, phone text, acctbal numeric, segment text)",
        text(SPARQL)
    );
    let [by_iri, by_key] = [&through_sparql, SQL].map(|sql| db.client.prepare(sql).unwrap());
    let mut round = |lookups: usize| {
        let keys: Vec<i32> = (0..lookups).map(|_| random.i32(1..=customers)).collect();
        let iris = keys
            .iter()
            .map(|key| format!("http://example.com/tpch/customer/{key}"));
        let bindings: Vec<_> = iris
            .map(|iri| json!({"customer": {"type": "uri", "value": iri}}).to_string())
            .collect();
        let (ours, found) = look_up(&mut db.client, &by_iri, &bindings);
        let (theirs, expected) = look_up(&mut db.client, &by_key, &keys);
        assert_eq!(
            found
                .iter()
                .zip(&expected)
                .find(|(ours, theirs)| ours != theirs),
            None
        );
        [ours, theirs]
    };
    // A few lookups warm both sides' caches.
    round(20);
    report::times(
        "one row by its IRI, beside SQL by key",
        bench.medians(|| round(LOOKUPS)),
        Target::Ratio(2.0),
    );
}
