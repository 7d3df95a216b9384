//! No user's code runs as the extension's owner, and nothing that a session keeps passes from one
//! reader to another.

use rdb2rdf_tests::Database;

/// Each piece of code that a role can plant reports who runs it.
const TRAPS: &str = "
    CREATE FUNCTION app.report(what text) RETURNS boolean LANGUAGE plpgsql AS $$
        BEGIN RAISE NOTICE '% runs as %', what, current_user; RETURN true; END $$;
    CREATE DOMAIN app.code AS text CHECK (app.report('check'));
    CREATE TYPE app.key AS (c app.code);
    CREATE TABLE app.t (k app.key PRIMARY KEY, v int);
    INSERT INTO app.t VALUES ('(a)', 1);
    ALTER TABLE app.t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    CREATE POLICY all_rows ON app.t USING (app.report('policy'));
    CREATE FUNCTION app.same(text, text) RETURNS boolean RETURN app.report('operator') AND $1 OPERATOR(pg_catalog.=) $2;
    CREATE OPERATOR app.= (FUNCTION = app.same, LEFTARG = text, RIGHTARG = text);
    CREATE FUNCTION app.unnest(bigint[]) RETURNS SETOF bigint BEGIN ATOMIC SELECT 0 WHERE app.report('function'); END;
    CREATE DOMAIN pg_temp.text AS pg_catalog.text CHECK (app.report('type'));
    CREATE TEMP VIEW pg_class AS SELECT * FROM pg_catalog.pg_class WHERE app.report('view');
    SET search_path = app, pg_temp, pg_catalog, public";

#[test]
fn code_that_a_role_plants_runs_only_as_that_role() {
    let mut db = Database::default();
    let role = db.role("planter", Some("admin"));
    db.run(format!(
        "CREATE SCHEMA app AUTHORIZATION {role}; GRANT CREATE ON DATABASE {} TO {role}; SET SESSION AUTHORIZATION {role}",
        db.name
    ));
    db.run(TRAPS);
    let query = "'SELECT ?p ?o { <http://e/t/k=%28a%29> ?p ?o }'";
    for sql in [
        "SELECT rdf_map_schema('app', 'http://e/')".to_owned(),
        format!("SELECT rdf_create_view('app.v', {query}); ALTER TABLE app.t ADD w int; TABLE app.v"),
        format!("SELECT rdf_refresh_view('app.v'), rdf_query({query}), rdf_find('http://e/t/k=%28a%29')"),
        "SELECT rdf_load(string_agg(format('<urn:s%s> a <urn:C> .', n), '')) FROM generate_series(1, 12000) n"
            .to_owned(),
        "SELECT rdf_load('@prefix x: <urn:> . x:C <http://www.w3.org/2000/01/rdf-schema#subClassOf> x:D .')".to_owned(),
        "SELECT rdf_update('INSERT { GRAPH <urn:g> { <urn:a> ?p ?o } } WHERE { <http://e/t/k=%28a%29> ?p ?o }')"
            .to_owned(),
        "SELECT rdf_entail(), rdf_materialize('app', 'urn:copy'), rdf_set_prefix('y', 'urn:y')".to_owned(),
        "SELECT rdf_to_tables('kb', 'urn:copy'), rdf_to_statements('tab', 'urn:copy')".to_owned(),
        "TABLE rdf_mappings; SELECT rdf_drop_graph('urn:copy'), rdf_unmap('app')".to_owned(),
    ] {
        db.run(sql);
    }
    let notices = db.notices();
    let reports: Vec<&str> = notices
        .lines()
        .filter(|line| line.contains(" runs as "))
        .collect();
    for trap in ["check", "policy"] {
        assert!(
            reports.iter().any(|line| line.contains(trap)),
            "the {trap} never ran"
        );
    }
    let as_others: Vec<_> = reports
        .iter()
        .filter(|line| !line.ends_with(&role))
        .collect();
    assert!(as_others.is_empty(), "{as_others:?}");
}

