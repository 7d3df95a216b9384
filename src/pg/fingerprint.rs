//! Tells whether one of the extension's small tables has changed, at a fraction of the cost of a
//! query.

use super::installed::own_table;
use pgrx::pg_sys;
use std::ffi::CStr;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ptr::null_mut;

const LOCK: pg_sys::LOCKMODE = pg_sys::AccessShareLock as pg_sys::LOCKMODE;

#[derive(PartialEq, Eq)]
pub struct Fingerprint {
    /// Of the table's identity, and each row's address and maker. No two versions of a row have
    /// both in common.
    pub digest: u64,
    /// The current transaction has written one of the rows.
    pub is_own_work: bool,
}

/// # Safety
/// Each row must be valid until the next is asked for.
unsafe fn of_rows(
    table: pg_sys::Oid,
    rows: impl Iterator<Item = pg_sys::HeapTuple>,
) -> Fingerprint {
    let (mut hasher, mut is_own_work) = (DefaultHasher::new(), false);
    table.to_u32().hash(&mut hasher);
    for row in rows.take_while(|row| !row.is_null()) {
        // SAFETY: guaranteed by the caller.
        unsafe {
            let maker = (*(*row).t_data).t_choice.t_heap.t_xmin;
            (
                pgrx::itemptr::item_pointer_to_u64((*row).t_self),
                maker.into_inner(),
            )
                .hash(&mut hasher);
            is_own_work |= pg_sys::TransactionIdIsCurrentTransactionId(maker);
        }
    }
    Fingerprint {
        digest: hasher.finish(),
        is_own_work,
    }
}

/// Of all rows that the calling statement sees.
pub fn of(table: &CStr) -> Fingerprint {
    // SAFETY: the table is open while it is scanned.
    unsafe {
        let relation = pg_sys::table_open(own_table(table), LOCK);
        let (no_index, snapshot) = (pg_sys::Oid::INVALID, pg_sys::GetActiveSnapshot());
        let scan = pg_sys::systable_beginscan(relation, no_index, false, snapshot, 0, null_mut());
        let fingerprint = of_rows(
            (*relation).rd_id,
            std::iter::repeat_with(|| pg_sys::systable_getnext(scan)),
        );
        pg_sys::systable_endscan(scan);
        pg_sys::table_close(relation, LOCK);
        fingerprint
    }
}

/// Of the last writer's turn that the calling statement sees. The index leads to it past no row of
/// an earlier turn, however many of those an old snapshot keeps from being removed.
pub fn of_last_turn() -> Fingerprint {
    // SAFETY: the table and its index are open while they are scanned.
    unsafe {
        let relation = pg_sys::table_open(own_table(c"writer"), LOCK);
        let index = pg_sys::index_open(own_table(c"writer_pkey"), LOCK);
        let scan = pg_sys::systable_beginscan_ordered(
            relation,
            index,
            pg_sys::GetActiveSnapshot(),
            0,
            null_mut(),
        );
        let last =
            pg_sys::systable_getnext_ordered(scan, pg_sys::ScanDirection::BackwardScanDirection);
        let fingerprint = of_rows((*relation).rd_id, std::iter::once(last));
        pg_sys::systable_endscan_ordered(scan);
        pg_sys::index_close(index, LOCK);
        pg_sys::table_close(relation, LOCK);
        fingerprint
    }
}
