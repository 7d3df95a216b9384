//! Which tables and columns a graph gets. Each graph here also comes back whole.

use super::{compact, list_tables, rows, run};
use rdb2rdf_tests::Database;

#[test]
fn text_in_several_languages_is_json_by_tag() {
    let mut db = compact(
        r#":c a :Concept ; :label "poison"@en, "poison"@fr, "Gift"@de, "Gift" ; :note "x"@en ; :alt "b"@en, "a"@en, "c"@fr .
           :d a :Concept ; :tag "b"@en, "a\"\\{,"@en ."#,
    );
    assert_eq!(
        list_tables(&mut db, "kb"),
        ["concept(uri text, alt jsonb, label jsonb, note text, tag text[])"]
    );
    assert_eq!(
        rows(&mut db, "SELECT alt, label, note, tag[1] FROM kb.concept"),
        [
            r#"{"en": ["a", "b"], "fr": ["c"]}|{"de": "Gift", "en": "poison", "fr": "poison", "@none": "Gift"}|x|"#,
            r#"|||a"\{,"#
        ]
    );
}

#[test]
fn each_datatype_has_its_sql_type() {
    let mut db = compact(
        r#":a a :A ; :b true ; :d "2020-01-02"^^xsd:date ; :f "1.5"^^xsd:float ; :g 1e300 ; :h "0AFF"^^xsd:hexBinary ;
           :i "7"^^xsd:short ; :l "2020-01-02T03:04:05"^^xsd:dateTime ; :n 12345678901234567890123 ; :p "PT90M"^^xsd:duration ;
           :s "0aff"^^xsd:hexBinary ; :t "03:04:05"^^xsd:time ; :u "http://x/"^^xsd:anyURI ; :z "2020-01-02T03:04:05+02:00"^^xsd:dateTime ."#,
    );
    assert_eq!(
        list_tables(&mut db, "kb"),
        [
            "a(uri text, b boolean, d date, f real, g double precision, h bytea, i bigint, l timestamp without time zone, n numeric, \
          p interval, s text, t time without time zone, u text, z timestamp with time zone)"
        ]
    );
    let datatypes = "SELECT datatype FROM rdf_direct_mapping('kb', style => 'original') WHERE predicate ~ '/[fiu]$'";
    assert_eq!(
        rows(&mut db, datatypes),
        ["xsd:anyURI", "xsd:float", "xsd:short"]
    );
    assert_eq!(db.count("kb.other_triples"), 0);
}

#[test]
fn numbers_of_several_types_are_one_column_and_arrays_are_sorted() {
    let mut db = compact(
        ":a a :Offer ; :price 5 ; :size 10, 9, -1.5, 09 . :b a :Offer ; :price 5.5 . :c a :Offer ; :price 1e3 .",
    );
    assert_eq!(
        list_tables(&mut db, "kb"),
        ["offer(uri text, price numeric, size numeric[])"]
    );
    assert_eq!(
        db.value("SELECT sum(price), min(size) FROM kb.offer"),
        "1010.5|{-1.5,9,10}"
    );
}

#[test]
fn units_stand_beside_their_values() {
    let mut db = compact(
        r#":a a :Firm ; :revenue "5"^^:dollar ; :cost "1"^^:euro . :b a :Firm ; :revenue "5"^^:euro, "5"^^:yen ; :cost "2"^^:yen ."#,
    );
    assert_eq!(
        rows(
            &mut db,
            "SELECT uri, revenue, revenue_datatype, cost, cost_datatype FROM kb.firm"
        ),
        [":a|{5}|{:dollar}|1|:euro", ":b|{5,5}|{:euro,:yen}|2|:yen"]
    );
}

#[test]
fn of_mixed_kinds_the_commonest_has_the_plain_name() {
    let mut db = compact(
        r#":a a :A ; :age 1 . :b a :A ; :age 2, "two" . :c a :A ; :age :unknown . :d a :A ; :age (1) ."#,
    );
    assert_eq!(
        list_tables(&mut db, "kb"),
        ["a(uri text, age bigint, age_link text, age_list bigint[], age_text text)"]
    );
}

#[test]
fn in_a_tie_text_gives_way() {
    let mut db = compact(":a :age 'unknown' . :b :age 21 .");
    assert_eq!(
        list_tables(&mut db, "kb"),
        ["thing(uri text, age bigint, age_text text)"]
    );
}

