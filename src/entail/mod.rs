//! Stored entailment: `derive` feeds the reasoner from the store, and `materialize` writes the
//! result back.

pub mod derive;
pub mod materialize;
