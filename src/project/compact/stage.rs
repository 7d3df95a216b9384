//! Holds the descriptions until the tables are planned, and then makes their rows.

use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::{Type, Value};
use crate::project::row_writer::StagedRows;
use crate::project::staging::{Cell, Staging};
use crate::store::dictionary;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::term::without_nul;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::compact::describe::Described;
use rdb2rdf_tables::compact::description::Triple;
use rdb2rdf_tables::compact::planner::CompactLayout;
use rdb2rdf_tables::compact::rows::{Router, Row, RowSink, list_names, remember_other_literal};
use rdb2rdf_tables::wanted::plan::{Plan, TableKey};
use std::rc::Rc;

pub struct Descriptions {
    staging: Staging,
    part: usize,
    other_triples: Rc<Spool>,
    buffer: Vec<u8>,
}

fn encoding_error(cause: postcard::Error) -> Error {
    Error::internal(format!("could not stage a description: {cause}"))
}

impl Descriptions {
    pub fn new() -> Self {
        let mut staging = Staging::new();
        let part = staging.add_part();
        let other_triples =
            Spool::new(&["subject", "predicate", "object"].map(|name| (name, Type::BigInt)));
        Self {
            staging,
            part,
            other_triples,
            buffer: Vec::new(),
        }
    }

    pub fn add(&mut self, described: &Described) -> Result<()> {
        for description in &described.descriptions {
            self.buffer.clear();
            self.buffer = postcard::to_extend(description, std::mem::take(&mut self.buffer))
                .map_err(encoding_error)?;
            self.staging.push(self.part, &[Cell::Bytes(&self.buffer)]);
        }
        for triple in &described.other_triples {
            self.other_triples.push(&triple.map(Value::from));
        }
        Ok(())
    }
}

pub struct RowStager<'s> {
    rows: StagedRows,
    /// For the column `graph` of `other_triples`.
    graph: Option<&'s str>,
}

/// Takes the rows that a router makes.
struct Sink<'s> {
    rows: &'s mut StagedRows,
    other_triples: &'s Spool,
}

impl RowSink for Sink<'_> {
    fn add_row(&mut self, table: usize, row: &Row<'_>) {
        let cells: Vec<Cell<'_>> = row.iter().map(|text| text.as_deref().into()).collect();
        self.rows.staging.push(self.rows.parts[table], &cells);
    }

    fn add_other_triple(&mut self, triple: Triple) {
        self.other_triples.push(&triple.map(Value::from));
    }
}

impl<'s> RowStager<'s> {
    pub fn new(plan: &Plan, arguments: &'s Arguments) -> Self {
        let mut staging = Staging::new();
        let parts = plan.tables.iter().map(|_| staging.add_part()).collect();
        let graph = arguments
            .graph
            .0
            .as_deref()
            .filter(|_| !arguments.union_graphs);
        Self {
            rows: StagedRows {
                staging,
                parts,
                limited_to: None,
            },
            graph,
        }
    }

    /// The plan learns which datatypes and languages `other_triples` has.
    pub fn stage(
        mut self,
        mut descriptions: Descriptions,
        layout: &CompactLayout<'_>,
        plan: &mut Plan,
    ) -> Result<StagedRows> {
        let router = Router::new(layout, plan);
        let mut sink = Sink {
            rows: &mut self.rows,
            other_triples: &descriptions.other_triples,
        };
        descriptions.staging.read(&[descriptions.part], |_, row| {
            let [Cell::Bytes(bytes)] = row else {
                return Err(Error::internal("a staged description has an unknown shape"));
            };
            router.route(
                postcard::from_bytes(bytes).map_err(encoding_error)?,
                &mut sink,
            );
            Ok(())
        })?;
        self.stage_other_triples(&descriptions.other_triples, plan)?;
        let names = self.find_part(plan, &TableKey::Names)?;
        for row in list_names(plan) {
            self.rows.staging.push(names, &row.map(Cell::from));
        }
        Ok(self.rows)
    }

    fn find_part(&self, plan: &Plan, table: &TableKey) -> Result<usize> {
        let position = plan
            .position(table)
            .ok_or_else(|| Error::internal("the plan lacks a fixed table"))?;
        Ok(self.rows.parts[position])
    }

    fn stage_other_triples(&mut self, triples: &Rc<Spool>, plan: &mut Plan) -> Result<()> {
        if triples.is_empty() {
            return Ok(());
        }
        let query = "SELECT (SELECT value FROM rdb2rdf.term WHERE id = subject),
                            (SELECT value FROM rdb2rdf.term WHERE id = predicate), o.*
                     FROM triple, LATERAL (SELECT value, exact, datatype, language FROM rdb2rdf.term
                                           WHERE id = object OFFSET 0) o";
        let part = self.find_part(plan, &TableKey::OtherTriples)?;
        let mut buffer = String::new();
        let _pinned = Pinned::by_index();
        Statement::internal(query)
            .with("triple", triples)
            .for_each(|row| {
                let object = dictionary::term_at(row, 2, &mut buffer);
                remember_other_literal(plan, object);
                let text = object.column();
                let text = without_nul(&text);
                let row = [
                    Some(row.text(0)),
                    Some(row.text(1)),
                    Some(&text),
                    object.datatype(),
                    object.language(),
                    self.graph,
                ];
                self.rows.staging.push(part, &row.map(Cell::from));
                Ok(())
            })?;
        Ok(())
    }
}
