//! The value of an `rdf:parseType="Literal"` property: its XML in exclusive canonical form.
//! <https://www.w3.org/TR/xml-exc-c14n/>

use quick_xml::events::{BytesStart, Event};
use std::collections::BTreeMap;

/// Stands before the content of each such property, because the parser refuses an empty one.
pub const FILLER: &str = "-";

/// The namespaces of an open element: those that it declares, and those that were written on it.
#[derive(Default)]
struct ElementNamespaces {
    declared: BTreeMap<String, String>,
    written: BTreeMap<String, String>,
}

/// Takes XML that declares all its namespaces. `None` if it is not well formed.
pub fn canonical(xml: &str) -> Option<String> {
    let mut reader = quick_xml::Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let mut out = String::new();
    let mut scopes = Vec::new();
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) => write_start_tag(&tag, &mut scopes, &mut out)?,
            Event::End(tag) => {
                scopes.pop();
                out.extend(["</", str::from_utf8(&tag).ok()?, ">"]);
            }
            Event::Text(text) => out.push_str(&escape(&text.unescape().ok()?, "&<>\r")),
            Event::Eof => return Some(out),
            _ => {}
        }
    }
}

fn escape(text: &str, special: &str) -> String {
    let entities = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
        ('\t', "&#x9;"),
        ('\n', "&#xA;"),
        ('\r', "&#xD;"),
    ];
    entities
        .iter()
        .filter(|(character, _)| special.contains(*character))
        .fold(text.to_owned(), |text, (character, entity)| {
            text.replace(*character, entity)
        })
}

fn write_start_tag(
    tag: &BytesStart<'_>,
    scopes: &mut Vec<ElementNamespaces>,
    out: &mut String,
) -> Option<()> {
    let name = str::from_utf8(tag.name().0).ok()?;
    let mut scope = ElementNamespaces::default();
    let mut attributes = Vec::new();
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.ok()?;
        let key = str::from_utf8(attribute.key.0).ok()?;
        let value = attribute.unescape_value().ok()?.into_owned();
        match key
            .strip_prefix("xmlns:")
            .or((key == "xmlns").then_some(""))
        {
            Some(prefix) => _ = scope.declared.entry(prefix.to_owned()).or_insert(value),
            None => attributes.push((key, value)),
        }
    }
    let prefix_of = |name: &str| name.split_once(':').map(|(prefix, _)| prefix.to_owned());
    let namespace = |prefix: &str| {
        [&scope]
            .into_iter()
            .chain(scopes.iter().rev())
            .find_map(|scope| scope.declared.get(prefix))
            .cloned()
            .unwrap_or_default()
    };
    let is_new = |(prefix, namespace): &(String, String)| {
        *namespace
            != scopes
                .iter()
                .rev()
                .find_map(|scope| scope.written.get(prefix))
                .cloned()
                .unwrap_or_default()
    };
    let used = attributes
        .iter()
        .filter_map(|(key, _)| prefix_of(key))
        .chain([prefix_of(name).unwrap_or_default()]);
    let written: BTreeMap<String, String> = used
        .map(|prefix| (prefix.clone(), namespace(&prefix)))
        .filter(is_new)
        .collect();
    attributes.sort_by_cached_key(|(key, _)| {
        (
            prefix_of(key).map(|prefix| namespace(&prefix)),
            key.rsplit(':').next(),
        )
    });
    out.extend(["<", name]);
    let declarations = written
        .iter()
        .map(|(prefix, namespace)| (format!("xmlns:{prefix}"), namespace));
    for (key, value) in declarations.chain(
        attributes
            .iter()
            .map(|(key, value)| ((*key).to_owned(), value)),
    ) {
        out.extend([
            " ",
            key.trim_end_matches(':'),
            "=\"",
            &escape(value, "&<\"\t\n\r"),
            "\"",
        ]);
    }
    out.push('>');
    scopes.push(ElementNamespaces { written, ..scope });
    Some(())
}
