//! Writes a comment only when the graph's own has changed, so that one which a user wrote stays.

use super::DifferenceBuilder;
use crate::wanted::plan::TablePlan;
use rdb2rdf_sql::{Command, CommentTarget};

impl DifferenceBuilder<'_> {
    pub(super) fn set_comments(&mut self, table: &TablePlan) {
        let old_table = self.previous.table(&table.key);
        for column in &table.columns {
            let old_column = old_table.and_then(|old| old.column(&column.key));
            if column.comment.as_ref() != old_column.and_then(|old| old.comment.as_ref()) {
                if old_column.is_some() {
                    self.report("comment", &table.name, &column.name);
                }
                let target = CommentTarget::Column(self.qualify(&table.name), column.name.clone());
                let command = Command::Comment(target, column.comment.clone());
                self.difference.after_rows.push(command);
            }
        }
        if table.comment.as_ref() != old_table.and_then(|old| old.comment.as_ref()) {
            if old_table.is_some() {
                self.report("comment", &table.name, &table.name);
            }
            let target = CommentTarget::Table(self.qualify(&table.name));
            let command = Command::Comment(target, table.comment.clone());
            self.difference.after_rows.push(command);
        }
    }
}
