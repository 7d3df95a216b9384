//! What a schema remembers between runs, and how much of it is still there.

use super::arguments::Arguments;
use super::plan::{Plan, TableKey};
use rdb2rdf_mapping::catalog::Table;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The name of a constraint on each generated table. A user's table of the same name does not have
/// it.
pub const MARKER: &str = "made_by_rdb2rdf";

#[derive(Clone, Default, PartialEq, serde::Deserialize, serde::Serialize)]
#[serde(default)]
pub struct State {
    pub arguments: Arguments,
    pub plan: Plan,
    /// The highest id that a thing has had.
    pub last_id: i64,
}

pub struct ExistingTable {
    pub table: Rc<Table>,
    /// Dropped columns count too.
    pub used_slots: usize,
    pub is_owned: bool,
    /// The constraint's present name.
    pub primary_key: Option<String>,
}

pub struct Existing {
    /// As it is after any changes by hand. If all are gone, so is all that was remembered.
    pub state: State,
    pub tables: BTreeMap<TableKey, ExistingTable>,
}
