//! Exports, and stopping them early.

use rdb2rdf_tests::graph::assert_graph;
use rdb2rdf_tests::{Database, text};

const TRIPLES: &str = r#":ann a :Person ; :says "a\r\n\"b\" <&>"@en, 01 ; :has [ :items ( 1 [] :x ) ] . _:c :p _:c ."#;

#[test]
fn every_format_and_compression_goes_out_and_comes_back() {
    let mut db = Database::default();
    db.load(&format!("{TRIPLES} :g {{ :a :p 1 }}"), "");
    for name in [
        "a.ttl",
        "a.nt.gz",
        "a.nq.zst",
        "a.trig.bz2",
        "a.n3",
        "a.rdf",
        "a.jsonld",
    ] {
        let (path, mut other) = (text(db.path(name).to_str().unwrap()), Database::default());
        assert_eq!(
            db.value(format!("SELECT rdf_export_file({path})")),
            other.value(format!("SELECT rdf_load_file({path})"))
        );
        let named = if ["nq", "trig", "jsonld"]
            .iter()
            .any(|dataset| name.contains(dataset))
        {
            ":g { :a :p 1 }"
        } else {
            ""
        };
        assert_graph(
            &other.value("SELECT rdf_export('nquads')"),
            &format!("{TRIPLES} {named}"),
        );
    }
    assert_eq!(
        std::fs::read(db.path("a.nt.gz")).unwrap()[..2],
        [0x1f, 0x8b]
    );
    assert_eq!(
        db.value(
            "SELECT rdf_set_prefix('e', 'http://e/'); SELECT rdf_export(graph => 'http://e/g')"
        ),
        "@prefix e: <http://e/> .\n\ne:a e:p 1 ."
    );
}

#[test]
fn a_failed_export_leaves_the_file_as_it_was() {
    let mut db = Database::default();
    db.load(r#":s :p "a\u0000b" ."#, "");
    db.fails(
        format!("SELECT rdf_export_file({})", db.file("old.rdf", "old")),
        "0A000",
        &["U+0000"],
    );
    assert_eq!(std::fs::read(db.path("old.rdf")).unwrap(), b"old");
    db.fails(
        "SELECT rdf_export_file('relative.ttl')",
        "42602",
        &["relative"],
    );
}

#[test]
fn a_result_can_be_left_unfinished_in_any_way() {
    let mut db = Database::default();
    let document = crate::load::numbered(0..50_000);
    db.run(format!("SELECT rdf_load({document}); CREATE TABLE t AS SELECT generate_series(1, 5000) n; SELECT rdf_map_schema('public')"));
    for query in [
        "SELECT rdf_export('ntriples')",
        "SELECT rdf_export()",
        "SELECT rdf_direct_mapping()",
        "TABLE rdb2rdf.live_triples",
        &format!("SELECT rdf_parse({document})"),
    ] {
        assert_eq!(db.rows(format!("{query} LIMIT 3")).len(), 3);
        for ending in [
            "COMMIT",
            "ROLLBACK",
            "CLOSE ALL; COMMIT",
            "SAVEPOINT s; FETCH 2000 c; ROLLBACK TO s; COMMIT",
        ] {
            db.run(format!(
                "BEGIN; DECLARE c CURSOR FOR {query}; FETCH 2 c; {ending}"
            ));
        }
        db.fails(
            format!("SELECT 1 / (100 - row_number() OVER ()) FROM ({query}) q"),
            "22012",
            &[],
        );
    }
    assert_eq!(db.notices(), "");
}

#[test]
fn reading_assigns_no_transaction_id() {
    let mut db = Database::default();
    db.load(TRIPLES, "");
    db.run(
        "CREATE TABLE t (id int PRIMARY KEY); SELECT rdf_map_schema('public'), rdf_to_tables('kb')",
    );
    db.run("BEGIN READ ONLY");
    for source in [
        "rdf_export()",
        "rdf_find()",
        "rdf_triples",
        "rdf_graphs",
        "rdf_mappings",
        "rdf_prefixes",
        "rdf_parse('')",
        "rdf_direct_mapping()",
        "rdf_export_schema()",
        "rdf_generate_mapping()",
        "rdf_stanza('http://e/ann')",
        "rdf_diagram('kb')",
        "rdf_to_tables('kb', tbox => true, dry_run => true)",
    ] {
        db.run(format!("SELECT * FROM {source}"));
    }
    assert_eq!(
        db.value("SELECT pg_current_xact_id_if_assigned() IS NULL"),
        "t"
    );
    db.fails("SELECT rdf_load('')", "25006", &[]);
}
