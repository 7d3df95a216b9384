//! `ALTER EXTENSION UPDATE` must keep the data, and end with the same schema as a fresh install.

use rdb2rdf_tests::command::{in_project, install_commit, output_of};
use rdb2rdf_tests::state::{carry_on, contents, differences, populate, store_faults};
use rdb2rdf_tests::{Database, Server, project_file, read};
use std::path::Path;

/// The commit of each release.
const RELEASES: &[&str] = &[];

/// Installs the last build with the control file and the upgrade scripts of this project folder.
fn install_built(project: &Path, server: &Server) {
    let target = std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into());
    let mut make = in_project("make");
    make.arg("--directory").arg(project).arg("--file").arg(project_file("Makefile")).arg("install-built");
    output_of(make.env("CARGO_TARGET_DIR", project_file("").join(target)).env("DESTDIR", server.root()));
}

/// Each definition, comment and privilege on a line. It spoils the database: `pg_dump` shows an extension's objects
/// only once they no longer belong to it.
fn schema(mut db: Database) -> Vec<String> {
    let mut lines = db.rows(
        "SELECT 'version ' || extversion FROM pg_extension WHERE extname = 'rdb2rdf'
         UNION ALL SELECT format('dumps %s %s', t::regclass, filter) FROM pg_extension, unnest(extconfig, extcondition) d (t, filter)
         UNION ALL SELECT 'owns ' || pg_describe_object(classid, objid, 0) FROM pg_depend WHERE deptype = 'e'",
    );
    db.run("DELETE FROM pg_depend WHERE deptype = 'e'; DELETE FROM pg_init_privs WHERE privtype = 'e'");
    let dump = output_of(db.server.program("pg_dump").args(["--schema-only", &db.name]));
    // Comments name the objects again, and psql's commands hold a random key.
    let code: Vec<&str> = dump.lines().filter(|line| !line.is_empty() && !line.starts_with(['-', '\\'])).collect();
    lines.extend(code.join("\n").split(";\n").map(|statement| statement.replace('\n', " ")));
    lines
}

/// Updates a database that an earlier version has populated, and says how it then differs from a fresh one.
fn faults_of_update(earlier: &Database) -> Vec<String> {
    // A session keeps the library that it has loaded.
    earlier.another_session().run("ALTER EXTENSION rdb2rdf UPDATE");
    let (updated, mut fresh) = (earlier.another_session(), Database::on(earlier.server));
    populate(&mut fresh);
    let [fresh, updated] = [fresh, updated]
        .map(|mut db| [contents(&mut db), carry_on(&mut db), contents(&mut db), store_faults(&mut db), schema(db)]);
    fresh.iter().zip(&updated).flat_map(|(fresh, updated)| differences(fresh, updated)).collect()
}

/// `RDB2RDF_UPGRADE_FROM` adds a commit to those released.
#[test]
fn each_release_updates_to_a_fresh_install() {
    let scripts = std::fs::read_dir(project_file("sql/upgrade")).map_or(0, Iterator::count);
    assert!(scripts <= RELEASES.len(), "each upgrade script starts from a release, which RELEASES must list");
    let chosen = std::env::var("RDB2RDF_UPGRADE_FROM").ok();
    for commit in RELEASES.iter().copied().chain(chosen.as_deref()) {
        let server = Server::start_bare("release");
        install_commit(commit, &server.root());
        let mut earlier = Database::on(&server);
        populate(&mut earlier);
        install_built(&project_file(""), &server);
        assert_eq!(faults_of_update(&earlier), [""; 0], "from {commit}");
    }
}

/// Each made-up earlier version is today's without one index, and differs from the others in its upgrade script.
#[test]
fn upgrade_scripts_are_installed_and_a_wrong_one_is_noticed() {
    let index = "CREATE INDEX quad_graph ON rdb2rdf.quad (graph) WHERE graph IS NOT NULL;";
    let cases = [
        (index.to_owned(), None),
        (String::new(), Some("- CREATE INDEX quad_graph")),
        (
            format!("{index} GRANT SELECT ON rdb2rdf.mapping TO PUBLIC;"),
            Some("+ GRANT SELECT ON TABLE rdb2rdf.mapping"),
        ),
        (format!("{index} ALTER EXTENSION rdb2rdf DROP TABLE rdb2rdf.prefix;"), Some("- dumps rdb2rdf.prefix")),
        (
            format!("{index} UPDATE rdb2rdf.term SET value = '1' WHERE value = '01';"),
            Some("- <http://e/odd> <http://e/p> \"01\""),
        ),
    ];
    let server = Server::start("upgrade", "fsync = off");
    let mut admin = Database::connect(&server, "postgres");
    let version = admin.value("SELECT default_version FROM pg_available_extensions WHERE name = 'rdb2rdf'");
    let installed = Path::new(&admin.value("SELECT setting FROM pg_config WHERE name = 'SHAREDIR'")).join("extension");
    let earlier_script = read(installed.join(format!("rdb2rdf--{version}.sql"))) + "DROP INDEX rdb2rdf.quad_graph;";

    let project = tempfile::tempdir().unwrap();
    let upgrades = project.path().join("sql/upgrade");
    std::fs::create_dir_all(&upgrades).unwrap();
    std::fs::copy(project_file("rdb2rdf.control"), project.path().join("rdb2rdf.control")).unwrap();
    for (number, (upgrade, fault)) in cases.iter().enumerate() {
        std::fs::write(installed.join(format!("rdb2rdf--0.0.{number}.sql")), &earlier_script).unwrap();
        let mut earlier = Database::bare(&server, "");
        earlier.run(format!("CREATE EXTENSION rdb2rdf VERSION '0.0.{number}'"));
        populate(&mut earlier);

        std::fs::write(upgrades.join(format!("rdb2rdf--0.0.{number}--{version}.sql")), upgrade).unwrap();
        install_built(project.path(), &server);
        let faults = faults_of_update(&earlier);
        match fault {
            None => assert_eq!(faults, [""; 0]),
            Some(fault) => assert!(faults.iter().any(|line| line.starts_with(fault)), "{fault} is not in {faults:#?}"),
        }
    }
}
