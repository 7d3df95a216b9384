//! The numbers that stand for terms in the store.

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
