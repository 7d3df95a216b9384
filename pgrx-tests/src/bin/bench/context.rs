//! A group's server, its data, and how often it measures.

use crate::report;
use rdb2rdf_tests::bench::{SETTINGS, median, timed};
use rdb2rdf_tests::{Database, Server, public_data, read, text, tpch};
use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Keeps one bad plan from holding up the other queries.
pub const QUERY_TIMEOUT: &str = "SET statement_timeout = '30s'";

pub fn words_in(variable: &str) -> Vec<String> {
    std::env::var(variable)
        .unwrap_or_default()
        .split_whitespace()
        .map(str::to_owned)
        .collect()
}

pub fn data(name: &str) -> PathBuf {
    public_data(name).expect("the benchmarks need the public data")
}

pub fn run_program(command: &mut Command) {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(
        output.status.success(),
        "{command:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
}

pub fn path_constant(path: &Path) -> String {
    text(path.to_str().unwrap())
}

/// The seconds for a statement and its value, after a checkpoint, so that no run pays for the one
/// before it.
pub fn timed_value(db: &mut Database<'_>, sql: &str) -> (f64, String) {
    db.run("CHECKPOINT");
    let mut value = String::new();
    (timed(|| value = db.value(sql)), value)
}

/// Drops the database, so that autovacuum does not work on it during a later round.
pub fn discard(db: Database<'_>) {
    let (server, name) = (db.server, db.name.clone());
    drop(db);
    Database::connect(server, "postgres").run(format!("DROP DATABASE {name} WITH (FORCE)"));
}

/// The name and text of each query in a folder.
pub fn queries_in(folder: &Path) -> Vec<(String, String)> {
    let mut files: Vec<PathBuf> = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    files.sort();
    files
        .iter()
        .map(|file| {
            (
                file.file_stem().unwrap().to_str().unwrap().to_owned(),
                read(file),
            )
        })
        .collect()
}

pub struct Lubm {
    pub universities: u32,
    /// Without the ontology.
    pub triples: u64,
    pub inferred: u64,
}

/// An N-Triples file that the server can read.
pub struct Document {
    pub path: PathBuf,
    pub triples: u64,
}

impl Document {
    /// Gives the seconds.
    pub fn load(&self, db: &mut Database<'_>) -> f64 {
        let (seconds, new) = timed_value(
            db,
            &format!("SELECT rdf_load_file({})", path_constant(&self.path)),
        );
        assert_eq!(new, self.triples.to_string(), "the triples loaded");
        seconds
    }
}

pub struct Bench {
    pub server: Server,
    pub lubm: Lubm,
    small: bool,
    rounds: usize,
}

impl Bench {
    pub fn start() -> Self {
        let small = !words_in("SMALL").is_empty();
        let rounds = words_in("ROUNDS")
            .first()
            .map_or(3, |count| count.parse().unwrap_or(0));
        assert!(rounds > 0, "ROUNDS must be a number above 0");
        let (lubm, settings) = if small {
            (
                Lubm {
                    universities: 1,
                    triples: 100_543,
                    inferred: 33_898,
                },
                format!("{SETTINGS}\nshared_buffers = 512MB"),
            )
        } else {
            (
                Lubm {
                    universities: 10,
                    triples: 1_272_575,
                    inferred: 420_052,
                },
                SETTINGS.to_owned(),
            )
        };
        Self {
            server: Server::start("bench", &settings),
            lubm,
            small,
            rounds,
        }
    }

    pub fn database(&self) -> Database<'_> {
        Database::on(&self.server)
    }

    /// The median of each figure that a round gives.
    pub fn medians<const N: usize>(&self, mut round: impl FnMut() -> [f64; N]) -> [f64; N] {
        self.try_medians(|| Ok(round())).unwrap()
    }

    pub fn try_medians<const N: usize>(
        &self,
        mut round: impl FnMut() -> Result<[f64; N], String>,
    ) -> Result<[f64; N], String> {
        let rounds = (0..self.rounds)
            .map(|_| round())
            .collect::<Result<Vec<_>, _>>()?;
        Ok(std::array::from_fn(|figure| {
            median(rounds.iter().map(|round| round[figure]))
        }))
    }

    /// LUBM once for each number. Copy 0 is the original, and the others have renamed universities.
    pub fn lubm_copies(&self, copies: Range<u64>) -> Document {
        let packed =
            File::open(data("lubm").join(format!("lubm-{}.nt.zst", self.lubm.universities)))
                .unwrap();
        let original = String::from_utf8(zstd::decode_all(packed).unwrap()).unwrap();
        let path = self
            .server
            .folder
            .join(format!("files/lubm-{}-{}.nt", copies.start, copies.end));
        let mut file = File::create(&path).unwrap();
        for copy in copies.clone() {
            let name = if copy == 0 {
                ".University".to_owned()
            } else {
                format!(".Academy{copy:03}")
            };
            file.write_all(original.replace(".University", &name).as_bytes())
                .unwrap();
        }
        file.sync_all().unwrap();
        self.server.hand_over(&path);
        Document {
            path,
            triples: self.lubm.triples * (copies.end - copies.start),
        }
    }

    /// Adds the ontology to a loaded LUBM, and gives the seconds for `rdf_entail`.
    pub fn entail_lubm(&self, db: &mut Database<'_>) -> f64 {
        db.load_file(&data("lubm").join("univ-bench.owl"), "");
        let (seconds, inferred) = timed_value(db, "SELECT rdf_entail()");
        assert_eq!(
            inferred,
            self.lubm.inferred.to_string(),
            "the triples inferred"
        );
        seconds
    }

    pub fn tpch(&self, full_scale: f64) -> Tpch<'_> {
        let (mut db, scale) = (
            self.database(),
            if self.small {
                full_scale / 2.0
            } else {
                full_scale
            },
        );
        let triples = tpch::create(&mut db, &data("tpch"), scale);
        db.run("CHECKPOINT");
        Tpch { db, scale, triples }
    }
}

/// A database with TPC-H's tables and their mapping.
pub struct Tpch<'b> {
    pub db: Database<'b>,
    pub scale: f64,
    pub triples: u64,
}

impl Tpch<'_> {
    /// Exports the triples to a file, and gives the seconds.
    pub fn export(&mut self, file: &Path) -> f64 {
        let (seconds, written) = timed_value(
            &mut self.db,
            &format!("SELECT rdf_export_file({})", path_constant(file)),
        );
        assert_eq!(written, self.triples.to_string(), "the triples exported");
        seconds
    }
}

/// Measures the queries that `QUERIES` picks, and prints a line for each. Gives both sides' seconds
/// only if every query has them, since a total of some would flatter.
pub fn each_query<Q>(
    suite: &str,
    queries: impl IntoIterator<Item = (String, Q)>,
    target: report::Target,
    mut measure: impl FnMut(&str, &Q) -> Result<[f64; 2], String>,
) -> Option<Vec<[f64; 2]>> {
    let picked = words_in("QUERIES");
    let mut all = Vec::new();
    for (name, query) in queries {
        let title = format!("{suite} query {name}");
        let measured =
            (picked.is_empty() || picked.contains(&name)).then(|| measure(&name, &query));
        match &measured {
            Some(Ok(seconds)) => report::times(&title, *seconds, target),
            Some(Err(fault)) => report::failure(&title, fault),
            None => {}
        }
        all.push(measured.and_then(Result::ok));
    }
    all.into_iter().collect()
}
