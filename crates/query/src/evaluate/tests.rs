use super::value::sort_key;
use super::{Function, apply};
use proptest::prelude::*;
use rdb2rdf_rdf::packed::{Unpacked, pack};
use rdb2rdf_rdf::term::Term;

/// A call written as `name|argument|…`, with packed arguments.
fn result(call: &str) -> String {
    let mut parts = call.split('|');
    let function = Function::named(parts.next().unwrap()).unwrap();
    let arguments: Vec<Unpacked<'_>> = parts.map(Unpacked::new).collect();
    apply(
        function,
        &arguments.iter().map(Unpacked::term).collect::<Vec<_>>(),
    )
    .unwrap()
    .unwrap_or("error".to_owned())
}

#[test]
fn functions_follow_xpath() {
    for (call, expected) in [
        (r#"+|"int 9223372036|"integer 1"#, "error"),
        (
            r#"+|"integer 9223372036854775807|"byte 01"#,
            r#""integer 9223372036854775808"#,
        ),
        (
            r#"/|"integer 2|"integer 3"#,
            r#""decimal 0.666666666666666666"#,
        ),
        (r#"/|"integer 2|"decimal 0.0"#, "error"),
        (r#"/|"integer -2|"double 0"#, r#""double -INF"#),
        (r#"round|"decimal -2.5"#, r#""decimal -2"#),
        (r#"=|"float 0.1|"decimal 0.1"#, r#""boolean true"#),
        (r#"=|"double NaN|"double NaN"#, r#""boolean false"#),
        (r#"=|"x:t a|"x:t b"#, "error"),
        (
            r#"<|"dateTime 2020-01-01T00:00:00|"dateTime 2020-01-01T00:00:01Z"#,
            r#""boolean true"#,
        ),
        (
            r#"+|"date 2024-01-31|"yearMonthDuration P1M"#,
            r#""date 2024-02-29"#,
        ),
        (
            r#"-|"date 2024-03-01|"date 2024-02-01"#,
            r#""dayTimeDuration P29D"#,
        ),
        (
            r#"substr|"@en 12345|"decimal 1.5|"decimal 2.6"#,
            r#""@en 234"#,
        ),
        (
            r#"replace|"string abc|"string (b)|"string [$1\$$10]|"string "#,
            r#""string a[b$b0]c"#,
        ),
        (
            r#"replace|"string abc|"string x*|"string -|"string "#,
            "error",
        ),
        (
            r#"regex|"string e|"string [a-z-[aeiou]]|"string "#,
            r#""boolean false"#,
        ),
        (r#"xsd:integer|"string  12 "#, r#""integer 12"#),
        (r#"xsd:integer|"double INF"#, "error"),
        (r#"xsd:string|"double 1E0"#, r#""string 1"#),
        (r#"iri|"string a b|"string "#, "error"),
    ] {
        assert_eq!(result(call), expected, "{call}");
    }
}

#[test]
fn keys_sort_as_order_by_does() {
    let ascending = r#"_:z|x:a|"double -INF|"integer -10|"decimal -9.51|"decimal -9.5|"integer 0|"double 1e-9|"integer 9|"float 10|"double INF|"string Z|"@en a"#;
    let keys: Vec<_> = ascending
        .split('|')
        .map(|packed| sort_key(Unpacked::new(packed).term()))
        .collect();
    assert!(keys.is_sorted_by(|left, right| left < right));
}

proptest! {
    #![proptest_config(rdb2rdf_common::seeded(300))]

    #[test]
    fn packing_keeps_a_literal_whole(text in "[a \t\0\"@é]{0,6}") {
        for term in [Term::string(&text), Term::Tagged(&text, "en"), Term::Typed(&text, "x:t")] {
            let packed = pack(term);
            let unpacked = Unpacked::new(&packed);
            prop_assert!(!packed.contains('\0'));
            prop_assert_eq!(unpacked.term(), term);
        }
    }
}
