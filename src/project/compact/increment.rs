//! A later run that describes only the nodes which the added triples reach.
//!
//! They are described twice, without the added triples and with them. That corrects the last run's
//! census, from which the plan is made as in a full run, and gives those nodes' rows.

use super::reach::{Fragment, Reach};
use super::read::DescribingWords;
use super::stage::{Descriptions, RowStager};
use super::words::Vocabulary;
use super::{PendingWrite, Summary};
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement as Sql;
use crate::project::checkpoint::StoreVersion;
use crate::project::entailed::EntailedGraph;
use crate::project::increment::{Attempt, Resumed, give_up, resume_from_checkpoint};
use crate::project::row_writer::{ChangedRows, Owners};
use crate::project::run::Run;
use crate::project::schema_words::find_selection;
use crate::store::dictionary;
use foldhash::HashMap;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::{Term, TermList};
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::things::{ProfileNumbering, Selection};
use rdb2rdf_tables::compact::describe::{CustomValue, Described, Statement};
use rdb2rdf_tables::compact::later_run::moves_rows;
use rdb2rdf_tables::compact::nodes::{NodesBuilder, Placement};
use rdb2rdf_tables::compact::rows::{Router, keep_other_literals};
use rdb2rdf_tables::wanted::plan::TableKey;
use std::collections::{BTreeMap, BTreeSet};

pub(super) fn read_additions(
    run: &Run<'_>,
    arguments: &Arguments,
    graph: &EntailedGraph,
    now: &StoreVersion,
) -> Attempt<PendingWrite> {
    let Resumed {
        added,
        mut summary,
        seals,
    }: Resumed<Summary> = resume_from_checkpoint(run, arguments, now)?;
    // A node's earlier classes are read from the tables.
    if !arguments.tbox || !arguments.keep_things || arguments.chosen_classes().is_some() {
        return give_up("the arguments leave some things out");
    }
    let last_plan = &run.existing.remembered.plan;
    let last_routing = summary.census.decide_routing();

    let _pinned = Pinned::by_index();
    let reach = Reach::new(run, graph, arguments, now.graph_size())?;
    let reached = reach.follow(&added)?;
    let terms = Terms::read(&reached.after)?;
    let uris = reached
        .after
        .subjects
        .iter()
        .map(|node| terms.get(*node).column().into_owned());
    let things = Owners::Uris(uris.collect());
    let (selection, words) = (
        find_selection(arguments)?,
        DescribingWords::find(graph, arguments)?,
    );
    let before = describe(
        reached.before,
        &terms,
        &selection,
        &words,
        &mut summary.profiles,
    )?;
    let after = describe(
        reached.after,
        &terms,
        &selection,
        &words,
        &mut summary.profiles,
    )?;
    before
        .iter()
        .for_each(|described| summary.census.count(described, -1));
    after
        .iter()
        .for_each(|described| summary.census.count(described, 1));
    summary.census.drop_zeros();

    let vocabulary = Vocabulary::read(&summary, graph, arguments)?;
    let routing = summary.census.decide_routing();
    let layout = vocabulary.make_layout(&summary, &routing, arguments);
    let mut plan = run.plan(&layout)?;
    if routing != last_routing || moves_rows(last_plan, &plan) {
        return give_up("a column changes its shape, or values move to another table");
    }

    let router = Router::new(&layout, &plan);
    let descriptions = before
        .iter()
        .chain(&after)
        .flat_map(|described| &described.descriptions);
    let positions: BTreeSet<usize> = descriptions
        .flat_map(|description| router.find_tables(description))
        .collect();
    let mut tables = BTreeSet::from([TableKey::OtherTriples, TableKey::Names]);
    tables.extend(
        positions
            .into_iter()
            .map(|position| plan.tables[position].key.clone()),
    );
    let sealed = last_plan.tables.iter().zip(seals);
    let unwritten = sealed
        .filter(|(table, _)| !tables.contains(&table.key))
        .map(|(_, seal)| seal)
        .collect();

    let mut staged = Descriptions::new();
    after
        .iter()
        .try_for_each(|described| staged.add(described))?;
    keep_other_literals(last_plan, &mut plan);
    let mut rows = RowStager::new(&plan, arguments).stage(staged, &layout, &mut plan)?;
    rows.limited_to = Some(ChangedRows { things, tables });
    Ok(PendingWrite {
        plan,
        rows,
        summary,
        unwritten,
    })
}

/// The subjects and objects of a fragment.
struct Terms {
    positions: HashMap<TermId, usize>,
    list: TermList,
}

impl Terms {
    fn read(fragment: &Fragment) -> Result<Self> {
        let objects = fragment.triples.iter().map(|([.., object], _)| *object);
        let ids: BTreeSet<TermId> = fragment.subjects.iter().copied().chain(objects).collect();
        let mut terms = Self {
            positions: HashMap::default(),
            list: TermList::default(),
        };
        let mut buffer = String::new();
        let query =
            "SELECT id, value, exact, datatype, language FROM rdb2rdf.term WHERE id = ANY ($1)";
        Sql::internal(query)
            .bind(&Vec::from_iter(ids)[..])
            .for_each(|row| {
                terms.positions.insert(row.integer(0), terms.list.len());
                terms.list.push(dictionary::term_at(row, 1, &mut buffer));
                Ok(())
            })?;
        Ok(terms)
    }

    fn get(&self, id: TermId) -> Term<'_> {
        self.list.get(self.positions[&id])
    }
}

fn describe(
    fragment: Fragment,
    terms: &Terms,
    selection: &Selection,
    words: &DescribingWords<'_>,
    profiles: &mut ProfileNumbering,
) -> Result<Vec<Described>> {
    let no_schema_nodes = BTreeSet::new();
    let mut builder = NodesBuilder::new(selection, &no_schema_nodes, profiles);
    fragment
        .nodes
        .into_iter()
        .for_each(|mut node| builder.add(&mut node));
    let nodes = builder.finish()?;

    let find_owner = |node| match nodes.get(node) {
        Some(Placement::Owned(owner)) => owner,
        _ => node,
    };
    let mut groups: BTreeMap<TermId, Vec<Statement<'_>>> = fragment
        .subjects
        .iter()
        .map(|node| (find_owner(*node), Vec::new()))
        .collect();
    for (triple @ [subject, _, object], is_asserted) in fragment.triples {
        let statement = Statement {
            triple,
            object: terms.get(object),
            is_asserted,
            custom: CustomValue::NotListed,
        };
        groups
            .entry(find_owner(subject))
            .or_default()
            .push(statement);
    }
    let describer = words.make_describer(&nodes, profiles);
    let describe_group =
        |(root, statements)| describer.describe(root, &terms.get(root).column(), statements);
    groups.into_iter().map(describe_group).collect()
}
