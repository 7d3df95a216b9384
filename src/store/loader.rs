//! Writes the encoder's chunks to the store.
//!
//! A quad with a term that this epoch added cannot be in the store, and nor can one in a graph that
//! was empty when the epoch began. Those are copied in at once. The doubtful rest waits in a spool,
//! and is checked in one query at the end.

use super::bulk::{self, SuspendedIndex};
use super::encoder::{Chunk, DEFAULT_GRAPH_NUMBER};
use super::writer::{Origin, QuadIds, Writer, quad_spool};
use super::{dictionary, graph};
use crate::pg::report::Progress;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Value;
use foldhash::HashSet;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::id::{DEFAULT_GRAPH, Kind, TermId};
use rdb2rdf_rdf::term::Term;
use std::rc::Rc;

/// A first chunk of this size promises a load that is worth rebuilding the indexes for.
const LARGE_CHUNK: usize = 10_000;

pub enum Replace {
    Nothing,
    Graph(GraphName),
    /// The graphs that the document writes to.
    AllWritten,
}

pub struct Loader {
    writer: Writer,
    load_number: i64,
    empties_graphs: bool,
    /// The id for each of the epoch's numbers.
    ids: Vec<TermId>,
    is_first_epoch: bool,
    /// Terms above this id were added in this epoch.
    epoch_floor: TermId,
    met_graphs: HashSet<TermId>,
    /// Graphs that hold nothing but what this epoch has written.
    fresh_graphs: HashSet<TermId>,
    doubtful: Rc<Spool>,
    suspended_indexes: Vec<SuspendedIndex>,
    has_started: bool,
    triples_read: u64,
    triples_added: u64,
    progress: Progress,
}

impl Loader {
    pub fn begin(replace: Replace) -> Result<Self> {
        let mut writer = Writer::begin()?;
        if let Replace::Graph(name) = &replace {
            let existing = writer.step(|_| graph::find(name))?;
            writer.clear(existing.as_slice(), false)?;
        }
        let load_number = writer.load_number()?;
        Ok(Self {
            writer,
            load_number,
            empties_graphs: matches!(replace, Replace::AllWritten),
            ids: Vec::new(),
            is_first_epoch: true,
            epoch_floor: Kind::Iri.id(load_number),
            met_graphs: HashSet::default(),
            fresh_graphs: HashSet::default(),
            doubtful: quad_spool(),
            suspended_indexes: Vec::new(),
            has_started: false,
            triples_read: 0,
            triples_added: 0,
            progress: Progress::start(),
        })
    }

    pub fn load_number(&self) -> i64 {
        self.load_number
    }

    pub fn report_progress(&mut self) {
        self.progress
            .report(|| format!("loading: {} triples read", self.triples_read));
    }

    pub fn write(&mut self, chunk: &Chunk) -> Result<()> {
        let is_first_write = !self.has_started && self.writer.is_first_ever;
        self.has_started = true;
        if is_first_write && chunk.quads.len() >= LARGE_CHUNK {
            self.suspended_indexes = self.writer.step(|_| bulk::suspend_indexes())?;
        }
        if chunk.starts_epoch {
            self.start_epoch()?;
        }
        self.resolve_terms(&chunk.terms.iter().collect::<Vec<_>>())?;
        let id = |number: u32| {
            if number == DEFAULT_GRAPH_NUMBER {
                DEFAULT_GRAPH
            } else {
                self.ids[number as usize]
            }
        };
        let mut quads: Vec<QuadIds> = chunk.quads.iter().map(|quad| quad.map(id)).collect();
        self.meet_graphs(&quads)?;
        quads.retain(|quad @ [.., graph]| {
            let has_new_term = quad.iter().any(|id| *id > self.epoch_floor);
            let is_new = has_new_term || self.fresh_graphs.contains(graph);
            if !is_new {
                self.doubtful.push(&quad.map(Value::from));
            }
            is_new
        });
        // A subject's triples then share a page.
        quads.sort_unstable();
        self.writer.append(&quads, Origin::Asserted)?;
        self.triples_read += chunk.quads.len() as u64;
        self.triples_added += quads.len() as u64;
        self.report_progress();
        Ok(())
    }

    fn start_epoch(&mut self) -> Result<()> {
        self.build_indexes(|index| index.is_of_dictionary)?;
        self.ids = Vec::new();
        self.is_first_epoch = false;
        self.epoch_floor = Kind::Iri.id(self.writer.load_number()?);
        self.fresh_graphs.clear();
        Ok(())
    }

    fn resolve_terms(&mut self, terms: &[Term<'_>]) -> Result<()> {
        let was_empty = self.is_first_epoch && !self.suspended_indexes.is_empty();
        let ids = self.writer.step(|_| {
            let known = if was_empty {
                vec![None; terms.len()]
            } else {
                dictionary::find(terms)?
            };
            dictionary::add_missing(terms, known)
        })?;
        self.ids.extend(ids);
        Ok(())
    }

    /// Looks at each graph that was there before the load, the first time that the document writes
    /// to it.
    fn meet_graphs(&mut self, quads: &[QuadIds]) -> Result<()> {
        let is_older = |graph: &TermId| *graph < Kind::Iri.id(self.load_number);
        let unmet: Vec<TermId> = quads
            .iter()
            .map(|[.., graph]| *graph)
            .filter(is_older)
            .filter(|graph| self.met_graphs.insert(*graph))
            .collect();
        if unmet.is_empty() {
            return Ok(());
        }
        let stored = self.writer.step(|_| graph::with_ids(&unmet))?;
        self.fresh_graphs.extend(unmet);
        if self.empties_graphs {
            return self.writer.clear(&stored, false).map(drop);
        }
        for graph in stored {
            self.fresh_graphs.remove(&graph.id);
        }
        Ok(())
    }

    fn build_indexes(&mut self, is_due: impl Fn(&SuspendedIndex) -> bool) -> Result<()> {
        for index in self.suspended_indexes.extract_if(.., |index| is_due(index)) {
            self.progress.report(|| {
                format!(
                    "loading: {} triples read, building the index {}",
                    self.triples_read, index.name
                )
            });
            self.writer.step(|_| index.build(self.triples_added))?;
        }
        Ok(())
    }

    /// Gives the number of triples that were not asserted before.
    pub fn finish(mut self) -> Result<u64> {
        self.build_indexes(|_| true)?;
        if !self.doubtful.is_empty() {
            self.write_doubtful_quads()?;
        }
        self.writer.finish()?;
        Ok(self.triples_added)
    }

    /// Adds those that are not asserted yet. One that was only inferred becomes asserted.
    fn write_doubtful_quads(&mut self) -> Result<()> {
        self.progress.report(|| {
            format!(
                "loading: {} triples read, checking {} against the store",
                self.triples_read,
                self.doubtful.len()
            )
        });
        let unasserted = quad_spool();
        let inferred = quad_spool();
        self.writer.step(|_| {
            Statement::internal(include_str!("../../sql/queries/unasserted_quads.sql"))
                .with("doubtful", &self.doubtful)
                .for_each(|row| {
                    let quad = [0, 1, 2, 3].map(|column| Value::from(row.integer(column)));
                    let is_inferred = row.boolean(4);
                    unasserted.push(&quad);
                    if is_inferred {
                        inferred.push(&quad);
                    }
                    Ok(())
                })
        })?;
        self.writer.append_spooled(&unasserted, Origin::Asserted)?;
        self.writer.delete_inferred(&inferred)?;
        self.triples_added += unasserted.len();
        Ok(())
    }
}
