//! A later run changes the schema in place, and one that reads only a part does what a full one does.

use super::round_trip::assert_comes_back;
use super::{COMPACT, compact, list_tables, rows, run};
use rdb2rdf_tests::Database;

/// Runs on the schema `kb`, and in full on the schema `twin`, and asserts that the dry run, the
/// reports and the results are the same. Gives whether the first read only a part of the graph.
#[track_caller]
pub fn run_beside_full(db: &mut Database<'_>, arguments: &str, case: &str) -> bool {
    let mut run_on = |schema: &str, more: &str| {
        db.notices();
        let changes = db.rows(format!(
            "SET rdb2rdf.debug = on; DELETE FROM rdb2rdf.checkpoint WHERE schema = 'twin';
             SELECT action, regexp_replace(relation, '^{schema}', ''), detail FROM rdf_to_tables('{schema}', {COMPACT}{arguments}{more})"
        ));
        let notices = db.notices();
        let left_out: Vec<String> = notices
            .lines()
            .filter(|line| line.contains("left out"))
            .map(str::to_owned)
            .collect();
        db.run("RESET rdb2rdf.debug");
        (
            (changes, left_out),
            !notices.contains("reading the whole graph"),
        )
    };
    let (foretold, _) = run_on("kb", ", dry_run => true");
    let ((report, is_partial), (full_report, _)) = (run_on("kb", ""), run_on("twin", ""));
    assert_eq!(report, full_report, "{case:.3000}");
    assert_eq!(foretold, full_report, "the dry run\n{case:.3000}");
    let [result, full_result] = ["kb", "twin"].map(|schema| {
        let selects = db.rows(format!(
            "SELECT format('SELECT %L, t::text FROM {schema}.%I t', tablename, tablename) FROM pg_tables WHERE schemaname = '{schema}'"
        ));
        (list_tables(db, schema), db.sorted(selects.join(" UNION ALL ")))
    });
    assert_eq!(result, full_result, "{case:.3000}");
    is_partial
}

#[test]
fn small_loads_are_read_alone_unless_values_move() {
    let mut db = Database::default();
    db.load(":a a :A ; :n 1 ; :to :x ; :knows :b, :c ; :hours [ :day 1 ], [ :day 2 ], [ :day 4 ] ; :list (1) . :b a :A . :c a :A .", "");
    assert!(!run_beside_full(&mut db, ", entail => false", ""));
    for (turtle, is_partial) in [
        (":d a :A ; :n 2 ; :knows :a .", true),
        (":x a :X .", true),
        (
            ":b :hours [ :day 3 ; :open true ] ; :new 'v'^^xsd:int, 'w'@en .",
            true,
        ),
        (":c :n 2.5 .", true),
        (":a :list (2) .", false),
        (":a :n 5 .", false),
        (":b :to :a, :c .", false),
    ] {
        db.load(turtle, "");
        assert_eq!(run_beside_full(&mut db, "", turtle), is_partial, "{turtle}");
        assert_comes_back(&mut db, turtle);
    }
    db.run("SELECT rdf_update('INSERT { <http://e/c> <http://e/also> ?h } WHERE { ?h <http://e/day> 2 }')");
    assert!(run_beside_full(
        &mut db,
        "",
        "a part gains a second reference"
    ));
    assert_comes_back(&mut db, "a part gains a second reference");
}

#[test]
fn only_the_rows_that_differ_are_written_and_a_change_of_shape_is_reported() {
    let mut db = compact(
        ":a a :A ; :n 1 ; :label 'a'@en, 'a'@de ; :hours [ :day 1 ], [ :day 2 ] . :b a :A . :c a :A ; :price 5 .",
    );
    db.run(
        "CREATE INDEX mine ON kb.a (n); CREATE VIEW kb.prices AS SELECT uri FROM kb.a; GRANT SELECT ON kb.a TO PUBLIC;
         ALTER TABLE kb.a ADD note text; UPDATE kb.a SET note = 'kept'",
    );
    db.load(":a :n 2 ; :label 'b'@en ; :hours [ :day 3 ; :open true ] . :c :price 'ask', 'call' . :d a :A ; :price 'free' .", "");
    assert_eq!(
        run(&mut db, ""),
        [
            "alter column|kb.a|label from a text for each language to an array for each language",
            "alter column|kb.a|n from bigint to bigint[]",
            "add column|kb.a|price_text text[]",
            "add column|kb.a_hours|open boolean",
            "update|kb.a|2 rows",
            "insert|kb.a|1 row",
            "insert|kb.a_hours|1 row",
            "insert|kb.names|2 rows",
        ]
    );
    assert_eq!(db.value("SELECT count(note), to_regclass('kb.mine'), has_table_privilege('public', 'kb.a', 'SELECT') FROM kb.a"), "3|kb.mine|t");
    assert_eq!(db.count("kb.prices"), 4);
    assert_eq!(run(&mut db, ""), [""; 0]);
}

#[test]
fn a_view_on_a_column_that_must_change_stops_the_run() {
    let mut db = compact(":a a :A ; :n 1 .");
    db.run("CREATE VIEW numbers AS SELECT n FROM kb.a");
    db.load(":a :n 2 .", "");
    db.fails(
        "SELECT rdf_to_tables('kb')",
        "2BP01",
        &["numbers", "column \"n\""],
    );
    assert_eq!(db.value("TABLE numbers"), "1");
}

