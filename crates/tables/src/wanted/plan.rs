//! The wanted tables as plain data. A run stores its plan, and the next run compares its own with
//! that.

use crate::census::{LinkKey, ValueKey};
use crate::compact::slot::{Contents, Slot};
use rdb2rdf_sql::TypeName;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// What a table is for. It stays the same when the table's name changes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum TableKey {
    Class(String),
    Side {
        class: String,
        property: String,
        datatype: String,
    },
    Link {
        from: String,
        property: String,
        to: String,
    },
    Labels,
    Uris,
    Statements,
    /// The compact layout's table of a class. All that follow are of that layout too.
    Members(String),
    Links(String),
    Parts(String),
    OtherTriples,
    Names,
}

impl TableKey {
    pub fn side(class: &str, key: &ValueKey) -> Self {
        let ValueKey { property, datatype } = key.clone();
        Self::Side {
            class: class.to_owned(),
            property,
            datatype,
        }
    }

    pub fn is_compact(&self) -> bool {
        matches!(
            self,
            Self::Members(_) | Self::Links(_) | Self::Parts(_) | Self::OtherTriples | Self::Names
        )
    }

    pub fn link(key: &LinkKey) -> Self {
        let LinkKey { from, property, to } = key.clone();
        Self::Link { from, property, to }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ColumnKey {
    /// The id of the thing that the row belongs to.
    Id,
    /// The id of the thing that a link leads to.
    OtherId,
    Value {
        property: String,
        datatype: String,
    },
    /// A column that always has this name.
    Fixed(String),
    /// These two are of the compact layout.
    Slot(Slot),
    DatatypeOf(Slot),
}

impl ColumnKey {
    pub fn value(key: &ValueKey) -> Self {
        let ValueKey { property, datatype } = key.clone();
        Self::Value { property, datatype }
    }

    pub fn fixed(name: &str) -> Self {
        Self::Fixed(name.to_owned())
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct ColumnPlan {
    pub key: ColumnKey,
    pub name: String,
    /// As `format_type` prints it.
    pub sql_type: String,
    pub is_required: bool,
    pub comment: Option<String>,
    /// The table whose first column this one refers to.
    pub references: Option<TableKey>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contents: Option<Contents>,
}

impl ColumnPlan {
    pub fn new(key: ColumnKey, name: impl Into<String>, sql_type: &str) -> Self {
        Self {
            key,
            name: name.into(),
            sql_type: sql_type.to_owned(),
            is_required: true,
            comment: None,
            references: None,
            contents: None,
        }
    }

    pub fn fixed(name: &str) -> Self {
        Self::new(ColumnKey::fixed(name), name, "text")
    }

    /// Whether the column's values stay when it takes the other's type.
    pub fn converts_to(&self, other: &Self) -> bool {
        let is_number = |column: &Self| matches!(column.sql_type.as_str(), "bigint" | "numeric");
        self.sql_type == other.sql_type || (is_number(self) && is_number(other))
    }

    pub fn type_name(&self) -> TypeName {
        TypeName::Deparsed(self.sql_type.clone())
    }

    pub fn is_id(&self) -> bool {
        matches!(self.key, ColumnKey::Id | ColumnKey::OtherId)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum IndexKind {
    PrimaryKey,
    Unique,
    HashedUnique,
    Btree,
    Hash,
}

/// A B-tree cannot hold long values.
impl IndexKind {
    pub fn for_search(has_long_values: bool) -> Self {
        if has_long_values {
            Self::Hash
        } else {
            Self::Btree
        }
    }

    pub fn for_uniqueness(has_long_values: bool) -> Self {
        if has_long_values {
            Self::HashedUnique
        } else {
            Self::Unique
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct IndexPlan {
    pub kind: IndexKind,
    pub columns: Vec<ColumnKey>,
    /// Chosen when the index is made.
    pub name: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct TablePlan {
    pub key: TableKey,
    pub name: String,
    /// The name before any clash with another table's was resolved.
    pub plain_name: String,
    pub columns: Vec<ColumnPlan>,
    pub indexes: Vec<IndexPlan>,
    pub comment: Option<String>,
    pub has_blank_nodes: bool,
    /// In the compact layout, the properties for whose columns it has no room.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub without_room: BTreeSet<String>,
}

impl TablePlan {
    pub fn new(key: TableKey, name: &str, columns: Vec<ColumnPlan>) -> Self {
        Self {
            key,
            name: name.to_owned(),
            plain_name: name.to_owned(),
            columns,
            indexes: Vec::new(),
            comment: None,
            has_blank_nodes: false,
            without_room: BTreeSet::new(),
        }
    }

    pub fn add_index(&mut self, kind: IndexKind, columns: impl Into<Vec<ColumnKey>>) {
        self.indexes.push(IndexPlan {
            kind,
            columns: columns.into(),
            name: None,
        });
    }

    /// Its index of the same kind on the same columns.
    pub fn index_like(&self, other: &IndexPlan) -> Option<&IndexPlan> {
        let mut indexes = self.indexes.iter();
        indexes.find(|index| index.kind == other.kind && index.columns == other.columns)
    }

    /// The positions of the columns that tell rows apart. The others are updated in place.
    pub fn identifying_columns(&self) -> Range<usize> {
        match self.key {
            TableKey::Class(_) | TableKey::Members(_) => 0..1,
            TableKey::Links(_) => 0..2,
            _ => 0..self.columns.len(),
        }
    }

    /// The position of the column with the thing that a row belongs to.
    pub fn owner_column(&self) -> Option<usize> {
        match self.key {
            TableKey::Names => None,
            _ if self.key.is_compact() => Some(0),
            _ => self.position(&ColumnKey::Id),
        }
    }

    /// No row can stay if a column that tells rows apart is new, or loses its values. A part that
    /// has no value for such a column can.
    pub fn can_keep_rows_of(&self, previous: &Self) -> bool {
        let is_of_part =
            |column: &ColumnPlan| matches!(self.key, TableKey::Parts(_)) && !column.is_required;
        self.columns[self.identifying_columns()]
            .iter()
            .all(|column| {
                is_of_part(column)
                    || previous
                        .column(&column.key)
                        .is_some_and(|old| old.converts_to(column))
            })
    }

    pub fn position(&self, key: &ColumnKey) -> Option<usize> {
        self.columns.iter().position(|column| column.key == *key)
    }

    pub fn column(&self, key: &ColumnKey) -> Option<&ColumnPlan> {
        self.columns.iter().find(|column| column.key == *key)
    }

    pub fn is_class(&self) -> bool {
        matches!(self.key, TableKey::Class(_))
    }

    pub fn has_primary_key(&self) -> bool {
        self.indexes
            .iter()
            .any(|index| index.kind == IndexKind::PrimaryKey)
    }
}

/// The name that stands for each IRI.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Names {
    pub classes: BTreeMap<String, String>,
    pub properties: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Plan {
    pub names: Names,
    /// In the order of their keys, so class tables come first.
    pub tables: Vec<TablePlan>,
}

impl Plan {
    pub fn position(&self, key: &TableKey) -> Option<usize> {
        self.tables
            .binary_search_by(|table| table.key.cmp(key))
            .ok()
    }

    pub fn table(&self, key: &TableKey) -> Option<&TablePlan> {
        self.position(key).map(|position| &self.tables[position])
    }

    pub fn column(&self, table: &TableKey, column: &ColumnKey) -> Option<&ColumnPlan> {
        self.table(table)?.column(column)
    }

    /// Empty if there is no such table.
    pub fn column_keys(&self, table: &TableKey) -> BTreeSet<&ColumnKey> {
        let columns = self
            .table(table)
            .into_iter()
            .flat_map(|table| &table.columns);
        columns.map(|column| &column.key).collect()
    }
}
