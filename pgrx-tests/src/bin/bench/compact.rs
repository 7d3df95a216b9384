//! The compact layout on LUBM and BSBM: a first run beside restoring its tables, and a run after
//! 1,000 new triples beside the first.

use crate::context::{Bench, data, discard, timed_value};
use crate::report::{self, Target};
use crate::tables::restore;
use rdb2rdf_tests::Database;

pub const TO_TABLES: &str = "SELECT rdf_to_tables('kb', layout => 'compact')";

/// Each has four triples.
const NEW_THINGS: u64 = 250;

struct Workload {
    name: &'static str,
    load: fn(&Bench, &mut Database<'_>),
    /// The table that gains rows, and its class.
    table: &'static str,
    class: &'static str,
    /// The triples of a new member but for its type, with `NUMBER` for its number.
    description: &'static str,
}

const WORKLOADS: [Workload; 2] = [
    Workload {
        name: "LUBM",
        load: |bench, db| {
            bench.lubm_copies(0..1).load(db);
            db.load_file(&data("lubm").join("univ-bench.owl"), "");
        },
        table: "undergraduate_student",
        class: "http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#UndergraduateStudent",
        description: "v:name 'NewNUMBER' ; v:memberOf <http://www.Department1.University0.edu> ;
                      v:takesCourse <http://www.Department1.University0.edu/Course1>",
    },
    Workload {
        name: "BSBM",
        load: |_, db| _ = db.load_file(&data("bsbm").join("data.nt.zst"), ""),
        table: "offer",
        class: "http://www4.wiwiss.fu-berlin.de/bizer/bsbm/v01/vocabulary/Offer",
        description: "v:price 'NUMBER.50'^^v:USD ; v:deliveryDays 3 ;
                      v:vendor <http://www4.wiwiss.fu-berlin.de/bizer/bsbm/v01/instances/dataFromVendor1/Vendor1>",
    },
];

fn run_again(db: &mut Database<'_>, workload: &Workload) -> f64 {
    let Workload {
        table,
        class,
        description,
        ..
    } = workload;
    let before = db.count(format!("kb.{table}"));
    assert_eq!(
        before,
        db.count(format!("rdf_find(NULL, 'rdf:type', '{class}')")),
        "the rows of {table}"
    );
    let namespace = class.trim_end_matches(char::is_alphabetic);
    let describe = |number: u64| {
        format!(
            ":new{number} a <{class}> ; {} .\n",
            description.replace("NUMBER", &number.to_string())
        )
    };
    let things: String = (0..NEW_THINGS).map(describe).collect();
    assert_eq!(
        db.load(&format!("@prefix v: <{namespace}> . {things}"), ""),
        "1000"
    );
    let (seconds, _) = timed_value(db, TO_TABLES);
    assert_eq!(db.count(format!("kb.{table}")), before + NEW_THINGS);
    seconds
}

pub fn run(bench: &Bench) {
    for workload in &WORKLOADS {
        let [first, restoring, again] = bench.medians(|| {
            let mut db = bench.database();
            (workload.load)(bench, &mut db);
            let (first, _) = timed_value(&mut db, TO_TABLES);
            let seconds = [first, restore(bench, &mut db), run_again(&mut db, workload)];
            discard(db);
            seconds
        });
        let title = format!("compact tables of {}, beside restoring them", workload.name);
        report::times(&title, [first, restoring], Target::Ratio(2.0));
        report::times(
            "again after 1,000 triples, beside the first run",
            [again, first],
            Target::Ratio(0.1),
        );
    }
}
