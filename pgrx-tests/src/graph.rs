//! Compares graphs up to the labels of their blank nodes, with a parser that is not the extension's
//! own code.

use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::{Dataset, Quad};
use oxrdfio::{RdfFormat, RdfParser};

pub fn with_prefixes(turtle: &str) -> String {
    let prefixes = "@prefix : <http://e/> . @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> . \
        @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix owl: <http://www.w3.org/2002/07/owl#> . \
        @prefix xsd: <http://www.w3.org/2001/XMLSchema#> . ";
    format!("{prefixes}{turtle}")
}

pub fn quads(document: &str, format: RdfFormat, base: &str) -> Vec<Quad> {
    let parsed: Result<_, _> = RdfParser::from_format(format)
        .with_base_iri(base)
        .unwrap()
        .for_slice(document)
        .collect();
    parsed.unwrap_or_else(|error| panic!("{error} in:\n{document:.2000}"))
}

/// Sorted lines of N-Quads, with canonical labels.
pub fn canonical(document: &str, format: RdfFormat) -> Vec<String> {
    let mut dataset: Dataset = quads(document, format, "http://example.com/base/")
        .into_iter()
        .collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    let mut lines: Vec<String> = dataset.iter().map(|quad| quad.to_string()).collect();
    lines.sort();
    lines
}

/// Says how an export in N-Quads differs from what is expected, or that it repeats a quad.
pub fn difference(exported: &str, expected: &str, expected_format: RdfFormat) -> Option<String> {
    let (got, wanted) = (
        canonical(exported, RdfFormat::NQuads),
        canonical(expected, expected_format),
    );
    let only_in = |one: &[String], other: &[String]| {
        one.iter()
            .filter(|line| other.binary_search(line).is_err())
            .take(5)
            .cloned()
            .collect::<Vec<_>>()
    };
    if got != wanted {
        return Some(format!(
            "unexpected: {:#?}\nmissing: {:#?}",
            only_in(&got, &wanted),
            only_in(&wanted, &got)
        ));
    }
    (exported.lines().count() != got.len())
        .then(|| format!("{} lines for {} quads", exported.lines().count(), got.len()))
}

/// `expected` is TriG, with the prefixes of [`with_prefixes`].
#[track_caller]
pub fn assert_graph(exported: &str, expected: &str) {
    if let Some(difference) = difference(exported, &with_prefixes(expected), RdfFormat::TriG) {
        panic!("{difference}");
    }
}
