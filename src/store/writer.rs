//! The turn to write the store, and the changes that every kind of write shares.
//!
//! One transaction writes at a time, and keeps its turn until it ends. That is what keeps terms and
//! quads unique, and lets unused terms be removed at once. Readers are never made to wait.

use super::graph::{self, StoredGraph};
use super::{dictionary, journal};
use crate::pg::copy::CopyRows;
use crate::pg::report::notice;
use crate::pg::rights::as_owner;
use crate::pg::settings::Pinned;
use crate::pg::spi::{Snapshot, Statement};
use crate::pg::spool::Spool;
use crate::pg::turn;
use crate::pg::value::Type;
use rdb2rdf_common::error::{Result, counted};
use rdb2rdf_rdf::id::{DEFAULT_GRAPH, TermId};
use rdb2rdf_rdf::term::Term;
use std::rc::Rc;

/// Subject, predicate, object and graph.
pub type QuadIds = [TermId; 4];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Asserted,
    Inferred,
}

/// The number of quads that each graph gains, or if negative loses.
type CountChanges = foldhash::HashMap<TermId, i64>;

pub fn quad_spool() -> Rc<Spool> {
    Spool::new(&["subject", "predicate", "object", "graph"].map(|name| (name, Type::BigInt)))
}

const APPEND_BATCH: usize = 1 << 16;

/// Below this many changed rows, statistics are left to autovacuum.
const WORTH_ANALYZING: u64 = 5000;

const ANALYZE: &str = "ANALYZE (SKIP_LOCKED) rdb2rdf.quad, rdb2rdf.graph,
                       rdb2rdf.term (id, value, datatype, language, number, instant)";

pub struct Writer {
    /// Terms that may have lost their last use.
    loose_terms: Rc<Spool>,
    changed_rows: u64,
    journal: journal::Entry,
    /// No write has come before this one, in this transaction or any other.
    pub(super) is_first_ever: bool,
}

/// Gives the turn's number.
fn note_turn() -> Result<i64> {
    let _pinned = Pinned::by_index();
    dictionary::skip_used_numbers()?;
    let statement = Statement::prepared(include_str!("../../sql/queries/note_turn.sql"));
    Ok(statement
        .fresh()
        .first(|row| row.integer(0))?
        .unwrap_or_default())
}

impl Writer {
    /// Waits for the turn. The caller has checked the rights.
    pub fn begin() -> Result<Self> {
        let is_first_ever = turn::wait()? && as_owner(note_turn)? == 1;
        Ok(Self {
            loose_terms: Spool::new(&[("id", Type::BigInt)]),
            changed_rows: 0,
            journal: journal::Entry::default(),
            is_first_ever,
        })
    }

