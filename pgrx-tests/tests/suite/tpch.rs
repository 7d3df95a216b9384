//! The TPC-H queries give the same answers in SPARQL on live tables as in SQL.

use rdb2rdf_tests::bench::fetch;
use rdb2rdf_tests::tpch::{self, Query};
use rdb2rdf_tests::{Database, public_data};

/// At this small scale, these queries find nothing with their usual parameters.
const OTHER_PARAMETERS: [(&str, &str, &str); 2] =
    [("08", "BRAZIL", "MOZAMBIQUE"), ("17", "MED BOX", "MED BAG")];

fn check(db: &mut Database<'_>, query: &Query) -> Result<(), String> {
    let through_sparql = query.through_sparql(db);
    tpch::compare(&fetch(db, &through_sparql)?.1, &fetch(db, &query.sql)?.1)
}

#[test]
fn the_22_queries_agree_with_sql() {
    let Some(folder) = public_data("tpch") else {
        return;
    };
    let mut db = Database::default();
    tpch::create(&mut db, &folder, 0.01);
    let mut faults = Vec::new();
    for mut query in tpch::queries() {
        for (_, usual, other) in OTHER_PARAMETERS
            .iter()
            .filter(|(name, ..)| *name == query.name)
        {
            [&mut query.sql, &mut query.sparql]
                .into_iter()
                .for_each(|text| *text = text.replace(usual, other));
        }
        faults.extend(
            check(&mut db, &query)
                .err()
                .map(|fault| format!("query {}: {fault}", query.name)),
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
