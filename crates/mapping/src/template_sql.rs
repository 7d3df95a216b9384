//! SQL for the text that a template's parts give.

use super::natural::TypeKind;
use super::term_map::{IfInvalid, Output, Part, Template, Value};
use rdb2rdf_sql::Expr;

/// The lexical form, in a way that compares exactly: a column's own collation could clash with
/// another's, or count different strings as equal.
pub fn value_text(value: &Value) -> Expr {
    match value.sql_type.kind {
        _ if value.sql_type.own_collation.is_some() => value.lexical().bytewise(),
        TypeKind::Numeric => Expr::call("trim_scale", [value.expr.clone()]).cast_to_text(),
        _ => value.lexical(),
    }
}

/// `lexical` is [`value_text`], or [`Value::lexical`] for SQL that people will read.
pub fn parts_text(parts: &[Part], lexical: fn(&Value) -> Expr) -> Expr {
    let part_text = |part: &Part| match part {
        Part::Text(text) => Expr::text(text),
        Part::Value(value, encodings) => encodings.iter().fold(lexical(value), |text, encoding| {
            Expr::own_call("encode", [text, Expr::text(encoding.name())])
        }),
    };
    Expr::concatenation(parts.iter().map(part_text))
}

/// The IRI, the bare label or the lexical form. It raises the data error of a row that gives no
/// valid term.
pub fn template_text(template: &Template) -> Expr {
    let text = parts_text(&template.parts, value_text);
    match &template.output {
        Output::Iri { base, if_invalid } if base.is_some() || *if_invalid != IfInvalid::Never => {
            let base = Expr::text(base.as_deref().unwrap_or_default());
            let repairs = Expr::Boolean(*if_invalid == IfInvalid::Repair);
            Expr::own_call("valid_iri", [text, base, repairs])
        }
        Output::Typed {
            datatype,
            is_checked: true,
        } => Expr::own_call("valid_literal", [text, Expr::text(&**datatype)]),
        _ => text,
    }
}
