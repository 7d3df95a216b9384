//! Work that is cut short leaves the state from before, and can be done again.

use crate::load::numbered;
use rdb2rdf_tests::command::output_of;
use rdb2rdf_tests::state::{assert_same, contents, store_faults};
use rdb2rdf_tests::{Database, Server, wait_until};
use std::io::Write;
use std::process::Command;

const STUDENTS: &str =
    "SELECT rdf_load('<urn:Student> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <urn:Person> .'
    || string_agg(format('<urn:s%s> a <urn:Student> ; <urn:age> %s ; <urn:knows> <urn:s%s> .', n, n, n / 2), ' '))
    FROM generate_series(0, 299) n;";

/// What is there before, and the statement to interrupt.
fn kinds_of_work() -> [(String, String); 7] {
    let after_students = |more: &str, work: &str| (format!("{STUDENTS} {more}"), work.to_owned());
    [
        // This one drops the indexes, to build them afterwards.
        (
            String::new(),
            format!("SELECT rdf_load({})", numbered(0..10_000)),
        ),
        after_students("", &format!("SELECT rdf_load({})", numbered(0..2000))),
        after_students(
            "SELECT rdf_entail()",
            &format!("SELECT rdf_load({}, replace => true)", numbered(0..2000)),
        ),
        after_students(
            "",
            "SELECT rdf_update('DELETE { ?s <urn:age> ?n } INSERT { ?s <urn:was> ?n } WHERE { ?s <urn:age> ?n }')",
        ),
        after_students("", "SELECT rdf_entail()"),
        after_students("", "SELECT count(*) FROM rdf_to_tables('kb')"),
        after_students(
            "SELECT rdf_to_tables('kb'); SELECT rdf_load('<urn:new> a <urn:Student>, <urn:Tutor> ; <urn:age> 1, 2 .')",
            "SELECT count(*) FROM rdf_to_tables('kb')",
        ),
    ]
}

fn state(db: &mut Database) -> Vec<String> {
    assert_eq!(store_faults(db), [""; 0]);
    let internals = [
        "SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_'",
        "SELECT pg_get_indexdef(indexrelid), indisvalid FROM pg_index WHERE indexrelid >= 16384 AND indrelid::regclass::text !~ '^pg_'",
        "SELECT schema, kind FROM rdb2rdf.projection",
        "TABLE rdb2rdf.thing",
    ];
    [
        contents(db),
        internals.iter().flat_map(|sql| db.rows(sql)).collect(),
    ]
    .concat()
}

/// Runs each kind of work after `interrupt` has had its way with it, and beside that undisturbed.
/// `interrupt` gets a session, the statement, and a check that nothing has changed.
fn for_each_kind(server: &Server, interrupt: impl Fn(&mut Database, &str, &dyn Fn(&mut Database))) {
    for (setup, work) in kinds_of_work() {
        let [mut undisturbed, mut db] = [(); 2].map(|()| Database::on(server));
        undisturbed.run(&setup);
        let answer = undisturbed.value(&work);
        let after = state(&mut undisturbed);

        db.run(&setup);
        let before = state(&mut db);
        assert_ne!(before, after, "{work}");
        interrupt(&mut db, &work, &|db| {
            assert_same(&before, &state(db), &work)
        });
        assert_eq!(db.value(&work), answer, "{work}");
        assert_same(&after, &state(&mut db), &work);
    }
}

const TERMINATED: &str = "57P01";

/// The client may see a terminated backend's connection close before it reads why.
fn sqlstate_of(db: &mut Database, work: &str) -> String {
    db.client
        .batch_execute(work)
        .unwrap_err()
        .code()
        .map_or(TERMINATED, |state| state.code())
        .to_owned()
}

/// Holds the work up once it has written rows, calls `stop` with its process id, and gives its
/// SQLSTATE.
fn stop_midway(db: &mut Database, work: &str, stop: impl FnOnce(&mut Database, &str)) -> String {
    let (mut gate, mut watcher) = (db.another_session(), db.another_session());
    // Graphs are counted after their quads are written, and things are saved after their tables are
    // filled.
    gate.run("BEGIN; LOCK rdb2rdf.graph, rdb2rdf.thing IN SHARE MODE");
    let pid = db.value("SELECT pg_backend_pid()");
    std::thread::scope(|scope| {
        let _opens_on_failure = gate;
        let working = scope.spawn(|| sqlstate_of(db, work));
        wait_until("the work is held up", || {
            watcher.count(format!(
                "pg_stat_activity WHERE pid = {pid} AND wait_event = 'relation' AND backend_xid IS NOT NULL"
            )) > 0
        });
        stop(&mut watcher, &pid);
        working.join().unwrap()
    })
}

