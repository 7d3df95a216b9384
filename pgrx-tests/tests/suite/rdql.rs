//! RDQL.

use crate::query::{answers, call, company, stored};

const DATA: &str =
    r#":a :name "Ann" ; :age 21 ; :knows :b . :b :name "Bob"@en ; :age "7" . :g { :c :name "Cy" }"#;

#[test]
fn patterns_prefixes_and_sources_select_their_solutions() {
    let mut db = stored(DATA);
    for (query, expected) in [
        (
            "SELECT ?x, ?y WHERE (<http://e/b>, ?x, ?y)",
            "age 7,name Bob",
        ),
        ("select ?n where (?s e:knows ?o) (?o e:name ?n)", "Bob"),
        (
            "SELECT * WHERE (?s, <p:age>, 21), (?s, q:name, ?n) USING p FOR <http://e/>, q FOR <http://e/>",
            "Ann a",
        ),
        (
            "SELECT ?s WHERE (?s, e:name, ?n) USING e FOR <http://other/>",
            "",
        ),
        ("SELECT ?s WHERE (?s, e:name, 'Bob'@EN)", "b"),
        ("SELECT ?s WHERE (?s, e:age, '21'^^xsd:integer);", "a"),
        ("SELECT ?n FROM <http://e/g> WHERE (?s, e:name, ?n)", "Cy"),
        ("SELECT ?s // who\nWHERE (?s, /* how old */ e:age, 21)", "a"),
    ] {
        assert_eq!(answers(&mut db, query, "").join(","), expected, "{query}");
    }
}

#[test]
fn a_comment_does_not_make_it_sparql() {
    let mut db = stored(DATA);
    for query in [
        "// {\nSELECT ?s WHERE (?s, e:age, 21)",
        "SELECT ?s WHERE /* adults */ (?s, e:age, 21)",
    ] {
        assert_eq!(answers(&mut db, query, ""), ["a"]);
    }
}

#[test]
fn constraints_compare_numbers_text_and_patterns() {
    let mut db = stored(DATA);
    for (constraint, expected) in [
        ("?age > 10", "a"),
        ("?age <= 7", "b"),
        ("?age == 7", "b"),
        ("?age != 7", "a"),
        ("(?age -1) * 2 / 4 == 10", "a"),
        ("?age<10||?age>20", "a,b"),
        ("?age > 1 && !(?age > 10)", "b"),
        ("?age > 1, ?age < 10", "b"),
        ("?age > 1 AND ?s == <http://e/a>", "a"),
        ("?name eq 'Bob'", "b"),
        ("?name ne 'Bob'", "a"),
        ("?name =~ /^a/i", "a"),
        ("?name !~ m!nn!", "b"),
        ("?name > 1", ""),
    ] {
        let query =
            format!("SELECT ?s WHERE (?s, e:name, ?name), (?s, e:age, ?age) AND {constraint}");
        assert_eq!(
            answers(&mut db, &query, "").join(","),
            expected,
            "{constraint}"
        );
    }
}

#[test]
fn it_compiles_as_sparql_does_and_takes_bindings() {
    let (mut db, rdql) = (
        company(),
        "SELECT ?n WHERE (?e, emp:name, ?n), (?e, emp:dept, ?d)",
    );
    let [from_rdql, from_sparql] = [rdql, "SELECT ?n { ?e emp:name ?n ; emp:dept ?d }"]
        .map(|query| db.value(format!("SELECT {}", call("rdf_sql", query, ""))));
    assert_eq!(from_rdql, from_sparql);
    assert_eq!(answers(&mut db, rdql, r#", '{"d": 2}'"#), ["Cy"]);
    assert_eq!(
        answers(&mut db, &format!("{rdql} AND ?d < 2"), ""),
        ["Ann", "Bob"]
    );
}

#[test]
fn errors_give_their_place() {
    let mut db = stored("");
    for (query, state, word) in [
        (
            "SELECT ?s WHERE (?s, e:p,\n ?o",
            "42601",
            "line 2, column 4",
        ),
        (
            "SELECT ?s WHERE (?s, nope:p, ?o)",
            "42601",
            "line 1, column 22",
        ),
        (
            "SELECT ?s WHERE (?s, e:p, ?o) AND ?o =~ /open",
            "42601",
            "line 1",
        ),
        ("SELECT ?s WHERE (?s, e:p, ?o) AND ?o & 1", "0A000", "&"),
    ] {
        db.fails(
            format!("SELECT {}", call("rdf_query", query, "")),
            state,
            &[word],
        );
    }
}
