//! What must hold for a database that has come from a release, whether by an update or by a
//! restore.

use super::calls::{answer_calls, list_calls};
use super::schema::describe_extension;
use super::used_database::{assert_rights, create_used_database, read_everything};
use rdb2rdf_tests::state::{assert_same, carry_on, store_faults};
use rdb2rdf_tests::{Database, Server};

/// A view must go on sorting as it did, even where one that is made afresh gets another collation.
const COLLATIONS: &str = "SELECT attrelid::regclass, attname, attcollation::regcollation
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE relnamespace = 'report'::regnamespace AND attnum > 0";

/// What the release itself showed.
pub struct Before {
    contents: Vec<String>,
    collations: Vec<String>,
    answers: Vec<Vec<String>>,
}

impl Before {
    pub fn observe(db: &mut Database) -> Self {
        assert_rights(db);
        Self {
            contents: read_everything(db),
            collations: db.sorted(COLLATIONS),
            answers: answer_calls(db),
        }
    }
}

/// What further work gives, and the extension's schema.
pub struct Afterwards {
    answers: Vec<String>,
    contents: Vec<String>,
    schema: Vec<String>,
}

impl Afterwards {
    pub fn observe_fresh_install(server: &Server) -> Self {
        Self::observe(create_used_database(server))
    }

    fn observe(mut db: Database) -> Self {
        let mut answers = carry_on(&mut db);
        change_what_views_read(&mut db);
        assert_views_followed(&mut db);
        assert_views_followed(&mut db.another_session());
        answers.extend(db.sorted("SELECT * FROM rdf_to_tables('pets')"));
        answers.extend(db.sorted("SELECT rdf_to_statements('pet_statements')"));
        assert_eq!(store_faults(&mut db), [""; 0]);

        // A new blank node's label holds a sequence's number, which calls that were rolled back
        // have advanced.
        let label = db.value("SELECT object FROM rdf_find('e:cy', 'e:home')");
        let contents = read_everything(&mut db)
            .iter()
            .map(|line| line.replace(&label, "_:new"))
            .collect();
        Self {
            answers,
            contents,
            schema: describe_extension(db),
        }
    }
}

pub fn assert_nothing_was_lost(mut db: Database, before: &Before, fresh: &Afterwards) {
    assert_same(
        &before.contents,
        &read_everything(&mut db),
        "the contents differ from the release's",
    );
    assert_same(
        &before.collations,
        &db.sorted(COLLATIONS),
        "the collations differ from the release's",
    );
    assert_eq!(store_faults(&mut db), [""; 0]);
    assert_rights(&mut db);
    assert_callers_answer(&mut db, &before.answers);
    assert_lookup_uses_index(&mut db);

    let afterwards = Afterwards::observe(db);
    assert_eq!(
        fresh.answers, afterwards.answers,
        "further work differs from a fresh install's"
    );
    assert_same(
        &fresh.contents,
        &afterwards.contents,
        "the contents differ from a fresh install's",
    );
    assert_same(
        &fresh.schema,
        &afterwards.schema,
        "the schema differs from a fresh install's",
    );
}

fn assert_callers_answer(db: &mut Database, answers: &[Vec<String>]) {
    for (number, (call, expected)) in list_calls(db.server).iter().zip(answers).enumerate() {
        assert_eq!(call.try_out(db).as_ref(), Ok(expected), "{}", call.sql);
        for caller in call.list_callers(number) {
            assert_eq!(
                call.try_out_through(db, &caller).as_ref(),
                Ok(expected),
                "{caller}, which holds {}",
                call.sql
            );
        }
    }
}

fn assert_lookup_uses_index(db: &mut Database) {
    // The table is so small that the planner would rather scan it.
    db.run("SET enable_seqscan = off");
    let plan = db.value("EXPLAIN SELECT id FROM report.depts WHERE name = 'Research'");
    db.run("RESET enable_seqscan");
    let has_condition = plan
        .lines()
        .any(|line| line.contains("Index Cond") && line.contains("'Research'"));
    assert!(plan.contains("dept_by_name") && has_condition, "{plan}");
}

/// Each change calls for other SQL in some view: a predicate that was only live gets stored
/// triples, one that was only stored or unknown gets live ones, and the ontology grows.
fn change_what_views_read(db: &mut Database) {
    db.load(
        ":gus <http://firm/emp#name> 'Gus' ; <http://firm/emp#age> 50 ; <http://firm/emp#id> 3 .
         :jar :colour 'blue' ; :litres 0.5 .
         :Teacher rdfs:subClassOf :Person . :hal a :Teacher ; :motto 'Stored' .",
        "",
    );
    db.load(":kit a :Cat ; :lives 7 .", ", graph => 'urn:pets'");
    db.run(
        r#"CREATE TABLE firm.guest (name text PRIMARY KEY, age int, motto text);
           INSERT INTO firm.guest VALUES ('Ida', 60, 'Live');
           GRANT SELECT ON firm.guest TO PUBLIC;
           SELECT rdf_map('guests', '@prefix rr: <http://www.w3.org/ns/r2rml#> . @prefix e: <http://e/> .
               e:Guests rr:logicalTable [ rr:tableName "firm.guest" ] ;
                   rr:subjectMap [ rr:template "http://e/{name}" ; rr:class e:Teacher ] ;
                   rr:predicateObjectMap [ rr:predicate e:name ; rr:objectMap [ rr:column "name" ] ],
                                         [ rr:predicate e:age ; rr:objectMap [ rr:column "age" ] ],
                                         [ rr:predicate e:motto ; rr:objectMap [ rr:column "motto" ] ] .')"#,
    );
}

fn assert_views_followed(db: &mut Database) {
    let staff = ["Eve|1", "Fay|2", "Gus|3"];
    let cases: [(&str, &[&str]); 12] = [
        (
            "TABLE report.stored",
            &["Ann|21", "Bob|40", "Cy|3", "Ida|60"],
        ),
        ("TABLE report.live", &["Eve|30", "Fay|", "Gus|50"]),
        (
            "TABLE report.translated",
            &["blue|0.5", "green|1", "red|2.5"],
        ),
        (
            "TABLE report.entailed",
            &[
                "http://e/Ida",
                "http://e/ann",
                "http://e/bob",
                "http://e/cy",
                "http://e/hal",
            ],
        ),
        (
            "TABLE report.all_graphs",
            &["http://e/kit|7", "http://e/tom|9"],
        ),
        ("TABLE report.counted", &["3"]),
        ("TABLE report.empty", &["Live", "Stored"]),
        (r#"SELECT "Full name", id FROM report.renamed"#, &staff),
        ("SET LOCAL ROLE analyst; TABLE report.owned", &staff),
        ("TABLE report.adults", &["Ann", "Bob", "Eve", "Gus", "Ida"]),
        (
            "REFRESH MATERIALIZED VIEW report.kept_staff; TABLE report.kept_staff",
            &staff,
        ),
        (
            "TABLE report.through_functions",
            &["Eve|30", "Fay|", "Gus|50"],
        ),
    ];
    for (sql, expected) in cases {
        assert_eq!(db.sorted(sql), expected, "{sql}");
    }
    assert_lookup_uses_index(db);
}
