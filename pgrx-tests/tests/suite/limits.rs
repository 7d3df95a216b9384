//! Input past a stated limit is refused, and large input of the kind that people write is not.

use postgres::{Config, NoTls};
use rdb2rdf_tests::{Database, Server, bytea, text, wait_until};
use std::io::Write;

const HANDLERS: [&str; 2] = ["sql", "simple"];

/// Makes a runaway fail its test, and not the machine. The cap on processor time ends one that
/// ignores a cancel.
pub fn cap(db: &mut Database<'_>) {
    let backend = db.value("SELECT pg_backend_pid()");
    db.run(format!(
        "COPY (SELECT WHERE false) TO PROGRAM 'prlimit --pid {backend} --as=2000000000 --cpu=40 --core=0';
         SET statement_timeout = '30s'"
    ));
}

/// The SQLSTATE and the message, or what happened instead.
pub fn outcome(db: &mut Database<'_>, sql: &str) -> (String, String) {
    match db.client.batch_execute(sql) {
        Ok(()) => ("00000".to_owned(), String::new()),
        Err(error) => error.as_db_error().map_or_else(
            || ("lost".to_owned(), error.to_string()),
            |error| (error.code().code().to_owned(), error.message().to_owned()),
        ),
    }
}

/// Each statement must end in one of the states. They get a server of their own, since a crash ends
/// every session.
fn assert_outcomes(name: &str, states: &[&str], statements: impl IntoIterator<Item = String>) {
    let server = Server::start(name, "fsync = off");
    let db = with_data(Database::on(&server));
    let mut wrong = Vec::new();
    for sql in statements {
        let mut session = db.another_session();
        cap(&mut session);
        let (state, message) = outcome(&mut session, &sql);
        if !states.contains(&state.as_str()) {
            wrong.push(format!("{state} {message}, from: {sql:.200}"));
            std::thread::sleep(std::time::Duration::from_millis(200));
            let connect = || {
                Config::new()
                    .host_path(&server.folder)
                    .user("postgres")
                    .connect(NoTls)
            };
            wait_until("the server is up", || connect().is_ok());
        }
    }
    assert!(
        wrong.is_empty(),
        "expected {states:?}, got:\n{}",
        wrong.join("\n")
    );
}

