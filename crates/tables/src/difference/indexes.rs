//! Drops and adds indexes, and the primary keys and unique constraints that rest on one.

use super::DifferenceBuilder;
use crate::wanted::plan::{IndexKind, IndexPlan, TablePlan};
use crate::words::with_suffix;
use rdb2rdf_sql::{Alteration, Command, Name};

impl DifferenceBuilder<'_> {
    pub(super) fn drop_indexes(&mut self, previous: &TablePlan, table: &TablePlan) {
        for index in &previous.indexes {
            if table.index_like(index).is_some() {
                continue;
            }
            let Some(name) = self.find_present_name(index) else {
                continue;
            };
            if matches!(index.kind, IndexKind::Btree | IndexKind::Hash) {
                let command = Command::DropIndex(self.qualify(&name));
                self.difference.before_rows.push(command);
            } else {
                self.alter_before_rows(&table.name, vec![Alteration::DropConstraint(name)]);
            }
        }
    }

    /// Gives the table's indexes, each with its name.
    pub(super) fn add_indexes(&mut self, table: &TablePlan) -> Vec<IndexPlan> {
        let previous = self.previous.table(&table.key);
        let mut indexes = table.indexes.clone();
        for index in &mut indexes {
            let old = previous.and_then(|previous| previous.index_like(index));
            index.name = old.and_then(|old| self.find_present_name(old));
            if index.name.is_none() {
                let name = self.create_index(table, index);
                if previous.is_some() {
                    self.report("create index", &table.name, &name);
                }
                index.name = Some(name);
            }
        }
        indexes
    }

    /// `None` if it was dropped by hand.
    fn find_present_name(&self, index: &IndexPlan) -> Option<String> {
        index
            .name
            .clone()
            .filter(|name| self.schema.relations.contains(name))
    }

    /// Gives the new index's name.
    fn create_index(&mut self, table: &TablePlan, index: &IndexPlan) -> String {
        let columns = index.columns.iter().filter_map(|key| table.column(key));
        let columns: Vec<String> = columns.map(|column| column.name.clone()).collect();
        let name = self.take_index_name(&table.name, index.kind, &columns[0]);
        let command = index_command(index.kind, name.clone(), self.qualify(&table.name), columns);
        self.difference.after_rows.push(command);
        name
    }

    /// Names an index as PostgreSQL would, with a number if that name is taken.
    fn take_index_name(&mut self, table: &str, kind: IndexKind, first_column: &str) -> String {
        let (stem, suffix) = match kind {
            IndexKind::PrimaryKey => (table.to_owned(), "_pkey"),
            IndexKind::Unique | IndexKind::HashedUnique => {
                (format!("{table}_{first_column}"), "_key")
            }
            IndexKind::Btree | IndexKind::Hash => (format!("{table}_{first_column}"), "_idx"),
        };
        let mut name = with_suffix(&stem, suffix);
        let mut number = 0;
        while !self.taken_names.insert(name.clone()) {
            number += 1;
            name = with_suffix(&stem, &format!("{suffix}{number}"));
        }
        name
    }
}

fn index_command(kind: IndexKind, name: String, table: Name, columns: Vec<String>) -> Command {
    let constraint = match kind {
        IndexKind::PrimaryKey => Alteration::AddPrimaryKey(name, columns),
        IndexKind::Unique => Alteration::AddUnique(name, columns),
        IndexKind::HashedUnique => Alteration::AddHashedUnique(name, columns.concat()),
        IndexKind::Btree => {
            return Command::CreateIndex {
                name,
                table,
                method: "btree",
                columns,
            };
        }
        IndexKind::Hash => {
            return Command::CreateIndex {
                name,
                table,
                method: "hash",
                columns,
            };
        }
    };
    Command::AlterTable(table, vec![constraint])
}
