//! Completes a census from the store: the IRI, label and comment of each class and property.

use super::entailed::EntailedGraph;
use super::schema_words::find_words;
use crate::pg::spi::Statement;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::Census;
use rdb2rdf_tables::census::counts::{CensusCounts, Iris};
use rdb2rdf_tables::languages::{self, PreferredTexts};
use std::collections::BTreeMap;

/// `iris` has those of the counts' classes and properties.
pub fn complete(
    counts: &CensusCounts,
    iris: &Iris,
    graph: &EntailedGraph,
    arguments: &Arguments,
) -> Result<Census> {
    let words = counts.classes_and_properties();
    Ok(Census {
        labels: read_preferred_texts("rdfs:label", &words, iris, graph, arguments)?,
        comments: read_preferred_texts("rdfs:comment", &words, iris, graph, arguments)?,
        ..counts.to_census(iris)?
    })
}

/// The value of the property that each of the subjects has in the preferred language, by IRI.
pub fn read_preferred_texts(
    property: &str,
    subjects: &[TermId],
    iris: &Iris,
    graph: &EntailedGraph,
    arguments: &Arguments,
) -> Result<BTreeMap<String, String>> {
    let query = "SELECT subject, value, language
                 FROM (SELECT * FROM rdb2rdf.asserted($1)
                       UNION ALL SELECT * FROM rdb2rdf.asserted($2)) triple
                 JOIN rdb2rdf.term ON id = object
                 WHERE subject = ANY ($3) AND predicate = ANY ($4)
                   AND object & 3 = 2 AND value <> ''";
    let predicates = find_words(property)?;
    let mut texts = PreferredTexts::default();
    Statement::internal(query)
        .bind(graph.id)
        .bind(graph.ontology)
        .bind(subjects)
        .bind(&predicates[..])
        .collect(|row| {
            let rank = languages::rank(&arguments.languages, row.optional_text(2));
            texts.offer(&iris[&row.integer(0)], rank, row.text(1));
        })?;
    Ok(texts.into_texts())
}
