//! Real databases, mappings and ontologies.

use crate::direct_mapping::assert_generated_mapping_agrees;
use crate::lookups::assert_every_lookup_finds_its_triples;
use crate::statements::as_turtle;
use oxrdfio::RdfFormat;
use rdb2rdf_tests::graph::difference;
use rdb2rdf_tests::{Database, public_data, read, text};

const STYLES: [&str; 4] = ["w3c", "hash", "slash", "edges"];

#[test]
fn chinook_holds_the_same_values_after_a_trip_through_rdf() {
    let Some(folder) = public_data("chinook") else {
        return;
    };
    let mut db = Database::default();
    db.run_script(&folder.join("chinook.sql"));
    assert_eq!(db.count("rdf_direct_mapping('public')"), 113_952);
    assert_eq!(
        db.value("SELECT rdf_load(string_agg(line, E'\\n')) FROM rdf_export_schema('public') line"),
        "113952"
    );
    db.run("SET TimeZone = 'UTC'; SELECT rdf_to_tables('back')");
    for table in db.rows("SELECT tablename FROM pg_tables WHERE schemaname = 'public'") {
        let columns = db.rows(format!(
            "SELECT attname FROM pg_attribute WHERE attrelid = 'public.{table}'::regclass AND attnum > 0"
        ));
        let label = |column: &String| {
            format!(
                "SELECT dblabel FROM back.labels WHERE uri = 'http://localhost/public/{table}#{column}'"
            )
        };
        let generated: Vec<String> = columns
            .iter()
            .map(|column| db.value(label(column)))
            .collect();
        let (original, generated) = (
            format!("SELECT {} FROM public.{table}", columns.join(", ")),
            format!("SELECT {} FROM back.{table}", generated.join(", ")),
        );
        assert_eq!(
            db.count(format!(
                "(({original} EXCEPT ALL {generated}) UNION ALL ({generated} EXCEPT ALL {original})) differing"
            )),
            0,
            "{table}"
        );
    }
    assert_eq!(db.value("SELECT album_album_id, name FROM back.album JOIN back.album_ref_artist_id_artist ON album_id1 = album_id JOIN back.artist a ON a.artist_id = artist_id2 WHERE title = 'Let There Be Rock'"), "4|AC/DC");
}

#[test]
fn generated_mappings_agree_on_chinook() {
    let Some(folder) = public_data("chinook") else {
        return;
    };
    let mut db = Database::default();
    db.run_script(&folder.join("chinook.sql"));
    STYLES.iter().for_each(|style| {
        ["r2rml", "d2rq"].iter().for_each(|language| {
            assert_generated_mapping_agrees(&mut db, "public", style, language)
        })
    });
}

#[test]
fn pagila_maps_each_row_once_and_its_generated_mappings_agree() {
    let Some(folder) = public_data("pagila") else {
        return;
    };
    let mut db = Database::default();
    ["schema.sql", "data.sql"]
        .iter()
        .for_each(|script| db.run_script(&folder.join(script)));
    db.run("SET work_mem = '64MB'; CREATE TEMP TABLE triples AS SELECT * FROM rdf_direct_mapping('public')");
    assert_eq!(
        db.count("triples"),
        db.count("(SELECT DISTINCT * FROM triples) once")
    );
    let classes =
        db.rows("SELECT substr(object, 25), count(*) FROM triples WHERE predicate LIKE '%ns#type' GROUP BY 1");
    assert_eq!(classes.len(), 15);
    for (table, rows) in classes.iter().map(|class| class.split_once('|').unwrap()) {
        assert_eq!(db.count(table).to_string(), rows, "{table}");
    }
    STYLES
        .iter()
        .for_each(|style| assert_generated_mapping_agrees(&mut db, "public", style, "r2rml"));
}

