//! Later runs of `rdf_to_tables`.

use crate::tables::{generated, shape};
use rdb2rdf_tests::Database;

/// Runs again, and checks that a dry run foretold the changes, and that one more run finds none.
#[track_caller]
fn rerun(db: &mut Database<'_>, schema: &str) -> Vec<String> {
    let foretold = db.rows(format!(
        "SELECT * FROM rdf_to_tables('{schema}', dry_run => true)"
    ));
    let changes = db.rows(format!("SELECT * FROM rdf_to_tables('{schema}')"));
    assert_eq!(foretold, changes);
    assert_eq!(
        db.rows(format!("SELECT * FROM rdf_to_tables('{schema}')")),
        [""; 0]
    );
    changes
}

#[track_caller]
fn after(db: &mut Database<'_>, turtle: &str) -> Vec<String> {
    db.load(turtle, "");
    rerun(db, "kb");
    shape(db)
}

#[test]
fn a_second_value_arrives_and_then_the_property_is_declared_functional() {
    let mut db = generated(":a a :P ; :v 2 .", "");
    assert_eq!(
        after(&mut db, ":a :v 1 ."),
        ["p: p_id uri", "p_v_int: p_id v"]
    );
    assert_eq!(db.count("kb.p_v_int"), 2);
    assert_eq!(
        after(&mut db, ":v a owl:FunctionalProperty ."),
        ["p: p_id uri v"]
    );
    assert_eq!(db.value("SELECT v FROM kb.p"), "1");
}

#[test]
fn a_second_datatype_arrives_and_a_number_outgrows_bigint() {
    let mut db = generated(":a a :P ; :v 1 ; :w 1, 2 .", "");
    assert_eq!(
        after(&mut db, ":b a :P ; :v 'x' .")[0],
        "p: p_id uri v_int v_string"
    );
    after(
        &mut db,
        ":c a :P ; :v 99999999999999999999 ; :w 99999999999999999999 .",
    );
    assert_eq!(
        db.value("SELECT sum(v_int), (SELECT sum(w) FROM kb.p_w_int) FROM kb.p"),
        "100000000000000000000|100000000000000000002"
    );
}

#[test]
fn a_domain_arrives_and_an_untyped_thing_gets_a_class() {
    let mut db = generated(":a a :P ; :v 1 ; :knows :b .", "");
    let id = db.value("SELECT thing_id FROM kb.thing");
    assert_eq!(
        after(&mut db, ":v rdfs:domain :Q . :knows rdfs:domain :P ."),
        [
            "p: p_id uri",
            "p_knows_thing: p_id1 thing_id2",
            "q: q_id uri v",
            "thing: thing_id uri"
        ]
    );
    assert_eq!(
        after(&mut db, ":b a :P ."),
        ["p: p_id uri", "p_knows_p: p_id1 p_id2", "q: q_id uri v"]
    );
    assert_eq!(db.value("SELECT p_id2 FROM kb.p_knows_p"), id);
}

#[test]
fn a_name_clash_arrives_and_the_names_already_given_stay() {
    let mut db = generated(":a a :P ; <http://schema.org/name> 'A' .", "");
    assert_eq!(
        after(
            &mut db,
            ":a a :PPkey, <http://a.org/P> ; <http://xmlns.com/foaf/0.1/name> 'B' ."
        )[..2],
        [
            "a_p: a_p_id foaf_name name uri",
            "p: foaf_name name p_id uri"
        ]
    );
    assert_eq!(db.value("SELECT name FROM kb.p_pkey"), "A");
}

