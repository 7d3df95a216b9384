//! When a later run of `rdf_to_tables` reads only what has changed, and that it does just what a
//! full run does.

use crate::tables_evolve::contents;
use rdb2rdf_tests::Database;

/// Runs on the schema `kb`, and in full on the schema `twin`, and asserts that the reports and the
/// results are the same. Gives the reason why the first read the whole graph, or nothing.
#[track_caller]
pub fn compared_run(db: &mut Database<'_>, arguments: &str) -> String {
    let run = |db: &mut Database<'_>, schema: &str, more: &str| {
        db.notices();
        let changes = db.rows(format!(
            "SET rdb2rdf.debug = on;
             SELECT action, regexp_replace(relation, '^{schema}', ''), detail FROM rdf_to_tables('{schema}'{arguments}{more})"
        ));
        let notices = db.notices();
        let after = |start: &str| {
            notices
                .lines()
                .find_map(|line| Some(line.split_once(start)?.1.to_owned()))
        };
        (
            (changes, list_omissions(&notices)),
            after("reading the whole graph, because ").unwrap_or_default(),
        )
    };
    db.run("DELETE FROM rdb2rdf.checkpoint WHERE schema = 'twin'");
    let (foretold, _) = run(db, "kb", ", dry_run => true");
    let ((report, reason), (full_report, full_reason)) = (run(db, "kb", ""), run(db, "twin", ""));
    assert_ne!(full_reason, "");
    assert_eq!((&report, &foretold), (&full_report, &full_report));
    let [result, full_result] = ["kb", "twin"].map(|schema| {
        let remembered = db.sorted(format!(
            "SELECT state FROM rdb2rdf.projection WHERE schema = '{schema}'
             UNION ALL SELECT (state::jsonb - 'seals')::text FROM rdb2rdf.checkpoint WHERE schema = '{schema}'
             UNION ALL SELECT id || uri FROM rdb2rdf.thing WHERE schema = '{schema}'
             UNION ALL SELECT id || uri FROM {schema}.uris"
        ));
        (contents(db, schema), remembered)
    });
    assert_eq!(result, full_result);
    reason
}

/// What follows "left out" in each of the notices.
pub fn list_omissions(notices: &str) -> Vec<String> {
    let omission = |line: &str| Some(line.split_once("left out ")?.1.to_owned());
    notices.lines().filter_map(omission).collect()
}

/// Runs the statements once for each schema.
#[track_caller]
pub fn edit_both(db: &mut Database<'_>, sql: &str) {
    db.run(format!("{sql}; {}", sql.replace("kb.", "twin.")));
}

fn started(turtle: &str, arguments: &str) -> Database<'static> {
    let mut db = Database::default();
    db.load(turtle, "");
    compared_run(&mut db, arguments);
    db
}

#[track_caller]
fn assert_reason(db: &mut Database<'_>, words: &str, case: &str) {
    let reason = compared_run(db, "");
    assert!(
        reason.contains(words) && reason.is_empty() == words.is_empty(),
        "{case}: {reason:?}"
    );
}

#[test]
fn new_data_takes_the_short_way_and_a_new_schema_the_long_one() {
    let mut db = started(
        ":S rdfs:subClassOf :P . :teaches rdfs:range :S . :a a :P ; :v 1 ; :knows :b . :b :w 1, 2 .",
        "",
    );
    for (turtle, reason) in [
        ("", ""),
        (":c a :S ; :v 2 ; :knows :a, [ :v 3 ] .", ""),
        (":a :teaches :b .", ""),
        (
            ":d a :New ; :fresh 'x' ; :v 'text' ; rdfs:label 'b', 'c' .",
            "",
        ),
        (
            ":d rdfs:label 'a' . :e a :P ; :v 99999999999999999999 .",
            "",
        ),
        (":a :v 5 .", "side table"),
        (":P rdfs:comment 'People' .", "classes or properties"),
        (":knows rdfs:domain :K .", "classes or properties"),
        (":K rdfs:subClassOf :P .", "classes or properties"),
        (":e a :a .", ""),
        (":g :v 7 .", ""),
        (":e a :g .", "classes or properties"),
        (":f :knows :c .", ""),
    ] {
        db.load(turtle, "");
        assert_reason(&mut db, reason, turtle);
    }
    assert!(compared_run(&mut db, ", keep_things => false").contains("arguments"));
}

