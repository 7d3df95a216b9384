//! A query that is read a batch at a time, between which anything may happen.

use super::receiver::Receiver;
use super::row::Row;
use super::settings::Pinned;
use super::spool::Spool;
use super::{c_string, may_release};
use crate::error::{Error, Result, SqlState};
use pgrx::pg_sys;
use std::ffi::CString;
use std::rc::Rc;

pub struct Cursor {
    /// PostgreSQL may close a portal by itself, so it is looked up for each use.
    name: CString,
    batch_rows: u64,
    most_rows: u64,
    is_internal: bool,
    _spools: Vec<Rc<Spool>>,
}

impl Cursor {
    const STEP: u64 = 8;
    const BATCH_ROWS: u64 = 1024;
    const BATCH_BYTES: usize = 1 << 20;

    pub(super) fn new(portal: &str, is_internal: bool, spools: Vec<Rc<Spool>>) -> Self {
        Self {
            name: c_string(portal),
            batch_rows: Self::STEP,
            most_rows: Self::BATCH_ROWS,
            is_internal,
            _spools: spools,
        }
    }

    /// Keeps batches to about this many rows, if that is fewer than usual.
    pub fn in_batches_of(mut self, rows: usize) -> Self {
        self.most_rows = (rows as u64).clamp(Self::STEP, Self::BATCH_ROWS);
        self
    }

    /// Hands over the next batch, and says whether there may be more. Batches start small, so that `LIMIT` reads little.
    pub fn fetch(&mut self, mut handle: impl FnMut(&Row<'_>) -> Result<()>) -> Result<bool> {
        let _pinned = if self.is_internal { Pinned::internal() } else { Pinned::portable() };
        let mut receiver = Receiver::new(&mut handle);
        let mut has_more = true;
        for _ in 0..self.batch_rows / Self::STEP {
            // SAFETY: the portal has just been found, and the receiver outlives the call.
            has_more = unsafe {
                let portal = pg_sys::SPI_cursor_find(self.name.as_ptr());
                if portal.is_null() {
                    return Err(Error::new(SqlState::WRONG_STATE, "the cursor behind this result has been closed"));
                }
                let forward = pg_sys::FetchDirection::FETCH_FORWARD;
                pg_sys::PortalRunFetch(portal, forward, Self::STEP as _, (&raw mut receiver).cast()) == Self::STEP
            };
            if !has_more || receiver.outcome.is_err() || receiver.bytes.get() > Self::BATCH_BYTES {
                break;
            }
        }
        self.batch_rows = self.most_rows.min(self.batch_rows * 2);
        receiver.outcome.map(|()| has_more)
    }
}

impl Drop for Cursor {
    fn drop(&mut self) {
        if may_release() {
            // SAFETY: only a portal that still exists is closed.
            unsafe {
                let portal = pg_sys::SPI_cursor_find(self.name.as_ptr());
                if !portal.is_null() {
                    pg_sys::SPI_cursor_close(portal);
                }
            }
        }
    }
}
