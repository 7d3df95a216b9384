//! Runs other programs.

use crate::project_file;
use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

/// What the command prints. It must succeed.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(
        output.status.success(),
        "{command:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// A program that runs in the project's folder as from a shell. What Cargo tells a test would make
/// a build start over.
pub fn in_project(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        let prefixes = ["CARGO_PKG_", "CARGO_MANIFEST_", "OUT_DIR", "MAKEFLAGS"];
        if prefixes
            .iter()
            .any(|prefix| name.to_string_lossy().starts_with(prefix))
        {
            command.env_remove(name);
        }
    }
    command.current_dir(project_file(""));
    command
}

/// Clones the project, and runs that commit's `make install` with this `DESTDIR`.
#[track_caller]
pub fn install_commit(commit: &str, root: &Path) {
    output_of(
        in_project(project_file("scripts/install-commit"))
            .arg(commit)
            .arg(root),
    );
}

/// The same, from a build that is made once for each commit and kept in the target folder.
#[track_caller]
pub fn install_release(commit: &str, root: &Path) {
    output_of(
        in_project(project_file("scripts/install-release"))
            .arg(commit)
            .arg(root),
    );
}
