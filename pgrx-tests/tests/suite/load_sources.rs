//! Files, large objects and URLs.

use rdb2rdf_tests::http::{respond, serve};
use rdb2rdf_tests::{Database, bytea, text};
use std::io::Write;
use std::time::Duration;

#[test]
fn a_file_is_its_own_base_and_its_content_overrules_its_name() {
    let mut db = Database::default();
    let file = db.file("really turtle.owl", "<#s> <urn:p> 1 .");
    assert_eq!(db.value(format!("SELECT rdf_load_file({file})")), "1");
    let subject = db.value("SELECT subject FROM rdf_triples");
    assert!(
        subject.starts_with("file:///") && subject.ends_with("really%20turtle.owl#s"),
        "{subject}"
    );
    assert_eq!(
        db.value(format!("SELECT rdf_load_url({})", text(subject))),
        "0"
    );
    db.fails(
        format!(
            "SELECT rdf_load_file({})",
            db.file("page.ttl", "<!DOCTYPE html><title>404</title>")
        ),
        "22P02",
        &["HTML"],
    );
    db.fails(
        format!(
            "SELECT rdf_load_file({})",
            db.file("a.owl", "Prefix(:=<urn:>)\nOntology()")
        ),
        "22P02",
        &["functional syntax", "robot convert"],
    );
    db.fails(
        format!(
            "SELECT rdf_load_file('{}')",
            db.path("absent.ttl").display()
        ),
        "58P01",
        &["absent.ttl"],
    );
    db.fails(
        format!("SELECT rdf_load_file('{}')", db.server.folder.display()),
        "42809",
        &["regular file"],
    );
}

#[test]
fn a_large_object_streams_with_its_owners_rights() {
    let mut db = Database::default();
    let object = db.value(format!(
        "SELECT lo_from_bytea(0, convert_to({}, 'UTF8'))",
        crate::load::numbered(0..100_000)
    ));
    assert_eq!(
        db.value(format!("SELECT rdf_load_object({object})")),
        "100000"
    );
    let writer = db.role("writer", Some("write"));
    db.fails(
        format!("SET ROLE {writer}; SELECT rdf_load_object({object})"),
        "42501",
        &["large object"],
    );
}

fn site() -> String {
    serve(|path, request, stream| match path {
        "/moved" => respond(stream, "302 Found", "Location: /data/people", ""),
        "/data/people" if request.contains("text/turtle") => respond(
            stream,
            "200 OK",
            "Content-Type: text/turtle",
            "<ann> <urn:p> 1 .",
        ),
        "/context" => respond(
            stream,
            "200 OK",
            "Content-Type: application/ld+json",
            r#"{"@context": {"name": "urn:name"}}"#,
        ),
        "/loop" => respond(stream, "302 Found", "Location: /loop", ""),
        "/cut" => stream
            .write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\n<urn:s> <urn:p> 1 .\n")
            .unwrap(),
        "/silent" => std::thread::sleep(Duration::from_secs(30)),
        "/slow" => {
            stream
                .write_all(b"HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n")
                .unwrap();
            std::thread::sleep(Duration::from_millis(5500));
            stream.write_all(b"<urn:s> <urn:p> 1 .\n").unwrap();
        }
        _ => match path.strip_prefix("/to") {
            Some(file) => respond(stream, "302 Found", &format!("Location: file://{file}"), ""),
            None => respond(
                stream,
                "404 Not Found",
                "Content-Type: text/html",
                "<html>no</html>",
            ),
        },
    })
}

#[test]
fn a_url_negotiates_follows_redirects_and_fails_clearly() {
    let (mut db, site) = (Database::default(), site());
    assert_eq!(
        db.value(format!(
            "SELECT rdf_load_url('{site}/moved'); SELECT subject FROM rdf_triples"
        )),
        format!("{site}/data/ann")
    );
    db.fails(
        format!("SELECT rdf_load_url('{site}/absent')"),
        "58P01",
        &["404"],
    );
    db.fails(
        format!("SELECT rdf_load_url('{site}/loop')"),
        "54000",
        &["redirects"],
    );
    db.fails(
        format!("SELECT rdf_load_url('{site}/cut')"),
        "08006",
        &["/cut"],
    );
    db.file("secret.ttl", "<urn:s> <urn:p> 2 .");
    db.fails(
        format!(
            "SELECT rdf_load_url('{site}/to{}')",
            db.path("secret.ttl").display()
        ),
        "42501",
        &["redirects"],
    );
    db.fails("SELECT rdf_load_url('data.ttl')", "22023", &["address"]);
    assert_eq!(db.count("rdf_triples"), 1);
}

#[test]
fn a_silent_server_times_out_and_can_be_canceled() {
    let (mut db, site) = (Database::default(), site());
    db.fails(
        format!("SET rdb2rdf.network_timeout = '200ms'; SELECT rdf_load_url('{site}/silent')"),
        "54000",
        &["timed out", "network_timeout"],
    );
    db.run("SET statement_timeout = '200ms'");
    db.fails(
        format!("SELECT rdf_load_url('{site}/silent')"),
        "57014",
        &[],
    );
}

#[test]
fn a_long_load_reports_its_progress() {
    let (mut db, site) = (Database::default(), site());
    assert_eq!(db.value(format!("SELECT rdf_load_url('{site}/slow')")), "1");
    assert!(db.notices().contains("loading: 0 triples read"));
}

#[test]
fn the_network_and_the_servers_files_need_their_rights() {
    let (mut db, site) = (Database::default(), site());
    let (role, file) = (
        db.role("admin", Some("admin")),
        db.file("a.ttl", "<urn:s> <urn:p> 3 ."),
    );
    let with_context = format!(
        "SELECT object FROM rdf_parse({})",
        bytea(format!(
            r#"{{"@context": "{site}/context", "name": "Ann"}}"#
        ))
    );
    let from_network = [
        format!("SELECT rdf_load_url('{site}/moved')"),
        with_context.clone(),
    ];
    let from_files = [
        format!("SELECT rdf_load_file({file})"),
        format!("SELECT rdf_load_url('file://' || {file})"),
        format!("SELECT rdf_export_file({file})"),
    ];
    db.run(format!("GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA public, rdb2rdf TO {role}; GRANT ALL ON ALL TABLES IN SCHEMA rdb2rdf TO {role}; SET ROLE {role}"));
    from_network
        .iter()
        .for_each(|sql| db.fails(sql, "42501", &["network"]));
    db.run(format!(
        "RESET ROLE; SELECT rdf_grant('{role}', 'admin', network => true); SET ROLE {role}"
    ));
    assert_eq!(
        (db.value(&from_network[0]), db.value(with_context)),
        ("1".to_owned(), "Ann".to_owned())
    );
    from_files
        .iter()
        .for_each(|sql| db.fails(sql, "42501", &["_server_files"]));
    db.run(format!(
        "RESET ROLE; GRANT pg_read_server_files, pg_write_server_files TO {role}; SET ROLE {role}"
    ));
    assert_eq!(from_files.map(|sql| db.value(sql)), ["1", "0", "2"]);
}
