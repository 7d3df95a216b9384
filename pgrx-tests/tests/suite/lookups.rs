//! Lookups in live graphs: that they find their rows, and how little they read.

use crate::r2rml::map;
use rdb2rdf_tests::{Database, text};

/// For each triple and each combination of its subject, predicate and object, a lookup gives just
/// what a filter would.
#[track_caller]
pub fn assert_every_lookup_finds_its_triples(db: &mut Database<'_>) {
    db.run("CREATE TEMP TABLE everything AS SELECT * FROM rdf_find()");
    assert!(db.count("everything") > 0);
    let wrong = db.rows(
        "WITH pattern AS (SELECT DISTINCT CASE WHEN n & 1 > 0 THEN subject END AS s, CASE WHEN n & 2 > 0 THEN predicate END AS p, CASE WHEN n & 4 > 0 THEN object END AS o
                          FROM everything, generate_series(1, 7) n)
         SELECT * FROM pattern
         WHERE ARRAY(SELECT t::text FROM rdf_find(s, p, o) t ORDER BY 1)
               <> ARRAY(SELECT t::text FROM everything t WHERE subject = coalesce(s, subject) AND predicate = coalesce(p, predicate) AND object = coalesce(o, object) ORDER BY 1)
         LIMIT 5",
    );
    assert_eq!(wrong, [""; 0]);
    db.run("DROP TABLE everything");
}

