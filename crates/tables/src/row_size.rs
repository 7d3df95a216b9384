//! How much PostgreSQL lets a row and an index entry hold.

use crate::custom_types::CustomTypes;
use crate::datatypes::{self, STRING};

pub const MOST_COLUMNS: usize = 1600;

/// Longer text might not fit in a B-tree's entry.
pub const LONGEST_INDEXED: usize = 2000;

/// Longer values move out of the row, and leave a pointer that is shorter than this.
const WIDEST_VALUE: usize = 24;

/// A `name`, the widest type of fixed length that PostgreSQL has.
const WIDEST_CUSTOM_VALUE: usize = 64;

/// What is left of a page for values, after the row's header, its null bitmap, the id and the
/// `uri`.
pub const ROW_BYTES: usize = 8160 - 24 - MOST_COLUMNS / 8 - 8 - WIDEST_VALUE;

/// The most bytes that a value of this datatype takes in a row, with the padding after it.
pub fn value_width(
    datatype: &str,
    longest: usize,
    needs_numeric: bool,
    custom_types: &CustomTypes,
) -> usize {
    let is_custom = custom_types.values().any(|custom| custom.name == datatype);
    let built_in = match datatypes::named(datatype) {
        Some(built_in) if !is_custom => built_in,
        _ => return WIDEST_CUSTOM_VALUE,
    };
    let header = if built_in.name == STRING { 1 } else { 6 };
    let width = match built_in.width {
        Some(fixed) if !needs_numeric => fixed,
        _ => WIDEST_VALUE.min(longest + header),
    };
    width.next_multiple_of(8)
}

/// Gives one of a few lengths, which leads to the same tables as this one.
pub fn round_length(length: usize) -> usize {
    if length > LONGEST_INDEXED {
        LONGEST_INDEXED + 1
    } else {
        length.min(WIDEST_VALUE)
    }
}
