//! A plan that reads a SPARQL view rests on the data of its time. However it is kept, it must give
//! the rows of now.

use crate::query::company;
use rdb2rdf_tests::Database;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const NAMES: &str = "SELECT string_agg(name, ',' ORDER BY name) FROM v.names";
const ADD_DI: &str = "SELECT rdf_load('<urn:di> <http://e/emp#name> \"Di\" .')";

fn company_with_view() -> Database<'static> {
    let mut db = company();
    db.run("CREATE SCHEMA v; SELECT rdf_create_view('v.names', 'SELECT ?name ?age { ?e emp:name ?name OPTIONAL { ?e emp:age ?age } }')");
    db
}

/// A session's first statement loads the library while it is planned, and takes another path than
/// later ones.
fn in_new_and_used_sessions(test: impl Fn(&mut Database, &mut Database)) {
    for is_used in [false, true] {
        let mut db = company_with_view();
        let mut reader = db.another_session();
        if is_used {
            reader.run(NAMES);
        }
        test(&mut db, &mut reader);
    }
}

#[test]
fn a_kept_plan_follows_a_load_of_another_session() {
    for (setup, read) in [
        (format!("PREPARE names AS {NAMES}"), "EXECUTE names"),
        (
            format!(
                "CREATE FUNCTION f() RETURNS text LANGUAGE plpgsql AS $$ BEGIN RETURN ({NAMES}); END $$"
            ),
            "SELECT f()",
        ),
        (
            format!(
                "CREATE FUNCTION f() RETURNS SETOF text STABLE BEGIN ATOMIC {NAMES}; END; PREPARE names AS SELECT * FROM f()"
            ),
            "EXECUTE names",
        ),
    ] {
        in_new_and_used_sessions(|db, reader| {
            reader.run(&setup);
            assert_eq!(reader.value(read), "Ann,Bob,Cy");
            db.run(ADD_DI);
            assert_eq!(reader.value(read), "Ann,Bob,Cy,Di", "{setup}");
            db.run("SELECT rdf_unmap('public')");
            assert_eq!(reader.value(read), "Di", "{setup}");
        });
    }
}

/// A SQL function's statements may all be planned before the first one runs.
#[test]
fn a_plan_follows_a_load_between_planning_and_running() {
    for source in ["v.names", "inlined()"] {
        in_new_and_used_sessions(|db, reader| {
            db.run(format!(
                "CREATE FUNCTION inlined() RETURNS SETOF v.names STABLE BEGIN ATOMIC TABLE v.names; END;
                 CREATE FUNCTION load_and_read() RETURNS SETOF text BEGIN ATOMIC
                     {ADD_DI}; SELECT name FROM {source} WHERE age IS NULL OR age = 3; END"
            ));
            assert_eq!(reader.sorted("SELECT load_and_read()"), ["Bob", "Cy", "Di"]);
        });
    }
}

#[test]
fn a_plan_that_an_old_snapshot_made_is_not_used_with_a_new_one() {
    in_new_and_used_sessions(|db, reader| {
        reader.run(format!(
            "BEGIN ISOLATION LEVEL REPEATABLE READ; PREPARE names AS {NAMES}; SELECT 1"
        ));
        db.run(ADD_DI);
        assert_eq!(reader.value("EXECUTE names"), "Ann,Bob,Cy");
        assert_eq!(reader.value("COMMIT; EXECUTE names"), "Ann,Bob,Cy,Di");
    });
}

#[test]
fn a_plan_follows_a_rollback_and_a_change_of_role() {
    let mut db = company_with_view();
    let reader = db.role("reader", Some("read"));
    db.run(format!("PREPARE names AS {NAMES}"));
    assert_eq!(
        db.value(format!("BEGIN; {ADD_DI}; EXECUTE names")),
        "Ann,Bob,Cy,Di"
    );
    assert_eq!(db.value("ROLLBACK; EXECUTE names"), "Ann,Bob,Cy");
    db.run(format!(
        "GRANT USAGE ON SCHEMA v TO {reader}; GRANT SELECT ON v.names, emp TO {reader};
         ALTER TABLE emp ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON emp USING (id = 2); EXECUTE names"
    ));
    assert_eq!(db.value(format!("SET ROLE {reader}; EXECUTE names")), "Bob");
    db.another_session()
        .run(format!("SELECT rdf_revoke('{reader}')"));
    db.fails("EXECUTE names", "42501", &["read the RDF graphs"]);
}

