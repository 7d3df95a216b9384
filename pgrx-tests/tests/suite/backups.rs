//! Dumps and readers beside a load, and restores into a database that already has the extension.

use crate::load::numbered;
use rdb2rdf_tests::command::output_of;
use rdb2rdf_tests::state::{assert_same, contents, store_faults};
use rdb2rdf_tests::{Database, read, wait_until};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// A way to dump and restore. Without options for `pg_restore`, the dump is a script for psql.
#[derive(Debug)]
struct Form {
    name: &'static str,
    dump_options: &'static [&'static str],
    pg_restore_options: Option<&'static [&'static str]>,
}

const PLAIN: Form = Form {
    name: "plain",
    dump_options: &[],
    pg_restore_options: None,
};
const INSERTS: Form = Form {
    name: "inserts",
    dump_options: &["--inserts"],
    pg_restore_options: None,
};
const FORMS: [Form; 5] = [
    PLAIN,
    INSERTS,
    Form {
        name: "data-only",
        dump_options: &["--data-only"],
        pg_restore_options: None,
    },
    Form {
        name: "custom",
        dump_options: &["--format=custom"],
        pg_restore_options: Some(&[]),
    },
    Form {
        name: "parallel",
        dump_options: &["--format=directory"],
        pg_restore_options: Some(&["--jobs=3"]),
    },
];

impl Form {
    fn prepare_dump(&self, db: &Database) -> (Command, PathBuf) {
        let path = db.path(self.name);
        let mut command = db.server.program("pg_dump");
        command
            .args(self.dump_options)
            .arg("--no-sync")
            .arg("--file")
            .arg(&path)
            .arg(&db.name);
        (command, path)
    }

    fn dump(&self, db: &Database) -> PathBuf {
        let (mut command, path) = self.prepare_dump(db);
        output_of(&mut command);
        path
    }

    /// Goes on after an error, as both programs do by default, and gives the errors.
    fn restore(&self, dump: &Path, db: &Database) -> Vec<String> {
        let (program, options) = match self.pg_restore_options {
            Some(options) => ("pg_restore", options),
            None => (
                "psql",
                &["--no-psqlrc", "--set=VERBOSITY=verbose", "--file"][..],
            ),
        };
        let output = db
            .server
            .program(program)
            .args(["--dbname", &db.name])
            .args(options)
            .arg(dump)
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stderr);
        let errors: Vec<_> = printed
            .lines()
            .filter(|line| line.contains("ERROR:"))
            .map(str::to_owned)
            .collect();
        assert!(output.status.success() || !errors.is_empty(), "{printed}");
        errors
    }
}

/// Into an empty store, a load of this size may build the indexes afterwards.
fn compose_large_load(arguments: &str) -> String {
    format!("SELECT rdf_load({}{arguments})", numbered(0..12_000))
}

/// Dumps while the transaction of `loader` is open, and checks that the dump holds what was there
/// before it.
fn assert_dump_ignores_load(loader: &mut Database, load: &str) {
    let before = contents(loader);
    loader.run(format!("BEGIN; {load}"));
    let mut watcher = loader.another_session();
    let loader_pid = loader.value("SELECT pg_backend_pid()");
    let blocked = format!("pg_stat_activity WHERE {loader_pid} = ANY (pg_blocking_pids(pid))");
    let (mut command, dump) = PLAIN.prepare_dump(loader);
    let mut pg_dump = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut waited = false;
    wait_until("pg_dump has ended or waits for a lock", || {
        waited = watcher.count(&blocked) > 0;
        waited || pg_dump.try_wait().unwrap().is_some()
    });
    loader.run("COMMIT");
    let output = pg_dump.wait_with_output().unwrap();
    let printed = String::from_utf8_lossy(&output.stderr);
    assert!(!waited, "pg_dump waited for the load. {printed}");
    assert!(output.status.success(), "{printed}");

    let mut restored = Database::bare(loader.server, "");
    assert_eq!(PLAIN.restore(&dump, &restored), [""; 0]);
    assert_same(&before, &contents(&mut restored), "the dump");
    assert_eq!(loader.count("rdf_triples"), 12_000);
    assert_eq!(store_faults(loader), [""; 0]);
}

#[test]
fn a_dump_does_not_wait_for_a_large_first_load() {
    let mut db = Database::default();
    db.run("SELECT rdf_set_prefix('e', 'http://e/')");
    assert_dump_ignores_load(&mut db, &compose_large_load(""));
}

