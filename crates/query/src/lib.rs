//! SPARQL and RDQL to one SQL statement. <https://www.w3.org/TR/sparql11-query/>
//!
//! [`syntax`] reads the text, and [`lower`] makes a [`plan`] of it. [`compile`] unfolds the plan
//! over the mapping rules and the store, and calls on the passes in [`optimize`] as it goes. Where
//! a value's type is not known until the statement runs, the SQL calls back to [`evaluate`].
//! Nothing here reaches the database but through [`facts`].

pub mod compile;
pub mod evaluate;
pub mod facts;
pub mod lower;
mod optimize;
pub mod plan;
pub mod syntax;
