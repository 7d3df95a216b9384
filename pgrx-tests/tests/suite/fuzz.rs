//! Valid input, damaged token by token. Any answer will do, and any error that blames the input.
//!
//! `RDB2RDF_FUZZ_SEED` and `RDB2RDF_FUZZ_ROUNDS` give another or a longer run.

use crate::limits::{cap, outcome};
use fastrand::Rng;
use rdb2rdf_tests::{Database, bytea, text};

/// Spaces part the tokens, here and in the samples.
const ODD_TOKENS: &str = "' \" \\ \\u0000 \\uD800 é 𝄞 \u{301} \u{FEFF} \n % %2 %FF %00 { } ( ) < > @@ | ; -- /* $$ $1 # . , \
    0 -1 2147483648 99999999999999999999 1e999 NaN";

/// SQLSTATEs that blame the input, whatever it is.
const REFUSALS: [&str; 4] = ["00000", "22023", "54000", "0A000"];

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Half of the changes put a token in the place of one of its kind, so that much of the input stays
/// valid.
fn mutated(random: &mut Rng, samples: &[&str]) -> Vec<String> {
    let pool: Vec<&str> = samples
        .iter()
        .flat_map(|sample| sample.split(' '))
        .collect();
    let mut tokens: Vec<&str> = random.choice(samples).unwrap().split(' ').collect();
    let kind = |token: &str| match token.chars().next() {
        Some('?' | '"' | '0'..='9') => 0,
        Some('A'..='Z') => 1,
        Some('a'..='z') => 2,
        Some('=' | '<' | '>' | '+' | '-' | '*' | '/' | '&' | '|') => 3,
        _ => 4,
    };
    for _ in 0..random.usize(1..4) {
        let (at, other) = (random.usize(..tokens.len()), random.usize(..tokens.len()));
        match random.u8(..10) {
            0 if tokens.len() > 1 => _ = tokens.remove(at),
            1 => tokens.swap(at, other),
            2 => tokens.insert(at, pool[random.usize(..pool.len())]),
            3 => tokens.insert(
                at,
                random
                    .choice(ODD_TOKENS.split(' ').collect::<Vec<_>>())
                    .unwrap(),
            ),
            4 => _ = tokens.splice(at..at, tokens[at.min(other)..at.max(other)].to_vec()),
            _ => {
                let alike: Vec<_> = pool
                    .iter()
                    .filter(|token| kind(token) == kind(tokens[at]))
                    .collect();
                tokens[at] = random.choice(alike).unwrap_or(&"");
            }
        }
    }
    tokens.into_iter().map(str::to_owned).collect()
}

/// Runs the statement, and takes its changes back.
fn attempt(db: &mut Database<'_>, sql: &str) -> (String, String) {
    let (state, message) = outcome(db, &format!("BEGIN; {sql}"));
    assert_ne!(state, "lost", "{sql}");
    db.run("ROLLBACK");
    (state, message)
}