#[test]
fn lubm_10_loads_entails_and_becomes_tables() {
    let Some(folder) = public_data("lubm") else {
        return;
    };
    let mut db = Database::default();
    db.run("SET maintenance_work_mem = '64MB'");
    ["lubm-10.nt.zst", "univ-bench.owl"]
        .iter()
        .for_each(|file| _ = db.load_file(&folder.join(file), ""));
    assert_eq!(db.value("SELECT rdf_entail()"), "420052");
    assert_eq!(
        db.value("SELECT stored_triples, inferred_triples FROM rdf_graphs"),
        "1272882|420052"
    );
    assert_eq!(db.count("rdf_triples"), 1_272_882 + 420_052);
    for column in ["subject", "object"] {
        assert!(
            db.pages_read(&format!(
                "SELECT * FROM rdf_triples WHERE {column} = 'http://www.Department0.University0.edu/Course0'"
            )) < 1000
        );
    }
    db.run("SELECT rdf_to_tables('kb')");
    assert_eq!(db.count("kb.person"), 106_409);
}

#[test]
fn lubm_1_comes_back_through_the_original_style() {
    let Some(folder) = public_data("lubm") else {
        return;
    };
    let mut db = Database::default();
    db.load_file(&folder.join("lubm-1.nt.zst"), "");
    db.run("CREATE TABLE instances AS SELECT * FROM rdf_find() WHERE predicate NOT LIKE '%#imports' AND object NOT LIKE '%#Ontology'");
    db.load_file(&folder.join("univ-bench.owl"), "");
    db.run("SET work_mem = '64MB'; SELECT rdf_to_tables('kb'); CREATE TABLE back AS SELECT * FROM rdf_direct_mapping('kb', style => 'original')");
    assert_eq!(db.value("SELECT rdf_entail()"), "33898");
    assert!(db.count("instances") > 100_000);
    assert_eq!(
        db.rows("TABLE instances EXCEPT TABLE back LIMIT 3"),
        [""; 0]
    );
    assert_eq!(
        db.rows("TABLE back EXCEPT ALL SELECT * FROM rdf_find() LIMIT 3"),
        [""; 0]
    );
}

#[test]
fn ontologies_load_with_no_format_given_and_give_tables() {
    let Some(folder) = public_data("") else {
        return;
    };
    let ontologies = [
        ("ontologies/schemaorg.owl", Some("33788")),
        ("ontologies/dbpedia-3.7.owl", Some("9046")),
        ("rdftab/pato-base.owl", Some("35080")),
        ("iswc/ontology.rdf", None),
    ];
    for (file, triples) in ontologies {
        let mut db = Database::default();
        let loaded = db.load_file(&folder.join(file), "");
        assert_eq!(loaded, triples.unwrap_or(&loaded), "{file}");
        db.run("SELECT rdf_to_tables('kb', tbox => true)");
        assert!(db.count("kb.uris") > 50, "{file}");
        assert_eq!(db.count("information_schema.columns WHERE table_schema = 'kb' AND (quote_ident(table_name) <> table_name OR quote_ident(column_name) <> column_name)"), 0);
        assert_eq!(db.rows("SELECT * FROM rdf_to_tables('kb')"), [""; 0]);
    }
}

#[test]
fn iswc_mappings_give_their_triples() {
    let Some(folder) = public_data("iswc") else {
        return;
    };
    for (version, file) in [("0.3", "mapping-0.3.n3"), ("0.8", "mapping-0.8.ttl")] {
        let mut db = Database::default();
        db.run_script(&folder.join(format!("database-{version}.sql")));
        let register = |mapping: &str| {
            format!(
                "SELECT rdf_map('iswc', {}, 'http://example.com/base/')",
                text(mapping)
            )
        };
        let mapping = read(folder.join(file));
        if version == "0.8" {
            db.fails(
                register(&mapping),
                "22023",
                &["conferences_Datum", "d2rq:condition"],
            );
        }
        db.run(register(&mapping.replace("!= '0000'", "IS NOT NULL")));
        let expected = read(folder.join(format!("expected-{version}.nt")));
        assert_eq!(
            difference(
                &db.value("SELECT rdf_export('nquads')"),
                &expected,
                RdfFormat::NTriples
            ),
            None
        );
        assert_every_lookup_finds_its_triples(&mut db);
    }
}

