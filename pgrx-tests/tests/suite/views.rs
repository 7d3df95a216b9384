//! `rdf_create_view` and `rdf_refresh_view`.

use crate::query::{PEOPLE, company, stored};
use rdb2rdf_tests::{Database, text};

const STAFF: &str = "SELECT ?name ?age { ?e emp:name ?name OPTIONAL { ?e emp:age ?age } }";

/// In a schema of its own, so that the mapped one stays as it is.
#[track_caller]
fn create(db: &mut Database, name: &str, query: &str, arguments: &str) {
    db.run("CREATE SCHEMA IF NOT EXISTS v; GRANT USAGE ON SCHEMA v TO PUBLIC");
    assert_eq!(db.value(format!("SELECT rdf_create_view('{name}', {}{arguments})", text(query))), name);
}

fn columns(db: &mut Database, view: &str) -> String {
    db.value(format!(
        "SELECT string_agg(attname || ' ' || format_type(atttypid, NULL), ', ' ORDER BY attnum)
         FROM pg_attribute WHERE attrelid = '{view}'::regclass"
    ))
}

#[track_caller]
fn assert_stale(db: &mut Database, view: &str) {
    db.fails(format!("TABLE {view}"), "55000", &["rdf_refresh_view"]);
    db.run(format!("SELECT rdf_refresh_view('{view}')"));
}

#[test]
fn a_view_of_tables_has_their_types_and_uses_their_indexes() {
    let mut db = company();
    create(&mut db, "v.staff", STAFF, "");
    assert_eq!(columns(&mut db, "v.staff"), "name text, age integer");
    assert_eq!(db.sorted("TABLE v.staff"), ["Ann|40", "Bob|3", "Cy|"]);
    db.run("INSERT INTO emp SELECT n, 'n' || n, n FROM generate_series(4, 5000) n; CREATE INDEX by_name ON emp (name); ANALYZE emp");
    let lookup = "SELECT age FROM v.staff WHERE name = 'n77'";
    assert_eq!(db.value(lookup), "77");
    let plan = db.value(format!("EXPLAIN {lookup}"));
    assert!(plan.contains("by_name"), "{plan}");
}

