//! Leaves out repeated quads without waiting for the last, so that `LIMIT` still stops a scan.

use crate::pg::cursor::Cursor;
use crate::pg::settings;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::term::{Quad, QuadSource, Sink};
use rdb2rdf_rdf::write::{pack, unpack};
use std::hash::BuildHasher;
use std::rc::Rc;

/// A digest in a hash table, with the table's room to grow.
const BYTES_PER_QUAD: usize = 40;

/// Quads that PostgreSQL will sort, on disk if need be, and give back once each.
pub struct SortedQuads {
    spool: Rc<Spool>,
    packed: Vec<u8>,
    cursor: Option<Cursor>,
    has_given: bool,
}

impl SortedQuads {
    pub fn new() -> Self {
        Self {
            spool: Spool::new(&[("quad", Type::Bytea)]),
            packed: Vec::new(),
            cursor: None,
            has_given: false,
        }
    }

    pub fn push(&mut self, quad: Quad<'_>) {
        self.packed.clear();
        pack(quad, &mut self.packed);
        self.spool.push(&[self.packed.as_slice().into()]);
    }

    pub fn is_empty(&self) -> bool {
        self.spool.is_empty()
    }
}

impl QuadSource for SortedQuads {
    /// No quad may be pushed after the first call.
    fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        let cursor = self.cursor.get_or_insert_with(|| {
            Statement::internal("SELECT quad FROM quads ORDER BY quad")
                .with("quads", &self.spool)
                .cursor()
        });
        cursor.fetch(|row| {
            let packed = row.bytes(0).unwrap_or_default();
            if packed == self.packed && self.has_given {
                return Ok(());
            }
            self.has_given = true;
            packed.clone_into(&mut self.packed);
            unpack(packed).map_or(Ok(()), &mut *sink)
        })
    }
}

pub struct Distinct {
    /// 128-bit digests under a random seed, so that a collision is not to be expected in the life
    /// of a server.
    seen: foldhash::HashSet<u128>,
    seed: u64,
    packed: Vec<u8>,
    /// Once `work_mem` is full, quads that have not been seen wait here for the end.
    overflow: Option<SortedQuads>,
}

impl Distinct {
    pub fn new() -> Self {
        Self {
            seen: foldhash::HashSet::default(),
            seed: std::hash::RandomState::new().hash_one(0),
            packed: Vec::new(),
            overflow: None,
        }
    }

    /// Whether to give the quad now.
    pub fn admits(&mut self, quad: Quad<'_>) -> bool {
        self.packed.clear();
        pack(quad, &mut self.packed);
        let digest = xxhash_rust::xxh3::xxh3_128_with_seed(&self.packed, self.seed);
        if self.overflow.is_none() && self.seen.len() * BYTES_PER_QUAD < settings::work_memory() {
            return self.seen.insert(digest);
        }
        if !self.seen.contains(&digest) {
            self.overflow
                .get_or_insert_with(SortedQuads::new)
                .push(quad);
        }
        false
    }

    /// The quads that were held back.
    pub fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        self.overflow
            .as_mut()
            .map_or(Ok(false), |overflow| overflow.next_batch(sink))
    }
}
