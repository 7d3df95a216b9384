//! Every way to get rows from the extension, and the data that they read.

use rdb2rdf_tests::Database;

/// Rows of the mapped table, and stored triples. The extension fetches them in several batches, and
/// they are wide enough to spill from a `work_mem` of 64 kB.
pub const ROWS: usize = 600;

pub const SPILL_EARLY: &str = "SET work_mem = '64kB'";

/// Calls that read the store or the tables without the query handlers.
const PLAIN_CALLS: &[&str] = &[
    "rdf_parse(document())",
    "rdf_parse(convert_to(document(), 'UTF8'))",
    "rdf_find()",
    "rdf_export('ntriples')",
    "rdf_export('turtle')",
    "rdf_stanza('urn:hub')",
    "rdf_direct_mapping('shop')",
    "rdf_export_schema('shop')",
    "rdf_to_tables('planned', dry_run => true)",
    "rdb2rdf.rdf_to_tables_0_1('planned', dry_run => true)",
    "rdb2rdf.mappings()",
    r#"rdb2rdf.view_rows(translate(encode(
        '{"query": "SELECT * { ?s <urn:says> ?o }", "entail": false, "union_graphs": false}', 'base64'), E'\n', ''))"#,
];

/// The template repeats a triple, and gives too many others for the repeats to be removed in
/// memory.
pub const SPOOLED_CALL: &str = "rdf_construct('
    CONSTRUCT { ?s <urn:a> ?o, 1 ; <urn:b> ?o ; <urn:c> ?o ; <urn:d> ?o ; <urn:e> ?o } { ?s <urn:says> ?o }')";

const QUERY_CALLS: &[&str] = &[
    "rdf_query('SELECT * { ?s <urn:says> ?o }')",
    "rdf_query('SELECT * { ?s <http://e/item#title> ?o }')",
    SPOOLED_CALL,
    "rdf_construct('DESCRIBE <urn:hub>')",
];

/// PostgreSQL inlines this SQL function in `FROM`. In the select list it would start over after
/// each savepoint, as any SQL function does.
const INLINED_CALL: &str = "rdb2rdf.asserted(0)";

/// It takes its columns from `AS`, so it cannot stand in the select list.
const TYPED_CALL: &str =
    "rdf_select('SELECT * { ?s <urn:says>|<http://e/item#title> ?o }') AS item(s text, o text)";

const RELATIONS: &[&str] = &[
    // PostgreSQL alone reads this table. If it fails in a setting, the test is at fault.
    "shop.item",
    "rdf_triples",
    "(SELECT * FROM rdf_triples WHERE predicate = 'urn:says')",
    "(SELECT * FROM rdf_triples WHERE predicate = 'http://e/item#title')",
    "stored_sayings",
    "live_titles",
    INLINED_CALL,
];

pub struct Source {
    /// Gives one column of text, named `item`.
    pub query: String,
    handler: &'static str,
    /// What a plain run gives, sorted.
    pub rows: Vec<String>,
}

impl Source {
    pub fn choose_handler(&self, db: &mut Database) {
        db.run(format!("SET rdb2rdf.query_handler = '{}'", self.handler));
    }

    pub fn describe(&self) -> String {
        format!("{} with the handler {}", self.query, self.handler)
    }
}

/// Two mappings give the same triples in one graph, so that live triples need a spool too.
pub fn create_database() -> Database<'static> {
    let mut db = Database::default();
    db.run(format!(
        "CREATE FUNCTION document() RETURNS text LANGUAGE sql STABLE RETURN (
             SELECT string_agg(format('<urn:hub> <urn:says> \"%s %s\" .', n, repeat('x', 200)), E'\\n')
             FROM generate_series(1, {ROWS}) n);
         SELECT rdf_load(document());
         CREATE SCHEMA shop;
         CREATE TABLE shop.item (id int PRIMARY KEY, title text);
         INSERT INTO shop.item SELECT n, n || repeat('y', 200) FROM generate_series(1, {ROWS}) n;
         SELECT rdf_map_schema('shop', 'http://e/');
         SELECT rdf_map_schema('shop', 'http://other/', graph => 'urn:other', name => 'other');
         SELECT rdf_map_schema('shop', 'http://other/', graph => 'urn:other', name => 'repeating');
         SELECT rdf_create_view('stored_sayings', 'SELECT * {{ ?s <urn:says> ?o }}');
         SELECT rdf_create_view('live_titles', 'SELECT * {{ ?s <http://e/item#title> ?o }}');
         {SPILL_EARLY}"
    ));
    db
}

/// A function in the select list gives a row at a time, while one in `FROM` is read to its end at
/// once.
fn place_call(call: &str) -> [String; 2] {
    [
        format!("SELECT {call}::text AS item"),
        format!("SELECT item::text FROM {call} AS item"),
    ]
}

pub fn list_sources(db: &mut Database) -> Vec<Source> {
    let mut queries = Vec::new();
    queries.extend(
        RELATIONS
            .iter()
            .map(|relation| (format!("SELECT item::text FROM {relation} AS item"), "sql")),
    );
    queries.extend(
        PLAIN_CALLS
            .iter()
            .flat_map(|call| place_call(call))
            .map(|query| (query, "sql")),
    );
    for handler in ["sql", "simple"] {
        queries.extend(
            QUERY_CALLS
                .iter()
                .flat_map(|call| place_call(call))
                .map(|query| (query, handler)),
        );
        queries.push((format!("SELECT item::text FROM {TYPED_CALL}"), handler));
    }
    let run_plainly = |(query, handler)| {
        let mut source = Source {
            query,
            handler,
            rows: Vec::new(),
        };
        source.choose_handler(db);
        source.rows = db.sorted(&source.query);
        assert!(
            source.rows.len() >= 2,
            "too few rows to stop halfway in {}",
            source.describe()
        );
        source
    };
    queries.into_iter().map(run_plainly).collect()
}

#[test]
fn every_function_that_returns_a_set_is_a_source() {
    let functions = Database::default().rows(
        "SELECT oid::regprocedure FROM pg_proc WHERE proretset AND oid IN (
             SELECT objid FROM pg_depend WHERE classid = 'pg_proc'::regclass AND refclassid = 'pg_extension'::regclass
                 AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'rdb2rdf'))",
    );
    assert!(!functions.is_empty());
    let calls = [PLAIN_CALLS, QUERY_CALLS, &[INLINED_CALL, TYPED_CALL]].concat();
    for function in &functions {
        let name_and_bracket = &function[..=function.find('(').unwrap()];
        let overloads = functions
            .iter()
            .filter(|other| other.starts_with(name_and_bracket))
            .count();
        let called = calls
            .iter()
            .filter(|call| call.starts_with(name_and_bracket))
            .count();
        assert!(
            called >= overloads,
            "add a call of {function} to the lists in {}",
            file!()
        );
    }
}
