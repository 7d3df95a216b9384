//! SPARQL and RDQL to one SQL statement. <https://www.w3.org/TR/sparql11-query/>
//!
//! [`syntax`] reads the text, and [`lower`] makes a [`plan`] of it. [`compile`] takes that through
//! the other stages in turn: [`rewrite`], [`unfold`] to a [`relation`], the [`passes`], and SQL.
//! [`terms`] knows how SQL holds, compares and computes terms. Where a value's type is not known
//! until the statement runs, the SQL calls back to [`evaluate`].
//!
//! Nothing here reaches the database but through [`facts`].

pub mod compile;
pub mod evaluate;
pub mod facts;
pub mod lower;
pub mod output;
pub mod passes;
pub mod plan;
pub mod relation;
pub mod rewrite;
pub mod syntax;
pub mod terms;
pub mod unfold;