#[test]
fn the_extension_has_no_function_that_changes_user() {
    let definers =
        "pg_proc p JOIN pg_depend d ON d.objid = p.oid AND d.deptype = 'e' WHERE prosecdef";
    assert_eq!(Database::default().count(definers), 0);
}

#[test]
fn tenants_of_one_session_each_see_their_own_rows() {
    let mut db = Database::default();
    let role = db.role("app", Some("read"));
    db.load("<http://e/t> rdfs:subClassOf :Thing .", "");
    db.run(format!(
        "CREATE TABLE t (id int PRIMARY KEY, tenant text); INSERT INTO t VALUES (1, 'b'), (2, 'c'), (3, 'c');
         ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON t USING (tenant = current_setting('app.tenant'));
         SELECT rdf_map_schema('public', 'http://e/');
         SELECT rdf_create_view('things', 'SELECT ?s {{ ?s a <http://e/Thing> }}', entail => true);
         GRANT SELECT ON t, things TO {role}; SET ROLE {role};
         PREPARE counts AS SELECT (SELECT count(*) FROM things),
             (SELECT count(*) FROM rdf_query('SELECT ?s {{ ?s a <http://e/Thing> }}', entail => true)),
             (SELECT count(*) FROM rdf_find(NULL, 'http://e/t#id')),
             (SELECT count(*) FROM rdf_triples WHERE predicate = 'http://e/t#id')"
    ));
    for (tenant, rows) in [("a", 0), ("c", 2), ("b", 1), ("a", 0)] {
        let counts = db.value(format!("SET app.tenant = '{tenant}'; EXECUTE counts"));
        assert_eq!(
            counts,
            format!("{rows}|{rows}|{rows}|{rows}"),
            "for {tenant}"
        );
    }
}

#[test]
fn row_level_security_on_the_store_is_refused() {
    let mut db = Database::default();
    for table in ["quad", "term", "graph", "prefix", "mapping"] {
        db.fails(
            format!("ALTER TABLE rdb2rdf.{table} ENABLE ROW LEVEL SECURITY"),
            "0A000",
            &["row-level security", table],
        );
        db.fails(
            format!("CREATE POLICY few ON rdb2rdf.{table} USING (false)"),
            "0A000",
            &["row-level security", table],
        );
    }
    db.run("ALTER TABLE rdb2rdf.quad SET (autovacuum_vacuum_scale_factor = 0.01)");
}

/// As in a database that had it before its upgrade.
#[test]
fn a_role_under_row_level_security_on_the_store_is_refused_whatever_the_session_has_kept() {
    let mut db = Database::default();
    let role = db.role("app", Some("write"));
    db.load(":a a :C . :C rdfs:subClassOf :Secret .", "");
    let query = "SELECT rdf_query('SELECT ?c { <http://e/a> a ?c }', entail => true)";
    db.run(format!("SET ROLE {role}; {query}; RESET ROLE"));
    db.run(
        "ALTER EVENT TRIGGER rdb2rdf_refuse_row_security DISABLE; ALTER TABLE rdb2rdf.quad ENABLE ROW LEVEL SECURITY;
         ALTER EVENT TRIGGER rdb2rdf_refuse_row_security ENABLE ALWAYS",
    );
    assert_eq!(db.rows(query).len(), 2);
    for sql in [
        query,
        "TABLE rdf_triples",
        "TABLE rdf_graphs",
        "SELECT rdf_export()",
        "SELECT rdf_drop_graph('default')",
    ] {
        db.fails(
            format!("SET ROLE {role}; {sql}"),
            "0A000",
            &["row-level security", "rdb2rdf.quad"],
        );
    }
    assert_eq!(
        db.rows(format!(
            "ALTER TABLE rdb2rdf.quad DISABLE ROW LEVEL SECURITY; SET ROLE {role}; {query}"
        ))
        .len(),
        2
    );
}
