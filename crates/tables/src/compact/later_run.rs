//! Tells whether a later run may leave the rows of untouched things as they are.

use crate::wanted::plan::{ColumnKey, ColumnPlan, Plan, TableKey, TablePlan};

/// Whether a description that has not changed may have other rows under the new plan.
pub fn moves_rows(old: &Plan, new: &Plan) -> bool {
    let has_moved = |table: &TablePlan| match old.table(&table.key) {
        Some(earlier) => changes_rows(earlier, table),
        // Its parts may have been in `other_triples`.
        None => matches!(table.key, TableKey::Parts(_)),
    };
    new.tables.iter().any(has_moved)
}

/// A table or a column that goes has held only the values of things that have changed, or else the
/// routing or the properties without room differ too.
fn changes_rows(old: &TablePlan, new: &TablePlan) -> bool {
    let shape_of = |column: &ColumnPlan| column.contents.as_ref().map(|contents| contents.shape);
    let needs_rewriting = |column: &ColumnPlan| match (old.column(&column.key), &column.key) {
        (Some(earlier), _) => !earlier.converts_to(column) || shape_of(earlier) != shape_of(column),
        (None, ColumnKey::Slot(_)) => false,
        (None, _) => true,
    };
    old.without_room != new.without_room || new.columns.iter().any(needs_rewriting)
}
