//! Published queries over real data and mappings.

use rdb2rdf_tests::{Database, public_data, read, text};
use std::path::Path;

const PAPER: &str = "http://www.conference.org/conf02004/paper#Paper";
const ISWC: &str = "http://annotation.semanticweb.org/iswc/iswc.daml#";

/// Compares the number of each LUBM query's rows with a column of `expected-rows.tsv`.
#[track_caller]
fn assert_lubm_rows(db: &mut Database, folder: &Path, column: &str, arguments: &str) {
    let table = read(folder.join("expected-rows.tsv"));
    let rows: Vec<Vec<&str>> = table
        .lines()
        .map(|line| line.split('\t').collect())
        .collect();
    let position = rows[0].iter().position(|name| *name == column).unwrap();
    let (mut got, mut expected) = (Vec::new(), Vec::new());
    for row in &rows[1..] {
        let query = text(read(folder.join(format!("queries/{}.rq", row[0]))));
        got.push(format!(
            "{}: {}",
            row[0],
            db.count(format!("rdf_query({query}{arguments})"))
        ));
        expected.push(format!("{}: {}", row[0], row[position]));
    }
    assert_eq!(got.len(), 14);
    assert_eq!(got, expected);
}

#[test]
fn lubm_1_queries_give_their_rows_with_and_without_entailment() {
    let Some(folder) = public_data("lubm") else {
        return;
    };
    let mut db = Database::default();
    ["lubm-1.nt.zst", "univ-bench.owl"]
        .iter()
        .for_each(|file| _ = db.load_file(&folder.join(file), ""));
    assert_lubm_rows(&mut db, &folder, "lubm1_plain", "");
    assert_lubm_rows(&mut db, &folder, "lubm1_entailed", ", entail => true");
    // The whole closure is still to be stored, so the queries wrote none of it.
    assert_eq!(db.value("SELECT inferred_triples FROM rdf_graphs"), "0");
    assert_eq!(db.value("SELECT rdf_entail()"), "33898");
    assert_lubm_rows(&mut db, &folder, "lubm1_entailed", "");
    assert_lubm_rows(&mut db, &folder, "lubm1_entailed", ", entail => true");
}

#[test]
fn npd_queries_compile_with_entailment_and_run() {
    let Some(folder) = public_data("npd") else {
        return;
    };
    let mut db = Database::default();
    db.run_script(&folder.join("schema.sql"));
    db.run(format!(
        "SELECT rdf_map('npd', {})",
        text(read(folder.join("mapping.r2rml.ttl")))
    ));
    db.load_file(&folder.join("ontology.owl"), "");
    db.run("SET statement_timeout = '2min'");
    let mut failures = Vec::new();
    for number in 1..=31 {
        let call = format!(
            "({}, entail => true)",
            text(read(folder.join(format!("queries/{number:02}.rq"))))
        );
        let counts = db
            .try_rows(format!("SELECT rdf_sql{call}"))
            .and_then(|sql| {
                Ok((
                    db.try_rows(sql.concat())?.len(),
                    db.try_rows(format!("SELECT * FROM rdf_query{call}"))?.len(),
                ))
            });
        match counts {
            Ok((alone, through_function)) if alone == through_function => {}
            Ok(counts) => failures.push(format!(
                "{number}: the SQL and rdf_query give {counts:?} rows"
            )),
            Err(error) => failures.push(format!(
                "{number}: {} {:.300}",
                error.code().code(),
                error.message()
            )),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));

    // The tables are empty so far. One row shows that the ontology reaches them.
    db.run(r#"INSERT INTO company ("cmpLongName", "cmpShortName", "cmpNpdidCompany", "cmpLicenceOperCurrent", "cmpLicenceOperFormer", "cmpLicenceLicenseeCurrent", "cmpLicenceLicenseeFormer", "dateSyncNPD")
              VALUES ('Fjord Oil AS', 'FJORD', 7, 'Y', 'N', 'N', 'N', '2020-01-01')"#);
    let mut classes = |pattern: &str, entail: bool| {
        let query = format!(
            "SELECT DISTINCT ?c {{ <http://sws.ifi.uio.no/data/npd-v2/company/7> {pattern} ?c FILTER(isIRI(?c)) }}"
        );
        db.sorted(format!(
            "SELECT answer ->> 'c' FROM rdf_query({}, entail => {entail}) answer",
            text(query)
        ))
    };
    let (asserted, inherited, entailed) = (
        classes("a", false),
        classes("a/rdfs:subClassOf*", false),
        classes("a", true),
    );
    assert!(inherited.len() > asserted.len(), "{inherited:?}");
    assert!(
        inherited.iter().all(|class| entailed.contains(class)),
        "{entailed:?} lacks some of {inherited:?}"
    );
}

fn iswc() -> Option<Database<'static>> {
    let folder = public_data("iswc")?;
    let mut db = Database::default();
    db.run_script(&folder.join("database-0.3.sql"));
    db.run(format!(
        "SELECT rdf_map('iswc', {}, 'http://example.com/base/')",
        text(read(folder.join("mapping-0.3.n3")))
    ));
    Some(db)
}

#[test]
fn rdql_gives_the_triples_of_an_iswc_paper() {
    let (Some(mut db), Some(folder)) = (iswc(), public_data("iswc")) else {
        return;
    };
    // A parser gives blank nodes labels of its own.
    let mut pairs = |rows: String| {
        db.sorted(format!(
            "SELECT x, regexp_replace(y, '^_:.*', '_:') FROM ({rows}) pair (x, y)"
        ))
    };
    let expected = pairs(format!(
        "SELECT predicate, object FROM rdf_parse({}, 'ntriples') WHERE subject = '{PAPER}1'",
        text(read(folder.join("expected-0.3.nt")))
    ));
    assert_eq!(expected.len(), 10);
    let query = text(format!("SELECT ?x, ?y WHERE (<{PAPER}1>, ?x, ?y)"));
    assert_eq!(
        pairs(format!(
            "SELECT answer ->> 'x', answer ->> 'y' FROM rdf_query({query}) answer"
        )),
        expected
    );
}

#[test]
fn rdql_filters_with_and_and_abbreviates_with_using() {
    let Some(mut db) = iswc() else { return };
    let mut papers = |clauses: &str| {
        let query = text(format!(
            "SELECT ?paper WHERE {clauses} USING conf FOR <{ISWC}>"
        ));
        db.sorted(format!(
            "SELECT replace(answer ->> 'paper', '{PAPER}', '') FROM rdf_query({query}) answer"
        ))
        .join(" ")
    };
    assert_eq!(papers("(?paper, conf:year, ?year)"), "1 2 4 5");
    assert_eq!(papers("(?paper, <conf:year>, ?year)"), "1 2 4 5");
    assert_eq!(
        papers(&format!(
            "(?paper, conf:year, ?year) AND ?paper ne <{PAPER}2>"
        )),
        "1 4 5"
    );
    let titled = "(?paper, conf:year, ?year), (?paper, conf:title, ?title)";
    assert_eq!(
        papers(&format!("{titled} AND ?title =~ /trusting information/i")),
        "1"
    );
    assert_eq!(
        papers(&format!(
            "{titled} AND ?title =~ /Trusting/ && ?paper ne <{PAPER}1>"
        )),
        ""
    );
}
