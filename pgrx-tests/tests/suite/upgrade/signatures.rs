//! Users' objects and privileges on a function that has gained arguments since 0.1.0.

use super::RELEASES;
use super::install::{install_todays_build, start_release, update_extension};
use rdb2rdf_tests::Database;
use rdb2rdf_tests::command::output_of;
use std::path::Path;

const CALLERS: &str = "
    SELECT rdf_load('<urn:a> a <urn:Cat> .');
    CREATE VIEW public.foretold AS SELECT * FROM rdf_to_tables('kb', dry_run => true);
    CREATE FUNCTION public.foretell() RETURNS bigint LANGUAGE sql
    BEGIN ATOMIC SELECT count(*) FROM rdf_to_tables('kb', dry_run => true); END";

const PRIVILEGES: &str = "
    REVOKE EXECUTE ON FUNCTION rdf_to_tables FROM PUBLIC;
    GRANT EXECUTE ON FUNCTION rdf_to_tables TO lead WITH GRANT OPTION;
    GRANT EXECUTE ON FUNCTION rdf_to_tables TO \"the team\"";

fn dump(db: &Database, path: &Path) {
    let mut pg_dump = db.server.program("pg_dump");
    output_of(pg_dump.args([&db.name, "--file"]).arg(path));
}

fn restore(db: &Database, path: &Path, stops_at_error: bool) {
    let on_error = format!("--set=ON_ERROR_STOP={stops_at_error}");
    let options = ["--no-psqlrc", &on_error, "--dbname", &db.name, "--file"];
    output_of(db.server.program("psql").args(options).arg(path));
}

#[track_caller]
fn assert_callers_and_privileges(db: &mut Database, schema: &str) {
    let changes = db.count(format!(
        "{schema}.rdf_to_tables('kb', dry_run => true, layout => 'rdf2rdb')"
    ));
    assert_eq!(db.count("public.foretold"), changes);
    assert_eq!(db.value("SELECT public.foretell()"), changes.to_string());
    let holders = db.sorted(format!(
        "SELECT grantee::regrole, is_grantable FROM pg_proc, aclexplode(proacl)
         WHERE oid = '{schema}.rdf_to_tables'::regproc AND grantee <> proowner"
    ));
    assert_eq!(holders, ["\"the team\"|f", "lead|t"]);
}

#[test]
fn callers_and_privileges_outlast_an_update_and_a_dump_in_any_schema() {
    let server = start_release("signatures", RELEASES[0]);
    Database::connect(&server, "postgres")
        .run("CREATE ROLE lead; CREATE ROLE \"the team\"; CREATE ROLE stranger");
    let databases = ["public", "rdb2rdf"].map(|schema| {
        let mut earlier = Database::bare(&server, "");
        earlier.run(format!(
            "CREATE SCHEMA IF NOT EXISTS {schema}; CREATE EXTENSION rdb2rdf SCHEMA {schema};
             SET search_path = {schema}; {CALLERS}; {PRIVILEGES}"
        ));
        dump(&earlier, &earlier.path("old"));
        earlier.run("ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO stranger");
        (schema, earlier)
    });

    install_todays_build(&server);
    for (schema, earlier) in databases {
        let mut updated = update_extension(&earlier);
        assert_callers_and_privileges(&mut updated, schema);

        dump(&updated, &earlier.path("new"));
        let mut restored = Database::bare(&server, "");
        restore(&restored, &earlier.path("new"), true);
        assert_callers_and_privileges(&mut restored, schema);

        // These are the manual's steps for an old dump.
        let mut restored = Database::bare(&server, "");
        restore(&restored, &earlier.path("old"), false);
        restored.run(format!("SET search_path = {schema}; {PRIVILEGES}"));
        assert_callers_and_privileges(&mut restored, schema);
    }
}
