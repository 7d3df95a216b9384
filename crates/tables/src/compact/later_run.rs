//! Tells whether a later run may leave the rows of untouched things as they are.

use crate::wanted::plan::{ColumnKey, ColumnPlan, Plan, TableKey, TablePlan};

/// Whether a description that has not changed may have other rows under the new plan.
pub fn moves_rows(old: &Plan, new: &Plan) -> bool {
    // Parts that have too many columns for a table are in `other_triples`.
    let list_part_tables = |plan: &Plan| -> Vec<TableKey> {
        let keys = plan.tables.iter().map(|table| table.key.clone());
        keys.filter(|key| matches!(key, TableKey::Parts(_)))
            .collect()
    };
    let has_changed = |table: &TablePlan| {
        old.table(&table.key)
            .is_some_and(|earlier| changes_rows(earlier, table))
    };
    list_part_tables(old) != list_part_tables(new) || new.tables.iter().any(has_changed)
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
    // Without a column, the old row of a changed part may equal one that stays.
    let loses_column_of_part = matches!(new.key, TableKey::Parts(_))
        && old
            .columns
            .iter()
            .any(|column| new.column(&column.key).is_none());
    old.without_room != new.without_room
        || loses_column_of_part
        || new.columns.iter().any(needs_rewriting)
}
