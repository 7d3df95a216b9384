//! Completes a term's text, and finds data errors in it.

use crate::encoding::repaired_iri;
use crate::term_map::{IfInvalid, Output, Part, Template};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_rdf::xsd::is_well_typed;

pub fn natural_datatype(template: &Template, is_natural: bool) -> &'static str {
    match &template.parts[..] {
        [Part::Value(value, _)] if is_natural && template.translation.is_none() => {
            template.type_of(value).kind.datatype()
        }
        _ => xsd::STRING.as_str(),
    }
}

/// Completes an IRI, and finds data errors. <https://www.w3.org/TR/r2rml/#dfn-data-error>
pub fn complete_term(
    template: &Template,
    is_natural: bool,
    out: &mut String,
    start: usize,
) -> Result<()> {
    match &template.output {
        Output::Iri { base, if_invalid } => complete_iri(base.as_deref(), *if_invalid, out, start),
        Output::Typed {
            datatype,
            is_checked: true,
        } if natural_datatype(template, is_natural) != &**datatype => {
            check_literal(&out[start..], datatype)
        }
        _ => Ok(()),
    }
}

/// The IRI is the end of `out`, from `start` on.
pub fn complete_iri(
    base: Option<&str>,
    if_invalid: IfInvalid,
    out: &mut String,
    start: usize,
) -> Result<()> {
    if let Some(base) = base.filter(|_| !iri::has_scheme(&out[start..])) {
        out.insert_str(start, base);
    }
    if if_invalid == IfInvalid::Repair && !iri::is_absolute(&out[start..]) {
        out.replace_range(start.., &repaired_iri(&out[start..]));
    }
    if if_invalid != IfInvalid::Never
        && let Err(cause) = iri::check_absolute(&out[start..])
    {
        return Err(Error::bad_value(format!(
            "a row gives <{}>, which is not a valid IRI: {cause}",
            excerpt(&out[start..])
        ))
        .with_hint(
            "Correct the value, leave the row out, or use a template, which percent-encodes it.",
        ));
    }
    Ok(())
}

pub fn check_literal(lexical: &str, datatype: &str) -> Result<()> {
    if is_well_typed(lexical, datatype) {
        return Ok(());
    }
    Err(Error::bad_value(format!(
        "a row gives \"{}\", which is not a valid <{datatype}>",
        excerpt(lexical)
    ))
    .with_hint("Correct the value, leave the row out, or change the datatype."))
}
