//! What each style and language lowers to, what is generated, and what mistakes are called.
//! `INSTA_UPDATE=always cargo test` writes the files in `snapshots/` anew.

use crate::definition::{self, Language, Options};
use crate::direct::DirectMapping;
use crate::direct::style::Style;
use crate::generate::generate;
use crate::rule::Rule;
use crate::testing::{FakeDatabase, SCHEMA};
use insta::assert_snapshot;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::read::ReadOptions;

const BASE: &str = "http://e/";
const PREFIXES: &str = "@prefix : <http://e/> .
    @prefix rr: <http://www.w3.org/ns/r2rml#> .
    @prefix d2rq: <http://www.wiwiss.fu-berlin.de/suhl/bizer/D2RQ/0.1#> .
    @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .";

/// The company, and a link table without a key.
fn database() -> FakeDatabase {
    let columns = ["emp int4 REFERENCES emp", "dept int4 REFERENCES dept"];
    FakeDatabase::company().with_table("visit", 100, &columns)
}

fn lower_direct(style: Style, database: &FakeDatabase) -> Vec<Rule> {
    let mapping = DirectMapping {
        schema: SCHEMA.to_owned(),
        base: BASE.to_owned(),
        style,
        keys: Default::default(),
    };
    mapping.lower(database, &[]).unwrap().rules
}

/// Fails where `rdf_map` would.
fn lower_document(turtle: &str) -> Result<Vec<Rule>> {
    let options = Options {
        base: BASE.to_owned(),
        path: vec![SCHEMA.to_owned()],
        ..Options::default()
    };
    let text = format!("{PREFIXES}\n{turtle}");
    let mut mapping = definition::parse(&text, &ReadOptions::default(), options)?.mapping;
    let fetch = |_: &str| Err(Error::unsupported("there are no files"));
    let compiled = mapping.compile("test", &GraphName::default(), &database(), &fetch)?;
    let rules = compiled.lowered.rules;
    match rules.iter().find_map(Rule::misfit) {
        Some(problem) => Err(problem.clone()),
        None => Ok(rules),
    }
}

fn format_rules(rules: &[Rule]) -> String {
    rules.iter().map(|rule| format!("{rule}\n")).collect()
}

fn format_error(error: &Error) -> String {
    let state = String::from_utf8_lossy(&error.state.0);
    let mut text = format!("ERROR {state}: {}\n", error.message);
    text.extend(error.detail.iter().map(|line| format!("DETAIL: {line}\n")));
    text.extend(error.hint.iter().map(|line| format!("HINT: {line}\n")));
    text
}

/// Makes each replacement in turn in a valid document, and shows the error that it causes.
fn format_mistakes(valid: &str, replacements: &[(&str, &str)]) -> String {
    let format_mistake = |(right, wrong): &(&str, &str)| {
        let error = lower_document(&valid.replacen(right, wrong, 1)).expect_err(wrong);
        format!("-- {right}  =>  {wrong}\n{}\n", format_error(&error))
    };
    replacements.iter().map(format_mistake).collect()
}

#[test]
fn direct_styles() {
    for (name, style) in [
        ("direct_w3c", Style::W3c),
        ("direct_hash", Style::Hash),
        ("direct_slash", Style::Slash),
        ("direct_edges", Style::Edges),
    ] {
        assert_snapshot!(name, format_rules(&lower_direct(style, &database())));
    }
}

#[test]
fn generated_mappings() {
    let company = lower_direct(Style::W3c, &FakeDatabase::company());
    let edges = lower_direct(Style::Edges, &database());
    for (name, rules, language) in [
        ("generated_r2rml", &company, Language::R2rml),
        ("generated_d2rq", &company, Language::D2rq),
        ("generated_r2rml_edges", &edges, Language::R2rml),
        ("generated_d2rq_edges", &edges, Language::D2rq),
    ] {
        assert_snapshot!(name, generate(rules, BASE, language).unwrap());
    }
}

#[test]
fn generated_d2rq_needs_keys() {
    let rules = lower_direct(Style::W3c, &database());
    let error = generate(&rules, BASE, Language::D2rq).unwrap_err();
    assert_snapshot!(format_error(&error));
}

