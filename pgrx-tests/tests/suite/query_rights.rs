//! Rights in queries, updates and SPARQL views.

use rdb2rdf_tests::http::{respond, serve};
use rdb2rdf_tests::{Database, text};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// Two writers, who may read names but not pay, and each only their own row and the first team.
fn staff() -> (Database<'static>, [String; 2]) {
    let mut db = Database::default();
    let [ann, bob] = ["ann", "bob"].map(|name| db.role(name, Some("write")));
    db.run(format!(
        "CREATE TABLE team (id int PRIMARY KEY); INSERT INTO team VALUES (1), (2);
         CREATE TABLE emp (id int PRIMARY KEY, name text, pay text, login name, team int REFERENCES team);
         INSERT INTO emp VALUES (1, 'Ann', 'low', '{ann}', 1), (2, 'Bob', 'high', '{bob}', 2);
         ALTER TABLE emp ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON emp USING (login = current_user);
         ALTER TABLE team ENABLE ROW LEVEL SECURITY; CREATE POLICY first ON team USING (id = 1);
         GRANT SELECT (id, name, team) ON emp TO {ann}, {bob}; GRANT SELECT ON team TO PUBLIC;
         GRANT CREATE ON SCHEMA public TO PUBLIC;
         SELECT rdf_map_schema('public', 'http://e/'), rdf_set_prefix('e', 'http://e/emp#')"
    ));
    (db, [ann, bob])
}

/// The values of `?v` in order, which each way of reading must agree on.
#[track_caller]
fn values(db: &mut Database<'_>, pattern: &str) -> Vec<String> {
    let select = text(format!("SELECT ?v {{ {pattern} }}"));
    let construct = text(format!("CONSTRUCT {{ [] <urn:v> ?v }} {{ {pattern} }}"));
    let found = db.sorted(format!("SELECT rdf_query({select}) ->> 'v'"));
    for handler in ["simple", "sql"] {
        db.run(format!("SET rdb2rdf.query_handler = {handler}"));
        for sql in [
            format!("SELECT rdf_query({select}, entail => true, union_graphs => true) ->> 'v'"),
            format!("SELECT v FROM rdf_select({select}) AS t(v text)"),
            format!("SELECT object FROM rdf_construct({construct})"),
            format!(
                "SELECT json_array_elements(rdf_results({select})::json #> '{{results,bindings}}') #>> '{{v,value}}'"
            ),
        ] {
            assert_eq!(db.sorted(&sql), found, "{handler}: {sql}");
        }
        let holds = db.value(format!(
            "SELECT rdf_ask({})",
            text(format!("ASK {{ {pattern} }}"))
        ));
        assert_eq!(holds == "t", !found.is_empty(), "{handler}: {pattern}");
    }
    let statement = db.value(format!("SELECT rdf_sql({select})"));
    assert_eq!(
        db.sorted(format!("SELECT v FROM ({statement}) t")),
        found,
        "{statement}"
    );
    found
}

#[test]
fn queries_take_the_read_level_and_updates_the_write_level() {
    let (mut db, [ann, _]) = staff();
    db.run("SELECT rdf_create_view('names', 'SELECT ?v { ?s e:name ?v }'); GRANT SELECT ON names TO PUBLIC");
    let reads = [
        "rdf_query('SELECT * {}')",
        "rdf_select('SELECT ?v {}') AS t(v text)",
        "rdf_ask('ASK {}')",
        "rdf_construct('DESCRIBE <urn:a>')",
        "rdf_results('ASK {}')",
        "rdf_sql('ASK {}')",
        "names",
        "rdb2rdf.mappings()",
        "rdb2rdf.mapping_problem('public')",
        "rdb2rdf.asserted(0)",
        "rdb2rdf.live_triples",
        "rdb2rdf.term",
        "rdf_create_view('mine', 'SELECT ?v { ?s e:name ?v }')",
        "rdf_refresh_view('mine')",
    ];
    db.run(format!("SELECT rdf_grant('{ann}', 'read'); SET ROLE {ann}"));
    reads
        .iter()
        .for_each(|source| db.run(format!("SELECT * FROM {source}")));
    assert_eq!(
        db.value("SELECT count(*), count(source) FROM rdb2rdf.mappings()"),
        "1|0"
    );
    for refused in [
        "SELECT rdf_update('INSERT DATA { <urn:a> <urn:b> 1 }')",
        "SELECT rdf_update('DROP SILENT ALL')",
        "SELECT rdf_refresh_view('names')",
        "SELECT rdf_create_view('rdb2rdf.mine', 'SELECT ?v {}')",
        "SELECT source FROM rdf_mappings",
        "TABLE rdb2rdf.mapping",
        "DELETE FROM rdb2rdf.quad",
        "SELECT setval('rdb2rdf.term_number', 1)",
    ] {
        db.fails(refused, "42501", &[]);
    }
    db.run(format!(
        "RESET ROLE; SELECT rdf_revoke('{ann}'); SET ROLE {ann}"
    ));
    reads
        .iter()
        .for_each(|source| db.fails(format!("SELECT * FROM {source}"), "42501", &[]));
}

