//! A database of its own for each test.

use crate::Server;
use postgres::error::DbError;
use postgres::{Client, Config, NoTls, SimpleQueryMessage};
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};

/// A SQL string constant.
pub fn text(value: impl AsRef<str>) -> String {
    format!("'{}'::text", value.as_ref().replace('\'', "''"))
}

pub fn bytea(value: impl AsRef<[u8]>) -> String {
    value
        .as_ref()
        .iter()
        .fold("'\\x".to_owned(), |mut hex, byte| {
            write!(hex, "{byte:02x}").map(|()| hex).unwrap()
        })
        + "'::bytea"
}

pub struct Database<'s> {
    pub server: &'s Server,
    pub name: String,
    pub client: Client,
    notices: Arc<Mutex<Vec<String>>>,
}

impl Default for Database<'static> {
    fn default() -> Self {
        Self::on(Server::shared())
    }
}

impl<'s> Database<'s> {
    /// A new database with the extension.
    pub fn on(server: &'s Server) -> Self {
        let mut database = Self::bare(server, "");
        database.run("CREATE EXTENSION rdb2rdf");
        database
    }

    pub fn bare(server: &'s Server, options: &str) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!(
            "test_{}_{}",
            std::process::id(),
            COUNT.fetch_add(1, Ordering::Relaxed)
        );
        Self::connect(server, "postgres").run(format!(
            "CREATE DATABASE {name} TEMPLATE template0 {options}"
        ));
        Self::connect(server, &name)
    }

    pub fn connect(server: &'s Server, name: &str) -> Self {
        let notices = Arc::new(Mutex::new(Vec::new()));
        let collected = Arc::clone(&notices);
        let mut config = Config::new();
        config
            .host_path(&server.folder)
            .user("postgres")
            .dbname(name)
            .notice_callback(move |notice| collected.lock().unwrap().push(described(&notice)));
        Self {
            server,
            name: name.to_owned(),
            client: config.connect(NoTls).unwrap(),
            notices,
        }
    }

    pub fn another_session(&self) -> Self {
        Self::connect(self.server, &self.name)
    }

    /// A new role with this level, or with none.
    pub fn role(&mut self, name: &str, level: Option<&str>) -> String {
        let role = format!("{}_{name}", self.name);
        self.run(format!("CREATE ROLE {role}"));
        level
            .into_iter()
            .for_each(|level| self.run(format!("SELECT rdf_grant('{role}', '{level}')")));
        role
    }

    /// The last statement's rows, with `|` between the columns and nothing for NULL.
    pub fn try_rows(&mut self, sql: impl AsRef<str>) -> Result<Vec<String>, Box<DbError>> {
        let messages = self.client.simple_query(sql.as_ref()).map_err(|error| {
            Box::new(
                error
                    .as_db_error()
                    .unwrap_or_else(|| panic!("{error:?}"))
                    .clone(),
            )
        })?;
        let mut rows = Vec::new();
        for message in messages {
            match message {
                SimpleQueryMessage::RowDescription(_) => rows.clear(),
                SimpleQueryMessage::Row(row) => rows.push(
                    (0..row.len())
                        .map(|column| row.get(column).unwrap_or_default())
                        .collect::<Vec<_>>()
                        .join("|"),
                ),
                _ => {}
            }
        }
        Ok(rows)
    }

    #[track_caller]
    pub fn rows(&mut self, sql: impl AsRef<str>) -> Vec<String> {
        match self.try_rows(&sql) {
            Ok(rows) => rows,
            Err(error) => panic!("{}\nin: {:.600}", described(&error), sql.as_ref()),
        }
    }

    #[track_caller]
    pub fn sorted(&mut self, sql: impl AsRef<str>) -> Vec<String> {
        let mut rows = self.rows(sql);
        rows.sort();
        rows
    }

    #[track_caller]
    pub fn run(&mut self, sql: impl AsRef<str>) {
        self.rows(sql);
    }

    /// The rows as lines.
    #[track_caller]
    pub fn value(&mut self, sql: impl AsRef<str>) -> String {
        self.rows(sql).join("\n")
    }

    #[track_caller]
    pub fn count(&mut self, from: impl AsRef<str>) -> u64 {
        self.value(format!("SELECT count(*) FROM {}", from.as_ref()))
            .parse()
            .unwrap()
    }

    /// Asserts that the statement fails with this SQLSTATE, and that its message, detail or hint
    /// has each of the words.
    #[track_caller]
    pub fn fails(&mut self, sql: impl AsRef<str>, state: &str, words: &[&str]) {
        let Err(error) = self.try_rows(&sql) else {
            panic!("no error from: {:.600}", sql.as_ref())
        };
        let said = described(&error);
        assert!(
            error.code().code() == state && words.iter().all(|word| said.contains(word)),
            "expected {state} {words:?}, got {said}\nin: {:.600}",
            sql.as_ref()
        );
    }

    /// The notices and warnings since the last call.
    pub fn notices(&mut self) -> String {
        std::mem::take(&mut *self.notices.lock().unwrap()).join("\n")
    }

    /// Loads Turtle in which `:`, `rdf:`, `rdfs:`, `owl:` and `xsd:` are declared.
    #[track_caller]
    pub fn load(&mut self, turtle: &str, arguments: &str) -> String {
        self.value(format!(
            "SELECT rdf_load({}{arguments})",
            text(crate::graph::with_prefixes(turtle))
        ))
    }

    /// Where the server can write a file of this name.
    pub fn path(&self, name: &str) -> PathBuf {
        self.server
            .folder
            .join("files")
            .join(format!("{}-{name}", self.name))
    }

    /// Puts a file where the server can read it, and gives its path as a SQL constant.
    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.server.hand_over(&self.path(name));
        text(self.path(name).to_str().unwrap())
    }

    #[track_caller]
    pub fn load_file(&mut self, path: &Path, arguments: &str) -> String {
        let file = self.file(
            path.file_name().unwrap().to_str().unwrap(),
            std::fs::read(path).unwrap(),
        );
        self.value(format!("SELECT rdf_load_file({file}{arguments})"))
    }

    #[track_caller]
    pub fn run_script(&self, path: &Path) {
        let mut psql = self.server.program("psql");
        let output = psql
            .args([
                "--no-psqlrc",
                "--quiet",
                "--set=ON_ERROR_STOP=1",
                "--dbname",
                &self.name,
                "--file",
            ])
            .arg(path)
            .current_dir(path.parent().unwrap())
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
    }

    /// The pages that a statement reads, by `EXPLAIN`, once the session's caches are warm.
    #[track_caller]
    pub fn pages_read(&mut self, sql: &str) -> u64 {
        self.run(sql);
        let plan: serde_json::Value = serde_json::from_str(
            &self.value(format!("EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {sql}")),
        )
        .unwrap();
        ["Shared Hit Blocks", "Shared Read Blocks"]
            .iter()
            .map(|key| plan[0]["Plan"][key].as_u64().unwrap())
            .sum()
    }

    /// The statements that the extension generates for a query.
    #[track_caller]
    pub fn generated_sql(&mut self, sql: &str) -> Vec<String> {
        self.notices();
        self.run(format!(
            "SET rdb2rdf.debug = on; {sql}; RESET rdb2rdf.debug"
        ));
        self.notices()
            .lines()
            .filter_map(|line| line.strip_prefix("NOTICE 00000: "))
            .map(str::to_owned)
            .collect()
    }
}

fn described(report: &DbError) -> String {
    let parts = [Some(report.message()), report.detail(), report.hint()];
    format!(
        "{} {}: {}",
        report.severity(),
        report.code().code(),
        parts.into_iter().flatten().collect::<Vec<_>>().join(" / ")
    )
}
