//! A schema as a Mermaid entity-relationship diagram.
//! <https://mermaid.js.org/syntax/entityRelationshipDiagram.html>

use crate::wanted::plan::{Plan, TableKey};
use crate::words::is_plain_name;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::{Column, Database, ForeignKey, Table, TableKind};
use std::fmt::Write;

const MERMAID_KEYWORDS: [&str; 17] = [
    "acctitle",
    "accdescr",
    "subgraph",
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

const SHORTER_TYPE_NAMES: [(&str, &str); 4] = [
    ("character varying", "varchar"),
    (" without time zone", ""),
    ("timestamp with time zone", "timestamptz"),
    (" precision", ""),
];

/// Shows what the role may read. `generated` is the plan of the tables that `rdf_to_tables` made in
/// the schema, if any.
pub fn draw(schema: &str, generated: &Plan, database: &dyn Database) -> Result<String> {
    let mut tables = database.tables_in(schema)?;
    tables.retain(|table| is_shown(table));
    let mut entities = "erDiagram\n".to_owned();
    let mut relationships = String::new();
    for table in &tables {
        let entity = name_entity(table, schema);
        write_entity(&entity, table, find_class(table, generated), &mut entities);
        for key in &table.foreign_keys {
            if let Some(parent) = database.table(key.parent)? {
                let parent = name_entity(&parent, schema);
                let line = draw_line(table, key);
                let label = quote(&key.columns.join(", "));
                let _ = writeln!(relationships, "    {parent} {line} {entity} : {label}");
            }
        }
    }
    Ok(entities + &relationships)
}

fn is_shown(table: &Table) -> bool {
    let is_own_table = !table.is_partition && !table.is_in_extension;
    let is_readable = table.columns.iter().any(|column| column.is_readable);
    is_own_table && is_readable && table.kind != TableKind::View
}

fn find_class<'p>(table: &Table, generated: &'p Plan) -> Option<&'p str> {
    let mut planned = generated.tables.iter();
    match &planned.find(|planned| planned.name == table.name.name)?.key {
        TableKey::Class(class) => Some(class),
        _ => None,
    }
}

/// The class is written as the comment of the first attribute.
fn write_entity(entity: &str, table: &Table, mut class: Option<&str>, output: &mut String) {
    let _ = writeln!(output, "    {entity} {{");
    for column in table.columns.iter().filter(|column| column.is_readable) {
        let _ = write!(output, "        {}", describe_column(table, column));
        if let Some(class) = class.take() {
            let _ = write!(output, " \"{}\"", escape_iri(class));
        }
        output.push('\n');
    }
    output.push_str("    }\n");
}

fn name_entity(table: &Table, schema: &str) -> String {
    let name = if table.name.schema == schema {
        table.name.name.clone()
    } else {
        format!("{}.{}", table.name.schema, table.name.name)
    };
    if is_plain_name(&name) && !MERMAID_KEYWORDS.contains(&name.as_str()) {
        name
    } else {
        quote(&name)
    }
}

/// For example `bigint person_id PK, FK`.
fn describe_column(table: &Table, column: &Column) -> String {
    let name = &column.name;
    let is_in_primary_key = table.primary_key.contains(name);
    let is_in_foreign_key = table
        .foreign_keys
        .iter()
        .any(|key| key.columns.contains(name));
    let is_unique = table.unique_keys.iter().any(|key| *key == [name.as_str()]);
    let mut keys = Vec::new();
    if is_in_primary_key {
        keys.push("PK");
    }
    if is_in_foreign_key {
        keys.push("FK");
    }
    if is_unique && !is_in_primary_key {
        keys.push("UK");
    }
    let mut sql_type = column.type_text.clone();
    for (long, short) in SHORTER_TYPE_NAMES {
        sql_type = sql_type.replace(long, short);
    }
    let description = format!(
        "{} {} {}",
        make_word(&sql_type),
        make_word(name),
        keys.join(", ")
    );
    description.trim_end().to_owned()
}

/// The line from the parent to the child, with the cardinality of each end.
fn draw_line(child: &Table, key: &ForeignKey) -> String {
    let is_not_null = |name: &String| child.column(name).is_some_and(|column| column.is_not_null);
    let is_within_key = |unique: &Vec<String>| unique.iter().all(|name| key.columns.contains(name));
    let is_required = key.columns.iter().all(is_not_null);
    let is_unique = child.unique_keys.iter().any(is_within_key);
    let parent_end = if is_required { "||" } else { "|o" };
    let child_end = if is_unique { "o|" } else { "o{" };
    format!("{parent_end}--{child_end}")
}

/// Mermaid has no escapes in the names of attributes and types.
fn make_word(text: &str) -> String {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "[]()".contains(letter);
    let word = deunicode::deunicode(text).replace(|letter| !is_allowed(letter), "_");
    let starts_with_letter = word.starts_with(|first: char| first.is_ascii_alphabetic());
    let before_bracket = word.split(['[', ']', '(', ')']).next().unwrap_or_default();
    let starts_with_key_marker = ["pk", "fk", "uk"].contains(&&*before_bracket.to_lowercase());
    if starts_with_letter && !starts_with_key_marker {
        word
    } else {
        format!("_{word}")
    }
}

/// Mermaid takes what stands between two tildes for a generic type, even within quotes.
fn escape_iri(iri: &str) -> String {
    iri.replace('~', "%7E")
}

/// Mermaid takes `<` for the start of an HTML tag, in which it rewrites quotes.
fn quote(text: &str) -> String {
    let is_forbidden = |character: char| character.is_control() || "\"\\%<".contains(character);
    let allowed = text.replace(is_forbidden, "_");
    format!("\"{}\"", disguise_directions(&allowed))
}

/// Mermaid takes any line with `direction LR` or the like for that statement, even within quotes.
fn disguise_directions(text: &str) -> String {
    // JavaScript counts the byte order mark as a space.
    let is_space = |character: char| character.is_whitespace() || character == '\u{feff}';
    let lower_case = text.to_ascii_lowercase();
    let is_within_statement = |position: usize| {
        let (before, after) = lower_case.split_at(position);
        let next_word = after.trim_start_matches(is_space);
        let mut directions = ["tb", "bt", "rl", "lr"].into_iter();
        before.ends_with("direction") && directions.any(|name| next_word.starts_with(name))
    };
    let disguise = |(position, character)| {
        if is_space(character) && is_within_statement(position) {
            '_'
        } else {
            character
        }
    };
    text.char_indices().map(disguise).collect()
}
