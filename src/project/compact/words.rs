//! The IRI, label and comment of each class and property that a census has.

use super::Summary;
use crate::pg::spi::Statement;
use crate::project::census::read_preferred_texts;
use crate::project::entailed::{EntailedGraph, read_iris_of};
use crate::store::dictionary;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::counts::Iris;
use rdb2rdf_tables::compact::census::Routing;
use rdb2rdf_tables::compact::planner::CompactLayout;
use std::collections::BTreeMap;

const WIKIBASE: &str = "http://wikiba.se/ontology#";

/// Wikidata labels a property's entity, which points to each of its predicates by one of these.
/// The word after it tells apart the predicates that can meet in one table.
const WIKIBASE_PREDICATES: [(&str, &str); 13] = [
    ("directClaim", ""),
    ("directClaimNormalized", "normalized"),
    ("claim", "statement"),
    ("statementProperty", ""),
    ("statementValue", "value"),
    ("statementValueNormalized", "normalized"),
    ("qualifier", ""),
    ("qualifierValue", "value"),
    ("qualifierValueNormalized", "normalized"),
    ("reference", ""),
    ("referenceValue", "value"),
    ("referenceValueNormalized", "normalized"),
    ("novalue", "none"),
];

pub struct Vocabulary {
    iris: Iris,
    labels: BTreeMap<String, String>,
    comments: BTreeMap<String, String>,
}

impl Vocabulary {
    pub fn read(summary: &Summary, graph: &EntailedGraph, arguments: &Arguments) -> Result<Self> {
        let mut words = summary.census.properties();
        words.extend(
            summary
                .census
                .profiles
                .keys()
                .flat_map(|profile| summary.profiles.classes(*profile)),
        );
        let words = Vec::from_iter(words);
        // The words that stand in for those of the rules would give an IRI a second id.
        let mut iris = read_iris_of(&words)?;
        iris.retain(|id, _| words.binary_search(id).is_ok());
        let mut labels = read_wikibase_labels(&words, &iris, graph, arguments)?;
        labels.extend(read_preferred_texts(
            "rdfs:label",
            &words,
            &iris,
            graph,
            arguments,
        )?);
        let comments = read_preferred_texts("rdfs:comment", &words, &iris, graph, arguments)?;
        Ok(Self {
            iris,
            labels,
            comments,
        })
    }

    pub fn make_layout<'l>(
        &'l self,
        summary: &'l Summary,
        routing: &'l Routing,
        arguments: &'l Arguments,
    ) -> CompactLayout<'l> {
        CompactLayout {
            census: &summary.census,
            profiles: &summary.profiles,
            routing,
            iris: &self.iris,
            labels: &self.labels,
            comments: &self.comments,
            custom_types: &arguments.datatypes,
        }
    }
}

fn read_wikibase_labels(
    words: &[TermId],
    iris: &Iris,
    graph: &EntailedGraph,
    arguments: &Arguments,
) -> Result<BTreeMap<String, String>> {
    let pointers = WIKIBASE_PREDICATES.map(|(name, _)| format!("{WIKIBASE}{name}"));
    let ids = dictionary::find(&pointers.each_ref().map(|iri| Term::Iri(iri)))?;
    let suffixes: BTreeMap<TermId, &str> = ids
        .into_iter()
        .zip(WIKIBASE_PREDICATES)
        .filter_map(|(id, (_, suffix))| Some((id?, suffix)))
        .collect();
    if suffixes.is_empty() {
        return Ok(BTreeMap::new());
    }
    let query = "SELECT subject, predicate, object
                 FROM (SELECT * FROM rdb2rdf.asserted($1) UNION ALL SELECT * FROM rdb2rdf.asserted($2)) triple
                 WHERE object = ANY ($3) AND predicate = ANY ($4) ORDER BY 1, 2";
    let links = Statement::internal(query)
        .bind(graph.id)
        .bind(graph.ontology)
        .bind(words)
        .bind(&Vec::from_iter(suffixes.keys().copied())[..])
        .collect(|row| [0, 1, 2].map(|column| row.integer(column)))?;
    let entities: Vec<TermId> = links.iter().map(|[entity, ..]| *entity).collect();
    let entity_iris = dictionary::values(&entities)?;
    let entity_labels =
        read_preferred_texts("rdfs:label", &entities, &entity_iris, graph, arguments)?;
    let label_word = |[entity, pointer, word]: [TermId; 3]| {
        let label = entity_labels.get(&entity_iris[&entity])?;
        Some((
            iris[&word].clone(),
            format!("{label} {}", suffixes[&pointer]),
        ))
    };
    Ok(links.into_iter().filter_map(label_word).collect())
}
