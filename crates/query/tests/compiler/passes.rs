//! For each rewrite and each pass, a case where it fires and cases where it must not.

use crate::fake::{FakeFacts, Select};
use insta::assert_snapshot;
use rdb2rdf_mapping::testing::FakeDatabase;
use rdb2rdf_query::passes::{PASSES, PassContext};
use rdb2rdf_query::relation::Aliases;
use rdb2rdf_query::rewrite::{self, REWRITES};

/// The text before and after one rewrite or pass, when those before it have run.
fn run_until(name: &str, facts: &FakeFacts, query: &str) -> [String; 2] {
    let mut query = Select::parse(query);
    if let Some(position) = REWRITES.iter().position(|rewrite| rewrite.name == name) {
        REWRITES[..position]
            .iter()
            .for_each(|earlier| earlier.run(&mut query.plan));
        let before = query.plan.to_string();
        REWRITES[position].run(&mut query.plan);
        return [before, query.plan.to_string()];
    }
    rewrite::run_all(&mut query.plan);
    let context = PassContext {
        facts,
        aliases: &Aliases::default(),
    };
    let mut tree = facts.unfold(&query, context.aliases);
    for pass in PASSES {
        let before = tree.to_text(facts).unwrap();
        (pass.run)(&mut tree, &context).unwrap();
        if pass.name == name {
            return [before, tree.to_text(facts).unwrap()];
        }
    }
    panic!("there is no pass named {name}");
}

fn assert_fires(name: &str, facts: &FakeFacts, query: &str) {
    let [before, after] = run_until(name, facts, query);
    assert_ne!(before, after, "{name} left this alone: {query}");
    assert_snapshot!(
        name,
        format!("{query}\n\n-- before\n{before}\n-- after\n{after}")
    );
}

fn assert_leaves_alone(name: &str, facts: &FakeFacts, query: &str) {
    let [before, after] = run_until(name, facts, query);
    assert!(
        !before.contains("where false"),
        "this has no solutions, and so shows nothing: {query}"
    );
    assert_eq!(before, after, "{name} changed this: {query}");
}

fn without_keys() -> FakeFacts {
    FakeFacts::mapping(FakeDatabase::company().altered("emp", |table| table.unique_keys.clear()))
}

#[test]
fn every_rewrite_and_pass_has_a_test() {
    let names = REWRITES
        .iter()
        .map(|rewrite| rewrite.name)
        .chain(PASSES.iter().map(|pass| pass.name));
    for name in names {
        assert!(
            include_str!("passes.rs").contains(&format!("\nfn {name}()")),
            "{name} has no test"
        );
    }
}

#[test]
fn filter_placement() {
    let (name, facts) = ("filter_placement", &FakeFacts::company());
    assert_fires(
        name,
        facts,
        "SELECT * { ?e :name ?name ; :age ?age FILTER (?age > 17) }",
    );
    // It would become a test of the OPTIONAL, which keeps the solutions that fail it.
    assert_leaves_alone(
        name,
        facts,
        "SELECT * { ?e :name ?name OPTIONAL { ?e :age ?age } FILTER (?age > 17) }",
    );
    assert_leaves_alone(
        name,
        facts,
        "SELECT * { ?e :name ?name ; :age ?age FILTER (?age > RAND()) }",
    );
}

#[test]
fn distinct_before_order() {
    let (name, facts) = ("distinct_before_order", &FakeFacts::company());
    assert_fires(
        name,
        facts,
        "SELECT DISTINCT ?age { ?e :age ?age } ORDER BY ?age",
    );
    assert_leaves_alone(
        name,
        facts,
        "SELECT DISTINCT ?age { ?e :age ?age } ORDER BY ?e",
    );
}

#[test]
fn same_row() {
    let (name, facts) = ("same_row", &FakeFacts::company());
    let query = "SELECT ?name ?age { ?e :name ?name ; :age ?age }";
    assert_fires(name, facts, query);
    assert_leaves_alone(
        name,
        &without_keys(),
        "SELECT DISTINCT ?e { ?e :boss ?boss ; :age ?age }",
    );
    assert_leaves_alone(
        name,
        facts,
        "SELECT ?age { ?e :boss ?boss . ?boss :age ?age }",
    );
}

#[test]
fn same_row_optional() {
    let (name, facts) = ("same_row_optional", &FakeFacts::company());
    assert_fires(
        name,
        facts,
        "SELECT ?age { ?e a :Emp OPTIONAL { ?e :age ?age FILTER (?age > 17) } }",
    );
    assert_leaves_alone(
        name,
        facts,
        "SELECT ?age { ?e :boss ?boss OPTIONAL { ?boss :age ?age } }",
    );
    // Each column would draw its own random number.
    assert_leaves_alone(
        name,
        facts,
        "SELECT * { ?e a :Emp OPTIONAL { ?e :age ?age FILTER (RAND() < 0.5) } }",
    );
}