#[test]
fn a_single_link_is_a_column_with_an_index_and_a_foreign_key_where_it_can_have_one() {
    let mut db = compact(
        ":d a :Distribution ; :downloadURL <http://x/d.csv> ; :publisher :o ; :mirror <urn:b>, <urn:a> . :o a :Office, :Agent . :p a :Agent .",
    );
    assert_eq!(
        list_tables(&mut db, "kb"),
        [
            "agent(uri text)",
            "distribution(uri text, download_url text, mirror text[], publisher text -> office)",
            "office(uri text)"
        ]
    );
    assert_eq!(
        db.count(
            "pg_indexes WHERE tablename = 'distribution' AND indexdef ~ 'download_url|publisher'"
        ),
        2
    );
}

#[test]
fn a_property_with_several_links_has_one_table_whatever_the_classes() {
    let classes: String = (0..12)
        .map(|number| format!(":a a :L{number}x . :b a :R{number}x . :c a :R{number}x ."))
        .collect();
    let mut db = compact(&format!(
        "{classes} :a :knows :b, :c ; :likes :b, :c . :b :likes <urn:nobody> ."
    ));
    let tables = list_tables(&mut db, "kb");
    let of_properties: Vec<&String> = tables
        .iter()
        .filter(|table| !table.ends_with("(uri text)"))
        .collect();
    assert_eq!(
        of_properties,
        [
            "l0x_knows(subject text -> l0x, object text -> r0x)",
            "likes(subject text, object text)"
        ]
    );
}

#[test]
fn a_well_formed_list_is_an_array_in_its_order() {
    let mut db = compact(
        ":p a :Paper, :Text ; :authors (:y :x [ :name 'Z' ]) ; :scores (3 1 2 1) . :q a :Paper ; :scores () ; :cites () . :x a :Person .",
    );
    assert_eq!(
        rows(
            &mut db,
            "SELECT uri, authors[:2], scores, cites ~ 'nil$' FROM kb.paper"
        ),
        [":p|{:y,:x}|{3,1,2,1}|", ":q||{}|t"]
    );
    assert_eq!(
        db.value("SELECT name FROM kb.paper JOIN kb.thing ON thing.uri = authors[3]"),
        "Z"
    );
}

#[test]
fn any_other_list_is_rows() {
    for list in [
        ":a :p (1 'one') .",
        ":a :p (1), 2 .",
        ":a :p _:l ; :q _:l . _:l rdf:first 1 ; rdf:rest () .",
        ":a :p [ rdf:first 1 ] .",
        ":a :p [ rdf:first 1, 2 ; rdf:rest () ] .",
        ":a :p [ rdf:first 1 ; rdf:rest :end ] .",
        ":a :p _:l . _:l rdf:first 1 ; rdf:rest _:l .",
        ":a :p ('a'@en 'b'@de) .",
        ":a :p ('x'^^xsd:integer) .",
    ] {
        assert!(
            compact(list).count("kb.thing WHERE uri ^@ '_:'") > 0,
            "{list}"
        );
    }
}

#[test]
fn parts_are_columns_of_their_owner_and_repeated_parts_a_table() {
    let mut db = compact(
        ":a a :Shop, :Place ; :address [ :city 'Ulm' ; :geo [ :lat 1.5 ; :long 2.5 ] ] ; :status [ :value 'open' ] ;
                              :hours [ :day 1 ; :open [ :at 9 ] ; :tags ('x' 'y') ], [ :day 2 ] .
         :b a :Shop ; :hours [ :day 1 ] .",
    );
    assert_eq!(
        list_tables(&mut db, "kb")[1..],
        [
            "shop(uri text, address_city text, address_geo_lat numeric, address_geo_long numeric, status text)",
            "shop_hours(subject text -> shop, day bigint, open bigint, tags text[])"
        ]
    );
    assert_eq!(
        rows(&mut db, "TABLE kb.shop_hours"),
        [":a|1|9|{x,y}", ":a|2||", ":b|1||"]
    );
}

#[test]
fn any_other_blank_node_is_a_row() {
    for (turtle, blank_rows) in [
        (":a :p [] .", 1),
        (":a :p _:b . :c :p _:b . _:b :n 1 .", 1),
        ("_:a :p _:b . _:b :p _:a ; :q [ :n 1 ] .", 2),
        ("[ :n 1 ] .", 1),
        (":a :p [ :n 1 ], [ :n 1 ] .", 1),
        (":a :p [ :q [ :n 1 ], [ :n 2 ] ] .", 1),
        (":a :p [ :n 'x'^^xsd:integer ] .", 1),
        (":a a [ :n 1 ] .", 1),
        (":a :p [ :p [ :p [ :p [ :p [ :p [ :n 1 ] ] ] ] ] ] .", 1),
    ] {
        assert_eq!(
            compact(turtle).count("kb.thing WHERE uri ^@ '_:'"),
            blank_rows,
            "{turtle}"
        );
    }
}