#[test]
fn npd_registers_and_can_be_exported_and_searched() {
    let Some(folder) = public_data("npd") else {
        return;
    };
    let mut db = Database::default();
    db.run_script(&folder.join("schema.sql"));
    assert_eq!(
        db.value(format!(
            "SELECT rdf_map('npd', {})",
            text(read(folder.join("mapping.r2rml.ttl")))
        )),
        "1177"
    );
    assert_eq!(db.count("rdf_export('ntriples')"), 0);
    db.run(r#"INSERT INTO company ("cmpLongName", "cmpShortName", "cmpNpdidCompany", "cmpLicenceOperCurrent", "cmpLicenceOperFormer", "cmpLicenceLicenseeCurrent", "cmpLicenceLicenseeFormer", "dateSyncNPD")
              VALUES ('Fjord Oil AS', 'FJORD', 7, 'Y', 'N', 'N', 'N', '2020-01-01')"#);
    let company = "http://sws.ifi.uio.no/data/npd-v2/company/7";
    assert_eq!(
        db.value(format!(
            "SELECT object FROM rdf_find('{company}', 'npdv:name')"
        )),
        "Fjord Oil AS"
    );
    assert_eq!(
        db.count(format!(
            "rdf_export('ntriples') line WHERE line LIKE '<{company}>%'"
        )),
        db.count(format!("rdf_triples WHERE subject = '{company}'"))
    );
    assert_every_lookup_finds_its_triples(&mut db);
}

#[test]
fn rdftab_example_gives_its_rows() {
    let Some(folder) = public_data("rdftab") else {
        return;
    };
    let mut db = Database::default();
    db.load_file(&folder.join("example.owl"), "");
    assert_eq!(db.value("SELECT rdf_to_statements('tab')"), "9");
    let mut expected: Vec<String> = read(folder.join("example-statements.tsv"))
        .lines()
        .skip(1)
        .map(|line| line.replace('\t', "|"))
        .collect();
    expected.sort();
    let label = db.value("SELECT DISTINCT subject FROM tab.statements WHERE subject LIKE '\\_:%'");
    assert_eq!(
        db.sorted("TABLE tab.statements")
            .join("\n")
            .replace(&label, "_:riog00000002"),
        expected.join("\n")
    );
}

#[test]
fn pato_gives_rdftabs_rows_per_stanza_in_any_order() {
    let Some(folder) = public_data("rdftab") else {
        return;
    };
    let mut expected: Vec<String> = read(folder.join("pato-stanza-rows.tsv"))
        .lines()
        .skip(1)
        .map(|line| line.replace('\t', "|"))
        .collect();
    expected.sort();
    let mut db = Database::default();
    db.load_file(&folder.join("pato-base.owl"), "");
    db.run("SELECT rdf_load(string_agg(line, E'\\n' ORDER BY md5(line)), graph => 'urn:shuffled') FROM rdf_export('ntriples') line");
    for (schema, graph) in [("straight", "default"), ("shuffled", "urn:shuffled")] {
        assert_eq!(
            db.value(format!("SELECT rdf_to_statements('{schema}', '{graph}')")),
            "35080"
        );
        let counted = db.sorted(format!(
            "SELECT coalesce(base || substr(stanza, length(prefix) + 2), trim(stanza, '<>')), count(*) FROM {schema}.statements
             LEFT JOIN {schema}.prefix ON prefix = split_part(stanza, ':', 1) WHERE stanza NOT LIKE '\\_:%' GROUP BY 1"
        ));
        assert!(
            counted == expected,
            "{:?}",
            counted
                .iter()
                .filter(|row| !expected.contains(row))
                .take(5)
                .collect::<Vec<_>>()
        );
    }
    let turtle = as_turtle(&mut db, "straight");
    let reread = format!("SELECT * FROM rdf_parse({})", text(turtle));
    assert_eq!(db.count(format!("({reread}) reread")), 35_080);
    assert_eq!(
        db.rows(format!(
            "SELECT * FROM rdf_find(graph => 'default') EXCEPT {reread} LIMIT 3"
        )),
        [""; 0]
    );
}
