//! Which tables a run must write, if it has read only the things that changed.

use crate::census::counts::{CensusCounts, Counted, Iris};
use crate::wanted::plan::{ColumnKey, Plan, TableKey};
use std::collections::BTreeSet;

/// Whether the rows of things that have not changed would have to be written.
pub fn moves_rows(previous: &Plan, wanted: &Plan) -> bool {
    // The table `uris` names each thing's class table.
    let renames_class = previous.tables.iter().any(|old| {
        old.is_class()
            && wanted
                .table(&old.key)
                .is_some_and(|new| new.name != old.name)
    });
    renames_class || moves_to_side_table(previous, wanted) || moves_to_side_table(wanted, previous)
}

/// Whether some values have a column in one plan, and a side table in the other.
fn moves_to_side_table(from: &Plan, to: &Plan) -> bool {
    to.tables.iter().any(|table| {
        let TableKey::Side {
            class,
            property,
            datatype,
        } = table.key.clone()
        else {
            return false;
        };
        let column = ColumnKey::Value { property, datatype };
        let class_table = from.table(&TableKey::Class(class));
        class_table.is_some_and(|table| table.column(&column).is_some())
    })
}

/// The tables that may hold what was counted of the changed things, before or after the change.
pub fn find_affected_tables(
    before: &CensusCounts,
    after: &CensusCounts,
    iris: &Iris,
) -> BTreeSet<TableKey> {
    let items = before.items().chain(after.items());
    let tables = items.filter_map(|item| find_table(item, iris));
    tables.chain([TableKey::Labels, TableKey::Uris]).collect()
}

/// `None` too if its class or property is no longer in use.
fn find_table(item: &Counted, iris: &Iris) -> Option<TableKey> {
    let iri = |term| iris.get(term).cloned();
    match item {
        Counted::Thing(class, _) => Some(TableKey::Class(iri(class)?)),
        Counted::Values(class, property, datatype, _) => Some(TableKey::Side {
            class: iri(class)?,
            property: iri(property)?,
            datatype: datatype.clone(),
        }),
        Counted::Link([from, property, to]) => Some(TableKey::Link {
            from: iri(from)?,
            property: iri(property)?,
            to: iri(to)?,
        }),
        Counted::LeftOut(_) => None,
    }
}
