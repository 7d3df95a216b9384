//! RDF/XML, which refuses what XML cannot hold.
//! <https://www.w3.org/TR/rdf-syntax-grammar/#section-Serialising>

use super::{Grouping, GroupingWriter, Step};
use crate::prefixes::{Prefixes, is_name_character, is_name_start};
use crate::term::{Quad, Term};
use crate::vocab::{RDF, xsd};
use rdb2rdf_common::error::{Error, Result, excerpt};
use std::collections::BTreeMap;
use std::fmt::Write;

const SYNTAX_TERMS: [&str; 12] = [
    "RDF",
    "ID",
    "about",
    "parseType",
    "resource",
    "nodeID",
    "datatype",
    "Description",
    "li",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
];

pub struct XmlWriter {
    prefixes: Prefixes,
    /// The prefix of each namespace that is declared on the root element.
    declared: BTreeMap<String, String>,
    grouping: Grouping,
}

impl XmlWriter {
    pub fn new(prefixes: Prefixes) -> Self {
        Self {
            prefixes,
            declared: BTreeMap::from([(RDF.to_owned(), "rdf".to_owned())]),
            grouping: Grouping::default(),
        }
    }
}

/// A predicate as a namespace and an element name.
fn split_predicate(iri: &str) -> Option<(&str, &str)> {
    let name = iri[iri.trim_end_matches(is_name_character).len()..]
        .trim_start_matches(|first| !is_name_start(first) && first != '_');
    let namespace = &iri[..iri.len() - name.len()];
    let is_reserved = (namespace == RDF && SYNTAX_TERMS.contains(&name))
        || namespace == "http://www.w3.org/2000/xmlns/";
    (!name.is_empty() && !is_reserved).then_some((namespace, name))
}

fn cannot_hold(what: String) -> Error {
    Error::unsupported(format!("RDF/XML cannot hold {what}"))
        .with_hint("Export as Turtle or N-Triples.")
}

fn escape(text: &str, out: &mut String) -> Result<()> {
    for character in text.chars() {
        match character {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '\n' | '\r' => drop(write!(out, "&#{};", u32::from(character))),
            '\0'..='\u{8}' | '\u{B}'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}' => {
                return Err(cannot_hold(format!(
                    "the character U+{:04X} in \"{}\"",
                    u32::from(character),
                    excerpt(text)
                )));
            }
            other => out.push(other),
        }
    }
    Ok(())
}

/// The value is an IRI, a label or a language tag, and so holds no quote.
fn write_attribute(name: &str, value: &str, out: &mut String) -> Result<()> {
    out.extend([" ", name, "=\""]);
    escape(value, out)?;
    out.push('"');
    Ok(())
}

impl GroupingWriter for XmlWriter {
    fn survey(&mut self, quad: Quad<'_>) {
        if let Some((namespace, _)) = split_predicate(quad.predicate)
            .filter(|(namespace, _)| !self.declared.contains_key(*namespace))
            && let Some(prefix) = self.prefixes.prefix(namespace)
            && !["rdf", ""].contains(&prefix)
            && !prefix.to_lowercase().starts_with("xml")
        {
            self.declared
                .insert(namespace.to_owned(), prefix.to_owned());
        }
    }

    fn start(&mut self, out: &mut String) {
        out.push_str("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF");
        for (namespace, prefix) in &self.declared {
            out.extend([
                "\n    xmlns:",
                prefix,
                "=\"",
                &namespace.replace('&', "&amp;"),
                "\"",
            ]);
        }
        out.push_str(">\n");
    }

    fn write(&mut self, quad: Quad<'_>, out: &mut String) -> Result<()> {
        let step = self.grouping.step(quad);
        if step >= Step::Subject {
            out.push_str(if step == Step::First {
                "  <rdf:Description"
            } else {
                "  </rdf:Description>\n  <rdf:Description"
            });
            let attribute = match quad.subject {
                Term::Blank(_) => "rdf:nodeID",
                _ => "rdf:about",
            };
            write_attribute(attribute, quad.subject.text(), out)?;
            out.push_str(">\n");
        }
        let (namespace, name) = split_predicate(quad.predicate)
            .ok_or_else(|| cannot_hold(format!("the predicate <{}>", excerpt(quad.predicate))))?;
        let element = self
            .declared
            .get(namespace)
            .map_or_else(|| name.to_owned(), |prefix| format!("{prefix}:{name}"));
        out.extend(["    <", &element]);
        if element == name {
            write_attribute("xmlns", namespace, out)?;
        }
        match quad.object {
            Term::Iri(iri) => write_attribute("rdf:resource", iri, out)?,
            Term::Blank(label) => write_attribute("rdf:nodeID", label, out)?,
            Term::Tagged(_, language) => write_attribute("xml:lang", language, out)?,
            Term::Typed(_, datatype) if datatype != xsd::STRING.as_str() => {
                write_attribute("rdf:datatype", datatype, out)?
            }
            Term::Typed(..) => {}
        }
        if quad.object.is_literal() {
            out.push('>');
            escape(quad.object.text(), out)?;
            out.extend(["</", &element, ">\n"]);
        } else {
            out.push_str("/>\n");
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut String) -> Result<()> {
        out.push_str(if self.grouping.last.is_some() {
            "  </rdf:Description>\n</rdf:RDF>\n"
        } else {
            "</rdf:RDF>\n"
        });
        Ok(())
    }
}
