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
        ids.iter()
            .for_each(|id| self.loose_terms.push(&[(*id).into()]));
        Ok(ids)
    }

    /// Adds quads that are known not to be in the store.
    pub fn append(&mut self, quads: &[QuadIds], inferred: bool) -> Result<()> {
        let mut rows = CopyRows::default();
        let mut counts = foldhash::HashMap::<TermId, i64>::default();
        for [subject, predicate, object, graph] in quads.iter().copied() {
            let row = rows
                .row(5)
                .integer(Some(subject))
                .integer(Some(predicate))
                .integer(Some(object));
            row.integer((graph != DEFAULT_GRAPH).then_some(graph))
                .bytes(inferred.then_some(&[1]));
            *counts.entry(graph).or_default() += 1;
        }
        as_owner(|| rows.write_to(c"quad"));
        if !inferred {
            self.journal.add(quads, counts.keys().copied());
        }
        self.count(counts, inferred)
    }

    /// Adds the quads of a [`quad_spool`], which are known not to be in the store.
    pub fn append_spooled(&mut self, quads: &Rc<Spool>, inferred: bool) -> Result<()> {
        let mut cursor = Statement::internal("SELECT * FROM quads")
            .with("quads", quads)
            .cursor();
        let (mut batch, mut has_more) = (Vec::new(), true);
        while has_more {
            has_more = cursor.fetch(|row| {
                batch.push([0, 1, 2, 3].map(|column| row.integer(column)));
                Ok(())
            })?;
            if batch.len() >= APPEND_BATCH || !has_more {
                self.append(&std::mem::take(&mut batch), inferred)?;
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
        let mut counts: [foldhash::HashMap<TermId, i64>; 2] = Default::default();
        // A small memory of recent ids spares the spool most repeats.
        let mut recent = [0; 1024];
        let deleted = as_owner(|| {
            statement.fresh().for_each(|row| {
                for id in (0..4).filter_map(|column| row.optional_integer(column)) {
                    if std::mem::replace(&mut recent[(id >> 2) as usize % 1024], id) != id {
                        self.loose_terms.push(&[id.into()]);
                    }
                }
                *counts[usize::from(row.boolean(4))]
                    .entry(row.integer(3))
                    .or_default() -= 1;
                Ok(())
            })
        })?;
        let [asserted, inferred] = counts;
        self.journal.disturb(asserted.keys().copied());
        self.count(asserted, false)?;
        self.count(inferred, true)?;
        Ok(deleted)
    }

    fn count(&mut self, changes: foldhash::HashMap<TermId, i64>, inferred: bool) -> Result<()> {
        let (graphs, amounts): (Vec<TermId>, Vec<i64>) = changes.into_iter().unzip();
        if graphs.is_empty() {
            return Ok(());
        }
        self.changed_rows += amounts
            .iter()
            .map(|amount| amount.unsigned_abs())
            .sum::<u64>();
        as_owner(|| graph::add_to_counts(&graphs, &amounts, inferred))
    }

    /// Removes the graphs' triples, or only their inferred ones, and counts them.
    pub fn clear(&mut self, graphs: &[StoredGraph], inferred_only: bool) -> Result<u64> {
        if graphs.is_empty() {
            return Ok(0);
        }
        let ids: Vec<TermId> = graphs.iter().map(|graph| graph.id).collect();
        let removed = self.delete(
            Statement::internal(
                "DELETE FROM rdb2rdf.quad WHERE (graph = ANY ($1) OR (0 = ANY ($1) AND graph IS NULL)) AND (inferred OR NOT $2)
                 RETURNING subject, predicate, object, graph, inferred",
            )
            .bind(&ids[..])
            .bind(inferred_only),
        )?;
        if !inferred_only {
            self.discard_inferred(&ids, graphs.iter().map(|graph| graph.inferred as u64).sum())?;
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
            let is_large =
                "SELECT $1 * 10 > reltuples FROM pg_class WHERE oid = 'rdb2rdf.quad'::regclass";
            if writer.changed_rows >= WORTH_ANALYZING
                && Statement::internal(is_large)
                    .bind(writer.changed_rows as i64)
                    .holds()?
            {
                Statement::internal(ANALYZE).run()?;
            }
            Ok(())
        })
    }
}
