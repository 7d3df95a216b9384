//! Puts a dataset into ordinary tables behind an R2RML mapping: a table for each graph, predicate
//! and kind of subject and object.
//!
//! No case is left out. The one thing that R2RML cannot take from a column is an ill-typed literal,
//! which is a data error there, so such an object is a constant of the mapping.

use super::suite::plain;
use oxrdf::{GraphName, Literal, Quad, Term};
use rdb2rdf_tests::text;
use std::collections::{BTreeMap, BTreeSet};

/// The SQL that makes the tables and maps them.
pub fn set_up(dataset: impl IntoIterator<Item = Quad>) -> String {
    let mut tables: BTreeMap<(String, &str), BTreeSet<String>> = BTreeMap::new();
    for Quad {
        subject,
        predicate,
        object,
        graph_name,
    } in dataset
    {
        let graph = match graph_name {
            GraphName::DefaultGraph => String::new(),
            name => format!("; rr:graph {name}"),
        };
        let subject = Term::from(subject);
        let ((subject_map, _), (object_map, sql_type)) =
            (term_map(&subject, "s"), term_map(&object, "o"));
        let maps = format!(
            "rr:subjectMap [ {subject_map} {graph} ]; \
             rr:predicateObjectMap [ rr:predicate {predicate}; rr:objectMap [ {object_map} ] ]"
        );
        let row = format!(
            "({}, {}::{sql_type})",
            text(plain(subject.as_ref())),
            text(plain(object.as_ref()))
        );
        tables.entry((maps, sql_type)).or_default().insert(row);
    }
    if tables.is_empty() {
        return String::new();
    }
    let mut sql = "CREATE SCHEMA cases;".to_owned();
    let mut mapping = "@prefix rr: <http://www.w3.org/ns/r2rml#> .\n".to_owned();
    for (number, ((maps, sql_type), rows)) in tables.into_iter().enumerate() {
        sql += &format!(
            "CREATE TABLE cases.t{number} (s text, o {sql_type}, PRIMARY KEY (s, o)); \
             INSERT INTO cases.t{number} VALUES {};",
            Vec::from_iter(rows).join(", ")
        );
        mapping += &format!(
            "<urn:map:{number}> rr:logicalTable [ rr:tableName \"t{number}\" ]; {maps} .\n"
        );
    }
    format!(
        "{sql} SELECT rdf_map('case', {}, schema => 'cases')",
        text(mapping)
    )
}

/// The term map that gives this term, and the SQL type of its column.
fn term_map(term: &Term, column: &str) -> (String, &'static str) {
    let from_text = |detail: &str| (format!("rr:column \"{column}\"; {detail}"), "text");
    match term {
        Term::NamedNode(_) => from_text("rr:termType rr:IRI"),
        Term::BlankNode(_) => from_text("rr:termType rr:BlankNode"),
        Term::Literal(literal) if is_ill_typed(literal) => {
            (format!("rr:constant {literal}"), "text")
        }
        Term::Literal(literal) => match (native_type(literal), literal.language()) {
            (Some(sql_type), _) => (format!("rr:column \"{column}\""), sql_type),
            (None, Some(language)) => from_text(&format!("rr:language \"{language}\"")),
            (None, None) => from_text(&format!("rr:datatype {}", literal.datatype())),
        },
    }
}

fn xsd_name(literal: &Literal) -> &str {
    literal
        .datatype()
        .as_str()
        .strip_prefix("http://www.w3.org/2001/XMLSchema#")
        .unwrap_or_default()
}

/// The lexical form with 9 for each digit.
fn digit_pattern(literal: &Literal) -> String {
    literal
        .value()
        .replace(|character: char| character.is_ascii_digit(), "9")
}

/// The SQL type whose natural mapping gives back exactly this literal.
fn native_type(literal: &Literal) -> Option<&'static str> {
    let lexical = literal.value();
    let is_printed_as =
        |print: fn(f64) -> String| lexical.parse().is_ok_and(|number| print(number) == lexical);
    match (xsd_name(literal), digit_pattern(literal).as_str()) {
        ("string", _) => Some("text"),
        ("integer", _)
            if lexical
                .parse::<i64>()
                .is_ok_and(|number| number.to_string() == lexical) =>
        {
            Some("bigint")
        }
        ("decimal", _) if lexical.contains('.') && is_printed_as(|number| number.to_string()) => {
            Some("numeric")
        }
        ("double", _) if lexical.contains('.') && is_printed_as(canonical_double) => Some("float8"),
        ("boolean", "true" | "false") => Some("boolean"),
        ("date", "9999-99-99") => Some("date"),
        ("dateTime", "9999-99-99T99:99:99") if !lexical.contains("T24") => Some("timestamp"),
        ("dateTime", "9999-99-99T99:99:99Z") if !lexical.contains("T24") => Some("timestamptz"),
        _ => None,
    }
}

fn canonical_double(number: f64) -> String {
    let printed = format!("{number:E}");
    if printed.contains('.') {
        printed
    } else {
        printed.replace('E', ".0E")
    }
}

/// Knows as much of XSD as the suite's data calls for. What it misses makes a case fail, never
/// pass.
fn is_ill_typed(literal: &Literal) -> bool {
    let lexical = literal.value();
    match xsd_name(literal) {
        "integer" => lexical.parse::<i128>().is_err(),
        "decimal" => lexical.parse::<f64>().is_err() || lexical.contains(char::is_alphabetic),
        "double" | "float" => lexical.parse::<f64>().is_err(),
        "boolean" => !["true", "false", "1", "0"].contains(&lexical),
        "date" => !digit_pattern(literal).contains("9999-99-99") || lexical.contains('T'),
        "dateTime" => !digit_pattern(literal).contains("9999-99-99T99:99:99"),
        _ => false,
    }
}
