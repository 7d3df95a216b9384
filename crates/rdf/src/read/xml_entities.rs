//! The internal entities of an XML document, expanded within limits.
//! <https://www.w3.org/TR/xml/#sec-entity-decl>

use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_common::{interrupt, limits};
use std::collections::HashMap;

#[derive(Default)]
pub struct Entities {
    /// `None` for an external entity, which is never fetched.
    values: HashMap<String, Option<String>>,
    /// Bytes of entity text used so far, and the most that the document's length so far justifies.
    spent: u64,
    allowed: u64,
}

impl Entities {
    pub fn allow_for(&mut self, document_bytes: u64) {
        self.allowed = limits::XML_FREE_EXPANSION.max(document_bytes * limits::XML_EXPANSION_RATIO);
    }

    /// Reads the declarations in the body of a `<!DOCTYPE>`.
    pub fn declare(&mut self, mut doctype: &str) -> Result<()> {
        let malformed =
            || Error::bad_rdf("an <!ENTITY> declaration needs a name and a quoted value");
        while let Some((_, markup)) = doctype.split_once("<!") {
            doctype = markup;
            if let Some(comment) = markup.strip_prefix("--") {
                doctype = comment.split_once("-->").map_or("", |(_, rest)| rest);
            } else if let Some(declaration) = markup
                .strip_prefix("ENTITY")
                .map(str::trim_start)
                .filter(|rest| !rest.starts_with('%'))
            {
                let (name, definition) = declaration
                    .split_once(char::is_whitespace)
                    .ok_or_else(malformed)?;
                let definition = definition.trim_start();
                let mut value = None;
                if let Some(quote) = definition
                    .chars()
                    .next()
                    .filter(|first| matches!(first, '"' | '\''))
                {
                    let (text, rest) = definition[1..].split_once(quote).ok_or_else(malformed)?;
                    value = Some(text.to_owned());
                    doctype = rest;
                }
                self.values.entry(name.to_owned()).or_insert(value);
            }
        }
        Ok(())
    }

    /// Appends `text` with declared entities replaced. Character references and the built-in
    /// entities stay.
    pub fn expand(&mut self, text: &str, in_attribute: bool, out: &mut String) -> Result<()> {
        let mut expansion = Expansion {
            values: &self.values,
            in_attribute,
            spent: self.spent,
            allowed: self.allowed,
            ceiling: 0,
        };
        expansion.write(text, 0, out)?;
        self.spent = expansion.spent;
        Ok(())
    }
}

struct Expansion<'a> {
    values: &'a HashMap<String, Option<String>>,
    in_attribute: bool,
    spent: u64,
    allowed: u64,
    /// What `spent` may reach within the outermost reference that is being expanded.
    ceiling: u64,
}

impl Expansion<'_> {
    fn write(&mut self, mut text: &str, depth: usize, out: &mut String) -> Result<()> {
        while let Some((before, reference)) = text.split_once('&') {
            self.write_plain(before, out);
            let unclosed = || Error::bad_rdf("an & starts no entity; write it as &amp;");
            let (name, rest) = reference
                .split_once(';')
                .filter(|(name, _)| !name.contains([' ', '&']))
                .ok_or_else(unclosed)?;
            text = rest;
            if name.starts_with('#') || matches!(name, "lt" | "gt" | "amp" | "apos" | "quot") {
                out.extend(["&", name, ";"]);
            } else {
                self.write_entity(name, depth, out)?;
            }
        }
        self.write_plain(text, out);
        Ok(())
    }

    fn write_entity(&mut self, name: &str, depth: usize, out: &mut String) -> Result<()> {
        interrupt::check()?;
        let value = match self.values.get(name) {
            Some(Some(value)) => value,
            Some(None) => {
                return Err(Error::unsupported(format!(
                    "the external entity &{}; is not read",
                    excerpt(name)
                )));
            }
            None => {
                return Err(Error::bad_rdf(format!(
                    "the entity &{}; is not declared",
                    excerpt(name)
                )));
            }
        };
        if depth == 0 {
            self.ceiling = self
                .allowed
                .min(self.spent + limits::XML_ENTITY_BYTES as u64);
        }
        self.spent += value.len() as u64;
        if depth == limits::XML_ENTITY_DEPTH
            || self.spent > self.ceiling
            || out.len() > limits::TERM_BYTES
        {
            return Err(Error::limit(format!(
                "the XML entity &{}; expands too far",
                excerpt(name)
            ))
            .with_hint(
                "If the file is what you expect, expand its entities first: xmllint --noent",
            ));
        }
        self.write(value, depth + 1, out)
    }

    fn write_plain(&self, text: &str, out: &mut String) {
        if !self.in_attribute {
            return out.push_str(text);
        }
        for character in text.chars() {
            match character {
                '"' => out.push_str("&quot;"),
                '\t' | '\n' => out.push(' '),
                other => out.push(other),
            }
        }
    }
}
