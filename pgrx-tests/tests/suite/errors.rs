//! An error that PostgreSQL or a user's function raises reaches the client with all its fields.

use postgres::error::DbError;
use rdb2rdf_tests::{Database, text};

/// A custom code, one that pgrx and PostgreSQL know, and one that the extension raises for reasons
/// of its own.
const STATES: [&str; 3] = ["U0001", "23514", "22023"];

/// `refuse` passes until `app.state` names a SQLSTATE. Then it fails late, once a result has given
/// some rows.
const CREATE_REFUSE: &str = "
    CREATE FUNCTION refuse(id int) RETURNS int LANGUAGE plpgsql STABLE AS $$
    BEGIN
        IF id = 300 AND current_setting('app.state', true) <> '' THEN
            RAISE USING ERRCODE = current_setting('app.state'), MESSAGE = '100% refused', DETAIL = 'The détail.',
                HINT = 'The hint.', SCHEMA = 'the_schema', TABLE = 'the_table', COLUMN = 'the_column',
                DATATYPE = 'the_type', CONSTRAINT = 'the_constraint';
        END IF;
        RETURN id;
    END $$";

const CREATE_CATCH: &str = "
    CREATE FUNCTION catch_custom_state(statement text) RETURNS text LANGUAGE plpgsql AS $$
    DECLARE violated text;
    BEGIN
        EXECUTE statement;
        RETURN 'no error';
    EXCEPTION WHEN SQLSTATE 'U0001' THEN
        GET STACKED DIAGNOSTICS violated = CONSTRAINT_NAME;
        RETURN violated;
    END $$";

fn list_fields(error: &DbError) -> [Option<&str>; 8] {
    let state = Some(error.code().code());
    [
        state,
        error.detail(),
        error.hint(),
        error.schema(),
        error.table(),
        error.column(),
        error.datatype(),
        error.constraint(),
    ]
}

#[track_caller]
fn provoke_error(db: &mut Database, statement: &str) -> Box<DbError> {
    db.try_rows(statement)
        .err()
        .unwrap_or_else(|| panic!("no error from: {statement}"))
}

/// The statement must fail as `plain_statement` does, which meets the same error without the
/// extension.
#[track_caller]
fn assert_fails_alike(db: &mut Database, statement: &str, plain_statement: &str) -> Box<DbError> {
    let (expected, error) = (
        provoke_error(db, plain_statement),
        provoke_error(db, statement),
    );
    assert_eq!(list_fields(&error), list_fields(&expected), "{statement}");
    // A mapping's name may come before the message.
    assert!(
        error.message().ends_with(expected.message()),
        "{} from {statement}",
        error.message()
    );
    error
}

#[track_caller]
fn assert_refusal_passes_through(db: &mut Database, statement: &str) {
    for state in STATES {
        db.run(format!("SET app.state = '{state}'"));
        let error = assert_fails_alike(db, statement, "SELECT refuse(300)");
        assert_eq!(error.code().code(), state);
        let context = error.where_().unwrap_or_default();
        assert_eq!(
            context.matches("refuse(integer) line").count(),
            1,
            "the context of {statement}: {context}"
        );
    }
    db.run("SET app.state = 'U0001'");
    assert_eq!(
        db.value(format!("SELECT catch_custom_state({})", text(statement))),
        "the_constraint",
        "{statement}"
    );
    // This shows that the refusal was the statement's only fault, and that the session has
    // recovered from it.
    db.run(format!("SET app.state = ''; BEGIN; {statement}; ROLLBACK"));
}

fn create_database() -> Database<'static> {
    let mut db = Database::default();
    db.run(format!("{CREATE_REFUSE}; {CREATE_CATCH}"));
    db
}

const KEYS: &str = r#"keys => '{"item": ["id"]}'"#;

/// Maps `shop.item`, and makes the SPARQL view `amounts` of it.
fn map_items(db: &mut Database) {
    db.run(format!(
        "SELECT rdf_map_schema('shop', 'http://e/', name => 'items', {KEYS});
         SELECT rdf_create_view('amounts', 'SELECT * {{ ?s <http://e/item#amount> ?o }}')"
    ));
}

fn assert_each_reader_passes_refusal(db: &mut Database) {
    let file = text(db.path("items.nt").to_str().unwrap());
    for statement in [
        "SELECT * FROM rdf_triples",
        "SELECT * FROM amounts",
        "SELECT rdf_find()",
        "SELECT * FROM rdf_find(predicate => 'http://e/item#amount')",
        "SELECT rdf_export('turtle')",
        "SELECT rdf_export('nquads')",
        &format!("SELECT rdf_export_file({file})"),
        &format!("SELECT rdf_direct_mapping('shop', {KEYS})"),
        &format!("SELECT rdf_export_schema('shop', {KEYS})"),
        "SELECT rdf_materialize('items', 'urn:snapshot')",
    ] {
        assert_refusal_passes_through(db, statement);
    }
    let pattern = "{ ?s <http://e/item#amount> ?o }";
    for handler in ["sql", "simple"] {
        db.run(format!("SET rdb2rdf.query_handler = '{handler}'"));
        for statement in [
            &format!("SELECT rdf_query('SELECT * {pattern}')"),
            &format!("SELECT * FROM rdf_query('SELECT * {pattern}', entail => true)"),
            &format!("SELECT * FROM rdf_select('SELECT * {pattern}') AS t(s text, o int)"),
            "SELECT rdf_ask('ASK { ?s <http://e/item#amount> 300 }')",
            &format!("SELECT rdf_construct('CONSTRUCT WHERE {pattern}')"),
            "SELECT rdf_construct('DESCRIBE <http://e/item/id=300>')",
            &format!("SELECT rdf_results('SELECT * {pattern}')"),
            &format!("SELECT rdf_update('INSERT {{ ?s <urn:copied> ?o }} WHERE {pattern}')"),
        ] {
            assert_refusal_passes_through(db, statement);
        }
    }
}

