//! Builds the indexes after a large first load, which is several times cheaper than keeping them
//! up.
//!
//! That locks readers out until the transaction ends, so it is done only in the first write that a
//! store ever gets.

use crate::pg::indexes;
use crate::pg::report::catch;
use crate::pg::settings::{self, Pinned};
use crate::pg::spi::{Snapshot, Statement};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_sql::{Command, Name};

/// Below this many quads, a sort is quick with any settings, and not worth a parallel worker.
const LARGE_SORT: u64 = 200_000;

/// An index that is not kept up, and must be built before the load ends.
pub struct SuspendedIndex {
    oid: u32,
    pub is_of_dictionary: bool,
    pub name: String,
    is_btree: bool,
}

/// Suspends the indexes of the terms and the quads, if the store is empty and nobody is using it.
pub fn suspend_indexes() -> Result<Vec<SuspendedIndex>> {
    let is_empty =
        "SELECT NOT EXISTS (SELECT FROM rdb2rdf.graph) AND NOT EXISTS (SELECT FROM rdb2rdf.term)";
    if !Statement::internal(is_empty).holds()? {
        return Ok(Vec::new());
    }
    let _catalogs = Snapshot::of_catalogs();
    let all = Statement::internal(include_str!("../../sql/queries/store_indexes.sql")).collect(
        |row| SuspendedIndex {
            oid: row.integer(0) as u32,
            is_of_dictionary: row.boolean(1),
            name: row.text(2).to_owned(),
            is_btree: row.boolean(3),
        },
    )?;
    let oids: Vec<u32> = all.iter().map(|index| index.oid).collect();
    // A failed attempt is rolled back, so that it keeps no lock.
    let lock = || match indexes::try_to_lock_for_reindex(&[c"term", c"quad"], &oids) {
        true => Ok(()),
        false => Err(Error::internal("the store is in use")),
    };
    if catch(lock).is_err() {
        return Ok(Vec::new());
    }
    oids.into_iter().for_each(indexes::suspend);
    Ok(all)
}

impl SuspendedIndex {
    pub fn build(self, quads: u64) -> Result<()> {
        let sorts_many = !self.is_of_dictionary && quads >= LARGE_SORT && self.is_btree;
        let reindex = || {
            Statement::on_own_objects(&Command::Reindex(Name::new("rdb2rdf", self.name)))
                .run()
                .map(drop)
        };
        if !sorts_many {
            return reindex();
        }
        let _pinned = Pinned::internal().set(
            c"maintenance_work_mem",
            &format!("{}kB", sort_memory(quads) / 1024),
        );
        with_all_workers(reindex)
    }
}

/// Quads share their keys, so most comparisons go on to read the rows' addresses. That is a third
/// quicker in runs that fit the processor's cache. The memory grows with the root of the size, so
/// that the number of merges stays the same.
fn sort_memory(quads: u64) -> usize {
    const BYTES_PER_QUAD: usize = 44;
    const BYTES_PER_MERGED_RUN: usize = 264 << 10;
    ((quads as usize * BYTES_PER_QUAD).isqrt() * BYTES_PER_MERGED_RUN.isqrt())
        .min(settings::maintenance_memory())
}

/// PostgreSQL starts no worker for a sort with little memory, unless the table asks for workers.
/// `max_parallel_maintenance_workers` still bounds them, and an administrator's own number stays.
fn with_all_workers(build: impl FnOnce() -> Result<()>) -> Result<()> {
    let has_number = "
        SELECT EXISTS (SELECT FROM pg_class, pg_options_to_table(reloptions)
                       WHERE oid = 'rdb2rdf.quad'::regclass AND option_name = 'parallel_workers')";
    let is_chosen = {
        let _catalogs = Snapshot::of_catalogs();
        Statement::internal(has_number).holds()?
    };
    if is_chosen {
        return build();
    }
    Statement::internal("ALTER TABLE rdb2rdf.quad SET (parallel_workers = 8)").run()?;
    build()?;
    Statement::internal("ALTER TABLE rdb2rdf.quad RESET (parallel_workers)")
        .run()
        .map(drop)
}
