//! The rules and arguments of `rdf_to_tables`.

mod diagram;
mod many_tables;
mod selection;

use rdb2rdf_tests::graph::assert_graph;
use rdb2rdf_tests::{Database, Server, project_file, read};

/// Each table of the schema `kb` but `labels` and `uris`, with its columns.
pub fn shape(db: &mut Database<'_>) -> Vec<String> {
    db.sorted(
        "SELECT table_name || ': ' || string_agg(column_name, ' ' ORDER BY column_name) FROM information_schema.columns
               WHERE table_schema = 'kb' AND table_name NOT IN ('labels', 'uris') GROUP BY table_name",
    )
}

pub fn generated(turtle: &str, arguments: &str) -> Database<'static> {
    let mut db = Database::default();
    db.load(turtle, "");
    db.run(format!("SELECT rdf_to_tables('kb'{arguments})"));
    db
}

#[test]
fn the_people_example_gives_its_tables() {
    let mut db = Database::default();
    db.load_file(&project_file("examples/people.ttl"), "");
    db.run("SELECT rdf_to_tables('kb')");
    let tables = db.sorted("SELECT table_name || E'\\t' || string_agg(column_name, ' ' ORDER BY column_name) FROM information_schema.columns WHERE table_schema = 'kb' GROUP BY table_name");
    let counted: Vec<String> = tables
        .iter()
        .map(|table| {
            format!(
                "{table}\t{}",
                db.count(format!("kb.{}", table.split('\t').next().unwrap()))
            )
        })
        .collect();
    assert_eq!(
        counted,
        read(project_file("examples/people-tables.tsv"))
            .lines()
            .skip(1)
            .collect::<Vec<_>>()
    );
    assert_eq!(db.value("SELECT label FROM kb.course"), "Databases");
    assert!(db.notices().contains("left out 1 value,"));
    assert_eq!(
        db.count(
            "kb.person JOIN kb.student ON student_id = person_id AND student.uri = person.uri"
        ),
        1
    );
    assert_eq!(
        db.count("pg_constraint WHERE connamespace = 'kb'::regnamespace AND contype = 'f'"),
        12
    );
    assert_eq!(db.count("rdf_triples WHERE inferred"), 0);
    let diagram = db.value("SELECT rdf_diagram('kb')");
    assert!(
        diagram.starts_with("erDiagram\n")
            && diagram.contains("bigint person_id PK \"http://example.com/Person\""),
        "{diagram}"
    );
    assert!(
        diagram.contains("course ||--o{ teacher_teaches_course : \"course_id2\""),
        "{diagram}"
    );
}

