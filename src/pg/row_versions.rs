//! Tells whether a table's rows have been written, without a trigger and without reading their
//! values.

use pgrx::pg_sys::{self, ScanOptions};

/// The number of rows that the active snapshot sees, and a digest of the commands that wrote them.
///
/// Each command stamps the rows that it writes with its transaction and its number, and no vacuum
/// changes those. So rows that are inserted, updated or deleted change the result. The caller
/// answers for rights. No lock is kept, so that a dry run can read thousands of tables.
pub fn digest(table: u32) -> (u64, u64) {
    let lock = pg_sys::AccessShareLock as pg_sys::LOCKMODE;
    let options =
        ScanOptions::SO_TYPE_SEQSCAN | ScanOptions::SO_ALLOW_STRAT | ScanOptions::SO_ALLOW_PAGEMODE;
    let (mut rows, mut sum) = (0, 0_u64);
    // SAFETY: the table is open and is a heap for the whole scan, and each row is read while the
    // scan pins its page.
    unsafe {
        let relation = pg_sys::table_open(table.into(), lock);
        assert!(
            (*relation).rd_tableam == pg_sys::GetHeapamTableAmRoutine(),
            "the table is not a heap"
        );
        let (snapshot, no_keys, not_parallel) = (
            pg_sys::RegisterSnapshot(pg_sys::GetActiveSnapshot()),
            std::ptr::null_mut(),
            std::ptr::null_mut(),
        );
        let scan = pg_sys::heap_beginscan(relation, snapshot, 0, no_keys, not_parallel, options);
        while let Some(row) =
            pg_sys::heap_getnext(scan, pg_sys::ScanDirection::ForwardScanDirection).as_ref()
        {
            let header = (*row.t_data).t_choice.t_heap;
            let command =
                u64::from(header.t_xmin.into_inner()) << 32 | u64::from(header.t_field3.t_cid);
            (rows, sum) = (rows + 1, sum.wrapping_add(scattered(command)));
        }
        pg_sys::heap_endscan(scan);
        pg_sys::UnregisterSnapshot(snapshot);
        pg_sys::table_close(relation, lock);
    }
    (rows, sum)
}

/// Keeps the differences between neighbouring numbers from cancelling out in a sum.
fn scattered(number: u64) -> u64 {
    (0..3).fold(number, |bits, _| {
        (bits ^ bits >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    })
}
