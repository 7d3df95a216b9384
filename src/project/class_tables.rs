//! The rdf2rdb layout, step by step.

use super::census;
use super::checkpoint::{self, Checkpoint, GraphSummary, Seal, StoreVersion};
use super::entailed::{EntailedGraph, read_iris};
use super::extract::Extraction;
use super::extract::scope::Scope;
use super::extract::things::{read_schema_nodes, read_things};
use super::extract::values::{read_functional_properties, read_values};
use super::increment::{self, or_whole_graph};
use super::notices;
use super::row_writer::StagedRows;
use super::run::Run;
use super::schema_words::find_selection;
use super::state::{self, Projection};
use super::thing_ids::ThingIds;
use crate::pg::settings::Pinned;
use rdb2rdf_common::error::Result;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::counts::{CensusCounts, Iris};
use rdb2rdf_tables::difference::Change;
use rdb2rdf_tables::existing::Remembered;
use rdb2rdf_tables::wanted::class_tables::ClassLayout;
use rdb2rdf_tables::wanted::plan::Plan;

/// What a run means to write, whether it has read the whole graph or only a part.
pub(super) struct PendingWrite {
    pub plan: Plan,
    pub rows: StagedRows,
    pub ids: ThingIds,
    pub summary: GraphSummary,
    /// The seals of tables that the run will not write.
    pub unwritten: Vec<Seal>,
}

pub(super) fn run(mut run: Run<'_>, arguments: Arguments) -> Result<Vec<Change>> {
    let (schema, is_dry) = (run.schema, run.is_dry);
    let graph = EntailedGraph::asserted(&arguments)?;
    let version = StoreVersion::read(&graph)?;
    let attempt = increment::read_additions(&mut run, &arguments, &graph, &version);
    let mut write = or_whole_graph(attempt, || read_whole_graph(&mut run, &arguments, graph))?;
    let changes = run.apply(&mut write.plan, &mut write.rows)?;
    notices::report_on_class_tables(&arguments, &write.summary.counts, &write.plan, &changes);
    if !is_dry {
        remember(schema, arguments, version, write)?;
    }
    Ok(changes)
}

fn read_whole_graph(
    run: &mut Run<'_>,
    arguments: &Arguments,
    mut graph: EntailedGraph,
) -> Result<PendingWrite> {
    let progress = &mut run.progress;
    if arguments.entail {
        graph = graph.with_consequences(progress)?;
    }
    let mut ids = ThingIds::load(run.schema, run.existing.remembered.last_id, None)?;

    let pinned = Pinned::in_bulk();
    let schema_nodes = read_schema_nodes(&graph, arguments)?;
    let functional = read_functional_properties(&graph, arguments)?;
    let scope = Scope {
        arguments,
        selection: &find_selection(arguments)?,
        schema_nodes: &schema_nodes,
    };
    let mut things = read_things(&graph, &scope)?;
    let values = read_values(&graph, &scope, &functional, &mut things, &mut ids, progress)?;
    let extraction = Extraction::with_links(&graph, &scope, things, values, progress)?;
    let mut counts = extraction.count()?;
    scope.count_omitted(&graph, &mut counts)?;
    drop(pinned);

    let iris = read_iris(&counts)?;
    let plan = plan_tables(run, &counts, &iris, &graph, arguments)?;
    let rows = extraction.stage_rows(&plan, &iris)?;
    let summary = GraphSummary {
        counts,
        schema_nodes,
        functional,
    };
    Ok(PendingWrite {
        plan,
        rows,
        ids,
        summary,
        unwritten: Vec::new(),
    })
}

/// `counts` are those of the whole graph.
pub(super) fn plan_tables(
    run: &Run<'_>,
    counts: &CensusCounts,
    iris: &Iris,
    graph: &EntailedGraph,
    arguments: &Arguments,
) -> Result<Plan> {
    let census = census::complete(counts, iris, graph, arguments)?;
    run.plan(&ClassLayout {
        census: &census,
        custom_types: &arguments.datatypes,
    })
    .map_err(notices::advise_fewer_tables)
}

/// Stores what the next run needs.
fn remember(
    schema: &str,
    arguments: Arguments,
    version: StoreVersion,
    write: PendingWrite,
) -> Result<()> {
    write.ids.save(schema)?;
    let summary = write.summary;
    match checkpoint::read_seals(schema, &write.plan, &write.unwritten)? {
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
    let remembered = Remembered {
        arguments,
        plan: write.plan,
        last_id: write.ids.last,
    };
    state::save(schema, Projection::ClassTables, &remembered)
}
