//! What typical mistakes in the text of a query or an update are called.

use super::Text;
use insta::assert_snapshot;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::prefixes::Prefixes;

fn format_mistakes<T>(texts: &[&str], parse: fn(&Text) -> Result<T>) -> String {
    let prefixes: Prefixes = [("foaf".to_owned(), "http://xmlns.com/foaf/0.1/".to_owned())]
        .into_iter()
        .collect();
    let mut report = String::new();
    for text in texts {
        let parsed = Text::new(text, prefixes.clone()).and_then(|text| parse(&text));
        let error = parsed.map(drop).expect_err(text);
        let state = String::from_utf8_lossy(&error.state.0);
        report += &format!("-- {text:.80}\nERROR {state}: {}\n", error.message);
        report.extend(error.detail.iter().map(|line| format!("DETAIL: {line}\n")));
        report.extend(error.hint.iter().map(|line| format!("HINT: {line}\n")));
        report.push('\n');
    }
    report
}

#[test]
fn sparql_mistakes() {
    let too_deep = format!("ASK {{ FILTER {} }}", "(".repeat(200));
    let queries = [
        "SELECT * { ?s ?p ?o",
        "SELEKT * { ?s ?p ?o }",
        "SELECT * {\n  ?s foaf:name ?name\n  ?s foaf:age ?age }",
        "SELECT * { ?s faof:name ?name }",
        "SELECT * { ?s <name> ?name }",
        "SELECT * { ?s ?p \"Ann }",
        "SELECT * { ?s ?p ?o FILTER(?o<1&&?s>2) }",
        "SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o }",
        "INSERT DATA { <x:a> <x:b> <x:c> }",
        &too_deep,
    ];
    assert_snapshot!(format_mistakes(&queries, Text::query));
}

#[test]
fn update_mistakes() {
    let updates = [
        "SELECT * { ?s ?p ?o }",
        "SELECT ?s WHERE (?s, ?p, ?o)",
        "INSERT DATA { ?s <x:b> <x:c> }",
    ];
    assert_snapshot!(format_mistakes(&updates, Text::update));
}

#[test]
fn rdql_mistakes() {
    let queries = [
        "SELECT ?s WHERE (?s, ?p)",
        "SELECT ?s WHERE (?s, ?p, ?o",
        "SELECT ?s WHERE (?s, ex:name, ?o)",
        "SELECT ?s WHERE (?s, ?p, ?o) AND ?o =~ /ann",
        "SELECT ?s WHERE (?s, ?p, ?o) AND ?o % 2 == 0",
        "SELECT ?s WHERE (?s, ?p, ?o) LIMIT 5",
    ];
    assert_snapshot!(format_mistakes(&queries, Text::query));
}
