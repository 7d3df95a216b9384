//! Oxigraph and Morph-KGC, each in the Python environment that `scripts/setup bench` makes for it.

use crate::context::run_program;
use rdb2rdf_tests::bench::{Rows, timed};
use rdb2rdf_tests::{Database, project_file};
use serde_json::{Value, from_value, json};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

pub fn folder() -> PathBuf {
    project_file(&std::env::var("CARGO_TARGET_DIR").unwrap_or_else(|_| "target".to_owned()))
        .join("peers")
}

fn python(peer: &str) -> Command {
    let program = folder().join(peer).join("bin/python");
    assert!(
        program.exists(),
        "{} is missing: run `scripts/setup bench`",
        program.display()
    );
    Command::new(program)
}

pub struct Solutions {
    pub seconds: f64,
    pub variables: Vec<String>,
    pub rows: Rows,
}

/// A process with an open store. It times its own work, so passing requests and replies costs it
/// nothing.
pub struct Oxigraph {
    process: Child,
    replies: BufReader<ChildStdout>,
}

impl Oxigraph {
    pub fn open(store: &Path) -> Self {
        let mut command = python("oxigraph");
        command
            .arg(project_file("pgrx-tests/peers/oxigraph.py"))
            .arg(store);
        let mut process = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        Self {
            replies: BufReader::new(process.stdout.take().unwrap()),
            process,
        }
    }

    fn ask(&mut self, action: &str, argument: &str) -> Value {
        writeln!(
            self.process.stdin.as_mut().unwrap(),
            "{}",
            json!([action, argument])
        )
        .unwrap();
        let mut reply = String::new();
        self.replies.read_line(&mut reply).unwrap();
        serde_json::from_str(&reply).expect("Oxigraph did not reply")
    }

    /// Gives the seconds.
    pub fn bulk_load(&mut self, file: &Path) -> f64 {
        self.ask("load", file.to_str().unwrap()).as_f64().unwrap()
    }

    pub fn optimize(&mut self) {
        self.ask("optimize", "");
    }

    pub fn triples(&mut self) -> u64 {
        self.ask("count", "").as_u64().unwrap()
    }

    pub fn select(&mut self, query: &str) -> Solutions {
        let mut reply = self.ask("select", query);
        Solutions {
            seconds: reply["seconds"].as_f64().unwrap(),
            variables: from_value(reply["variables"].take()).unwrap(),
            rows: from_value(reply["rows"].take()).unwrap(),
        }
    }
}

impl Drop for Oxigraph {
    /// Waiting closes the process's input, which ends it.
    fn drop(&mut self) {
        _ = self.process.wait();
    }
}

/// Writes a mapping's triples to a file with two processes, and gives the seconds for the whole
/// command.
pub fn morph_kgc(db: &Database<'_>, mapping: &Path, output: &Path) -> f64 {
    let settings = db.path("morph-kgc.ini");
    let lines = [
        "[CONFIGURATION]".to_owned(),
        format!("output_file = {}", output.display()),
        "output_format = N-TRIPLES\nnumber_of_processes = 2\nlogging_level = WARNING\n[tables]"
            .to_owned(),
        format!("mappings = {}", mapping.display()),
        format!(
            "db_url = postgresql+psycopg://postgres@/{}?host={}&port=5432",
            db.name,
            db.server.folder.display()
        ),
    ];
    std::fs::write(&settings, lines.join("\n")).unwrap();
    timed(|| run_program(python("morph-kgc").args(["-m", "morph_kgc"]).arg(&settings)))
}
