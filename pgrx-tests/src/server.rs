//! The throwaway servers.

use crate::project_file;
use std::os::unix::fs::{MetadataExt, chown};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub struct Server {
    /// Holds the socket, the data, and the files that the server may read and write.
    pub folder: PathBuf,
}

impl Server {
    pub fn shared() -> &'static Self {
        static SHARED: LazyLock<Server> = LazyLock::new(|| Server {
            folder: std::env::var_os("RDB2RDF_TEST_SERVER")
                .expect("these tests need their server: run them with `make test`")
                .into(),
        });
        &SHARED
    }

    /// Another server, with these lines of `postgresql.conf`. It is removed when this is dropped.
    pub fn start(name: &str, settings: &str) -> Self {
        let server = Self { folder: format!("{}-{name}", Self::shared().folder.display()).into() };
        server.control("start", settings);
        server
    }

    fn control(&self, action: &str, settings: &str) {
        let status = Command::new(project_file("scripts/server"))
            .arg(action)
            .arg(&self.folder)
            .env("RDB2RDF_SERVER_SETTINGS", settings)
            .status();
        assert!(status.unwrap().success(), "could not {action} the server in {}", self.folder.display());
    }

    /// One of PostgreSQL's client programs, set to reach this server.
    pub fn program(&self, name: &str) -> Command {
        let mut command =
            Command::new(if name == "psql" { self.folder.join(name) } else { self.folder.join("bin").join(name) });
        command
            .env("PGHOST", &self.folder)
            .env("PGPORT", "5432")
            .env("PGUSER", "postgres")
            .env("PGCLIENTENCODING", "UTF8");
        command
    }

    /// Gives a path to the user that the server runs as.
    pub fn hand_over(&self, path: &Path) {
        chown(path, Some(self.folder.metadata().unwrap().uid()), None).unwrap();
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.control("stop", "");
    }
}
