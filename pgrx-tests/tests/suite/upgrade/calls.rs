//! A call of each function of 0.1.0, with every argument by name, and users' objects that hold
//! those calls.

use postgres::error::DbError;
use rdb2rdf_tests::http::{respond, serve};
use rdb2rdf_tests::{Database, Server, bytea, text};
use std::sync::LazyLock;

pub const CALLERS_SCHEMA: &str = "callers";

#[derive(Clone, Copy, PartialEq)]
pub enum Effect {
    None,
    /// It writes stored triples.
    OnStore,
    /// It changes something else, such as a mapping, a generated table, a privilege or a file.
    Elsewhere,
}

pub struct Call {
    pub sql: String,
    pub effect: Effect,
    /// Shows what the call has changed.
    evidence: Option<String>,
}

pub type Outcome = Result<Vec<String>, Box<DbError>>;

impl Call {
    fn reading(sql: impl Into<String>) -> Self {
        Self {
            sql: sql.into(),
            effect: Effect::None,
            evidence: None,
        }
    }

    fn storing(sql: impl Into<String>, evidence: &str) -> Self {
        Self {
            sql: sql.into(),
            effect: Effect::OnStore,
            evidence: Some(evidence.to_owned()),
        }
    }

    fn changing(sql: impl Into<String>, evidence: &str) -> Self {
        Self {
            sql: sql.into(),
            effect: Effect::Elsewhere,
            evidence: Some(evidence.to_owned()),
        }
    }

    /// The call's sorted rows, then those of its evidence. It is rolled back, so that each call
    /// meets the same database.
    pub fn try_out(&self, db: &mut Database) -> Outcome {
        self.try_out_through(db, &select_as_text(&self.sql))
    }

    /// The same for a query that stands for the call.
    pub fn try_out_through(&self, db: &mut Database, query: &str) -> Outcome {
        db.run("BEGIN");
        let queries = std::iter::once(query).chain(self.evidence.as_deref());
        let results: Result<Vec<_>, _> = queries.map(|sql| try_sorted(db, sql)).collect();
        db.run("ROLLBACK");
        Ok(results?.concat())
    }

    /// The queries that make this call through the objects of [`create_callers`].
    pub fn list_callers(&self, number: usize) -> Vec<String> {
        let mut queries = vec![
            select_as_text(&format!("TABLE {CALLERS_SCHEMA}.view_{number}")),
            format!("SELECT {CALLERS_SCHEMA}.quoted_{number}()"),
            format!("SELECT {CALLERS_SCHEMA}.atomic_{number}()"),
        ];
        if self.effect == Effect::None {
            let kept = format!("{CALLERS_SCHEMA}.materialized_{number}");
            queries.push(format!(
                "REFRESH MATERIALIZED VIEW {kept}; {}",
                select_as_text(&format!("TABLE {kept}"))
            ));
        }
        queries
    }
}

pub fn try_sorted(db: &mut Database, sql: &str) -> Outcome {
    let mut rows = db.try_rows(sql)?;
    rows.sort();
    Ok(rows)
}

fn select_as_text(query: &str) -> String {
    format!("SELECT whole_row::text FROM ({query}) whole_row")
}

/// The rows of each call, in the order of [`list_calls`].
pub fn answer_calls(db: &mut Database) -> Vec<Vec<String>> {
    let calls = list_calls(db.server);
    let answer = |call: &Call| {
        let rows = call
            .try_out(db)
            .unwrap_or_else(|error| panic!("{error}\nin: {}", call.sql));
        assert!(
            !rows.is_empty(),
            "no rows would prove nothing: {}",
            call.sql
        );
        rows
    };
    calls.iter().map(answer).collect()
}

