//! The extension's own schema, in a form that can be compared.

use rdb2rdf_tests::Database;
use rdb2rdf_tests::command::output_of;

/// Users' views are left out, since one that was converted need not have the text of one that was
/// made afresh.
const DROP_USERS_OBJECTS: &str = "
    SELECT format('DROP SCHEMA %I CASCADE', nspname) FROM pg_namespace
    WHERE nspname !~ '^(pg_|information_schema$|public$|rdb2rdf$)'
    UNION ALL
    SELECT format('DROP %s IF EXISTS %s CASCADE', object.type, object.identity)
    FROM pg_class c, pg_identify_object(c.tableoid, c.oid, 0) object
    WHERE relnamespace = 'public'::regnamespace AND relkind IN ('v', 'm') AND relname !~ '^rdf_'";

/// Each definition, comment and privilege on a line. It spoils the database: `pg_dump` shows an
/// extension's objects only once they no longer belong to it.
pub fn describe_extension(mut db: Database) -> Vec<String> {
    for drop in db.rows(DROP_USERS_OBJECTS) {
        db.run(drop);
    }
    let mut lines = db.rows(
        "SELECT 'version ' || extversion FROM pg_extension WHERE extname = 'rdb2rdf'
         UNION ALL SELECT format('dumps %s %s', t::regclass, filter) FROM pg_extension, unnest(extconfig, extcondition) d (t, filter)
         UNION ALL SELECT 'owns ' || pg_describe_object(classid, objid, 0) FROM pg_depend WHERE deptype = 'e'",
    );
    db.run(
        "DELETE FROM pg_depend WHERE deptype = 'e'; DELETE FROM pg_init_privs WHERE privtype = 'e'",
    );
    let dump = output_of(
        db.server
            .program("pg_dump")
            .args(["--schema-only", &db.name]),
    );
    // Comments name the objects again, and psql's commands hold a random key.
    let code: Vec<&str> = dump
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with(['-', '\\']))
        .collect();
    lines.extend(
        code.join("\n")
            .split(";\n")
            .map(|statement| statement.replace('\n', " ")),
    );
    lines
}
