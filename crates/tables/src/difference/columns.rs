//! Drops, renames, retypes and adds the columns of a table that stays.

use super::renaming::{Renaming, avoid_collisions};
use super::{DifferenceBuilder, Removal};
use crate::wanted::plan::{ColumnPlan, TablePlan};
use rdb2rdf_sql::{Alteration, Command, Expr};

impl DifferenceBuilder<'_> {
    pub(super) fn alter_columns(&mut self, previous: &TablePlan, table: &TablePlan) {
        let name = &table.name;
        let mut drops = Vec::new();
        let mut renamings = Vec::new();
        let mut retypings_and_additions = Vec::new();
        for old in &previous.columns {
            let Some(new) = table.column(&old.key) else {
                self.report("drop column", name, &old.name);
                self.note_removal(table, old);
                drops.push(Alteration::DropColumn(old.name.clone()));
                continue;
            };
            if new.name != old.name {
                self.report(
                    "rename column",
                    name,
                    format!("{} to {}", old.name, new.name),
                );
                renamings.push(Renaming {
                    old: old.name.clone(),
                    new: new.name.clone(),
                });
            }
            if new.sql_type != old.sql_type {
                let detail = format!("{} from {} to {}", new.name, old.sql_type, new.sql_type);
                self.report("alter column", name, detail);
                self.note_removal(table, old);
                let retype = Alteration::Retype(new.name.clone(), new.type_name());
                if !old.converts_to(new) {
                    let replace = Alteration::Replace(new.name.clone(), new.type_name());
                    retypings_and_additions.push(replace);
                    if table.key.is_compact() {
                        let column = Some(old.name.clone());
                        self.difference.replacements.push(Removal {
                            table: table.key.clone(),
                            column,
                        });
                    }
                } else if new.sql_type == "bigint" {
                    // The values that needed numeric must be gone first.
                    self.alter_after_rows(name, retype);
                } else {
                    retypings_and_additions.push(retype);
                }
            } else if let Some((old_contents, new_contents)) =
                old.contents.as_ref().zip(new.contents.as_ref())
                && old_contents.shape != new_contents.shape
            {
                let (old_shape, new_shape) =
                    (old_contents.shape.describe(), new_contents.shape.describe());
                self.report(
                    "alter column",
                    name,
                    format!("{} from {old_shape} to {new_shape}", new.name),
                );
            }
        }
        for new in &table.columns {
            if previous.column(&new.key).is_none() {
                self.report("add column", name, format!("{} {}", new.name, new.sql_type));
                retypings_and_additions
                    .push(Alteration::AddColumn(new.name.clone(), new.type_name()));
            }
        }

        self.alter_before_rows(name, drops);
        for Renaming { old, new } in avoid_collisions(renamings) {
            self.alter_before_rows(name, vec![Alteration::RenameColumn(old, new)]);
        }
        if !table.can_keep_rows_of(previous) {
            let delete_all = Command::Delete(self.qualify(name), Expr::Boolean(true));
            self.difference.before_rows.push(delete_all);
        }
        self.alter_before_rows(name, retypings_and_additions);
    }

    fn note_removal(&mut self, table: &TablePlan, column: &ColumnPlan) {
        self.difference.removals.push(Removal {
            table: table.key.clone(),
            column: Some(column.name.clone()),
        });
    }
}
