//! `rdf_to_tables`: settles the arguments, and hands the run to its layout.

use super::run::Run;
use super::state::Projection;
use super::{class_tables, compact};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_tables::arguments::{Arguments, GivenArguments, LayoutName};
use rdb2rdf_tables::difference::Change;

pub fn run(schema: &str, given: GivenArguments, is_dry: bool) -> Result<Vec<Change>> {
    let run = Run::begin(schema, Projection::ClassTables, is_dry)?;
    let last = &run.existing.remembered.arguments;
    let arguments = if run.existing.tables.is_empty() {
        let layout = given.layout.unwrap_or_default();
        given.fill_in_from(&Arguments::at_first(layout))
    } else if given.layout.is_some_and(|layout| layout != last.layout) {
        let message = format!(
            "the schema \"{schema}\" has the layout {}, and keeps it",
            last.layout.name()
        );
        return Err(Error::bad_argument(message)
            .with_hint("Use another schema, or drop this one's tables first."));
    } else {
        given.fill_in_from(last)
    };
    match arguments.layout {
        LayoutName::Rdf2rdb => class_tables::run(run, arguments),
        LayoutName::Compact => compact::run(run, arguments),
    }
}