#[test]
fn what_a_user_has_built_survives_or_is_named_when_it_stands_in_the_way() {
    let mut db = generated(":a a :P ; :v 1 . :b a :P, :Q ; :v 2 .", "");
    let role = db.role("analyst", None);
    db.run(format!("CREATE VIEW report AS SELECT v FROM kb.p; CREATE INDEX mine ON kb.p (v); GRANT SELECT ON kb.p TO {role}; ALTER TABLE kb.q ADD note text; UPDATE kb.q SET note = 'kept'"));
    let versions = db.rows("SELECT xmin, ctid FROM kb.p ORDER BY p_id");
    after(&mut db, ":c a :P ; :v 'x' ; :w 3 .");
    assert_eq!(
        db.rows("SELECT xmin, ctid FROM kb.p ORDER BY p_id LIMIT 2"),
        versions
    );
    assert_eq!(db.value(format!("SELECT count(v), (SELECT note FROM kb.q), 'kb.mine'::regclass, has_table_privilege('{role}', 'kb.p', 'SELECT') FROM report")), "2|kept|kb.mine|t");
    let before = shape(&mut db);
    for (turtle, state, obstacle) in [
        (
            ":a a :P ; :v 1, 2 . :b a :Q .",
            "2BP01",
            "view public.report",
        ),
        (":a a :P ; :v 1 .", "2BP01", "\"note\""),
        (":a a :P, :Q ; :v 1 ; :note 1 .", "42701", "\"note\""),
    ] {
        db.load(turtle, ", replace => true");
        db.fails("SELECT rdf_to_tables('kb')", state, &[obstacle]);
        assert_eq!(shape(&mut db), before);
    }
    db.run("ALTER TABLE kb.q DROP note; CREATE TABLE orders (buyer bigint CONSTRAINT bought_by REFERENCES kb.q)");
    db.load(":a a :P ; :v 1 .", ", replace => true");
    db.fails("SELECT rdf_to_tables('kb')", "2BP01", &["bought_by"]);
}

