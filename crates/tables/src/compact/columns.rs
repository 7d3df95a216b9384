//! The SQL type and the shape of a slot's column.

use super::census::Counts;
use super::slot::{Contents, Kind, Shape, Slot};
use crate::custom_types::CustomTypes;
use crate::wanted::plan::{ColumnKey, ColumnPlan};
use rdb2rdf_rdf::xsd::Primitive;

/// A slot's column, and after it that for its datatypes if they differ. They have no names yet.
pub fn plan_columns(slot: &Slot, counts: &Counts, custom_types: &CustomTypes) -> Vec<ColumnPlan> {
    let mut qualifiers: Vec<String> = counts.qualifiers.keys().cloned().collect();
    if let Some(qualifier) = slot.list.as_ref().filter(|_| slot.kind.needs_qualifier()) {
        qualifiers = vec![qualifier.clone()];
    }
    let shape = choose_shape(slot, counts);
    let column = |key, element_type: &str| {
        let sql_type = match shape {
            Shape::One => element_type.to_owned(),
            Shape::Array => format!("{element_type}[]"),
            Shape::ByLanguage | Shape::ArraysByLanguage => "jsonb".to_owned(),
        };
        ColumnPlan {
            is_required: false,
            ..ColumnPlan::new(key, "", &sql_type)
        }
    };
    let has_several_datatypes =
        matches!(slot.kind, Kind::Typed | Kind::Custom(_)) && qualifiers.len() > 1;
    let mut values = column(
        ColumnKey::Slot(slot.clone()),
        choose_type(&slot.kind, counts, custom_types),
    );
    values.contents = Some(Contents {
        shape,
        qualifiers,
        has_blank_nodes: counts.with_blank_node > 0,
    });
    let mut columns = vec![values];
    if has_several_datatypes {
        columns.push(column(ColumnKey::DatatypeOf(slot.clone()), "text"));
    }
    columns
}

fn choose_shape(slot: &Slot, counts: &Counts) -> Shape {
    let has_several_languages = slot.kind == Kind::Text && counts.qualifiers.len() > 1;
    if has_several_languages && counts.with_several_in_a_language > 0 {
        Shape::ArraysByLanguage
    } else if has_several_languages {
        Shape::ByLanguage
    } else if slot.list.is_some() || counts.with_several > 0 {
        Shape::Array
    } else {
        Shape::One
    }
}

/// As `format_type` prints it.
fn choose_type<'t>(kind: &Kind, counts: &Counts, custom_types: &'t CustomTypes) -> &'t str {
    match kind {
        Kind::Text | Kind::Link | Kind::Typed | Kind::EmptyList => "text",
        Kind::Number => choose_number_type(counts),
        Kind::Boolean => "boolean",
        Kind::Date => "date",
        Kind::Time => "time without time zone",
        Kind::Timestamp => "timestamp without time zone",
        Kind::Instant => "timestamp with time zone",
        Kind::Duration => "interval",
        Kind::Binary => "bytea",
        Kind::Custom(name) => {
            let entry = custom_types.values().find(|entry| entry.name == *name);
            entry.map_or("text", |entry| &entry.sql_type)
        }
    }
}

fn choose_number_type(counts: &Counts) -> &'static str {
    let are_all = |primitive| {
        counts
            .qualifiers
            .keys()
            .all(|datatype| Primitive::of(datatype) == Some(primitive))
    };
    if are_all(Primitive::Integer) && counts.with_wide_number == 0 {
        "bigint"
    } else if are_all(Primitive::Double) {
        "double precision"
    } else if are_all(Primitive::Float) {
        "real"
    } else {
        "numeric"
    }
}
