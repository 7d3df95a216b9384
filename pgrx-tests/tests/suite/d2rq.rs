//! The D2RQ language.

use crate::lookups::assert_every_lookup_finds_its_triples;
use rdb2rdf_tests::graph::{assert_graph, with_prefixes};
use rdb2rdf_tests::{Database, Server, text};

fn map(turtle: &str, arguments: &str) -> String {
    let document = with_prefixes(&format!(
        "@prefix d2rq: <http://www.wiwiss.fu-berlin.de/suhl/bizer/D2RQ/0.1#> . {turtle}"
    ));
    format!(
        "SELECT rdf_map('m', {}, 'http://e/'{arguments})",
        text(document)
    )
}

fn people() -> Database<'static> {
    let mut db = Database::default();
    db.run("CREATE TABLE person (id int PRIMARY KEY, \"Name\" text, colour text, boss int, shown boolean);
            INSERT INTO person VALUES (1, 'Ann B_é', 'R', NULL, true), (2, '50%20 <x>', 'X', 1, true), (3, 'Cy', 'G', 4, true), (4, 'Di', 'G', 1, false)");
    db
}

const PERSON: &str = r#":db a d2rq:Database . :Person a d2rq:ClassMap ; d2rq:dataStorage :db ; d2rq:uriPattern "p@@PERSON.Id@@" ; d2rq:condition "Person.Shown" ."#;

fn bridge(properties: &str) -> String {
    map(
        &format!(
            "{PERSON} :bridge a d2rq:PropertyBridge ; d2rq:belongsToClassMap :Person ; d2rq:property :p ; {properties} ."
        ),
        "",
    )
}

