//! Writes a direct mapping's rules as a document for a person to edit. This is what the languages
//! share, and each has the rest in its own `generate.rs`.

use super::encoding::{Encoding, IRI_SAFE};
use super::language::Language;
use super::rule::Rule;
use super::shape::Alphabet;
use super::source::Source;
use super::term_map::{Output, Part, Template, TermMap, Value};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::{RDF, XSD, rdf};
use rdb2rdf_rdf::write::write_quoted;
use rdb2rdf_sql::{Alias, Expr};

pub fn generate(rules: &[Rule], base: &str, language: Language) -> Result<String> {
    if rules.is_empty() {
        return Err(
            Error::bad_argument("the schema has no tables that give triples")
                .with_hint("Check the schema's name, and your right to read its tables."),
        );
    }
    let vocabulary = &language.spec().vocabulary;
    let own_namespace = format!("{}/mapping#", base.trim_end_matches('/'));
    let prefixes = [
        ("map", own_namespace.as_str()),
        (vocabulary.prefix, vocabulary.namespace),
        ("rdf", RDF),
        ("xsd", XSD),
    ];
    let mut writer = TurtleWriter::new(&prefixes);
    (language.spec().generate)(rules, &mut writer)?;
    Ok(writer.text)
}

pub(crate) struct TurtleWriter {
    text: String,
    prefixes: Prefixes,
    names: foldhash::HashSet<String>,
}

impl TurtleWriter {
    fn new(prefixes: &[(&str, &str)]) -> Self {
        let mut text = String::new();
        for (prefix, base) in prefixes {
            text.extend(["@prefix ", prefix, ": <", base, "> .\n"]);
        }
        let to_owned = |(prefix, base): &(&str, &str)| (prefix.to_string(), base.to_string());
        Self {
            text,
            prefixes: prefixes.iter().map(to_owned).collect(),
            names: Default::default(),
        }
    }

    /// A name for a node of the mapping, which no other has.
    pub(crate) fn new_name(&mut self, wanted: &str) -> String {
        let stem: String = wanted
            .chars()
            .map(|letter| {
                if letter.is_ascii_alphanumeric() {
                    letter
                } else {
                    '_'
                }
            })
            .collect();
        let mut candidates = (1..).map(|count| {
            if count == 1 {
                format!("map:{stem}")
            } else {
                format!("map:{stem}_{count}")
            }
        });
        candidates
            .find(|name| self.names.insert(name.clone()))
            .unwrap_or_default()
    }

    pub(crate) fn write_node(&mut self, name: &str, class: &str, properties: &[String]) {
        self.text.extend(["\n", name, " a ", class]);
        properties
            .iter()
            .for_each(|property| self.text.extend([" ;\n    ", property]));
        self.text.push_str(" .\n");
    }

    pub(crate) fn iri(&self, iri: &str) -> String {
        let mut text = String::new();
        self.prefixes.write(iri, &mut text);
        text
    }

    /// Empty unless the map is a constant IRI.
    pub(crate) fn constant(&self, map: &TermMap) -> String {
        if let TermMap::Constant(term) = map {
            self.iri(Term::from(term).text())
        } else {
            String::new()
        }
    }
}

pub(crate) fn quote(text: &str) -> String {
    let mut literal = String::new();
    write_quoted(text, &mut literal);
    literal
}

pub(crate) fn is_class_rule(rule: &Rule) -> bool {
    rule.predicate == TermMap::iri(rdf::TYPE.as_str())
        && rule.object.template().is_none()
        && rule.source.tables.len() == 1
}

/// Whether plain percent-encoding gives the same text as the value's own encodings.
fn is_iri_safe(value: &Value, encodings: &[Encoding]) -> bool {
    matches!(encodings, [Encoding::IriSafe { .. }])
        && Alphabet::of_value(value.sql_type.kind, encodings)
            == Alphabet::of_value(value.sql_type.kind, &[IRI_SAFE])
}

/// Whether a template or pattern over plain columns can say this IRI.
pub(crate) fn is_plain_iri(template: &Template) -> bool {
    let is_plain = |part: &Part| match part {
        Part::Text(_) => true,
        Part::Value(value, encodings) => value.column().is_some() && is_iri_safe(value, encodings),
    };
    matches!(template.output, Output::Iri { .. }) && template.parts.iter().all(is_plain)
}

/// One table of a rule, with its own conditions, and the term that stands for each of its rows.
#[derive(PartialEq)]
pub(crate) struct Resources {
    pub source: Source,
    pub node: TermMap,
}

/// What becomes one triples map or class map.
pub(crate) struct NamedResources {
    pub resources: Resources,
    pub name: String,
}

impl Resources {
    /// `None` unless `map` reads only `table`.
    fn of(rule: &Rule, table: Alias, map: &TermMap) -> Option<Self> {
        let first = &mut |_, name: &str| Alias(0).column(name);
        let conditions = rule
            .source
            .conditions
            .iter()
            .filter(|condition| condition.mentions(table))
            .map(|condition| condition.map_columns(first))
            .collect();
        let source = Source {
            conditions,
            ..Source::of(rule.source.tables.get(table.0)?.clone())
        };
        let is_own = |expr: &Expr| expr.columns().iter().all(|(alias, _)| *alias == table);
        (map.template().is_some() && map.values().all(|value| is_own(&value.expr))).then(|| Self {
            source,
            node: map.map_columns(first),
        })
    }

    /// The rows that the rule links to, if it is a link.
    pub(crate) fn linked_by(rule: &Rule) -> Option<Self> {
        let last = match rule.source.tables.len() {
            0 | 1 => return None,
            count => Alias(count - 1),
        };
        let is_node = rule
            .object
            .template()
            .is_some_and(|template| matches!(template.output, Output::Iri { .. } | Output::Blank));
        Self::of(rule, last, &rule.object).filter(|_| is_node)
    }

    pub(crate) fn table_name(&self) -> &str {
        self.source.tables[0]
            .table
            .as_ref()
            .map_or("rows", |table| &table.name.name)
    }

    /// Each set of rows that is the subject or the object of a rule, with a name for it.
    pub(crate) fn all(rules: &[Rule], writer: &mut TurtleWriter) -> Vec<NamedResources> {
        let mut all: Vec<NamedResources> = Vec::new();
        let subjects = rules
            .iter()
            .filter_map(|rule| Self::of(rule, Alias(0), &rule.subject));
        for resources in subjects.chain(rules.iter().filter_map(Self::linked_by)) {
            if !all.iter().rev().any(|known| known.resources == resources) {
                let name = writer.new_name(resources.table_name());
                all.push(NamedResources { resources, name });
            }
        }
        all
    }

    pub(crate) fn position_in(&self, all: &[NamedResources]) -> Option<usize> {
        all.iter().position(|known| known.resources == *self)
    }
}

/// The rules, grouped by the position of their subjects in `all`.
pub(crate) fn group_by_subject<'r>(
    rules: &'r [Rule],
    all: &[NamedResources],
) -> Vec<Vec<&'r Rule>> {
    let mut groups = vec![Vec::new(); all.len()];
    for rule in rules {
        if let Some(position) = Resources::of(rule, Alias(0), &rule.subject)
            .and_then(|subjects| subjects.position_in(all))
        {
            groups[position].push(rule);
        }
    }
    groups
}
