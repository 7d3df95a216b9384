//! Turns the things and values that were read into the rows of the planned tables.

use super::Extraction;
use crate::project::row_writer::StagedRows;
use crate::project::staging::Cell;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_tables::census::counts::Iris;
use rdb2rdf_tables::census::values::Record;
use rdb2rdf_tables::wanted::class_tables::routes::{Destination, Routes};
use rdb2rdf_tables::wanted::plan::{Plan, TableKey};
use std::collections::BTreeMap;

/// A value that waits for the row of its thing.
struct PendingCell {
    table: usize,
    column: usize,
    text: String,
}

impl Extraction<'_> {
    pub fn stage_rows(mut self, plan: &Plan, iris: &Iris) -> Result<StagedRows> {
        let parts = self.assign_parts(plan, iris);
        let routes = Routes::new(
            plan,
            iris,
            &self.things,
            &self.values.counts,
            &self.graph.schema,
        )?;
        let mut staging = self.staging;
        let mut add_row = |table: usize, row: &[Cell<'_>]| staging.push(parts[table], row);
        for (iri, name) in plan.names.classes.iter().chain(&plan.names.properties) {
            add_row(routes.labels_table, &[Cell::Text(iri), Cell::Text(name)]);
        }
        let mut pending = Vec::new();
        self.values.records.for_each(|record| match record {
            Record::Value { id, kind, text } => {
                for destination in routes.destinations(kind) {
                    match *destination {
                        Destination::Column { table, column } => {
                            let text = text.to_owned();
                            pending.push(PendingCell {
                                table,
                                column,
                                text,
                            });
                        }
                        Destination::SideTable { table } => {
                            add_row(table, &[Cell::Integer(id), Cell::Text(text)]);
                        }
                    }
                }
                Ok(())
            }
            Record::Thing { id, profile, uri } => {
                let id = Cell::Integer(id);
                let uri = Cell::Text(uri);
                for &table in routes.class_tables(profile) {
                    let planned = &plan.tables[table];
                    let mut row = vec![Cell::Null; planned.columns.len()];
                    row[..2].copy_from_slice(&[id, uri]);
                    for cell in pending.iter().filter(|cell| cell.table == table) {
                        row[cell.column] = Cell::Text(&cell.text);
                    }
                    add_row(table, &row);
                    add_row(routes.uris_table, &[uri, Cell::Text(&planned.name), id]);
                }
                pending.clear();
                interrupt::check()
            }
        })?;
        Ok(StagedRows {
            staging,
            parts,
            limited_to: None,
        })
    }

    /// Gives each planned table's part. The link tables that have rows have theirs already.
    fn assign_parts(&mut self, plan: &Plan, iris: &Iris) -> Vec<usize> {
        let mut link_parts = BTreeMap::new();
        for (link, part) in &self.link_parts {
            let [from, property, to] = link.map(|term| iris[&term].clone());
            link_parts.insert(TableKey::Link { from, property, to }, *part);
        }
        let known_parts = plan
            .tables
            .iter()
            .map(|table| link_parts.get(&table.key).copied());
        known_parts
            .map(|part| part.unwrap_or_else(|| self.staging.add_part()))
            .collect()
    }
}
