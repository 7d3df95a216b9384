//! A later run that reads only the things which the added triples reach.
//!
//! Every row belongs to one thing: a link to its subject. The things whose rows may differ are read
//! twice, without the added triples and with them. That corrects the last run's counts, from which
//! the plan is made as in a full run, and gives those things' rows. All other rows stay as they
//! are, which is right only if the graph has just grown, its schema is the same, and nobody has
//! edited the tables. Otherwise it halts, with the reason for a full run.

pub(super) mod bounded;
mod earlier_things;
mod reach;

use super::checkpoint::{self, Checkpoint, GraphSummary, Seal, StoreVersion};
use super::class_tables::{PendingWrite, plan_tables};
use super::entailed::{EntailedGraph, read_iris};
use super::extract::Extraction;
use super::extract::scope::Scope;
use super::extract::values::read_values;
use super::row_writer::{ChangedRows, Owners};
use super::run::Run;
use super::schema_words::find_selection;
use super::thing_ids::ThingIds;
use crate::entail::derive::read_asserted_schema;
use crate::pg::report::{Progress, notice};
use crate::pg::settings::{self, Pinned};
use earlier_things::EarlierThings;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::wanted::class_tables::later_run::{find_affected_tables, moves_rows};
use reach::{Fragment, Reach, Reached};
use std::collections::BTreeSet;

pub enum Halt {
    /// The text completes "reading the whole graph, because".
    NeedsWholeGraph(&'static str),
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) type Attempt<T> = std::result::Result<T, Halt>;

pub(super) fn give_up<T>(reason: &'static str) -> Attempt<T> {
    Err(Halt::NeedsWholeGraph(reason))
}

/// The attempt's result, or if it has halted that of reading the whole graph.
pub(super) fn or_whole_graph<T>(
    attempt: Attempt<T>,
    read_whole_graph: impl FnOnce() -> Result<T>,
) -> Result<T> {
    match attempt {
        Ok(result) => Ok(result),
        Err(Halt::Failed(error)) => Err(error),
        Err(Halt::NeedsWholeGraph(reason)) => {
            if settings::debug() {
                notice(format!("-- reading the whole graph, because {reason}"));
            }
            read_whole_graph()
        }
    }
}

pub fn read_additions(
    run: &mut Run<'_>,
    arguments: &Arguments,
    graph: &EntailedGraph,
    now: &StoreVersion,
) -> Attempt<PendingWrite> {
    let Resumed {
        added,
        mut summary,
        seals,
    } = resume_from_checkpoint::<GraphSummary>(run, arguments, now)?;
    let last_run = &run.existing.remembered;

    let pinned = Pinned::by_index();
    let mut graph = graph.clone();
    if arguments.entail {
        let vocabulary = graph.schema.vocabulary;
        graph.schema = read_asserted_schema(graph.id, graph.ontology, vocabulary)?.into();
    }
    let earlier = EarlierThings::new(run.schema, &last_run.plan, &summary.counts)?;
    let selection = find_selection(arguments)?;
    let reach = Reach::new(&graph, &selection, earlier, now.graph_size());
    let Reached { before, after } = reach.follow(&added, &mut summary.schema_nodes)?;
    let changed_terms: Vec<TermId> = after.things.all.iter().map(|thing| thing.term).collect();
    let mut ids = ThingIds::load(run.schema, last_run.last_id, Some(&changed_terms))?;
    let mut unused_ids = ThingIds::load(run.schema, 0, Some(&[]))?;
    let graph_before = graph.limited_to(&before.triples);
    let graph_after = graph.limited_to(&after.triples);
    let scope = Scope {
        arguments,
        selection: &selection,
        schema_nodes: &summary.schema_nodes,
    };
    let functional = &summary.functional;
    let progress = &mut run.progress;
    let counts_before = extract(
        &graph_before,
        &scope,
        before,
        functional,
        &mut unused_ids,
        progress,
    )?
    .count()?;
    let extraction = extract(&graph_after, &scope, after, functional, &mut ids, progress)?;
    let counts_after = extraction.count()?;
    drop(pinned);

    summary.counts.replace(&counts_before, &counts_after);
    scope.count_omitted_among(&added, graph.rdf_type(), &mut summary.counts);
    let iris = read_iris(&summary.counts)?;
    let plan = plan_tables(run, &summary.counts, &iris, &graph, arguments)?;
    if moves_rows(&last_run.plan, &plan) {
        return give_up("values move between a column and a side table, or a class has a new name");
    }
    let changed_things = changed_terms
        .iter()
        .filter_map(|term| extraction.things.get(*term));
    let changed = ChangedRows {
        things: Owners::Ids(changed_things.map(|thing| thing.id).collect()),
        tables: find_affected_tables(&counts_before, &counts_after, &iris),
    };
    let mut unwritten = Vec::new();
    for (table, seal) in last_run.plan.tables.iter().zip(seals) {
        if !changed.tables.contains(&table.key) {
            unwritten.push(seal);
        }
    }
    let mut rows = extraction.stage_rows(&plan, &iris)?;
    rows.limited_to = Some(changed);
    Ok(PendingWrite {
        plan,
        rows,
        ids,
        summary,
        unwritten,
    })
}

/// The last run's checkpoint, and the triples that the graph has gained since.
pub(super) struct Resumed<Summary> {
    pub added: Vec<[TermId; 3]>,
    pub summary: Summary,
    pub seals: Vec<Seal>,
}

/// Halts if anything else has changed since the last run. Locks the tables, so that it stays so.
pub(super) fn resume_from_checkpoint<Summary: serde::de::DeserializeOwned>(
    run: &Run<'_>,
    arguments: &Arguments,
    now: &StoreVersion,
) -> Attempt<Resumed<Summary>> {
    let last_run = &run.existing.remembered;
    let checkpoint = checkpoint::load(run.schema)?.filter(|_| !run.existing.tables.is_empty());
    let Some(Checkpoint {
        version,
        summary,
        seals,
    }) = checkpoint
    else {
        return give_up("no earlier run has left a checkpoint");
    };
    if *arguments != last_run.arguments {
        return give_up("the arguments have changed");
    }
    if arguments.union_graphs {
        return give_up("with union_graphs, a triple that is new to one graph may be in another");
    }
    if !arguments.datatypes.is_empty() {
        return give_up("the types and functions in datatypes may have changed");
    }
    if version.words != now.words {
        return give_up("the store has begun or ceased to use a word for classes or properties");
    }
    let Some(added) = version.read_additions_until(now)? else {
        return give_up("triples were removed, or many were added, or the ontology has changed");
    };
    run.lock_tables()?;
    if checkpoint::read_seals(run.schema, &last_run.plan, &[])?.as_ref() != Some(&seals) {
        return give_up("a table was edited");
    }
    Ok(Resumed {
        added,
        summary,
        seals,
    })
}

fn extract<'a>(
    graph: &'a EntailedGraph,
    scope: &'a Scope<'a>,
    fragment: Fragment,
    functional: &BTreeSet<TermId>,
    ids: &mut ThingIds,
    progress: &mut Progress,
) -> Result<Extraction<'a>> {
    let mut things = fragment.things;
    let values = read_values(graph, scope, functional, &mut things, ids, progress)?;
    // They join only now, so that they are neither counted nor given rows.
    things.all.extend(fragment.neighbours);
    things.all.sort_unstable_by_key(|thing| thing.term);
    Extraction::with_links(graph, scope, things, values, progress)
}