#[test]
fn hand_edits_are_overwritten() {
    let mut db = generated(":a a :P ; :v 1 ; :d 1e0, 2e0 ; :knows :b . :b a :P .", "");
    let before = contents(&mut db, "kb");
    db.run("UPDATE kb.p SET v = 9, uri = uri || 'x'; INSERT INTO kb.p VALUES (99, 'http://e/a'); INSERT INTO kb.p_d_double TABLE kb.p_d_double;
            DELETE FROM kb.uris; DROP TABLE kb.p_knows_p; ALTER TABLE kb.labels DROP dblabel");
    assert!(rerun(&mut db, "kb").contains(&"update|kb.p|2 rows".to_owned()));
    assert_eq!(contents(&mut db, "kb"), before);
}

/// Every column, index, key, comment and row, with each id replaced by its thing's IRI.
pub fn contents(db: &mut Database<'_>, schema: &str) -> Vec<String> {
    let mut all = db.rows(format!(
        "SELECT relname, attname, format_type(atttypid, atttypmod), col_description(c.oid, attnum), obj_description(c.oid),
                (SELECT count(*) FROM pg_index WHERE indrelid = c.oid AND attnum = ANY (indkey)),
                ARRAY(SELECT relname FROM pg_constraint JOIN pg_class p ON p.oid = confrelid WHERE conrelid = c.oid AND attnum = ANY (conkey))
         FROM pg_class c JOIN pg_attribute ON attrelid = c.oid WHERE relnamespace = '{schema}'::regnamespace AND relkind = 'r' AND attnum > 0 AND NOT attisdropped"
    ));
    let rows = db.rows(format!("SELECT format('SELECT %L AS name, to_jsonb(t) AS row FROM %I.%I t', tablename, schemaname, tablename) FROM pg_tables WHERE schemaname = '{schema}'"));
    all.extend(db.rows(format!(
        "SELECT name, ARRAY(SELECT key || '=' || CASE WHEN key ~ '(^|_)id[12]?$' THEN (SELECT min(uri) FROM {schema}.uris WHERE id::text = value) ELSE value END FROM jsonb_each_text(row))
         FROM ({}) rows",
        rows.join(" UNION ALL ")
    )));
    all.sort();
    all
}

fn random_triple(random: &mut fastrand::Rng) -> String {
    let mut pick = |choices: &[&'static str]| *random.choice(choices).unwrap();
    let (things, classes, properties) = (
        [":x", ":y", ":z"],
        [":A", ":B", ":C"],
        [":p", ":q", "rdfs:label"],
    );
    let literals = [
        "1",
        "01",
        "2",
        "99999999999999999999",
        "'a'",
        "'a'@en",
        "'b'@de",
        "1.5",
        "1e0",
        "'2020-01-01'^^xsd:date",
        "'x'^^xsd:int",
    ];
    match pick(&["value", "value", "value", "link", "type", "schema"]) {
        "value" => [pick(&things), pick(&properties), pick(&literals)],
        "link" => [pick(&things), pick(&properties[..2]), pick(&things)],
        "type" => [pick(&things), "a", pick(&classes)],
        _ => match pick(&[
            "rdfs:subClassOf",
            "rdfs:subPropertyOf",
            "rdfs:domain",
            "rdfs:range",
            "rdfs:comment",
            "a",
        ]) {
            word @ "rdfs:subClassOf" => [pick(&classes), word, pick(&classes)],
            word @ "rdfs:subPropertyOf" => [pick(&properties), word, pick(&properties)],
            word @ "rdfs:comment" => [pick(&[":A", ":p"]), word, pick(&literals[4..7])],
            "a" => [pick(&properties), "a", "owl:FunctionalProperty"],
            word => [pick(&properties), word, pick(&classes)],
        },
    }
    .join(" ")
        + " .\n"
}

#[test]
fn any_order_of_loads_and_removals_ends_in_the_tables_of_one_run() {
    let (mut db, mut random) = (Database::default(), fastrand::Rng::with_seed(3));
    for _ in 0..25 {
        let mut graph = Vec::<String>::new();
        db.run("SELECT rdf_drop_graph('default')");
        for _ in 0..random.usize(2..6) {
            let added: Vec<String> = (0..random.usize(1..7))
                .map(|_| random_triple(&mut random))
                .collect();
            if random.u8(..3) == 0 {
                graph.retain(|_| random.bool());
                db.load(&graph.concat(), ", graph => 'default', replace => true");
            }
            db.load(&added.concat(), "");
            graph.extend(added);
            rerun(&mut db, "stepwise");
        }
        random.shuffle(&mut graph);
        db.load(&graph.concat(), ", replace => true");
        db.run("SELECT rdf_to_tables('at_once')");
        assert_eq!(
            contents(&mut db, "stepwise"),
            contents(&mut db, "at_once"),
            "{}",
            graph.concat()
        );
        db.run("DROP SCHEMA stepwise, at_once CASCADE");
    }
}

#[test]
fn a_users_column_and_child_table_keep_their_values_when_a_type_widens_and_narrows() {
    let mut db = generated(":a a :P ; :v 1, 2 .", "");
    db.run("ALTER TABLE kb.p_v_int ADD note text; UPDATE kb.p_v_int SET note = 'mine'; CREATE TABLE child () INHERITS (kb.p); INSERT INTO child VALUES (77, 'mine')");
    after(&mut db, ":a :v 99999999999999999999 .");
    db.load(":a a :P ; :v 1, 2 .", ", replace => true");
    rerun(&mut db, "kb");
    assert_eq!(
        (
            db.count("kb.p_v_int WHERE note = 'mine' AND pg_typeof(v)::text = 'bigint'"),
            db.count("child")
        ),
        (2, 1)
    );
}

#[test]
fn a_users_ddl_is_undone_or_named() {
    let mut db = generated(":a a :P ; :v 1, 2 ; :w 1 . :b a :P .", "");
    let before = contents(&mut db, "kb");
    db.run("ALTER INDEX kb.p_pkey RENAME TO mine; ALTER TABLE kb.p_v_int ALTER v TYPE numeric(5, 2); ALTER TABLE kb.p ALTER w TYPE text;
            UPDATE kb.p SET uri = upper(uri); UPDATE kb.p SET uri = CASE WHEN uri LIKE '%A' THEN 'http://e/b' ELSE 'http://e/a' END");
    rerun(&mut db, "kb");
    assert_eq!(contents(&mut db, "kb"), before);
    db.fails(
        "ALTER TABLE kb.p RENAME TO people; SELECT rdf_to_tables('kb')",
        "55000",
        &["renamed"],
    );
    db.fails(
        "ALTER TABLE kb.p RENAME p_id TO id; SELECT rdf_to_tables('kb')",
        "55000",
        &["renamed"],
    );
}
