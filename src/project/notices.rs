//! What a run tells its caller beside the list of changes.

use crate::pg::report::notice_with_hint;
use rdb2rdf_common::error::{Error, SqlState, excerpt};
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::THING;
use rdb2rdf_tables::census::counts::CensusCounts;
use rdb2rdf_tables::difference::Change;
use rdb2rdf_tables::wanted::plan::{Plan, TableKey};

pub const FEWER_TABLES: &str = "For fewer tables, pass classes, \
                                or layout => 'compact' in a new schema.";

/// More than this many are hard to find one's way in.
const MANY_TABLES: usize = 100;

/// For the layout `rdf2rdb`. `counts` are those of the whole graph.
pub fn report_on_class_tables(
    arguments: &Arguments,
    counts: &CensusCounts,
    plan: &Plan,
    changes: &[Change],
) {
    report_classes_without_members(arguments, |class| {
        plan.table(&TableKey::Class(class.to_owned())).is_some()
    });
    for (omission, count) in counts.left_out() {
        notice_with_hint(&omission.message(count), omission.hint());
    }
    let adds_tables = changes.iter().any(|change| change.action == "create table");
    if adds_tables && plan.tables.len() > MANY_TABLES {
        let message = format!("the graph gives {} tables", plan.tables.len());
        notice_with_hint(&message, FEWER_TABLES);
    }
}

/// A class in the argument `classes` that has no members may be misspelt. `has_members` gets its
/// IRI.
pub fn report_classes_without_members(arguments: &Arguments, has_members: impl Fn(&str) -> bool) {
    for class in arguments.chosen_classes().unwrap_or_default() {
        if has_members(class) {
            continue;
        }
        let hint = if class == THING {
            "It stands for the things without a class, and needs keep_things => true."
        } else {
            "Check its spelling and its prefix. Classes and properties are members only with \
             tbox => true."
        };
        let message = format!(
            "the class <{}> has no members, so it gets no table",
            excerpt(class)
        );
        notice_with_hint(&message, hint);
    }
}

/// Adds [`FEWER_TABLES`] to the hint of an error that a limit has caused.
pub fn advise_fewer_tables(error: Error) -> Error {
    match &error.hint {
        Some(hint) if error.state == SqlState::LIMIT => {
            let hint = format!("{hint} {FEWER_TABLES}");
            error.with_hint(hint)
        }
        _ => error,
    }
}
