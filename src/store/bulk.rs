//! Builds the indexes after a large load into an empty store, which is several times cheaper than keeping them up.
//!
//! That locks readers out until the transaction ends, so it is never done to a store that holds data.

use crate::error::Result;
use crate::pg::copy::try_to_take_over;
use crate::pg::settings::{self, Pinned};
use crate::pg::spi::{Snapshot, Statement};
use crate::sql::{Command, Name};

/// Below this many quads, a sort is quick with any settings, and not worth a parallel worker.
const LARGE_SORT: u64 = 200_000;

/// An index that has been dropped, and how to make it again as it was.
pub struct DroppedIndex {
    pub is_of_dictionary: bool,
    pub name: String,
    definition: String,
    tablespace: String,
}

/// Drops the indexes of the terms and the quads, if the store is empty and nobody is using it.
pub fn drop_indexes() -> Result<Vec<DroppedIndex>> {
    let is_empty = "SELECT NOT EXISTS (SELECT FROM rdb2rdf.graph) AND NOT EXISTS (SELECT FROM rdb2rdf.term)";
    // A failed attempt is rolled back, so that it keeps no lock.
    let refused = || crate::error::Error::internal("the store is in use");
    let take_over = || (try_to_take_over(c"term") && try_to_take_over(c"quad")).then_some(()).ok_or_else(refused);
    if !Statement::internal(is_empty).holds()? || crate::pg::report::catch(take_over).is_err() {
        return Ok(Vec::new());
    }
    let indexes =
        Statement::internal(include_str!("../../sql/queries/store_indexes.sql")).collect(|row| DroppedIndex {
            is_of_dictionary: row.boolean(0),
            name: row.text(1).to_owned(),
            definition: row.text(2).to_owned(),
            tablespace: row.text(3).to_owned(),
        })?;
    for index in &indexes {
        Statement::generated(&Command::DropIndex(Name::new("rdb2rdf", &index.name))).run()?;
    }
    Ok(indexes)
}

impl DroppedIndex {
    pub fn build(self, quads: u64) -> Result<()> {
        let pinned = Pinned::internal().set(c"default_tablespace", &self.tablespace);
        let sorts_many = !self.is_of_dictionary && quads >= LARGE_SORT && self.definition.contains(" USING btree ");
        let create = || Statement::generated(&Command::Deparsed(self.definition)).run().map(drop);
        if !sorts_many {
            return create();
        }
        let _pinned = pinned.set(c"maintenance_work_mem", &format!("{}kB", sort_memory(quads) / 1024));
        with_all_workers(create)
    }
}

/// Quads share their keys, so most comparisons go on to read the rows' addresses. That is a third quicker in runs that
/// fit the processor's cache. The memory grows with the root of the size, so that the number of merges stays the same.
fn sort_memory(quads: u64) -> usize {
    const BYTES_PER_QUAD: usize = 44;
    const BYTES_PER_MERGED_RUN: usize = 264 << 10;
    ((quads as usize * BYTES_PER_QUAD).isqrt() * BYTES_PER_MERGED_RUN.isqrt()).min(settings::maintenance_memory())
}

/// PostgreSQL starts no worker for a sort with little memory, unless the table asks for workers.
/// `max_parallel_maintenance_workers` still bounds them, and an administrator's own number stays.
fn with_all_workers(build: impl FnOnce() -> Result<()>) -> Result<()> {
    let has_number = "SELECT EXISTS (SELECT FROM pg_class, pg_options_to_table(reloptions)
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
    Statement::internal("ALTER TABLE rdb2rdf.quad RESET (parallel_workers)").run().map(drop)
}
