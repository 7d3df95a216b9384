//! Tells from the start of a document what it is, and says so when it is not RDF.

use super::ReadOptions;
use crate::format::{Format, refuse_rdfa, refuse_trix};
use rdb2rdf_common::error::{Error, Result, SqlState};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Known(Format),
    /// Text of no stated format. Read as N-Quads until a line can only be TriG, which includes
    /// Turtle.
    LinesOrTriG,
}

pub fn choose_syntax(head: &str, options: &ReadOptions) -> Result<Syntax> {
    refuse_other_files(head)?;
    if let Some(format) = options.format {
        return Ok(Syntax::Known(format));
    }
    Ok(match (markup_format(head), options.suggested_format) {
        (Some(format), _) => Syntax::Known(format),
        (None, Some(Format::RdfXml | Format::JsonLd) | None) => Syntax::LinesOrTriG,
        (None, Some(format)) => Syntax::Known(format),
    })
}

/// Improves a syntax error where the document as a whole tells more than the place where parsing
/// stopped.
pub fn explain(error: Error, head: &str, syntax: Syntax, options: &ReadOptions) -> Error {
    if error.state != SqlState::BAD_RDF {
        return error;
    }
    let is_markup = matches!(syntax, Syntax::Known(Format::RdfXml | Format::JsonLd));
    let has_rule = head
        .split("=>")
        .skip(1)
        .any(|rest| rest.trim_start().starts_with('{'));
    match markup_format(head) {
        Some(format) if syntax != Syntax::Known(format) => error.with_hint(format!(
            "The document looks like {}. Name that format, or leave the format out.",
            format.title()
        )),
        None if is_markup && head.contains("@prefix") => error.with_hint(
            "The document looks like Turtle. Name that format, or leave the format out.",
        ),
        None if !is_markup
            && options.format.is_none()
            && (has_rule || head.contains("@forAll")) =>
        {
            refuse_formulas().with_detail(error.message.clone())
        }
        _ => error,
    }
}

pub fn refuse_formulas() -> Error {
    Error::unsupported("N3 formulas and variables are not supported")
        .with_hint("Keep only the plain triples of the document.")
}

fn markup_format(head: &str) -> Option<Format> {
    let text = head.trim_start();
    let second = text.get(1..).unwrap_or_default().trim();
    let is_json = (text.starts_with('{') && (second.starts_with('"') || second == "}"))
        || (text.starts_with('[') && (second.starts_with('{') || second == "]"));
    // No IRI holds white space or starts with these marks, so none of this is Turtle.
    let first_tag = text
        .strip_prefix('<')
        .and_then(|rest| rest.split('>').next())
        .unwrap_or_default();
    let is_xml = ["?xml ", "!--", "!DOCTYPE"]
        .iter()
        .any(|start| first_tag.starts_with(start))
        || first_tag
            .split_whitespace()
            .skip(1)
            .any(|word| word.starts_with("xmlns"))
        || first_tag == "rdf:RDF";
    if is_json {
        Some(Format::JsonLd)
    } else {
        is_xml.then_some(Format::RdfXml)
    }
}

/// The name and the rest of the first element's start tag.
fn root_element(head: &str) -> Option<(&str, &str)> {
    let mut rest = head.trim_start();
    loop {
        let tag = rest.strip_prefix('<')?;
        if !tag.starts_with(['?', '!']) {
            let tag = tag.split('>').next()?;
            return Some(tag.split_once(char::is_whitespace).unwrap_or((tag, "")));
        }
        let after = if tag.starts_with("!--") {
            tag.split_once("-->")?.1
        } else {
            tag
        };
        rest = &after[after.find('<')?..];
    }
}

fn refuse_other_files(head: &str) -> Result<()> {
    let is_not_rdf = |what: &str, hint: &str| {
        Err(Error::bad_rdf(format!("the document is {what}, not RDF")).with_hint(hint))
    };
    let convert = "Convert it to RDF/XML or Turtle, with Protégé's \"Save as\" or: \
        robot convert --input FILE --output FILE.ttl";
    let unpack = "Unpack it first. Only gzip, bzip2 and zstd are read directly.";
    let (root, attributes) = root_element(head).unwrap_or_default();
    let local_name = root.rsplit(':').next().unwrap_or_default().to_lowercase();
    let is_element = markup_format(head) == Some(Format::RdfXml) || !root.contains([':', '/']);
    let start = head
        .trim_start()
        .chars()
        .take(14)
        .collect::<String>()
        .to_lowercase();
    let statement = head
        .lines()
        .map(str::trim)
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .unwrap_or_default();
    let starts = |keyword: &str, mark: char| {
        statement
            .strip_prefix(keyword)
            .is_some_and(|rest| rest.trim_start().starts_with(mark))
    };
    let is_owl_xml = is_element
        && local_name == "ontology"
        && attributes.contains("2002/07/owl#")
        && !attributes.contains(":about");
    let has_bare_root =
        !root.is_empty() && !root.contains([':', '/']) && !attributes.contains("xmlns");

    if start == "<!doctype html" || (is_element && local_name == "html") {
        if [" typeof=", " vocab=", " about="]
            .iter()
            .any(|attribute| head.contains(attribute))
        {
            return Err(refuse_rdfa());
        }
        is_not_rdf(
            "an HTML page",
            "It may be an error or login page that was saved in place of the data. \
             RDFa is not supported.",
        )
    } else if is_element && local_name == "trix" {
        Err(refuse_trix())
    } else if is_owl_xml {
        is_not_rdf("OWL/XML", convert)
    } else if has_bare_root && head.contains(&format!("</{root}>")) {
        is_not_rdf(
            "XML without namespaces",
            "RDF/XML starts with an element such as rdf:RDF, which declares its namespace.",
        )
    } else if starts("Prefix", '(') || starts("Ontology", '(') {
        is_not_rdf("in OWL functional syntax", convert)
    } else if statement.starts_with("Prefix: ") || statement.starts_with("Ontology: ") {
        is_not_rdf("in OWL Manchester syntax", convert)
    } else if statement.starts_with("format-version:") {
        is_not_rdf("in the OBO format", convert)
    } else if head.starts_with("PK\u{3}\u{4}") {
        is_not_rdf("a zip archive", unpack)
    } else if head.starts_with("\u{FFFD}7zXZ") {
        is_not_rdf("an xz archive", unpack)
    } else if head.contains("\0ustar") {
        is_not_rdf("a tar archive", unpack)
    } else if head.starts_with("%PDF") {
        is_not_rdf("a PDF file", "Check the name or address of the file.")
    } else {
        Ok(())
    }
}