/// Makes what the calls read, and for each call a view, a materialized view and SQL functions of
/// both kinds.
pub fn create_callers(db: &mut Database) {
    let document = db.server.folder.join("files/document");
    std::fs::write(&document, DOCUMENT).unwrap();
    db.server.hand_over(&document);
    db.run(format!(
        "SELECT lo_from_bytea({LARGE_OBJECT}, {}); CREATE SCHEMA {CALLERS_SCHEMA}",
        bytea(DOCUMENT)
    ));

    for (number, call) in list_calls(db.server).iter().enumerate() {
        let (sql, body) = (&call.sql, select_as_text(&call.sql));
        let data = if call.effect == Effect::None {
            "DATA"
        } else {
            "NO DATA"
        };
        db.run(format!(
            "CREATE VIEW {CALLERS_SCHEMA}.view_{number} AS {sql};
             CREATE MATERIALIZED VIEW {CALLERS_SCHEMA}.materialized_{number} AS {sql} WITH {data};
             CREATE FUNCTION {CALLERS_SCHEMA}.quoted_{number}() RETURNS SETOF text LANGUAGE sql AS $body${body}$body$;
             CREATE FUNCTION {CALLERS_SCHEMA}.atomic_{number}() RETURNS SETOF text LANGUAGE sql BEGIN ATOMIC {body}; END"
        ));
    }
}

/// Its second line is bad, and the others are relative, so that `on_error` and `base_iri` show in
/// the result.
const DOCUMENT: &str = "<s> <p> \"one\" .\n<s> <p> .\n<s> <p> \"two\" .\n";
const LARGE_OBJECT: u32 = 4242;

static DOCUMENT_URL: LazyLock<String> = LazyLock::new(|| {
    serve(|_, _, stream| respond(stream, "200 OK", "Content-Type: text/turtle", DOCUMENT))
});

pub fn list_calls(server: &Server) -> Vec<Call> {
    let groups = [
        list_loading_calls(server),
        list_table_calls(),
        list_mapping_calls(),
        list_query_calls(),
        list_rights_calls(),
        list_operator_calls(),
    ];
    groups.into_iter().flatten().collect()
}

fn list_loading_calls(server: &Server) -> Vec<Call> {
    let path = |name: &str| text(server.folder.join("files").join(name).to_str().unwrap());
    let load = |function: &str, source: String| {
        let options = "format => 'turtle', graph => 'urn:terms', base_iri => 'http://base/', replace => true, on_error => 'skip'";
        Call::storing(
            format!("SELECT {function}({source}, {options})"),
            "SELECT rdf_export('nquads', 'urn:terms')",
        )
    };
    let parse = |data: String| {
        Call::reading(format!(
            "SELECT * FROM rdf_parse(data => {data}, format => 'turtle', base_iri => 'http://base/')"
        ))
    };
    let exported = path("exported");
    vec![
        load("rdf_load", format!("data => {}", text(DOCUMENT))),
        load("rdf_load", format!("data => {}", bytea(DOCUMENT))),
        load("rdf_load_file", format!("path => {}", path("document"))),
        load("rdf_load_url", format!("url => {}", text(&*DOCUMENT_URL))),
        load("rdf_load_object", format!("object => {LARGE_OBJECT}")),
        parse(text("<s> <p> 1, 'one'@en .")),
        parse(bytea("<s> <p> 1, 'one'@en .")),
        Call::reading("SELECT rdf_export(format => 'nquads', graph => 'urn:pets', inferred => true)"),
        Call::changing(
            format!("SELECT rdf_export_file(path => {exported}, format => 'nquads', graph => 'urn:pets', inferred => true)"),
            &format!("SELECT string_to_table(pg_read_file({exported}), E'\\n')"),
        ),
        Call::reading(
            "SELECT * FROM rdf_find(subject => 'e:tom', predicate => 'e:called', object => 'Tom', datatype => 'rdf:langString',
                                    language => 'en', graph => 'urn:pets')",
        ),
        Call::storing("SELECT rdf_drop_graph(graph => 'urn:pets', inferred_only => true)", "TABLE rdf_graphs"),
        Call::changing("SELECT rdf_set_prefix(prefix => 'new', base => 'http://new/')::text", "TABLE rdf_prefixes"),
    ]
}

