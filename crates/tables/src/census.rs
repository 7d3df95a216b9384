//! What a graph holds, as far as it decides which tables there are.

use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The class of the things that have none.
pub const THING: &str = rdb2rdf_rdf::vocab::owl::THING.as_str();

/// Longer text might not fit in a B-tree's entry.
pub const LONGEST_INDEXED: usize = 2000;

#[derive(Default)]
pub struct Census {
    pub classes: BTreeMap<String, ClassCensus>,
    /// The subject's class, the property, and the object's class.
    pub links: BTreeSet<[String; 3]>,
    pub labels: BTreeMap<String, String>,
    pub comments: BTreeMap<String, String>,
}

#[derive(Clone, Default)]
pub struct ClassCensus {
    pub things: ThingCensus,
    /// By property, and by the name of the datatype's entry.
    pub values: BTreeMap<(String, String), ValueCensus>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct ThingCensus {
    pub has_long_uri: bool,
    pub has_blank_nodes: bool,
    /// Whether some thing's values might not all fit in a row.
    pub has_wide_row: bool,
}

impl ThingCensus {
    pub fn add(&mut self, other: Self) {
        self.has_long_uri |= other.has_long_uri;
        self.has_blank_nodes |= other.has_blank_nodes;
        self.has_wide_row |= other.has_wide_row;
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct ValueCensus {
    /// The things that have a value.
    pub things: u64,
    pub is_multiple: bool,
    pub is_functional: bool,
    pub needs_numeric: bool,
    /// Lengths that lead to the same design count as one.
    pub longest: usize,
}

impl ValueCensus {
    pub fn add(&mut self, other: Self) {
        self.things += other.things;
        self.is_multiple |= other.is_multiple;
        self.is_functional |= other.is_functional;
        self.needs_numeric |= other.needs_numeric;
        self.longest = self.longest.max(other.longest);
    }
}
