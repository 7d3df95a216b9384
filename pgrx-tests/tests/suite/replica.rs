//! Reading on a streaming replica.

use rdb2rdf_tests::state::{assert_same, carry_on, contents, populate};
use rdb2rdf_tests::{Database, Server, text, wait_until};

const READS: &[&str] = &[
    "rdf_parse('<urn:s> <urn:p> 1 .')",
    "rdf_find(object => 'Pen')",
    "rdf_stanza('e:ann')",
    "rdf_export('turtle')",
    "rdf_export('rdfxml', 'urn:items')",
    "rdf_export('jsonld')",
    "rdf_direct_mapping('shop')",
    "rdf_export_schema('kb', style => 'original')",
    "rdf_generate_mapping('shop', language => 'd2rq')",
    "rdf_diagram('kb')",
    "rdf_to_tables('planned', dry_run => true)",
    "rdf_query('SELECT * { ?s ?p ?o OPTIONAL { ?s e:age ?age } }', union_graphs => true)",
    "rdf_query('SELECT ?who { ?who a e:Person }', entail => true)",
    "rdf_query('SELECT ?who { e:ann e:knows+ ?who }')",
    r#"rdf_query('SELECT ?who ?new { ?who e:name ?name VALUES ?new { <urn:never-stored> } }', '{"name": "Ann"}')"#,
    "rdf_query('SELECT ?name WHERE (?who, <http://e/name>, ?name)')",
    "rdf_select('SELECT (AVG(?age) AS ?mean) { ?who e:age ?age }') AS t(mean numeric)",
    "rdf_ask('ASK { e:ann e:knows e:bob }')",
    "rdf_construct('DESCRIBE e:ann')",
    "rdf_construct('CONSTRUCT { ?o e:knownBy ?s } WHERE { ?s e:knows ?o }')",
    "rdf_results('SELECT ?name { ?who e:name ?name } ORDER BY ?name', 'xml')",
];

const WRITES: &[&str] = &[
    "rdf_load('<urn:s> <urn:p> 1 .')",
    "rdf_update('INSERT DATA { <urn:s> <urn:p> 1 }')",
    "rdf_entail()",
    "rdf_drop_graph('default')",
    "rdf_set_prefix('x', 'urn:x:')",
    "rdf_map_schema('kb')",
    "rdf_unmap('items')",
    "rdf_materialize('items', 'urn:g')",
    "rdf_to_tables('kb')",
    "rdf_to_statements('tab')",
    "rdf_create_view('v', 'SELECT * { ?s e:name ?o }')",
    "rdf_grant('pg_monitor', 'read')",
];

fn answers(db: &mut Database) -> Vec<String> {
    let mut lines = contents(db);
    for handler in ["simple", "sql"] {
        db.run(format!("SET rdb2rdf.query_handler = '{handler}'"));
        for read in READS {
            let rows = db.rows(format!("SELECT * FROM {read}"));
            assert!(!rows.is_empty(), "nothing from {read}");
            lines.extend(rows.iter().map(|row| format!("{read}: {row}")));
        }
    }
    let statement = db.value("SELECT rdf_sql('SELECT * { ?who e:name ?name }')");
    [lines, db.rows(statement)].concat()
}

fn catch_up(primary: &mut Database, replica: &mut Database) {
    let position = primary.value("SELECT pg_current_wal_flush_lsn()");
    wait_until("the replica has caught up", || {
        replica.value(format!("SELECT pg_last_wal_replay_lsn() >= '{position}'")) == "t"
    });
}

#[test]
fn a_replica_reads_as_its_primary_does_follows_it_and_refuses_to_write() {
    let primary_server = Server::start("primary", "fsync = off");
    let replica_server = primary_server.start_replica("replica");
    let mut primary = Database::on(&primary_server);
    populate(&mut primary);
    let reader = primary.role("reader", Some("read"));
    catch_up(
        &mut primary,
        &mut Database::connect(&replica_server, "postgres"),
    );

    let mut replica = Database::connect(&replica_server, &primary.name);
    assert_eq!(replica.value("SELECT pg_is_in_recovery()"), "t");
    assert_same(&answers(&mut primary), &answers(&mut replica), "at first");
    let file = text(replica.path("items.nt").to_str().unwrap());
    assert_eq!(
        replica.value(format!(
            "SELECT rdf_export_file({file}, graph => 'urn:items')"
        )),
        "6"
    );
    for write in WRITES {
        replica.fails(format!("SELECT {write}"), "25006", &[]);
    }

    // The replica's session has cached the mappings, the catalog and the plans that these change.
    carry_on(&mut primary);
    primary.run("ALTER TABLE shop.item ADD price int DEFAULT 3");
    primary.run("SELECT rdf_map('items', rdf_generate_mapping('shop', 'http://moved/'), graph => 'urn:items')");
    primary.run("SELECT rdf_refresh_view('people'), rdf_refresh_view('titles')");
    catch_up(&mut primary, &mut replica);
    assert_same(
        &answers(&mut primary),
        &answers(&mut replica),
        "after changes",
    );
    assert_eq!(
        replica.count("rdf_find(predicate => 'http://moved/item#price', graph => 'urn:items')"),
        3
    );

    replica.run(format!("SET ROLE {reader}"));
    let names = "SELECT count(*) FROM rdf_query('SELECT * { ?who e:name ?name }')";
    assert_eq!(replica.value(names), "3");
    primary.run(format!("SELECT rdf_revoke('{reader}')"));
    catch_up(&mut primary, &mut replica);
    replica.fails(names, "42501", &[]);
}
