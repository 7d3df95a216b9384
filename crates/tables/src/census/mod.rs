//! The first stage: what a graph holds, as far as it decides which tables there are.
//!
//! [`things`] groups the nodes by their classes, [`values`] counts their literals, and [`counts`]
//! adds both up by term id. A [`Census`] is those counts by IRI. [`omissions`] names what the
//! tables leave out.

pub mod counts;
pub mod omissions;
pub mod things;
pub mod values;

use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The class of the things that have none.
pub const THING: &str = rdb2rdf_rdf::vocab::owl::THING.as_str();

#[derive(Debug, Default)]
pub struct Census {
    pub classes: BTreeMap<String, ClassCensus>,
    pub links: BTreeSet<LinkKey>,
    /// The preferred `rdfs:label` and `rdfs:comment` of each class and property.
    pub labels: BTreeMap<String, String>,
    pub comments: BTreeMap<String, String>,
}

/// A property that links things of one class to things of another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkKey {
    pub from: String,
    pub property: String,
    pub to: String,
}

/// The literals of a property that can share a column.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ValueKey {
    pub property: String,
    /// The name of the datatype's entry.
    pub datatype: String,
}

#[derive(Clone, Debug, Default)]
pub struct ClassCensus {
    pub things: ThingCensus,
    pub values: BTreeMap<ValueKey, ValueCensus>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct ValueCensus {
    /// The things that have a value.
    pub things: u64,
    pub is_multiple: bool,
    pub is_functional: bool,
    pub needs_numeric: bool,
    /// Lengths that lead to the same tables count as one.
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
