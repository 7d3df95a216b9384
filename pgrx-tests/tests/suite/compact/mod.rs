//! `rdf_to_tables` with `layout => 'compact'`.

mod arguments;
mod later_runs;
mod random;
mod real_files;
mod round_trip;
mod rules;

use rdb2rdf_tests::Database;

const COMPACT: &str = "layout => 'compact'";

/// A database with the graph in the schema `kb`, once the tables have given it back whole.
#[track_caller]
fn compact(turtle: &str) -> Database<'static> {
    let mut db = Database::default();
    db.load(turtle, "");
    run(&mut db, ", entail => false");
    round_trip::assert_comes_back(&mut db, turtle);
    db
}

/// The rows of a run on the schema `kb`.
#[track_caller]
fn run(db: &mut Database<'_>, arguments: &str) -> Vec<String> {
    db.rows(format!(
        "SELECT * FROM rdf_to_tables('kb', {COMPACT}{arguments})"
    ))
}

/// Each table but the two fixed ones, as in `person(uri text, boss text -> person)`.
fn list_tables(db: &mut Database<'_>, schema: &str) -> Vec<String> {
    db.sorted(format!(
        "SELECT relname || '(' || string_agg(attname || ' ' || format_type(atttypid, atttypmod) || coalesce(
                    (SELECT ' -> ' || string_agg(p.relname, ' ') FROM pg_constraint JOIN pg_class p ON p.oid = confrelid
                     WHERE conrelid = c.oid AND conkey = ARRAY[attnum]), ''), ', ' ORDER BY attnum) || ')'
         FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
         WHERE relnamespace = '{schema}'::regnamespace AND relkind = 'r' AND relname NOT IN ('names', 'other_triples')
         GROUP BY relname"
    ))
}

/// Sorted, with `:` for the namespace of the tests.
#[track_caller]
fn rows(db: &mut Database<'_>, sql: &str) -> Vec<String> {
    let shorten = |row: String| {
        row.replace("http://e/", ":")
            .replace("http://www.w3.org/2001/XMLSchema#", "xsd:")
    };
    db.sorted(sql).into_iter().map(shorten).collect()
}
