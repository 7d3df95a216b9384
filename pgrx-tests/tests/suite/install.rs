//! Creating and dropping the extension.

use rdb2rdf_tests::state::{assert_same, carry_on, contents, populate};
use rdb2rdf_tests::{Database, Server};

#[test]
fn it_works_in_any_schema_and_leaves_generated_tables_when_dropped() {
    let mut usual = Database::default();
    populate(&mut usual);
    let answers = carry_on(&mut usual);
    for schema in ["\"Other One\"", "rdb2rdf"] {
        let mut db = Database::bare(Server::shared(), "");
        db.run(format!(
            "CREATE SCHEMA {schema}; CREATE EXTENSION rdb2rdf SCHEMA {schema}; SET search_path = public, {schema}"
        ));
        populate(&mut db);
        assert_eq!(carry_on(&mut db), answers);
        db.role("reader", Some("read"));

        db.run("RESET search_path");
        assert_eq!(
            db.count(format!(
                "{schema}.rdf_query('SELECT * {{ ?s e:name ?n FILTER regex(?n, \"^a\", \"i\") }}')"
            )),
            1
        );
        assert_eq!(db.count("people"), 3);

        db.fails("DROP EXTENSION rdb2rdf", "2BP01", &["view people"]);
        db.run("DROP EXTENSION rdb2rdf CASCADE");
        for table in ["kb.person", "kb.person_knows_person", "tab.statements"] {
            assert_same(
                &usual.rows(format!("TABLE {table}")),
                &db.rows(format!("TABLE {table}")),
                table,
            );
        }
    }
}

#[test]
fn dropping_leaves_nothing_of_its_own_and_a_session_can_start_again() {
    let mut db = Database::bare(Server::shared(), "");
    let objects = "SELECT pg_describe_object(classid, objid, 0) FROM pg_depend WHERE objid >= 16384
                   UNION ALL SELECT nspname FROM pg_namespace";
    let (before, mut rounds) = (db.rows(objects), Vec::new());
    for _ in 0..2 {
        db.run("CREATE EXTENSION rdb2rdf");
        populate(&mut db);
        rounds.push(contents(&mut db));
        db.run("DROP VIEW people, titles, about_ann; DROP MATERIALIZED VIEW names; DROP EXTENSION rdb2rdf");
        db.run("DROP SCHEMA kb, tab, shop CASCADE");
        assert_same(&before, &db.rows(objects), "the objects");
    }
    assert_same(&rounds[0], &rounds[1], "the second time");
}

#[test]
fn a_database_that_is_not_utf8_is_refused() {
    for encoding in ["LATIN1", "SQL_ASCII", "EUC_JP"] {
        let mut db = Database::bare(
            Server::shared(),
            &format!("ENCODING '{encoding}' LOCALE 'C'"),
        );
        db.fails(
            "CREATE EXTENSION rdb2rdf",
            "0A000",
            &["UTF8", encoding, "CREATE DATABASE"],
        );
    }
}

#[test]
fn every_public_function_has_a_comment() {
    let mut db = Database::default();
    assert_eq!(
        db.rows("SELECT proname FROM pg_proc WHERE proname LIKE 'rdf\\_%' AND obj_description(oid, 'pg_proc') IS NULL"),
        [""; 0]
    );
}