#[test]
fn each_kind_of_bridge_gives_its_triples_and_finds_them() {
    let mut db = people();
    db.run("CREATE FUNCTION shout(text) RETURNS text RETURN nullif($1, 'X') || '!'; CREATE FUNCTION shout_inverse(text) RETURNS text RETURN rtrim($1, '!')");
    let csv = db
        .file("colours.csv", "\u{FEFF}R, red\r\n\r\n\"G\",\"green\"\r\n")
        .replace("::text", "");
    let first = r#"d2rq:condition "person.id < 2 -- the first""#;
    let cases = [
        (r#"d2rq:constantValue 7 ; d2rq:condition "person.id IN (SELECT person.boss FROM person)""#.to_owned(), ":p1 :p 7 ."),
        (format!(r#"d2rq:column "person.name" ; d2rq:lang "EN" ; d2rq:datatype xsd:string ; {first}"#), r#":p1 :p "Ann B_é"@en ."#),
        (format!(r#"d2rq:column "public.person.colour" ; d2rq:datatype xsd:integer ; {first}"#), r#":p1 :p "R"^^xsd:integer ."#),
        (format!(r#"d2rq:pattern "@@person.name|urlencode@@ @@person.name|urlify@@ @@person.name|encode@@" ; {first}"#), r#":p1 :p "Ann+B_%C3%A9 Ann_B%5F%C3%A9 Ann%20B_é" ."#),
        (r#"a d2rq:ObjectPropertyBridge ; d2rq:column "person.name""#.to_owned(), ":p1 :p <http://e/Ann%20B_é> . :p2 :p <http://e/50%20%20%3Cx%3E> . :p3 :p :Cy ."),
        (r#"d2rq:sqlExpression "10 / (Person.id - 4)" ; d2rq:datatype xsd:integer"#.to_owned(), ":p1 :p -3 . :p2 :p -5 . :p3 :p -10 ."),
        (format!(r#"d2rq:uriSqlExpression "'urn:' || lower(Person.Colour)" ; d2rq:dynamicProperty "by@@person.colour@@" ; {first}"#), ":p1 :p <urn:r> ; :byR <urn:r> ."),
        (r#"d2rq:bNodeIdColumns "person.shown, person.shown""#.to_owned(), ":p1 :p _:t . :p2 :p _:t . :p3 :p _:t ."),
        (r#"d2rq:refersToClassMap :Person ; d2rq:alias "person AS Chief" ; d2rq:join "person.boss => chief.id""#.to_owned(), ":p2 :p :p1 ."),
        (r#"d2rq:constantValue 7 ; d2rq:condition "NOT EXISTS (SELECT FROM person t0 WHERE t0.boss = Person.ID)""#.to_owned(), ":p2 :p 7 . :p3 :p 7 ."),
        (r#"d2rq:uriColumn "person.colour" ; d2rq:translateWith [ d2rq:translation [ d2rq:dbValue "R" ; d2rq:rdfValue :red ] ]"#.to_owned(), ":p1 :p :red ."),
        (format!(r#"d2rq:column "person.colour" ; d2rq:translateWith [ d2rq:href {csv} ]"#), r#":p1 :p "red" . :p3 :p "green" ."#),
        (r#"d2rq:pattern "<@@person.colour@@" ; d2rq:translateWith [ d2rq:javaClass "shout" ]"#.to_owned(), r#":p1 :p "<R!" . :p2 :p "<X!" . :p3 :p "<G!" ."#),
        (r#"d2rq:uriColumn "person.colour" ; d2rq:translateWith [ d2rq:javaClass "shout" ]"#.to_owned(), ":p1 :p <http://e/R!> . :p3 :p <http://e/G!> ."),
    ];
    for (properties, expected) in cases {
        db.run(bridge(&properties));
        assert_graph(
            &db.another_session().value("SELECT rdf_export('nquads')"),
            expected,
        );
        assert_every_lookup_finds_its_triples(&mut db);
    }
    assert!(
        db.generated_sql("SELECT * FROM rdf_find(object => 'http://e/R!')")
            .concat()
            .contains("t0.colour = 'R'")
    );
}

#[test]
fn hints_skip_lookups_and_limits_bound_statements() {
    let mut db = people();
    for hint in [
        "d2rq:valueMaxLength 1",
        r#"d2rq:valueContains "z""#,
        r#"d2rq:valueRegex "C""#,
    ] {
        db.run(bridge(&format!(r#"d2rq:column "person.name" ; {hint}"#)));
        assert_eq!(
            (
                db.count("rdf_find()"),
                db.generated_sql("SELECT * FROM rdf_find(object => 'Cy')")
                    .len()
            ),
            (3, 0)
        );
    }
    db.run(bridge(
        r#"d2rq:constantValue 1 ; d2rq:limit 2 ; d2rq:limitInverse 1 ; d2rq:orderDesc "person.id""#,
    ));
    assert_eq!(
        db.rows("SELECT subject FROM rdf_find()"),
        ["http://e/p3", "http://e/p2"]
    );
    assert_eq!(
        db.rows("SELECT subject FROM rdf_find(object => '1')"),
        ["http://e/p3"]
    );
    db.run(bridge("d2rq:constantValue 1 . :db d2rq:resultSizeLimit 1"));
    assert_eq!(db.count("rdf_find()"), 1);
}

#[test]
fn class_maps_give_types_fixed_statements_and_their_vocabulary() {
    let mut db = people();
    let mapping = r#":Colours d2rq:dataStorage :db ; d2rq:bNodeIdColumns "person.colour" ; d2rq:containsDuplicates "true" ; d2rq:condition "person.id > 2" ;
                         d2rq:classDefinitionLabel "colour" ; d2rq:additionalProperty [ d2rq:propertyName :seeAlso ; d2rq:propertyValue :x ] .
                     :Colour d2rq:classMap :Colours . :code d2rq:propertyBridge [ a d2rq:DatatypePropertyBridge ; d2rq:belongsToClassMap :Colours ; d2rq:column "person.colour" ] ."#;
    let data = r#"[] a :Colour ; :seeAlso :x ; :code "G" ."#;
    assert_eq!(db.value(map(mapping, "")), "1");
    assert_graph(&db.value("SELECT rdf_export('nquads')"), data);
    assert_eq!(
        db.sorted("TABLE rdf_triples"),
        db.another_session().sorted("TABLE rdf_triples")
    );
    db.run(map(
        &format!("{mapping} [] a d2rq:Configuration ; d2rq:serveVocabulary true ; d2rq:useAllOptimizations true ."),
        "",
    ));
    assert_graph(
        &db.value("SELECT rdf_export('nquads')"),
        &format!(r#"{data} :Colour rdfs:label "colour" ."#),
    );
    assert!(db.notices().contains("d2rq:useAllOptimizations is ignored"));
}

#[test]
fn credentials_are_never_stored() {
    let mut db = people();
    db.run(bridge("d2rq:constantValue 1 . :db d2rq:username 'u5er' ; d2rq:password 's3cret' ; d2rq:jdbcDSN 'jdbc:x://h0st' .\n# d2rq:password '0ld'\n :db d2rq:fetchSize 1"));
    assert!(db.notices().contains("password"));
    assert_eq!(
        db.count("rdb2rdf.mapping m WHERE m::text ~ 'u5er|s3cret|h0st|0ld'"),
        0
    );
    assert_eq!(
        db.value("SELECT rdf_map('again', source) FROM rdf_mappings"),
        "1"
    );
}

#[test]
fn each_mistake_is_named_with_its_bridge() {
    let mut db = people();
    for (properties, state, words) in [
        (
            r#"d2rq:colunm "person.id""#,
            "22023",
            "Did you mean \"d2rq:column\"",
        ),
        (r#"d2rq:lang "en""#, "22023", "none of d2rq:column"),
        (r#"d2rq:column "id""#, "22023", "Table.Column"),
        (
            r#"d2rq:column "persons.id""#,
            "42P01",
            "Did you mean \"person\"",
        ),
        (
            r#"d2rq:pattern "@@person.color@@""#,
            "42703",
            "Did you mean \"colour\"",
        ),
        (r#"d2rq:pattern "@@person.id""#, "22023", "not closed"),
        (r#"d2rq:pattern "@@person.id|urlfy@@""#, "22023", "urlify"),
        (
            r#"d2rq:column "person.id" ; d2rq:join "person.id""#,
            "22023",
            "d2rq:join",
        ),
        (
            r#"d2rq:column "person.id" ; d2rq:alias "person""#,
            "22023",
            "d2rq:alias",
        ),
        (
            r#"d2rq:column "person.id" ; d2rq:condition "true) OR (true""#,
            "22023",
            "one whole expression",
        ),
        (
            r#"d2rq:column "person.id" ; d2rq:condition "person.id""#,
            "22023",
            "boolean",
        ),
        (
            r#"d2rq:sqlExpression "max(person.id)""#,
            "22023",
            "each row",
        ),
        (
            "d2rq:refersToClassMap :Persn",
            "22023",
            "Did you mean \"http://e/Person\"",
        ),
    ] {
        db.fails(bridge(properties), state, &["<http://e/bridge>", words]);
    }
    db.fails(
        bridge(r#"d2rq:column "person.id" ; d2rq:translateWith [ d2rq:javaClass "com.example.Translator" ]"#),
        "42883",
        &["SQL function"],
    );
    let (role, csv) = (
        db.role("admin", Some("admin")),
        db.file("t.csv", "1,one").replace("::text", ""),
    );
    db.fails(
        format!(
            "SET ROLE {role}; {}",
            bridge(&format!(
                r#"d2rq:column "person.id" ; d2rq:translateWith [ d2rq:href {csv} ]"#
            ))
        ),
        "42501",
        &["pg_read_server_files"],
    );
}

#[test]
fn a_second_database_is_reached_through_foreign_tables_with_lookups_as_conditions() {
    let (mut db, server) = (people(), Server::start("remote", "log_statement = 'all'"));
    let mut remote = Database::bare(&server, "");
    remote.run("CREATE TABLE orders (no int PRIMARY KEY, buyer int, item text); INSERT INTO orders VALUES (10, 1, 'pen'), (11, 4, 'ink')");
    db.run(format!(
        "CREATE EXTENSION postgres_fdw; CREATE SERVER shop FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '{}', port '5432', dbname '{}');
         CREATE USER MAPPING FOR CURRENT_USER SERVER shop OPTIONS (user 'postgres'); CREATE SCHEMA shop; IMPORT FOREIGN SCHEMA public FROM SERVER shop INTO shop",
        server.folder.display(),
        remote.name
    ));
    let mapping = format!(
        r#"{PERSON} :shop a d2rq:Database . :Order d2rq:dataStorage :shop ; d2rq:uriPattern "o@@Orders.No@@" .
           [] d2rq:belongsToClassMap :Order ; d2rq:property :item ; d2rq:column "Orders.Item" .
           [] d2rq:belongsToClassMap :Order ; d2rq:property :buyer ; d2rq:refersToClassMap :Person ; d2rq:join "Orders.Buyer = Person.ID" ."#
    );
    db.fails(
        map(&mapping, r#", databases => '{"http://e/shp": "shop"}'"#),
        "22023",
        &["Did you mean \"http://e/shop\""],
    );
    db.run(map(
        &mapping,
        r#", databases => '{"http://e/shop": "shop"}', keys => '{"orders": ["no"]}'"#,
    ));
    assert_graph(
        &db.value("SELECT rdf_export('nquads')"),
        r#":o10 :item "pen" ; :buyer :p1 . :o11 :item "ink" ."#,
    );
    assert_eq!(
        (
            db.count("rdf_triples WHERE subject = 'http://e/o10'"),
            db.count("rdf_find(object => 'ink')")
        ),
        (2, 1)
    );
    let log = rdb2rdf_tests::read(server.folder.join("log"));
    assert!(
        log.contains("WHERE ((no = 10))") && log.contains("WHERE ((item = 'ink'"),
        "{log}"
    );
    assert_eq!(
        db.count("rdf_direct_mapping('shop') WHERE subject LIKE '\\_:%'"),
        8
    );
}
