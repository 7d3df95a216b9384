//! `ALTER EXTENSION UPDATE` from each release.

use super::install::{install_todays_build, start_release, update_extension};
use super::list_releases;
use super::used_database::create_used_database;
use super::verify::{Afterwards, Before, assert_nothing_was_lost};
use rdb2rdf_tests::{Database, project_file, read};

#[test]
fn each_release_updates_to_a_fresh_install() {
    for commit in list_releases() {
        let server = start_release("in-place", &commit);
        let mut earlier = create_used_database(&server);
        let before = Before::observe(&mut earlier);

        install_todays_build(&server);
        assert_nothing_was_lost(
            update_extension(&earlier),
            &before,
            &Afterwards::observe_fresh_install(&server),
        );
    }
}

#[test]
fn a_converted_view_keeps_the_prefixes_of_its_time() {
    let server = start_release("prefixes", &list_releases()[0]);
    let mut earlier = Database::on(&server);
    earlier.run(
        "SELECT rdf_load('@prefix p: <http://one/> . p:a p:name \"one\" .');
         SELECT rdf_create_view('names', 'SELECT ?name { ?s p:name ?name }')",
    );
    install_todays_build(&server);
    let mut db = update_extension(&earlier);
    db.run("SELECT rdf_set_prefix('p', 'http://two/')");
    assert_eq!(db.rows("TABLE names"), ["one"]);
}

#[test]
fn the_update_runs_no_users_function_as_the_superuser() {
    const REPORT: &str = "a user's function ran as a superuser";
    for commit in list_releases() {
        let server = start_release("users-code", &commit);
        let mut earlier = Database::on(&server);
        earlier.run(include_str!("users_code.sql"));
        earlier.notices();
        earlier.run("SELECT '{1}'::own.checked[]");
        assert!(
            earlier.notices().contains(REPORT),
            "the function must report it when a superuser does run it"
        );

        install_todays_build(&server);
        let mut updating = earlier.another_session();
        updating.run("ALTER EXTENSION rdb2rdf UPDATE");
        let notices = updating.notices();
        assert!(!notices.contains(REPORT), "{notices}");

        let mut updated = earlier.another_session();
        for view in ["of_domain", "of_query"] {
            assert_eq!(
                updated.rows(format!("SET ROLE author; TABLE own.{view}")),
                ["one"],
                "{view}"
            );
        }
        // An edited view need not be converted, but it must not give other rows.
        match updated.try_rows("TABLE own.edited") {
            Ok(rows) => assert_eq!(rows, ["one"]),
            Err(error) => assert_eq!(error.code().code(), "55000", "{error}"),
        }
        let notices = updated.notices();
        assert!(!notices.contains(REPORT), "{notices}");
    }
}

#[test]
fn the_readme_runs_in_both_directions_after_an_update() {
    let readme = read(project_file("README.md"));
    let find_blocks = |language: &'static str| {
        readme
            .split("```")
            .filter_map(move |block| block.strip_prefix(language))
    };
    let creation = "CREATE EXTENSION rdb2rdf;";
    for commit in list_releases() {
        let server = start_release("readme", &commit);
        let mut earlier = Database::bare(&server, "");
        earlier.run(creation);
        earlier.load(":earlier :p 1 .", ", graph => 'urn:earlier'");

        install_todays_build(&server);
        let mut updated = update_extension(&earlier);
        for (example, output) in find_blocks("sql\n").zip(find_blocks("output\n")) {
            assert_eq!(updated.value(example.replace(creation, "")), output.trim());
        }
        assert_eq!(
            updated.rows("SELECT name, likes FROM kb.person"),
            ["Ann|Blue"]
        );
        let title = r#"<http://localhost/public/album/id=1> <http://localhost/public/album#title> "Blue" ."#;
        assert!(
            updated
                .rows("SELECT rdf_export('ntriples')")
                .iter()
                .any(|line| line == title)
        );
    }
}
