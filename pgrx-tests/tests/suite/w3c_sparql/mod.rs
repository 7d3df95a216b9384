//! The W3C SPARQL 1.0 and 1.1 suites, without service, protocol and entailment, run as a role that
//! may not reach the network.

mod answer;
mod mapped;
mod suite;

use crate::w3c::{as_role, judge};
use answer::Answer;
use rdb2rdf_tests::{Database, text};
use std::collections::BTreeMap;
use suite::{Case, Document, Expectation, Suite, extension};

/// Each case that is known to fail, with the reason. The run fails if one of them passes.
const KNOWN_FAILURES: &[(&str, &str)] = &[];
/// The same for the cases that fail only over tables.
const KNOWN_FAILURES_OVER_TABLES: &[(&str, &str)] = &[];

const CASES: usize = 977;
const QUERY_EVALUATION_CASES: usize = 518;

#[test]
fn suites_pass_on_stored_triples() {
    run_on_stored_triples("on");
}

#[test]
fn suites_pass_on_stored_triples_without_the_optimizer() {
    run_on_stored_triples("off");
}

#[test]
fn query_suites_pass_on_mapped_tables() {
    let Some(suite) = Suite::find() else { return };
    let mut cases = suite.cases();
    cases.retain(|case| matches!(case.expectation, Expectation::Answer { .. }));
    let outcomes = run(&suite, &cases, "admin", "on", |data| {
        mapped::set_up(suite.dataset(data))
    });
    judge(
        &outcomes,
        &[KNOWN_FAILURES, KNOWN_FAILURES_OVER_TABLES].concat(),
        QUERY_EVALUATION_CASES,
    );
}

fn run_on_stored_triples(optimize: &str) {
    let Some(suite) = Suite::find() else { return };
    let load = |Document { iri, graph }: &Document| {
        let (content, graph) = (
            text(suite.read(iri)),
            text(graph.as_deref().unwrap_or("default")),
        );
        format!(
            "SELECT rdf_load({content}, '{}', {graph}, {});",
            extension(iri),
            text(iri)
        )
    };
    let outcomes = run(&suite, &suite.cases(), "write", optimize, |data| {
        data.iter().map(load).collect()
    });
    judge(&outcomes, KNOWN_FAILURES, CASES);
}

/// `set_up` gives the SQL that puts a case's data in place.
fn run(
    suite: &Suite,
    cases: &[Case],
    level: &str,
    optimize: &str,
    set_up: impl Fn(&[Document]) -> String,
) -> BTreeMap<String, Result<(), String>> {
    let (mut db, mut outcomes) = (as_role(level), BTreeMap::new());
    db.run(format!(
        "SET rdb2rdf.optimize = {optimize}; SET statement_timeout = '30s'"
    ));
    for case in cases {
        db.run("BEGIN");
        let prepared =
            value(&mut db, &set_up(&case.data)).map_err(|error| format!("set-up: {error}"));
        let outcome = prepared.and_then(|_| check(&mut db, suite, case));
        db.run("ROLLBACK");
        let compact = |difference: String| format!("{:.400}", difference.replace('"', "'"));
        outcomes.insert(case.name.clone(), outcome.map_err(compact));
    }
    outcomes
}

/// An error begins with its SQLSTATE.
fn value(db: &mut Database<'_>, sql: &str) -> Result<String, String> {
    db.try_rows(sql)
        .map(|rows| rows.join("\n"))
        .map_err(|error| format!("{} {}", error.code().code(), error.message()))
}

fn check(db: &mut Database<'_>, suite: &Suite, case: &Case) -> Result<(), String> {
    let request = text(&case.request);
    match &case.expectation {
        Expectation::Syntax {
            is_valid,
            is_update,
        } => {
            let function = if *is_update { "rdf_update" } else { "rdf_sql" };
            match (
                value(db, &format!("SELECT {function}({request})")),
                is_valid,
            ) {
                (Ok(_), true) => Ok(()),
                (Ok(_), false) => Err("it was accepted".to_owned()),
                (Err(error), false) if error.starts_with("42601") => Ok(()),
                // Valid text may still be refused, as LOAD and SERVICE are, but never with an
                // internal error.
                (Err(error), true) if !error.starts_with("42601") && !error.starts_with("XX") => {
                    Ok(())
                }
                (Err(error), _) => Err(error),
            }
        }
        Expectation::Dataset(documents) => {
            value(db, &format!("SELECT rdf_update({request})"))?;
            let got = Answer::parse(&value(db, "SELECT rdf_export('nquads')")?, "nquads")?;
            got.compare(&Answer::of_quads(suite.dataset(documents)), None, false)
        }
        Expectation::Answer { iri, order, is_lax } => {
            let (expected, formats) = expected_answer(suite, iri)?;
            formats.iter().try_for_each(|format| {
                let got = Answer::parse(
                    &value(db, &format!("SELECT rdf_results({request}, '{format}')"))?,
                    format,
                )?;
                got.compare(&expected, order.as_deref(), *is_lax)
                    .map_err(|error| format!("{format}: {error}"))
            })
        }
    }
}

/// With the formats in which to ask for it. XML has no cases of its own, so each answer given in
/// XML serves as one.
fn expected_answer(suite: &Suite, iri: &str) -> Result<(Answer, &'static [&'static str]), String> {
    let parse = |format| {
        Answer::parse(&suite.read(iri), format).map_err(|error| format!("expected result: {error}"))
    };
    Ok(match extension(iri) {
        "srx" => (parse("xml")?, &["json", "xml"]),
        "srj" => (parse("json")?, &["json"]),
        "tsv" => (parse("tsv")?, &["tsv"]),
        "csv" => (parse("csv")?, &["csv"]),
        _ => match Answer::of_result_set(&suite.graph(iri)) {
            Some(solutions) => (solutions, &["json"]),
            None => (Answer::of_quads(suite.quads(iri)), &["ntriples"]),
        },
    })
}
