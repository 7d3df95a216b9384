//! Creating, dumping and dropping the extension.

use rdb2rdf_tests::{Database, Server};

#[test]
fn it_installs_into_any_schema_and_leaves_generated_tables_when_dropped() {
    for schema in ["\"Other One\"", "rdb2rdf"] {
        let mut db = Database::bare(Server::shared(), "");
        db.run(format!("CREATE SCHEMA {schema}; CREATE EXTENSION rdb2rdf SCHEMA {schema}; SET search_path = {schema}"));
        db.load(":a a :Person .", "");
        db.role("reader", Some("read"));
        db.run("SELECT rdf_to_tables('kb'); SELECT rdf_map_schema('kb'); DROP EXTENSION rdb2rdf");
        assert_eq!(db.value("SELECT uri FROM kb.person"), "http://e/a");
    }
}

#[test]
fn a_database_that_is_not_utf8_is_refused() {
    Database::bare(Server::shared(), "ENCODING 'LATIN1' LOCALE 'C'").fails(
        "CREATE EXTENSION rdb2rdf",
        "0A000",
        &["UTF8"],
    );
}

#[test]
fn every_public_function_has_a_comment() {
    let mut db = Database::default();
    assert_eq!(
        db.rows("SELECT proname FROM pg_proc WHERE proname LIKE 'rdf\\_%' AND obj_description(oid, 'pg_proc') IS NULL"),
        [""; 0]
    );
}

#[test]
fn a_dump_brings_everything_back_and_work_carries_on() {
    let mut db = Database::default();
    let role = db.role("writer", Some("write"));
    db.load(":A rdfs:subClassOf :B . :a a :A ; :p [ :q 1 ] .", "");
    db.run("CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1); SELECT rdf_set_prefix('e', 'http://e/'), rdf_entail()");
    db.run("SELECT rdf_map_schema('public'), rdf_map('m', rdf_generate_mapping(), graph => 'urn:g'), rdf_to_tables('kb', keep_things => false)");
    let (dump, mut restored) = (db.path("dump"), Database::bare(db.server, ""));
    assert!(
        db.server
            .program("pg_dump")
            .args(["--format=custom", &db.name, "--file"])
            .arg(&dump)
            .status()
            .unwrap()
            .success()
    );
    assert!(
        db.server
            .program("pg_restore")
            .args(["--jobs=2", "--exit-on-error", "--dbname", &restored.name])
            .arg(&dump)
            .status()
            .unwrap()
            .success()
    );
    for view in ["rdf_triples", "rdf_graphs", "rdf_prefixes", "rdf_mappings"] {
        assert_eq!(restored.sorted(format!("TABLE {view}")), db.sorted(format!("TABLE {view}")));
    }
    assert_eq!(restored.rows("SELECT * FROM rdf_to_tables('kb')"), [""; 0]);
    restored.run(format!("SET ROLE {role}"));
    assert_eq!(restored.load(":a a :A ; :p [ :q 1 ] .", ""), "2");
    restored.fails("SELECT rdf_unmap('m')", "42501", &[]);
}