/// `also_fine` holds SQLSTATEs, or their classes.
fn fuzz(samples: &[&str], also_fine: &[&str], statement: impl Fn(&mut Rng, Vec<String>) -> String) {
    let mut db = Database::default();
    db.run(
        "CREATE TABLE t (id int PRIMARY KEY, name text, price numeric, ratio float8, day date, ok boolean, up int REFERENCES t);
         INSERT INTO t VALUES (1, 'a b', 1.5, 'NaN', '2020-02-29', true, NULL), (2, '', 0, 1e300, '0001-01-01', false, 1);
         CREATE TABLE k (a text, b date, c numeric, d bytea, e uuid, f timestamptz, PRIMARY KEY (a, b, c, d, e, f));
         INSERT INTO k VALUES ('é;', '2020-01-01', 1.5, 'a', '00000000-0000-0000-0000-000000000000', '2020-01-01Z');
         SELECT rdf_map_schema('public', 'http://e/'), rdf_set_prefix('e', 'http://e/'), rdf_set_prefix('t', 'http://e/t#')",
    );
    db.load(
        ":a :p 1, 2.5, 1e0, 'x', 'y'@en, :b ; a :C . :b :p :a, [ :q true ] . :C rdfs:subClassOf :D . :g { :a :q 0 }",
        ", 'trig'",
    );
    db.run("ANALYZE");
    cap(&mut db);
    let (mut random, mut faults, mut accepted) = (
        Rng::with_seed(setting("RDB2RDF_FUZZ_SEED", 1)),
        Vec::new(),
        0,
    );
    for sample in samples {
        let tokens = || sample.split(' ').map(str::to_owned).collect();
        // A statement may add damage of its own, so each sample gets a few tries.
        let is_valid =
            (0..20).any(|_| attempt(&mut db, &statement(&mut random, tokens())).0 == "00000");
        assert!(is_valid, "the sample is not valid: {sample}");
    }
    let rounds = setting("RDB2RDF_FUZZ_ROUNDS", 400);
    for _ in 0..rounds {
        let tokens = mutated(&mut random, samples);
        let sql = statement(&mut random, tokens);
        let (state, message) = attempt(&mut db, &sql);
        accepted += u64::from(state == "00000");
        let is_fine = REFUSALS
            .iter()
            .chain(also_fine)
            .any(|start| state.starts_with(start));
        // PostgreSQL's parser has the same SQLSTATE as ours, and other words.
        let is_from_sql = state == "42601"
            && !["SPARQL", "RDQL", "this is a", "a cast to"]
                .iter()
                .any(|word| message.contains(word));
        if !is_fine || (is_from_sql && also_fine.contains(&"42601")) {
            faults.push(format!("{state} {message}, from: {sql}"));
        }
    }
    assert!(
        faults.is_empty(),
        "{} faults:\n{}",
        faults.len(),
        faults[..faults.len().min(20)].join("\n")
    );
    assert!(accepted > rounds / 50, "only {accepted} inputs were valid");
}

fn asked(random: &mut Rng, tokens: Vec<String>) -> String {
    let handler = if random.u8(..4) == 0 { "simple" } else { "sql" };
    let (query, entail, union) = (
        text(tokens.join(" ")),
        random.u8(..4) == 0,
        random.u8(..4) == 0,
    );
    format!(
        "SET LOCAL rdb2rdf.query_handler = {handler}; SELECT rdf_results({query}, NULL, NULL, {entail}, {union})"
    )
}

#[test]
fn sparql_queries() {
    let samples = [
        "SELECT * { ?s e:p ?o OPTIONAL { ?o t:name ?n FILTER( ?n != \"\" ) } MINUS { ?s a e:D } } ORDER BY DESC( ?o ) LIMIT 5",
        "SELECT ?s ( SUM ( ?o ) AS ?n ) ( MIN ( DISTINCT ?v ) AS ?m ) { ?s t:price ?o ; t:day ?v } GROUP BY ?s HAVING ( AVG ( ?o ) > 0 )",
        "SELECT ( GROUP_CONCAT ( ?o ) AS ?n ) ( COUNT ( ?s ) AS ?m ) { { ?s t:ratio ?o } UNION { GRAPH ?v { ?s ?p ?o } } }",
        "SELECT DISTINCT ?n { ?s t:id ?o ; t:ok ?v BIND( IF( ?v , ?o / 0 , ABS ( ?o * 2.5 ) - 1e308 ) AS ?n ) } ORDER BY ?n",
        "SELECT * { ?s t:name ?o BIND( SUBSTR ( STR ( ?o ) , 2147483648 , 1 ) AS ?n ) FILTER( REGEX ( ?o , \"a\" , \"i\" ) || STRLEN ( ?n ) < 2 ) }",
        "SELECT * { ?s t:day ?o BIND( COALESCE( YEAR ( ?o ) , xsd:integer ( ?s ) , \"2020-01-01\"^^xsd:date ) AS ?n ) FILTER( ?o >= ?n ) }",
        "ASK { ?s ( e:p | ^ t:ref-up ) + / ! rdf:type ? ?o FILTER NOT EXISTS { ?o e:q * ?s FILTER( ?o IN ( 1 , \"x\"@en , e:a ) ) } }",
        "CONSTRUCT { ?s e:q [ e:p ?n ] } { VALUES ( ?s ?v ) { ( e:a UNDEF ) ( 1 \"\\u0000\" ) } { SELECT ?s ( SAMPLE ( ?o ) AS ?n ) { ?s ?p ?o } GROUP BY ?s } }",
        "SELECT * { ?s t:ratio ?o ; t:price ?v BIND( CONCAT( LANG ( ?o ) , DATATYPE ( ?v ) , IRI ( ?s ) ) AS ?n ) FILTER( ROUND ( ?o + ?v ) = 99999999999999999999 && BOUND ( ?n ) ) }",
        "DESCRIBE ?s e:a FROM e:g FROM NAMED e:g { ?s e:q ?o }",
    ];
    fuzz(&samples, &["42601"], asked);
}

