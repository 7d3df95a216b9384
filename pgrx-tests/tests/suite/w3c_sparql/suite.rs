//! Reads the cases from the manifests.

use crate::w3c::object;
use oxrdf::vocab::rdf;
use oxrdf::{Graph, GraphName, NamedNode, NamedOrBlankNodeRef, Quad, TermRef, Triple};
use oxrdfio::{RdfFormat, RdfParser};
use rdb2rdf_tests::{public_data, read};
use std::collections::HashSet;
use std::path::PathBuf;

const BASE: &str = "https://w3c.github.io/rdf-tests/sparql/";
const MANIFESTS: [&str; 4] = [
    "sparql10/manifest.ttl",
    "sparql11/manifest-sparql11-query.ttl",
    "sparql11/manifest-sparql11-update.ttl",
    "sparql11/manifest-sparql11-results.ttl",
];

pub struct Case {
    pub name: String,
    pub request: String,
    pub data: Vec<Document>,
    pub expectation: Expectation,
}

/// A file of the suite, and the named graph that it fills.
#[derive(PartialEq)]
pub struct Document {
    pub iri: String,
    pub graph: Option<String>,
}

pub enum Expectation {
    Syntax {
        is_valid: bool,
        is_update: bool,
    },
    Answer {
        iri: String,
        order: Option<Vec<String>>,
        is_lax: bool,
    },
    Dataset(Vec<Document>),
}

pub struct Suite {
    folder: PathBuf,
}

impl Suite {
    pub fn find() -> Option<Self> {
        public_data("w3c-rdf-tests/sparql").map(|folder| Self { folder })
    }

    pub fn read(&self, iri: &str) -> String {
        read(
            self.folder.join(
                iri.strip_prefix(BASE)
                    .unwrap_or_else(|| panic!("{iri} is not in the suite")),
            ),
        )
    }

    /// The blank nodes are fresh for each call, as they are for each load.
    pub fn quads(&self, iri: &str) -> Vec<Quad> {
        let parser = RdfParser::from_format(RdfFormat::from_extension(extension(iri)).unwrap());
        let content = self.read(iri);
        let parsed = parser
            .with_base_iri(iri)
            .unwrap()
            .rename_blank_nodes()
            .for_slice(&content);
        parsed
            .map(|quad| quad.unwrap_or_else(|error| panic!("{iri}: {error}")))
            .collect()
    }

    pub fn graph(&self, iri: &str) -> Graph {
        self.quads(iri).into_iter().map(Triple::from).collect()
    }

    pub fn dataset(&self, documents: &[Document]) -> HashSet<Quad> {
        let mut dataset = HashSet::new();
        for Document { iri, graph } in documents {
            let name = graph.as_ref().map_or(GraphName::DefaultGraph, |name| {
                NamedNode::new(name).unwrap().into()
            });
            dataset.extend(
                self.quads(iri)
                    .into_iter()
                    .map(|quad| Triple::from(quad).in_graph(name.clone())),
            );
        }
        dataset
    }

    pub fn cases(&self) -> Vec<Case> {
        MANIFESTS
            .iter()
            .flat_map(|manifest| self.cases_of(&format!("{BASE}{manifest}")))
            .collect()
    }

    fn cases_of(&self, iri: &str) -> Vec<Case> {
        let manifest = self.graph(iri);
        let included = listed(&manifest, "#include")
            .into_iter()
            .flat_map(|other| self.cases_of(&plain(other)));
        included
            .chain(
                listed(&manifest, "#entries")
                    .into_iter()
                    .map(|entry| self.case(&manifest, entry)),
            )
            .collect()
    }

    fn case(&self, manifest: &Graph, entry: TermRef<'_>) -> Case {
        let field = |name| {
            object(manifest, node(entry), name).unwrap_or_else(|| panic!("{entry} has no {name}"))
        };
        let (kind, action) = (plain(field("type")), field("action"));
        let part = |name| object(manifest, node(action), name);
        let file = plain(part("query").or_else(|| part("request")).unwrap_or(action));
        let (source, mut data) = (self.read(&file), documents(manifest, action));
        let expectation = if kind.contains("Syntax") {
            Expectation::Syntax {
                is_valid: kind.contains("Positive"),
                is_update: extension(&file) == "ru",
            }
        } else if kind.ends_with("#UpdateEvaluationTest") {
            Expectation::Dataset(documents(manifest, field("result")))
        } else {
            let words = top_level_words(&source);
            for name in dataset_clauses(&words) {
                let iri = format!("{}/{name}", file.rsplit_once('/').unwrap().0);
                let document = Document {
                    graph: Some(iri.clone()),
                    iri,
                };
                if !data.contains(&document) {
                    data.push(document);
                }
            }
            let is_lax = words
                .iter()
                .any(|word| word.eq_ignore_ascii_case("REDUCED"));
            Expectation::Answer {
                iri: plain(field("result")),
                order: order_variables(&words),
                is_lax,
            }
        };
        // With an address that names no host, not even a broken check of rights lets a case reach
        // the network.
        let source = ["LOAD <http://example.org/faraway>", "LOAD <remote>"]
            .iter()
            .fold(source, |source, load| {
                source.replace(load, "LOAD <urn:example:faraway>")
            });
        let folder = file[BASE.len()..].rsplit_once('/').unwrap().0;
        let name = format!(
            "{folder}/{}",
            plain(entry).rsplit(['#', '/']).next().unwrap()
        );
        Case {
            name,
            request: format!("BASE <{file}> {source}"),
            data,
            expectation,
        }
    }
}

