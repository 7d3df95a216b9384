//! Published files: that they come back whole, how many tables they get, and that a user's questions
//! are plain SQL.

use super::round_trip::assert_comes_back;
use super::{list_tables, run};
use rdb2rdf_tests::{Database, public_data};

/// `None` without the data. At most this percentage of the triples may be in `other_triples`.
fn convert(
    folder: &str,
    files: &[&str],
    tables: usize,
    percentage: u64,
) -> Option<Database<'static>> {
    let (folder, mut db) = (public_data(folder)?, Database::default());
    for file in files {
        db.load_file(&folder.join(file), ", base_iri => 'http://e/'");
    }
    let has_named_graphs = files[0].ends_with(".trig");
    run(
        &mut db,
        &format!(", entail => false, union_graphs => {has_named_graphs}"),
    );
    assert_comes_back(&mut db, files[0]);
    let (others, triples) = (db.count("kb.other_triples"), db.count("went_in"));
    assert!(
        others * 100 < triples * percentage,
        "{}: {others} of {triples} triples are in other_triples",
        files[0]
    );
    assert_eq!(list_tables(&mut db, "kb").len(), tables, "{}", files[0]);
    db.run("SET search_path = kb");
    Some(db)
}

#[test]
fn a_thesaurus() {
    let Some(mut db) = convert("real", &["unesco-thesaurus.ttl"], 13, 2) else {
        return;
    };
    assert_eq!(
        db.value("SELECT pref_label->>'fr' FROM concept WHERE pref_label->>'en' = 'Water'"),
        "Eau"
    );
    assert_eq!(
        db.value(
            "SELECT pref_label->>'en' FROM concept WHERE alt_label->'en' ? 'Library services'"
        ),
        "Libraries"
    );
    let broader =
        "SELECT b.pref_label->>'en' FROM concept c JOIN concept_broader l ON l.subject = c.uri
                   JOIN concept b ON b.uri = l.object WHERE c.pref_label->>'en' = 'Drinking water'";
    assert_eq!(db.value(broader), "Water");
}

#[test]
fn a_catalogue() {
    let Some(mut db) = convert("real", &["dcat-dataset.rdf"], 8, 2) else {
        return;
    };
    assert_eq!(
        db.value("SELECT issued::date FROM dataset WHERE 'handel' = ANY (keyword)"),
        "2020-04-21"
    );
    let publisher = "SELECT o.name FROM dataset d JOIN foaf_organization o ON o.uri = d.publisher";
    assert_eq!(db.value(publisher), "Hanse- und Universitätsstadt Rostock");
    let download = "SELECT f.download_url, f.byte_size, left(c.checksum_value, 8) FROM dataset d JOIN dataset_distribution l ON l.subject = d.uri
                    JOIN distribution f ON f.uri = l.object JOIN checksum c ON c.uri = f.checksum WHERE f.format LIKE '%/GEOJSON'";
    assert_eq!(
        db.value(download),
        "https://geo.sv.rostock.de/download/opendata/lieferservices/lieferservices.json|147253|1d5a3926"
    );
}

#[test]
fn a_clinical_observation() {
    let Some(mut db) = convert("real", &["fhir-observation.ttl"], 6, 2) else {
        return;
    };
    assert_eq!(db.value("SELECT value_quantity_value, value_quantity_unit FROM observation WHERE status = 'final'"), "6.3|mmol/l");
    assert_eq!(
        db.value("SELECT value_quantity_value > reference_range_high_value FROM observation"),
        "t"
    );
    assert_eq!(
        db.value("SELECT subject_display FROM observation WHERE issued < '2014-01-01'"),
        "P. van de Heuvel"
    );
}

#[test]
fn a_power_grid() {
    let Some(mut db) = convert(
        "real",
        &["cgmes-EQ.xml", "cgmes-SV.xml", "cgmes-TP.xml"],
        21,
        2,
    ) else {
        return;
    };
    assert_eq!(
        db.value("SELECT name FROM ac_line_segment ORDER BY length::numeric DESC LIMIT 1"),
        "L12-13"
    );
    let ends = "SELECT n.name FROM ac_line_segment l JOIN terminal t ON t.conducting_equipment = l.uri
                JOIN topological_node n ON n.uri = t.topological_node WHERE l.name = 'L1-2' ORDER BY t.sequence_number";
    assert_eq!(db.rows(ends), ["N1", "N2"]);
    let nodes = "SELECT count(*) FROM sv_voltage v JOIN topological_node n ON n.uri = v.topological_node
                 JOIN base_voltage b ON b.uri = n.base_voltage WHERE v.v::numeric < b.nominal_voltage::numeric";
    assert_eq!(db.value(nodes), "14");
}

#[test]
fn a_building() {
    let Some(mut db) = convert("real", &["brick-soda-hall.ttl"], 40, 2) else {
        return;
    };
    assert_eq!(
        db.value("SELECT count(*) FROM room WHERE is_part_of LIKE '%#floor_1'"),
        "9"
    );
    let most_boxes =
        "SELECT split_part(a.uri, '#', 2), count(*) FROM ahu a JOIN feeds f ON f.subject = a.uri
                      JOIN vav v ON v.uri = f.object GROUP BY 1 ORDER BY 2 DESC LIMIT 1";
    assert_eq!(db.value(most_boxes), "ahu_A1|98");
    let without_sensor = "SELECT count(*) FROM vav v WHERE NOT EXISTS (
                              SELECT FROM has_point p JOIN zone_air_temperature_sensor s ON s.uri = p.object WHERE p.subject = v.uri)";
    assert_eq!(db.value(without_sensor), "11");
}

#[test]
fn wikidata_and_dbpedia() {
    let Some(mut db) = convert("real", &["wikidata-q42.ttl"], 29, 20) else {
        return;
    };
    assert_eq!(
        db.value("SELECT label->>'fr', direct_p31 FROM item"),
        "Douglas Adams|http://www.wikidata.org/entity/Q5"
    );
    convert("real", &["dbpedia-fragment.ttl"], 2, 20);
}

#[test]
fn other_published_files() {
    for (file, tables) in [
        ("cube-serbia.n3", 26),
        ("go-nucleus.owl", 24),
        ("nanopublication.trig", 4),
        ("brick-1.3.ttl", 46),
    ] {
        convert("real", &[file], tables, 2);
    }
}

#[test]
fn ontologies() {
    convert("rdftab", &["pato-base.owl"], 10, 2);
    convert("ontologies", &["schemaorg.owl"], 7, 2);
}

#[test]
fn benchmarks() {
    convert("lubm", &["lubm-1.nt.zst"], 17, 2);
    convert("bsbm", &["data.nt.zst"], 160, 2);
}