fn list_table_calls() -> Vec<Call> {
    vec![
        Call::storing(
            "SELECT rdf_entail(graph => 'urn:pets', ontology => 'default')",
            "SELECT rdf_export('nquads', 'urn:pets', true)",
        ),
        Call::changing(
            r#"SELECT * FROM rdf_to_tables(schema => 'made', graph => 'urn:pets', entail => true, keep_things => false, tbox => true,
                   languages => '{sv}', functional => '{e:called}',
                   datatypes => '{"xsd:integer": {"name": "count", "type": "numeric"}}',
                   ontology => 'urn:ontology', dry_run => false)"#,
            "SELECT to_jsonb(cat) FROM made.cat",
        ),
        Call::changing(
            "SELECT rdf_to_statements(schema => 'made', graph => 'urn:pets', inferred => true)",
            "TABLE made.statements",
        ),
        Call::reading("SELECT * FROM rdf_stanza(term => 'e:tom', graph => 'urn:pets')"),
        Call::reading("SELECT rdf_diagram(schema => 'firm')"),
    ]
}

fn list_mapping_calls() -> Vec<Call> {
    let direct = r#"schema => 'firm', base_iri => 'http://base/', style => 'slash', keys => '{"dept": ["name"]}'"#;
    let mapped = "SELECT rdf_export('nquads', 'urn:mapped')";
    let mapping = r#"@prefix rr: <http://www.w3.org/ns/r2rml#> .
        <urn:map> rr:logicalTable [ rr:tableName "dept" ] ; rr:subjectMap [ rr:template "dept{id}" ; rr:class <urn:Dept> ] ."#;
    let map = |mapping: String| {
        let sql = format!(
            r#"SELECT rdf_map(name => 'new', mapping => {mapping}, base_iri => 'http://base/', graph => 'urn:mapped', schema => 'firm',
                              strict => true, databases => '{{}}', keys => '{{"dept": ["name"]}}')"#
        );
        Call::changing(sql, mapped)
    };
    vec![
        Call::reading(format!("SELECT * FROM rdf_direct_mapping({direct})")),
        Call::reading(format!(
            "SELECT rdf_export_schema({direct}, format => 'ntriples')"
        )),
        Call::reading(format!(
            "SELECT rdf_generate_mapping({direct}, language => 'd2rq')"
        )),
        Call::changing(
            format!("SELECT rdf_map_schema({direct}, graph => 'urn:mapped', name => 'new')"),
            mapped,
        ),
        map(text(mapping)),
        map(bytea(mapping)),
        Call::changing(
            "SELECT rdf_unmap(name => 'items')::text",
            "SELECT name FROM rdf_mappings",
        ),
        Call::storing(
            "SELECT rdf_materialize(name => 'd2rq', graph => 'urn:mapped')",
            mapped,
        ),
    ]
}

fn list_query_calls() -> Vec<Call> {
    // Only with both options is the cat an animal, and only with the binding is it the one answer.
    let pattern = "{ ?pet a e:Animal ; e:called ?name VALUES ?lives { 1 9 } }";
    let options = r#"bindings => '{"lives": 9}', entail => true, union_graphs => true"#;
    let select = format!("query => 'SELECT ?pet ?name {pattern} ORDER BY STR(?name)', {options}");
    vec![
        Call::reading(format!("SELECT rdf_query({select})")),
        Call::reading(format!(
            "SELECT * FROM rdf_select({select}) AS solution (pet text, name text)"
        )),
        Call::reading(format!(
            "SELECT rdf_ask(query => 'ASK {pattern}', {options})"
        )),
        Call::reading(format!(
            "SELECT * FROM rdf_construct(query => 'CONSTRUCT {{ ?pet e:has ?lives }} {pattern}', {options})"
        )),
        Call::reading(format!("SELECT rdf_results({select}, format => 'csv')")),
        // A release may compile a query in another way, so only the number of the statement's rows
        // is compared.
        Call::reading(format!(
            "SELECT query_to_xml(format('SELECT count(*) FROM (%s) solutions', rdf_sql({select})), false, true, '')::text"
        )),
        Call::changing(
            format!(
                "SELECT rdf_create_view(name => 'report.new', query => 'SELECT ?name ?lives {pattern}', entail => true, union_graphs => true)"
            ),
            "SELECT *, pg_typeof(lives) FROM report.new",
        ),
        Call::changing(
            "SELECT rdf_refresh_view(view => 'report.live')::text",
            "TABLE report.live",
        ),
        Call::storing(
            r#"SELECT rdf_update(query => 'INSERT { ?who e:greeted true } WHERE { ?who e:name ?name }', bindings => '{"name": "Ann"}')"#,
            "SELECT * FROM rdf_find(predicate => 'e:greeted')",
        ),
    ]
}

