//! `pg_dump` and restore, in each format.

use rdb2rdf_tests::Database;
use rdb2rdf_tests::command::output_of;
use rdb2rdf_tests::state::{assert_same, carry_on, contents, populate, store_faults};

/// `restore` is a program and its options, up to the dump's path.
fn survives(dump_options: &[&str], restore: &[&str]) {
    let mut original = Database::default();
    populate(&mut original);
    let [reader, writer, admin] =
        ["read", "write", "admin"].map(|level| original.role(level, Some(level)));
    let stranger = original.role("stranger", None);
    original.run(format!("GRANT SELECT ON people TO {reader}, {stranger}"));

    let (server, dump) = (original.server, original.path("dump"));
    let mut restored = Database::bare(server, "");
    output_of(
        server
            .program("pg_dump")
            .args(dump_options)
            .arg("--file")
            .arg(&dump)
            .arg(&original.name),
    );
    output_of(
        server
            .program(restore[0])
            .args(["--dbname", &restored.name])
            .args(&restore[1..])
            .arg(&dump),
    );

    assert_same(
        &contents(&mut original),
        &contents(&mut restored),
        "after the restore",
    );
    assert_eq!(
        restored.sorted("SELECT name, age FROM people"),
        ["Ann|21", "Bob|40"]
    );
    assert_eq!(restored.rows("SELECT * FROM rdf_to_tables('kb')"), [""; 0]);

    assert_eq!(carry_on(&mut restored), carry_on(&mut original));
    assert_same(
        &contents(&mut original),
        &contents(&mut restored),
        "after more work",
    );
    assert_eq!(store_faults(&mut restored), [""; 0]);

    let steps = [
        "TABLE people",
        "SELECT rdf_load('<urn:s> <urn:p> 1 .')",
        "SELECT rdf_unmap('items')",
    ];
    for (level, role) in [stranger, reader, writer, admin].iter().enumerate() {
        restored.run(format!("RESET ROLE; SET ROLE {role}"));
        if let Some(allowed) = level.checked_sub(1) {
            restored.run(steps[allowed]);
        }
        if let Some(refused) = steps.get(level) {
            restored.fails(refused, "42501", &[]);
        }
    }
}

const PSQL: [&str; 4] = ["psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--file"];

#[test]
fn a_plain_dump_brings_everything_back() {
    survives(&["--format=plain"], &PSQL);
}

#[test]
fn a_custom_dump_brings_everything_back() {
    survives(
        &["--format=custom"],
        &["pg_restore", "--single-transaction"],
    );
}

#[test]
fn a_parallel_dump_brings_everything_back() {
    survives(
        &["--format=directory", "--jobs=3"],
        &["pg_restore", "--jobs=3", "--exit-on-error"],
    );
}

#[test]
fn a_dump_takes_in_every_internal_table_that_holds_data() {
    let left_out = Database::default().sorted(
        "SELECT relname FROM pg_class c, pg_extension
         WHERE extname = 'rdb2rdf' AND relnamespace = 'rdb2rdf'::regnamespace AND relkind IN ('r', 'S') AND c.oid <> ALL (extconfig)",
    );
    // Without the checkpoint and the journal, the next run of rdf_to_tables is a full one.
    assert_eq!(left_out, ["checkpoint", "journal", "restored", "writer"]);
}