#[test]
fn only_writes_to_the_graph_and_its_ontology_count() {
    let mut db = Database::default();
    db.load(":S rdfs:subClassOf :P .", ", graph => 'urn:o'");
    db.load(":a a :S .", "");
    compared_run(&mut db, ", ontology => 'urn:o'");
    let many = "SELECT string_agg(format('<urn:s%s> <urn:p> 1 .', n), '') FROM generate_series(1, 21000) n";
    for (sql, reason) in [
        (
            &*format!("SELECT rdf_load(({many}), graph => 'urn:g'), rdf_drop_graph('urn:g')"),
            "",
        ),
        (
            "SELECT rdf_entail(ontology => 'urn:o'), rdf_load('<http://e/a> a <http://e/P> .')",
            "",
        ),
        (
            "BEGIN; SELECT rdf_load('<urn:x> a <urn:C> .'); ROLLBACK",
            "",
        ),
        (
            "SELECT rdf_load('<urn:x> a <urn:C> .', graph => 'urn:o')",
            "ontology",
        ),
        (
            "SELECT rdf_load('<http://e/b> a <http://e/S> . <http://e/c> a <http://e/P> .', replace => true)",
            "removed",
        ),
    ] {
        db.run(sql);
        assert_reason(&mut db, reason, sql);
    }
}

