//! Each kind of query through every stage.

use crate::fake::{FakeFacts, Select, iri};
use insta::assert_snapshot;
use rdb2rdf_query::passes::{self, PassContext};
use rdb2rdf_query::relation::Aliases;
use rdb2rdf_query::rewrite;
use rdb2rdf_rdf::vocab::rdfs;

/// What each stage gives, with its name.
fn run_stages(facts: &FakeFacts, query: &str) -> [(&'static str, String); 5] {
    let mut query = Select::parse(query);
    let sql = facts.compile(&query).unwrap() + "\n";
    let plan = query.plan.to_string();
    rewrite::run_all(&mut query.plan);
    let context = PassContext {
        facts,
        aliases: &Aliases::default(),
    };
    let mut tree = facts.unfold(&query, context.aliases);
    let unfolded = tree.to_text(facts).unwrap();
    passes::run_all(&mut tree, &context, true).unwrap();
    [
        ("plan", plan),
        ("rewritten", query.plan.to_string()),
        ("unfolded", unfolded),
        ("after the passes", tree.to_text(facts).unwrap()),
        ("SQL", sql),
    ]
}

fn assert_stages(name: &str, facts: &FakeFacts, query: &str) {
    let stages = run_stages(facts, query).map(|(stage, text)| format!("\n-- {stage}\n{text}"));
    assert_snapshot!(name, format!("{query}\n{}", stages.concat()));
}

#[test]
fn the_manual_shows_what_each_stage_gives() {
    let manual = include_str!("../../../../docs/architecture.md");
    let query = "SELECT ?name ?age { ?e :name ?name ; :age ?age FILTER (?age > 17) }";
    assert!(manual.contains(query));
    for (stage, text) in run_stages(&FakeFacts::company(), query) {
        assert!(
            manual.contains(&text),
            "docs/architecture.md should show this as {stage}:\n{text}"
        );
    }
}

#[test]
fn mapped_tables() {
    for (name, query) in [
        (
            "union",
            "SELECT ?name { ?thing :name ?name } ORDER BY ?name LIMIT 3",
        ),
        (
            "optional",
            "SELECT ?e ?age { ?e :boss ?boss OPTIONAL { ?boss :age ?age } }",
        ),
        ("minus", "SELECT ?d { ?d a :Dept MINUS { ?e :dept ?d } }"),
        ("values", "SELECT ?e { VALUES ?age { 30 40 } ?e :age ?age }"),
        (
            "group",
            "SELECT ?d (AVG(?age) AS ?mean) { ?e :dept ?d ; :age ?age } GROUP BY ?d",
        ),
        (
            "distinct_in_order",
            "SELECT DISTINCT ?d { ?e :dept ?d ; :age ?age } ORDER BY ?age",
        ),
        ("path", "SELECT ?top { ?e :age 30 ; :boss+ ?top }"),
        (
            "functions",
            "SELECT (UCASE(?name) AS ?loud) (NOW() AS ?now) { ?d a :Dept ; :name ?name }",
        ),
    ] {
        assert_stages(name, &FakeFacts::company(), query);
    }
}

#[test]
fn stored_triples() {
    let facts = FakeFacts::store(&[("knows", 5000), ("age", 1000)]);
    assert_stages(
        "stored",
        &facts,
        "SELECT ?friend { ?who :knows ?friend ; :age ?age FILTER (?age > 17) }",
    );
}

#[test]
fn entailment() {
    let schema = vec![
        [iri("boss"), rdfs::DOMAIN.into(), iri("Worker")],
        [iri("dept"), rdfs::DOMAIN.into(), iri("Member")],
        [iri("Member"), rdfs::SUB_CLASS_OF.into(), iri("Worker")],
    ];
    assert_stages(
        "entailment",
        &FakeFacts::company().with_schema(schema),
        "SELECT ?e { ?e a :Worker }",
    );
}

#[test]
fn a_query_that_unfolds_too_far() {
    let branches = vec!["{ ?a :boss/:boss/:boss/:boss/:boss/:boss ?b }"; 900].join(" UNION ");
    let error = FakeFacts::company()
        .compile(&Select::parse(&format!("SELECT * {{ {branches} }}")))
        .unwrap_err();
    assert_snapshot!(error.message, @"the query unfolds to more than 5000 tables");
}

#[test]
fn work_that_keys_make_needless_is_not_in_the_sql() {
    let compile = |query: &str| FakeFacts::company().compile(&Select::parse(query)).unwrap();
    let queries = [
        // An OR would leave the planner only a nested loop.
        "SELECT ?n { ?e a :Emp OPTIONAL { ?e :name ?n } ?d a :Dept ; :name ?n }",
        "SELECT ?n { ?thing :name ?n MINUS { ?thing a :Emp } }",
        "SELECT ?a ?k { ?e a :Emp OPTIONAL { ?e :age ?a { SELECT (COUNT(*) AS ?k) { ?d a :Dept } } } }",
    ];
    assert_snapshot!(
        "needless_work",
        queries
            .map(|query| format!("{query}\n{}\n\n", compile(query)))
            .concat()
    );
    let count = |name| {
        format!("{{ SELECT ?e (COUNT(*) AS {name}) {{ ?f :age 1 ; :boss+ ?e }} GROUP BY ?e }}")
    };
    assert_eq!(
        compile(&format!("SELECT * {{ {} {} }}", count("?a"), count("?b")))
            .matches("RECURSIVE")
            .count(),
        1
    );
}
