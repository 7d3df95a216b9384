//! Compares ways to index and order the quads, on LUBM-10 with its inferred triples.
//! `docs/speed.md` has the result.

use rdb2rdf_tests::bench::{SETTINGS, median, timed};
use rdb2rdf_tests::{Database, Server, public_data, read};
use std::collections::BTreeMap;

/// Each layout's order of rows, and its indexes. The first is the store's.
const LAYOUTS: [(&str, &[&str]); 4] = [
    ("s", &["s", "p", "o, p"]),
    ("p, s", &["s", "p", "o, p"]),
    ("s", &["s, p", "p, o", "o"]),
    ("s", &["s, p, o", "p, o, s", "o"]),
];

/// A LUBM query, which is just triple patterns, as a join that counts its solutions.
fn as_sql(query: &str, db: &mut Database<'_>) -> String {
    let body = query.split(['{', '}']).nth(1).unwrap().replace(',', " , ");
    let (mut patterns, mut terms) = (Vec::new(), Vec::new());
    for word in body.split_whitespace().chain(["."]) {
        match [",", ";", "."].iter().position(|mark| *mark == word) {
            Some(mark) => {
                patterns.push(terms.clone());
                terms.truncate(2 - mark);
            }
            None => terms.push(word),
        }
    }
    let (mut variables, mut conditions) = (BTreeMap::new(), Vec::new());
    for (table, pattern) in patterns.iter().enumerate() {
        for (column, term) in ["s", "p", "o"]
            .map(|column| format!("q{table}.{column}"))
            .into_iter()
            .zip(pattern)
        {
            let iri = if *term == "a" {
                "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
            } else {
                term.trim_matches(['<', '>'])
            };
            let iri = iri.replace(
                "ub:",
                "http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#",
            );
            let value = match term.starts_with('?') {
                true => variables.entry(*term).or_insert(column.clone()).clone(),
                false => db.value(format!(
                    "SELECT coalesce(min(id), 0) FROM rdb2rdf.term WHERE value = '{iri}'"
                )),
            };
            conditions.extend((value != column).then(|| format!("{column} = {value}")));
        }
    }
    let tables: Vec<String> = (0..patterns.len())
        .map(|table| format!("q q{table}"))
        .collect();
    format!("{} WHERE {}", tables.join(", "), conditions.join(" AND "))
}

fn main() {
    let Some(lubm) = public_data("lubm") else {
        std::process::exit(1)
    };
    let server = Server::start("layouts", SETTINGS);
    let mut db = Database::on(&server);
    ["lubm-10.nt.zst", "univ-bench.owl"]
        .iter()
        .for_each(|file| _ = db.load_file(&lubm.join(file), ""));
    db.run("SELECT rdf_entail()");
    let expected = read(lubm.join("expected-rows.tsv"));
    let query = |line: &str| {
        (
            as_sql(
                &read(lubm.join(format!("queries/{}.rq", &line[..2]))),
                &mut db,
            ),
            line.rsplit('\t').next().unwrap().parse().unwrap(),
        )
    };
    let queries: Vec<(String, u64)> = expected.lines().skip(1).map(query).collect();
    println!(
        "| rows by | indexes | bytes a triple | to build (s) | 14 queries (s) |\n|---|---|--:|--:|--:|"
    );
    for (order, indexes) in LAYOUTS {
        db.run(format!("DROP TABLE IF EXISTS q; CREATE TABLE q (s, p, o) AS SELECT subject s, predicate p, object FROM rdb2rdf.quad ORDER BY {order}"));
        let building = timed(|| {
            indexes
                .iter()
                .for_each(|columns| db.run(format!("CREATE INDEX ON q ({columns})")))
        });
        db.run("VACUUM ANALYZE q");
        let bytes = db.value("SELECT pg_indexes_size('q') / count(*) FROM q");
        let querying = median((0..5).map(|_| {
            timed(|| {
                queries
                    .iter()
                    .for_each(|(from, rows)| assert_eq!(db.count(from), *rows))
            })
        }));
        println!(
            "| {order} | ({}) | {bytes} | {building:.1} | {querying:.2} |",
            indexes.join("), (")
        );
    }
}
