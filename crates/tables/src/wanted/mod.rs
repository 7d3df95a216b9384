//! The second stage: from a census to the wanted tables.
//!
//! Each layout has a folder with its planner. A new layout implements [`Layout`], adds keys for its
//! kinds of table to [`TableKey`](plan::TableKey), and says which row each triple goes to, as
//! [`class_tables::routes`] does. The stages that follow work from the plan.

pub mod class_tables;
pub(crate) mod naming;
pub mod plan;
pub mod statements;

use crate::existing::Existing;
use plan::Plan;
use rdb2rdf_common::error::Result;

/// A way to lay a graph out in tables, together with what it has counted of one graph.
pub trait Layout {
    /// The tables that the graph needs. Names that the existing tables have been given stay.
    fn plan(&self, existing: &Existing) -> Result<Plan>;
}