#[test]
fn datatypes_become_sql_types_and_what_they_cannot_hold_stays_as_text() {
    let cases = [
        (r#""+007"^^xsd:short"#, "bigint|7"),
        ("9223372036854775808", "numeric|9223372036854775808"),
        ("2.50", "numeric|2.5"),
        ("1e3", "double precision|1000"),
        (r#""-INF"^^xsd:float"#, "real|-Infinity"),
        (r#""1"^^xsd:boolean"#, "boolean|t"),
        (r#""2020-02-29"^^xsd:date"#, "date|2020-02-29"),
        (
            r#""23:59:59.9999999"^^xsd:time"#,
            "time without time zone|24:00:00",
        ),
        (
            r#""2020-01-02T03:04:05"^^xsd:dateTime"#,
            "timestamp with time zone|2020-01-02 12:04:05+09",
        ),
        (
            r#""-P1Y2DT3S"^^xsd:duration"#,
            "interval|-1 years -2 days -00:00:03",
        ),
        (r#""AP8="^^xsd:base64Binary"#, "bytea|\\x00ff"),
        (r#""0000-01-01"^^xsd:date"#, "text|0000-01-01"),
        (r#""2020-01-01Z"^^xsd:date"#, "text|2020-01-01Z"),
        (r#""300"^^xsd:byte"#, "text|300"),
        (r#""x"^^:unknown"#, "text|x"),
    ];
    let turtle: String = cases
        .iter()
        .enumerate()
        .map(|(number, (literal, _))| format!(":a :v{number} {literal} ."))
        .collect();
    let mut db = Database::default();
    db.load(&turtle, "");
    db.run("SET TimeZone = 'Asia/Tokyo'; SET DateStyle = 'ISO, DMY'; SELECT rdf_to_tables('kb')");
    for (number, (literal, expected)) in cases.iter().enumerate() {
        assert_eq!(
            db.value(format!(
                "SELECT pg_typeof(v{number}), v{number} FROM kb.thing"
            )),
            *expected,
            "{literal}"
        );
    }
    assert_eq!(db.rows("SELECT * FROM rdf_to_tables('kb')"), [""; 0]);
}

#[test]
fn users_datatypes_add_and_override() {
    let mut db = Database::default();
    db.load(
        r#":a :price "1,5 €"^^:euro ; :n 5 . :b :price "free"^^:euro ; :n 70000 ."#,
        "",
    );
    db.run(
        "CREATE SCHEMA my; CREATE FUNCTION my.convert(text) RETURNS numeric RETURN translate($1, ', €', '.')::numeric",
    );
    db.run(r#"SELECT rdf_to_tables('kb', datatypes => '{"http://e/euro": {"name": "money", "type": "numeric(12,2)", "function": "my.convert"}, "xsd:integer": {"type": "int2"}}')"#);
    assert_eq!(
        db.sorted(
            "SELECT price_money, price_string, n_int, n_string, pg_typeof(n_int) FROM kb.thing"
        ),
        ["1.50||5||smallint", "|free||70000|smallint"]
    );
    assert_eq!(db.rows("SELECT * FROM rdf_to_tables('kb')"), [""; 0]);
    db.run(r#"SELECT rdf_to_tables('scaled', datatypes => '{"xsd:integer": {"type": "numeric(12,2)"}}')"#);
    let column =
        "pg_attribute WHERE attrelid = 'scaled.thing'::regclass AND attname IN ('n', 'n_int')";
    assert_eq!(
        db.value(format!(
            "SELECT format_type(atttypid, atttypmod) FROM {column}"
        )),
        "numeric(12,2)"
    );
    db.fails(
        r#"SELECT rdf_to_tables('kb', datatypes => '{"urn:t": {"type": "int); DROP TABLE x; --"}}')"#,
        "42601",
        &[],
    );
    db.fails(
        r#"SELECT rdf_to_tables('kb', datatypes => '{"urn:t": {"function": "nope"}}')"#,
        "42883",
        &[],
    );
    db.fails(
        r#"SELECT rdf_to_tables('kb', datatypes => '{"urn:t": {"name": "int", "type": "date"}}')"#,
        "22023",
        &["both"],
    );
}

#[test]
fn languages_filter_and_functional_properties_choose() {
    let mut db = generated(
        r#":a rdfs:label "z"@fr, "y"@en-GB, "x"@de ; :n 10, 9, -20, -3 ; :nick "A"@de, "B"@fr, "C" . :n a owl:FunctionalProperty ."#,
        "",
    );
    assert_eq!(db.value("SELECT label, n FROM kb.thing"), "y|-20");
    db.run("SELECT rdf_to_tables('kb', languages => '{de,en}')");
    assert_eq!(
        (
            db.value("SELECT label FROM kb.thing"),
            db.sorted("SELECT nick FROM kb.thing_nick_string").concat()
        ),
        ("x".to_owned(), "AC".to_owned())
    );
    db.run("SELECT rdf_set_prefix('e', 'http://e/'); SELECT rdf_to_tables('kb', functional => '{e:nick}', entail => false)");
    assert_eq!(
        shape(&mut db),
        [
            "thing: nick thing_id uri",
            "thing_label_string: label thing_id",
            "thing_n_int: n thing_id"
        ]
    );
    assert_eq!(db.value("SELECT nick FROM kb.thing"), "A");
    db.fails(
        "SELECT rdf_to_tables('kb', languages => '{en_US}')",
        "22023",
        &["en_US"],
    );
}

#[test]
fn schema_data_serves_and_makes_tables_only_with_tbox() {
    let ontology = r#":P a owl:Class ; rdfs:comment "People" ; rdfs:subClassOf [ owl:onProperty :q ] . :name rdfs:domain :P ; rdfs:comment "It's a name" ."#;
    let mut db = generated(
        &format!(
            r#"{ontology} :a a owl:NamedIndividual, :Q ; :name "A" ; :about :P . :b a owl:Thing ."#
        ),
        "",
    );
    assert_eq!(
        shape(&mut db),
        [
            "p: name p_id uri",
            "p_about_thing: p_id1 thing_id2",
            "q: q_id uri",
            "q_about_thing: q_id1 thing_id2",
            "thing: thing_id uri"
        ]
    );
    assert_eq!(
        db.value("SELECT obj_description('kb.p'::regclass), col_description('kb.p'::regclass, 3)"),
        "People|It's a name"
    );
    db.run("SELECT rdf_to_tables('kb', keep_things => false)");
    assert_eq!(shape(&mut db), ["p: name p_id uri", "q: q_id uri"]);
    assert_eq!(
        db.value("SELECT rdf_to_tables('kb', tbox => true); SELECT comment FROM kb.class"),
        "People"
    );
    db.load(&format!(r#":o {{ {ontology} }} :g {{ :c :name "C" }}"#), "");
    assert_eq!(db.value("SELECT rdf_to_tables('other', 'http://e/g', ontology => 'http://e/o'); SELECT name, obj_description(tableoid) FROM other.p"), "C|People");
}

#[test]
fn names_need_no_quoting_and_long_text_overflows_no_index() {
    let (long, noise) = (
        "Long".repeat(30),
        (0..3000)
            .map(|n| format!("{:x}", n * 7919 % 4093))
            .collect::<String>(),
    );
    let mut db = generated(
        &format!(
            r#":a a :Labels, :User, :PATO_0000001, :{long}A, :{long}B ; :uri 1 ; :order 2 ; :user_id 3 ; :Größe 4 ; :xmin 5 ; :3d 6 ;
                  <http://xmlns.com/foaf/0.1/name> "A" ; <https://schema.org/name> "B" ; :text "{noise}", "x" .
               :PATO_0000001 rdfs:label "red colour" . :{noise} a :User ."#
        ),
        "",
    );
    assert_eq!(
        shape(&mut db)[0],
        "e_labels: e_3d e_labels_id e_order e_uri e_xmin foaf_name grosse schema_name uri user_id"
    );
    assert_eq!(
        (
            db.count("kb.red_colour"),
            db.count("kb.e_user"),
            db.count("kb.uris")
        ),
        (1, 2, 6)
    );
    assert_eq!(
        db.count("pg_tables WHERE schemaname = 'kb' AND tablename LIKE 'long%'"),
        4
    );
    db.fails(
        "INSERT INTO kb.e_user (e_user_id, uri) VALUES (99, 'http://e/a')",
        "23P01",
        &[],
    );
}

#[test]
fn a_run_refuses_an_empty_graph_and_tables_that_it_did_not_make() {
    let mut db = generated(":a a :P .", "");
    db.fails(
        "SELECT rdf_to_tables('kb', 'urn:typo')",
        "22023",
        &["empty"],
    );
    let role = db.role("reader", Some("read"));
    db.fails(
        format!("GRANT ALL ON SCHEMA kb TO {role}; SET ROLE {role}; SELECT rdf_to_tables('kb')"),
        "42501",
        &["owner"],
    );
    db.fails(
        format!("SET ROLE {role}; SELECT rdf_to_tables('new')"),
        "42501",
        &["new"],
    );
    db.fails(
        "DROP TABLE kb.p; CREATE TABLE kb.p (p_id bigint PRIMARY KEY, uri text); SELECT rdf_to_tables('kb')",
        "42P07",
        &["kb.p"],
    );
    db.run("SELECT rdf_to_tables('kb', tbox => true); DROP SCHEMA kb CASCADE; SELECT rdf_to_tables('kb')");
    assert_eq!(db.value("TABLE kb.p"), "1|http://e/a");
}

#[test]
fn three_thousand_properties_give_usable_tables_once_there_are_locks() {
    let properties = |things: usize| {
        (0..3000)
            .map(|n| format!(":t{} a :Wide ; :p{n} \"{n:023}\" .", n % things))
            .collect::<String>()
    };
    let mut db = Database::default();
    db.load(&properties(1), "");
    db.fails(
        "SELECT rdf_to_tables('kb')",
        "54000",
        &["Set max_locks_per_transaction to 1"],
    );
    let server = Server::start("locks", "max_locks_per_transaction = 200\nfsync = off");
    let mut db = Database::on(&server);
    db.load(&properties(100), "");
    db.run("SELECT rdf_to_tables('kb')");
    assert_eq!(
        (
            db.count("information_schema.columns WHERE table_name = 'wide'"),
            db.count("pg_tables WHERE tablename LIKE 'wide\\_%'")
        ),
        (1600, 1402)
    );
    assert_eq!(
        db.count("rdf_direct_mapping('kb', style => 'original')"),
        3100
    );
}

#[test]
fn a_row_too_wide_for_a_page_spills_into_side_tables() {
    let mut db = generated(
        &(0..400)
            .map(|n| format!(":t a :Wide ; :p{n} \"{n:023}\" ."))
            .collect::<String>(),
        "",
    );
    assert!((300..340).contains(&db.count("information_schema.columns WHERE table_name = 'wide'")));
    assert_eq!(
        db.count("rdf_direct_mapping('kb', style => 'original')"),
        401
    );
}

#[test]
fn the_original_style_gives_the_data_back_live() {
    let data = r#":a a :P ; :n 1, 2 ; :f "1.5E0"^^xsd:float ; :knows [ :name "B" ; :knows :a ] ."#;
    let mut db = generated(data, "");
    assert_graph(
        &db.value("SELECT rdf_export_schema('kb', 'nquads', style => 'original')"),
        data,
    );
    crate::direct_mapping::assert_generated_mapping_agrees(&mut db, "kb", "original", "r2rml");
    db.run("SELECT rdf_map_schema('kb', style => 'original', graph => 'urn:back')");
    db.load("[] a :P .", "");
    assert_eq!(db.count("rdf_find(graph => 'urn:back')"), 7);
    assert_eq!(
        db.value("SELECT rdf_to_tables('kb'); SELECT count(*) FROM rdf_find(graph => 'urn:back')"),
        "8"
    );
    crate::lookups::assert_every_lookup_finds_its_triples(&mut db);
    db.fails(
        "SELECT rdf_direct_mapping('public', style => 'original')",
        "22023",
        &["not made by rdf_to_tables"],
    );
}
