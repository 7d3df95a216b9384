//! Loading: what is stored, and what happens to bad input.

use rdb2rdf_tests::graph::assert_graph;
use rdb2rdf_tests::{Database, bytea, text};
use std::io::Write;

/// Lines of N-Triples with subjects in `range`.
pub fn numbered(range: std::ops::Range<u32>) -> String {
    format!(
        "(SELECT string_agg(format('<http://e/s%s> <http://e/p%s> \"%s\" .', n / 3, n % 3, n), E'\\n') FROM generate_series({}, {} - 1) n)",
        range.start, range.end
    )
}

#[test]
fn terms_come_back_exactly_as_they_went_in() {
    let mut db = Database::default();
    let turtle = r#":s :p "01"^^xsd:integer, 1, "400.000"^^xsd:integer, "1", "1"@EN-gb, "http://e/s", :s, "_:x", "", "a\u0000b", "a\uFFFDb", "x"^^<urn:type>, "x"^^xsd:a:b ."#;
    assert_eq!(db.load(turtle, ""), "13");
    assert_eq!(db.load(turtle, ""), "0");
    assert_graph(&db.value("SELECT rdf_export('nquads')"), turtle);
    assert_eq!(
        db.rows(
            "SELECT datatype, language, graph, inferred FROM rdf_triples WHERE language IS NOT NULL"
        ),
        ["http://www.w3.org/1999/02/22-rdf-syntax-ns#langString|en-gb||f"]
    );
    assert_eq!(
        db.sorted("SELECT datatype FROM rdf_find(object => 'http://e/s')"),
        ["", "http://www.w3.org/2001/XMLSchema#string"]
    );
    assert_eq!(
        db.count("rdf_find(object => '1', datatype => 'xsd:integer')"),
        1
    );
    assert_eq!(db.count("rdf_triples WHERE object = U&'a\\FFFDb'"), 2);
}

