//! R2RML beyond the W3C cases: real tables, real mistakes, and later changes.

use rdb2rdf_tests::graph::{assert_graph, with_prefixes};
use rdb2rdf_tests::{Database, bytea, text};

fn document(turtle: &str) -> String {
    with_prefixes(&format!(
        "@prefix rr: <http://www.w3.org/ns/r2rml#> .\n{turtle}"
    ))
}

pub fn map(turtle: &str) -> String {
    format!(
        "SELECT rdf_map('m', {}, 'http://e/')",
        text(document(turtle))
    )
}

fn employees() -> Database<'static> {
    let mut db = Database::default();
    db.run(
        "CREATE SCHEMA hr; CREATE TABLE hr.emp (id int PRIMARY KEY, name text, \"Born\" text, boss int);
            INSERT INTO hr.emp VALUES (1, 'a b', '1990', NULL), (2, 'a_b', 'long ago', 1)",
    );
    db
}

const EMP: &str = r#"rr:logicalTable [ rr:tableName "hr.emp" ]"#;
const SUBJECT: &str = r#"rr:subjectMap [ rr:template "{id}" ]"#;

fn with_object(object: &str) -> String {
    map(&format!(
        ":M {EMP} ; {SUBJECT} ; rr:predicateObjectMap [ rr:predicate :p ; rr:objectMap [ {object} ] ] ."
    ))
}

