//! Random queries over random tables, mappings and stored triples get the same answers from the
//! compiler, with and without its optimizer, and from the `simple` handler.
//! `RDB2RDF_SEEDS=100..200` tries other worlds.

mod dice;
mod expressions;
mod queries;
mod terms;
mod world;

use dice::Dice;
use queries::Query;
use rdb2rdf_tests::{Database, text};
use serde_json::Value;
use std::collections::BTreeMap;
use std::ops::Range;

const QUERIES_PER_WORLD: usize = 30;
const SIMPLE: &str = "SET rdb2rdf.query_handler = 'simple'";
const COMPILED: [(&str, &str); 2] = [
    (
        "optimized",
        "SET rdb2rdf.query_handler = 'sql'; SET rdb2rdf.optimize = on",
    ),
    (
        "unoptimized",
        "SET rdb2rdf.query_handler = 'sql'; SET rdb2rdf.optimize = off",
    ),
];

/// A line per solution, or the error.
type Answer = Result<Vec<String>, String>;

fn seeds() -> Range<u64> {
    let Ok(setting) = std::env::var("RDB2RDF_SEEDS") else {
        return 0..25;
    };
    let range = setting
        .split_once("..")
        .and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    range
        .filter(|range| !range.is_empty())
        .expect("RDB2RDF_SEEDS is a range such as 100..200")
}

/// Decimals and doubles are compared by datatype and by their value to twelve digits, all else
/// exactly.
fn comparable(term: &Value) -> String {
    let part = |key: &str| term[key].as_str().unwrap_or_default();
    let (value, datatype) = (
        part("value"),
        part("datatype").trim_start_matches("http://www.w3.org/2001/XMLSchema#"),
    );
    match (
        part("type"),
        datatype,
        part("xml:lang"),
        value.parse::<f64>(),
    ) {
        ("uri", ..) => format!("<{value}>"),
        ("bnode", ..) => format!("_:{value}"),
        (_, "decimal" | "double" | "float", _, Ok(number)) => {
            let rounded: f64 = format!("{number:.11e}").parse().unwrap();
            // Adding zero takes the sign off a negative zero.
            format!("{}^^{datatype}", rounded + 0.0)
        }
        (_, "" | "string", "", _) => format!("{value:?}"),
        (_, _, "", _) => format!("{value:?}^^{datatype}"),
        (_, _, language, _) => format!("{value:?}@{language}"),
    }
}

fn answer(db: &mut Database, settings: &str, query: &Query) -> Answer {
    db.run(settings);
    let document = db
        .try_rows(format!(
            "SELECT rdf_results({}, 'json'{})",
            text(&query.text),
            query.arguments
        ))
        .map_err(|error| format!("{} {:.300}", error.code().code(), error.message()))?;
    let document: Value =
        serde_json::from_str(&document.concat()).map_err(|error| format!("bad JSON: {error}"))?;
    let line = |solution: &Value| {
        let mut cells: Vec<String> = solution
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, term)| format!("{name}={}", comparable(term)))
            .collect();
        cells.sort();
        format!("{{{}}}", cells.join(" "))
    };
    let mut rows: Vec<String> = document["results"]["bindings"]
        .as_array()
        .unwrap()
        .iter()
        .map(line)
        .collect();
    if !query.ordered {
        rows.sort();
    }
    Ok(rows)
}

fn difference(got: &[String], expected: &[String]) -> String {
    let mut counts: BTreeMap<&String, (usize, usize)> = BTreeMap::new();
    got.iter()
        .for_each(|row| counts.entry(row).or_default().0 += 1);
    expected
        .iter()
        .for_each(|row| counts.entry(row).or_default().1 += 1);
    counts.retain(|_, (got, expected)| got != expected);
    if counts.is_empty() {
        return format!(
            "the order is {}\n    and not {}",
            got.join(" "),
            expected.join(" ")
        );
    }
    let mut lines = vec![format!(
        "{} rows, and simple has {}",
        got.len(),
        expected.len()
    )];
    lines.extend(
        counts
            .iter()
            .take(4)
            .map(|(row, (got, expected))| format!("{got} times, not {expected}: {row}")),
    );
    lines.join("\n    ")
}

/// What is wrong with a query's answers. An error is wrong even if every handler raises it.
fn faults(db: &mut Database, query: &Query, expected: &Answer) -> Vec<String> {
    let mut faults = Vec::new();
    faults.extend(
        expected
            .as_ref()
            .err()
            .map(|error| format!("simple: {error}")),
    );
    let [optimized, unoptimized] =
        COMPILED.map(|(name, settings)| (name, answer(db, settings, query)));
    let answers = if optimized.1 == unoptimized.1 {
        vec![("both", optimized.1)]
    } else {
        vec![optimized, unoptimized]
    };
    for (name, got) in answers {
        match (&got, expected) {
            (Err(error), _) => faults.push(format!("{name}: {error}")),
            (Ok(got), Ok(expected)) if got != expected => {
                faults.push(format!("{name}: {}", difference(got, expected)))
            }
            _ => {}
        }
    }
    faults
}

/// Keeps a script that rebuilds the world, and gives its path.
fn save(seed: u64, setup: &str) -> String {
    let mut file = tempfile::Builder::new()
        .prefix(&format!("rdb2rdf-world-{seed}-"))
        .suffix(".sql")
        .tempfile()
        .unwrap();
    std::io::Write::write_all(
        &mut file,
        format!("CREATE EXTENSION IF NOT EXISTS rdb2rdf;\n{setup}").as_bytes(),
    )
    .unwrap();
    file.keep().unwrap().1.display().to_string()
}

#[test]
fn every_handler_gives_the_same_answers_to_random_queries() {
    let mut failures: Vec<(usize, String)> = Vec::new();
    let (mut asked, mut answered) = (0, 0);
    for seed in seeds() {
        let dice = Dice::new(seed);
        let setup = world::setup(&dice);
        let mut db = Database::default();
        if let Err(error) = db.try_rows(&setup) {
            failures.push((
                0,
                format!("seed {seed}, {}\n  setup: {error}", save(seed, &setup)),
            ));
            continue;
        }
        // SET may accept a name that no setting has, and SHOW does not.
        db.run("SHOW rdb2rdf.optimize; SHOW rdb2rdf.query_handler; SET statement_timeout = '30s'");
        let facts = terms::facts(&mut db);
        let mut script = None;
        for _ in 0..QUERIES_PER_WORLD {
            let query = queries::random(&dice, &facts);
            let expected = answer(&mut db, SIMPLE, &query);
            asked += 1;
            answered += usize::from(expected.as_ref().is_ok_and(|rows| !rows.is_empty()));
            let faults = faults(&mut db, &query, &expected);
            if !faults.is_empty() {
                let script = script.get_or_insert_with(|| save(seed, &setup));
                let Query {
                    text, arguments, ..
                } = query;
                failures.push((
                    text.len(),
                    format!(
                        "seed {seed}, {script}{arguments}\n  {text}\n  {}",
                        faults.join("\n  ")
                    ),
                ));
            }
        }
    }
    failures.sort();
    let shortest: Vec<&str> = failures
        .iter()
        .take(6)
        .map(|(_, report)| report.as_str())
        .collect();
    assert!(
        failures.is_empty(),
        "{} failures in {asked} queries. The shortest:\n\n{}",
        failures.len(),
        shortest.join("\n\n")
    );
    assert!(
        answered * 5 >= asked * 2,
        "only {answered} of {asked} queries have answers"
    );
}
