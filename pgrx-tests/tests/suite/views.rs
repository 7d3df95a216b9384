//! `rdf_create_view` and `rdf_refresh_view`.

use crate::query::{PEOPLE, company, stored};
use rdb2rdf_tests::{Database, text};

const STAFF: &str = "SELECT ?name ?age { ?e emp:name ?name OPTIONAL { ?e emp:age ?age } }";

/// In a schema of its own, so that the mapped one stays as it is.
#[track_caller]
fn create(db: &mut Database, name: &str, query: &str, arguments: &str) {
    db.run("CREATE SCHEMA IF NOT EXISTS v; GRANT USAGE ON SCHEMA v TO PUBLIC");
    assert_eq!(
        db.value(format!(
            "SELECT rdf_create_view('{name}', {}{arguments})",
            text(query)
        )),
        name
    );
}

fn columns(db: &mut Database, view: &str) -> String {
    db.value(format!(
        "SELECT string_agg(attname || ' ' || format_type(atttypid, NULL), ', ' ORDER BY attnum)
         FROM pg_attribute WHERE attrelid = '{view}'::regclass"
    ))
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
    let mut db = stored(
        r#":a :i 1 ; :n 1 ; :d "2020-01-02"^^xsd:date ; :b true ; :m 1 . :b :n 1.5 ; :m "x" ."#,
    );
    let query =
        "SELECT ?s ?i ?n ?D ?b ?m { ?s e:n ?n ; e:m ?m OPTIONAL { ?s e:i ?i ; e:d ?D ; e:b ?b } }";
    create(&mut db, r#"v."All""#, query, "");
    assert_eq!(
        columns(&mut db, r#"v."All""#),
        "s text, i bigint, n numeric, D date, b boolean, m text"
    );
    assert_eq!(
        db.sorted(r#"TABLE v."All""#),
        ["http://e/a|1|1|2020-01-02|t|1", "http://e/b||1.5|||x"]
    );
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
    create(
        &mut db,
        "v.labels",
        "SELECT ?l { ?s e:label ?l }",
        ", entail => true, union_graphs => true",
    );
    assert_eq!(db.sorted("TABLE v.labels"), ["Ann", "Annie", "Bob"]);
    db.load(":nick rdfs:subPropertyOf :label . :c :nick 'Cy' .", "");
    assert_eq!(db.sorted("TABLE v.labels"), ["Ann", "Annie", "Bob", "Cy"]);
}

#[test]
fn a_view_follows_loads_and_mappings_with_no_refresh() {
    let mut db = company();
    create(&mut db, "v.staff", STAFF, "");
    db.run("PREPARE counted AS SELECT count(*) FROM v.staff; DELETE FROM emp WHERE id = 3");
    db.load(":unrelated :p 1 .", "");
    assert_eq!(db.value("EXECUTE counted"), "2");
    db.another_session()
        .load(":d <http://e/emp#name> 'Di' .", "");
    assert_eq!(db.value("EXECUTE counted"), "3");
    db.load(":e <http://e/emp#name> 'Ed' ; <http://e/emp#age> 9 .", "");
    assert_eq!(
        db.sorted("TABLE v.staff"),
        ["Ann|40", "Bob|3", "Di|", "Ed|9"]
    );
    db.another_session().run("SELECT rdf_unmap('public')");
    assert_eq!(db.value("EXECUTE counted"), "2");
    assert_eq!(db.sorted("TABLE v.staff"), ["Di|", "Ed|9"]);
    db.run("SELECT rdf_drop_graph('default')");
    assert_eq!(db.value("EXECUTE counted"), "0");
}

#[test]
fn a_view_keeps_the_prefixes_that_it_was_made_with_until_it_is_refreshed() {
    let mut db = stored(":a :p 1 . <http://other/a> <http://other/p> 2 .");
    create(&mut db, "v.numbers", "SELECT ?n { ?s e:p ?n }", "");
    for base in ["NULL", "'http://other/'"] {
        db.run(format!("SELECT rdf_set_prefix('e', {base})"));
        assert_eq!(db.rows("TABLE v.numbers"), ["1"]);
    }
    assert_eq!(
        db.rows("SELECT rdf_refresh_view('v.numbers'); TABLE v.numbers"),
        ["2"]
    );
}

#[test]
fn stored_terms_take_the_types_of_a_mapped_tables_columns_or_are_refused() {
    let mut db = Database::default();
    db.run(
        "CREATE DOMAIN positive AS int CHECK (VALUE > 0);
         CREATE TABLE t (id int PRIMARY KEY, code varchar(3), amount positive, price numeric(4, 2), small smallint,
                         at timestamp, data bytea, doc jsonb, tag uuid, ratio real);
         SELECT rdf_map_schema('public', 'http://e/')",
    );
    for (column, suited, shown, unsuited) in [
        ("code", "'abc'", "abc", "'abcd'"),
        ("amount", "'01'^^xsd:integer", "1", "-1"),
        ("price", "1.5", "1.50", "1.255"),
        ("small", "7", "7", "70000"),
        (
            "at",
            "'2020-01-02T03:04:05'^^xsd:dateTime",
            "2020-01-02 03:04:05",
            "'2020-01-02'",
        ),
        ("data", "'/w=='^^xsd:base64Binary", "\\xff", "1"),
        ("doc", "'[1,2]'", "[1, 2]", "'[1,'"),
        (
            "tag",
            "'00000000-0000-0000-0000-000000000001'",
            "00000000-0000-0000-0000-000000000001",
            "'x'",
        ),
        ("ratio", "0.5e0", "0.5", "1e300"),
    ] {
        let view = format!("v.of_{column}");
        create(
            &mut db,
            &view,
            &format!("SELECT ?value {{ ?s <http://e/t#{column}> ?value }}"),
            "",
        );
        db.load(&format!(":a <http://e/t#{column}> {suited} ."), "");
        assert_eq!(db.rows(format!("TABLE {view}")), [shown]);
        assert_eq!(db.another_session().rows(format!("TABLE {view}")), [shown]);
        db.load(&format!(":b <http://e/t#{column}> {unsuited} ."), "");
        db.fails(
            format!("TABLE {view}"),
            "55000",
            &["does not suit", "rdf_refresh_view"],
        );
    }
}

#[test]
fn a_term_that_is_not_in_the_view_need_not_suit_it() {
    let mut db = stored(":ann a :Person ; :age 21 . :bob a :Person ; :age 7 . :tree :age 'old' .");
    create(
        &mut db,
        "v.ages",
        "SELECT ?age { ?s a e:Person ; e:age ?age }",
        "",
    );
    db.run("SET enable_nestloop = off");
    assert_eq!(db.rows("SELECT age FROM v.ages WHERE age > 18"), ["21"]);
    db.load(":tree a :Person .", "");
    db.fails(
        "SELECT age FROM v.ages WHERE age > 18",
        "55000",
        &["\"old\""],
    );
}

#[test]
fn a_refresh_that_changes_no_type_keeps_renamed_columns_and_the_views_on_top() {
    let mut db = stored("");
    create(&mut db, "v.names", "SELECT ?name { ?s e:name ?name }", "");
    db.run("ALTER VIEW v.names RENAME name TO label; CREATE VIEW v.loud AS SELECT upper(label) FROM v.names");
    db.load(":a :name 'Ann' .", "");
    assert_eq!(
        db.rows("SELECT rdf_refresh_view('v.names'); TABLE v.loud"),
        ["ANN"]
    );
    assert_eq!(columns(&mut db, "v.names"), "label text");
}

#[test]
fn a_view_that_a_mapping_leads_back_to_is_refused() {
    let mut db = company();
    create(&mut db, "v.staff", STAFF, "");
    db.run(
        r#"SELECT rdf_map('circle', '@prefix rr: <http://www.w3.org/ns/r2rml#> .
               [] rr:logicalTable [rr:tableName "v.staff"] ; rr:subjectMap [rr:template "urn:{age}"] ;
                  rr:predicateObjectMap [rr:predicate <http://e/emp#name> ; rr:objectMap [rr:column "name"]] .')"#,
    );
    db.fails("TABLE v.staff", "54000", &["lead back"]);
}

#[test]
fn the_functions_of_a_view_refuse_to_be_misused() {
    let mut db = company();
    db.fails(
        "SELECT rdb2rdf.sparql_view('x', 0)",
        "0A000",
        &["rdf_create_view"],
    );
    db.fails(
        "SELECT FROM (SELECT 1) a, rdb2rdf.sparql_view('x', 0)",
        "22023",
        &["damaged"],
    );
    let query = r#"translate(encode('{"query": "SELECT ?s {}", "entail": false, "union_graphs": false}', 'base64'), E'\n', '')"#;
    let definition = db.value(format!("SELECT {query}"));
    db.fails(
        format!("SELECT FROM (SELECT 1, 2) a, rdb2rdf.sparql_view('{definition}', 0)"),
        "22023",
        &["columns"],
    );
    db.fails(
        "SELECT rdb2rdf.view_column(1, 'integer', NULL::text, 23, -1, NULL, NULL)",
        "22023",
        &["model"],
    );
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
    db.fails("TABLE v.ages", "55000", &["5.5", "rdf_refresh_view"]);
    db.run("SELECT rdf_refresh_view('v.ages')");
    assert_eq!(columns(&mut db, "v.ages"), "s text, age numeric");
    assert_eq!(
        db.value("SELECT obj_description('v.ages'::regclass)"),
        "Ages"
    );
    for role in [reader, partial] {
        assert_eq!(
            db.rows(format!(
                "SET ROLE {role}; SELECT age FROM v.ages ORDER BY 1"
            )),
            ["5.5", "7", "21"]
        );
    }
}

#[test]
fn a_view_checks_the_readers_rights() {
    let mut db = company();
    let (reader, stranger) = (db.role("reader", Some("read")), db.role("stranger", None));
    create(&mut db, "v.staff", STAFF, "");
    db.run(format!(
        "GRANT SELECT ON v.staff TO PUBLIC; GRANT SELECT ON emp TO {stranger}"
    ));
    db.fails(format!("SET ROLE {stranger}; TABLE v.staff"), "42501", &[]);
    db.fails(
        format!("SET ROLE {reader}; TABLE v.staff"),
        "42501",
        &["emp"],
    );
    db.run(format!(
        "GRANT SELECT ON emp TO {reader}; ALTER TABLE emp ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON emp USING (id = 2)"
    ));
    assert_eq!(
        db.rows(format!("SET ROLE {reader}; TABLE v.staff")),
        ["Bob|3"]
    );
    db.fails(
        "SELECT rdf_create_view('v.mine', 'SELECT ?s { ?s ?p ?o }')",
        "42501",
        &["schema v"],
    );
    db.another_session()
        .run(format!("GRANT CREATE ON SCHEMA v TO {reader}"));
    db.fails("SELECT rdf_refresh_view('v.staff')", "42501", &["owner"]);
}

#[test]
fn a_reader_needs_rights_only_to_the_tables_that_the_view_reads() {
    let mut db = company();
    let reader = db.role("reader", Some("read"));
    create(
        &mut db,
        "v.places",
        "SELECT ?d { ?e emp:ref-dept ?d . ?d a e:dept }",
        "",
    );
    create(&mut db, "v.everything", "SELECT * { ?s ?p ?o }", "");
    db.run(format!(
        "GRANT SELECT ON v.places, v.everything, emp TO {reader}; SET ROLE {reader}"
    ));
    assert_eq!(db.count("v.places"), 3);
    db.fails("TABLE v.everything", "42501", &["dept"]);
    db.another_session().run(format!(
        "GRANT SELECT ON ALL TABLES IN SCHEMA public TO {reader}"
    ));
    let triples = db.count("v.everything");
    db.another_session()
        .run("CREATE TABLE secret (id int PRIMARY KEY); INSERT INTO secret VALUES (1)");
    assert_eq!(db.count("v.everything"), triples);
}

#[test]
fn a_view_survives_a_dump_and_restore() {
    let mut db = company();
    db.load("<http://e/emp/id=1> :likes 'tea' .", "");
    create(
        &mut db,
        "v.likes",
        "SELECT ?name ?what { ?e emp:name ?name ; e:likes ?what }",
        "",
    );
    let (dump, mut restored) = (db.path("dump.sql"), Database::bare(db.server, ""));
    assert!(
        db.server
            .program("pg_dump")
            .args([&db.name, "--file"])
            .arg(&dump)
            .status()
            .unwrap()
            .success()
    );
    restored.run_script(&dump);
    assert_eq!(restored.rows("TABLE v.likes"), ["Ann|tea"]);
    assert_eq!(
        restored.rows("SELECT rdf_refresh_view('v.likes'); TABLE v.likes"),
        ["Ann|tea"]
    );
}

#[test]
fn a_view_may_be_temporary() {
    let mut db = company();
    db.run(format!(
        "SELECT rdf_create_view('pg_temp.staff', {})",
        text(STAFF)
    ));
    assert_eq!(db.count("staff"), 3);
}

#[test]
fn what_is_no_select_or_no_such_view_is_refused() {
    let mut db = company();
    db.run("CREATE VIEW plain AS SELECT 1");
    db.fails(
        "SELECT rdf_create_view('asked', 'ASK {}')",
        "22023",
        &["ASK"],
    );
    db.fails(
        "SELECT rdf_create_view('plain', 'SELECT ?s {}')",
        "42P07",
        &["plain"],
    );
    db.fails(
        "SELECT rdf_refresh_view('plain')",
        "42809",
        &["rdf_create_view"],
    );
}
