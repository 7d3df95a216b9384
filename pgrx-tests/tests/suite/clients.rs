//! The programs in `examples/clients`.

use rdb2rdf_tests::command::output_of;
use rdb2rdf_tests::graph::difference;
use rdb2rdf_tests::{Database, project_file, read};
use std::ffi::OsStr;
use std::io::Write;
use std::path::Path;
use std::process::Command;

fn client(db: &Database, program: impl AsRef<OsStr>) -> Command {
    let mut command = db.server.client(program);
    command
        .env("PGDATABASE", &db.name)
        .current_dir(project_file("examples/clients"));
    command
}

#[test]
fn psql_loads_a_file_that_the_server_cannot_read_and_exports_it() {
    let mut db = Database::default();
    // More lines than psql fetches at once, with what COPY or an aligned table would spoil.
    let triples: String = (0..25_000)
        .map(|n| format!("<urn:s{n}> <urn:p> \"tab\\t \\\"{n}\\\" \\\\ é\" .\n"))
        .collect();
    let folder = tempfile::tempdir().unwrap();
    let (input, output) = (
        folder.path().join("Ann's data.nt.gz"),
        folder.path().join("all of it.nq"),
    );
    let mut file = flate2::write::GzEncoder::new(
        std::fs::File::create(&input).unwrap(),
        flate2::Compression::fast(),
    );
    file.write_all(triples.as_bytes()).unwrap();
    file.finish().unwrap();

    let role = db.role("writer", Some("write"));
    db.run(format!("ALTER ROLE {role} LOGIN"));
    let path = format!(
        "{}:{}",
        db.server.folder.join("bin").display(),
        std::env::var("PATH").unwrap()
    );
    let mut script = client(&db, project_file("examples/clients/load_and_export.sh"));
    assert_eq!(
        output_of(
            script
                .args([&input, &output])
                .env("PGUSER", role)
                .env("PATH", path)
        ),
        "25000 new triples\n"
    );
    assert_eq!(
        difference(&read(output), &triples, oxrdfio::RdfFormat::NTriples),
        None
    );
    assert_eq!(db.count("pg_largeobject_metadata"), 0);
}

#[test]
fn sqlalchemy_reflects_generated_tables_and_a_sparql_view() {
    let db = Database::default();
    let python = Path::new(env!("CARGO_TARGET_TMPDIR")).join("../python/bin/python");
    let expected = "Ann knows Bob\nAnn will be 22\n";
    for _ in 0..2 {
        assert_eq!(
            output_of(client(&db, &python).args(["reflect.py", "../people.ttl"])),
            expected
        );
    }
}

#[test]
fn node_postgres_loads_and_queries_with_bindings() {
    let db = Database::default();
    let run = |name| output_of(client(&db, "node").args(["query.mjs", "../people.ttl", name]));
    assert_eq!(run("Ann"), "16 new triples\n{ age: 21, friend: 'Bob' }\n");
    assert_eq!(run("Ann\" } '; --"), "0 new triples\n");
}
