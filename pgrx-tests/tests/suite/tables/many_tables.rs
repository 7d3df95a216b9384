//! Graphs whose things have many classes, so that the link tables multiply.

use super::generated;
use rdb2rdf_tests::Database;

/// One link, which gives the square of `classes` in link tables.
fn link_between_things_with(classes: usize) -> String {
    let types = (0..classes).map(|number| format!(":a a :Left{number} . :b a :Right{number} ."));
    types.collect::<String>() + ":a :knows :b ."
}

#[test]
fn very_many_tables_draw_a_hint_and_a_dry_run_keeps_no_lock_on_them() {
    let mut db = generated(&link_between_things_with(12), "");
    let notices = db.notices();
    assert!(
        notices.contains("gives 170 tables") && notices.contains("layout => 'compact'"),
        "{notices}"
    );
    db.load(":b :knows :c . :c a :Left0 .", "");
    // The second has other arguments, and so compares every table.
    for arguments in ["", ", entail => false"] {
        db.run("BEGIN");
        let foretold = db.rows(format!(
            "SELECT * FROM rdf_to_tables('kb', dry_run => true{arguments})"
        ));
        let locks = db.count(
            "pg_locks JOIN pg_class c ON c.oid = relation
             WHERE pid = pg_backend_pid() AND relnamespace = 'kb'::regnamespace",
        );
        assert!(locks < 5, "{locks} locks");
        let changes = db.rows(format!("SELECT * FROM rdf_to_tables('kb'{arguments})"));
        assert_eq!(foretold, changes);
        db.run("ROLLBACK");
    }
}

#[test]
fn a_dry_run_is_not_refused_for_locks_but_warns() {
    let mut db = Database::default();
    db.load(&link_between_things_with(50), "");
    let advice = ["Set max_locks_per_transaction", "layout => 'compact'"];
    db.fails("SELECT rdf_to_tables('kb')", "54000", &advice);
    assert_eq!(
        db.count("rdf_to_tables('kb', dry_run => true) WHERE action = 'create table'"),
        2602
    );
    let notices = db.notices();
    assert!(
        notices.contains("WARNING 01000: without dry_run this would fail")
            && advice.iter().all(|words| notices.contains(words)),
        "{notices}"
    );
}
