use super::*;
use crate::write::write_statement;
use rdb2rdf_common::error::{Error, SqlState};
use std::io::Write;

fn read_with(bytes: &[u8], options: &ReadOptions) -> Result<(Vec<String>, Summary)> {
    let mut lines = Vec::new();
    let summary = read_document(bytes, options, &mut |quad| {
        let mut line = String::new();
        write_statement(quad, &mut line);
        lines.push(line);
        Ok(())
    })?;
    lines.sort();
    Ok((lines, summary))
}

fn read(bytes: impl AsRef<[u8]>) -> Vec<String> {
    read_with(bytes.as_ref(), &ReadOptions::default())
        .unwrap()
        .0
}

fn failure(bytes: impl AsRef<[u8]>) -> Error {
    read_with(bytes.as_ref(), &ReadOptions::default()).unwrap_err()
}

fn xml(prolog: &str, body: &str) -> String {
    format!(
        "{prolog}\n<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:e='http://e/'>\n\
         <rdf:Description rdf:about='http://e/s'>{body}</rdf:Description></rdf:RDF>\n"
    )
}

const EXPECTED: [&str; 1] = [r#"<http://e/s> <http://e/p> "Zoë\nB" ."#];

fn samples() -> [String; 4] {
    [
        "@prefix e: <http://e/> .\ne:s e:p \"\"\"Zoë\nB\"\"\" .\n".to_owned(),
        format!("# one\n{}\n", EXPECTED[0]),
        xml("<?xml version='1.0'?>", "<e:p>Zoë\nB</e:p>"),
        "{\n\"@id\": \"http://e/s\",\n\"http://e/p\": \"Zoë\\nB\"\n}\n".to_owned(),
    ]
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    for clean in samples() {
        let marked = format!("\u{FEFF}{clean}");
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(&utf16(&marked, u16::to_le_bytes)).unwrap();
        let variants = [
            clean.clone().into_bytes(),
            marked.clone().into_bytes(),
            clean.replace('\n', "\r\n").into_bytes(),
            utf16(&marked, u16::to_be_bytes),
            utf16(&clean, u16::to_le_bytes),
            gzip.finish().unwrap(),
            zstd::encode_all(clean.as_bytes(), 1).unwrap(),
        ];
        for (number, variant) in variants.iter().enumerate() {
            assert_eq!(read(variant), EXPECTED, "variant {number} of {clean}");
        }
    }
}

#[test]
fn a_carriage_return_in_a_literal_stays_unless_the_whole_file_has_them() {
    assert_eq!(
        read("<http://e/s> <http://e/p> '''a\r\nb''' .\n"),
        [r#"<http://e/s> <http://e/p> "a\r\nb" ."#]
    );
}

#[test]
fn a_legacy_encoding_is_named_with_its_line_unless_it_is_declared() {
    let latin = |text: &str| encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
    let error = failure(latin(&samples()[0]));
    assert_eq!(
        error.message,
        "bad encoding at line 2: the text is not valid UTF-8"
    );
    let declared = xml(
        "<?xml version='1.0' encoding='ISO-8859-1'?>",
        "<e:p>Zoë\nB</e:p>",
    );
    assert_eq!(read(latin(&declared)), EXPECTED);
    assert_eq!(
        read_with(
            declared.as_bytes(),
            &ReadOptions {
                is_decoded: true,
                ..Default::default()
            }
        )
        .unwrap()
        .0,
        EXPECTED
    );
}

#[test]
fn xml_text_is_whole_across_entities_comments_and_cdata() {
    let prolog = "<!DOCTYPE r [ <!-- <!ENTITY z 'no'> --> <!ENTITY z 'Z&o;'> <!ENTITY o \"o\"> ]>";
    assert_eq!(
        read(xml(prolog, "<e:p>&z;<!-- c -->&#235;\n<![CDATA[B]]></e:p>")),
        EXPECTED
    );
}

#[test]
fn xml_that_is_cut_short_or_expands_without_end_is_refused() {
    let whole = xml("", "<e:p>a</e:p>");
    assert!(
        failure(&whole[..whole.len() - 11])
            .message
            .contains("ends before")
    );
    let levels: String = (1..12)
        .map(|level| {
            format!(
                "<!ENTITY e{level} '{}'>",
                format!("&e{};", level - 1).repeat(10)
            )
        })
        .collect();
    for entities in [
        format!("<!ENTITY e0 ''>{levels}"),
        "<!ENTITY e11 '&e11;'>".to_owned(),
    ] {
        assert_eq!(
            failure(xml(
                &format!("<!DOCTYPE r [{entities}]>"),
                "<e:p>&e11;</e:p>"
            ))
            .state,
            SqlState::LIMIT
        );
    }
    assert_eq!(
        failure(xml(
            "<!DOCTYPE r [<!ENTITY x SYSTEM 'x.txt'>]>",
            "<e:p>&x;</e:p>"
        ))
        .state,
        SqlState::UNSUPPORTED
    );
}

#[test]
fn text_of_no_stated_format_may_turn_out_to_be_turtle_or_quads_late() {
    let plain = "<http://e/s> <http://e/p> _:b .\n".repeat(5000);
    assert_eq!(read(format!("{plain}_:b <http://e/p> 1, 2 .")).len(), 5002);
    assert_eq!(
        read(format!("{plain}_:b <http://e/p> _:c <http://e/g> .")).len(),
        5001
    );
    assert!(
        failure(format!("{plain}_:b a\n<x y> ."))
            .message
            .contains("line 5002, column 1")
    );
}

#[test]
fn one_bad_term_costs_one_statement_when_skipping() {
    let documents = [
        "<http://e/s> <http://e/p> \"1\" .\n<http://e/s> <http://e/p> <http://e/a b> .\n<http://e/s> <http://e/p> \"3\" .\n".to_owned(),
        "@prefix e: <http://e/> . e:s e:p 1 ;\n e:p <http://e/a b> ;\n e:p 3 .".to_owned(),
        xml("", "<e:p>1</e:p><e:p rdf:resource='http://e/a b'/><e:p>3</e:p>").trim().to_owned(),
        "{\"@id\": \"http://e/s\", \"http://e/p\": [1,\n{\"@id\": \"http://e/a b\"}, 3]}".to_owned(),
    ];
    for document in documents {
        let error = failure(&document);
        assert!(
            error.state == SqlState::BAD_RDF && error.message.contains("line 2"),
            "{error}"
        );
        let (lines, summary) = read_with(
            document.as_bytes(),
            &ReadOptions {
                skip_bad_statements: true,
                ..Default::default()
            },
        )
        .unwrap();
        assert_eq!((lines.len(), summary.skipped.total), (2, 1), "{document}");
        assert!(
            summary.skipped.first_few[0].contains("line 2"),
            "{:?}",
            summary.skipped
        );
    }
}

#[test]
fn a_relative_iri_without_a_base_points_to_base_iri() {
    for document in [
        "<s> <http://e/p> 1 .",
        &xml("", "<e:p rdf:resource='o'/>"),
        r#"{"@id": "s", "http://e/p": 1}"#,
    ] {
        assert!(
            failure(document)
                .hint
                .as_ref()
                .unwrap()
                .contains("base_iri"),
            "{document}"
        );
    }
}

#[test]
fn other_kinds_of_file_are_named() {
    let cases = [
        ("<!DOCTYPE html>\n<html><body>404</body></html>", "HTML"),
        ("<html>\n<head><title>502</title></head></html>", "HTML"),
        (
            "<?xml version='1.0'?>\n<Ontology xmlns='http://www.w3.org/2002/07/owl#'/>",
            "OWL/XML",
        ),
        (
            "Prefix(:=<http://e/>)\nOntology(<http://e/>)",
            "functional syntax",
        ),
        (
            "<TriX xmlns='http://www.w3.org/2004/03/trix/trix-1/'/>",
            "TriX",
        ),
        (
            "@prefix : <http://e/> . { ?x a :A } => { ?x a :B } .",
            "N3 formulas",
        ),
        (r#"{"name": "Ann"}"#, "not JSON-LD"),
    ];
    for (document, name) in cases {
        assert!(
            failure(document).message.contains(name),
            "{}",
            failure(document)
        );
    }
}

#[test]
fn a_large_json_ld_graph_is_read_in_pieces() {
    let nodes: Vec<String> = (0..60_000)
        .map(|n| format!(r#"{{"@id": "e:s{n}", "e:p": {{"@id": "_:b"}}, "other": "],"}}"#))
        .collect();
    let document = format!(
        "{{\"@context\": {{\"e\": \"http://e/\"}}, \"@id\": \"e:g\", \"@graph\": [\n{}]}}",
        nodes.join(",\n")
    );
    let lines = read(&document);
    assert_eq!(lines.len(), 60_000);
    assert!(
        lines
            .iter()
            .all(|line| line.ends_with("<http://e/p> _:b <http://e/g> ."))
    );
    assert!(
        failure(document.replace("\"e:s59999\"", "e:s"))
            .message
            .contains("line 60001")
    );
    assert_eq!(
        failure("[".repeat(1000).replace('[', "[{\"a\":")).state,
        SqlState::LIMIT
    );
}

#[test]
fn an_xml_literal_is_canonical_and_may_be_empty() {
    let value = |body: &str| {
        read(xml("", body))[0]
            .split('"')
            .skip(1)
            .collect::<Vec<_>>()
            .join("'")
            .replace('\\', "")
    };
    assert!(value("<e:p rdf:parseType='Literal'/>").starts_with("'^^"));
    let markup = value("<e:p rdf:parseType='Literal'>a<e:b z='1' a='&lt;'><e:c/></e:b></e:p>");
    assert!(
        markup.starts_with("a<e:b xmlns:e='http://e/' a='&lt;' z='1'><e:c></e:c></e:b>'^^"),
        "{markup}"
    );
}

#[test]
fn a_skipped_statement_takes_nothing_else_with_it() {
    let document = "@prefix : <a:> . :g { :x :p 1, no:x .\n:a :p 'open .\n:b :p '''1. }''' . :x :p }\n\
                    :h { :c :p :d.e } no:g { :x :p 1 . } :d :p 'fine' . # it's.\n:x :p";
    let (lines, summary) = read_with(
        document.as_bytes(),
        &ReadOptions {
            skip_bad_statements: true,
            ..Default::default()
        },
    )
    .unwrap();
    assert_eq!(
        lines,
        [
            "<a:b> <a:p> \"1. }\" <a:g> .",
            "<a:c> <a:p> <a:d.e> <a:h> .",
            "<a:d> <a:p> \"fine\" ."
        ]
    );
    assert!(
        summary.skipped.first_few[0].contains("line 1")
            && summary.skipped.first_few[1].contains("line 2"),
        "{summary:?}"
    );
}

#[test]
fn an_empty_xml_language_means_none() {
    let body = "<e:p xml:lang='en'><rdf:Description rdf:about='urn:o'><e:q xml:lang=''>x</e:q></rdf:Description></e:p>";
    assert_eq!(read(xml("", body))[1], "<urn:o> <http://e/q> \"x\" .");
}
