//! The W3C suites, run as a role that may not reach the network or the server's files.

use oxrdf::{Graph, NamedNodeRef, NamedOrBlankNodeRef, TermRef, Triple};
use oxrdfio::RdfFormat;
use rdb2rdf_tests::graph::{difference, quads};
use rdb2rdf_tests::{Database, bytea, public_data, read, text};
use std::collections::BTreeMap;

/// Each case that is known to fail, with the reason. The run fails if one of them passes.
const KNOWN_FAILURES: &[(&str, &str)] = &[];

#[track_caller]
pub fn judge(
    outcomes: &BTreeMap<String, Result<(), String>>,
    known_failures: &[(&str, &str)],
    expected_cases: usize,
) {
    let is_known = |name: &str| known_failures.iter().any(|(known, _)| *known == name);
    let surprises: Vec<String> = outcomes
        .iter()
        .filter(|(name, outcome)| outcome.is_ok() == is_known(name))
        .map(|(name, outcome)| format!("{name}: {outcome:?}"))
        .collect();
    assert!(
        surprises.is_empty(),
        "{} surprises:\n{}",
        surprises.len(),
        surprises.join("\n")
    );
    assert_eq!(outcomes.len(), expected_cases);
}

pub fn as_role<'s>(level: &str) -> Database<'s> {
    let mut db = Database::default();
    let role = db.role("suite", Some(level));
    db.run(format!(
        "GRANT CREATE ON DATABASE {} TO {role}; SET ROLE {role}",
        db.name
    ));
    db
}

/// The object of the one triple with this subject and a predicate of this local name.
pub fn object<'g>(
    graph: &'g Graph,
    subject: NamedOrBlankNodeRef<'g>,
    name: &str,
) -> Option<TermRef<'g>> {
    graph
        .triples_for_subject(subject)
        .find(|triple| triple.predicate.as_str().rsplit('#').next() == Some(name))
        .map(|triple| triple.object)
}

#[test]
fn syntax_suites_pass_through_load_and_export() {
    let Some(folder) = public_data("w3c-rdf-tests/rdf/rdf11") else {
        return;
    };
    let (mut db, mut outcomes) = (as_role("write"), BTreeMap::new());
    for (suite, format) in [
        ("rdf-turtle", "turtle"),
        ("rdf-trig", "trig"),
        ("rdf-n-triples", "ntriples"),
        ("rdf-n-quads", "nquads"),
        ("rdf-xml", "rdfxml"),
    ] {
        let base = format!("https://w3c.github.io/rdf-tests/rdf/rdf11/{suite}/");
        let manifest: Graph = quads(
            &read(folder.join(suite).join("manifest.ttl")),
            RdfFormat::Turtle,
            &base,
        )
        .into_iter()
        .map(Triple::from)
        .collect();
        let first = NamedNodeRef::new("http://www.w3.org/1999/02/22-rdf-syntax-ns#first").unwrap();
        for entry in manifest.triples_for_predicate(first) {
            let TermRef::NamedNode(case) = entry.object else {
                continue;
            };
            let iri = |name| {
                object(&manifest, case.into(), name)
                    .map(|term| term.to_string().trim_matches(['<', '>']).to_owned())
            };
            let file = |iri: &str| folder.join(suite).join(&iri[base.len()..]);
            let (action, is_negative) = (
                iri("action").unwrap(),
                iri("type").unwrap().contains("Negative"),
            );
            let load = format!(
                "SELECT rdf_load({}, '{format}', base_iri => {})",
                bytea(std::fs::read(file(&action)).unwrap()),
                text(&action)
            );
            db.run("BEGIN");
            let outcome = match (db.try_rows(load), is_negative) {
                (Err(error), true) if error.code().code() == "22P02" => Ok(()),
                (Err(error), _) => Err(error.to_string()),
                (Ok(_), true) => Err("it loaded".to_owned()),
                (Ok(_), false) => check_exports(
                    &mut db,
                    format,
                    iri("result").map(|result| read(file(&result))),
                ),
            };
            db.run("ROLLBACK");
            outcomes.insert(case.as_str().to_owned(), outcome);
        }
    }
    judge(&outcomes, KNOWN_FAILURES, 992);
}

/// The graph must be the expected one, and the same again in its own format.
fn check_exports(
    db: &mut Database<'_>,
    format: &str,
    expected: Option<String>,
) -> Result<(), String> {
    let exported = db.value("SELECT rdf_export('nquads')");
    let own = db
        .try_rows(format!("SELECT rdf_export('{format}')"))
        .map_err(|error| error.to_string())?
        .join("\n");
    let own_format = if format == "rdfxml" {
        RdfFormat::RdfXml
    } else if format == "nquads" {
        RdfFormat::NQuads
    } else {
        RdfFormat::TriG
    };
    let from_expected =
        expected.and_then(|expected| difference(&exported, &expected, RdfFormat::NQuads));
    from_expected
        .or_else(|| difference(&exported, &own, own_format))
        .map_or(Ok(()), Err)
}

fn rdb2rdf_suite(is_direct: bool, expected_cases: usize) {
    let Some(folder) = public_data("w3c-rdb2rdf") else {
        return;
    };
    let (mut db, mut outcomes) = (as_role("admin"), BTreeMap::new());
    let base = "'http://example.com/base/'";
    for line in read(folder.join("cases.tsv")).lines().skip(1) {
        let [name, database, mapping, expected] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        if (mapping == "direct") != is_direct {
            continue;
        }
        db.run(format!(
            "BEGIN; CREATE SCHEMA cases; SET LOCAL search_path = cases, public; {}",
            read(folder.join(database))
        ));
        let exported = db.try_rows(if is_direct {
            format!("SELECT rdf_export_schema('cases', 'nquads', {base})")
        } else {
            format!(
                "SELECT rdf_map('case', {}, {base}, strict => true); SELECT rdf_export('nquads')",
                text(read(folder.join(mapping)))
            )
        });
        let outcome = match (exported, expected) {
            (Err(error), "error")
                if ["22023", "22000", "42P01", "42703"].contains(&error.code().code()) =>
            {
                Ok(())
            }
            (Err(error), _) => Err(error.to_string()),
            (Ok(_), "error") => Err("there was no error".to_owned()),
            (Ok(lines), _) => difference(
                &lines.join("\n"),
                &read(folder.join(expected)),
                if is_direct {
                    RdfFormat::Turtle
                } else {
                    RdfFormat::NQuads
                },
            )
            .map_or(Ok(()), Err),
        };
        db.run("ROLLBACK");
        outcomes.insert(name.to_owned(), outcome);
    }
    judge(&outcomes, KNOWN_FAILURES, expected_cases);
}

#[test]
fn direct_mapping_suite_passes() {
    rdb2rdf_suite(true, 24);
}

#[test]
fn r2rml_suite_passes() {
    rdb2rdf_suite(false, 63);
}
