//! A program that was written for 0.1.0 means the same on a fresh install of today's build.

use super::RELEASES;
use super::calls::{CALLERS_SCHEMA, answer_calls, list_calls};
use super::install::{install_todays_build, start_release};
use super::used_database::create_used_database;
use rdb2rdf_tests::Database;

/// Only PostgreSQL calls these, and the last two only from within a SPARQL view that 0.1.0 made.
const NOT_FOR_CALLERS: [&str; 5] = [
    "live_triples_handler",
    "plan_view",
    "refuse_direct_write",
    "check_view",
    "view_value",
];

const OUR_FUNCTIONS: &str =
    "pg_proc p JOIN pg_depend member ON (member.classid, member.objid, member.deptype) = (p.tableoid, p.oid, 'e')
     JOIN pg_extension e ON e.oid = member.refobjid AND extname = 'rdb2rdf'";

#[test]
fn every_call_of_the_first_release_gives_the_same_result() {
    let server = start_release("calls", RELEASES[0]);
    let mut earlier = create_used_database(&server);
    assert_eq!(
        list_uncovered_functions(&mut earlier),
        [""; 0],
        "no call names all the arguments of these"
    );
    let expected = answer_calls(&mut earlier);

    install_todays_build(&server);
    let answers = answer_calls(&mut create_used_database(&server));
    for ((call, answer), expected) in list_calls(&server).iter().zip(answers).zip(expected) {
        assert_eq!(answer, expected, "{}", call.sql);
    }
}

/// The view of each call tells which function PostgreSQL took that call to mean.
fn list_uncovered_functions(db: &mut Database) -> Vec<String> {
    // SQL lets no argument without a name follow a named one, so such a function is called by
    // position.
    db.rows(format!(
        "SELECT p.oid::regprocedure FROM {OUR_FUNCTIONS}
         WHERE proname <> ALL ('{{{}}}') AND NOT EXISTS (
             SELECT FROM pg_depend used
             JOIN pg_rewrite rule ON (used.classid, used.objid) = (rule.tableoid, rule.oid)
             JOIN pg_class caller ON caller.oid = rule.ev_class AND relnamespace = '{CALLERS_SCHEMA}'::regnamespace
             WHERE (used.refclassid, used.refobjid) = (p.tableoid, p.oid)
               AND ('' = ANY (proargnames) OR NOT EXISTS (
                   SELECT FROM unnest(proargnames[:pronargs]) argument
                   WHERE pg_get_viewdef(caller.oid) !~ format('[( ]%s => ', quote_ident(argument)))))",
        NOT_FOR_CALLERS.join(",")
    ))
}

#[test]
fn each_releases_signatures_columns_and_settings_begin_todays() {
    for commit in super::list_releases() {
        let server = start_release("interface", &commit);
        let earlier = describe_interface(&mut Database::on(&server));
        for kind in ["function", "relation", "setting"] {
            assert!(
                earlier.iter().any(|line| line.starts_with(kind)),
                "no {kind} was found"
            );
        }

        install_todays_build(&server);
        let today = describe_interface(&mut Database::on(&server));
        let lost: Vec<_> = earlier
            .iter()
            .filter(|old| !today.iter().any(|new| extends(new, old)))
            .collect();
        assert!(lost.is_empty(), "{lost:#?}");
    }
}

/// Whether each field of `new` begins with that of `old`.
fn extends(new: &str, old: &str) -> bool {
    new.split('|')
        .zip(old.split('|'))
        .all(|(new, old)| new.starts_with(old))
}

/// A line for each function, public view or type, and setting. Its first field is fixed, and the
/// others are lists that may grow. Each item ends in a comma, so that a longer name does not pass
/// for the same one.
fn describe_interface(db: &mut Database) -> Vec<String> {
    // The settings exist once the library is loaded.
    db.run("SELECT rdf_ask('ASK {}')");
    db.rows(format!(
        "SELECT format('function %s.%s with %s required,', pronamespace::regnamespace, proname, pronargs - pronargdefaults),
                nullif(pg_get_function_arguments(p.oid), '') || ',', rtrim(pg_get_function_result(p.oid), ')') || ','
         FROM {OUR_FUNCTIONS}
         UNION ALL
         SELECT format('relation %s,', relname), string_agg(format('%s %s,', attname, atttypid::regtype), ' ' ORDER BY attnum), ''
         FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0
         WHERE relnamespace = 'public'::regnamespace GROUP BY relname
         UNION ALL
         SELECT format('setting %s,', (name, vartype, boot_val, unit, context, min_val, max_val)), array_to_string(enumvals, ',') || ',', ''
         FROM pg_settings WHERE name LIKE 'rdb2rdf.%'"
    ))
}