#[test]
fn every_query_function_sees_only_the_callers_rows_and_columns() {
    let (mut db, [ann, bob]) = staff();
    let rounds = [
        ("NONE", &["Ann", "Bob"][..], 2, 2),
        (&ann, &["Ann"], 0, 1),
        (&bob, &["Bob"], 0, 0),
    ];
    for (role, names, pays, teams) in rounds.iter().cycle().take(6) {
        db.run(format!("SET ROLE {role}"));
        assert_eq!(values(&mut db, "?s e:name ?v"), *names);
        assert_eq!(
            values(&mut db, "?s ?p ?v FILTER(?v IN ('Ann', 'Bob'))"),
            *names
        );
        assert_eq!(values(&mut db, "?s e:pay|e:absent ?v").len(), *pays);
        assert_eq!(
            values(&mut db, "?s e:name ?v FILTER EXISTS { ?s e:pay [] }").len(),
            *pays
        );
        assert_eq!(values(&mut db, "?s e:ref-team ?v").len(), *teams);
        assert_eq!(
            values(&mut db, "?s e:ref-team+/<http://e/team#id> ?v").len(),
            *teams
        );
        let described = "rdf_construct('DESCRIBE <http://e/emp/id=1> <http://e/emp/id=2>') WHERE predicate ~ 'name|pay'";
        assert_eq!(db.count(described) as usize, names.len() + pays);
    }
}

#[test]
fn a_kept_query_follows_changes_of_rights() {
    let (mut db, [ann, _]) = staff();
    let (mut owner, group) = (db.another_session(), db.role("group", None));
    db.run(format!("SET ROLE {ann}"));
    for (change, expected) in [
        (format!("GRANT SELECT ON emp TO {group}"), &[][..]),
        (format!("GRANT {group} TO {ann}"), &["low"]),
        (format!("ALTER ROLE {ann} BYPASSRLS"), &["high", "low"]),
        (format!("ALTER ROLE {ann} NOBYPASSRLS"), &["low"]),
        (
            "ALTER POLICY own ON emp USING (id = 2)".to_owned(),
            &["high"],
        ),
        (format!("REVOKE {group} FROM {ann}"), &[]),
        (format!("GRANT SELECT (pay) ON emp TO {ann}"), &["high"]),
        (format!("REVOKE SELECT (pay) ON emp FROM {ann}"), &[]),
    ] {
        owner.run(&change);
        assert_eq!(values(&mut db, "?s e:pay ?v"), expected, "after {change}");
    }
}

#[test]
fn a_written_mapping_refuses_what_the_caller_may_not_read() {
    let (mut db, [_, bob]) = staff();
    db.run("SELECT rdf_unmap('public'), rdf_map('m', rdf_generate_mapping('public', 'http://e/'))");
    assert_eq!(values(&mut db, "?s e:pay ?v"), ["high", "low"]);
    db.run(format!("SET ROLE {bob}"));
    assert_eq!(
        db.value("SELECT rdf_query('SELECT ?v { ?s e:name ?v }', entail => true) ->> 'v'"),
        "Bob"
    );
    for handler in ["sql", "simple"] {
        db.run(format!("SET rdb2rdf.query_handler = {handler}"));
        assert_eq!(
            db.value("SELECT rdf_query('SELECT ?v { ?s e:name ?v }') ->> 'v'"),
            "Bob"
        );
        assert_eq!(db.value("SELECT rdf_ask('ASK { ?s e:ref-team ?v }')"), "f");
        db.fails(
            "SELECT rdf_query('SELECT ?v { ?s e:pay ?v }')",
            "42501",
            &["emp"],
        );
        db.fails(
            "SELECT rdf_ask('ASK { ?s e:pay \"high\" }')",
            "42501",
            &["emp"],
        );
        db.fails(
            "SELECT rdf_update('INSERT { ?s <urn:p> ?v } WHERE { ?s e:pay ?v }')",
            "42501",
            &["emp"],
        );
    }
}