#[test]
fn a_space_may_follow_the_name_of_any_function() {
    let query =
        "ASK { FILTER(CONCAT ('a', 'b') = 'ab' && COALESCE\n(?x, 1) = 1 && isBlank (BNODE ())) }";
    assert_eq!(
        Database::default().value(format!("SELECT rdf_ask({})", text(query))),
        "t"
    );
}

#[test]
fn sparql_updates() {
    let samples = [
        "INSERT DATA { e:a e:p 1 , \"x\"@en , [ e:q ( 1 2 ) ] . GRAPH e:g { e:b e:q \"\\u0000\" } } ; CLEAR GRAPH e:g",
        "WITH e:g DELETE { ?s e:q ?o } INSERT { GRAPH ?s { ?o ?s ?n } } USING e:g WHERE { ?s ?p ?o BIND( ?o + 1 AS ?n ) }",
        "DELETE WHERE { ?s e:p ?o } ; MOVE e:g TO e:h ; ADD DEFAULT TO e:g ; DELETE DATA { e:a t:id 1 } ; DROP SILENT NAMED",
    ];
    fuzz(&samples, &["42601"], |_, tokens| {
        format!("SELECT rdf_update({})", text(tokens.join(" ")))
    });
}

#[test]
fn rdql() {
    let samples = [
        "SELECT ?s , ?o WHERE ( ?s , <http://e/p> , ?o ) , ( ?o ?p ?v ) AND ?v >= 1 && ! ( ?v * 2.5 == 31 ) || ?o ne \"x\"@en",
        "SELECT * FROM <http://e/g> WHERE ( ?s x:q ?o ) AND ?o - 1 < 2 , ?s eq <http://e/a> USING x FOR <http://e/>",
        "SELECT ?o WHERE ( ?s <t:name> ?o ) /* c */ AND ?o =~ /a.b/i && ?o !~ m!é! || ?o eq \"1\"^^xsd:integer // c",
    ];
    fuzz(&samples, &["42601"], asked);
}

/// Maps, and then reads the triples in each way that makes other SQL.
fn mapped(mapping: &str) -> String {
    let prefixes = "@prefix rr: <http://www.w3.org/ns/r2rml#> . @prefix d: <http://www.wiwiss.fu-berlin.de/suhl/bizer/D2RQ/0.1#> .";
    format!(
        "SELECT rdf_map('m', {}, 'http://m/', 'urn:g'); SELECT rdf_find(t.subject, NULL, t.object) FROM rdf_find(graph => 'urn:g') t;
         SELECT rdf_query('SELECT * {{ GRAPH <urn:g> {{ ?s ?p ?o OPTIONAL {{ ?o ?p ?v }} }} }} ORDER BY ?s')",
        text(format!("{prefixes} {mapping}"))
    )
}

fn literal(value: &str) -> String {
    oxrdf::Literal::new_simple_literal(value).to_string()
}

#[test]
fn r2rml_templates() {
    let samples = [
        "http://m/ {id} / {name}",
        "{ \"name\" } - {day} {price}",
        "\\{ {ratio} \\} \\\\ {ok} # {up}",
    ];
    fuzz(&samples, &["22000", "42703"], |random, tokens| {
        let (template, kind) = (
            literal(&tokens.concat()),
            random.choice(["IRI", "BlankNode", "Literal"]).unwrap(),
        );
        mapped(&format!(
            "<urn:m> rr:logicalTable [ rr:tableName 't' ] ; rr:subjectMap [ rr:template 'http://m/{{id}}' ] ;
             rr:predicateObjectMap [ rr:predicate <urn:p> ; rr:objectMap [ rr:template {template} ; rr:termType rr:{kind} ] ] ."
        ))
    });
}