/// What is committed first, and what the open transaction then does.
fn list_reloads() -> [(&'static [&'static str], String); 5] {
    const DROP: &str = "SELECT rdf_drop_graph('default')";
    [
        (&[], format!("{DROP}; {}", compose_large_load(""))),
        (
            &[],
            format!("SELECT rdf_update('DROP ALL'); {}", compose_large_load("")),
        ),
        (&[], compose_large_load(", replace => true")),
        (&[DROP], compose_large_load("")),
        // The tables are then as small as those of a new store.
        (
            &[DROP, "VACUUM rdb2rdf.quad, rdb2rdf.term, rdb2rdf.graph"],
            compose_large_load(""),
        ),
    ]
}

#[test]
fn a_dump_does_not_wait_for_a_reload() {
    for (committed, reload) in list_reloads() {
        println!("{committed:?}, then {reload}");
        let mut db = Database::default();
        db.load(":old :p 1, 2 .", "");
        committed.iter().for_each(|statement| db.run(statement));
        assert_dump_ignores_load(&mut db, &reload);
    }
}

const QUERIES: [&str; 7] = [
    "TABLE rdf_triples",
    "TABLE rdf_graphs",
    "SELECT rdf_find(predicate => 'http://e/owes')",
    "SELECT rdf_query('SELECT * { ?s <http://e/owes> ?o }')",
    "SELECT rdf_query('SELECT * { GRAPH <urn:g> { ?s ?p ?o } }')",
    "SELECT rdf_query('SELECT * { ?s a <http://e/Person> }', entail => true, union_graphs => true)",
    "SELECT rdf_ask('ASK { <http://e/x> <http://e/owes> <http://e/y> }')",
];

/// Each row after its query.
fn answer_queries(db: &mut Database) -> Vec<String> {
    QUERIES
        .iter()
        .flat_map(|query| {
            db.sorted(query)
                .into_iter()
                .map(move |row| format!("{query}: {row}"))
        })
        .collect()
}

fn assert_reloads_block_no_reader(create_store: impl Fn() -> Database<'static>) {
    for (committed, reload) in list_reloads() {
        println!("{committed:?}, then {reload}");
        let mut db = create_store();
        committed.iter().for_each(|statement| db.run(statement));
        let before = answer_queries(&mut db);
        // A transaction keeps its locks, so the reader meets every one that the reload took.
        db.run(format!("BEGIN; {reload}"));
        let mut reader = db.another_session();
        reader.run("SET lock_timeout = 1");
        assert_same(&before, &answer_queries(&mut reader), "during the reload");
        db.run("COMMIT");
        assert_eq!(reader.count("rdf_triples"), 12_000);
    }
}

#[test]
fn a_reload_blocks_no_reader() {
    assert_reloads_block_no_reader(|| {
        let mut db = Database::default();
        db.load(":x :owes :y .", "");
        db
    });
}

#[test]
fn a_reload_of_a_restored_store_blocks_no_reader() {
    let mut original = Database::default();
    original.load(":x :owes :y .", "");
    let dump = PLAIN.dump(&original);
    assert_reloads_block_no_reader(|| {
        let db = Database::default();
        assert_eq!(PLAIN.restore(&dump, &db), [""; 0]);
        db
    });
}

/// Has asserted and inferred triples, and a named graph.
fn create_small_store() -> Database<'static> {
    let mut db = Database::default();
    db.load(":x :owes :y . :owes rdfs:domain :Person .", "");
    db.load(":y :owes :x .", ", graph => 'urn:g'");
    db.run("SELECT rdf_entail()");
    db
}

/// Has more terms than the small store, and other terms for the ids that both use.
fn create_larger_store() -> Database<'static> {
    let mut db = Database::default();
    db.load(":alice :knows :bob .", "");
    for first in [0, 10, 20] {
        db.run(format!(
            "SELECT rdf_load({}, graph => 'urn:from-{first}')",
            numbered(first..first + 10)
        ));
    }
    db
}

/// New terms must get ids that no stored term has, wherever a restore has left the sequence.
#[track_caller]
fn assert_store_takes_more(db: &mut Database) {
    let mut expected = db.rows("SELECT subject, predicate, object FROM rdf_triples");
    assert_eq!(
        db.value("SELECT rdf_update('INSERT DATA { <urn:new> <urn:is> \"new\" }')"),
        "1"
    );
    assert_eq!(
        db.value(format!(
            "SELECT rdf_load({}, graph => 'urn:later')",
            numbered(100..160)
        )),
        "60"
    );
    expected.push("urn:new|urn:is|new".to_owned());
    expected.extend((100..160).map(|n| format!("http://e/s{}|http://e/p{}|{n}", n / 3, n % 3)));
    assert_same(
        &expected,
        &db.rows("SELECT subject, predicate, object FROM rdf_triples"),
        "after more writes",
    );
    assert_eq!(store_faults(db), [""; 0]);
}

