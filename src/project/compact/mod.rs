//! The compact layout, step by step. [`rdb2rdf_tables::compact`] has its rules.

mod increment;
mod reach;
mod read;
mod stage;
mod words;

use super::checkpoint::{self, Checkpoint, Seal, StoreVersion};
use super::entailed::EntailedGraph;
use super::increment::or_whole_graph;
use super::notices::report_classes_without_members;
use super::row_writer::StagedRows;
use super::run::Run;
use super::state::{self, Projection};
use crate::pg::report::notice;
use crate::pg::settings::{self, Pinned};
use rdb2rdf_common::error::Result;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::things::ProfileNumbering;
use rdb2rdf_tables::compact::census::Census;
use rdb2rdf_tables::difference::Change;
use rdb2rdf_tables::existing::Remembered;
use rdb2rdf_tables::wanted::plan::{Plan, TableKey};
use serde::{Deserialize, Serialize};
use stage::{Descriptions, RowStager};
use words::Vocabulary;

/// What is known of the whole graph.
#[derive(Default, Deserialize, Serialize)]
struct Summary {
    census: Census,
    profiles: ProfileNumbering,
}

/// What a run means to write, whether it has read the whole graph or only a part.
struct PendingWrite {
    plan: Plan,
    rows: StagedRows,
    summary: Summary,
    /// The seals of tables that the run will not write.
    unwritten: Vec<Seal>,
}

pub(super) fn run(mut run: Run<'_>, arguments: Arguments) -> Result<Vec<Change>> {
    let graph = EntailedGraph::asserted(&arguments)?;
    let version = StoreVersion::read(&graph)?;
    let attempt = increment::read_additions(&run, &arguments, &graph, &version);
    let mut write = or_whole_graph(attempt, || read_whole_graph(&mut run, &arguments, graph))?;
    let changes = run.apply(&mut write.plan, &mut write.rows)?;
    report_classes_without_members(&arguments, |class| {
        write
            .plan
            .table(&TableKey::Members(class.to_owned()))
            .is_some()
    });
    for (omission, count) in &write.summary.census.omissions {
        notice(omission.notice(*count as u64));
    }
    if !run.is_dry {
        remember(run.schema, arguments, version, write)?;
    }
    Ok(changes)
}

fn read_whole_graph(
    run: &mut Run<'_>,
    arguments: &Arguments,
    mut graph: EntailedGraph,
) -> Result<PendingWrite> {
    if arguments.entail {
        graph = graph.with_consequences(&mut run.progress)?;
    }
    let mut summary = Summary::default();
    let mut descriptions = Descriptions::new();

    let pinned = Pinned::in_bulk();
    let nodes = read::place_nodes(&graph, arguments, &mut summary.profiles)?;
    let words = read::DescribingWords::find(&graph, arguments)?;
    let describer = words.make_describer(&nodes, &summary.profiles);
    read::describe_all(&graph, arguments, &describer, |described| {
        run.progress
            .report(|| "making tables: reading values".to_owned());
        summary.census.count(&described, 1);
        descriptions.add(&described)?;
        settings::check_memory(summary.census.size_in_bytes(), "kinds of property")
    })?;
    drop(nodes);

    let vocabulary = Vocabulary::read(&summary, &graph, arguments)?;
    let routing = summary.census.decide_routing();
    let layout = vocabulary.make_layout(&summary, &routing, arguments);
    let mut plan = run.plan(&layout)?;
    let rows = RowStager::new(&plan, arguments).stage(descriptions, &layout, &mut plan)?;
    drop(pinned);
    Ok(PendingWrite {
        plan,
        rows,
        summary,
        unwritten: Vec::new(),
    })
}

/// Stores what the next run needs.
fn remember(
    schema: &str,
    arguments: Arguments,
    version: StoreVersion,
    write: PendingWrite,
) -> Result<()> {
    let PendingWrite {
        plan,
        summary,
        unwritten,
        ..
    } = write;
    match checkpoint::read_seals(schema, &plan, &unwritten)? {
        Some(seals) => checkpoint::save(
            schema,
            &Checkpoint {
                version,
                summary,
                seals,
            },
        )?,
        None => checkpoint::delete(schema)?,
    }
    state::save(
        schema,
        Projection::ClassTables,
        &Remembered {
            arguments,
            plan,
            last_id: 0,
        },
    )
}
