//! The wanted tables as plain data. A run stores its plan, and the next run compares its own with
//! that.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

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
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ColumnKey {
    Id,
    OtherId,
    Value {
        property: String,
        datatype: String,
    },
    /// A text column that always has this name.
    Fixed(String),
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct ColumnPlan {
    pub key: ColumnKey,
    pub name: String,
    /// As `format_type` prints it.
    pub sql_type: String,
    pub is_required: bool,
    pub comment: Option<String>,
    /// The table whose id this column holds.
    pub references: Option<TableKey>,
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
        }
    }

    pub fn fixed(name: &str) -> Self {
        Self::new(ColumnKey::Fixed(name.to_owned()), name, "text")
    }

    /// Whether the column's values stay when it takes the other's type.
    pub fn converts_to(&self, other: &Self) -> bool {
        self.sql_type == other.sql_type
            || [self, other]
                .iter()
                .all(|column| ["bigint", "numeric"].contains(&column.sql_type.as_str()))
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
        }
    }

    /// Adds an index on the columns at these positions.
    pub fn indexed(mut self, kind: IndexKind, positions: &[usize]) -> Self {
        self.indexes.push(IndexPlan {
            kind,
            columns: positions
                .iter()
                .map(|position| self.columns[*position].key.clone())
                .collect(),
            name: None,
        });
        self
    }

    /// Adds an index that can hold the column's values.
    pub fn searchable(self, position: usize, has_long_values: bool) -> Self {
        self.indexed(
            if has_long_values {
                IndexKind::Hash
            } else {
                IndexKind::Btree
            },
            &[position],
        )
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
}
