//! A later run that reads only the things which the added triples reach.
//!
//! Every row belongs to one thing: a link to its subject. The things whose rows may differ are read
//! twice, without the added triples and with them. That corrects the last run's tally, from which
//! the plan is made as in a full run, and gives those things' rows. All other rows stay as they
//! are, which is right only if the graph has just grown, its schema is the same, and nobody has
//! edited the tables. Otherwise the answer is the reason for a full run.

mod reach;
mod whereabouts;

use super::apply::{Run, Scope};
use super::checkpoint::{self, Checkpoint, Source, Summary};
use super::draft::{Draft, design};
use super::extract::{Extraction, Ids, Values};
use super::things::Entailed;
use crate::entail::derive::asserted_schema;
use crate::pg::report::Progress;
use crate::pg::settings::Pinned;
use rdb2rdf_common::error::Result;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::plan::{ColumnKey, Plan, TableKey};
use reach::{Fragment, Reach};
use std::collections::BTreeSet;
use whereabouts::Whereabouts;

/// The inner error completes "reading the whole graph, because".
type Attempt<T> = Result<std::result::Result<T, &'static str>>;

/// If it succeeds, the run is confined to the rows that the draft has.
pub fn draft(
    run: &mut Run<'_>,
    arguments: &Arguments,
    graph: &Entailed,
    now: &Source,
) -> Attempt<Draft> {
    let found = checkpoint::load(run.schema)?.filter(|_| !run.existing.tables.is_empty());
    let Some(Checkpoint {
        source,
        mut summary,
        seals,
    }) = found
    else {
        return Ok(Err("no earlier run has left a checkpoint"));
    };
    if *arguments != run.existing.state.arguments {
        return Ok(Err("the arguments have changed"));
    }
    if !arguments.datatypes.is_empty() {
        return Ok(Err("the types and functions in datatypes may have changed"));
    }
    if source.words != now.words {
        return Ok(Err(
            "the store has begun or ceased to use a word for classes or properties",
        ));
    }
    let Some(added) = source.additions(now)? else {
        return Ok(Err(
            "triples were removed, or many were added, or the ontology has changed",
        ));
    };
    run.lock_tables()?;
    if checkpoint::seals(run.schema, &run.existing.state.plan, &[])?.as_ref() != Some(&seals) {
        return Ok(Err("a table was edited"));
    }

    let pinned = Pinned::by_index();
    let mut graph = graph.clone();
    if arguments.entail {
        graph.schema =
            asserted_schema(graph.graph, graph.ontology, graph.schema.vocabulary)?.into();
    }
    let whereabouts = Whereabouts::new(
        run.schema,
        &run.existing.state.plan,
        &summary.tally,
        &summary.tally.iris(&graph)?,
    );
    let reach = Reach {
        graph: &graph,
        arguments,
        whereabouts,
        graph_size: now.graphs[0].1 as usize,
    };
    let [before, after] = match reach.fragments(&added, &mut summary.schema_nodes)? {
        Ok(fragments) => fragments,
        Err(reason) => return Ok(Err(reason)),
    };
    let terms: Vec<_> = after.things.all.iter().map(|thing| thing.term).collect();
    let mut ids = Ids::of(run.schema, run.existing.state.last_id, Some(&terms))?;
    let [graph_before, graph_after] =
        [&before, &after].map(|fragment| graph.part(&fragment.triples));
    let mut unused_ids = Ids::of(run.schema, 0, Some(&[]))?;
    let (earlier, values) = extract(
        &graph_before,
        arguments,
        before,
        &summary,
        &mut unused_ids,
        &mut run.progress,
    )?;
    let removed = earlier.tally(&values)?;
    let (mut extraction, mut values) = extract(
        &graph_after,
        arguments,
        after,
        &summary,
        &mut ids,
        &mut run.progress,
    )?;
    let replacing = extraction.tally(&values)?;
    drop(pinned);

    summary.tally.replace(&removed, &replacing);
    let (plan, iris) = design(&run.existing, &summary.tally, &graph, arguments)?;
    if moves_rows(&run.existing.state.plan, &plan) {
        return Ok(Err(
            "values move between a column and a side table, or a class has a new name",
        ));
    }
    let parts = extraction.stage_rows(&plan, &iris, &mut values)?;
    let described = extraction
        .things
        .all
        .iter()
        .filter(|thing| terms.binary_search(&thing.term).is_ok());
    let counted = removed.tables(&iris).chain(replacing.tables(&iris));
    let tables: BTreeSet<TableKey> = counted.chain([TableKey::Labels, TableKey::Uris]).collect();
    let sealed = run.existing.state.plan.tables.iter().zip(seals);
    let unwritten = sealed
        .filter(|(table, _)| !tables.contains(&table.key))
        .map(|(_, seal)| seal)
        .collect();
    run.scope = Some(Scope {
        things: described.map(|thing| thing.id).collect(),
        tables,
    });
    Ok(Ok(Draft {
        plan,
        staging: extraction.staging,
        parts,
        ids,
        summary,
        unwritten,
    }))
}

fn extract<'a>(
    graph: &'a Entailed,
    arguments: &'a Arguments,
    fragment: Fragment,
    summary: &Summary,
    ids: &mut Ids,
    progress: &mut Progress,
) -> Result<(Extraction<'a>, Values<'a>)> {
    let mut extraction = Extraction::new(graph, arguments, fragment.things);
    let values = extraction.read_values(&summary.functional, ids, progress)?;
    // They join only now, so that they are neither counted nor given rows.
    extraction.things.all.extend(fragment.neighbours);
    extraction
        .things
        .all
        .sort_unstable_by_key(|thing| thing.term);
    extraction.read_links(progress)?;
    Ok((extraction, values))
}

/// Whether the rows of things that have not changed would have to be written.
fn moves_rows(previous: &Plan, plan: &Plan) -> bool {
    let leaves_column = |from: &Plan, to: &Plan| {
        to.tables.iter().any(|table| {
            let TableKey::Side {
                class,
                property,
                datatype,
            } = table.key.clone()
            else {
                return false;
            };
            let column = ColumnKey::Value { property, datatype };
            from.table(&TableKey::Class(class))
                .is_some_and(|table| table.column(&column).is_some())
        })
    };
    let mut classes = previous.tables.iter().filter(|table| table.is_class());
    leaves_column(previous, plan)
        || leaves_column(plan, previous)
        || classes.any(|old| plan.table(&old.key).is_some_and(|new| new.name != old.name))
}
