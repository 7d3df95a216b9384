//! Measures the extension beside a peer or a baseline, and prints the table of `docs/speed.md`.
//!
//! The two sides alternate, each figure is a median, and a time counts only if both sides give the same answer.

use rdb2rdf_tests::bench::{SETTINGS, median, timed};
use rdb2rdf_tests::{Database, Server, project_file, public_data};
use std::path::{Path, PathBuf};
use std::process::Command;

const RUNS: usize = 3;
const LUBM_TRIPLES: u64 = 1_272_575;

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Oxigraph in a Python environment of its own.
struct Oxigraph(PathBuf);

impl Oxigraph {
    fn install() -> Self {
        let folder = project_file("target/peers/oxigraph");
        output_of(Command::new("python3").args(["-m", "venv"]).arg(&folder));
        output_of(Command::new(folder.join("bin/pip")).args(["install", "--quiet", "pyoxigraph==0.5.*"]));
        Self(folder.join("bin/python"))
    }

    /// The seconds that it takes to load the file, the triples then in the store, and the store's bytes.
    fn bulk_load(&self, store: &Path, file: &Path) -> (f64, u64, u64) {
        let printed =
            output_of(Command::new(&self.0).arg(project_file("pgrx-tests/peers/oxigraph_load.py")).args([store, file]));
        let (seconds, triples) = printed.trim().split_once(' ').unwrap();
        let bytes = std::fs::read_dir(store).unwrap().map(|entry| entry.unwrap().metadata().unwrap().len()).sum();
        (seconds.parse().unwrap(), triples.parse().unwrap(), bytes)
    }
}

/// Each row's title, and its pairs of figures: ours, then the other side's.
#[derive(Default)]
struct Table(Vec<(&'static str, Vec<[f64; 2]>)>);

impl Table {
    fn add(&mut self, title: &'static str, figures: [f64; 2]) {
        eprintln!("{title}: {figures:.2?}");
        match self.0.iter_mut().find(|(known, _)| *known == title) {
            Some((_, runs)) => runs.push(figures),
            None => self.0.push((title, vec![figures])),
        }
    }

    fn print(&self) {
        println!("| work | rdb2rdf | other side | ratio |\n|---|--:|--:|--:|");
        for (title, runs) in &self.0 {
            let [ours, theirs] = [0, 1].map(|side| median(runs.iter().map(|run| run[side])));
            println!("| {title} | {ours:.2} | {theirs:.2} | {:.2} |", ours / theirs);
        }
    }
}

/// Gives the seconds, after a checkpoint, so that no run pays for the one before it.
fn load(db: &mut Database<'_>, file: &Path) -> f64 {
    db.run("CHECKPOINT");
    timed(|| assert_eq!(db.value(format!("SELECT rdf_load_file('{}')", file.display())), LUBM_TRIPLES.to_string()))
}

fn main() {
    let Some(lubm) = public_data("lubm") else { std::process::exit(1) };
    let (server, oxigraph, mut table) = (Server::start("bench", SETTINGS), Oxigraph::install(), Table::default());
    let triples =
        String::from_utf8(zstd::decode_all(std::fs::File::open(lubm.join("lubm-10.nt.zst")).unwrap()).unwrap())
            .unwrap();
    let [first, renamed] = [("first.nt", triples.clone()), ("renamed.nt", triples.replace("University", "Academy"))]
        .map(|(name, content)| {
            let path = server.folder.join("files").join(name);
            std::fs::write(&path, content).unwrap();
            server.hand_over(&path);
            path
        });
    for _ in 0..RUNS {
        let (mut db, store) = (Database::on(&server), tempfile::tempdir().unwrap());
        let (ours, (theirs, count, bytes)) = (load(&mut db, &first), oxigraph.bulk_load(store.path(), &first));
        assert_eq!(count, LUBM_TRIPLES);
        table.add("load LUBM-10, beside Oxigraph (s)", [ours, theirs]);
        let size = db.value("SELECT pg_total_relation_size('rdb2rdf.term') + pg_total_relation_size('rdb2rdf.quad')");
        table.add(
            "its size, beside Oxigraph (bytes a triple)",
            [size.parse().unwrap(), bytes as f64].map(|bytes: f64| bytes / count as f64),
        );
        let (again, (theirs, count, _)) = (load(&mut db, &renamed), oxigraph.bulk_load(store.path(), &renamed));
        assert_eq!(count, 2 * LUBM_TRIPLES);
        table.add("load as much again, beside Oxigraph (s)", [again, theirs]);

        let mut db = Database::on(&server);
        let loading = load(&mut db, &first);
        db.load_file(&lubm.join("univ-bench.owl"), "");
        table.add(
            "rdf_entail, beside the load (s)",
            [timed(|| assert_eq!(db.value("SELECT rdf_entail()"), "420052")), loading],
        );
        measure_tables(&mut db, &mut table);
    }
    table.print();
}

fn measure_tables(db: &mut Database<'_>, table: &mut Table) {
    let first_run = timed(|| db.run("SELECT rdf_to_tables('kb')"));
    let (dump, mut restored) = (db.path("dump"), Database::bare(db.server, ""));
    output_of(
        db.server
            .program("pg_dump")
            .args(["--schema=kb", "--format=custom", "--compress=0", &db.name, "--file"])
            .arg(&dump),
    );
    let restore =
        timed(|| _ = output_of(db.server.program("pg_restore").args(["--dbname", &restored.name]).arg(&dump)));
    assert_eq!((db.count("kb.person"), restored.count("kb.person")), (106_409, 106_409));
    table.add("rdf_to_tables, beside restoring its tables (s)", [first_run, restore]);
    let student = "<http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#UndergraduateStudent>";
    db.load(&(0..1000).map(|number| format!(":new{number} a {student} .")).collect::<String>(), "");
    table.add(
        "again after 1,000 triples, beside the first run (s)",
        [timed(|| db.run("SELECT rdf_to_tables('kb')")), first_run],
    );
    assert_eq!(db.count("kb.undergraduate_student"), 75_547 + 1000);
}
