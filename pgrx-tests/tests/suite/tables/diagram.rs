//! Names that Mermaid would misread. Mermaid 13.0.0 parses each of the expected lines.

use super::generated;
use rdb2rdf_tests::Database;

#[test]
fn table_names_are_never_taken_for_statements() {
    let mut db = Database::default();
    for (name, entity) in [
        ("plain_direction", "plain_direction"),
        ("Order Items", r#""Order Items""#),
        ("subgraph", r#""subgraph""#),
        ("acctitle", r#""acctitle""#),
        ("accdescr", r#""accdescr""#),
        ("wind direction lr", r#""wind direction_lr""#),
        ("Direction\u{a0} TBD", r#""Direction_ TBD""#),
        ("direction of travel", r#""direction of travel""#),
        ("<a b=", r#""_a b=""#),
    ] {
        let diagram = db.value(format!(
            r#"BEGIN; CREATE SCHEMA drawn CREATE TABLE "{name}" (
                   id int PRIMARY KEY, "direction rl" int REFERENCES "{name}");
               SELECT rdf_diagram('drawn')"#
        ));
        db.run("ROLLBACK");
        let lines: Vec<&str> = diagram.lines().map(str::trim).collect();
        assert_eq!(lines[1], format!("{entity} {{"));
        assert_eq!(
            lines[5],
            format!(r#"{entity} |o--o{{ {entity} : "direction_rl""#)
        );
    }
}

#[test]
fn columns_and_classes_are_never_taken_for_keys_or_generic_types() {
    let mut db = generated("<urn:a> a <http://e/~ann/~v2#C> .", "");
    db.run(r#"ALTER TABLE kb.c ADD "pk(1)" int, ADD "FK[" int, ADD uk int, ADD pk_2 int"#);
    let diagram = db.value("SELECT rdf_diagram('kb')");
    for line in [
        r#"bigint c_id PK "http://e/%7Eann/%7Ev2#C""#,
        "integer _pk(1)",
        "integer _FK[",
        "integer _uk",
        "integer pk_2",
    ] {
        let mut lines = diagram.lines();
        assert!(lines.any(|drawn| drawn.trim() == line), "{line}: {diagram}");
    }
}
