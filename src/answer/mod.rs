//! Runs queries and updates in the backend, and gives their results each shape that the SQL
//! functions promise.

pub mod documents;
mod facts;
pub mod graphs;
mod parameters;
pub mod prepared;
pub mod rows;
mod saturation;
mod simple;
pub mod solutions;
pub mod update;
pub mod view;
