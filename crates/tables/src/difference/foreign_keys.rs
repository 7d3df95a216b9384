//! Adds the foreign keys that are missing.

use super::DifferenceBuilder;
use crate::wanted::plan::{ColumnPlan, Plan, TablePlan};
use rdb2rdf_sql::Alteration;

impl DifferenceBuilder<'_> {
    pub(super) fn add_foreign_keys(&mut self, table: &TablePlan, wanted: &Plan) {
        let is_new_table = self.previous.table(&table.key).is_none();
        for column in &table.columns {
            let Some(parent) = column.references.as_ref().and_then(|key| wanted.table(key)) else {
                continue;
            };
            if self.has_foreign_key(table, column, parent) {
                continue;
            }
            if !is_new_table {
                let detail = format!("{} to {}", column.name, parent.name);
                self.report("add foreign key", &table.name, detail);
            }
            let parent_id = parent.columns[0].name.clone();
            let key = Alteration::AddForeignKey(
                column.name.clone(),
                self.qualify(&parent.name),
                parent_id,
            );
            self.alter_after_rows(&table.name, key);
        }
    }

    fn has_foreign_key(&self, table: &TablePlan, column: &ColumnPlan, parent: &TablePlan) -> bool {
        let Some(old_column) = self.previous.column(&table.key, &column.key) else {
            return false;
        };
        let Some(parent) = self.existing.tables.get(&parent.key) else {
            return false;
        };
        let mut keys = self.existing.tables[&table.key].table.foreign_keys.iter();
        keys.any(|key| key.parent == parent.table.oid && key.columns == [old_column.name.as_str()])
    }
}