#[test]
fn same_row_exists() {
    let (name, facts) = ("same_row_exists", &FakeFacts::company());
    assert_fires(
        name,
        facts,
        "SELECT ?age { ?e :age ?age FILTER NOT EXISTS { ?e :boss ?boss } }",
    );
    assert_leaves_alone(
        name,
        facts,
        "SELECT ?age { ?e :age ?age FILTER NOT EXISTS { ?other :boss ?e } }",
    );
}

#[test]
fn foreign_keys() {
    let (name, facts) = ("foreign_keys", &FakeFacts::company());
    let query = "SELECT ?d { ?e :dept ?d . ?d a :Dept }";
    assert_fires(name, facts, query);
    assert_leaves_alone(name, facts, "SELECT ?name { ?e :dept ?d . ?d :name ?name }");
    let hidden = FakeDatabase::company().altered("dept", |table| table.has_row_security = true);
    assert_leaves_alone(name, &FakeFacts::mapping(hidden), query);
    let not_valid =
        FakeDatabase::company().altered("emp", |table| table.foreign_keys[0].is_guaranteed = false);
    assert_leaves_alone(name, &FakeFacts::mapping(not_valid), query);
}

#[test]
fn implied_conditions() {
    let (name, facts) = ("implied_conditions", &FakeFacts::company());
    assert_fires(
        name,
        facts,
        "SELECT ?name { ?e :name ?name ; :age ?age FILTER (?age > 17) }",
    );
    assert_leaves_alone(name, facts, "SELECT ?age { ?e :age ?age }");
}

#[test]
fn shared_scan() {
    let (name, facts) = ("shared_scan", &FakeFacts::company());
    assert_fires(name, facts, "SELECT ?p ?o { <http://e/dept/1> ?p ?o }");
    assert_leaves_alone(name, facts, "SELECT ?name { ?thing :name ?name }");
}

#[test]
fn shared_groups() {
    let (name, facts) = ("shared_groups", &FakeFacts::company());
    let count_by =
        |predicate| format!("{{ SELECT ?d (COUNT(*) AS ?n) {{ ?e {predicate} ?d }} GROUP BY ?d }}");
    let query = |first, second| {
        format!(
            "SELECT ?n {{ {} {{ SELECT (MAX(?n) AS ?most) {} }} }}",
            count_by(first),
            count_by(second)
        )
    };
    assert_fires(name, facts, &query(":dept", ":dept"));
    assert_leaves_alone(name, facts, &query(":dept", ":boss"));
    let random = "{ SELECT (SUM(RAND()) AS ?sum) { ?e a :Emp } }";
    assert_leaves_alone(
        name,
        facts,
        &format!("SELECT * {{ {random} UNION {random} }}"),
    );
}

#[test]
fn correlated_groups() {
    let (name, facts) = ("correlated_groups", &FakeFacts::company());
    let groups = "{ SELECT ?d (COUNT(*) AS ?n) { ?e :dept ?d } GROUP BY ?d }";
    assert_fires(
        name,
        facts,
        &format!(r#"SELECT ?n {{ ?d :name "Sales" {groups} }}"#),
    );
    assert_leaves_alone(
        name,
        facts,
        &format!("SELECT ?n {{ ?d :name ?name {groups} }}"),
    );
}

#[test]
fn hashing() {
    let name = "hashing";
    let large = &FakeFacts::store(&[("advisor", 5000), ("teaches", 1000), ("takes", 20_000)]);
    let cycle = "SELECT ?s { ?s :advisor ?t . ?t :teaches ?c . ?s :takes ?c }";
    assert_fires(name, large, cycle);
    assert_leaves_alone(
        name,
        large,
        "SELECT ?s { ?s :advisor ?t . ?t :teaches ?c . ?other :takes ?c }",
    );
    assert_leaves_alone(name, large, &format!("{cycle} LIMIT 1"));
    assert_leaves_alone(
        name,
        &FakeFacts::store(&[("advisor", 5), ("teaches", 1000), ("takes", 20_000)]),
        cycle,
    );
}

#[test]
fn staged_joins() {
    let (name, facts) = ("staged_joins", &FakeFacts::company());
    let chain = |length| {
        format!(
            "SELECT ?top {{ ?e {} ?top }}",
            vec![":boss"; length].join("/")
        )
    };
    assert_fires(name, facts, &chain(25));
    assert_leaves_alone(name, facts, &chain(24));
}
