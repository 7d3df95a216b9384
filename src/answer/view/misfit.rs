//! Tells whether a term that does not suit its column is really in the view.
//!
//! A reader's `WHERE age > 18` is tested as early as possible, and so converts terms that the
//! view's own joins and filters go on to drop. Such a term is no error. Only running the view's
//! query tells the two cases apart.

use super::{column, compiled};
use crate::pg::value::Column;
use rdb2rdf_common::error::{Error, Result};
use std::cell::RefCell;
use std::collections::VecDeque;

const REMEMBERED_VIEWS: usize = 200;

thread_local! {
    /// Each definition after its number, the latest first. A plan holds the number, which is
    /// shorter by far.
    static DEFINITIONS: RefCell<VecDeque<(i64, String)>> = const { RefCell::new(VecDeque::new()) };
}

/// The number by which [`check_column`] knows the view.
pub fn remember(definition: &str) -> i64 {
    let number = i64::from(xxhash_rust::xxh3::xxh3_64(definition.as_bytes()) as u32);
    DEFINITIONS.with_borrow_mut(|known| {
        known.retain(|(other, _)| *other != number);
        known.push_front((number, definition.to_owned()));
        known.truncate(REMEMBERED_VIEWS);
    });
    number
}

/// Fails for the first term of the view that does not suit the column, or with `suspicion` if the
/// view is not known.
pub fn check_column(view: i64, position: usize, column: Column, suspicion: Error) -> Result<()> {
    let known =
        DEFINITIONS.with_borrow(|known| known.iter().find(|(number, _)| *number == view).cloned());
    let Some((_, definition)) = known else {
        return Err(suspicion);
    };
    let mut solutions = compiled::solutions(&definition)?;
    while solutions.next_batch(&mut |terms| match terms.get(position) {
        Some(Some(term)) => column::input(*term, column).map(drop),
        _ => Ok(()),
    })? {}
    Ok(())
}