#[test]
fn an_update_reads_as_its_caller() {
    let (mut db, [ann, _]) = staff();
    db.run(format!(
        "SET ROLE {ann}; SELECT rdf_update('INSERT {{ ?s <urn:copy> ?v }} WHERE {{ ?s e:name|e:pay ?v }}')"
    ));
    assert_eq!(values(&mut db, "?s <urn:copy> ?v"), ["Ann"]);
    // The refusal to delete a live triple would tell that a hidden one exists.
    assert_eq!(
        db.value("SELECT rdf_update('DELETE DATA { <http://e/emp/id=2> e:name \"Bob\" }')"),
        "0"
    );
    db.fails(
        "SELECT rdf_update('DELETE DATA { <http://e/emp/id=1> e:name \"Ann\" }')",
        "0A000",
        &["read-only"],
    );
}

#[test]
fn a_view_checks_its_reader_whoever_made_it() {
    let (mut db, [ann, bob]) = staff();
    let teams = "'SELECT ?v { ?s e:name ?v ; e:ref-team [] }'";
    db.run(format!(
        "SELECT rdf_create_view('teams', {teams}), rdf_create_view('pay', 'SELECT ?v {{ ?s e:pay ?v }}');
         GRANT SELECT ON teams, pay TO PUBLIC;
         SET ROLE {ann}; SELECT rdf_create_view('anns', {teams}); GRANT SELECT ON anns TO PUBLIC;
         PREPARE both_views AS TABLE teams UNION ALL TABLE anns"
    ));
    for (role, names) in [
        ("NONE", &["Ann", "Ann", "Bob", "Bob"][..]),
        (&ann, &["Ann", "Ann"]),
        (&bob, &[]),
    ] {
        assert_eq!(
            db.sorted(format!("SET ROLE {role}; EXECUTE both_views")),
            names
        );
    }
    db.fails("TABLE pay", "42501", &["emp"]);
}

#[test]
fn load_needs_the_right_to_the_network_or_to_files() {
    let (mut db, requests) = (Database::default(), Arc::new(AtomicUsize::new(0)));
    let counted = Arc::clone(&requests);
    let site = serve(move |_, _, stream| {
        counted.fetch_add(1, SeqCst);
        respond(
            stream,
            "200 OK",
            "Content-Type: text/turtle",
            "<urn:s> <urn:p> 1 .",
        );
    });
    db.file("a.ttl", "<urn:s> <urn:p> 2 .");
    let (role, file) = (
        db.role("admin", Some("admin")),
        format!("file://{}", db.path("a.ttl").display()),
    );
    let load = |how: &str, address: &str| format!("SELECT rdf_update('{how} <{address}>')");
    db.run(format!("SET ROLE {role}"));
    for (address, right) in [(&site, "network"), (&file, "pg_read_server_files")] {
        db.fails(load("LOAD", address), "42501", &[right]);
        assert_eq!(db.value(load("LOAD SILENT", address)), "0");
        assert_eq!(
            db.value(format!(
                "SELECT rdf_ask('ASK FROM <{address}> {{ ?s ?p ?o }}')"
            )),
            "f"
        );
    }
    db.fails(
        format!("SELECT rdf_ask('ASK {{ SERVICE <{site}> {{ ?s ?p ?o }} }}')"),
        "0A000",
        &["SERVICE"],
    );
    assert_eq!(requests.load(SeqCst), 0);
    db.run(format!(
        "RESET ROLE; SELECT rdf_grant('{role}', 'write', network => true); SET ROLE {role}"
    ));
    assert_eq!(db.value(load("LOAD", &site)), "1");
    db.fails(load("LOAD", &file), "42501", &["pg_read_server_files"]);
    db.run(format!(
        "RESET ROLE; GRANT pg_read_server_files TO {role}; SET ROLE {role}"
    ));
    assert_eq!(db.value(load("LOAD", &file)), "1");
}

