//! A schema as a Mermaid entity-relationship diagram.
//! <https://mermaid.js.org/syntax/entityRelationshipDiagram.html>

use super::plan::{Plan, TableKey};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::{Column, Database, Table, TableKind};
use std::fmt::Write;

/// Mermaid has no escapes in the names of attributes and types.
fn word(text: &str) -> String {
    let word: String = deunicode::deunicode(text)
        .chars()
        .map(|letter| {
            if letter.is_ascii_alphanumeric() || "[]()".contains(letter) {
                letter
            } else {
                '_'
            }
        })
        .collect();
    let is_safe = word.starts_with(|first: char| first.is_ascii_alphabetic())
        && !["pk", "fk", "uk"].contains(&word.to_lowercase().as_str());
    if is_safe { word } else { format!("_{word}") }
}

fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace(
            |character: char| character.is_control() || "\"\\%".contains(character),
            "_"
        )
    )
}

fn entity(table: &Table, schema: &str) -> String {
    const KEYWORDS: [&str; 14] = [
        "class",
        "classdef",
        "style",
        "direction",
        "title",
        "to",
        "one",
        "many",
        "u",
        "only",
        "zero",
        "optionally",
        "erdiagram",
        "end",
    ];
    let name = if table.name.schema == schema {
        table.name.name.clone()
    } else {
        format!("{}.{}", table.name.schema, table.name.name)
    };
    if super::words::is_plain_name(&name) && !KEYWORDS.contains(&name.as_str()) {
        name
    } else {
        quoted(&name)
    }
}

fn attribute(table: &Table, column: &Column) -> String {
    let is_in_primary_key = table.primary_key.contains(&column.name);
    let keys = [
        ("PK", is_in_primary_key),
        (
            "FK",
            table
                .foreign_keys
                .iter()
                .any(|key| key.columns.contains(&column.name)),
        ),
        (
            "UK",
            !is_in_primary_key
                && table
                    .unique_keys
                    .iter()
                    .any(|key| *key == [column.name.clone()]),
        ),
    ];
    let keys: Vec<&str> = keys
        .into_iter()
        .filter(|(_, applies)| *applies)
        .map(|(key, _)| key)
        .collect();
    let short = [
        ("character varying", "varchar"),
        (" without time zone", ""),
        ("timestamp with time zone", "timestamptz"),
        (" precision", ""),
    ];
    let sql_type = short
        .iter()
        .fold(column.type_text.clone(), |text, (long, short)| {
            text.replace(long, short)
        });
    format!(
        "{} {} {}",
        word(&sql_type),
        word(&column.name),
        keys.join(", ")
    )
    .trim_end()
    .to_owned()
}

/// `generated` is the plan of the tables that `rdf_to_tables` made there, if any. It shows what the
/// role may read.
pub fn diagram(schema: &str, generated: &Plan, database: &dyn Database) -> Result<String> {
    let mut tables = database.tables_in(schema)?;
    tables.retain(|table| {
        !table.is_partition
            && !table.is_in_extension
            && table.kind != TableKind::View
            && table.columns.iter().any(|column| column.is_readable)
    });
    let (mut entities, mut relationships) = ("erDiagram\n".to_owned(), String::new());
    for table in &tables {
        let planned = generated
            .tables
            .iter()
            .find(|planned| planned.name == table.name.name);
        let mut class = planned.and_then(|planned| {
            if let TableKey::Class(class) = &planned.key {
                Some(format!(" \"{class}\""))
            } else {
                None
            }
        });
        let _ = writeln!(entities, "    {} {{", entity(table, schema));
        for column in table.columns.iter().filter(|column| column.is_readable) {
            let _ = writeln!(
                entities,
                "        {}{}",
                attribute(table, column),
                class.take().unwrap_or_default()
            );
        }
        entities.push_str("    }\n");
        for key in &table.foreign_keys {
            let Some(parent) = database.table(key.parent)? else {
                continue;
            };
            let is_required = key
                .columns
                .iter()
                .all(|name| table.column(name).is_some_and(|column| column.is_not_null));
            let is_unique = table
                .unique_keys
                .iter()
                .any(|unique| unique.iter().all(|name| key.columns.contains(name)));
            let (left, right) = (
                if is_required { "||" } else { "|o" },
                if is_unique { "o|" } else { "o{" },
            );
            let _ = writeln!(
                relationships,
                "    {} {left}--{right} {} : {}",
                entity(&parent, schema),
                entity(table, schema),
                quoted(&key.columns.join(", "))
            );
        }
    }
    Ok(entities + &relationships)
}
