use super::catalog::{Column, ForeignKey, Oracle, SqlType, Table, TableKind};
use super::encoding::{Encoding, IRI_SAFE, NAMES, repaired_iri, unrepaired_iris};
use super::rule::Rule;
use super::scan;
use super::source::{Join, Source, SourceTable};
use super::term_map::{IfInvalid, Output, Part, Template, TermMap, Value};
use proptest::prelude::*;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_sql::{Alias, Name, Sql};
use std::rc::Rc;

struct NoDatabase;

impl Oracle for NoDatabase {
    fn accepts(&self, _: &SqlType, _: &str) -> Result<Option<bool>> {
        Ok(None)
    }

    fn call(&self, _: &Name, _: &str) -> Result<Option<String>> {
        Ok(None)
    }
}

/// `t (id bigint PRIMARY KEY, boss bigint REFERENCES t, a text, b text, UNIQUE (a, b))`
fn table() -> Table {
    let column = |name: &str, sql_type| Column {
        name: name.to_owned(),
        type_oid: 0,
        collation: 0,
        sql_type,
        type_text: String::new(),
        is_not_null: false,
        is_readable: true,
    };
    let names = |names: &[&str]| {
        names
            .iter()
            .map(|name| (*name).to_owned())
            .collect::<Vec<_>>()
    };
    Table {
        indexed_columns: Vec::new(),
        oid: 1,
        name: Name::new("s", "t"),
        kind: TableKind::Ordinary,
        is_partition: false,
        is_in_extension: false,
        has_children: false,
        has_row_security: false,
        has_row_address: true,
        estimated_rows: None,
        deciding_children: Vec::new(),
        columns: vec![
            column("id", SqlType::bigint()),
            column("boss", SqlType::bigint()),
            column("a", SqlType::text()),
            column("b", SqlType::text()),
        ],
        primary_key: names(&["id"]),
        unique_keys: vec![names(&["id"]), names(&["a", "b"])],
        foreign_keys: vec![ForeignKey {
            columns: names(&["boss"]),
            parent: 1,
            partitions: Vec::new(),
            parent_columns: names(&["id"]),
            is_guaranteed: true,
        }],
    }
}

fn value(name: &str, alias: usize) -> Value {
    table().column(name).unwrap().value(Alias(alias))
}

/// Every second piece between bars is a column.
fn iri(template: &str) -> TermMap {
    let part = |(index, piece): (usize, &str)| {
        if index % 2 == 0 {
            Part::text(piece)
        } else {
            Part::Value(value(piece, 0), vec![IRI_SAFE])
        }
    };
    Template::new(
        template.split('|').enumerate().map(part),
        Output::Iri {
            base: Some("http://e/".into()),
            if_invalid: IfInvalid::Fail,
        },
    )
    .into()
}

fn rule(table: Table, subject: &str) -> Rule {
    Rule::new(
        &"test".into(),
        Source::of(SourceTable::new(Rc::new(table), true)),
        iri(subject),
        iri("p"),
        iri("o"),
    )
}

fn link(table: Table) -> Rule {
    let mut link = rule(table, "|id|");
    link.source.append(&link.source.clone());
    link.source
        .joins
        .push(Join::new(value("boss", 0), value("id", 1)));
    Rule {
        object: link.subject.shifted(1),
        ..link
    }
}

fn sql(rule: Rule, subject: Option<&str>) -> Vec<String> {
    let pattern = Pattern {
        subject: subject.map(str::to_owned),
        ..Pattern::default()
    };
    scan::plan([Rc::new(rule.simplified())].iter(), &pattern, &NoDatabase)
        .unwrap()
        .iter()
        .map(|scan| scan.select.readable())
        .collect()
}

#[test]
fn an_ambiguous_template_is_cut_in_every_way() {
    let conditions = "(t0.a = 'x' AND t0.b = 'y-z') OR (t0.a = 'x-y' AND t0.b = 'z')";
    assert_eq!(
        sql(rule(table(), "|a|-|b|"), Some("http://e/x-y-z")),
        [format!("SELECT t0.a, t0.b FROM s.t t0 WHERE {conditions}")]
    );
    assert_eq!(
        sql(
            rule(table(), "|a|-|b|"),
            Some(&format!("http://e/{}", "-".repeat(5000)))
        ),
        ["SELECT t0.a, t0.b FROM s.t t0"]
    );
}

#[test]
fn a_join_goes_only_where_a_foreign_key_guarantees_it() {
    assert_eq!(
        sql(link(table()), None),
        ["SELECT t0.id, t0.boss FROM s.t t0"]
    );
    let unchecked = vec![ForeignKey {
        is_guaranteed: false,
        ..table().foreign_keys[0].clone()
    }];
    for table in [
        Table {
            foreign_keys: unchecked,
            ..table()
        },
        Table {
            has_row_security: true,
            ..table()
        },
        Table {
            has_children: true,
            ..table()
        },
    ] {
        assert!(sql(link(table), None)[0].contains("s.t t1"));
    }
}

#[test]
fn only_a_key_that_the_terms_tell_rules_out_duplicates() {
    for (subject, is_duplicate_free) in [
        ("|id|", true),
        ("|a|/|b|", true),
        ("|a|-|b|", false),
        ("|a|", false),
        ("|boss|", false),
    ] {
        assert_eq!(
            rule(table(), subject).is_duplicate_free(),
            is_duplicate_free,
            "{subject}"
        );
    }
    assert!(
        !rule(
            Table {
                has_children: true,
                ..table()
            },
            "|id|"
        )
        .is_duplicate_free()
    );
}

#[test]
fn templates_overlap_only_if_some_text_fits_both() {
    for (one, other, may_overlap) in [
        ("x/|id|", "x/|a|", true),
        ("x/|id|", "x/|id|/y", false),
        ("x/|id|", "x/n|a|", false),
        ("|a|/y", "x/|b|", true),
    ] {
        assert_eq!(
            rule(table(), one).may_overlap(&rule(table(), other)),
            may_overlap,
            "{one} and {other}"
        );
    }
}

proptest! {
    #![proptest_config(rdb2rdf_common::seeded(2000))]

    #[test]
    fn every_encoding_can_be_undone(text in "[a_ +%.é/2-]{0,8}") {
        for (_, encoding) in NAMES.into_iter().filter(|(_, encoding)| *encoding != Encoding::RowAddress) {
            prop_assert_eq!(encoding.decode(&encoding.encode(&text)), Some(text.clone()));
        }
    }

    #[test]
    fn a_repaired_iri_is_valid_and_leads_back(text in "http://e/(%20|[a #%<\\[é\u{80}2]){0,6}") {
        let repaired = repaired_iri(&text);
        prop_assert!(rdb2rdf_rdf::iri::is_absolute(&repaired));
        prop_assert!(unrepaired_iris(&repaired).unwrap().contains(&text));
    }
}
