//! Builds the indexes after a large load into an empty store, which is several times cheaper than keeping them up.
//!
//! That locks readers out until the transaction ends, so it is never done to a store that holds data.

use crate::error::Result;
use crate::pg::copy::try_to_take_over;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use crate::sql::{Command, Name};

/// An index that has been dropped, and how to make it again as it was.
pub struct DroppedIndex {
    pub is_of_dictionary: bool,
    pub name: String,
    definition: String,
    tablespace: String,
}

/// Drops the indexes of the terms and the quads, if the store is empty and nobody is using it.
pub fn drop_indexes() -> Result<Vec<DroppedIndex>> {
    let is_empty = "SELECT NOT EXISTS (SELECT FROM rdb2rdf.graph) AND NOT EXISTS (SELECT FROM rdb2rdf.term)";
    // A failed attempt is rolled back, so that it keeps no lock.
    let refused = || crate::error::Error::internal("the store is in use");
    let take_over = || (try_to_take_over(c"term") && try_to_take_over(c"quad")).then_some(()).ok_or_else(refused);
    if !Statement::internal(is_empty).holds()? || crate::pg::report::catch(take_over).is_err() {
        return Ok(Vec::new());
    }
    let indexes =
        Statement::internal(include_str!("../../sql/queries/store_indexes.sql")).collect(|row| DroppedIndex {
            is_of_dictionary: row.boolean(0),
            name: row.text(1).to_owned(),
            definition: row.text(2).to_owned(),
            tablespace: row.text(3).to_owned(),
        })?;
    for index in &indexes {
        Statement::generated(&Command::DropIndex(Name::new("rdb2rdf", &index.name))).run()?;
    }
    Ok(indexes)
}

impl DroppedIndex {
    pub fn build(self) -> Result<()> {
        let _pinned = Pinned::internal().set(c"default_tablespace", &self.tablespace);
        Statement::generated(&Command::Deparsed(self.definition)).run().map(drop)
    }
}
