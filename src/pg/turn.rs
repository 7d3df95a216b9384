//! The lock by which writers of the store take turns.

use super::fingerprint::of_last_turn;
use super::installed::own_table;
use super::spi::Snapshot;
use pgrx::pg_sys;
use rdb2rdf_common::error::{Error, Result, SqlState};

/// Waits until it is this transaction's turn, and says whether the turn is new: not yet noted in
/// `rdb2rdf.writer`.
pub fn wait() -> Result<bool> {
    // SAFETY: the lock lasts until the transaction ends. It is on the table as an object, so it
    // stops no vacuum.
    unsafe {
        pg_sys::PreventCommandIfReadOnly(c"a write to the RDF store".as_ptr());
        let lock = pg_sys::ExclusiveLock as pg_sys::LOCKMODE;
        pg_sys::LockDatabaseObject(pg_sys::RelationRelationId, own_table(c"writer"), 0, lock);
    }
    let _own = Snapshot::take();
    let seen = of_last_turn();
    if seen.is_own_work {
        return Ok(false);
    }
    let _latest = Snapshot::latest();
    if seen != of_last_turn() {
        return Err(Error::new(
            SqlState::SERIALIZATION_FAILURE,
            "could not serialize access due to concurrent update",
        )
        .with_detail("Another transaction has written the RDF store since this one began.")
        .with_hint("Try the transaction again."));
    }
    Ok(true)
}