#[test]
fn tables_that_refer_to_each_other_gain_and_lose_rows_and_keys() {
    let mut db = compact(":a a :A ; :b :b . :b a :B ; :a :a .");
    db.load(":a2 a :A ; :b :b2 . :b2 a :B ; :a :a2 .", "");
    run(&mut db, "");
    db.run("SELECT rdf_update('DELETE WHERE { <http://e/a> ?p ?o . <http://e/b> ?q ?v }')");
    assert_eq!(run(&mut db, ""), ["delete|kb.a|1 row", "delete|kb.b|1 row"]);
    db.load(":a3 a :A ; :b :nowhere .", "");
    assert_eq!(
        run(&mut db, ""),
        ["drop foreign key|kb.a|b", "insert|kb.a|1 row"]
    );
    db.load(":nowhere a :B .", "");
    assert_eq!(
        run(&mut db, ""),
        ["add foreign key|kb.a|b to b", "insert|kb.b|1 row"]
    );
    db.fails(
        "BEGIN; SELECT rdf_to_tables('kb'); DELETE FROM kb.b",
        "23503",
        &[],
    );
}

#[test]
fn edits_by_hand_are_undone() {
    let turtle = ":a a :A ; :n 1 ; :knows :a, :b ; :hours [ :day 1 ], [ :day 2 ] ; :v 'x'^^xsd:int . :b a :A .";
    let mut db = compact(turtle);
    let tables = list_tables(&mut db, "kb");
    for edit in [
        "UPDATE kb.a SET n = 7",
        "INSERT INTO kb.a_hours TABLE kb.a_hours; INSERT INTO kb.other_triples TABLE kb.other_triples",
        "DELETE FROM kb.a_knows; DELETE FROM kb.names",
        "ALTER TABLE kb.a DROP n; ALTER TABLE kb.a_hours DROP day",
        "DROP TABLE kb.a_knows, kb.other_triples",
        "DROP TABLE kb.a CASCADE",
    ] {
        db.run(edit);
        assert!(!run(&mut db, "").is_empty(), "{edit}");
        assert_eq!(list_tables(&mut db, "kb"), tables, "{edit}");
        assert_eq!(
            rows(&mut db, "SELECT day FROM kb.a_hours"),
            ["1", "2"],
            "{edit}"
        );
        assert_comes_back(&mut db, edit);
    }
}

#[test]
fn parts_that_outgrow_their_table_or_lose_a_column_are_all_read_again() {
    let wide: String = (0..298).map(|number| format!(":p{number}x 1 ; ")).collect();
    for (first, change) in [
        (
            format!(":b :part [ {wide} ] ."),
            "INSERT DATA { <urn:c> <http://e/part> [ <urn:extra> 1 ] }",
        ),
        (
            ":a :part [ :v 1 ; :w 2 ] .".to_owned(),
            "INSERT { ?x a <urn:K> } WHERE { ?x <http://e/w> 2 }",
        ),
    ] {
        let mut db = Database::default();
        db.load(&format!(":a a :A ; :part [ :v 1 ], [ :v 2 ] . {first}"), "");
        run_beside_full(&mut db, ", entail => false", change);
        db.run(format!("SELECT rdf_update('{change}')"));
        run_beside_full(&mut db, "", change);
        assert_comes_back(&mut db, change);
    }
}

#[test]
fn what_was_made_for_a_columns_old_type_is_named() {
    let mut db = compact(":a a :A ; :name 'a' .");
    db.load(":a :name 'b' .", "");
    for (own, words) in [
        ("CREATE INDEX mine ON kb.a (lower(name))", "index kb.mine"),
        (
            "CREATE INDEX mine ON kb.a (name text_pattern_ops)",
            "index kb.mine",
        ),
        (
            "ALTER TABLE kb.a ADD CONSTRAINT mine CHECK (name <> '')",
            "constraint mine",
        ),
        ("ALTER TABLE kb.a ALTER name SET NOT NULL", "NOT NULL"),
    ] {
        db.fails(
            format!("{own}; SELECT rdf_to_tables('kb', dry_run => true)"),
            "2BP01",
            &[words, "column \"name\""],
        );
    }
}

#[test]
fn only_the_generated_foreign_key_is_dropped() {
    let mut db = compact(":a a :A ; :to :b . :b a :B, :Wide . :c a :Wide .");
    db.run(
        "ALTER TABLE kb.a ALTER CONSTRAINT a_e_to_fkey DEFERRABLE INITIALLY DEFERRED;
         ALTER TABLE kb.a ADD CONSTRAINT mine FOREIGN KEY (e_to) REFERENCES kb.wide DEFERRABLE",
    );
    db.load(":d a :A ; :to :c .", "");
    assert_eq!(
        run(&mut db, ""),
        ["drop foreign key|kb.a|e_to", "insert|kb.a|1 row"]
    );
    assert_eq!(
        db.rows(
            "SELECT conname FROM pg_constraint WHERE conrelid = 'kb.a'::regclass AND contype = 'f'"
        ),
        ["mine"]
    );
}
