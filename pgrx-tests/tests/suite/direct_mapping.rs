//! The direct mapping styles, and the mappings generated from them.

use oxrdfio::RdfFormat;
use rdb2rdf_tests::graph::difference;
use rdb2rdf_tests::{Database, project_file, read};

/// Compares in SQL, with each blank node known by the triples that it is the subject of.
#[track_caller]
pub fn assert_generated_mapping_agrees(
    db: &mut Database<'_>,
    schema: &str,
    style: &str,
    language: &str,
) {
    let digest = |source: &str| {
        format!(
            "WITH t AS MATERIALIZED (SELECT * FROM {source}),
                  blank AS (SELECT subject AS label, sum(hashtext(predicate || CASE WHEN datatype IS NULL AND object LIKE '\\_:%' THEN '' ELSE object END))::text AS name FROM t WHERE subject LIKE '\\_:%' GROUP BY 1)
             SELECT count(*), sum(hashtextextended((coalesce(s.name, subject), predicate, coalesce(o.name, object), datatype, language)::text, 0))
             FROM t LEFT JOIN blank s ON s.label = subject LEFT JOIN blank o ON o.label = object"
        )
    };
    let direct = db.value(digest(&format!(
        "rdf_direct_mapping('{schema}', style => '{style}')"
    )));
    db.run(format!("BEGIN; SELECT rdf_map('generated', rdf_generate_mapping('{schema}', NULL, '{style}', '{language}'), graph => 'urn:generated', strict => true)"));
    assert_eq!(
        db.value(digest("rdb2rdf.live_triples")),
        direct,
        "{style} in {language}"
    );
    db.run("ROLLBACK");
}

fn triples(db: &mut Database<'_>, arguments: &str) -> Vec<String> {
    db.sorted(format!("SELECT replace(concat_ws(' ', subject, predicate, object), 'http://localhost/public/', '') FROM rdf_direct_mapping({arguments}) WHERE predicate NOT LIKE '%ns#type'"))
}

#[test]
fn the_university_gives_its_triples_in_the_edges_style() {
    let mut db = Database::default();
    db.run_script(&project_file("examples/university.sql"));
    let exported = db.value(
        "SELECT rdf_export_schema('public', 'ntriples', 'http://www.example.com/DB', 'edges')",
    );
    assert_eq!(
        difference(
            &exported,
            &read(project_file("examples/university-edges.nt")),
            RdfFormat::NTriples
        ),
        None
    );
}

