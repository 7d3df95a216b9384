//! The SQL of expressions, on mapped columns of each type and on stored terms.

use crate::fake::{FakeFacts, Select};
use insta::assert_snapshot;

const MAPPED: [&str; 12] = [
    "int", "long", "numeric", "float", "date", "time", "bool", "text", "tagged", "byte", "iri",
    "blank",
];
const STORED: [&str; 2] = ["stored", "other"];

/// Binds each variable of the expression by the predicate of the same name.
fn write_patterns(expression: &str) -> String {
    let mut patterns = String::new();
    for (subject, predicates) in [("item", &MAPPED[..]), ("node", &STORED[..])] {
        for name in predicates {
            if expression.contains(&format!("?{name}")) {
                patterns += &format!("?{subject} :{name} ?{name} . ");
            }
        }
    }
    patterns
}

fn compile_to_one_line(facts: &FakeFacts, query: &str) -> String {
    let query = format!("PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> {query}");
    let sql = facts.compile(&Select::parse(&query)).unwrap();
    sql.lines().map(str::trim).collect::<Vec<_>>().join(" ")
}

/// Records each case, and under it the SQL of the query that `write_query` makes of it.
fn assert_sql(name: &str, cases: &[&str], write_query: fn(&str) -> String) {
    let facts = FakeFacts::items();
    let mut text = String::new();
    for case in cases {
        let sql = compile_to_one_line(&facts, &write_query(case));
        text += &format!("-- {case}\n{sql}\n");
    }
    assert_snapshot!(name, text);
}

fn under_filter(expression: &str) -> String {
    let patterns = write_patterns(expression);
    format!("SELECT (1 AS ?result) {{ {patterns} FILTER ({expression}) }}")
}

fn under_bind(expression: &str) -> String {
    let patterns = write_patterns(expression);
    format!("SELECT ?result {{ {patterns} BIND ({expression} AS ?result) }}")
}

/// `FILTER` may take an error for false, and `BIND` may not.
fn assert_tests(name: &str, tests: &[&str]) {
    assert_sql(&format!("{name}_under_filter"), tests, under_filter);
    assert_sql(&format!("{name}_under_bind"), tests, under_bind);
}

#[test]
fn comparisons() {
    let tests = [
        "?int < 5",
        "5 <= ?int",
        "?int > 1.5e0",
        "?int < 1e20",
        "?int IN (1, 2, 'a')",
        "?numeric = 1.5",
        "?numeric > ?int",
        "?numeric + 1 < ?numeric",
        "?numeric < 1e0",
        "?float < 2",
        "?float >= ?numeric",
        "?float = 'NaN'^^xsd:double",
        "?date < '2020-01-01'^^xsd:date",
        "?time > '2020-01-01T00:00:00Z'^^xsd:dateTime",
        "?time < NOW()",
        "?bool = true",
        "?text < 'm'",
        "?text = ?tagged",
        "?text < ?tagged",
        "?text = ?int",
        "?date = ?int",
        "?iri < 1",
        "?stored > 17",
        "?stored < 0.1e0",
        "?stored < '2020-01-01'^^xsd:date",
        "?stored < '2020-01-01T00:00:00Z'^^xsd:dateTime",
        "?stored >= 'm'",
        "?stored < ?other",
        "?stored < ?int",
    ];
    assert_tests("comparisons", &tests);
}

#[test]
fn same_terms() {
    let tests = [
        "?iri = ?item && ?int > 0",
        "?iri = <http://e/item/7>",
        "?iri = IRI(?text)",
        "?stored = :other",
        "?stored = ?iri",
        "sameTerm(?stored, ?text)",
        "sameTerm(?stored, ?other)",
        "sameTerm(?int + 1, ?long)",
        "sameTerm(?numeric * 2, ?numeric)",
        "sameTerm(UCASE(?text), 'A')",
    ];
    assert_tests("same_terms", &tests);
}

#[test]
fn boolean_functions() {
    let tests = [
        "isIRI(?iri)",
        "isIRI(?stored)",
        "isBlank(?stored)",
        "isLiteral(?stored)",
        "isIRI(IF(?bool, ?iri, ?text))",
        "isBlank(IF(?bool, ?iri, ?blank))",
        "isLiteral(IF(?bool, ?iri, ?text))",
        "isNumeric(?numeric)",
        "isNumeric(?date)",
        "isNumeric(?stored)",
        "STRSTARTS(?text, '5%_')",
        "STRENDS(?tagged, 'a')",
        "CONTAINS(?stored, 'a')",
        "CONTAINS(?iri, 'a')",
        "REGEX(?text, 'a.*b')",
        "REGEX(?text, '^a+', 'i')",
        "RAND() < 0.5",
        "?text && ?int && ?numeric && 1 < 2",
    ];
    assert_tests("boolean_functions", &tests);
}

#[test]
fn numbers() {
    let expressions = [
        "?int + 1",
        "?int * ?long",
        "?numeric - 10000000000",
        "?int / 2",
        "?int / ?numeric",
        "?float * ?int",
        "-?int",
        "-?float",
        "ABS(?int)",
        "ROUND(?numeric)",
        "CEIL(?numeric)",
        "FLOOR(?float)",
        "?byte + 1",
        "?stored + 1",
        "xsd:integer(?numeric)",
        "xsd:decimal(?int)",
        "xsd:double(?numeric)",
        "xsd:integer(?text)",
        "xsd:double(?stored)",
        "YEAR(?date)",
        "HOURS(?time)",
        "SECONDS(?time)",
        "SECONDS(?stored)",
    ];
    assert_sql("numbers", &expressions, under_bind);
}

#[test]
fn strings() {
    let expressions = [
        "STR(?iri)",
        "STR(?blank)",
        "STR(?numeric + 1)",
        "STR(?stored)",
        "STR(UCASE(?text))",
        "LANG(?tagged)",
        "LANG(?stored)",
        "DATATYPE(?byte)",
        "DATATYPE(?date)",
        "DATATYPE(?stored)",
        "STRLEN(?text)",
        "CONCAT(?text, ?tagged)",
        "CONCAT(?text, ?text)",
        "SUBSTR(?tagged, 2, 3)",
        "MD5(?text)",
        "UCASE('constant')",
        "UUID()",
    ];
    assert_sql("strings", &expressions, under_bind);
}

#[test]
fn choices() {
    let expressions = [
        "IF(?bool, ?int, ?long)",
        "IF(?bool, ?int, ?numeric)",
        "IF(?bool, 'yes', 'no')",
        "IF(?bool, 1, 1 / 0)",
        "IF(?bool, ?stored, :other)",
        "IF(RAND() < 0.5, ?int, 0)",
        "COALESCE(?int / ?long, 0)",
        "COALESCE(?stored + 1, ?text, 0)",
    ];
    assert_sql("choices", &expressions, under_bind);
}

#[test]
fn unions() {
    let pairs = [
        "?int | ?long",
        "?int | ?numeric",
        "?int + 1 | ?numeric * 2",
        "?float | 1e0",
        "?numeric | 1.5",
        "?text | STR(?iri)",
        "?iri | ?blank",
        "?stored | ?text",
    ];
    assert_sql("unions", &pairs, |pair| {
        let (left, right) = pair.split_once(" | ").unwrap();
        format!(
            "SELECT DISTINCT ?result {{ {{ {} }} UNION {{ {} }} }}",
            under_bind(left),
            under_bind(right)
        )
    });
}
