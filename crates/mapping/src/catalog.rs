//! PostgreSQL's catalog as plain data, and the questions that mappings ask of the database.

use super::natural::TypeKind;
use super::source::Source;
use super::term_map::Value;
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_sql::Name;
use serde::Deserialize;
use std::rc::Rc;

/// A domain counts as its base type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SqlType {
    pub oid: u32,
    pub name: Name,
    pub kind: TypeKind,
    pub is_domain: bool,
    pub element: Option<Rc<SqlType>>,
    /// The schema of the `=` that indexes use, if the type has one.
    pub equality: Option<String>,
    /// A collation other than the database's.
    pub own_collation: Option<u32>,
    /// False under a collation that counts different strings as equal.
    pub is_deterministic: bool,
}

impl SqlType {
    pub fn built_in(oid: u32, name: &'static str) -> Rc<Self> {
        let (kind, equality) = (TypeKind::of(oid), Some("pg_catalog".to_owned()));
        Rc::new(Self {
            oid,
            name: Name::new("pg_catalog", name),
            kind,
            is_domain: false,
            element: None,
            equality,
            own_collation: None,
            is_deterministic: true,
        })
    }

    pub fn text() -> Rc<Self> {
        Self::built_in(25, "text")
    }

    pub fn bigint() -> Rc<Self> {
        Self::built_in(20, "int8")
    }

    /// Whether equal values always have the same lexical form. That fails for `-0`, `citext` and
    /// padded `char(n)`.
    pub fn has_exact_equality(&self) -> bool {
        use TypeKind::*;
        self.is_deterministic
            && !matches!(
                self.kind,
                Real | Double | Char | TimeTz | Interval | Json | Other
            )
    }
}

#[derive(Clone, Debug, Deserialize)]
pub struct Column {
    pub name: String,
    pub type_oid: u32,
    pub collation: u32,
    #[serde(skip, default = "SqlType::text")]
    pub sql_type: Rc<SqlType>,
    /// As `\d` shows it.
    pub type_text: String,
    pub is_not_null: bool,
    pub is_readable: bool,
}

#[derive(Clone, Debug, Deserialize)]
pub struct ForeignKey {
    pub columns: Vec<String>,
    /// The root, if the key refers to a partition.
    pub parent: u32,
    /// If the key refers to a partition: that one, and those within it.
    pub partitions: Vec<i64>,
    pub parent_columns: Vec<String>,
    /// Validated and not deferrable, so it holds in every snapshot.
    pub is_guaranteed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum TableKind {
    #[serde(rename = "r")]
    Ordinary,
    #[serde(rename = "p")]
    Partitioned,
    #[serde(rename = "f")]
    Foreign,
    #[serde(rename = "v", alias = "m")]
    View,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Table {
    pub oid: u32,
    pub name: Name,
    pub kind: TableKind,
    pub is_partition: bool,
    pub is_in_extension: bool,
    /// By plain inheritance, to which no constraint of the parent extends.
    pub has_children: bool,
    /// The children and partitions that the other fields rest on. Dropping one tells nobody of a
    /// change to this table.
    #[serde(default)]
    pub deciding_children: Vec<u32>,
    pub has_row_security: bool,
    /// Whether the role may read `ctid`, and it tells the rows apart.
    pub has_row_address: bool,
    /// `None` until the table has been analyzed.
    pub estimated_rows: Option<u64>,
    pub columns: Vec<Column>,
    pub primary_key: Vec<String>,
    /// Valid unique indexes that are neither partial nor deferrable.
    pub unique_keys: Vec<Vec<String>>,
    /// The first column of each valid index that is not partial.
    #[serde(default)]
    pub indexed_columns: Vec<String>,
    pub foreign_keys: Vec<ForeignKey>,
}

impl Table {
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }
}

/// A query as PostgreSQL's parser and analyzer see it.
#[derive(Clone)]
pub struct Described {
    /// For a plain select over tables, those tables. Otherwise the query as a whole.
    pub source: Source,
    pub columns: Vec<(String, Value)>,
    /// The query with every name qualified.
    pub text: String,
}

pub trait Database {
    fn schema_names(&self) -> Result<Vec<String>>;
    fn table_names(&self, schema: &str) -> Result<Vec<String>>;
    fn tables_in(&self, schema: &str) -> Result<Vec<Rc<Table>>>;
    fn table_named(&self, name: &Name) -> Result<Option<Rc<Table>>>;
    fn table(&self, oid: u32) -> Result<Option<Rc<Table>>>;
    /// Analyzes one `SELECT`, with bare names in the schemas of `path`. It runs nothing.
    fn describe(&self, query: &str, path: &[String]) -> Result<Described>;
    /// Whether there is a function of this name from `text` to `text`.
    fn has_text_function(&self, name: &Name) -> Result<bool>;
}

pub fn require_schema(schema: &str, database: &dyn Database) -> Result<()> {
    let names = database.schema_names()?;
    let missing = || {
        Error::new(
            SqlState::UNDEFINED_SCHEMA,
            format!("schema \"{}\" does not exist", excerpt(schema)),
        )
    };
    if names.iter().any(|name| name == schema) {
        Ok(())
    } else {
        Err(missing().with_near_miss(schema, &names))
    }
}

/// What a lookup asks of the database.
pub trait Oracle {
    /// Whether the type's input function takes this text. `None` where that cannot be tried.
    fn accepts(&self, sql_type: &SqlType, text: &str) -> Result<Option<bool>>;
    fn call(&self, function: &Name, argument: &str) -> Result<Option<String>>;
}