#[test]
fn long_chains_of_blank_nodes_take_no_stack() {
    let links: String = (0..5000)
        .map(|number| format!("_:n{number} :next _:n{} .\n", number + 1))
        .collect();
    let items = "1 ".repeat(20_000);
    let mut db = Database::default();
    db.load(
        &format!(":a :next _:n0 ; :list ({items}) ; :broken ({items} 'x') . {links}"),
        "",
    );
    run(&mut db, "");
    assert_eq!(
        db.value("SELECT max(cardinality(list)) FROM kb.thing"),
        "20000"
    );
    assert_eq!(
        db.count("rdf_direct_mapping('kb', style => 'original')"),
        db.count("rdf_triples")
    );
}

#[test]
fn what_would_not_come_back_equal_is_in_other_triples() {
    let long = format!(":{}", "x".repeat(2100));
    let mut db = compact(&format!(
        r#":a a :A, owl:NamedIndividual, "A" ; :v "x"^^xsd:integer, "1"^^xsd:boolean, "NaN"^^xsd:double, "P0Y"^^xsd:yearMonthDuration,
                "-0044-03-15"^^xsd:date, "2020-01-01T00:00:00.0000001Z"^^xsd:dateTime, {long} .
           {long} a :A ; :v "y"@en, [ :n 1 ] ."#
    ));
    assert_eq!(
        list_tables(&mut db, "kb"),
        ["a(uri text)", "thing(uri text, n bigint)"]
    );
    assert_eq!(db.count("kb.other_triples"), 12);
}

