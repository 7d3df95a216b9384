//! The query functions: their forms, their results and their errors.

use rdb2rdf_tests::graph::{assert_graph, canonical, with_prefixes};
use rdb2rdf_tests::{Database, text};

/// A call of a query function. `arguments` starts with a comma.
pub fn call(function: &str, query: &str, arguments: &str) -> String {
    format!("{function}({}{arguments})", text(query))
}

/// Each solution's values in the order of their variables' names, without `http://e/`.
#[track_caller]
pub fn ordered(db: &mut Database, query: &str, arguments: &str) -> Vec<String> {
    let values = "SELECT string_agg(value, ' ' ORDER BY key) FROM jsonb_each_text(solution)";
    db.rows(format!(
        "SELECT replace(({values}), 'http://e/', '') FROM {} solution",
        call("rdf_query", query, arguments)
    ))
}

#[track_caller]
pub fn answers(db: &mut Database, query: &str, arguments: &str) -> Vec<String> {
    let mut rows = ordered(db, query, arguments);
    rows.sort();
    rows
}

/// `e:` is `http://e/`.
pub fn stored(trig: &str) -> Database<'static> {
    let mut db = Database::default();
    db.run("SELECT rdf_set_prefix('e', 'http://e/')");
    db.load(trig, ", 'trig'");
    db
}

/// These tables are mapped, each with its name as the prefix of its columns.
pub fn mapped(tables: &str) -> Database<'static> {
    let mut db = stored("");
    db.run(tables);
    db.run(
        "SELECT rdf_map_schema('public', 'http://e/');
         SELECT rdf_set_prefix(tablename, 'http://e/' || tablename || '#') FROM pg_tables WHERE schemaname = 'public'",
    );
    db
}

pub fn company() -> Database<'static> {
    mapped(
        "CREATE TABLE dept (id bigint PRIMARY KEY, name text NOT NULL);
         CREATE TABLE emp (id int PRIMARY KEY, name text NOT NULL, age int, dept int REFERENCES dept, boss int REFERENCES emp);
         INSERT INTO dept VALUES (1, 'Lab'), (2, 'Shop');
         INSERT INTO emp VALUES (1, 'Ann', 40, 1, NULL), (2, 'Bob', 3, 1, 1), (3, 'Cy', NULL, 2, 2)",
    )
}

pub const PEOPLE: &str = r#":a :name "Ann" ; :age 21 ; :knows :b . :b :name "Bob"@en ; :age 07 ; :knows :c .
    :g { :a :name "Ann", "Annie" }"#;

