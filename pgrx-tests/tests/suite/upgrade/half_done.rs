//! An upgrade has two steps, so a session's library can be newer or older than its database's
//! extension.

use super::calls::{Effect, Outcome, answer_calls, list_calls, try_sorted};
use super::install::{install_todays_build, start_release, update_extension};
use super::list_releases;
use super::used_database::{create_used_database, list_reads, read_everything};
use rdb2rdf_tests::Database;
use rdb2rdf_tests::state::{assert_same, store_faults};

/// A query for each table and view, with its rows.
fn answer_reads(db: &mut Database) -> Vec<(String, Vec<String>)> {
    list_reads(db)
        .into_iter()
        .map(|sql| (sql.clone(), db.sorted(sql)))
        .collect()
}

#[track_caller]
fn assert_right_or_asks_for_update(outcome: Outcome, expected: &[String], sql: &str) {
    match outcome {
        Ok(rows) => assert_eq!(rows, expected, "{sql}"),
        Err(error) => {
            let says_what_to_do = error.to_string().contains("ALTER EXTENSION rdb2rdf UPDATE");
            assert!(
                error.code().code() == "55000" && says_what_to_do,
                "{error:?}\nin: {sql}"
            );
        }
    }
}

#[track_caller]
fn assert_unharmed(mut db: Database, contents: &[String]) {
    assert_same(
        contents,
        &read_everything(&mut db),
        "the contents have changed",
    );
    assert_eq!(store_faults(&mut db), [""; 0]);
}

#[test]
fn a_new_library_on_an_old_extension_answers_rightly_or_asks_for_the_update() {
    for commit in list_releases() {
        let server = start_release("new-library", &commit);
        let mut earlier = create_used_database(&server);
        let contents = read_everything(&mut earlier);
        let (answers, reads) = (answer_calls(&mut earlier), answer_reads(&mut earlier));

        // Each is the first thing that its session does, so none can rely on a check that another
        // has made.
        install_todays_build(&server);
        for (call, expected) in list_calls(&server).iter().zip(&answers) {
            assert_right_or_asks_for_update(
                call.try_out(&mut earlier.another_session()),
                expected,
                &call.sql,
            );
        }
        for (sql, expected) in &reads {
            assert_right_or_asks_for_update(
                try_sorted(&mut earlier.another_session(), sql),
                expected,
                sql,
            );
        }

        // The calls above were rolled back. These commit, and the second undoes the first.
        let mut waiting = earlier.another_session();
        for sql in [
            "SELECT rdf_load('<urn:s> <urn:p> 1 .', graph => 'urn:brief')",
            "SELECT rdf_drop_graph('urn:brief')",
        ] {
            assert_right_or_asks_for_update(waiting.try_rows(sql), &["1".to_owned()], sql);
        }

        assert_unharmed(update_extension(&earlier), &contents);
        // A session that was told to wait for the update need not connect again.
        assert_unharmed(waiting, &contents);
    }
}

#[test]
fn an_old_library_on_a_new_extension_never_misreads_and_cannot_write_triples() {
    for commit in list_releases() {
        let server = start_release("old-library", &commit);
        let mut earlier = create_used_database(&server);
        let contents = read_everything(&mut earlier);
        let (answers, reads) = (answer_calls(&mut earlier), answer_reads(&mut earlier));

        install_todays_build(&server);
        let updated = update_extension(&earlier);
        for (sql, expected) in &reads {
            if let Ok(rows) = try_sorted(&mut earlier, sql) {
                assert_eq!(&rows, expected, "{sql}");
            }
        }
        for (call, expected) in list_calls(&server).iter().zip(&answers) {
            if call.effect == Effect::OnStore {
                earlier.fails(&call.sql, "55000", &["connect"]);
            } else if let Ok(rows) = call.try_out(&mut earlier) {
                assert_eq!(&rows, expected, "{}", call.sql);
            }
        }
        assert_unharmed(updated, &contents);
    }
}