pub fn extension(iri: &str) -> &str {
    iri.rsplit('.').next().unwrap()
}

pub fn node(term: TermRef<'_>) -> NamedOrBlankNodeRef<'_> {
    match term {
        TermRef::NamedNode(iri) => iri.into(),
        TermRef::BlankNode(blank) => blank.into(),
        TermRef::Literal(_) => panic!("{term} cannot be a subject"),
    }
}

/// An IRI without brackets, a lexical form or a label.
pub fn plain(term: TermRef<'_>) -> String {
    match term {
        TermRef::NamedNode(iri) => iri.as_str().to_owned(),
        TermRef::BlankNode(blank) => blank.as_str().to_owned(),
        TermRef::Literal(literal) => literal.value().to_owned(),
    }
}

/// The objects of the triples with this subject and a predicate of this local name.
pub fn objects<'g>(graph: &'g Graph, subject: TermRef<'g>, name: &str) -> Vec<TermRef<'g>> {
    let triples = graph.triples_for_subject(node(subject));
    triples
        .filter(|triple| triple.predicate.as_str().rsplit('#').next() == Some(name))
        .map(|t| t.object)
        .collect()
}

/// The members of the lists under a predicate with this ending.
fn listed<'g>(manifest: &'g Graph, ending: &str) -> Vec<TermRef<'g>> {
    let next = |cell: &TermRef<'g>| manifest.object_for_subject_predicate(node(*cell), rdf::REST);
    manifest
        .iter()
        .filter(|triple| triple.predicate.as_str().ends_with(ending))
        .flat_map(|triple| std::iter::successors(Some(triple.object), next))
        .filter_map(|cell| manifest.object_for_subject_predicate(node(cell), rdf::FIRST))
        .collect()
}

fn documents<'g>(manifest: &'g Graph, owner: TermRef<'g>) -> Vec<Document> {
    let default = objects(manifest, owner, "data")
        .into_iter()
        .map(|file| Document {
            iri: plain(file),
            graph: None,
        });
    let named = objects(manifest, owner, "graphData")
        .into_iter()
        .map(|graph| {
            let field = |name| plain(object(manifest, node(graph), name).unwrap_or(graph));
            Document {
                iri: field("graph"),
                graph: Some(field("label")),
            }
        });
    default.chain(named).collect()
}

/// The words outside all braces and comments. They are found without the parser that is under test.
fn top_level_words(query: &str) -> Vec<String> {
    let (mut depth, mut outside) = (0, String::new());
    for line in query.lines() {
        for word in line
            .split_whitespace()
            .take_while(|word| !word.starts_with('#'))
        {
            for character in word.chars().chain([' ']) {
                depth += i32::from(character == '{') - i32::from(character == '}');
                outside.push(if depth > 0 || "}(),".contains(character) {
                    ' '
                } else {
                    character
                });
            }
        }
    }
    outside.split_whitespace().map(str::to_owned).collect()
}

/// The relative IRIs after FROM and FROM NAMED.
fn dataset_clauses(words: &[String]) -> impl Iterator<Item = &str> {
    let clauses = words
        .windows(2)
        .filter(|pair| ["FROM", "NAMED"].contains(&pair[0].to_uppercase().as_str()));
    clauses.filter_map(|pair| pair[1].strip_prefix('<')?.strip_suffix('>'))
}

/// The variables that a top-level ORDER BY mentions.
fn order_variables(words: &[String]) -> Option<Vec<String>> {
    let start = words
        .iter()
        .position(|word| word.eq_ignore_ascii_case("ORDER"))?;
    let clause = words[start..].join(" ");
    let name = |rest: &str| {
        rest.chars()
            .take_while(|c| c.is_alphanumeric() || *c == '_')
            .collect()
    };
    Some(clause.split(['?', '$']).skip(1).map(name).collect())
}
