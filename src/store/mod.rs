//! Stored triples: a dictionary of terms, and quads of their ids. `sql/install/10_store.sql` has the layout.

mod bulk;
pub mod change;
pub mod dictionary;
pub mod encoder;
pub mod graph;
pub mod ingest;
pub mod loader;
pub mod prefixes;
pub mod reader;
mod seen_quads;
pub mod writer;

pub type TermId = i64;

/// Stands for the default graph where NULL cannot. No term has this id.
pub const DEFAULT_GRAPH: TermId = 0;

/// The low two bits of an id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Iri = 0,
    Blank = 1,
    Literal = 2,
}

impl Kind {
    pub fn of(id: TermId) -> Self {
        match id & 3 {
            0 => Self::Iri,
            1 => Self::Blank,
            _ => Self::Literal,
        }
    }

    pub fn id(self, number: i64) -> TermId {
        (number << 2) | self as i64
    }
}