#[test]
fn a_view_of_stored_triples_takes_its_types_from_them() {
    let mut db = stored(r#":a :i 1 ; :n 1 ; :d "2020-01-02"^^xsd:date ; :b true ; :m 1 . :b :n 1.5 ; :m "x" ."#);
    let query = "SELECT ?s ?i ?n ?D ?b ?m { ?s e:n ?n ; e:m ?m OPTIONAL { ?s e:i ?i ; e:d ?D ; e:b ?b } }";
    create(&mut db, r#"v."All""#, query, "");
    assert_eq!(columns(&mut db, r#"v."All""#), "s text, i bigint, n numeric, D date, b boolean, m text");
    assert_eq!(db.sorted(r#"TABLE v."All""#), ["http://e/a|1|1|2020-01-02|t|1", "http://e/b||1.5|||x"]);
}

#[test]
fn a_view_with_several_aggregates_stays_current() {
    let mut db = company();
    let query = "SELECT (COUNT(*) AS ?n) (MIN(?a) AS ?low) (MAX(?a) AS ?high) (SUM(?a) AS ?sum) { [] emp:age ?a }";
    create(&mut db, "v.ages", query, "");
    for _ in 0..5 {
        assert_eq!(db.another_session().value("TABLE v.ages"), "2|3|40|43");
    }
}

#[test]
fn entail_and_union_graphs_are_kept_with_the_view() {
    let mut db = stored(&format!("{PEOPLE} :name rdfs:subPropertyOf :label ."));
    create(&mut db, "v.labels", "SELECT ?l { ?s e:label ?l }", ", entail => true, union_graphs => true");
    assert_eq!(db.sorted("TABLE v.labels"), ["Ann", "Annie", "Bob"]);
    db.load(":nick rdfs:subPropertyOf :label . :c :nick 'Cy' .", "");
    assert_stale(&mut db, "v.labels");
    assert_eq!(db.sorted("TABLE v.labels"), ["Ann", "Annie", "Bob", "Cy"]);
}

#[test]
fn a_view_follows_the_data_or_says_that_it_is_stale() {
    let mut db = company();
    create(&mut db, "v.staff", STAFF, "");
    db.run("PREPARE counted AS SELECT count(*) FROM v.staff; DELETE FROM emp WHERE id = 3");
    db.load(":unrelated :p 1 .", "");
    assert_eq!(db.value("EXECUTE counted"), "2");
    db.another_session().load(":d <http://e/emp#name> 'Di' .", "");
    db.fails("EXECUTE counted", "55000", &["rdf_refresh_view"]);
    assert_stale(&mut db, "v.staff");
    db.load(":e <http://e/emp#name> 'Ed' .", "");
    assert_eq!(db.sorted("TABLE v.staff"), ["Ann|40", "Bob|3", "Di|", "Ed|"]);
    db.run("SELECT rdf_unmap('public')");
    assert_stale(&mut db, "v.staff");
    assert_eq!(db.sorted("TABLE v.staff"), ["Di|", "Ed|"]);
}

#[test]
fn a_refresh_that_changes_a_type_keeps_the_grants_and_comments() {
    let mut db = stored(PEOPLE);
    let [reader, partial] = ["reader", "partial"].map(|name| db.role(name, Some("read")));
    create(&mut db, "v.ages", "SELECT ?s ?age { ?s e:age ?age }", "");
    db.run(format!(
        "GRANT SELECT ON v.ages TO {reader}; GRANT SELECT (age) ON v.ages TO {partial}; COMMENT ON VIEW v.ages IS 'Ages'"
    ));
    db.load(":c :age 5.5 .", "");
    assert_stale(&mut db, "v.ages");
    assert_eq!(columns(&mut db, "v.ages"), "s text, age numeric");
    assert_eq!(db.value("SELECT obj_description('v.ages'::regclass)"), "Ages");
    for role in [reader, partial] {
        assert_eq!(db.rows(format!("SET ROLE {role}; SELECT age FROM v.ages ORDER BY 1")), ["5.5", "7", "21"]);
    }
}

#[test]
fn a_view_checks_the_readers_rights() {
    let mut db = company();
    let (reader, stranger) = (db.role("reader", Some("read")), db.role("stranger", None));
    create(&mut db, "v.staff", STAFF, "");
    db.run(format!("GRANT SELECT ON v.staff TO PUBLIC; GRANT SELECT ON emp TO {stranger}"));
    db.fails(format!("SET ROLE {stranger}; TABLE v.staff"), "42501", &[]);
    db.fails(format!("SET ROLE {reader}; TABLE v.staff"), "42501", &["emp"]);
    db.run(format!(
        "GRANT SELECT ON emp TO {reader}; ALTER TABLE emp ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON emp USING (id = 2)"
    ));
    assert_eq!(db.rows(format!("SET ROLE {reader}; TABLE v.staff")), ["Bob|3"]);
    db.fails("SELECT rdf_create_view('v.mine', 'SELECT ?s { ?s ?p ?o }')", "42501", &["schema v"]);
    db.another_session().run(format!("GRANT CREATE ON SCHEMA v TO {reader}"));
    db.fails("SELECT rdf_refresh_view('v.staff')", "42501", &["owner"]);
}

#[test]
fn a_missing_right_is_not_reported_as_staleness() {
    let mut db = company();
    let reader = db.role("reader", Some("read"));
    create(&mut db, "v.places", "SELECT ?d { ?e emp:ref-dept ?d . ?d a e:dept }", "");
    db.run(format!("GRANT SELECT ON v.places, emp TO {reader}; SET ROLE {reader}"));
    match db.try_rows("SELECT count(*) FROM v.places") {
        Ok(rows) => assert_eq!(rows, ["3"]),
        Err(error) => assert_eq!(error.code().code(), "42501", "{error}"),
    }
}

#[test]
fn a_view_survives_a_dump_and_restore() {
    let mut db = company();
    db.load("<http://e/emp/id=1> :likes 'tea' .", "");
    create(&mut db, "v.likes", "SELECT ?name ?what { ?e emp:name ?name ; e:likes ?what }", "");
    let (dump, mut restored) = (db.path("dump.sql"), Database::bare(db.server, ""));
    assert!(db.server.program("pg_dump").args([&db.name, "--file"]).arg(&dump).status().unwrap().success());
    restored.run_script(&dump);
    assert_eq!(restored.rows("TABLE v.likes"), ["Ann|tea"]);
    assert_eq!(restored.rows("SELECT rdf_refresh_view('v.likes'); TABLE v.likes"), ["Ann|tea"]);
}

#[test]
fn a_view_may_be_temporary() {
    let mut db = company();
    db.run(format!("SELECT rdf_create_view('pg_temp.staff', {})", text(STAFF)));
    assert_eq!(db.count("staff"), 3);
}

#[test]
fn what_is_no_select_or_no_such_view_is_refused() {
    let mut db = company();
    db.run("CREATE VIEW plain AS SELECT 1");
    db.fails("SELECT rdf_create_view('asked', 'ASK {}')", "22023", &["ASK"]);
    db.fails("SELECT rdf_create_view('plain', 'SELECT ?s {}')", "42P07", &["plain"]);
    db.fails("SELECT rdf_refresh_view('plain')", "42809", &["rdf_create_view"]);
}
