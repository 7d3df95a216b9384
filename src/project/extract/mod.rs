//! Reads a graph for the class tables: its [`things`], their [`values`] and their [`links`]. Once
//! the tables are planned from the counts, what was read becomes their [`rows`].

mod links;
mod records;
mod rows;
pub mod scope;
pub mod things;
pub mod values;

use super::entailed::EntailedGraph;
use super::staging::Staging;
use links::LinkParts;
use rdb2rdf_common::error::Result;
use rdb2rdf_tables::census::counts::{CensusCounts, Counted};
use rdb2rdf_tables::census::things::Things;
use scope::Scope;
use values::StagedValues;

pub struct Extraction<'a> {
    graph: &'a EntailedGraph,
    scope: &'a Scope<'a>,
    pub things: Things,
    values: StagedValues<'a>,
    /// Until the tables are planned, it holds only the rows of link tables.
    staging: Staging,
    link_parts: LinkParts,
    /// The links whose subject or object has no row.
    omitted_links: i64,
}

impl Extraction<'_> {
    pub fn count(&self) -> Result<CensusCounts> {
        let mut counts =
            CensusCounts::of_values(&self.things, &self.values.counts, &self.graph.schema)?;
        for (link, part) in &self.link_parts {
            counts.add(Counted::Link(*link), self.staging.row_count(*part) as i64);
        }
        let omission = self.scope.selection.omission_without_row();
        counts.add(Counted::LeftOut(omission), self.omitted_links);
        Ok(counts)
    }
}