#[test]
fn an_error_from_a_function_in_a_mapped_view_keeps_its_fields() {
    let mut db = create_database();
    db.run(
        "CREATE SCHEMA shop; CREATE VIEW shop.item AS SELECT id, refuse(id) AS amount FROM generate_series(1, 400) id",
    );
    map_items(&mut db);
    assert_each_reader_passes_refusal(&mut db);
}

#[test]
fn an_error_from_a_policy_on_a_mapped_table_keeps_its_fields() {
    let mut db = create_database();
    let role = db.role("admin", Some("admin"));
    db.run(
        "CREATE SCHEMA shop;
         CREATE TABLE shop.item AS SELECT id, id AS amount FROM generate_series(1, 400) id;
         ALTER TABLE shop.item ENABLE ROW LEVEL SECURITY;
         CREATE POLICY refusing ON shop.item USING (refuse(id) = id)",
    );
    map_items(&mut db);
    db.run(format!(
        "GRANT USAGE ON SCHEMA shop TO {role}; GRANT SELECT ON shop.item, amounts TO {role};
         GRANT pg_write_server_files TO {role}; SET ROLE {role}"
    ));
    assert_each_reader_passes_refusal(&mut db);
}

/// Makes the schemas `kb` and `tab`, and loads a person that their next runs must add.
fn create_generated_tables() -> Database<'static> {
    let mut db = create_database();
    db.load(":ann a :Person ; :age 21 .", "");
    db.run("SELECT rdf_to_tables('kb'); SELECT rdf_to_statements('tab')");
    db.load(":bob a :Person ; :age 300 .", "");
    db
}

#[test]
fn an_error_from_a_trigger_on_a_generated_table_keeps_its_fields() {
    let mut db = create_generated_tables();
    db.run(
        "CREATE FUNCTION refuse_row() RETURNS trigger LANGUAGE plpgsql AS $$
             BEGIN PERFORM public.refuse(300); RETURN NEW; END $$;
         CREATE TRIGGER refusing BEFORE INSERT ON kb.person FOR EACH ROW EXECUTE FUNCTION refuse_row();
         CREATE TRIGGER refusing AFTER INSERT ON tab.statements FOR EACH ROW EXECUTE FUNCTION refuse_row()",
    );
    assert_refusal_passes_through(&mut db, "SELECT * FROM rdf_to_tables('kb')");
    assert_refusal_passes_through(&mut db, "SELECT rdf_to_statements('tab')");
}

#[test]
fn a_violated_constraint_on_a_generated_table_keeps_its_fields() {
    let mut db = create_generated_tables();
    db.run("ALTER TABLE kb.person ADD CONSTRAINT plausible CHECK (age < 150)");
    let error = provoke_error(&mut db, "SELECT * FROM rdf_to_tables('kb')");
    assert_eq!(
        [
            Some(error.code().code()),
            error.schema(),
            error.table(),
            error.constraint()
        ],
        ["23514", "kb", "person", "plausible"].map(Some)
    );
    assert!(
        error
            .detail()
            .is_some_and(|detail| detail.contains("http://e/bob")),
        "{error:?}"
    );

    db.run(
        "ALTER TABLE kb.person DROP CONSTRAINT plausible, ADD badge text NOT NULL DEFAULT 'first';
         ALTER TABLE kb.person ALTER badge DROP DEFAULT",
    );
    let error = provoke_error(&mut db, "SELECT * FROM rdf_to_tables('kb')");
    assert_eq!(
        [
            Some(error.code().code()),
            error.schema(),
            error.table(),
            error.column()
        ],
        ["23502", "kb", "person", "badge"].map(Some)
    );
}

#[test]
fn a_violated_domain_in_a_column_of_rdf_select_keeps_its_fields() {
    let mut db = Database::default();
    db.load(":bob :age 300 .", "");
    db.run("CREATE DOMAIN age AS int CONSTRAINT plausible CHECK (VALUE < 150)");
    let error = provoke_error(
        &mut db,
        "SELECT * FROM rdf_select('SELECT ?age { ?who ?p ?age }') AS t(age age)",
    );
    assert_eq!(
        [
            Some(error.code().code()),
            error.schema(),
            error.datatype(),
            error.constraint()
        ],
        ["23514", "public", "age", "plausible"].map(Some)
    );
}
