//! A table's name that is made of several parts may be too long, or spell another table's name.

use crate::wanted::plan::{Plan, TableKey, TablePlan};
use crate::words::{digest, fit_name, with_suffix};
use std::collections::BTreeSet;

/// Names from the last run and names of one part are given out first.
pub fn make_unique(tables: &mut [TablePlan], previous: &Plan) {
    let mut taken = BTreeSet::new();
    let mut unnamed = Vec::new();
    for table in tables {
        match find_claim(table, previous) {
            Some(name) if taken.insert(name.clone()) => table.name = name,
            _ => unnamed.push(table),
        }
    }
    for table in unnamed {
        table.name = take_free_name(table, &mut taken);
    }
}

/// The name that the table has a right to, if no other has taken it.
fn find_claim(table: &TablePlan, previous: &Plan) -> Option<String> {
    let is_composite = matches!(table.key, TableKey::Side { .. } | TableKey::Link { .. });
    match previous.table(&table.key) {
        Some(previous) if previous.plain_name == table.plain_name => Some(previous.name.clone()),
        _ if is_composite => None,
        _ => Some(table.plain_name.clone()),
    }
}

fn take_free_name(table: &TablePlan, taken: &mut BTreeSet<String>) -> String {
    let identity = serde_json::json!(table.key).to_string();
    let mut name = fit_name(&table.plain_name);
    let mut attempt = 0;
    while !taken.insert(name.clone()) {
        let suffix = format!("_{}", digest(&format!("{identity} {attempt}")));
        name = with_suffix(&table.plain_name, &suffix);
        attempt += 1;
    }
    name
}
