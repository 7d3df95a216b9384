//! `rdf_to_tables`, step by step.

use super::apply::Run;
use super::arguments::Given;
pub use super::custom_types::resolve as resolve_datatypes;
use super::design::{Designer, MOST_COLUMNS};
pub use super::difference::Change;
use super::extract::{Extraction, Ids};
use super::obstacles;
use super::state::{self, Projection, State};
use super::things::Entailed;
use crate::error::{Result, counted};
use crate::pg::report::notice;
use crate::pg::settings::Pinned;

pub fn run(schema: &str, given: Given, is_dry: bool) -> Result<Vec<Change>> {
    let mut run = Run::begin(schema, Projection::ClassTables, is_dry)?;
    let arguments = given.or(&run.existing.state.arguments);
    let entailed = Entailed::new(&arguments, &mut run.progress)?;
    let mut ids = Ids::of(schema, run.existing.state.last_id)?;

    let pinned = Pinned::in_bulk();
    let mut extraction = Extraction::new(&entailed, &arguments)?;
    let mut values = extraction.read_values(&mut ids, &mut run.progress)?;
    extraction.read_links(&mut run.progress)?;
    drop(pinned);

    let census = extraction.census(&values)?;
    let free_slots =
        run.existing.tables.iter().map(|(key, found)| (key.clone(), MOST_COLUMNS - found.used_slots)).collect();
    let mut plan = Designer {
        census: &census,
        custom: &arguments.datatypes,
        previous: &run.existing.state.plan,
        free_slots: &free_slots,
    }
    .plan()?;
    obstacles::check_locks(&run.existing, &plan)?;

    let parts = extraction.stage_rows(&plan, &mut values)?;
    let changes = run.apply(&mut plan, &mut extraction.staging, &parts)?;
    if values.left_out > 0 {
        notice(format!("left out {}, because a functional property keeps only one", counted(values.left_out, "value")));
    }
    if !is_dry {
        ids.save(schema)?;
        state::save(schema, Projection::ClassTables, &State { arguments: arguments.clone(), plan, last_id: ids.last })?;
    }
    Ok(changes)
}
