//! Drops, renames and creates whole tables.

use super::renaming::{Renaming, avoid_collisions};
use super::{DifferenceBuilder, Removal};
use crate::existing::MARKER;
use crate::wanted::plan::{Plan, TableKey, TablePlan};
use rdb2rdf_sql::{Alteration, Command};

impl DifferenceBuilder<'_> {
    pub(super) fn drop_tables(&mut self, wanted: &Plan) {
        let mut dropped = Vec::new();
        for table in &self.previous.tables {
            if wanted.table(&table.key).is_none() {
                self.report("drop table", &table.name, describe_purpose(&table.key));
                self.difference.removals.push(Removal {
                    table: table.key.clone(),
                    column: None,
                });
                dropped.push(self.qualify(&table.name));
            }
        }
        if !dropped.is_empty() {
            self.difference
                .before_rows
                .push(Command::DropTables(dropped));
        }
    }

    pub(super) fn rename_tables(&mut self, wanted: &Plan) {
        let mut renamings = Vec::new();
        for old in &self.previous.tables {
            if let Some(new) = wanted.table(&old.key)
                && new.name != old.name
            {
                self.report("rename table", &new.name, format!("from {}", old.name));
                renamings.push(Renaming {
                    old: old.name.clone(),
                    new: new.name.clone(),
                });
            }
        }
        for Renaming { old, new } in avoid_collisions(renamings) {
            self.alter_before_rows(&old, vec![Alteration::Rename(new)]);
        }
    }

    pub(super) fn create_table(&mut self, table: &TablePlan) {
        self.report("create table", &table.name, describe_purpose(&table.key));
        let mut columns = Vec::new();
        let mut constraints = Vec::new();
        for column in &table.columns {
            columns.push((column.name.clone(), column.type_name()));
            if column.is_required {
                constraints.push(Alteration::SetNotNull(column.name.clone()));
            }
        }
        constraints.push(Alteration::AddMarker(MARKER));
        let create = Command::CreateTable(self.qualify(&table.name), columns);
        self.difference.before_rows.push(create);
        self.alter_before_rows(&table.name, constraints);
    }
}

fn describe_purpose(key: &TableKey) -> String {
    match key {
        TableKey::Class(class) | TableKey::Members(class) => {
            format!("the things of class <{class}>")
        }
        TableKey::Side { property, .. } => format!("the values of <{property}>"),
        TableKey::Parts(property) => format!("the parts by <{property}>"),
        TableKey::OtherTriples => "the triples that fit no other table".to_owned(),
        TableKey::Names => "what each table and column stands for".to_owned(),
        TableKey::Link { property, .. } | TableKey::Links(property) => {
            format!("the links by <{property}>")
        }
        TableKey::Labels => "the name of each class and property".to_owned(),
        TableKey::Uris => "where each thing is".to_owned(),
        TableKey::Statements => "each triple, with its stanza".to_owned(),
    }
}