#[test]
fn solutions_are_json_with_its_own_numbers_and_booleans() {
    let mut db = stored(
        r#":s :a 007 ; :b 1.50 ; :c 1e2 ; :d "1"^^xsd:boolean ; :e "NaN"^^xsd:double ; :f "x"^^xsd:integer ; :g "\"é"@fr ;
           :h 123456789012345678901234567890123456789012345 ; :i :o ; :j "a\u0000b" ."#,
    );
    let query = "SELECT ?o ?unbound { e:s ?p ?o } ORDER BY ?p";
    let values = [
        "7",
        "1.5",
        "100",
        "true",
        r#""NaN""#,
        r#""x""#,
        r#""\"é""#,
        "123456789012345678901234567890123456789012345",
        r#""http://e/o""#,
        "\"a\u{FFFD}b\"",
    ];
    let expected = values.map(|value| format!(r#"{{"o": {value}}}"#));
    assert_eq!(
        db.rows(format!("SELECT {}", call("rdf_query", query, ""))),
        expected
    );
    assert_eq!(
        db.rows(format!("SELECT * FROM {}", call("rdf_query", query, ""))),
        expected
    );
    assert_eq!(
        answers(
            &mut db,
            r#"SELECT (STRLEN(?o) AS ?n) { e:s ?p ?o, "a\u0000b" ; e:j ?o }"#,
            ""
        ),
        ["3"]
    );
}

#[test]
fn rdf_select_matches_columns_by_name_and_converts_to_their_types() {
    let mut db = stored(PEOPLE);
    let select = |query: &str, columns: &str| {
        format!(
            "SELECT * FROM {} AS t({columns})",
            call("rdf_select", query, "")
        )
    };
    let people = "SELECT ?s ?Name ?age ?none { ?s e:name ?Name ; e:age ?age } ORDER BY ?age";
    assert_eq!(
        db.rows(select(people, "age int, none date, name text")),
        ["7||Bob", "21||Ann"]
    );
    let alike = "SELECT (1 AS ?Ab) (2 AS ?AB) {}";
    assert_eq!(db.rows(select(alike, r#""AB" int, "Ab" int"#)), ["2|1"]);
    db.fails(select(alike, "ab int"), "42702", &["ab"]);
    db.fails(select(people, "nmae text"), "42703", &["nmae"]);
    db.fails(
        format!("SELECT {}", call("rdf_select", people, "")),
        "42601",
        &["AS t("],
    );

    db.run("SET TimeZone = 'Asia/Kolkata'; SET DateStyle = 'ISO, DMY'; CREATE DOMAIN digit AS int CHECK (VALUE < 10)");
    for (term, sql_type, expected) in [
        (
            r#""2020-01-02T03:04:05+02:00"^^xsd:dateTime"#,
            "timestamptz",
            "2020-01-02 06:34:05+05:30",
        ),
        (
            r#""2020-01-02T03:04:05"^^xsd:dateTime"#,
            "timestamp",
            "2020-01-02 03:04:05",
        ),
        (r#""2020-01-02+02:00"^^xsd:date"#, "date", "2020-01-02"),
        (
            r#""-P1DT2H"^^xsd:duration"#,
            "interval",
            "-1 days -02:00:00",
        ),
        (r#""00FF"^^xsd:hexBinary"#, "bytea", r"\x00ff"),
        (r#""-INF"^^xsd:double"#, "float8", "-Infinity"),
        ("1.255", "numeric(4, 2)", "1.26"),
        ("2.0", "digit", "2"),
        ("true", "boolean", "t"),
    ] {
        assert_eq!(
            db.value(select(
                &format!("SELECT ({term} AS ?v) {{}}"),
                &format!("v {sql_type}")
            )),
            expected
        );
    }
    for (term, sql_type, state) in [
        ("'x'", "int", "22P02"),
        ("12", "digit", "23514"),
        ("'Ann'", "varchar(2)", "22001"),
    ] {
        db.fails(
            select(
                &format!("SELECT ({term} AS ?v) {{}}"),
                &format!("v {sql_type}"),
            ),
            state,
            &[],
        );
    }
}

#[test]
fn rdf_results_gives_the_exact_terms_in_each_format() {
    let mut db = stored(PEOPLE);
    let query = "SELECT ?name ?age ?none { e:b e:name ?name ; e:age ?age }";
    let results =
        |query: &str, format: &str| format!("SELECT {}", call("rdf_results", query, format));
    let json: serde_json::Value = serde_json::from_str(&db.value(results(query, ""))).unwrap();
    let solution = serde_json::json!({
        "name": {"type": "literal", "value": "Bob", "xml:lang": "en"},
        "age": {"type": "literal", "value": "07", "datatype": "http://www.w3.org/2001/XMLSchema#integer"},
    });
    assert_eq!(
        json,
        serde_json::json!({"head": {"vars": ["name", "age", "none"]}, "results": {"bindings": [solution]}})
    );
    assert_eq!(
        db.value(results(query, ", 'text/csv'")),
        "name,age,none\r\nBob,07,\r\n"
    );
    assert_eq!(
        db.value(results(query, ", 'tsv'")),
        "?name\t?age\t?none\n\"Bob\"@en\t07\t\n"
    );
    assert!(
        db.value(results(query, ", 'XML'"))
            .contains(r#"<literal xml:lang="en">Bob</literal>"#)
    );
    assert_eq!(
        db.value(results("ASK { e:a e:age 21 }", "")),
        r#"{"head":{},"boolean":true}"#
    );
    db.fails(results(query, ", 'turtle'"), "22023", &["turtle", "json"]);
    db.fails(
        results(r#"SELECT ("\u0001" AS ?v) {}"#, ", 'xml'"),
        "0A000",
        &["U+0001"],
    );

    let graph = "CONSTRUCT WHERE { e:b e:age ?age }";
    let expected = canonical(&with_prefixes(":b :age 07 ."), oxrdfio::RdfFormat::Turtle);
    for (argument, extension) in [
        ("", "ttl"),
        (", 'ntriples'", "nt"),
        (", 'rdfxml'", "rdf"),
        (", 'jsonld'", "jsonld"),
    ] {
        let format = oxrdfio::RdfFormat::from_extension(extension).unwrap();
        assert_eq!(
            canonical(&db.value(results(graph, argument)), format),
            expected
        );
    }
    db.fails(results(graph, ", 'csv'"), "22023", &["csv", "turtle"]);
}

#[test]
fn construct_gives_a_set_and_describe_gives_the_stanza() {
    let mut db = company();
    db.load(
        ":a :at [ :city 'X' ; :geo [ :lat 1 ] ] ; :knows :b . :b :name 'B' . <http://e/dept/id=2> :open true .",
        "",
    );
    db.load(":a :name 'in g' .", ", graph => 'http://e/g'");
    let mut graph = |query: &str| {
        db.value(format!(
            "SELECT {}",
            call("rdf_results", query, ", 'nquads'")
        ))
    };
    assert_graph(
        &graph(
            "CONSTRUCT { e:all e:has ?d . [] e:aged ?a . ?a e:is e:literal } { ?e emp:dept ?d OPTIONAL { ?e emp:age ?a } }",
        ),
        ":all :has 1, 2 . [] :aged 40 . [] :aged 3 .",
    );
    assert_graph(
        &graph("DESCRIBE e:a"),
        ":a :at [ :city 'X' ; :geo [ :lat 1 ] ] ; :knows :b .",
    );
    assert_graph(&graph("DESCRIBE e:a FROM e:g"), ":a :name 'in g' .");
    assert_graph(&graph("DESCRIBE e:nobody"), "");
    assert_graph(
        &graph("DESCRIBE ?d { ?d dept:name 'Shop' }"),
        "<http://e/dept/id=2> a :dept ; <http://e/dept#id> 2 ; <http://e/dept#name> 'Shop' ; :open true .",
    );
    assert_eq!(
        db.rows("SELECT * FROM rdf_construct('CONSTRUCT { e:s e:p \"x\"@EN } {}')"),
        ["http://e/s|http://e/p|x|http://www.w3.org/1999/02/22-rdf-syntax-ns#langString|en|"]
    );
}

#[test]
fn the_dataset_is_the_default_graph_unless_the_query_or_union_graphs_says_otherwise() {
    let mut db = stored(PEOPLE);
    assert_eq!(answers(&mut db, "SELECT ?n { e:a e:name ?n }", ""), ["Ann"]);
    assert_eq!(
        answers(
            &mut db,
            "SELECT ?n { ?s e:name ?n }",
            ", union_graphs => true"
        ),
        ["Ann", "Annie", "Bob"]
    );
    assert_eq!(
        answers(&mut db, "SELECT ?n FROM e:g { ?s e:name ?n }", ""),
        ["Ann", "Annie"]
    );
    assert_eq!(
        answers(&mut db, "SELECT ?g ?n { GRAPH ?g { ?s e:name ?n } }", ""),
        ["g Ann", "g Annie"]
    );
    let ask = "rdf_ask('ASK { ?s e:name \"Annie\" }'";
    assert_eq!(
        db.value(format!("SELECT {ask}), {ask}, union_graphs => true)")),
        "f|t"
    );
}

#[test]
fn entail_applies_a_stored_schema_to_live_triples_and_writes_nothing() {
    let mut db = company();
    db.load(
        ":emp rdfs:subClassOf :Person . :Person owl:equivalentClass :Human . :under rdfs:range :Boss .
         <http://e/emp#ref-boss> rdfs:subPropertyOf :under . <http://e/emp#age> rdfs:range :Age ; rdfs:domain :Aged .
         :kindOf rdfs:subPropertyOf rdfs:subClassOf . :Boss :kindOf :Chief .",
        "",
    );
    let cases: [(&str, &[&str]); 5] = [
        (
            "SELECT ?n { ?e a e:Human ; emp:name ?n }",
            &["Ann", "Bob", "Cy"],
        ),
        ("SELECT ?n { ?e a e:Chief ; emp:name ?n }", &["Ann", "Bob"]),
        (
            "SELECT ?n { <http://e/emp/id=3> e:under+/emp:name ?n }",
            &["Ann", "Bob"],
        ),
        ("SELECT ?e { ?e a e:Aged }", &["emp/id=1", "emp/id=2"]),
        ("SELECT ?literal { ?literal a e:Age }", &[]),
    ];
    db.run("BEGIN READ ONLY");
    for handler in ["sql", "simple"] {
        db.run(format!("SET rdb2rdf.query_handler = '{handler}'"));
        for (query, expected) in cases {
            assert_eq!(
                answers(&mut db, query, ", entail => true"),
                expected,
                "{handler}: {query}"
            );
            assert_eq!(answers(&mut db, query, ""), [""; 0], "{handler}: {query}");
        }
    }
    assert_eq!(
        db.value("SELECT pg_current_xact_id_if_assigned() IS NULL"),
        "t"
    );
}

#[test]
fn rdf_sql_runs_by_itself_and_is_the_same_each_time() {
    let mut db = company();
    let query = "SELECT ?d (COUNT(*) AS ?n) (MIN(?a) AS ?low) (MAX(?a) AS ?high) { [] emp:age ?a ; emp:ref-dept/dept:name ?d } GROUP BY ?d";
    let sql = db.value(format!("SELECT {}", call("rdf_sql", query, "")));
    assert_eq!(
        db.another_session()
            .rows(format!("SET search_path = ''; {sql}")),
        ["Lab|2|3|40"]
    );
    for _ in 0..10 {
        assert_eq!(
            db.value(format!("SELECT {}", call("rdf_sql", query, ""))),
            sql
        );
    }
    let shown = db.generated_sql("SELECT rdf_query('SELECT ?n { ?d dept:name ?n }')");
    assert!(
        matches!(&shown[..], [statement] if statement.contains("public.dept")),
        "{shown:?}"
    );
}

#[test]
fn a_limit_stops_a_query_in_a_select_list() {
    let mut db = mapped(
        "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 3000)",
    );
    // There are more solutions than could ever be read.
    let endless = "{ ?a t:id ?w . ?b t:id ?x . ?c t:id ?y . ?d t:id ?z }";
    db.run("SET statement_timeout = '5min'; SET temp_file_limit = '10MB'");
    assert_eq!(
        db.rows(format!("SELECT rdf_query('SELECT ?a {endless}') LIMIT 2"))
            .len(),
        2
    );
    assert_eq!(
        db.rows(format!(
            "SELECT rdf_construct('CONSTRUCT {{ ?a e:p [] }} {endless}') LIMIT 2"
        ))
        .len(),
        2
    );
}

#[test]
fn errors_say_what_is_wrong_and_what_to_do() {
    let mut db = stored(PEOPLE);
    let cases: [(&str, &str, &str, &[&str]); 8] = [
        (
            "rdf_query",
            "SELECT *\n{ ?s ?p }",
            "42601",
            &["line 2", "column"],
        ),
        (
            "rdf_query",
            "SELECT * { ?s rfds:label ?o }",
            "42601",
            &["line 1, column 15", "rfds"],
        ),
        ("rdf_query", "CLEAR ALL", "42601", &["rdf_update"]),
        ("rdf_query", "ASK {}", "22023", &["rdf_ask"]),
        ("rdf_ask", "DESCRIBE e:a", "22023", &["rdf_construct"]),
        ("rdf_construct", "SELECT * {}", "22023", &["rdf_query"]),
        (
            "rdf_query",
            "SELECT * { SERVICE e:s { ?s ?p ?o } }",
            "0A000",
            &["SERVICE"],
        ),
        (
            "rdf_query",
            "SELECT (e:f(1) AS ?x) {}",
            "0A000",
            &["http://e/f"],
        ),
    ];
    for (function, query, state, words) in cases {
        db.fails(
            format!("SELECT {}", call(function, query, "")),
            state,
            words,
        );
    }
    db.fails(
        format!(
            "SELECT rdf_ask('ASK {}{}')",
            "{".repeat(5000),
            "}".repeat(5000)
        ),
        "54000",
        &[],
    );
    db.fails("SELECT rdf_query(NULL)", "22023", &["NULL"]);
}

#[test]
fn a_random_test_is_made_once() {
    let mut db = Database::default();
    let query = format!(
        "SELECT (IF(RAND() < 0.5, 1, 2) AS ?x) {{ VALUES ?row {{ {} }} }}",
        "0 ".repeat(200)
    );
    assert_eq!(
        db.rows(format!(
            "SELECT DISTINCT x FROM rdf_select('{query}') t(x int) ORDER BY x"
        )),
        ["1", "2"]
    );
}

#[test]
fn a_distinct_concatenation_tells_terms_apart_and_not_texts() {
    let mut db = Database::default();
    db.load(r#":a :p "a"@en, "a"@fr . :b :p "a"@en ."#, "");
    let query = "SELECT (GROUP_CONCAT(DISTINCT ?x) AS ?all) { ?s ?p ?x }";
    assert_eq!(
        db.value(format!("SELECT rdf_query('{query}')")),
        r#"{"all": "a a"}"#
    );
}

#[test]
fn an_escape_is_read_once() {
    let mut db = Database::default();
    let lengths = r#"SELECT (STRLEN("\u0041") AS ?one) (STRLEN("\\u0041") AS ?six) (STRLEN("\t\\") AS ?two) {}"#;
    assert_eq!(
        db.value(format!(
            "SELECT * FROM rdf_select('{lengths}') t(one int, six int, two int)"
        )),
        "1|6|2"
    );
    db.fails(
        r"SELECT rdf_ask('ASK { FILTER \u005cu0028true) }')",
        "42601",
        &["line 1"],
    );
}