#[test]
fn a_cancel_or_a_terminated_backend_leaves_the_state_from_before() {
    for_each_kind(Server::shared(), |db, work, is_unchanged| {
        let terminate = |watcher: &mut Database, pid: &str| {
            watcher.run(format!("SELECT pg_terminate_backend({pid})"))
        };
        assert_eq!(
            stop_midway(&mut db.another_session(), work, terminate),
            TERMINATED
        );
        is_unchanged(db);
        let cancel = |watcher: &mut Database, pid: &str| {
            watcher.run(format!("SELECT pg_cancel_backend({pid})"))
        };
        assert_eq!(stop_midway(db, work, cancel), "57014");
        is_unchanged(db);
    });
}

/// The timeout grows until the work fits in it, so it strikes at many points.
#[test]
fn a_statement_timeout_at_any_point_leaves_the_state_from_before() {
    for_each_kind(Server::shared(), |db, work, is_unchanged| {
        let mut timeout = 1;
        while let Err(error) = db.try_rows(format!(
            "BEGIN; SET LOCAL statement_timeout = {timeout}; {work}"
        )) {
            assert_eq!(error.code().code(), "57014", "{error} in {work}");
            db.run("ROLLBACK");
            is_unchanged(db);
            timeout += 1 + timeout * 2 / 3;
        }
        db.run("ROLLBACK");
        assert!(timeout > 1, "never timed out: {work}");
    });
}

#[test]
fn a_killed_backend_or_an_immediate_shutdown_leaves_the_state_from_before() {
    let server = Server::start("crash", "fsync = off");
    let kill = |watcher: &mut Database, pid: &str| {
        output_of(Command::new("sh").args(["-c", "kill -KILL $0", pid]));
        wait_until("the server resets", || {
            watcher.client.batch_execute("SELECT").is_err()
        });
        wait_until("the server is back", || {
            server
                .program("pg_isready")
                .output()
                .unwrap()
                .status
                .success()
        });
    };
    let shut_down = |watcher: &mut Database, _: &str| {
        // The unfinished work is then in the data files, not only in the log.
        watcher.run("CHECKPOINT");
        server.crash();
    };
    for_each_kind(&server, |db, work, is_unchanged| {
        for stop in [&kill as &dyn Fn(&mut Database, &str), &shut_down] {
            stop_midway(db, work, stop);
            *db = db.another_session();
            is_unchanged(db);
        }
    });
    assert_eq!(
        server
            .log()
            .matches("automatic recovery in progress")
            .count(),
        2 * kinds_of_work().len()
    );
}

#[test]
fn a_load_that_waits_for_its_download_can_be_stopped() {
    let mut db = Database::default();
    let site = rdb2rdf_tests::http::serve(|_, _, stream| {
        let lines: String = (0..100_000)
            .map(|n| format!("<urn:s{n}> <urn:p> <urn:o> .\n"))
            .collect();
        let _ = write!(
            stream,
            "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n{lines}"
        );
        std::thread::sleep(std::time::Duration::from_secs(25));
    });
    let before = state(&mut db);
    for (signal, sqlstate) in [
        ("pg_cancel_backend", "57014"),
        ("pg_terminate_backend", TERMINATED),
    ] {
        let mut loader = db.another_session();
        let pid = loader.value("SELECT pg_backend_pid()");
        std::thread::scope(|scope| {
            scope.spawn(|| {
                assert_eq!(
                    sqlstate_of(&mut loader, &format!("SELECT rdf_load_url('{site}/a.nt')")),
                    sqlstate
                )
            });
            wait_until("the load writes", || {
                db.count(format!(
                    "pg_locks WHERE pid = {pid} AND relation = 'rdb2rdf.quad'::regclass AND mode = 'RowExclusiveLock'"
                )) > 0
            });
            db.run(format!("SELECT {signal}({pid})"));
        });
        assert_same(&before, &state(&mut db), signal);
    }
}
