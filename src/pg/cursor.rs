//! A query that is read a batch at a time, between which anything may happen.
//!
//! A cursor is a paused executor, and no portal: PostgreSQL runs a set-returning SQL function in
//! the same way. So it has no life of its own that a savepoint or a commit could end, and each of
//! its parts has one owner:
//!
//! - Its memory and its spools belong to this value, and go with it.
//! - Its snapshot, locks, pins and temporary files belong to the statement or portal that calls the
//!   function. They are given back when this value is dropped, or else by the abort, after which
//!   nothing here touches them.

use super::may_release;
use super::memory::Arena;
use super::receiver::Receiver;
use super::row::Row;
use super::settings::Pinned;
use super::spi::Snapshot;
use super::spool::Spool;
use pgrx::pg_sys;
use rdb2rdf_common::error::Result;
use std::rc::Rc;

pub struct Cursor {
    query: *mut pg_sys::QueryDesc,
    batch_rows: u64,
    most_rows: u64,
    is_internal: bool,
    is_at_end: bool,
    memory: Arena,
    _spools: Vec<Rc<Spool>>,
}

impl Cursor {
    const FIRST_BATCH_ROWS: u64 = 8;
    const BATCH_ROWS: u64 = 1024;
    const BATCH_BYTES: usize = 1 << 20;

    /// # Safety
    /// `query` must be a `SELECT` that has not started, lives in `memory`, and reads no spools but
    /// these.
    pub(super) unsafe fn start(
        query: *mut pg_sys::QueryDesc,
        memory: Arena,
        is_internal: bool,
        spools: Vec<Rc<Spool>>,
    ) -> Self {
        // SAFETY: guaranteed by the caller. The executor's memory becomes a child of the current
        // context.
        memory.within(|| unsafe { pg_sys::ExecutorStart(query, 0) });
        Self {
            query,
            batch_rows: Self::FIRST_BATCH_ROWS,
            most_rows: Self::BATCH_ROWS,
            is_internal,
            is_at_end: false,
            memory,
            _spools: spools,
        }
    }

    /// Keeps batches to about this many rows, if that is fewer than usual.
    pub fn in_batches_of(mut self, rows: usize) -> Self {
        self.most_rows = (rows as u64).clamp(Self::FIRST_BATCH_ROWS, Self::BATCH_ROWS);
        self
    }

    /// Hands over the next batch, and says whether there may be more. Batches start small, so that
    /// `LIMIT` reads little.
    pub fn fetch(&mut self, mut handle: impl FnMut(&Row<'_>) -> Result<()>) -> Result<bool> {
        // Some plans would start over if they were asked for a row after their last.
        if self.is_at_end {
            return Ok(false);
        }
        let _pinned = if self.is_internal {
            Pinned::internal()
        } else {
            Pinned::portable()
        };
        let mut receiver = Receiver::new(&mut handle);
        receiver.most_bytes = Self::BATCH_BYTES;
        // SAFETY: the executor has started and not ended, and it forgets the receiver before that
        // is dropped.
        self.memory.within(|| unsafe {
            let _snapshot = Snapshot::of_query(self.query);
            let no_receiver =
                std::mem::replace(&mut (*self.query).dest, (&raw mut receiver).cast());
            pg_sys::ExecutorRun(
                self.query,
                pg_sys::ScanDirection::ForwardScanDirection,
                self.batch_rows,
                #[cfg(not(feature = "pg18"))]
                false,
            );
            (*self.query).dest = no_receiver;
        });
        self.is_at_end = receiver.rows < self.batch_rows && !receiver.is_full();
        self.batch_rows = self.most_rows.min(self.batch_rows * 2);
        receiver.outcome.map(|()| !self.is_at_end)
    }
}

impl Drop for Cursor {
    fn drop(&mut self) {
        if may_release() {
            // SAFETY: no abort has taken the executor's resources. Hooks such as auto_explain's may
            // need a snapshot.
            self.memory.within(|| unsafe {
                let snapshot = Snapshot::of_query(self.query);
                pg_sys::ExecutorFinish(self.query);
                pg_sys::ExecutorEnd(self.query);
                drop(snapshot);
                pg_sys::FreeQueryDesc(self.query);
            });
        }
    }
}
