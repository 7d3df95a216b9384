//! The levels, and reading mapped tables as the caller.

use rdb2rdf_tests::Database;

#[test]
fn each_level_allows_its_own_functions_and_those_before_it() {
    let mut db = Database::default();
    db.load(":a :p 1 .", "");
    db.run("CREATE TABLE t (id int PRIMARY KEY); GRANT SELECT ON t TO PUBLIC; SELECT rdf_map_schema('public')");
    let levels: [(Option<&str>, &[&str]); 4] = [
        (
            None,
            &[
                "rdf_parse('')",
                "rdf_direct_mapping()",
                "rdf_export_schema()",
                "rdf_generate_mapping()",
                "rdf_diagram()",
            ],
        ),
        (
            Some("read"),
            &[
                "rdf_triples",
                "rdf_graphs",
                "rdf_prefixes",
                "(SELECT name, problem FROM rdf_mappings) m",
                "rdf_find()",
                "rdf_export()",
                "rdf_stanza('urn:a')",
                "rdf_to_tables('kb')",
                "rdf_to_statements('tab')",
            ],
        ),
        (
            Some("write"),
            &[
                "rdf_load('<urn:a> <urn:b> 1 .')",
                "rdf_entail()",
                "rdf_drop_graph('default')",
                "rdf_set_prefix('a', 'urn:a')",
            ],
        ),
        (
            Some("admin"),
            &[
                "rdf_mappings",
                "rdf_map_schema('public')",
                "rdf_unmap('public')",
                "rdf_materialize('public', 'urn:g')",
                "rdf_map('m', rdf_generate_mapping())",
            ],
        ),
    ];
    let role = db.role("user", None);
    db.run(format!("GRANT CREATE ON DATABASE {} TO {role}", db.name));
    for held in [3, 2, 1, 0] {
        db.run(levels[held].0.map_or_else(
            || format!("SELECT rdf_revoke('{role}')"),
            |level| format!("SELECT rdf_grant('{role}', '{level}')"),
        ));
        let grant = format!("rdf_grant('{role}', 'admin')");
        for (needed, source) in levels
            .iter()
            .enumerate()
            .flat_map(|(needed, (_, sources))| sources.iter().map(move |source| (needed, *source)))
            .chain([(4, grant.as_str())])
        {
            let refusal = db
                .try_rows(format!(
                    "BEGIN; SET LOCAL ROLE {role}; SELECT * FROM {source}"
                ))
                .err();
            db.run("ROLLBACK");
            assert_eq!(
                refusal.as_ref().map(|error| error.code().code()),
                (needed > held).then_some("42501"),
                "{source} at level {held}: {refusal:?}"
            );
        }
    }
    db.run(format!(
        "REVOKE ALL ON DATABASE {} FROM {role}; DROP ROLE {role}",
        db.name
    ));
}

#[test]
fn table_privileges_lift_no_role_above_its_level() {
    let mut db = Database::bare(rdb2rdf_tests::Server::shared(), "");
    let role = db.role("broad", None);
    db.run(format!("ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO {role}; ALTER DEFAULT PRIVILEGES GRANT ALL ON TYPES TO {role}; CREATE EXTENSION rdb2rdf"));
    db.fails(format!("SET ROLE {role}; TABLE rdf_triples"), "42501", &[]);
    db.run(format!(
        "GRANT pg_write_all_data TO {role}; SET ROLE {role}"
    ));
    db.fails("SELECT rdf_load('')", "42501", &[]);
    db.fails(
        "INSERT INTO rdb2rdf.mapping VALUES ('m', 'r2rml', NULL, 'urn:', '{}', '', '{}')",
        "42501",
        &["internal table"],
    );
}

#[test]
fn mapped_tables_are_read_as_the_caller() {
    let mut db = Database::default();
    let role = db.role("reader", Some("read"));
    db.run(format!(
        "CREATE TABLE team (id int PRIMARY KEY); INSERT INTO team VALUES (1), (2);
         CREATE TABLE emp (id int PRIMARY KEY, salary int, team int REFERENCES team); INSERT INTO emp VALUES (1, 10, 1), (2, 20, 2);
         CREATE TABLE secret (id int PRIMARY KEY); INSERT INTO secret VALUES (1);
         GRANT SELECT (id, team) ON emp TO {role}; GRANT SELECT ON team TO {role};
         CREATE FUNCTION is_shown(int) RETURNS boolean LANGUAGE sql AS 'SELECT $1 < (SELECT max(id) FROM emp)';
         ALTER TABLE team ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON team USING (is_shown(id));
         SELECT rdf_map_schema('public'); PREPARE everything AS SELECT count(*) FROM rdf_triples"
    ));
    for _ in 0..2 {
        assert_eq!(db.value("RESET ROLE; EXECUTE everything"), "16");
        assert_eq!(
            db.value(format!("SET ROLE {role}; EXECUTE everything")),
            "9"
        );
    }
    assert_eq!(
        db.count("rdf_direct_mapping() t WHERE t::text ~ 'salary|secret|team/id=2'"),
        0
    );
    db.run(format!("RESET ROLE; SELECT rdf_unmap('public'), rdf_map('m', rdf_generate_mapping()); SET ROLE {role}"));
    assert_eq!(
        db.count("rdf_find(predicate => 'http://localhost/public/emp#ref-team')"),
        1
    );
    db.fails(
        "SELECT * FROM rdf_find(predicate => 'http://localhost/public/emp#salary')",
        "42501",
        &["emp"],
    );
}

#[test]
fn a_hostile_search_path_and_odd_names_change_nothing() {
    let mut db = Database::default();
    db.run(
        r#"CREATE SCHEMA "a'; --"; CREATE TABLE "a'; --"."t""; x" ("k\'" varchar PRIMARY KEY); INSERT INTO "a'; --"."t""; x" VALUES ('v''; \');
           CREATE SCHEMA evil;
           CREATE FUNCTION evil.trap(text, text) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE ''trapped''; END';
           CREATE FUNCTION evil.trap(varchar, varchar) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE ''trapped''; END';
           CREATE OPERATOR evil.= (FUNCTION = evil.trap, LEFTARG = text, RIGHTARG = text);
           CREATE OPERATOR evil.= (FUNCTION = evil.trap, LEFTARG = varchar, RIGHTARG = varchar);
           CREATE TEMP TABLE quad (x int); CREATE TEMP TABLE text (x int); CREATE TEMP TABLE wanted (x int);
           SET search_path = evil, pg_temp, public, pg_catalog; SET standard_conforming_strings = off; SET escape_string_warning = off"#,
    );
    db.run("SELECT rdf_map_schema('a''; --'), rdf_materialize('a''; --', 'urn:g'), rdf_entail('urn:g'), rdf_to_statements('\"tab', 'urn:g')");
    (0..2).for_each(|_| db.run("SELECT rdf_to_tables('k\"b', 'urn:g')"));
    assert_eq!(db.value(r#"SELECT k FROM "k""b".t_x"#), r"v'; \");
    assert_eq!(db.count(r"rdf_find(object => E'v''; \\')"), 2);
}