    /// Runs a step of the write as the extension's owner, seeing all steps before it.
    pub fn step<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let _snapshot = Snapshot::take();
        as_owner(|| work(self))
    }

    /// A number that no other load has had.
    pub fn load_number(&mut self) -> Result<i64> {
        self.step(|_| dictionary::reserve_numbers(0))
    }

    /// Ids for terms that the write may turn out not to use.
    pub fn intern(&mut self, terms: &[Term<'_>]) -> Result<Vec<TermId>> {
        let ids = self.step(|_| dictionary::add_missing(terms, dictionary::find(terms)?))?;
        for id in &ids {
            self.loose_terms.push(&[(*id).into()]);
        }
        Ok(ids)
    }

    /// Adds quads that are known not to be in the store.
    pub fn append(&mut self, quads: &[QuadIds], origin: Origin) -> Result<()> {
        let is_inferred = origin == Origin::Inferred;
        let mut rows = CopyRows::default();
        let mut counts = CountChanges::default();
        for &[subject, predicate, object, graph] in quads {
            rows.row(5)
                .integer(Some(subject))
                .integer(Some(predicate))
                .integer(Some(object))
                .integer((graph != DEFAULT_GRAPH).then_some(graph))
                .bytes(is_inferred.then_some(&[1]));
            *counts.entry(graph).or_default() += 1;
        }
        as_owner(|| rows.write_to(c"quad"));
        if !is_inferred {
            self.journal.add(quads, counts.keys().copied());
        }
        self.update_counts(counts, origin)
    }

    /// Adds the quads of a [`quad_spool`], which are known not to be in the store.
    pub fn append_spooled(&mut self, quads: &Rc<Spool>, origin: Origin) -> Result<()> {
        let mut cursor = Statement::internal("SELECT * FROM quads")
            .with("quads", quads)
            .cursor();
        let mut batch = Vec::new();
        let mut has_more = true;
        while has_more {
            has_more = cursor.fetch(|row| {
                batch.push([0, 1, 2, 3].map(|column| row.integer(column)));
                Ok(())
            })?;
            if batch.len() >= APPEND_BATCH || !has_more {
                self.append(&std::mem::take(&mut batch), origin)?;
            }
        }
        Ok(())
    }

    pub fn delete_inferred(&mut self, quads: &Rc<Spool>) -> Result<()> {
        if !quads.is_empty() {
            self.delete(
                Statement::internal(include_str!("../../sql/queries/delete_inferred_quads.sql"))
                    .with("chosen", quads),
            )?;
        }
        Ok(())
    }

    /// Runs a `DELETE` on the quads that returns `subject, predicate, object, graph, inferred`, and
    /// counts the rows.
    pub(super) fn delete(&mut self, statement: Statement<'_>) -> Result<u64> {
        let mut asserted = CountChanges::default();
        let mut inferred = CountChanges::default();
        let mut recent = RecentIds::new();
        let deleted = as_owner(|| {
            statement.fresh().for_each(|row| {
                for id in (0..4).filter_map(|column| row.optional_integer(column)) {
                    if recent.insert(id) {
                        self.loose_terms.push(&[id.into()]);
                    }
                }
                let graph = row.integer(3);
                let is_inferred = row.boolean(4);
                let counts = if is_inferred {
                    &mut inferred
                } else {
                    &mut asserted
                };
                *counts.entry(graph).or_default() -= 1;
                Ok(())
            })
        })?;
        self.journal.disturb(asserted.keys().copied());
        self.update_counts(asserted, Origin::Asserted)?;
        self.update_counts(inferred, Origin::Inferred)?;
        Ok(deleted)
    }

    fn update_counts(&mut self, changes: CountChanges, origin: Origin) -> Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        let (graphs, amounts): (Vec<TermId>, Vec<i64>) = changes.into_iter().unzip();
        for amount in &amounts {
            self.changed_rows += amount.unsigned_abs();
        }
        as_owner(|| graph::add_to_counts(&graphs, &amounts, origin == Origin::Inferred))
    }

    /// Removes the graphs' triples, or only their inferred ones, and counts them.
    pub fn clear(&mut self, graphs: &[StoredGraph], inferred_only: bool) -> Result<u64> {
        if graphs.is_empty() {
            return Ok(0);
        }
        let ids: Vec<TermId> = graphs.iter().map(|graph| graph.id).collect();
        let statement = Statement::internal(
            "DELETE FROM rdb2rdf.quad
             WHERE (graph = ANY ($1) OR (0 = ANY ($1) AND graph IS NULL)) AND (inferred OR NOT $2)
             RETURNING subject, predicate, object, graph, inferred",
        );
        let removed = self.delete(statement.bind(&ids[..]).bind(inferred_only))?;
        if !inferred_only {
            let removed_inferred = graphs.iter().map(|graph| graph.inferred as u64).sum();
            self.discard_inferred(&ids, removed_inferred)?;
        }
        Ok(removed)
    }

    /// Removes what was inferred from these graphs, and tells of that and of the inferred triples
    /// that are gone already.
    pub(super) fn discard_inferred(&mut self, graphs: &[TermId], gone: u64) -> Result<()> {
        let dependents = self.step(|_| graph::inferred_from(graphs))?;
        let discarded = self.clear(&dependents, true)? + gone;
        if discarded > 0 {
            notice(format!(
                "discarded {}; rdf_entail infers anew",
                counted(discarded, "inferred triple")
            ));
        }
        Ok(())
    }

    /// Records the write in the journal, removes the terms that are no longer used, and tells the
    /// planner of a large change.
    pub fn finish(mut self) -> Result<()> {
        self.step(|writer| {
            writer.journal.write()?;
            if !writer.loose_terms.is_empty() {
                let _pinned = Pinned::by_index();
                Statement::internal(include_str!("../../sql/queries/remove_unused_terms.sql"))
                    .with("loose", &writer.loose_terms)
                    .run()?;
            }
            if is_worth_analyzing(writer.changed_rows)? {
                Statement::internal(ANALYZE).run()?;
            }
            Ok(())
        })
    }
}

fn is_worth_analyzing(changed_rows: u64) -> Result<bool> {
    if changed_rows < WORTH_ANALYZING {
        return Ok(false);
    }
    let is_over_a_tenth =
        "SELECT $1 * 10 > reltuples FROM pg_class WHERE oid = 'rdb2rdf.quad'::regclass";
    Statement::internal(is_over_a_tenth)
        .bind(changed_rows as i64)
        .holds()
}

/// A small memory of ids, which spares a spool most repeats.
struct RecentIds([TermId; 1024]);

impl RecentIds {
    fn new() -> Self {
        Self([0; 1024])
    }

    /// Whether the id is new, or has been forgotten.
    fn insert(&mut self, id: TermId) -> bool {
        // The low two bits are the term's kind.
        let slot = (id >> 2) as usize % self.0.len();
        std::mem::replace(&mut self.0[slot], id) != id
    }
}