fn assert_restore_is_refused(form: &Form, dump: &Path, db: &mut Database) {
    let before = contents(db);
    let errors = form.restore(dump, db);
    assert_same(
        &before,
        &contents(db),
        &format!("after a {} restore", form.name),
    );
    assert_eq!(store_faults(db), [""; 0], "{form:?}");
    assert!(!errors.is_empty(), "{form:?}");
    // pg_restore prints no SQLSTATE.
    if form.pg_restore_options.is_none() {
        assert!(
            errors.iter().all(|error| error.contains("ERROR:  55000:")),
            "{form:?}: {errors:#?}"
        );
    }
    assert_store_takes_more(db);
}

#[test]
fn a_restore_over_loaded_triples_changes_none() {
    let (small, larger) = (create_small_store(), create_larger_store());
    for form in FORMS {
        // The first dump sets the sequence back. The second has rows that clash with no stored one.
        assert_restore_is_refused(&form, &form.dump(&small), &mut create_larger_store());
        assert_restore_is_refused(&form, &form.dump(&larger), &mut create_small_store());
    }
}

#[test]
fn a_restore_over_restored_triples_changes_none() {
    let originals = [create_small_store(), create_larger_store()];
    for form in FORMS {
        let [small, larger] = originals.each_ref().map(|original| form.dump(original));
        for (first, second) in [(&larger, &small), (&small, &larger)] {
            let mut db = Database::default();
            assert_eq!(form.restore(first, &db), [""; 0]);
            assert_restore_is_refused(&form, second, &mut db);
        }
    }
}

fn assert_each_form_restores(create_empty_store: impl Fn() -> Database<'static>) {
    let mut original = create_small_store();
    for form in FORMS {
        let mut db = create_empty_store();
        assert_ne!(answer_queries(&mut db), answer_queries(&mut original));
        assert_eq!(
            form.restore(&form.dump(&original), &db),
            [""; 0],
            "{form:?}"
        );
        assert_same(
            &contents(&mut original),
            &contents(&mut db.another_session()),
            form.name,
        );
        assert_same(
            &answer_queries(&mut original),
            &answer_queries(&mut db),
            &format!("the open session, {form:?}"),
        );
        assert_store_takes_more(&mut db);
    }
}

#[test]
fn a_restore_fills_a_new_store_and_an_open_session_sees_it() {
    assert_each_form_restores(Database::default);
}

#[test]
fn a_restore_fills_a_store_whose_triples_were_all_dropped() {
    assert_each_form_restores(|| {
        let mut db = create_larger_store();
        db.run("SELECT rdf_update('DROP ALL')");
        db
    });
}

/// Feeds a script to one psql, and calls `pause` after each `COPY` or `INSERT` has committed.
fn restore_with_pauses(script: &str, db: &Database, mut pause: impl FnMut()) {
    let mut command = db.server.program("psql");
    command.args([
        "--no-psqlrc",
        "--tuples-only",
        "--no-align",
        "--set=ON_ERROR_STOP=1",
        "--dbname",
        &db.name,
    ]);
    let mut psql = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = psql.stdin.take().unwrap();
    let mut output = BufReader::new(psql.stdout.take().unwrap()).lines();
    for line in script.lines() {
        writeln!(input, "{line}").unwrap();
        if line == "\\." || line.starts_with("INSERT INTO") {
            writeln!(input, "SELECT 'paused';").unwrap();
            assert!(
                output.any(|printed| printed.unwrap() == "paused"),
                "psql stopped at: {line}"
            );
            pause();
        }
    }
    drop(input);
    assert!(psql.wait().unwrap().success());
}

#[test]
fn sessions_that_asked_in_the_middle_of_a_restore_see_all_of_it_afterwards() {
    let mut original = create_small_store();
    let expected = answer_queries(&mut original);
    for form in [PLAIN, INSERTS] {
        let db = Database::default();
        // Each session asks at one pause only, so that no later pause corrects what it has kept.
        let mut sessions = Vec::new();
        restore_with_pauses(&read(form.dump(&original)), &db, || {
            let mut session = db.another_session();
            answer_queries(&mut session);
            sessions.push(session);
        });
        assert!(
            sessions.len() >= 3,
            "the terms, the quads and the graphs each end in a pause"
        );
        for (pause, session) in sessions.iter_mut().enumerate() {
            assert_same(
                &expected,
                &answer_queries(session),
                &format!("after asking at pause {pause} of {form:?}"),
            );
        }
    }
}