#[test]
fn numbers_and_dates_are_stored_with_their_values() {
    let mut db = Database::default();
    db.load(r#":s :p -012345.60789, 0.00001, 100000000, 1.5e3, "-INF"^^xsd:float, "NaN"^^xsd:double, "400.000"^^xsd:integer, "2020-01-02T03:04:05+02:00"^^xsd:dateTime ."#, "");
    assert_eq!(
        db.rows("SELECT number FROM rdb2rdf.term WHERE number IS NOT NULL ORDER BY 1"),
        ["-Infinity", "-12345.60789", "0.00001", "1500", "100000000"]
    );
    assert_eq!(
        db.count("rdb2rdf.term WHERE instant = '2020-01-02 01:04:05Z'"),
        1
    );
}

#[test]
fn empty_documents_give_no_triples() {
    let mut db = Database::default();
    for format in ["NULL", "'turtle'", "'nquads'", "'rdfxml'", "'jsonld'"] {
        assert_eq!(db.value(format!("SELECT rdf_load('', {format})")), "0");
    }
    assert_eq!(db.load("", ""), "0");
    assert_eq!(db.count("rdf_graphs"), 0);
}

#[test]
fn a_bad_statement_stops_the_load_or_is_skipped() {
    let mut db = Database::default();
    let document =
        text("<urn:a> <urn:p> \"1\" .\n<urn:a b> <urn:p> \"2\" .\n<urn:c> <urn:p> \"3\" .\n");
    db.fails(format!("SELECT rdf_load({document})"), "22P02", &["line 2"]);
    assert_eq!(db.count("rdf_triples"), 0);
    assert_eq!(
        db.value(format!(
            "SELECT rdf_load({document}, 'nt', on_error => 'skip')"
        )),
        "2"
    );
    let warning = db.notices();
    assert!(
        warning.starts_with("WARNING")
            && warning.contains("1 bad statement")
            && warning.contains("line 2"),
        "{warning}"
    );
}

#[test]
fn long_literals_are_stored_once_and_found_by_value() {
    let mut db = Database::default();
    db.run("CREATE TABLE long (value) AS SELECT string_agg(md5(n::text), '') FROM generate_series(1, 320) n UNION ALL SELECT repeat('0123456789', 5000000)");
    for (format, document) in [
        ("ntriples", r#"<urn:s> <urn:p> "%s" ."#),
        ("turtle", r#"<urn:s> <urn:p> """%s""" ."#),
        ("jsonld", r#"{"@id": "urn:s", "urn:p": "%s"}"#),
        (
            "rdfxml",
            r#"<r:Description xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" r:about="urn:s"><p xmlns="urn:">%s</p></r:Description>"#,
        ),
    ] {
        let new = db.value(format!(
            "SELECT sum(rdf_load(format({}, value), '{format}')) FROM long",
            text(document)
        ));
        assert_eq!(new, if format == "ntriples" { "2" } else { "0" });
    }
    assert_eq!(db.count("long, rdf_find(object => value)"), 2);
}

#[test]
fn blank_nodes_are_fresh_for_each_load() {
    let mut db = Database::default();
    (0..2).for_each(|_| assert_eq!(db.load("_:b :p _:b .", ""), "1"));
    assert_graph(
        &db.value("SELECT rdf_export('nquads')"),
        "_:a :p _:a . _:b :p _:b .",
    );
}

#[test]
fn graphs_receive_keep_and_replace_their_triples() {
    let mut db = Database::default();
    db.load(
        ":a :p 1 . :g { :a :p 2 } :h { :a :p 3 }",
        ", graph => 'http://e/in'",
    );
    db.load(":a :p 4 . :g { :a :p 5 }", ", replace => true");
    assert_graph(
        &db.value("SELECT rdf_export('nquads')"),
        ":in { :a :p 1 } :a :p 4 . :g { :a :p 5 } :h { :a :p 3 }",
    );
    db.load(":g { :a :p 6 }", ", graph => 'default', replace => true");
    assert_eq!(
        db.sorted("SELECT * FROM rdf_graphs"),
        [
            "http://e/g|2|0|{}",
            "http://e/h|1|0|{}",
            "http://e/in|1|0|{}"
        ]
    );
    assert_eq!(
        db.rows(
            "SELECT rdf_drop_graph(graph) FROM unnest('{http://e/g, http://e/h, http://e/in, urn:none}'::text[]) graph"
        ),
        ["2", "1", "1", "0"]
    );
    assert_eq!(db.count("rdb2rdf.term"), 0);
}

#[test]
fn a_load_larger_than_its_memory_stores_each_triple_once() {
    let mut db = Database::default();
    db.run("SET maintenance_work_mem = '4MB'; CREATE INDEX by_number ON rdb2rdf.term (number)");
    let (first, blanks) = (numbered(0..60_000), "E'\\n_:b <urn:p> _:b .\\n'");
    assert_eq!(
        db.value(format!(
            "SELECT rdf_load({blanks} || {first} || {blanks} || {first})"
        )),
        "60001"
    );
    assert_eq!(
        db.value(format!("SELECT rdf_load({})", numbered(30_000..90_000))),
        "30000"
    );
    assert_eq!(
        db.value("SELECT count(*), count(DISTINCT t) FROM rdf_triples t"),
        "90001|90001"
    );
    assert_eq!(
        db.value("SELECT count(*) = count(DISTINCT value) FROM rdb2rdf.term"),
        "t"
    );
    assert_eq!(
        db.count("pg_indexes WHERE schemaname = 'rdb2rdf' AND tablename IN ('term', 'quad')"),
        7
    );
    assert_eq!(
        db.value(format!(
            "SELECT rdf_load({}, replace => true)",
            numbered(80_000..120_000)
        )),
        "40000"
    );
    assert_eq!(
        db.value("SELECT stored_triples, (SELECT count(*) FROM rdf_triples) FROM rdf_graphs"),
        "40000|40000"
    );
}

#[test]
fn compressed_and_encoded_documents_load_like_clean_ones() {
    let mut db = Database::default();
    let clean = "<urn:s> <urn:p> \"Zoë\" .\r\n";
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(clean.as_bytes()).unwrap();
    let zstd = zstd::encode_all(clean.as_bytes(), 1).unwrap();
    let utf16: Vec<u8> = format!("\u{FEFF}{clean}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for saved in [bzip2.finish().unwrap(), zstd.clone(), utf16] {
        assert_eq!(
            db.value(format!("SELECT object FROM rdf_parse({})", bytea(saved))),
            "Zoë"
        );
    }
    db.fails(
        format!("SELECT rdf_load({})", bytea(&zstd[..zstd.len() - 3])),
        "22P02",
        &["zstd", "cut short"],
    );
    db.fails(
        format!(
            "SELECT rdf_load({})",
            bytea(b"\n<urn:s> <urn:p> \"Zo\xEB\" .")
        ),
        "22P02",
        &["line 2", "Windows-1252"],
    );
}

#[test]
fn bad_arguments_are_refused() {
    let mut db = Database::default();
    db.fails("SELECT rdf_load(NULL::text)", "22023", &["data", "NULL"]);
    db.fails("SELECT rdf_drop_graph(NULL)", "22023", &["graph", "NULL"]);
    db.fails(
        "SELECT rdf_load('', 'turtel')",
        "22023",
        &["Did you mean \"turtle\""],
    );
    db.fails("SELECT rdf_load('', 'trix')", "0A000", &["TriX"]);
    db.fails(
        "SELECT rdf_load('', graph => 'people')",
        "22023",
        &["absolute IRI"],
    );
    db.fails(
        "SELECT rdf_load('', on_error => 'ignore')",
        "22023",
        &["stop, skip"],
    );
    db.fails("SELECT rdf_load('<a> <b> <c> .')", "22P02", &["base_iri"]);
    db.fails(
        "SELECT rdf_load('{ <urn:a> <urn:b> <urn:c> } => { <urn:a> <urn:b> <urn:d> } .', 'n3')",
        "0A000",
        &["formulas"],
    );
}

#[test]
fn deep_documents_load_or_meet_a_limit() {
    let mut db = Database::default();
    assert_eq!(
        db.value(
            "SELECT rdf_load('<urn:s> <urn:p> ' || repeat('[ <urn:p> ', 100000) || '1' || repeat(']', 100000) || '.')"
        ),
        "100001"
    );
    let json = |depth: u32| {
        format!(
            r#"SELECT rdf_load(repeat('{{"urn:p": ', {depth}) || '1' || repeat('}}', {depth}))"#
        )
    };
    assert_eq!(db.value(json(500)), "500");
    db.fails(json(100_000), "54000", &["deeper"]);
    let chain = |terms: u32| {
        format!(
            r#"SELECT rdf_load(format('{{"@context": {{%s, "t0": "urn:p"}}, "t0": 1}}', string_agg(format('"t%s": "t%s"', n, n - 1), ',' ORDER BY n DESC))) FROM generate_series(1, {terms}) n"#
        )
    };
    assert_eq!(db.value(chain(19_990)), "1");
    db.fails(chain(100_000), "54000", &["context"]);
    db.fails(
        "SELECT rdf_load('<a xmlns=\"urn:\">' || repeat('<a>', 100000))",
        "54000",
        &["deeper"],
    );
}

#[test]
fn prefixes_are_learnt_and_never_rebound_by_a_document() {
    let mut db = Database::default();
    db.run("SELECT rdf_set_prefix('mine', 'urn:mine:'), rdf_set_prefix('owl', NULL)");
    db.run("SELECT rdf_load('@prefix mine: <urn:theirs:> . @prefix rdf: <urn:no:> . @prefix : <urn:empty:> . @prefix new: <urn:new:> . new:s new:p 1 .')");
    assert_eq!(
        db.sorted("SELECT * FROM rdf_prefixes WHERE base LIKE 'urn:%'"),
        ["mine|urn:mine:", "new|urn:new:"]
    );
    assert_eq!(
        db.sorted("SELECT prefix FROM rdf_prefixes WHERE base LIKE 'http:%'"),
        ["rdf", "rdfs", "xsd"]
    );
    assert_eq!(db.count("rdf_find('new:s', 'new:p')"), 1);
    db.fails(
        "SELECT rdf_set_prefix('no good', 'urn:x')",
        "22023",
        &["prefix"],
    );
}
