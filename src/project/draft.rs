//! What a run means to write, whether it has read the whole graph or only a part.

use super::checkpoint::{Seal, Summary};
use super::extract::Ids;
use super::obstacles;
use super::staging::Staging;
use super::tally::{Iris, Tally};
use super::things::Entailed;
use rdb2rdf_common::error::Result;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::design::{Designer, MOST_COLUMNS};
use rdb2rdf_tables::existing::Existing;
use rdb2rdf_tables::plan::Plan;

pub struct Draft {
    pub plan: Plan,
    pub staging: Staging,
    /// Where in `staging` each planned table's rows are.
    pub parts: Vec<usize>,
    pub ids: Ids,
    pub summary: Summary,
    /// The seals of tables that the run will not write.
    pub unwritten: Vec<Seal>,
}

/// The tables for a tally of the whole graph.
pub fn design(
    existing: &Existing,
    tally: &Tally,
    entailed: &Entailed,
    arguments: &Arguments,
) -> Result<(Plan, Iris)> {
    let iris = tally.iris(entailed)?;
    let plan = Designer {
        census: &tally.census(&iris, entailed, arguments)?,
        custom: &arguments.datatypes,
        previous: &existing.state.plan,
        free_slots: &existing
            .tables
            .iter()
            .map(|(key, found)| (key.clone(), MOST_COLUMNS - found.used_slots))
            .collect(),
    }
    .plan()?;
    obstacles::check_locks(existing, &plan)?;
    Ok((plan, iris))
}