#[test]
fn d2rq_fragments() {
    let samples = [
        "condition t.id > 1 AND t.name <> 'a.b' OR \"t\".\"ok\" /* t.x */",
        "condition t.id IN ( SELECT t.up FROM t ) -- c",
        "sqlExpression lower ( public.t.name ) || E'\\'' || $q$t.id$q$ || t.day :: text",
        "pattern @@t.name|urlify@@ - @@t.id@@ @@t.day|urlencode@@",
        "column t.name ; d:join t.up => u.id ; d:alias t AS u",
    ];
    // The fragments are SQL, so PostgreSQL may refuse them or their values.
    fuzz(&samples, &["42", "22", "3F000"], |_, tokens| {
        let properties = tokens.join(" ");
        let property = |part: &str| {
            let (name, value) = part.split_once(' ').unwrap_or((part, ""));
            format!("d:{} {}", name.trim_start_matches("d:"), literal(value))
        };
        let value = if properties.starts_with("condition") {
            "d:column 't.id' ;"
        } else {
            ""
        };
        mapped(&format!(
            "<urn:d> a d:Database . <urn:c> a d:ClassMap ; d:dataStorage <urn:d> ; d:uriPattern 'c@@t.id@@' .
             <urn:b> a d:PropertyBridge ; d:belongsToClassMap <urn:c> ; d:property <urn:p> ; {value} {} .",
            properties.split(" ; ").map(property).collect::<Vec<_>>().join(" ; ")
        ))
    });
}

#[test]
fn format_detection() {
    let samples = [
        "@prefix e: <urn:e> . e:s e:p ( 1 \"a\"@en ) , [ a e:C ] . e:g { e:s e:p 1.5 }",
        "<urn:s> <urn:p> \"a\" <urn:g> . \n _:b <urn:p> <urn:o> . # c",
        "[ { \"@id\" : \"urn:s\" , \"urn:p\" : [ 1 , { \"@list\" : [ true ] } ] } ]",
        "<?xml version=\"1.0\" encoding=\"ISO-8859-1\" ?> <!DOCTYPE r [ <!ENTITY e \"urn:\" > ]> <!-- c --> <r:RDF \
         xmlns:r=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\" xmlns=\"&e;\" > <C> <p r:parseType=\"Literal\" > <b/> </p> </C> </r:RDF>",
    ];
    fuzz(&samples, &["22P02"], |random, tokens| {
        let document = tokens.join(" ");
        let mut bytes = match random.u8(..6) {
            0 => format!("\u{FEFF}{document}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect(),
            1 => zstd::encode_all(document.as_bytes(), 1).unwrap(),
            _ => document.into_bytes(),
        };
        let at = random.usize(..=bytes.len());
        match random.u8(..6) {
            0 => bytes.truncate(at),
            1 => bytes.insert(at, random.u8(..)),
            _ => {}
        }
        format!(
            "SELECT rdf_load({}, on_error => '{}')",
            bytea(bytes),
            if random.bool() { "skip" } else { "stop" }
        )
    });
}

#[test]
fn iri_reversal() {
    let samples = [
        "t/ id= 1",
        "k/ a= é %3B ; b= 2020 - 01 - 01 ; c= 1 . 5 ; d= 61 ; e= 00000000 -0000-0000-0000- 000000000000 ; f= 2020 -01-01 T 00 %3A 00 %3A 00 Z",
    ];
    fuzz(&samples, &[], |_, tokens| {
        let iri = text(format!("http://e/{}", tokens.concat()));
        format!(
            "SELECT FROM rdf_triples WHERE subject = {iri}; SELECT FROM rdf_triples WHERE object = {iri};
             SELECT rdf_query('SELECT * {{ ?s ?p ?o }}', jsonb_build_object('s', jsonb_build_object('type', 'uri', 'value', {iri})))"
        )
    });
}