fn with_data(mut db: Database<'_>) -> Database<'_> {
    db.load(
        &format!(
            ":s1 :p 1 ; {} . :s2 :p 2, \"a\" ; :next :s1 .",
            series(500, ":p# #", ";")
        ),
        "",
    );
    db.run("SELECT rdf_set_prefix('e', 'http://e/'); ANALYZE");
    db
}

/// Copies of `item`, in which `#` counts from 0 and `~` from 1.
fn series(count: usize, item: &str, separator: &str) -> String {
    let copy = |number: usize| {
        item.replace('#', &number.to_string())
            .replace('~', &(number + 1).to_string())
    };
    (0..count).map(copy).collect::<Vec<_>>().join(separator)
}

fn nested(depth: usize, open: &str, middle: &str, close: &str) -> String {
    [&open.repeat(depth), middle, &close.repeat(depth)].concat()
}

fn select(pattern: impl AsRef<str>) -> String {
    format!("SELECT * {{ {} }}", pattern.as_ref())
}

fn filter(test: impl AsRef<str>) -> String {
    select(format!("?s e:p ?o FILTER({})", test.as_ref()))
}

fn asked(handler: &str, query: &str) -> String {
    format!(
        "SET rdb2rdf.query_handler = {handler}; SELECT length(rdf_results({}))",
        text(query)
    )
}

fn with_each_handler(queries: &[String]) -> impl Iterator<Item = String> {
    queries
        .iter()
        .flat_map(|query| HANDLERS.map(|handler| asked(handler, query)))
}

#[test]
fn large_queries_that_people_write_are_answered() {
    let mut db = with_data(Database::default());
    cap(&mut db);
    let (both, compiled) = (&HANDLERS[..], &HANDLERS[..1]);
    for (query, solutions, handlers) in [
        (
            select(format!(
                "VALUES ?s {{ {} }} ?s e:p ?o",
                series(20_000, "e:s#", " ")
            )),
            3,
            both,
        ),
        (
            select(format!(
                "VALUES (?s ?o) {{ {} }} ?s e:p ?o",
                series(20_000, "(e:s# #)", " ")
            )),
            2,
            both,
        ),
        (
            filter(format!("?o IN ({})", series(20_000, "#", ","))),
            2,
            both,
        ),
        (
            filter(format!("?s IN ({})", series(20_000, "e:s#", ","))),
            3,
            both,
        ),
        (
            filter(format!("STR(?o) NOT IN ({})", series(20_000, "'#'", ","))),
            1,
            both,
        ),
        (
            filter(format!("?o IN ({}, 'a')", series(20_000, "'a#'", ","))),
            1,
            both,
        ),
        (
            select(format!(
                "?s e:p ?o {}",
                series(100, "OPTIONAL { ?s e:p# ?v# }", " ")
            )),
            3,
            both,
        ),
        (select(series(60, "?s e:p# ?v#", " . ")), 1, both),
        (
            filter(nested(12, "REPLACE(", "STR(?o)", ", 'a', 'b')") + " = 'b'"),
            1,
            both,
        ),
        (
            select(format!(
                "?s e:p0 ?v0 {}",
                series(40, "BIND(?v# + ?v# AS ?v~)", " ")
            )),
            1,
            both,
        ),
        (
            select(series(500, "{ ?s e:p# ?o }", " UNION ")),
            500,
            compiled,
        ),
        (filter(series(1000, "?o = #", " || ")), 2, compiled),
        (filter(series(2000, "?o > -#", " && ")), 2, compiled),
    ] {
        for handler in handlers {
            db.run(format!("SET rdb2rdf.query_handler = {handler}"));
            assert_eq!(
                db.count(format!("rdf_query({})", text(&query))),
                solutions,
                "{handler}: {query:.100}"
            );
        }
    }
    let insert = format!("INSERT DATA {{ {} }}", series(20_000, "e:n# e:q -#", " . "));
    assert_eq!(
        db.value(format!("SELECT rdf_update({})", text(insert))),
        "20000"
    );
}

/// PostgreSQL cannot cancel its JIT compiler, which takes minutes over a wide union.
#[test]
fn reading_a_view_does_not_start_the_jit_compiler() {
    let mut db = with_data(Database::default());
    db.run("SELECT rdf_create_view('v', 'SELECT ?s { ?s ?p ?o FILTER(STRLEN(STR(?o)) > ?o) }')");
    let plan = db.value("SET jit = on; SET jit_above_cost = 0; EXPLAIN (ANALYZE) TABLE v");
    assert!(!plan.contains("JIT:"), "{plan}");
}

#[test]
fn a_query_past_a_limit_is_refused() {
    let deep = 20_000;
    let queries = [
        filter(nested(deep, "(", "1", ")")),
        filter(nested(deep, "\\u0028", "1", ")")),
        select(nested(deep, "{", "", "}")),
        select(nested(deep, "{ SELECT * {", "", "}}")),
        select(nested(deep, "FILTER EXISTS {", "", "}")),
        select(format!("?s e:p {}", nested(deep, "(", "1", ")"))),
        select(format!("?s e:p {}", nested(deep, "[ e:p ", "1", "]"))),
        select(format!("?s {} ?o", nested(deep, "(", "e:p", ")*"))),
        filter(nested(40, "!(", "true", ")")),
        filter(nested(40, "SUBSTR(", "?o", ", 1)")),
        filter(series(deep, "1", "+")),
        filter(nested(100, "(", "1", &("+1".repeat(4500) + ")"))),
        select(series(deep, "{}", "UNION")),
        select(format!("?s {} ?o", series(deep, "e:p", "/"))),
        select(series(2000, "?s e:p ?v#", ".")),
        filter("REGEX(STR(?o), '((a{1000}){1000}){1000}')"),
        format!(
            "SELECT ?s WHERE (?s ?p ?o) AND {}",
            nested(deep, "(", "1", ")")
        ),
        format!(
            "SELECT ?s WHERE (?s ?p ?o) AND {}",
            series(deep, "?o > 1", ",")
        ),
    ];
    let others = [
        asked(
            "sql",
            &select(format!("?s {} ?o", nested(20, "(", "e:p", "/e:p1|e:p2)+"))),
        ),
        asked("simple", &select(series(500, "{ ?s e:p# ?o }", "UNION"))),
        "SELECT rdf_ask('ASK {}' || repeat(' ', 33 << 20))".to_owned(),
        format!(
            "SELECT rdf_update('DELETE {{}} WHERE {}')",
            nested(deep, "{", "", "}")
        ),
    ];
    assert_outcomes(
        "refused",
        &["54000"],
        with_each_handler(&queries).chain(others),
    );
}

#[test]
fn nesting_is_noticed_however_it_is_written() {
    let brackets = "(".repeat(50_000);
    let queries = [
        filter(format!("1<<x:a#>||{brackets}")),
        filter(format!("1<{brackets}1>2")),
        select(format!("?s e:p (\"\"\"a\" {brackets})")),
        select(format!("FILTERe:f(1<{brackets}1>2)")),
        select(format!("?s e:p 'a'@select, (1 <x:a#> {brackets})")),
        format!(
            "PREFIX : <x:> PREFIX DISTINCT: <x:> SELECT ({} AS ?x) {{}}",
            nested(30, "SUM(DISTINCT:f(", "?", "))")
        ),
        filter(nested(60, "e:f(", "?o ?o", ")")),
        select(nested(40, "{ SELECT * {", "?", "}}")),
        select(nested(60, "FILTER EXISTS {", "?", "}")),
        select(format!("?s e:p {}", nested(60, "([ e:p ", "?", "])"))),
        select(format!("?s {} ?o", nested(60, "(", "?", ")"))),
    ];
    assert_outcomes(
        "disguised",
        &["54000", "42601"],
        queries.iter().map(|query| asked("sql", query)),
    );
}

#[test]
fn a_short_query_that_multiplies_is_answered_or_refused() {
    let (long, objects) = ("a".repeat(60_000), series(30_000, "1", ","));
    let queries = [
        filter(nested(30, "(", "?o", " IN (1, 2, 3))")),
        filter(nested(40, "IF(", "?o", ", 1, ?s)")),
        select(format!(
            "BIND('aaaaaaaa' AS ?v0) {}",
            series(40, "BIND(CONCAT(?v#, ?v#) AS ?v~)", " ")
        )),
        select(format!(
            "BIND(99999 AS ?v0) {}",
            series(40, "BIND(?v# * ?v# AS ?v~)", " ")
        )),
        select(format!("?s {} {objects}", series(2000, "e:p", "|"))),
        format!(
            "PREFIX a: <x:{long}> ASK {{ VALUES ?a {{ {} }} }}",
            "a: ".repeat(22_000)
        ),
    ];
    let update = format!("SELECT rdf_update('INSERT DATA {{ <x:{long}> e:p {objects} }}')");
    // 22003 is PostgreSQL's own limit on a number.
    assert_outcomes(
        "multiplied",
        &["54000", "22003", "00000"],
        with_each_handler(&queries).chain([update]),
    );
}

#[test]
fn a_document_past_a_limit_is_refused() {
    let xml = |entities: String, content: String| {
        let root = "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='urn:'>";
        format!(
            "SELECT rdf_load({})",
            text(format!(
                "<!DOCTYPE r [{entities}]>{root}<C>{content}</C></r:RDF>"
            ))
        )
    };
    // Frames may follow each other. A long comment is quick to read.
    let mut frame = zstd::Encoder::new(Vec::new(), 1).unwrap();
    frame
        .write_all(format!("<urn:s> <urn:p> <urn:o> .\n#{}\n", "a".repeat(8 << 20)).as_bytes())
        .unwrap();
    let template = format!(
        "@prefix rr: <http://www.w3.org/ns/r2rml#> .
         <urn:m> rr:logicalTable [ rr:sqlQuery 'SELECT 1 a' ] ; rr:subjectMap [ rr:template '{}' ] .",
        "{a}/".repeat(1000)
    );
    let statements = [
        xml(format!("<!ENTITY e0 'ha'>{}", series(30, "<!ENTITY e~ '&e#;&e#;&e#;'>", "")), "<p>&e30;</p>".to_owned()),
        xml(format!("<!ENTITY e0 'ha'>{}", series(5000, "<!ENTITY e~ '&e#;'>", "")), "<p>&e5000;</p>".to_owned()),
        xml(format!("<!ENTITY e '{}'>", "a".repeat(50_000)), format!("<p>{}</p>", "&e;".repeat(50_000))),
        xml(String::new(), format!("<p {}/>", series(20_000, "xmlns:a#='urn:'", " "))),
        format!("SELECT rdf_load({}, 'ntriples')", bytea(frame.finish().unwrap().repeat(200))),
        "SELECT rdf_load('<urn:s> <urn:p> \"' || repeat(repeat('a', 1 << 20), 129) || '\" .', 'ntriples')".to_owned(),
        "SELECT rdf_load('<urn:s> <urn:p> \"' || repeat(repeat('a', 1 << 20), 129) || '\" .', 'turtle')".to_owned(),
        format!("SELECT rdf_map('m', {})", text(template)),
    ];
    assert_outcomes("documents", &["54000"], statements);
}