#[test]
fn a_lookup_uses_the_index_and_limit_stops_the_scan() {
    let mut db = Database::default();
    db.run("CREATE TABLE big AS SELECT n AS id, 'Zoë B/' || n AS name FROM generate_series(1, 1000000) n; ALTER TABLE big ADD PRIMARY KEY (id), ADD UNIQUE (name); ANALYZE big");
    db.run("SELECT rdf_map_schema('public'); SET plan_cache_mode = force_generic_plan; PREPARE row_of (text) AS SELECT * FROM rdf_triples WHERE subject = $1");
    db.run(map(r#"<urn:m> rr:logicalTable [ rr:sqlQuery "SELECT name FROM big WHERE id > 0" ] ; rr:subjectMap [ rr:template "http://e/{name}" ; rr:class :C ] ."#));
    let row = "'http://localhost/public/big/id=500000'";
    for (query, rows) in [
        (
            format!("SELECT * FROM rdf_triples WHERE subject = {row}"),
            3,
        ),
        (format!("EXECUTE row_of({row})"), 3),
        (
            format!("SELECT * FROM rdf_triples WHERE subject IN ({row}, 'http://e/Zoë%20B%2F2')"),
            4,
        ),
        (
            "SELECT * FROM rdf_triples WHERE object = 'Zoë B/77'".to_owned(),
            1,
        ),
        (format!("SELECT * FROM rdf_find({row})"), 3),
        ("SELECT * FROM rdf_triples LIMIT 10".to_owned(), 10),
        ("SELECT rdf_export('ntriples') LIMIT 10".to_owned(), 10),
    ] {
        assert_eq!(db.rows(&query).len(), rows, "{query}");
        assert!(db.pages_read(&query) < 50, "{query}");
    }
    assert!(
        db.pages_read(
            "SELECT count(*) FROM rdf_triples WHERE predicate = 'http://localhost/public/big#id'"
        ) > 5000
    );
    assert!(
        db.value(format!(
            "EXPLAIN SELECT * FROM rdf_triples WHERE subject = {row}"
        ))
        .contains("FROM public.big t0 WHERE t0.id = 500000")
    );
}

#[test]
fn only_tables_that_can_match_are_read_and_each_once() {
    let mut db = Database::default();
    (0..200).for_each(|number| db.run(format!("CREATE TABLE t{number} (id int PRIMARY KEY)")));
    db.run("CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE by_mood (id mood PRIMARY KEY); CREATE TABLE by_uuid (id uuid PRIMARY KEY);
            CREATE TABLE dept (id bigint PRIMARY KEY, code text UNIQUE);
            CREATE TABLE emp (id int PRIMARY KEY, dept int REFERENCES dept, code text REFERENCES dept (code)); SELECT rdf_map_schema('public')");
    let mut sql_for = |row: &str| {
        db.generated_sql(&format!(
            "SELECT * FROM rdf_triples WHERE subject = 'http://localhost/public/{row}'"
        ))
    };
    assert_eq!(
        sql_for("emp/id=1"),
        [
            "SELECT t0.id, t0.dept, t0.code, t1.id, t1.code IS NOT NULL FROM public.emp t0 LEFT JOIN public.dept t1 ON t0.code = t1.code WHERE t0.id = 1"
        ]
    );
    for row in [
        "emp/id=abc",
        "emp/id=007",
        "emp/id=99999999999",
        "by_mood/id=sad",
        "by_uuid/id=nope",
        "emp/id=%FF",
    ] {
        assert_eq!(sql_for(row), [""; 0], "{row}");
    }
}

#[test]
fn random_keys_never_share_an_iri_and_each_iri_finds_its_row() {
    let (mut db, mut random) = (Database::default(), fastrand::Rng::with_seed(2));
    let pieces = [
        "",
        "_",
        ".",
        "/",
        ";",
        "=",
        "#",
        "%",
        "%5F",
        "-",
        " ",
        "a",
        "b",
        "é",
        "\u{1F600}",
        "\u{E000}",
        "\\",
        "'",
        "_b.",
        ";b=",
    ];
    let mut key = || {
        text(
            (0..random.usize(..3))
                .map(|_| random.choice(pieces).unwrap())
                .collect::<String>(),
        )
    };
    let rows: Vec<String> = (0..400)
        .map(|number| format!("({}, {}, {number})", key(), key()))
        .collect();
    db.run(format!(
        "CREATE TABLE t (a text, b text, n int, PRIMARY KEY (a, b)); INSERT INTO t VALUES {} ON CONFLICT DO NOTHING",
        rows.join(", ")
    ));
    let rows = db.count("t");
    for style in ["w3c", "hash", "slash", "edges"] {
        db.run(format!("SELECT rdf_map_schema('public', style => '{style}'); CREATE TEMP TABLE named AS SELECT * FROM rdf_triples WHERE predicate ~ '[#/]n#?$'"));
        assert_eq!(
            db.count("(SELECT DISTINCT subject FROM named) iris"),
            rows,
            "{style}"
        );
        assert_eq!(
            db.count("named n WHERE ARRAY(SELECT object FROM rdf_find(n.subject, n.predicate)) = ARRAY[n.object]"),
            rows,
            "{style}"
        );
        assert_eq!(
            db.count("rdf_parse((SELECT string_agg(line, E'\\n') FROM rdf_export('nt') line))"),
            db.count("rdf_triples")
        );
        db.run("DROP TABLE named");
    }
    db.run("SELECT rdf_unmap('public'); INSERT INTO t VALUES ('x-y', 'z', -1), ('x', 'y-z', -2)");
    db.run(map(r#"<urn:m> rr:logicalTable [ rr:tableName "t" ] ; rr:subjectMap [ rr:template "http://e/{a}-{b}" ; rr:class :C ] ;
                  rr:predicateObjectMap [ rr:predicate :n ; rr:objectMap [ rr:column "n" ], [ rr:template "{a}{b}" ; rr:termType rr:Literal ] ] ."#));
    assert_eq!(
        db.sorted("SELECT object FROM rdf_find('http://e/x-y-z')"),
        ["-1", "-2", "http://e/C", "x-yz", "xy-z"]
    );
    assert_every_lookup_finds_its_triples(&mut db);
}

#[test]
fn a_triple_shows_once_however_it_arises() {
    let mut db = Database::default();
    db.run("CREATE TABLE t AS SELECT n % 9000 AS v FROM generate_series(1, 30000) n; SET work_mem = '64kB'");
    let triples_map = r#"rr:logicalTable [ rr:tableName "t" ] ; rr:subjectMap [ rr:template "http://e/{v}" ; rr:class :C ] ."#;
    db.run(map(&format!("<urn:a> {triples_map} <urn:b> {triples_map}")));
    db.load(":1 a :C . :8999 a :C . :other a :C . :g { :2 a :C }", "");
    for source in ["rdf_triples", "rdf_find()", "rdf_export('nquads')"] {
        assert_eq!(db.count(source), 9002, "{source}");
    }
}
