//! What a column holds. Plans are stored with these types, so their names never change.

use serde::{Deserialize, Serialize};

/// Values that can share a column.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// Strings, with a language or without.
    Text,
    Link,
    Number,
    Boolean,
    Date,
    Time,
    /// A dateTime without a zone.
    Timestamp,
    Instant,
    Duration,
    Binary,
    /// Any other datatype, as text.
    Typed,
    /// The entry of the `datatypes` argument with this name.
    Custom(String),
    /// `rdf:nil` as a subject's only value. It goes where the property's lists go, or else is a
    /// link.
    EmptyList,
}

impl Kind {
    /// As it stands in a column's name.
    pub fn word(&self) -> &str {
        match self {
            Self::Text => "text",
            Self::Link | Self::EmptyList => "link",
            Self::Number => "number",
            Self::Boolean => "boolean",
            Self::Date => "date",
            Self::Time => "time",
            Self::Timestamp => "timestamp",
            Self::Instant => "timestamptz",
            Self::Duration => "duration",
            Self::Binary => "binary",
            Self::Typed => "typed",
            Self::Custom(name) => name,
        }
    }

    /// Whether values that are written alike still differ if their qualifiers do.
    pub fn needs_qualifier(&self) -> bool {
        matches!(self, Self::Text | Self::Typed | Self::Custom(_))
    }
}

/// The values of one kind that a path leads to. `Property` is an IRI, or its id in the store.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Deserialize, Serialize)]
pub struct Slot<Property = String> {
    /// One property, or those that lead through parts and then that of the values.
    pub path: Vec<Property>,
    pub kind: Kind,
    /// For an `rdf:List`: the qualifier of all its items, which is empty unless the kind needs one.
    pub list: Option<String>,
}

impl<Property> Slot<Property> {
    pub fn map_path<Other>(&self, convert: impl FnMut(&Property) -> Other) -> Slot<Other> {
        Slot {
            path: self.path.iter().map(convert).collect(),
            kind: self.kind.clone(),
            list: self.list.clone(),
        }
    }

    /// Whether these are links of the row's own, which a link table can hold.
    pub fn is_own_link(&self) -> bool {
        self.path.len() == 1 && self.kind == Kind::Link && self.list.is_none()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    One,
    Array,
    /// A JSON object with a text for each language.
    ByLanguage,
    ArraysByLanguage,
}

impl Shape {
    pub fn describe(self) -> &'static str {
        match self {
            Self::One => "one value",
            Self::Array => "an array",
            Self::ByLanguage => "a text for each language",
            Self::ArraysByLanguage => "an array for each language",
        }
    }
}

/// The key in JSON for text without a language, as in JSON-LD.
pub const NO_LANGUAGE: &str = "@none";

/// What a column remembers beside its SQL type, so that its terms can be made again.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Contents {
    pub shape: Shape,
    /// Those of its values, sorted. A text's is its language or is empty, a link's is empty, and
    /// any other is the datatype's IRI.
    pub qualifiers: Vec<String>,
    pub has_blank_nodes: bool,
}

impl Contents {
    pub fn of_nodes(has_blank_nodes: bool) -> Self {
        Self {
            shape: Shape::One,
            qualifiers: Vec::new(),
            has_blank_nodes,
        }
    }
}