fn list_rights_calls() -> Vec<Call> {
    let rights = "SELECT role, kind, has_type_privilege(role, format('rdb2rdf.%s_right', kind), 'USAGE')
                  FROM unnest('{stranger,writer}'::name[]) role, unnest('{read,write,admin,network}'::text[]) kind";
    vec![
        Call::changing(
            "SELECT rdf_grant(role => 'stranger', level => 'write', network => true)::text",
            rights,
        ),
        Call::changing("SELECT rdf_revoke(role => 'writer')::text", rights),
    ]
}

/// Users have these in SQL that `rdf_sql` and `rdf_generate_mapping` gave them. Some of their
/// arguments have no name.
fn list_operator_calls() -> Vec<Call> {
    let queries = [
        r#"SELECT rdb2rdf.lexical(value => 2.50), rdb2rdf.encode(value => 'a b', encoding => 'urlify'),
                  rdb2rdf.datatype_iri(datatype => 'integer', language => NULL),
                  rdb2rdf.qualifier(datatype => 'string', language => 'en'),
                  rdb2rdf.pack(value => '1', datatype => 'integer', language => NULL, exact => NULL),
                  rdb2rdf.pack_natural(value => true), rdb2rdf.packed_value(term => '"integer 1'),
                  rdb2rdf.packed_qualifier(term => '"integer 1')"#,
        r#"SELECT rdb2rdf.apply('ucase', '"string a') AS of_one, rdb2rdf.apply('+', '"integer 1', '"integer 2') AS of_two,
                  rdb2rdf.apply('substr', '"string abc', '"integer 2', '"integer 1') AS of_three,
                  rdb2rdf.apply('replace', '"string abc', '"string B', '"string x', '"string i') AS of_four"#,
        r#"SELECT rdb2rdf.truth(term => '"integer 0'), rdb2rdf.sort_key(term => '"integer 9') < rdb2rdf.sort_key(term => '"integer 10') AS is_less,
                  rdb2rdf.finite(value => 'NaN'), rdb2rdf.to_double(value => 0.5), rdb2rdf.calculate('/', 1, 0),
                  rdb2rdf.matches(value => 'Ann', pattern => '^a', flags => 'i')"#,
        r#"SELECT rdb2rdf.valid_iri(value => 'a b', base => 'http://base/', repair => true),
                  rdb2rdf.valid_literal(value => '1', datatype => 'http://www.w3.org/2001/XMLSchema#integer'),
                  rdb2rdf.template_value(iri => 'http://e/7', template => 'http://e/{}', place => 0, encoding => 'urlify', model => NULL::int)"#,
        r#"SELECT rdb2rdf.sum(term), rdb2rdf.min(term), rdb2rdf.max(term), rdb2rdf.add_term('"integer 1', '"integer 2'),
                  rdb2rdf.lesser_term('"integer 1', '"integer 2'), rdb2rdf.greater_term('"integer 1', '"integer 2')
           FROM unnest(ARRAY['"integer 9', '"integer 10']) term"#,
        "SELECT name, language, graph, graphs, rdb2rdf.mapping_problem(name => name) FROM rdb2rdf.mappings()",
        "SELECT count(*), rdb2rdf.column_names(relation => 'firm.emp'::regclass, numbers => '{2,1}')
         FROM rdb2rdf.asserted(graph_id => 0)",
    ];
    queries.into_iter().map(Call::reading).collect()
}
