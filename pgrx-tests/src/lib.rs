//! What the tests and benchmarks share. They use the extension as any client would, through a
//! server that `scripts/server` has started.

pub mod bench;
pub mod command;
mod database;
pub mod graph;
pub mod http;
mod server;
pub mod state;
pub mod tpch;

pub use database::{Database, bytea, text};
pub use server::Server;
use std::io::Write;
use std::path::{Path, PathBuf};

pub fn project_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name)
}

pub fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(&path)
        .unwrap_or_else(|error| panic!("{}: {error}", path.as_ref().display()))
}

/// A folder of the public test data. Without it a test is skipped, except in CI.
pub fn public_data(name: &str) -> Option<PathBuf> {
    let root = std::env::var_os("RDB2RDF_TEST_DATA")
        .map_or_else(|| project_file("../shared/data"), PathBuf::from);
    let folder = root.join(name).canonicalize().ok();
    if folder.is_none() {
        let message = format!(
            "{} is missing. docs/develop.md says how to get it, and RDB2RDF_TEST_DATA where it is.",
            root.join(name).display()
        );
        assert!(std::env::var_os("CI").is_none(), "{message}");
        // Written directly, because the test runner hides what a passing test prints.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        std::io::stderr()
            .write_all(
                format!(
                    "SKIPPED {test}: {message}
"
                )
                .as_bytes(),
            )
            .unwrap();
    }
    folder
}

/// Polls until the condition holds, and fails if that takes a minute.
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    for _ in 0..6000 {
        if holds() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    panic!("gave up waiting until {what}");
}