const R2RML: &str = r#"
    :Dept rr:logicalTable [ rr:tableName "dept" ] ;
        rr:subjectMap [ rr:column "id" ; rr:termType rr:BlankNode ] ;
        rr:predicateObjectMap [ rr:predicate :label ; rr:graph :labels ;
            rr:objectMap [ rr:column "name" ; rr:language "en" ] ] .
    :Emp rr:logicalTable [ rr:tableName "emp" ] ;
        rr:subjectMap [ rr:template "http://e/emp/{id}" ; rr:class :Employee ] ;
        rr:predicateObjectMap
            [ rr:predicate :age ; rr:objectMap [ rr:column "age" ] ] ,
            [ rr:predicate :tag ; rr:object "staff" ; rr:graphMap [ rr:template "g/{dept}" ] ] ,
            [ rr:predicate :in ; rr:objectMap [ rr:parentTriplesMap :Dept ;
                rr:joinCondition [ rr:child "dept" ; rr:parent "id" ] ] ] ."#;

#[test]
fn r2rml_rules() {
    assert_snapshot!(format_rules(&lower_document(R2RML).unwrap()));
}

#[test]
fn r2rml_mistakes() {
    let replacements = [
        (r#""emp""#, r#""emps""#),
        (r#""emp""#, r#""SELECT * FROM emp""#),
        (r#""age""#, r#""ages""#),
        (r#""age""#, r#""emp.age""#),
        (r#""age""#, ":age"),
        ("rr:tableName", "rr:tablename"),
        ("{id}", "{id"),
        ("rr:BlankNode", "rr:Literal"),
        (r#""en""#, r#""en" ; rr:datatype xsd:string"#),
        ("rr:predicate :age ;", ""),
        ("rr:predicate :age", r#"rr:predicate "age""#),
        ("rr:predicate :age", "rr:predicate :age ; rr:class :Age"),
        ("rr:parentTriplesMap :Dept", "rr:parentTriplesMap :Depts"),
        (
            r#"rr:joinCondition [ rr:child "dept" ; rr:parent "id" ]"#,
            "",
        ),
    ];
    assert_snapshot!(format_mistakes(R2RML, &replacements));
}

const D2RQ: &str = r#"
    :Dept a d2rq:ClassMap ; d2rq:bNodeIdColumns "dept.id,dept.name" ; d2rq:class :Department .
    :Emp a d2rq:ClassMap ; d2rq:uriPattern "emp/@@emp.name|urlify@@" ; d2rq:class :Employee .
    :age d2rq:belongsToClassMap :Emp ; d2rq:property :age ; d2rq:column "emp.age" ;
        d2rq:datatype xsd:integer ; d2rq:limit 5 .
    :boss d2rq:belongsToClassMap :Emp ; d2rq:property :boss ; d2rq:refersToClassMap :Emp ;
        d2rq:alias "emp AS boss" ; d2rq:join "emp.boss => boss.id" .
    :site d2rq:belongsToClassMap :Dept ; d2rq:property :site ; d2rq:uriColumn "dept.name" ;
        d2rq:translateWith [ d2rq:translation [ d2rq:dbValue "Sales" ; d2rq:rdfValue :Rome ] ] ."#;

#[test]
fn d2rq_rules() {
    assert_snapshot!(format_rules(&lower_document(D2RQ).unwrap()));
}

#[test]
fn d2rq_mistakes() {
    let replacements = [
        ("emp.age", "age"),
        ("emp.age", "emp.years"),
        ("urlify@@", "urlify"),
        ("urlify", "urlfy"),
        ("emp AS boss", "emp boss"),
        ("=>", "=="),
        ("d2rq:property :age ;", ""),
        ("d2rq:limit 5", r#"d2rq:limit "few""#),
        ("d2rq:limit 5", r#"d2rq:pattern "@@emp.age@@""#),
        ("d2rq:refersToClassMap :Emp", "d2rq:refersToClassMap :Emps"),
    ];
    assert_snapshot!(format_mistakes(D2RQ, &replacements));
}

#[test]
fn other_languages() {
    let errors = [":a :b :c .", ":a <http://w3id.org/rml/source> :c ."]
        .map(|turtle| format_error(&lower_document(turtle).unwrap_err()));
    assert_snapshot!(errors.join("\n"));
}
