//! Compares the stored graph with what the `original` style gives back.

use rdb2rdf_tests::Database;
use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

/// Numbers and times become their values, as PostgreSQL reads them. All else stays as it is.
const BY_VALUE: &str = r#"
    CREATE OR REPLACE FUNCTION pg_temp.by_value(lexical text, kind text) RETURNS text LANGUAGE plpgsql AS $$
    BEGIN
        RETURN CASE
            WHEN kind ~ '^(decimal|double|float|long|int|short|byte|unsigned.*|.*[iI]nteger)$' AND lexical ~ '^[-+.0-9eE]+$'
                THEN 'number ' || trim_scale(lexical::numeric)
            WHEN kind ~ '^dateTime' AND lexical ~ '(Z|[-+]\d\d:\d\d)$' AND lexical !~ '\.\d{6}0*[1-9]'
                THEN 'instant ' || extract(epoch FROM lexical::timestamptz)
            WHEN kind = 'dateTime' AND lexical !~ '\.\d{6}0*[1-9]' THEN 'local ' || lexical::timestamp
            WHEN kind = 'time' AND lexical ~ '^[0-9:.]{8,15}$' THEN 'time ' || lexical::time
            WHEN kind ~ '[dD]uration$' THEN 'duration ' || justify_interval(lexical::interval)
            ELSE kind || ' ' || lexical END;
    EXCEPTION WHEN data_exception THEN
        RETURN kind || ' ' || lexical;
    END $$"#;

fn store_triples(db: &mut Database<'_>, table: &str, source: &str) {
    db.run(format!(
        "DROP TABLE IF EXISTS {table};
         CREATE TEMP TABLE {table} AS SELECT DISTINCT subject COLLATE \"C\", predicate COLLATE \"C\", CASE
             WHEN datatype IS NULL THEN object
             WHEN datatype ~ 'XMLSchema#(?!string)' THEN '\"' || pg_temp.by_value(object, split_part(datatype, '#', 2))
             ELSE concat('\"', datatype, '@', language, ' ', object) END COLLATE \"C\" AS object
         FROM {source}"
    ));
}

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// The triples with blank nodes, each node named by all that surrounds it. Graphs that differ only
/// in their labels give the same list.
fn name_blank_nodes(db: &mut Database<'_>, table: &str) -> Vec<([u64; 3], String)> {
    let query = format!("SELECT * FROM {table} WHERE subject ^@ '_:' OR object ^@ '_:'");
    let rows = db.client.query(&query, &[]).unwrap();
    let triples: Vec<[&str; 3]> = rows
        .iter()
        .map(|row| [0, 1, 2].map(|column| row.get(column)))
        .collect();
    let terms = triples.iter().flatten();
    let mut names: HashMap<&str, u64> = terms
        .map(|term| {
            (
                *term,
                if term.starts_with("_:") {
                    0
                } else {
                    hash(term)
                },
            )
        })
        .collect();
    for _ in 0..ROUNDS {
        let mut surroundings = HashMap::<&str, u64>::new();
        for triple in &triples {
            for position in [0, 2]
                .into_iter()
                .filter(|position| triple[*position].starts_with("_:"))
            {
                let sum = surroundings.entry(triple[position]).or_default();
                *sum = sum.wrapping_add(hash((
                    position,
                    triple.map(|term| names[term]),
                    triple[0] == triple[2],
                )));
            }
        }
        names.extend(surroundings);
    }
    let mut named: Vec<_> = triples
        .iter()
        .map(|triple| (triple.map(|term| names[term]), triple.join(" ")))
        .collect();
    named.sort();
    named
}

/// How far around a blank node its name reaches.
const ROUNDS: usize = 12;

/// `case` is for the message.
#[track_caller]
pub fn assert_comes_back(db: &mut Database<'_>, case: &str) {
    db.run(BY_VALUE);
    store_triples(db, "went_in", "rdf_triples");
    store_triples(
        db,
        "came_back",
        "rdf_direct_mapping('kb', style => 'original')",
    );
    let without_blank_nodes =
        |table| format!("SELECT * FROM {table} WHERE NOT (subject ^@ '_:' OR object ^@ '_:')");
    for (one, other) in [("went_in", "came_back"), ("came_back", "went_in")] {
        let only = db.rows(format!(
            "{} EXCEPT {} LIMIT 5",
            without_blank_nodes(one),
            without_blank_nodes(other)
        ));
        assert!(
            only.is_empty(),
            "only in what {one}: {only:.300?}\n{case:.3000}"
        );
    }
    let [went_in, came_back] = ["went_in", "came_back"].map(|table| name_blank_nodes(db, table));
    assert_eq!(
        went_in.len(),
        came_back.len(),
        "the triples with blank nodes\n{case:.3000}"
    );
    let difference = went_in
        .iter()
        .zip(&came_back)
        .find(|(one, other)| one.0 != other.0);
    assert_eq!(difference, None, "{case:.3000}");
}

#[test]
fn the_comparison_notices_a_lost_value_and_a_wrong_order() {
    for edit in [
        "UPDATE kb.a SET n = 2",
        "UPDATE kb.a SET list = '{2,1}'",
        "UPDATE kb.a SET part = NULL",
    ] {
        let mut db = super::compact(":a a :A ; :n 1 ; :list (1 2) ; :part [ :n 3 ] .");
        db.run(edit);
        let compare = std::panic::AssertUnwindSafe(|| assert_comes_back(&mut db, edit));
        assert!(std::panic::catch_unwind(compare).is_err(), "{edit}");
    }
}