#[test]
fn the_journal_stays_small_and_a_run_that_it_has_left_behind_reads_everything() {
    let mut db = started(":a a :P .", "");
    db.run("SELECT rdf_load('<http://e/b> a <http://e/P> .');
            SELECT rdf_load(string_agg(format('<urn:s%s> <urn:p> %s .', n % 150, n / 150), ''), graph => 'urn:g' || load)
            FROM generate_series(1, 19000) n, generate_series(1, 8) load GROUP BY load");
    assert_eq!(
        db.value("SELECT sum(cardinality(added)) / 4 FROM rdb2rdf.journal"),
        (6 * 19_000).to_string()
    );
    assert_reason(&mut db, "many were added", "");
}

#[test]
fn every_kind_of_edit_is_noticed_and_housekeeping_is_none() {
    let mut db = started(":a a :P ; :v 1 ; :w 2 ; :knows :b . :b a :P ; :v 3 .", "");
    for sql in [
        "UPDATE kb.p SET v = 9 WHERE v = 3",
        "DELETE FROM kb.uris WHERE id = 1",
        "SET session_replication_role = replica; DELETE FROM kb.p WHERE v = 3; RESET session_replication_role",
        "TRUNCATE kb.p_knows_p; INSERT INTO kb.p_knows_p VALUES (2, 1)",
        "ALTER TABLE kb.p ALTER v TYPE bigint USING v + 1",
        "ALTER TABLE kb.p DROP w, ADD w bigint",
        "ALTER TABLE kb.p RENAME v TO x; ALTER TABLE kb.p RENAME w TO v; ALTER TABLE kb.p RENAME x TO w",
        "DROP TABLE kb.p_knows_p",
    ] {
        edit_both(&mut db, sql);
        assert_reason(&mut db, "edited", sql);
    }
    for sql in [
        "VACUUM FREEZE kb.p",
        "VACUUM FULL kb.p",
        "CREATE INDEX ON kb.p (uri, v); CREATE INDEX ON twin.p (uri, v)",
        "BEGIN; SELECT FROM kb.p FOR UPDATE; COMMIT",
    ] {
        db.run(sql);
        assert_reason(&mut db, "", sql);
    }
}

#[test]
fn an_edit_in_the_transaction_of_the_run_is_noticed() {
    let mut db = Database::default();
    db.run("BEGIN");
    db.load(":a a :P ; :knows :b . :b a :P .", "");
    compared_run(&mut db, "");
    edit_both(
        &mut db,
        "TRUNCATE kb.p_knows_p; INSERT INTO kb.p_knows_p VALUES (2, 1)",
    );
    assert_reason(&mut db, "edited", "");
    db.load(":c a :P .", "");
    assert_reason(&mut db, "", "");
}

#[test]
fn rows_that_a_trigger_has_changed_are_not_taken_for_the_wanted_ones() {
    let mut db = started(":a a :P ; :v 1 .", "");
    db.run("CREATE FUNCTION doubled() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.v = NEW.v * 2; RETURN NEW; END'");
    edit_both(
        &mut db,
        "CREATE TRIGGER doubled BEFORE INSERT ON kb.p FOR EACH ROW EXECUTE FUNCTION doubled()",
    );
    db.load(":b a :P ; :v 2 .", "");
    compared_run(&mut db, "");
    edit_both(&mut db, "DROP TRIGGER doubled ON kb.p");
    assert_eq!(
        db.rows("SELECT * FROM rdf_to_tables('kb')"),
        ["update|kb.p|1 row"]
    );
}

#[test]
fn a_load_that_commits_during_a_run_is_found_by_the_next() {
    let mut db = started(":a a :P .", "");
    let mut other = db.another_session();
    other.run("BEGIN");
    other.load(":b a :P .", "");
    db.run("BEGIN");
    compared_run(&mut db, "");
    other.run("COMMIT");
    db.run("COMMIT");
    assert_reason(&mut db, "", "");
    assert_eq!(db.count("kb.p"), 2);
}

#[test]
fn a_reader_takes_the_short_way_and_fetches_only_the_triples_near_the_new_ones() {
    let mut db = Database::default();
    let people: String = (0..5000)
        .map(|number| format!(":n{number} a :S ; :v {number} ; :in :hub ."))
        .collect();
    db.load(
        &format!(":S rdfs:subClassOf :P . :in rdfs:range :Place . {people}"),
        "",
    );
    let role = db.role("reader", Some("read"));
    db.run(format!("CREATE SCHEMA kb AUTHORIZATION {role}; SET ROLE {role}; SELECT rdf_to_tables('kb'); RESET ROLE"));
    db.load(":new a :S ; :in :hub . :n7 :w 1 .", "");
    let mut reader = db.another_session();
    reader.run(format!(
        "BEGIN; SET ROLE {role}; SELECT rdf_to_tables('kb')"
    ));
    let fetched = "SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_xact_user_tables WHERE relname IN ('quad', 'term')";
    let fetched: u64 = reader.value(fetched).parse().unwrap();
    assert!((1..500).contains(&fetched), "{fetched} rows");
    assert_eq!(
        (
            reader.count("kb.p_in_place"),
            reader.count("kb.s WHERE w = 1")
        ),
        (5001, 1)
    );
}

#[test]
fn a_users_conversion_is_never_taken_on_trust() {
    let mut db = Database::default();
    db.load(":a a :P ; :v '2'^^:unit .", "");
    db.run("CREATE FUNCTION scaled(text) RETURNS text RETURN $1");
    compared_run(
        &mut db,
        r#", datatypes => '{"http://e/unit": {"type": "int", "function": "scaled"}}'"#,
    );
    db.run("CREATE OR REPLACE FUNCTION scaled(text) RETURNS text RETURN $1 || '0'");
    assert_reason(&mut db, "datatypes", "");
    assert_eq!(db.value("SELECT v FROM kb.p"), "20");
}

#[test]
fn a_schema_that_the_short_way_cannot_follow_takes_the_long_one() {
    for schema in [
        ":p rdfs:range 'text' .",
        "rdf:type rdfs:subPropertyOf :is . :is rdfs:domain :Typed . :p rdfs:range :P .",
    ] {
        let mut db = started(&format!("{schema} :a a :P ; :p :b ."), "");
        db.load(":a :p :c .", "");
        assert_reason(&mut db, "own words", schema);
    }
}