#[test]
fn readers_see_each_state_whole_while_a_writer_moves_a_name_between_a_table_and_the_store() {
    let db = company_with_view();
    let is_done = &AtomicBool::new(false);
    std::thread::scope(|scope| {
        let (mut writer, mut reader) = (db.another_session(), db.another_session());
        scope.spawn(move || {
            while !is_done.load(Relaxed) {
                writer.run("DELETE FROM emp WHERE id = 3; SELECT rdf_load('<urn:cy> <http://e/emp#name> \"Cy\" .')");
                writer.run("INSERT INTO emp (id, name) VALUES (3, 'Cy'); SELECT rdf_drop_graph('default')");
            }
        });
        let reads =
            (0..60).flat_map(|_| [reader.try_rows(NAMES), db.another_session().try_rows(NAMES)]);
        let wrong: Vec<_> = reads
            .filter(|rows| !rows.as_ref().is_ok_and(|rows| *rows == ["Ann,Bob,Cy"]))
            .collect();
        is_done.store(true, Relaxed);
        assert!(wrong.is_empty(), "{wrong:?}");
    });
}

#[test]
fn conditions_and_joins_reach_the_index_before_and_after_a_load() {
    let mut db = company_with_view();
    db.run("INSERT INTO emp SELECT n, 'n' || n, n FROM generate_series(4, 5000) n; CREATE INDEX by_name ON emp (name); ANALYZE emp");
    let join = "SELECT v.age FROM emp JOIN v.names v ON v.name = 'n' || emp.age WHERE emp.id = 77";
    let plan = db.value(format!("EXPLAIN {join}"));
    assert!(
        plan.contains("by_name") && !plan.contains("Seq Scan"),
        "{plan}"
    );
    for _ in 0..2 {
        let lookup = "SELECT age FROM v.names WHERE name = 'n77'";
        for plan in [&mut db.another_session(), &mut db]
            .map(|session| session.value(format!("EXPLAIN {lookup}")))
        {
            assert!(
                plan.contains("by_name") && !plan.contains("Seq Scan on emp"),
                "{plan}"
            );
        }
        assert_eq!(db.value(lookup), "77");
        db.run(ADD_DI);
    }
}

#[test]
fn a_materialized_view_on_a_view_is_filled_by_a_restore_after_a_load() {
    let mut db = company_with_view();
    db.run(format!(
        "CREATE MATERIALIZED VIEW v.kept AS TABLE v.names; {ADD_DI}"
    ));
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
    assert_eq!(
        restored.sorted("SELECT name FROM v.kept"),
        ["Ann", "Bob", "Cy", "Di"]
    );
}

#[test]
fn a_session_notices_that_a_tables_last_child_is_dropped() {
    let mut db = Database::default();
    db.run("CREATE TABLE p (id int PRIMARY KEY, name text); CREATE TABLE c () INHERITS (p)");
    db.run(
        r#"SELECT rdf_map('m', '@prefix rr: <http://www.w3.org/ns/r2rml#> .
               [] rr:logicalTable [rr:tableName "p"] ; rr:subjectMap [rr:template "urn:p{id}"] ;
                  rr:predicateObjectMap [rr:predicate <urn:name> ; rr:objectMap [rr:column "name"]] .')"#,
    );
    let sql = "SELECT rdf_sql('SELECT * { ?s <urn:name> ?n }')";
    let with_child = db.value(sql);
    db.run("DROP TABLE c");
    assert_ne!(db.value(sql), with_child);
    assert_eq!(db.value(sql), db.another_session().value(sql));
}

#[test]
fn for_update_locks_just_the_rows_that_are_read() {
    in_new_and_used_sessions(|db, reader| {
        reader.run("BEGIN");
        reader.run("SELECT FROM v.names WHERE name = 'Ann' FOR UPDATE");
        assert_eq!(
            db.sorted("SELECT name FROM emp FOR UPDATE SKIP LOCKED"),
            ["Bob", "Cy"]
        );
        assert_eq!(
            db.sorted("SELECT name FROM v.names FOR SHARE SKIP LOCKED"),
            ["Bob", "Cy"]
        );
        db.fails("SELECT FROM v.names FOR UPDATE NOWAIT", "55P03", &[]);
        reader.run("COMMIT");
        db.run(ADD_DI);
        db.fails("SELECT FROM v.names FOR UPDATE", "0A000", &[]);
    });
}