#[test]
fn any_query_can_be_a_logical_table() {
    let mut db = employees();
    for query in [
        "SELECT id, name AS v FROM hr.emp WHERE make_interval(days => id) = '1 day';",
        "SELECT e.id, e.name v FROM hr.emp e JOIN hr.emp x ON x.boss = e.id -- bosses",
        "SELECT id, name v FROM hr.emp e WHERE EXISTS (SELECT FROM hr.emp WHERE boss = e.id) /* too */ ; ",
        "WITH w AS (SELECT * FROM hr.emp) SELECT min(id) id, min(name) v FROM w",
        "SELECT id, to_jsonb(e) ->> 'name' v FROM hr.emp e WHERE 1 / id = 1",
        "SELECT id, v FROM (VALUES (1, 'a b')) x (id, v) JOIN hr.emp USING (id)",
        "SELECT 1 AS id, 'a b' AS v",
        "SELECT id, name v FROM hr.emp WHERE EXISTS (SELECT FROM hr.emp t0 WHERE t0.boss = emp.id)",
    ] {
        db.run(map(&format!(r#":M rr:logicalTable [ rr:sqlQuery """{query}""" ] ; {SUBJECT} ; rr:predicateObjectMap [ rr:predicate :p ; rr:objectMap [ rr:column "v" ] ] ."#)));
        assert_graph(&db.value("SELECT rdf_export('nquads')"), r#":1 :p "a b" ."#);
        assert_eq!(db.count("rdf_find('http://e/1', object => 'a b')"), 1);
    }
}

#[test]
fn blank_nodes_graphs_and_inverse_expressions_work() {
    let mut db = employees();
    db.run(map(&format!(
        r#":M {EMP} ; rr:subjectMap [ rr:column "name" ; rr:termType rr:BlankNode ; rr:class :C ; rr:graph rr:defaultGraph ; rr:graphMap [ rr:template "g{{boss}}" ] ] .
           :N rr:logicalTable [ rr:sqlQuery "SELECT id, 'no' || id AS code FROM hr.emp" ] ;
              rr:subjectMap [ rr:template "{{code}}" ; rr:class :D ; rr:inverseExpression "{{id}} = substr({{code}}, 3)::int" ] ."#
    )));
    assert_graph(
        &db.value("SELECT rdf_export('nquads')"),
        "[] a :C . [] a :C . :g1 { [] a :C } :no1 a :D . :no2 a :D .",
    );
    assert!(
        db.generated_sql("SELECT * FROM rdf_find('http://e/no2')")[0]
            .contains("t0.id = (substr(('no2'::text), 3))::integer")
    );
    assert_eq!(db.count("rdf_triples WHERE graph = 'http://e/g1'"), 1);
    crate::lookups::assert_every_lookup_finds_its_triples(&mut db);
}

#[test]
fn a_name_in_another_letter_case_draws_a_warning_unless_strict() {
    let mut db = employees();
    db.run(with_object(r#"rr:column "\"NAME\"""#));
    assert_eq!(db.notices(), "");
    db.run(with_object(r#"rr:column "born""#));
    assert!(db.notices().starts_with("WARNING"));
    db.fails(
        with_object(r#"rr:column "born""#).replace("'http://e/')", "strict => true)"),
        "42703",
        &["Did you mean \"Born\""],
    );
}

#[test]
fn a_bad_value_is_a_data_error_only_where_it_is_read() {
    let mut db = employees();
    db.run(with_object(
        r#"rr:column "\"Born\"" ; rr:datatype xsd:gYear"#,
    ));
    assert_eq!(db.count("rdf_find('http://e/1')"), 1);
    db.fails(
        "SELECT rdf_export()",
        "22000",
        &["mapping \"m\"", "<http://e/M>", "long ago"],
    );
    db.run(with_object(r#"rr:column "name" ; rr:termType rr:IRI"#));
    db.fails("TABLE rdf_triples", "22000", &["a b"]);
}

#[test]
fn each_mistake_is_named_with_its_node_and_property() {
    let mut db = employees();
    let in_object_map = [
        ("", "22023", "none of rr:constant"),
        (
            r#"rr:column "id" ; rr:template "{id}""#,
            "22023",
            "both rr:column and rr:template",
        ),
        (
            r#"rr:column "id", "name""#,
            "22023",
            "more than one rr:column",
        ),
        ("rr:column :id", "22023", "rr:column must be a string"),
        (r#"rr:column "emp.id""#, "22023", "not a valid column name"),
        (r#"rr:column "nmae""#, "42703", "Did you mean \"name\""),
        (r#"rr:colum "id""#, "22023", "Did you mean \"rr:column\""),
        (r#"rr:template "{id""#, "22023", "not closed"),
        (
            r#"rr:column "id" ; rr:termType rr:Iri"#,
            "22023",
            "rr:termType",
        ),
        (
            r#"rr:column "id" ; rr:language "en" ; rr:datatype xsd:int"#,
            "22023",
            "both rr:language and rr:datatype",
        ),
        (
            r#"rr:column "id" ; rr:language "en_US""#,
            "22023",
            "language tag",
        ),
        (
            r#"rr:column "id" ; rr:termType rr:IRI ; rr:datatype xsd:int"#,
            "22023",
            "gives no literal",
        ),
        (
            r#"rr:column "id" ; rr:datatype "int""#,
            "22023",
            "must be an IRI",
        ),
        (
            r#"rr:column "id" ; rr:class :C"#,
            "22023",
            "rr:class is not allowed",
        ),
        (
            r#"rr:column "id" ; rr:inverseExpression "{nope} = 1""#,
            "42703",
            "rr:inverseExpression",
        ),
        ("rr:constant []", "22023", "an IRI or a literal"),
        ("rr:parentTriplesMap :N", "22023", "not a triples map"),
        (
            r#"rr:parentTriplesMap :M ; rr:column "id""#,
            "22023",
            "both rr:parentTriplesMap",
        ),
        (
            r#"rr:parentTriplesMap :M ; rr:joinCondition [ rr:child "boss" ]"#,
            "22023",
            "no rr:parent",
        ),
        (
            r#"rr:parentTriplesMap :M ; rr:joinCondition [ rr:child "boss" ; rr:parent "no" ]"#,
            "42703",
            "rr:parent",
        ),
    ];
    in_object_map.iter().for_each(|(object, state, words)| {
        db.fails(
            with_object(object),
            state,
            &["<http://e/M>", "rr:objectMap", words],
        )
    });
    let table = |logical: &str| format!("rr:logicalTable [ {logical} ] ; {SUBJECT}");
    let in_triples_map = [
        (SUBJECT.to_owned(), "22023", "no rr:logicalTable"),
        (EMP.to_owned(), "22023", "rr:subjectMap"),
        (
            format!("{EMP} ; {SUBJECT} ; rr:subject :s"),
            "22023",
            "both",
        ),
        (format!("{EMP} ; rr:subject 1"), "22023", "must be an IRI"),
        (
            format!(r#"{EMP} ; rr:subjectMap [ rr:column "id" ; rr:class "C" ]"#),
            "22023",
            "rr:class",
        ),
        (
            format!(r#"{EMP} ; rr:subjectMap [ rr:column "nope" ]"#),
            "42703",
            "nope",
        ),
        (
            format!("{EMP} ; {SUBJECT} ; rr:predicateObjectMap [ rr:predicate :p ]"),
            "22023",
            "no rr:object",
        ),
        (
            format!(
                "{EMP} ; {SUBJECT} ; rr:predicateObjectMap [ rr:object 1 ; rr:predicate :p ; rr:graph 1 ]"
            ),
            "22023",
            "rr:graph",
        ),
        (
            table(r#"rr:tableName "hr.emps""#),
            "42P01",
            "Did you mean \"emp\"",
        ),
        (
            table(r#"rr:tableName "hr.emp; DROP TABLE x""#),
            "22023",
            "not a valid name",
        ),
        (
            table(r#"rr:tableName "hr.emp" ; rr:sqlQuery "SELECT 1""#),
            "22023",
            "both",
        ),
        (table(r#"rr:sqlQuery "SELEC 1""#), "22023", "syntax error"),
        (
            table(r#"rr:sqlQuery "SELECT 1 id; SELECT 2""#),
            "22023",
            "one query",
        ),
        (
            table(r#"rr:sqlQuery "WITH d AS (DELETE FROM hr.emp RETURNING id) TABLE d""#),
            "22023",
            "only reads",
        ),
        (
            table(r#"rr:sqlQuery "SELECT id, id FROM hr.emp""#),
            "22023",
            "more than one column",
        ),
    ];
    in_triples_map
        .iter()
        .for_each(|(properties, state, words)| {
            db.fails(
                map(&format!(":M {properties} .")),
                state,
                &["<http://e/M>", words],
            )
        });
    db.fails(map(":a :b :c ."), "22023", &["neither R2RML nor D2RQ"]);
    db.fails(map(":a :b"), "22P02", &["line 2"]);
    assert_eq!(db.count("rdf_mappings"), 0);
}

#[test]
fn a_mapping_never_blocks_ddl_and_fails_only_the_reads_that_need_what_is_gone() {
    let mut db = employees();
    let mapping = document(&format!(
        r#":M rr:logicalTable [ rr:tableName "emp" ] ; {SUBJECT} ; rr:predicateObjectMap [ rr:predicate :name ; rr:objectMap [ rr:column "name" ] ] .
           :N rr:logicalTable [ rr:sqlQuery "SELECT id, boss FROM emp" ] ; {SUBJECT} ; rr:predicateObjectMap [ rr:predicate :boss ; rr:objectMap [ rr:column "boss" ] ] ."#
    ));
    let utf16: Vec<u8> = format!("\u{FEFF}{mapping}")
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    db.run(format!(
        "SET search_path = public, hr; SELECT rdf_map('staff', {}); RESET search_path; CREATE TABLE public.emp ()",
        bytea(utf16)
    ));
    assert_eq!(db.another_session().count("rdf_triples"), 3);
    for (column, other, state) in [("name", "boss", "42703"), ("boss", "name", "42703")] {
        db.run(format!("ALTER TABLE hr.emp RENAME {column} TO gone"));
        assert!(
            db.value("SELECT problem FROM rdf_mappings")
                .contains(column)
        );
        db.fails(
            format!("SELECT * FROM rdf_find(predicate => 'http://e/{column}')"),
            state,
            &["mapping \"staff\""],
        );
        assert!(db.count(format!("rdf_find(predicate => 'http://e/{other}')")) > 0);
        db.run(format!("ALTER TABLE hr.emp RENAME gone TO {column}"));
        assert_eq!(
            (
                db.count("rdf_triples"),
                db.count("rdf_mappings WHERE problem IS NULL")
            ),
            (3, 1)
        );
    }
    db.run("DROP TABLE hr.emp");
    db.fails("SELECT rdf_export()", "42P01", &["mapping \"staff\""]);
}

#[test]
fn odd_queries_give_their_values_or_name_their_mapping() {
    let mut db = employees();
    let with_query = |query: &str, object: &str| {
        with_object(object).replace(
            r#"rr:tableName "hr.emp""#,
            &format!(r#"rr:sqlQuery "{query}""#),
        )
    };
    db.run(with_query(
        "SELECT 1 id, 1.5::float8 v, ROW(1, 2) r",
        r#"rr:column "v" ; rr:datatype xsd:decimal ], [ rr:column "r""#,
    ));
    assert_graph(
        &db.value("SELECT rdf_export('nquads')"),
        r#":1 :p 1.5, "(1,2)" ."#,
    );
    crate::lookups::assert_every_lookup_finds_its_triples(&mut db);
    for (query, state) in [
        ("SELECT 1 id, count(*) v FROM rdf_triples", "54000"),
        ("SELECT id, 1 / (id - 1) v FROM hr.emp", "22012"),
    ] {
        db.run(with_query(query, r#"rr:column "v""#));
        db.fails("TABLE rdf_triples", state, &["mapping \"m\""]);
    }
}
