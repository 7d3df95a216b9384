//! The latest changes to asserted triples, for a reader that knows an earlier state and wants to
//! catch up.
//!
//! A small write lists the quads that it adds. A large one, or one that deletes, only names its
//! graphs. Writers take turns, so the entries form one unbroken line, and each writer removes those
//! that have fallen too far behind.

use super::writer::QuadIds;
use crate::pg::rights::as_owner;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use foldhash::HashSet;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;

/// An entry's length is its number of quads and graphs, and this much for the row.
const ROW_LENGTH: usize = 4;
const KEPT_LENGTH: i64 = 100_000;
const MOST_QUADS: usize = 20_000;
const MOST_GRAPHS: usize = 1000;

/// What one write has done so far.
#[derive(Default)]
pub(super) struct Entry {
    added: Vec<QuadIds>,
    /// The graphs that changed in a way that `added` does not list. It stops growing once it is
    /// past [`MOST_GRAPHS`], and then stands for all graphs.
    disturbed: HashSet<TermId>,
}

impl Entry {
    /// `graphs` are those of the quads.
    pub fn add(&mut self, quads: &[QuadIds], graphs: impl Iterator<Item = TermId>) {
        if self.added.len() + quads.len() <= MOST_QUADS {
            self.added.extend(quads);
        } else {
            self.disturb(graphs);
        }
    }

    pub fn disturb(&mut self, graphs: impl Iterator<Item = TermId>) {
        for graph in graphs {
            if self.disturbed.len() <= MOST_GRAPHS {
                self.disturbed.insert(graph);
            }
        }
    }

    /// Only the writer whose turn it is may call this.
    pub fn write(&mut self) -> Result<()> {
        let Self {
            mut added,
            disturbed,
        } = std::mem::take(self);
        if added.is_empty() && disturbed.is_empty() {
            return Ok(());
        }
        added.retain(|[.., graph]| !disturbed.contains(graph));
        let graphs = Vec::from_iter(disturbed);
        let _pinned = Pinned::by_index();
        Statement::prepared(include_str!("../../sql/queries/write_journal.sql"))
            .bind(added.as_flattened())
            .bind((graphs.len() <= MOST_GRAPHS).then_some(&graphs[..]))
            .bind((ROW_LENGTH + added.len() + graphs.len()) as i64)
            .bind(KEPT_LENGTH)
            .run()
            .map(drop)
    }
}

/// Where the last write that the statement can see has stopped.
pub fn position() -> Result<i64> {
    let statement = Statement::internal("SELECT coalesce(max(stop), 0) FROM rdb2rdf.journal");
    Ok(as_owner(|| statement.first(|row| row.integer(0)))?.unwrap_or_default())
}

/// The triples that a graph has gained since a [`position`]. `None` if it may have changed in any
/// other way.
pub fn additions(graph: TermId, since: i64) -> Result<Option<Vec<[TermId; 3]>>> {
    let statement = Statement::internal(
        "SELECT start, stop, $2 <> ALL (disturbed) IS TRUE, added FROM rdb2rdf.journal
         WHERE stop > $1 ORDER BY stop",
    );
    let mut triples = Vec::new();
    let mut reached = since;
    let mut is_complete = true;
    as_owner(|| {
        statement.bind(since).bind(graph).collect(|row| {
            let follows_last_entry = row.integer(0) == reached;
            let is_undisturbed = row.boolean(2);
            is_complete &= follows_last_entry && is_undisturbed;
            reached = row.integer(1);
            let added = row.field(3).into_iter().flat_map(|ids| ids.elements());
            let ids: Vec<TermId> = added.map(|id| id.integer()).collect();
            let (quads, _) = ids.as_chunks();
            for &[subject, predicate, object, quad_graph] in quads {
                if quad_graph == graph {
                    triples.push([subject, predicate, object]);
                }
            }
        })
    })?;
    Ok(is_complete.then_some(triples))
}
