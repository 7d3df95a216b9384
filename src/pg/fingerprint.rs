//! Tells whether one of the extension's small tables has changed, at a fraction of the cost of a query.

use super::copy::own_table;
use pgrx::pg_sys;
use std::ffi::CStr;
use std::hash::{DefaultHasher, Hash, Hasher};

pub struct Fingerprint {
    /// Of the table's identity, and each row's address and maker. No two versions of a row have both in common.
    pub digest: u64,
    /// The current transaction has written one of the rows.
    pub is_own_work: bool,
}

/// Of the first rows that the calling statement sees.
pub fn of(table: &CStr, most_rows: usize) -> Fingerprint {
    let (mut hasher, mut is_own_work) = (DefaultHasher::new(), false);
    let lock = pg_sys::AccessShareLock as pg_sys::LOCKMODE;
    // SAFETY: the table is open while it is scanned, and each tuple is valid until the next is asked for.
    unsafe {
        let relation = pg_sys::table_open(own_table(table), lock);
        (*relation).rd_id.to_u32().hash(&mut hasher);
        let scan = pg_sys::systable_beginscan(
            relation,
            pg_sys::Oid::INVALID,
            false,
            pg_sys::GetActiveSnapshot(),
            0,
            std::ptr::null_mut(),
        );
        for tuple in std::iter::from_fn(|| pg_sys::systable_getnext(scan).as_ref()).take(most_rows) {
            let maker = (*tuple.t_data).t_choice.t_heap.t_xmin;
            (pgrx::itemptr::item_pointer_to_u64(tuple.t_self), maker.into_inner()).hash(&mut hasher);
            is_own_work |= pg_sys::TransactionIdIsCurrentTransactionId(maker);
        }
        pg_sys::systable_endscan(scan);
        pg_sys::table_close(relation, lock);
    }
    Fingerprint { digest: hasher.finish(), is_own_work }
}
