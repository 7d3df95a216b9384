//! A database that uses every part of the extension, and ways to compare databases.

use crate::Database;

/// Stores something of each kind that the extension keeps or makes. Its blank node has a label, or
/// its name would be random.
pub fn populate(db: &mut Database) {
    let terms = r#":odd :p "01"^^xsd:integer, "x"^^xsd:integer, "a\u0000b", "tab\t\\.\n"@en-gb, "2020-02-29"^^xsd:date ."#;
    db.load(terms, ", graph => 'urn:terms'");
    db.load(
        ":Student rdfs:subClassOf :Person . :ann a :Student ; :name 'Ann' ; :age 21 ; :knows :bob ; :home _:it . _:it :city 'Oslo' .
         :bob a :Person ; :name 'Bob' ; :age 40 ; :nick 'B', 'Bobby' .",
        "",
    );
    db.run(
        "SELECT rdf_set_prefix('e', 'http://e/'), rdf_set_prefix('owl', NULL), rdf_entail();
         SELECT rdf_to_tables('kb', keep_things => false);
         SELECT rdf_to_statements('tab');
         CREATE SCHEMA shop;
         CREATE TABLE shop.item (id int PRIMARY KEY, title text);
         INSERT INTO shop.item VALUES (1, 'Pen'), (2, 'Ink');
         SELECT rdf_map_schema('shop');
         SELECT rdf_map('items', rdf_generate_mapping('shop', 'http://shop/'), graph => 'urn:items');
         SELECT rdf_create_view('people', 'SELECT ?who ?name ?age { ?who a e:Person ; e:name ?name ; e:age ?age }');
         SELECT rdf_create_view('titles', 'SELECT ?title { ?item <http://localhost/shop/item#title> ?title }');
         CREATE VIEW about_ann AS SELECT * FROM rdf_find('e:ann');
         CREATE MATERIALIZED VIEW names AS SELECT * FROM rdf_select('SELECT ?name { ?who e:name ?name }') AS t(name text)",
    );
}

/// More work on what [`populate`] made. It gives the answers, which show whether ids and arguments
/// were remembered.
pub fn carry_on(db: &mut Database) -> Vec<String> {
    let mut answers = vec![db.load(
        ":ann a :Student . :cy a :Student ; :name 'Cy' ; :age 3 ; :home _:it . _:it :city 'Rome' .",
        "",
    )];
    for sql in [
        "SELECT rdf_update('DELETE DATA { e:bob e:nick \"B\" } ; INSERT DATA { e:bob e:knows e:cy }')",
        "SELECT rdf_entail()",
        "SELECT * FROM rdf_to_tables('kb')",
        "SELECT rdf_to_statements('tab')",
        "INSERT INTO shop.item VALUES (3, 'Nib') RETURNING id",
        "SELECT rdf_materialize('items', 'urn:snapshot')",
        "SELECT rdf_drop_graph('urn:terms')",
    ] {
        answers.extend(db.sorted(sql));
    }
    answers
}

/// The users' tables and views, with the extension's public views.
const RELATIONS: &str =
    "SELECT c.oid::regclass FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'v', 'm') AND nspname !~ '^(pg_|information_schema$|rdb2rdf$)'";

pub fn list_relations(db: &mut Database) -> Vec<String> {
    db.sorted(RELATIONS)
}

/// Every row that a user can read, after the name of its table or view, and the exact terms of an
/// export.
pub fn contents(db: &mut Database) -> Vec<String> {
    let mut lines = db.rows("SELECT rdf_export('nquads', inferred => true)");
    for relation in list_relations(db) {
        lines.extend(db.rows(format!(
            "SELECT '{relation}', to_jsonb(r) FROM {relation} r"
        )));
        lines.push(relation);
    }
    lines.sort();
    lines
}

/// Each way in which the store contradicts itself.
pub fn store_faults(db: &mut Database) -> Vec<String> {
    db.rows(
        "WITH used AS (SELECT DISTINCT id FROM rdb2rdf.quad, unnest(ARRAY[subject, predicate, object, graph]) id WHERE id IS NOT NULL),
              counted AS (SELECT coalesce(graph, 0) AS id, count(*) - count(inferred) AS asserted, count(inferred) AS inferred
                          FROM rdb2rdf.quad GROUP BY graph)
         SELECT 'missing term ' || id FROM used WHERE NOT EXISTS (SELECT FROM rdb2rdf.term WHERE id = used.id)
         UNION ALL SELECT 'unused term ' || value FROM rdb2rdf.term t WHERE NOT EXISTS (SELECT FROM used WHERE id = t.id)
         UNION ALL SELECT 'repeated term ' || value FROM rdb2rdf.term GROUP BY value, id & 3, datatype, language, exact HAVING count(*) > 1
         UNION ALL SELECT 'repeated quad of ' || subject FROM rdb2rdf.quad GROUP BY subject, predicate, object, graph HAVING count(*) > 1
         UNION ALL SELECT 'miscounted graph ' || id FROM counted c FULL JOIN rdb2rdf.graph g USING (id)
                   WHERE (c.asserted, c.inferred) IS DISTINCT FROM (g.asserted, g.inferred)
         LIMIT 10",
    )
}

/// The lines that only `one` has, after `-`, and those that only `other` has, after `+`. A repeat
/// counts.
pub fn differences(one: &[String], other: &[String]) -> Vec<String> {
    let mut surplus = std::collections::BTreeMap::<&str, i64>::new();
    one.iter()
        .for_each(|line| *surplus.entry(line).or_default() -= 1);
    other
        .iter()
        .for_each(|line| *surplus.entry(line).or_default() += 1);
    let changed = surplus.into_iter().filter(|(_, count)| *count != 0);
    changed
        .map(|(line, count)| format!("{} {line}", if count < 0 { '-' } else { '+' }))
        .collect()
}

#[track_caller]
pub fn assert_same(one: &[String], other: &[String], what: &str) {
    let differences = differences(one, other);
    assert!(
        differences.is_empty(),
        "{what}:\n{:.3000}",
        differences.join("\n")
    );
}