#[test]
fn a_nul_is_counted() {
    let mut db = Database::default();
    db.load(r#":a :v "a\u0000b" ."#, "");
    run(&mut db, "");
    assert!(
        db.notices()
            .contains("U+0000, which text cannot hold, in 1 value")
    );
    assert_eq!(
        db.value("SELECT object FROM kb.other_triples"),
        "a\u{FFFD}b"
    );
}

#[test]
fn the_least_used_properties_make_way_at_300_columns() {
    let text = "long enough to need a pointer of its own ".repeat(60);
    let values: String = (0..320)
        .map(|number| format!(":a :p{number}x '{number}{text}' ."))
        .collect();
    let parts: String = (0..310)
        .map(|number| format!(":a :wide [ :q{number}x 1 ] ."))
        .collect();
    let mut db = compact(&format!(
        "{values} {parts} :a :zz 1 ; :zzlist (1 2) ; :zzpart [ :n 1 ] . :b :zz 2 ."
    ));
    assert_eq!(
        db.count("information_schema.columns WHERE table_schema = 'kb' AND table_name = 'thing'"),
        300
    );
    assert_eq!(db.value("SELECT sum(zz) FROM kb.thing"), "3");
    assert_eq!(db.count("kb.other_triples"), 22 + 2 * 310 + 5 + 2);
}

#[test]
fn entailment_adds_members_and_values_and_marks_inferred_links() {
    let mut db = Database::default();
    db.load(
        ":Cat a owl:Class ; rdfs:subClassOf :Mammal . :Mammal a owl:Class ; rdfs:subClassOf :Animal . :Animal a owl:Class .
         :nick rdfs:subPropertyOf :name ; rdfs:domain :Pet . :tom a :Cat ; :nick 'Tom' .",
        "",
    );
    run(&mut db, "");
    assert_eq!(
        rows(&mut db, "TABLE kb.class_sub_class_of"),
        [":Cat|:Animal|t", ":Cat|:Mammal|f", ":Mammal|:Animal|f"]
    );
    assert_eq!(
        rows(&mut db, "TABLE kb.animal UNION ALL TABLE kb.pet"),
        [":tom|Tom|Tom"; 2]
    );
}

#[test]
fn a_thing_that_is_also_a_class_keeps_its_values() {
    let mut db = compact(
        ":oak a :Species ; :height 40 . :tree a :oak . :trees a :Scheme, owl:Ontology ; :top :oak .",
    );
    assert_eq!(
        rows(
            &mut db,
            "SELECT s.uri, height FROM kb.scheme s JOIN kb.species ON species.uri = top"
        ),
        [":trees|40"]
    );
}

#[test]
fn names_need_no_quotes_and_say_what_they_stand_for() {
    let mut db = compact(
        r#"@prefix wb: <http://wikiba.se/ontology#> . @prefix wdt: <http://www.wikidata.org/prop/direct/> . @prefix p: <http://www.wikidata.org/prop/> .
           :q a :Names ; wdt:P1082 7 ; p:P1082 :s ; :select 1 ; :uri 2 ; :Observation.status 3 ; :Left.size 4 ; :Right.size 5 .
           :P1082 rdfs:label "population"@en, "Einwohner"@de ; wb:directClaim wdt:P1082 ; wb:claim p:P1082 .
           :Names rdfs:comment "What we call things" ."#,
    );
    assert_eq!(
        list_tables(&mut db, "kb")[0],
        "e_names(uri text, e_select bigint, e_uri bigint, left_size bigint, population bigint, population_statement text, \
         right_size bigint, status bigint)"
    );
    assert_eq!(
        rows(
            &mut db,
            "TABLE kb.names EXCEPT SELECT * FROM kb.names WHERE relation <> 'e_names' OR attribute <> 'population'"
        ),
        [
            "e_names|population|http://www.wikidata.org/prop/direct/P1082",
            "e_names||:Names"
        ]
    );
    assert_eq!(
        db.value("SELECT obj_description('kb.e_names'::regclass)"),
        "http://e/Names\nWhat we call things"
    );
}

#[test]
fn sparql_and_lookups_read_the_tables_through_the_original_style() {
    let mut db = compact(
        ":a a :A ; :label 'x'@en, 'y'@de ; :list (1 2) ; :knows :b, :c ; :hours [ :day 1 ], [ :day 2 ] ; :geo [ :lat 5 ] ; :nick 'p', 'q' .
         :b a :A . :c a :A .",
    );
    db.run("SELECT rdf_map_schema('kb', style => 'original', graph => 'urn:back'); SELECT rdf_set_prefix('e', 'http://e/')");
    for pattern in [
        "?s e:label ?o FILTER (LANG(?o) = 'de')",
        "?s e:list/rdf:rest*/rdf:first ?o",
        "?s e:hours/e:day ?o",
        "?s e:geo [ e:lat ?o ] ; e:nick 'q'",
        "?s e:knows ?o . ?o a e:A",
    ] {
        let [stored, live] = [
            pattern.to_owned(),
            format!("GRAPH <urn:back> {{ {pattern} }}"),
        ]
        .map(|pattern| {
            db.sorted(format!(
                "SELECT rdf_query($$SELECT ?s ?o {{ {pattern} }}$$)"
            ))
        });
        assert!(!stored.is_empty() && stored == live, "{pattern}: {live:?}");
    }
    assert_eq!(
        db.count("rdf_triples WHERE graph = 'urn:back' AND subject = 'http://e/a'"),
        11
    );
    assert!(
        db.value("SELECT rdf_diagram('kb')")
            .contains("a ||--o{ a_knows")
    );
}

#[test]
fn dates_with_zones_stay_text_and_durations_keep_their_datatype() {
    let mut db = compact(
        r#":a :day "2020-01-01+02:00"^^xsd:date ; :at "10:00:00Z"^^xsd:time ; :long "P14M"^^xsd:yearMonthDuration ; :short "PT36H"^^xsd:dayTimeDuration ."#,
    );
    assert_eq!(
        list_tables(&mut db, "kb"),
        ["thing(uri text, at text, day text, long interval, short interval)"]
    );
    assert_eq!(
        rows(
            &mut db,
            "SELECT object, datatype FROM rdf_direct_mapping('kb', style => 'original') WHERE object ^@ 'P'"
        ),
        ["P1DT12H|xsd:dayTimeDuration", "P1Y2M|xsd:yearMonthDuration"]
    );
}

#[test]
fn the_way_back_can_be_written_as_r2rml() {
    let mut db = compact(
        ":a a :A, owl:Thing ; :label 'x'@en, 'y'@de ; :list (1 2) ; :hours [ :day 1 ], [ :day 2 ] ; :nick 'p', 'q' ; :v 'NaN'^^xsd:double .",
    );
    db.run("SELECT rdf_map('back', rdf_generate_mapping('kb', style => 'original'), graph => 'urn:back')");
    let [stored, live] = ["IS NULL", "= 'urn:back'"]
        .map(|graph| db.sorted(format!("SELECT predicate, regexp_replace(object, '^_:.*', ''), datatype FROM rdf_triples WHERE graph {graph}")));
    assert_eq!(stored, live);
    db.fails(
        "SELECT rdf_generate_mapping('kb', style => 'original', language => 'd2rq')",
        "0A000",
        &["other_triples", "R2RML"],
    );
}

#[test]
fn the_parts_of_two_schemas_are_different_nodes() {
    let mut db = Database::default();
    for (schema, turtle) in [
        ("one", ":a :part [ :v 1 ], [ :v 2 ] ."),
        ("two", ":z :part [ :v 8 ], [ :v 9 ] ."),
    ] {
        db.load(turtle, &format!(", graph => 'urn:{schema}'"));
        db.run(format!(
            "SELECT rdf_to_tables('{schema}', 'urn:{schema}', layout => 'compact'); SELECT rdf_map_schema('{schema}', style => 'original')"
        ));
    }
    assert_eq!(
        db.count("rdf_query('SELECT * { ?s <http://e/part>/<http://e/v> ?v }')"),
        4
    );
}
