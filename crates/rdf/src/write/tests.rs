use super::*;
use crate::read::{ReadOptions, read_document};
use crate::term::QuadList;
use oxrdf::dataset::CanonicalizationAlgorithm;
use proptest::prelude::*;

fn parse(document: &str, format: Format) -> QuadList {
    let mut quads = QuadList::default();
    let options = ReadOptions {
        format: Some(format),
        ..ReadOptions::default()
    };
    let outcome = read_document(document.as_bytes(), &options, &mut |quad| {
        quads.push(quad);
        Ok(())
    });
    outcome.unwrap_or_else(|error| panic!("{error}\n{document}"));
    quads
}

fn rewrite(quads: &QuadList, format: Format) -> String {
    write_document(
        format,
        [("e".to_owned(), "http://e/".to_owned())]
            .into_iter()
            .collect(),
        quads.iter(),
    )
    .unwrap()
}

fn canonical(quads: &QuadList) -> oxrdf::Dataset {
    let lines = rewrite(quads, Format::NQuads);
    let mut dataset: oxrdf::Dataset = oxttl::NQuadsParser::new()
        .for_slice(&lines)
        .map(Result::unwrap)
        .collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

#[test]
fn turtle_groups_by_subject_and_nests_blank_nodes() {
    let document = "@prefix e: <http://e/> .

e:ann a e:Person ;
    e:address [ e:city \"Oslo\" ] ;
    e:scores ( 1 2.5 ) ,
        e:none .
";
    let written = rewrite(&parse(document, Format::Turtle), Format::Turtle);
    assert!(
        written.contains(
            "e:ann a e:Person ;\n    e:address [ e:city \"Oslo\" ] ;\n    e:scores ( 1 2.5 ) ,\n"
        ),
        "{written}"
    );
}

#[test]
fn a_quote_is_escaped_at_any_place_in_a_text_of_any_length() {
    for (before, after) in
        (0..20).flat_map(|before| (0..20).map(move |after| ("a".repeat(before), "b".repeat(after))))
    {
        let mut written = String::new();
        write_quoted(&format!("{before}\"{after}"), &mut written);
        assert_eq!(written, format!("\"{before}\\\"{after}\""));
    }
}

#[test]
fn long_chains_need_no_deep_stack() {
    let chain: String = (0..50_000)
        .map(|n| {
            format!(
                "_:n{n} <{}> _:n{} ; <{}> 1 .\n",
                rdf::REST.as_str(),
                n + 1,
                rdf::FIRST.as_str()
            )
        })
        .collect();
    let written = rewrite(&parse(&chain, Format::Turtle), Format::Turtle);
    assert_eq!(parse(&written, Format::Turtle).len(), 100_000);
}

proptest! {
    #![proptest_config(rdb2rdf_common::seeded(400))]

    #[test]
    fn every_format_gives_back_the_same_graph(
        statements in prop::collection::vec(
            (
                r"_:b[0-3]|<http://e/[ab]>",
                r"<http://e/p>|<http://f/q>|<http://www\.w3\.org/1999/02/22-rdf-syntax-ns#(type|first|rest)>",
                r#"_:b[0-4]|<http://e/a\.?>|<http://www\.w3\.org/1999/02/22-rdf-syntax-ns#nil>|"( |é|<|&|\\r|\\n|\\t|\\"|0){0,3}"(@en-gb|\^\^<http://www\.w3\.org/2001/XMLSchema#integer>)?"#,
                r"|||<http://e/g>|_:b0",
            ),
            0..10,
        ),
    ) {
        for format in [Format::Turtle, Format::TriG, Format::N3, Format::RdfXml, Format::JsonLd] {
            let document: String = statements
                .iter()
                .map(|(s, p, o, g)| format!("{s} {p} {o} {} .\n", if format.holds_named_graphs() { g } else { "" }))
                .collect();
            let quads = parse(&document, Format::NQuads);
            let written = rewrite(&quads, format);
            prop_assert_eq!(canonical(&parse(&written, format)), canonical(&quads), "{}", written);
        }
    }
}