#[test]
fn each_style_names_rows_columns_and_links() {
    let mut db = Database::default();
    db.run("CREATE TABLE p (a text, b int, x real, PRIMARY KEY (a, b)); INSERT INTO p VALUES ('u_v.', 1, 1.5);
            CREATE TABLE c (id int PRIMARY KEY, a text, b int, n int, FOREIGN KEY (a, b) REFERENCES p); INSERT INTO c VALUES (7, 'u_v.', 1), (8, NULL, 1)");
    assert_eq!(
        triples(&mut db, "style => 'hash'"),
        [
            "c/id.7#_ c#a_b p/a.u%5Fv%2E_b.1#_",
            "p/a.u%5Fv%2E_b.1#_ p#x 1.5E0"
        ]
    );
    assert_eq!(
        triples(&mut db, "style => 'slash'"),
        ["c/id/7 c/a_b p/a/u_v./b/1", "p/a/u_v./b/1 p/x 1.5E0"]
    );
    assert_eq!(
        triples(&mut db, "style => 'edges'"),
        ["c/7# c/a_b# p/u%5Fv._1#", "p/u%5Fv._1# p/x# 1.5E0"]
    );
    assert_eq!(
        db.count("rdf_direct_mapping(style => 'hash') WHERE datatype LIKE '%#float'"),
        1
    );
    assert_eq!(
        db.count("rdf_direct_mapping() WHERE subject LIKE '%c/id=8'"),
        3
    );
    db.fails(
        "SELECT rdf_direct_mapping(style => 'edge')",
        "22023",
        &["Did you mean \"edges\""],
    );
    db.fails(
        "SELECT rdf_direct_mapping('pubilc')",
        "3F000",
        &["Did you mean \"public\""],
    );
}

const VALUES: [(&str, &str, &str, &str); 33] = [
    ("smallint", "-5", "-5", "integer"),
    (
        "bigint",
        "-9223372036854775808",
        "-9223372036854775808",
        "integer",
    ),
    ("numeric(10,4)", "2.5", "2.5", "decimal"),
    ("numeric", "NaN", "NaN", "string"),
    ("real", "70.22", "7.022E1", "double"),
    ("float8", "Infinity", "INF", "double"),
    ("boolean", "t", "true", "boolean"),
    ("date", "0044-03-15 BC", "-0043-03-15", "date"),
    ("date", "infinity", "infinity", "string"),
    ("time", "01:02:03.50", "01:02:03.5", "time"),
    ("timetz", "01:02:03-05:30", "01:02:03-05:30", "time"),
    (
        "timestamp",
        "2020-01-02 03:04:05",
        "2020-01-02T03:04:05",
        "dateTime",
    ),
    (
        "timestamptz",
        "2020-01-02 03:04:05.25+02",
        "2020-01-02T01:04:05.25Z",
        "dateTime",
    ),
    ("interval", "14 months 36 hours", "P1Y2M1DT12H", "duration"),
    ("interval", "-1.5 seconds", "-PT1.5S", "duration"),
    ("interval", "1 month -1 day", "1 mon -1 days", "string"),
    ("bytea", "\\x00ff", "00FF", "hexBinary"),
    ("char(4)", "ab", "ab  ", "string"),
    ("varchar", "Zoë B/2", "Zoë B/2", "string"),
    (
        "uuid",
        "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11",
        "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
        "string",
    ),
    ("mood", "ok", "ok", "string"),
    ("good_mood", "ok", "ok", "string"),
    ("year", "2020", "2020", "integer"),
    ("jsonb", "{\"a\":1}", "{\"a\": 1}", "JSON"),
    ("json", "[1,2]", "[1,2]", "JSON"),
    ("inet", "192.0.2.1", "192.0.2.1", "string"),
    ("money", "12.5", "$12.50", "string"),
    ("regclass", "rdf_graphs", "public.rdf_graphs", "string"),
    ("point", "(0.1,2)", "(0.1,2)", "string"),
    (
        "tstzrange",
        "[2020-01-02 03:00+02,)",
        "[\"2020-01-02 01:00:00+00\",)",
        "string",
    ),
    ("year[]", "{{7,NULL},{7,7}}", "7", "integer"),
    ("text[]", "{\"a\\\"b\"}", "a\"b", "string"),
    ("mood[]", "{ok}", "ok", "string"),
];

#[test]
fn every_type_gives_its_literal_and_is_found_by_it_under_any_settings() {
    let mut db = Database::default();
    db.run("CREATE TYPE mood AS ENUM ('ok'); CREATE DOMAIN good_mood AS mood; CREATE DOMAIN year AS int");
    for (number, (sql_type, input, ..)) in VALUES.iter().enumerate() {
        let key = if ["json", "point"].contains(sql_type) {
            ""
        } else {
            "PRIMARY KEY"
        };
        db.run(format!(
            "CREATE TABLE t{number} (v {sql_type} {key}); INSERT INTO t{number} VALUES ('{input}')"
        ));
    }
    db.run("SELECT rdf_map_schema('public'); SET TimeZone = 'Asia/Tokyo'; SET DateStyle = 'German'; SET IntervalStyle = 'sql_standard'; SET extra_float_digits = -5; SET bytea_output = 'escape'");
    for (number, (sql_type, _, lexical, datatype)) in VALUES.iter().enumerate() {
        let found = db.value(format!("SELECT object, split_part(datatype, '#', 2) FROM rdf_find(predicate => 'http://localhost/public/t{number}#v')"));
        assert_eq!(found, format!("{lexical}|{datatype}"), "{sql_type}");
    }
    crate::lookups::assert_every_lookup_finds_its_triples(&mut db);
    db.run("SELECT rdf_unmap('public')");
    ["w3c", "hash", "edges"]
        .iter()
        .for_each(|style| assert_generated_mapping_agrees(&mut db, "public", style, "r2rml"));
}

#[test]
fn rows_without_a_key_are_blank_nodes_of_their_own() {
    let mut db = Database::default();
    db.run("CREATE TABLE log (v int, k int) PARTITION BY LIST ((k % 2)); CREATE TABLE even PARTITION OF log FOR VALUES IN (0); CREATE TABLE odd PARTITION OF log DEFAULT;
            INSERT INTO log VALUES (1, 1), (1, 1), (1, 2), (NULL, 2);
            CREATE TABLE parent (code int UNIQUE); CREATE TABLE child () INHERITS (parent); INSERT INTO parent VALUES (1); INSERT INTO child VALUES (1);
            CREATE TABLE referrer (id int PRIMARY KEY, code int REFERENCES parent (code)); INSERT INTO referrer VALUES (1, 1)");
    let classes = "SELECT substr(object, 25), count(DISTINCT subject), count(*) FROM rdf_direct_mapping() WHERE predicate LIKE '%ns#type' GROUP BY 1";
    assert_eq!(
        db.sorted(classes),
        ["child|1|1", "log|4|4", "parent|1|1", "referrer|1|1"]
    );
    assert_eq!(
        db.count(
            "rdf_direct_mapping() a JOIN rdf_direct_mapping() b ON a.object = b.subject AND b.object LIKE '%/parent'"
        ),
        1
    );
    assert_eq!(
        db.count("rdf_direct_mapping(style => 'edges') WHERE object LIKE '%/log'"),
        3
    );
    ["w3c", "slash", "edges"]
        .iter()
        .for_each(|style| assert_generated_mapping_agrees(&mut db, "public", style, "r2rml"));
    db.fails(
        "SELECT rdf_generate_mapping(language => 'd2rq')",
        "0A000",
        &["public.child"],
    );
    let role = db.role("partial", None);
    db.run(format!(
        "GRANT SELECT (v) ON log TO {role}; SET ROLE {role}"
    ));
    assert_eq!(db.sorted(classes), ["log|4|4"]);
}

#[test]
fn a_schema_is_mapped_alone_and_links_into_others_use_their_names() {
    let mut db = Database::default();
    db.run("CREATE SCHEMA a; CREATE SCHEMA b; CREATE TABLE b.t (id int PRIMARY KEY, code text UNIQUE); INSERT INTO b.t VALUES (1, 'x');
            CREATE TABLE a.t (id text PRIMARY KEY, code text REFERENCES b.t (code), boss text REFERENCES a.t); INSERT INTO a.t VALUES ('k_1', 'x', 'k_1')");
    let link = "SELECT object FROM rdf_direct_mapping('a') WHERE predicate LIKE '%ref-code'";
    assert_eq!(
        (db.count("rdf_direct_mapping('a')"), db.value(link)),
        (6, "http://localhost/b/t/id=1".to_owned())
    );
    for style in ["w3c", "hash", "edges"] {
        ["r2rml", "d2rq"]
            .iter()
            .for_each(|language| assert_generated_mapping_agrees(&mut db, "a", style, language));
    }
    db.run("SELECT rdf_map_schema('b', 'http://b.example', 'slash')");
    assert_eq!(db.value(link), "http://b.example/t/id/1");
}

#[test]
fn declared_keys_bring_views_in() {
    let mut db = Database::default();
    db.run("CREATE VIEW v AS SELECT 1 AS id; CREATE MATERIALIZED VIEW m AS SELECT 2 AS id");
    assert_eq!(db.count("rdf_direct_mapping()"), 0);
    assert_eq!(
        triples(&mut db, r#"keys => '{"v": ["id"], "m": ["id"]}'"#),
        ["m/id=2 m#id 2", "v/id=1 v#id 1"]
    );
    db.fails(
        r#"SELECT rdf_direct_mapping(keys => '{"vv": ["id"]}')"#,
        "42P01",
        &["vv"],
    );
    db.fails(
        r#"SELECT rdf_direct_mapping(keys => '{"v": ["di"]}')"#,
        "42703",
        &["Did you mean \"id\""],
    );
    db.fails(
        r#"SELECT rdf_direct_mapping(keys => '{"v": "id"}')"#,
        "22023",
        &["keys"],
    );
}

#[test]
fn a_mapped_schema_follows_ddl_from_any_session_and_can_be_frozen() {
    let mut db = Database::default();
    db.run("CREATE SCHEMA s; CREATE TABLE s.t (id int PRIMARY KEY); INSERT INTO s.t VALUES (1)");
    assert_eq!(
        db.value("SELECT rdf_map_schema('s', graph => 'urn:live')"),
        "1"
    );
    let mut other = db.another_session();
    for (ddl, triples) in [
        ("SELECT", 2),
        ("ALTER TABLE s.t ADD x int DEFAULT 1", 3),
        ("CREATE TABLE s.u AS SELECT 1 AS y", 5),
        ("DROP TABLE s.t", 2),
    ] {
        other.run(ddl);
        assert_eq!(
            db.count("rdf_triples WHERE graph = 'urn:live'"),
            triples,
            "{ddl}"
        );
    }
    (0..2).for_each(|_| assert_eq!(db.value("SELECT rdf_materialize('s', 'urn:frozen')"), "2"));
    other.run("DROP SCHEMA s CASCADE");
    assert_eq!(
        db.value("SELECT name, language, graph, problem FROM rdf_mappings"),
        "s|direct|urn:live|schema \"s\" does not exist"
    );
    db.fails("TABLE rdf_triples", "3F000", &["mapping \"s\""]);
    assert_eq!(db.count("rdf_triples WHERE graph = 'urn:frozen'"), 2);
    assert_eq!(
        db.sorted("TABLE rdf_graphs"),
        ["urn:frozen|2|0|{}", "urn:live|0|0|{s}"]
    );
    db.fails("SELECT rdf_unmap('ss')", "22023", &["Did you mean \"s\""]);
}

#[test]
fn a_foreign_key_to_one_partition_links_only_into_it() {
    let mut db = Database::default();
    db.run("CREATE TABLE k (id int, v text) PARTITION BY LIST (v); CREATE TABLE k1 PARTITION OF k FOR VALUES IN ('a'); CREATE TABLE k2 PARTITION OF k DEFAULT;
            ALTER TABLE k1 ADD PRIMARY KEY (id); INSERT INTO k VALUES (1, 'a'), (1, 'b'); CREATE TABLE r (k int REFERENCES k1); INSERT INTO r VALUES (1)");
    assert_eq!(db.value("SELECT b.object FROM rdf_direct_mapping() a JOIN rdf_direct_mapping() b ON b.subject = a.object AND b.predicate LIKE '%#v'"), "a");
}

#[test]
fn a_declared_key_that_no_longer_fits_fails_only_its_own_table() {
    let mut db = Database::default();
    db.run(
        r#"CREATE VIEW v AS SELECT 1 AS id; CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1);
              SELECT rdf_map_schema('public', keys => '{"v": ["id"]}'); ALTER VIEW v RENAME id TO other"#,
    );
    assert_eq!(db.count("rdf_find('http://localhost/public/t/id=1')"), 2);
    db.fails(
        "SELECT rdf_find('http://localhost/public/v/id=1')",
        "42703",
        &["mapping \"public\""],
    );
}
