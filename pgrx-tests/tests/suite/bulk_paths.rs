//! The short cuts that large loads and exports take.

use crate::load::numbered;
use rdb2rdf_tests::Database;

#[test]
fn a_large_first_load_leaves_the_settings_as_they_were() {
    let settings = "SELECT reloptions, current_setting('maintenance_work_mem') FROM pg_class
                    WHERE oid = 'rdb2rdf.quad'::regclass";
    for choice in ["RESET (parallel_workers)", "SET (parallel_workers = 0)"] {
        let mut db = Database::default();
        db.run(format!("BEGIN; ALTER TABLE rdb2rdf.quad {choice}"));
        let before = db.value(settings);
        assert_eq!(
            db.value(format!("SELECT rdf_load({})", numbered(0..200_000))),
            "200000"
        );
        assert_eq!(db.value(settings), before);
        db.run("COMMIT; SET enable_seqscan = off");
        for column in ["subject", "predicate", "object"] {
            assert_eq!(
                db.count(format!("rdb2rdf.quad WHERE {column} > 0")),
                200_000
            );
        }
    }
}

#[test]
fn a_numeric_of_any_size_is_exported_as_postgresql_prints_it() {
    let mut db = Database::default();
    db.run(
        "CREATE TABLE t (id serial PRIMARY KEY, n numeric);
         INSERT INTO t (n) SELECT (sign || digits || 'e' || power)::numeric
         FROM unnest('{+,-}'::text[]) sign, generate_series(-70, 260) power,
              unnest('{0,1,10,9999,10001,100000001,1234567890.1200}'::text[]) digits;
         INSERT INTO t (n) VALUES ('NaN'), ('Infinity'), ('-Infinity'), (repeat('12', 9000)::numeric)",
    );
    assert_eq!(
        db.sorted("SELECT object FROM rdf_direct_mapping() WHERE predicate LIKE '%#n'"),
        db.sorted("SELECT trim_scale(n) FROM t")
    );
}
