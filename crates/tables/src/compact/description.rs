//! All that is said of one thing, before the tables are known.

use super::slot::Slot;
use crate::census::things::Profile;
use rdb2rdf_common::error::counted;
use rdb2rdf_rdf::id::TermId;
use serde::{Deserialize, Serialize};

pub type Triple = [TermId; 3];

#[derive(Debug, Deserialize, Serialize)]
pub struct Description {
    pub uri: String,
    pub profile: Profile,
    /// Its literals, links and lists.
    pub fields: Vec<Field>,
    /// Those of one property stand together.
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Field {
    pub slot: Slot<TermId>,
    /// Sorted, or in a list's order.
    pub items: Vec<Item>,
    /// The asserted triples that it stands for, in case no table has room for it.
    pub triples: Vec<Triple>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Item {
    /// As input for the column's type. Equal values have equal text.
    pub text: String,
    /// As in [`Contents`](super::slot::Contents).
    pub qualifier: String,
    /// For a link to a thing that has a row.
    pub target: Option<Profile>,
    pub is_inferred: bool,
}

/// A blank node that needs no key, with the parts within it.
#[derive(Debug, Deserialize, Serialize)]
pub struct Part {
    pub property: TermId,
    /// Their paths start with the property.
    pub fields: Vec<Field>,
    /// Those that refer to it and to the parts within it.
    pub references: Vec<Triple>,
}

impl Part {
    pub fn triples(&self) -> impl Iterator<Item = &Triple> {
        self.references
            .iter()
            .chain(self.fields.iter().flat_map(|field| &field.triples))
    }
}

/// Why something of the graph is in no table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub enum Omission {
    Class,
    Thing,
    Schema,
    Language,
    Functional,
    Nul,
}

impl Omission {
    pub fn notice(self, count: u64) -> String {
        let (triples, values) = (counted(count, "triple"), counted(count, "value"));
        match self {
            Self::Class => {
                format!("left out {triples} about things of no class in the argument classes")
            }
            Self::Thing => format!(
                "left out {triples} about things with no class, which keep_things => true keeps"
            ),
            Self::Schema => {
                format!("left out {triples} about classes and properties, which tbox => true keeps")
            }
            Self::Language => {
                format!("left out {values} in a language that is not in the argument languages")
            }
            Self::Functional => {
                format!("left out {values}, because a functional property keeps only one")
            }
            Self::Nul => format!(
                "wrote U+FFFD for U+0000, which text cannot hold, in {values} in other_triples"
            ),
        }
    }
}
