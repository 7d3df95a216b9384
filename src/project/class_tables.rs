//! `rdf_to_tables`, step by step.

use super::apply::Run;
use super::checkpoint::{self, Checkpoint, Source, Summary};
pub use super::custom_types::resolve as resolve_datatypes;
use super::draft::{Draft, design};
use super::extract::{Extraction, Ids, declared_functional};
use super::increment;
use super::state::{self, Projection};
use super::things::{Entailed, Things, schema_nodes};
use crate::pg::report::notice;
use crate::pg::settings::Pinned;
use rdb2rdf_common::error::{Result, counted};
use rdb2rdf_tables::arguments::{Arguments, Given};
pub use rdb2rdf_tables::difference::Change;
use rdb2rdf_tables::existing::State;

pub fn run(schema: &str, given: Given, is_dry: bool) -> Result<Vec<Change>> {
    let mut run = Run::begin(schema, Projection::ClassTables, is_dry)?;
    let arguments = given.or(&run.existing.state.arguments);
    let graph = Entailed::asserted(&arguments)?;
    let source = Source::of(&graph)?;
    let draft = match increment::draft(&mut run, &arguments, &graph, &source)? {
        Ok(draft) => draft,
        Err(reason) => {
            if crate::pg::settings::debug() {
                notice(format!("-- reading the whole graph, because {reason}"));
            }
            draft_in_full(&mut run, &arguments, graph)?
        }
    };
    let Draft {
        mut plan,
        mut staging,
        parts,
        ids,
        summary,
        unwritten,
    } = draft;
    let changes = run.apply(&mut plan, &mut staging, &parts)?;
    let left_out = summary.tally.left_out();
    if left_out > 0 {
        notice(format!(
            "left out {}, because a functional property keeps only one",
            counted(left_out, "value")
        ));
    }
    if !is_dry {
        ids.save(schema)?;
        let seals = checkpoint::seals(schema, &plan, &unwritten)?;
        checkpoint::save(
            schema,
            seals.map(|seals| Checkpoint {
                source,
                summary,
                seals,
            }),
        )?;
        state::save(
            schema,
            Projection::ClassTables,
            &State {
                arguments,
                plan,
                last_id: ids.last,
            },
        )?;
    }
    Ok(changes)
}

fn draft_in_full(run: &mut Run<'_>, arguments: &Arguments, graph: Entailed) -> Result<Draft> {
    let entailed = if arguments.entail {
        graph.with_consequences(&mut run.progress)?
    } else {
        graph
    };
    let mut ids = Ids::of(run.schema, run.existing.state.last_id, None)?;

    let pinned = Pinned::in_bulk();
    let (schema_nodes, functional) = (
        schema_nodes(&entailed, arguments)?,
        declared_functional(&entailed, arguments)?,
    );
    let mut extraction = Extraction::new(
        &entailed,
        arguments,
        Things::find(&entailed, arguments, &schema_nodes)?,
    );
    let mut values = extraction.read_values(&functional, &mut ids, &mut run.progress)?;
    extraction.read_links(&mut run.progress)?;
    drop(pinned);

    let tally = extraction.tally(&values)?;
    let (plan, iris) = design(&run.existing, &tally, &entailed, arguments)?;
    let parts = extraction.stage_rows(&plan, &iris, &mut values)?;
    let summary = Summary {
        tally,
        schema_nodes,
        functional,
    };
    Ok(Draft {
        plan,
        staging: extraction.staging,
        parts,
        ids,
        summary,
        unwritten: Vec::new(),
    })
}
