//! The throwaway servers.

use crate::command::output_of;
use crate::project_file;
use std::ffi::OsStr;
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
        let server = Self::named(name);
        output_of(
            server
                .control("start")
                .env("RDB2RDF_SERVER_SETTINGS", settings),
        );
        server
    }

    /// A server on which the extension is not installed.
    pub fn start_bare(name: &str) -> Self {
        let server = Self::named(name);
        output_of(
            server
                .control("start-bare")
                .env("RDB2RDF_SERVER_SETTINGS", "fsync = off"),
        );
        server
    }

    pub fn start_replica(&self, name: &str) -> Self {
        let replica = Self::named(name);
        output_of(replica.control("replica").arg(&self.folder));
        replica
    }

    /// Shuts the server down in immediate mode, and waits until it has recovered.
    pub fn crash(&self) {
        output_of(&mut self.control("crash"));
    }

    fn named(name: &str) -> Self {
        Self {
            folder: format!("{}-{name}", Self::shared().folder.display()).into(),
        }
    }

    fn control(&self, action: &str) -> Command {
        let mut command = Command::new(project_file("scripts/server"));
        command.arg(action).arg(&self.folder);
        command
    }

    /// The `DESTDIR` that installs into this server's copy of PostgreSQL.
    pub fn root(&self) -> PathBuf {
        self.folder.join("root")
    }

    pub fn log(&self) -> String {
        crate::read(self.folder.join("log"))
    }

    /// One of PostgreSQL's client programs, set to reach this server.
    pub fn program(&self, name: &str) -> Command {
        self.client(if name == "psql" {
            self.folder.join(name)
        } else {
            self.folder.join("bin").join(name)
        })
    }

    /// A program that finds this server through libpq's variables, and no other server.
    pub fn client(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .env_remove("PGHOSTADDR")
            .env_remove("PGSERVICE")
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
        output_of(&mut self.control("stop"));
    }
}