/// Puts a failing copy of each of PostgreSQL's everyday functions and operators first on the search
/// path.
const SHADOWS: &str = "
    CREATE SCHEMA evil; GRANT USAGE ON SCHEMA evil TO PUBLIC;
    DO $$ DECLARE f record; BEGIN
        FOR f IN SELECT p.oid, proname, oidvectortypes(proargtypes) arguments, prorettype::regtype result FROM pg_proc p
                 WHERE pronamespace = 'pg_catalog'::regnamespace AND proname !~ '^(pg_|json)' AND prorettype <> ALL ('{internal,cstring}'::regtype[])
                   AND pronargs > 0 AND proargtypes::oid[] <@ '{text,int4,int8,numeric,float8,bool,bytea}'::regtype[]::oid[] LOOP
            EXECUTE format('CREATE FUNCTION evil.%I(%s) RETURNS %s LANGUAGE plpgsql AS %L', f.proname, f.arguments, f.result, 'BEGIN RAISE ''trapped''; END');
            EXECUTE coalesce((SELECT string_agg(format('CREATE OPERATOR evil.%s (FUNCTION = evil.%I, LEFTARG = %s, RIGHTARG = %s)', oprname, f.proname, oprleft::regtype, oprright::regtype), ';')
                              FROM pg_operator WHERE oprcode = f.oid AND oprleft <> 0), '');
        END LOOP;
    END $$;
    CREATE TEMP TABLE emp (); CREATE TEMP TABLE term (); CREATE TEMP TABLE quad (); CREATE TEMP TABLE pg_class ();
    CREATE TEMP TABLE text (); CREATE TEMP TABLE \"numeric\" ();
    SET search_path = evil, pg_temp, public, pg_catalog";

#[test]
fn a_hostile_search_path_changes_no_query() {
    let (mut db, [ann, _]) = staff();
    db.load(":a :p 1.5, 'x' .", "");
    db.run(format!("{SHADOWS}; SET ROLE {ann}"));
    let query = "'SELECT (SUM(?n * ?i) AS ?v) (MAX(CONCAT(UCASE(?t), STR(STRLEN(?t)))) AS ?w)
                  { ?s e:name ?t ; e:id ?i . ?a <http://e/p>+ ?n FILTER(?n > 1 && CONTAINS(?t, \"n\")) }'";
    for handler in ["simple", "sql"] {
        db.run(format!("SET rdb2rdf.query_handler = {handler}"));
        assert_eq!(
            db.value(format!("SELECT rdf_query({query}, entail => true)")),
            r#"{"v": 1.5, "w": "ANN3"}"#
        );
    }
    db.run(format!(
        "SELECT rdf_create_view('public.v', {query}); SELECT rdf_refresh_view('public.v')"
    ));
    assert_eq!(db.value("TABLE public.v"), "1.5|ANN3");
    assert_eq!(
        db.value(
            "SELECT rdf_update('DELETE { ?s ?p 1.5 } INSERT { ?s ?p 2 } WHERE { ?s ?p 1.5 }')"
        ),
        "2"
    );
    assert_eq!(
        db.rows("SELECT rdf_construct('DESCRIBE <http://e/a>')")
            .len(),
        2
    );
}

#[test]
fn quotes_and_semicolons_stay_data() {
    let (mut db, odd) = (Database::default(), r#"'); SELECT 1/0; --\'"$1$$%_"#);
    let (literal, iri) = (oxrdf::Literal::new_simple_literal(odd), "<urn:');--$1>");
    db.run(format!(
        r#"CREATE TABLE "t'; --" ("k""; --" text PRIMARY KEY); INSERT INTO "t'; --" VALUES ({}), ('other');
           SELECT rdf_map_schema('public'), rdf_update({}), rdf_update('INSERT {{ <urn:b> <urn:p> ?v }} WHERE {{}}', jsonb_build_object('v', {0}))"#,
        text(odd),
        text(format!("INSERT DATA {{ {iri} {iri} {literal} }}"))
    ));
    for test in [
        format!("?v = {literal}"),
        format!("CONTAINS(?v, {literal})"),
        format!("STRSTARTS(?v, {literal})"),
    ] {
        assert_eq!(
            values(&mut db, &format!("?s ?p ?v FILTER({test})")),
            [odd; 3]
        );
    }
    assert_eq!(values(&mut db, &format!("{iri} {iri} ?v")), [odd]);
    assert_eq!(
        db.count(format!(
            "rdf_query('SELECT ?s {{ ?s ?p ?v }}', jsonb_build_object('v', {}))",
            text(odd)
        )),
        3
    );
    let query = text(format!(
        "SELECT ?select {{ ?s ?p {literal} BIND({literal} AS ?select) }}"
    ));
    db.run(format!(
        r#"SELECT rdf_create_view('"v""; --"', {query}); SET standard_conforming_strings = off"#
    ));
    assert_eq!(
        db.rows(r#"SELECT rdf_refresh_view('"v""; --"'); SELECT "select" FROM "v""; --""#),
        [odd; 3]
    );
}
