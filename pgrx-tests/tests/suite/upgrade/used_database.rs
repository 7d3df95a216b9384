//! A database as a user of 0.1.0 could have it, and what can be seen in it.

use super::calls::{CALLERS_SCHEMA, create_callers, list_calls};
use rdb2rdf_tests::state::{list_relations, populate};
use rdb2rdf_tests::{Database, Server};

/// The roles that `used_database.sql` gives levels to, and one that never had any.
const ROLES: [&str; 7] = [
    "stranger",
    "former",
    "reader",
    "analyst",
    "writer",
    "downloader",
    "administrator",
];

/// Makes it with whichever version is installed. The server must be the test's own, because the
/// roles have fixed names.
pub fn create_used_database(server: &Server) -> Database<'_> {
    let mut db = Database::on(server);
    for role in ROLES {
        if db.count(format!("pg_roles WHERE rolname = '{role}'")) == 0 {
            db.run(format!("CREATE ROLE {role}"));
        }
    }
    populate(&mut db);
    db.run(include_str!("used_database.sql"));
    create_callers(&mut db);
    db
}

/// A query for each table and view, except for the views of [`create_callers`], some of which
/// write.
pub fn list_reads(db: &mut Database) -> Vec<String> {
    let relations = list_relations(db)
        .into_iter()
        .filter(|name| !name.starts_with(CALLERS_SCHEMA));
    relations
        .map(|name| format!("SELECT '{name}', to_jsonb(r) FROM {name} r"))
        .collect()
}

/// The exact terms, every row, and each relation's owner, grants, comments and columns.
pub fn read_everything(db: &mut Database) -> Vec<String> {
    let mut lines = db.rows("SELECT rdf_export('nquads', inferred => true)");
    for read in list_reads(db) {
        lines.extend(db.rows(read));
    }
    lines.extend(db.rows(
        "SELECT c.oid::regclass, relkind, relowner::regrole, ARRAY(SELECT unnest(relacl)::text ORDER BY 1), obj_description(c.oid, 'pg_class'),
                attnum, attname, format_type(atttypid, atttypmod), attacl, col_description(c.oid, attnum)
         FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0
         WHERE relnamespace = 'report'::regnamespace",
    ));
    lines
}

/// Asserts who may do each thing, and that all others are refused.
pub fn assert_rights(db: &mut Database) {
    let download = list_calls(db.server)
        .into_iter()
        .find(|call| call.sql.contains("rdf_load_url"))
        .unwrap()
        .sql;
    let cases: [(&str, &[&str]); 9] = [
        (
            "SELECT rdf_ask('ASK { ?who e:name ?name }')",
            &["reader", "analyst", "writer", "downloader", "administrator"],
        ),
        (
            "TABLE report.stored",
            &["reader", "analyst", "writer", "downloader", "administrator"],
        ),
        ("SELECT name FROM report.owned", &["reader", "analyst"]),
        (
            "SELECT id FROM report.owned",
            &["reader", "analyst", "writer"],
        ),
        (
            "SELECT rdf_load('<urn:s> <urn:p> 1 .')",
            &["writer", "downloader", "administrator"],
        ),
        (&download, &["downloader"]),
        ("SELECT rdf_unmap('items')", &["administrator"]),
        ("SELECT rdf_diagram('firm')", &["administrator"]),
        ("DELETE FROM rdb2rdf.quad", &[]),
    ];
    for (sql, allowed) in cases {
        for role in ROLES {
            db.run(format!("BEGIN; SET LOCAL ROLE {role}"));
            let outcome = db.try_rows(sql);
            db.run("ROLLBACK");
            let state = outcome.as_ref().err().map(|error| error.code().code());
            assert_eq!(
                state,
                (!allowed.contains(&role)).then_some("42501"),
                "{role}: {sql}: {outcome:?}"
            );
        }
    }
}
