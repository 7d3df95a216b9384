//! Drops the foreign keys that no longer hold, and adds those that are missing.

use super::DifferenceBuilder;
use crate::wanted::plan::{ColumnPlan, Plan, TablePlan};
use rdb2rdf_sql::Alteration;

impl DifferenceBuilder<'_> {
    /// In the compact layout a column stays when the things that it refers to leave their table.
    pub(super) fn drop_foreign_keys(&mut self, wanted: &Plan) {
        for table in self
            .previous
            .tables
            .iter()
            .filter(|table| table.key.is_compact())
        {
            let Some(new_table) = wanted.table(&table.key) else {
                continue;
            };
            let present = &self.existing.tables[&table.key].deferrable_keys;
            for old in table
                .columns
                .iter()
                .filter(|column| column.references.is_some())
            {
                if new_table
                    .column(&old.key)
                    .is_some_and(|new| new.references == old.references)
                {
                    continue;
                }
                let parent = old
                    .references
                    .as_ref()
                    .and_then(|parent| self.existing.tables.get(parent));
                let parent = parent.map(|parent| parent.table.oid);
                for key in present
                    .iter()
                    .filter(|key| key.column == old.name && Some(key.parent) == parent)
                {
                    self.report("drop foreign key", &table.name, &old.name);
                    self.alter_before_rows(
                        &table.name,
                        vec![Alteration::DropConstraint(key.name.clone())],
                    );
                }
            }
        }
    }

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
            let key = Alteration::AddForeignKey {
                column: column.name.clone(),
                parent: self.qualify(&parent.name),
                parent_column: parent.columns[0].name.clone(),
                // These tables may refer to each other, so no order of writing them need suit.
                is_deferrable: table.key.is_compact(),
            };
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
