//! Settles what depends on a template's types alone, so that equal templates look equal and no term
//! is checked in vain.

use super::native::holds_integers;
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_mapping::shape::Alphabet;
use rdb2rdf_mapping::term_map::{Output, Part, Template};
use rdb2rdf_rdf::vocab::XSD;
use rdb2rdf_rdf::xsd::Primitive;

pub fn normalize_template(mut template: Template) -> Template {
    for part in &mut template.parts {
        let Part::Value(value, encodings) = part else {
            continue;
        };
        let kind = value.sql_type.kind;
        if kind != TypeKind::Text
            && encodings
                .iter()
                .all(|encoding| Alphabet::is_unchanged_by(kind, *encoding))
        {
            encodings.clear();
        }
    }
    let kind = template.sole_value().map(|value| value.sql_type.kind);
    let unchecked = |datatype: &str| Output::Typed {
        datatype: datatype.into(),
        is_checked: false,
    };
    template.output = match &template.output {
        Output::Natural if kind.is_some_and(TypeKind::may_give_string) => Output::Natural,
        Output::Natural => unchecked(kind.unwrap_or(TypeKind::Text).datatype()),
        Output::Typed { datatype, .. } if is_always_valid(datatype, kind) => unchecked(datatype),
        output => output.clone(),
    };
    template
}

/// `kind` is that of the template's value, if it has just one and no text.
fn is_always_valid(datatype: &str, kind: Option<TypeKind>) -> bool {
    let suits_every_value = match kind {
        Some(TypeKind::Integer { bits }) if holds_integers(datatype, bits) => true,
        Some(kind) => datatype == kind.datatype() && !kind.may_give_string(),
        None => false,
    };
    // gYear, gMonthDay and the like have no values here, but their lexical forms are checked.
    let is_part_of_date = datatype
        .strip_prefix(XSD)
        .is_some_and(|name| name.starts_with('g'));
    suits_every_value || (Primitive::of(datatype).is_none() && !is_part_of_date)
}
