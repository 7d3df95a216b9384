//! Upgrade scripts get installed, and the comparison with a fresh install notices what a wrong one
//! leaves.

use super::install::{install_built, update_extension};
use super::schema::describe_extension;
use rdb2rdf_tests::state::{carry_on, contents, differences, populate, store_faults};
use rdb2rdf_tests::{Database, Server, project_file, read};
use std::path::Path;

/// Updates a database that an earlier version has populated, and says how it then differs from a
/// fresh one.
fn faults_of_update(earlier: &Database) -> Vec<String> {
    let (updated, mut fresh) = (update_extension(earlier), Database::on(earlier.server));
    populate(&mut fresh);
    let [fresh, updated] = [fresh, updated].map(|mut db| {
        [
            contents(&mut db),
            carry_on(&mut db),
            contents(&mut db),
            store_faults(&mut db),
            describe_extension(db),
        ]
    });
    fresh
        .iter()
        .zip(&updated)
        .flat_map(|(fresh, updated)| differences(fresh, updated))
        .collect()
}

#[test]
fn each_upgrade_script_starts_from_a_listed_release() {
    let scripts = std::fs::read_dir(project_file("sql/upgrade")).map_or(0, Iterator::count);
    assert!(
        scripts <= super::RELEASES.len(),
        "RELEASES must list the commit that each upgrade script starts from"
    );
}

/// Each made-up earlier version is today's without one index, and differs from the others in its
/// upgrade script.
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
        (
            format!("{index} ALTER EXTENSION rdb2rdf DROP TABLE rdb2rdf.prefix;"),
            Some("- dumps rdb2rdf.prefix"),
        ),
        (
            format!("{index} UPDATE rdb2rdf.term SET value = '1' WHERE value = '01';"),
            Some("- <http://e/odd> <http://e/p> \"01\""),
        ),
    ];
    let server = Server::start("upgrade", "fsync = off");
    let mut admin = Database::connect(&server, "postgres");
    let version =
        admin.value("SELECT default_version FROM pg_available_extensions WHERE name = 'rdb2rdf'");
    let installed =
        Path::new(&admin.value("SELECT setting FROM pg_config WHERE name = 'SHAREDIR'"))
            .join("extension");
    let earlier_script =
        read(installed.join(format!("rdb2rdf--{version}.sql"))) + "DROP INDEX rdb2rdf.quad_graph;";

    let project = tempfile::tempdir().unwrap();
    let upgrades = project.path().join("sql/upgrade");
    std::fs::create_dir_all(&upgrades).unwrap();
    std::fs::copy(
        project_file("rdb2rdf.control"),
        project.path().join("rdb2rdf.control"),
    )
    .unwrap();
    for (number, (upgrade, fault)) in cases.iter().enumerate() {
        std::fs::write(
            installed.join(format!("rdb2rdf--0.0.{number}.sql")),
            &earlier_script,
        )
        .unwrap();
        let mut earlier = Database::bare(&server, "");
        earlier.run(format!("CREATE EXTENSION rdb2rdf VERSION '0.0.{number}'"));
        populate(&mut earlier);

        std::fs::write(
            upgrades.join(format!("rdb2rdf--0.0.{number}--{version}.sql")),
            upgrade,
        )
        .unwrap();
        install_built(project.path(), &server);
        let faults = faults_of_update(&earlier);
        match fault {
            None => assert_eq!(faults, [""; 0]),
            Some(fault) => assert!(
                faults.iter().any(|line| line.starts_with(fault)),
                "{fault} is not in {faults:#?}"
            ),
        }
    }
}
