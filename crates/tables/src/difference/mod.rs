//! The third stage: the statements that turn the tables that are there into the wanted ones, and a
//! line of report for each change. [`rows`] has the statements for their rows.

mod columns;
mod comments;
mod foreign_keys;
mod indexes;
pub mod obstacles;
mod renaming;
pub mod rows;
mod tables;

use crate::existing::Existing;
use crate::wanted::plan::{Plan, TableKey};
use rdb2rdf_common::error::{Result, counted};
use rdb2rdf_sql::{Alteration, Command, Name, Sql, quoted_identifier};
use std::collections::BTreeSet;

/// The schema that a run writes to, as it is before the run.
pub struct TargetSchema<'a> {
    pub name: &'a str,
    pub exists: bool,
    /// The names of all its relations: tables, views, indexes and sequences.
    pub relations: BTreeSet<String>,
}

/// A line of the report.
#[derive(Debug, PartialEq, Eq)]
pub struct Change {
    pub action: &'static str,
    pub relation: String,
    pub detail: String,
}

/// A table that is dropped, or a column that is dropped or retyped.
pub struct Removal {
    pub table: TableKey,
    /// Its present name.
    pub column: Option<String>,
}

#[derive(Clone, Copy, Default)]
pub struct RowCounts {
    pub deleted: u64,
    pub updated: u64,
    pub inserted: u64,
}

#[derive(Default)]
pub struct Difference {
    pub changes: Vec<Change>,
    pub before_rows: Vec<Command>,
    /// Indexes and foreign keys are built once the rows are in, which is faster.
    pub after_rows: Vec<Command>,
    pub removals: Vec<Removal>,
    /// The columns of the compact layout that are emptied to take another type.
    pub replacements: Vec<Removal>,
}

impl Difference {
    /// Also gives each wanted index its name, and in `existing` renames those that must make way.
    pub fn between(
        mut schema: TargetSchema<'_>,
        existing: &mut Existing,
        wanted: &mut Plan,
    ) -> Result<Self> {
        let previous = &mut existing.remembered.plan;
        let index_renamings = renaming::free_table_names(&mut schema, previous, wanted);
        obstacles::check_names(&schema, existing, wanted)?;

        let mut taken_names = schema.relations.clone();
        taken_names.extend(wanted.tables.iter().map(|table| table.name.clone()));
        let mut builder = DifferenceBuilder {
            schema: &schema,
            existing,
            previous: &existing.remembered.plan,
            taken_names,
            difference: Self::default(),
        };
        builder.create_schema();
        builder.difference.before_rows.extend(index_renamings);
        builder.drop_foreign_keys(wanted);
        builder.drop_tables(wanted);
        builder.rename_tables(wanted);
        for table in &wanted.tables {
            if let Some(previous) = builder.previous.table(&table.key) {
                builder.drop_indexes(previous, table);
                builder.alter_columns(previous, table);
            } else {
                builder.create_table(table);
            }
        }
        for table in &mut wanted.tables {
            table.indexes = builder.add_indexes(table);
        }
        for table in &wanted.tables {
            builder.add_foreign_keys(table, wanted);
            builder.set_comments(table);
        }
        obstacles::check_dropped_tables(existing, &builder.difference)?;
        Ok(builder.difference)
    }

    pub fn report_rows(&mut self, table: &Name, counts: RowCounts) {
        let actions = [
            ("delete", counts.deleted),
            ("update", counts.updated),
            ("insert", counts.inserted),
        ];
        for (action, rows) in actions {
            if rows > 0 {
                self.changes.push(Change {
                    action,
                    relation: table.readable(),
                    detail: counted(rows, "row"),
                });
            }
        }
    }
}

struct DifferenceBuilder<'a> {
    schema: &'a TargetSchema<'a>,
    existing: &'a Existing,
    /// The plan of the existing tables.
    previous: &'a Plan,
    /// Every name of a relation in the schema, now or after the run.
    taken_names: BTreeSet<String>,
    difference: Difference,
}

impl DifferenceBuilder<'_> {
    fn create_schema(&mut self) {
        if self.schema.exists {
            return;
        }
        self.difference.changes.push(Change {
            action: "create schema",
            relation: quoted_identifier(self.schema.name),
            detail: String::new(),
        });
        let command = Command::CreateSchema(self.schema.name.to_owned());
        self.difference.before_rows.push(command);
    }

    fn qualify(&self, relation: &str) -> Name {
        Name::new(self.schema.name, relation)
    }

    fn report(&mut self, action: &'static str, table: &str, detail: impl Into<String>) {
        self.difference.changes.push(Change {
            action,
            relation: self.qualify(table).readable(),
            detail: detail.into(),
        });
    }

    fn alter_before_rows(&mut self, table: &str, alterations: Vec<Alteration>) {
        if !alterations.is_empty() {
            let command = Command::AlterTable(self.qualify(table), alterations);
            self.difference.before_rows.push(command);
        }
    }

    fn alter_after_rows(&mut self, table: &str, alteration: Alteration) {
        let command = Command::AlterTable(self.qualify(table), vec![alteration]);
        self.difference.after_rows.push(command);
    }
}
