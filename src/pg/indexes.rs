//! Stops the upkeep of the store's indexes until they are rebuilt, in the same transaction.
//!
//! The indexes are not dropped, and the tables stay open to `COPY`, so a `pg_dump` neither waits
//! nor misses an index.

use super::installed::own_table;
use pgrx::pg_sys::{self, LOCKMODE, Oid};
use std::ffi::CStr;

/// Takes the lock if that needs no wait, and if no cursor of this session has the relation open.
fn try_to_lock(relation: Oid, lock: u32) -> bool {
    // SAFETY: the relation is opened under the lock that has just been granted, and closed again.
    unsafe {
        pg_sys::ConditionalLockRelationOid(relation, lock as LOCKMODE) && {
            let opened = pg_sys::relation_open(relation, pg_sys::NoLock as LOCKMODE);
            let is_idle = (*opened).rd_refcnt == 1;
            pg_sys::relation_close(opened, pg_sys::NoLock as LOCKMODE);
            is_idle
        }
    }
}

/// Takes all locks that `REINDEX` will need, or says that somebody is using the tables.
pub fn try_to_lock_for_reindex(tables: &[&CStr], indexes: &[u32]) -> bool {
    tables
        .iter()
        .all(|table| try_to_lock(own_table(table), pg_sys::ShareLock))
        && indexes
            .iter()
            .all(|index| try_to_lock((*index).into(), pg_sys::AccessExclusiveLock))
}

/// Marks the index as a failed `CREATE INDEX CONCURRENTLY` leaves one: neither read nor written
/// until `REINDEX`.
pub fn suspend(index: u32) {
    let (lock, none) = (pg_sys::RowExclusiveLock as LOCKMODE, pg_sys::Datum::null());
    // SAFETY: this follows `index_set_state_flags`, which would also forget that the index is a
    // replica identity.
    unsafe {
        let catalog = pg_sys::table_open(pg_sys::IndexRelationId, lock);
        let cache = pg_sys::SysCacheIdentifier::INDEXRELID as i32;
        let row = pg_sys::SearchSysCacheCopy(cache, Oid::from(index).into(), none, none, none);
        assert!(!row.is_null(), "cache lookup failed for index {index}");
        let entry = &mut *pg_sys::GETSTRUCT(row).cast::<pg_sys::FormData_pg_index>();
        (entry.indisready, entry.indisvalid) = (false, false);
        pg_sys::CatalogTupleUpdate(catalog, &raw mut (*row).t_self, row);
        pg_sys::CacheInvalidateRelcacheByRelid(entry.indrelid);
        pg_sys::table_close(catalog, lock);
        pg_sys::CommandCounterIncrement();
    }
}