#[test]
fn a_plan_that_is_made_again_for_each_call_takes_no_more_memory() {
    let mut db = company_with_view();
    db.run(
        "CREATE FUNCTION count_names() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM v.names';
         CREATE FUNCTION memory() RETURNS numeric LANGUAGE sql AS 'SELECT sum(total_bytes) FROM pg_backend_memory_contexts'",
    );
    let growth = db.value(format!(
        "SELECT max(used) FILTER (WHERE call > 10) - min(used) FILTER (WHERE call > 10)
         FROM (SELECT call, CASE call WHEN 2 THEN ({ADD_DI}) END, count_names(), memory() AS used
               FROM generate_series(1, 200) call OFFSET 0) calls"
    ));
    assert!(growth.parse::<i64>().unwrap() < 4 << 20, "{growth} bytes");
}

#[test]
fn a_mapped_columns_own_values_suit_it_after_a_load() {
    let mut db = company();
    db.run(
        "CREATE SCHEMA s; CREATE TABLE s.t (id int PRIMARY KEY, day date, moment timestamp, zoned timestamptz);
         INSERT INTO s.t VALUES (1, '0044-03-15 BC', '0044-03-15 12:00 BC', '0044-03-15 12:00Z BC'), (2, '12000-01-01', '12000-01-01', 'infinity');
         SELECT rdf_map_schema('s', 'http://s/')",
    );
    for (column, stored) in [
        ("day", "'2001-01-01'^^xsd:date"),
        ("moment", "'2001-01-01T00:00:00'^^xsd:dateTime"),
        ("zoned", "'2001-01-01T00:00:00Z'^^xsd:dateTime"),
    ] {
        db.run(format!(
            "SELECT rdf_create_view('{column}', 'SELECT DISTINCT ?v {{ ?s <http://s/t#{column}> ?v }}');
             SELECT rdf_update($$INSERT DATA {{ <urn:a> <http://s/t#{column}> {stored} }}$$)"
        ));
        assert_eq!(db.value(format!("SELECT count(*) FROM {column}")), "3");
        assert_eq!(
            db.value(format!(
                "SELECT count(*) FROM {column} view JOIN s.t ON view.v = t.{column}"
            )),
            "2"
        );
    }
}

#[test]
fn a_reader_who_may_not_read_the_views_tables_is_refused_and_not_given_fewer_rows() {
    let mut db = company();
    db.run(
        "CREATE SCHEMA s; CREATE TABLE s.t (id int PRIMARY KEY, name text); INSERT INTO s.t VALUES (1, 'one');
         SELECT rdf_map_schema('s', 'http://s/'); SELECT rdf_create_view('names', 'SELECT ?name { ?s <http://s/t#name> ?name }')",
    );
    let reader = db.role("reader", Some("read"));
    db.run(format!("GRANT SELECT ON names TO {reader}"));
    let (usage, alias) = (
        "GRANT USAGE ON SCHEMA s TO PUBLIC",
        "SELECT rdf_load('<http://s/t/id=1> <http://s/t#name> \"uno\" .')",
    );
    for setup in [
        "GRANT SELECT ON s.t TO PUBLIC".to_owned(),
        format!("{usage}; ALTER VIEW names SET (security_invoker = false)"),
        format!("{usage}; GRANT SELECT (name) ON s.t TO PUBLIC; {alias}"),
    ] {
        db.run(format!("BEGIN; {setup}; SET LOCAL ROLE {reader}"));
        db.fails("TABLE names", "42501", &[]);
        db.run("ROLLBACK");
    }
    db.run(format!(
        "{usage}; GRANT SELECT (name) ON s.t TO PUBLIC; SET ROLE {reader}"
    ));
    assert_eq!(db.value("TABLE names"), "one");
}

#[test]
fn looking_for_views_takes_no_stack_from_other_statements() {
    let mut db = company_with_view();
    let sum = |terms| {
        format!(
            "SELECT {} FROM generate_series(1, 1) n",
            vec!["n"; terms].join("+")
        )
    };
    let mut without_library = db.another_session();
    let mut terms = 500;
    while without_library.try_rows(sum(terms + 500)).is_ok() {
        terms += 500;
    }
    db.run(NAMES);
    assert_eq!(db.value(sum(terms - 100)), (terms - 100).to_string());
}
