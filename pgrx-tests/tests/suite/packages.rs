//! Each way to install, on a server that lacks the extension.

use rdb2rdf_tests::command::{in_project, install_commit, output_of};
use rdb2rdf_tests::{Database, Server, project_file, read};
use std::path::{Path, PathBuf};
use std::process::Command;

fn readme_runs_after(name: &str, install: impl FnOnce(&Path)) {
    let readme = read(project_file("README.md"));
    let example = readme
        .split("```")
        .find_map(|block| block.strip_prefix("sql\n"))
        .unwrap();
    let server = Server::start_bare(name);
    let mut db = Database::bare(&server, "");
    db.fails("CREATE EXTENSION rdb2rdf", "0A000", &["not available"]);

    install(&server.root());
    let answer = db.value(example);
    assert!(!answer.is_empty());
    assert_eq!(answer, Database::bare(Server::shared(), "").value(example));
}

fn only_file(folder: &Path, ending: &str) -> PathBuf {
    let paths = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let [path] = paths
        .filter(|path| path.to_string_lossy().ends_with(ending))
        .collect::<Vec<_>>()
        .try_into()
        .unwrap();
    path
}

#[test]
fn the_readme_runs_from_the_deb_and_from_the_tarball() {
    let (packages, unpacked) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    output_of(
        in_project("make")
            .arg("package")
            .arg(format!("PACKAGES={}", packages.path().display())),
    );

    let deb = only_file(packages.path(), ".deb");
    let major = Database::connect(Server::shared(), "postgres")
        .value("SELECT current_setting('server_version_num')::int / 10000");
    let depends = output_of(
        Command::new("dpkg-deb")
            .arg("--field")
            .arg(&deb)
            .arg("Depends"),
    );
    assert!(
        depends.starts_with(&format!("postgresql-{major}, libc6 (>= ")),
        "{depends}"
    );
    readme_runs_after("deb", |root| {
        output_of(
            Command::new("dpkg-deb")
                .arg("--extract")
                .arg(&deb)
                .arg(root),
        );
    });

    let tarball = only_file(packages.path(), ".tar.gz");
    output_of(
        Command::new("tar")
            .args(["--extract", "--file"])
            .arg(tarball)
            .current_dir(&unpacked),
    );
    readme_runs_after("tarball", |root| {
        let mut install = Command::new(only_file(unpacked.path(), "").join("install"));
        output_of(install.env("PATH", "/usr/bin:/bin").env("DESTDIR", root));
    });
}

#[test]
fn the_readme_runs_from_a_clone() {
    readme_runs_after("clone", |root| install_commit("HEAD", root));
}
