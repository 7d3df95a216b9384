//! The steps that take a server from a release to today's build.

use rdb2rdf_tests::command::{in_project, install_release, output_of};
use rdb2rdf_tests::{Database, Server, project_file};
use std::path::Path;

/// A server on which only this commit is installed.
pub fn start_release(name: &str, commit: &str) -> Server {
    println!("Starting from {commit}.");
    let server = Server::start_bare(name);
    install_release(commit, &server.root());
    server
}

/// Installs the last build with the control file and the upgrade scripts of this project folder.
pub fn install_built(project: &Path, server: &Server) {
    let target = std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into());
    let mut make = in_project("make");
    make.arg("--directory")
        .arg(project)
        .arg("--file")
        .arg(project_file("Makefile"))
        .arg("install-built");
    output_of(
        make.env("CARGO_TARGET_DIR", project_file("").join(target))
            .env("DESTDIR", server.root()),
    );
}

pub fn install_todays_build(server: &Server) {
    install_built(&project_file(""), server);
}

/// Updates in a new session, because a session keeps the library that it has loaded. Gives yet
/// another one, which has learnt nothing from the update.
#[track_caller]
pub fn update_extension<'s>(db: &Database<'s>) -> Database<'s> {
    db.another_session().run("ALTER EXTENSION rdb2rdf UPDATE");
    db.another_session()
}
