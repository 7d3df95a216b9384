//! Binary COPY into the extension's own tables.
//! <https://www.postgresql.org/docs/current/sql-copy.html#id-1.9.3.55.9.4>

use super::installed::own_table;
use super::memory::Arena;
use pgrx::pg_sys;
use rdb2rdf_rdf::xsd::number::Decimal;
use std::cell::RefCell;
use std::ffi::{CStr, c_int, c_void};
use std::io::{Cursor, Read};

const HEADER: &[u8] = b"PGCOPY\n\xFF\r\n\0\0\0\0\0\0\0\0\0";

/// Rows in COPY's binary format.
pub struct CopyRows(Vec<u8>);

impl Default for CopyRows {
    fn default() -> Self {
        Self(HEADER.to_vec())
    }
}

impl CopyRows {
    #[inline]
    pub fn row(&mut self, columns: i16) -> &mut Self {
        self.0.extend_from_slice(&columns.to_be_bytes());
        self
    }

    /// `text` or `bytea`, or any other type in its binary form.
    #[inline]
    pub fn bytes(&mut self, value: Option<&[u8]>) -> &mut Self {
        self.0
            .extend_from_slice(&value.map_or(-1, |bytes| bytes.len() as i32).to_be_bytes());
        self.0.extend_from_slice(value.unwrap_or_default());
        self
    }

    /// `bigint` or `timestamptz`.
    #[inline]
    pub fn integer(&mut self, value: Option<i64>) -> &mut Self {
        self.bytes(
            value
                .map(i64::to_be_bytes)
                .as_ref()
                .map(|bytes| bytes.as_slice()),
        )
    }

    /// From digits that fit `numeric`, or `inf` or `-inf`.
    pub fn numeric(&mut self, value: Option<&str>) -> &mut Self {
        let words = value.map(|text| match Decimal::parse(text) {
            Some(decimal) => numeric_words(decimal),
            None => vec![
                0,
                0,
                if text.starts_with('-') {
                    0xF000
                } else {
                    0xD000
                },
                0,
            ],
        });
        self.bytes(
            words
                .map(|words| {
                    words
                        .iter()
                        .flat_map(|word| word.to_be_bytes())
                        .collect::<Vec<u8>>()
                })
                .as_deref(),
        )
    }

    /// Appends the rows to a table of the schema `rdb2rdf`. The caller answers for rights and for
    /// read-only mode.
    pub fn write_to(self, table: &CStr) {
        if self.0.len() == HEADER.len() {
            return;
        }
        PENDING.set(Cursor::new(self.0));
        let lock = pg_sys::RowExclusiveLock as pg_sys::LOCKMODE;
        // SAFETY: this follows `DoCopy`. Everything it allocates is freed with the arena, once the
        // copy has ended.
        Arena::new().within(|| unsafe {
            let relation = pg_sys::table_open(own_table(table), lock);
            let parse_state = pg_sys::make_parsestate(std::ptr::null_mut());
            pg_sys::addRangeTableEntryForRelation(
                parse_state,
                relation,
                lock,
                std::ptr::null_mut(),
                false,
                false,
            );
            let binary = pg_sys::makeString(c"binary".as_ptr().cast_mut());
            let options = pg_sys::lappend(
                std::ptr::null_mut(),
                pg_sys::makeDefElem(c"format".as_ptr().cast_mut(), binary.cast(), -1).cast(),
            );
            let (no_filter, no_file, all_columns) =
                (std::ptr::null_mut(), std::ptr::null(), std::ptr::null_mut());
            let copy = pg_sys::BeginCopyFrom(
                parse_state,
                relation,
                no_filter,
                no_file,
                false,
                Some(supply),
                all_columns,
                options,
            );
            pg_sys::CopyFrom(copy);
            pg_sys::EndCopyFrom(copy);
            pg_sys::table_close(relation, pg_sys::NoLock as pg_sys::LOCKMODE);
            pg_sys::CommandCounterIncrement();
        });
        PENDING.take();
    }
}

/// Count, weight, sign and scale, then the digits in base 10,000.
fn numeric_words(decimal: Decimal<'_>) -> Vec<u16> {
    let whole_words = decimal.whole.len().div_ceil(4);
    let padding = std::iter::repeat_n(b'0', whole_words * 4 - decimal.whole.len());
    let mut digits: Vec<u8> = padding
        .chain(decimal.whole.bytes())
        .chain(decimal.fraction.bytes())
        .collect();
    digits.resize(digits.len().next_multiple_of(4), b'0');
    let sign = if decimal.negative { 0x4000 } else { 0 };
    let header = [
        (digits.len() / 4) as u16,
        (whole_words as u16).wrapping_sub(1),
        sign,
        decimal.fraction.len() as u16,
    ];
    header
        .into_iter()
        .chain(digits.chunks(4).map(|word| {
            word.iter()
                .fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0'))
        }))
        .collect()
}

thread_local! {
    /// COPY's callback takes no argument of ours.
    static PENDING: RefCell<Cursor<Vec<u8>>> = RefCell::default();
}

unsafe extern "C-unwind" fn supply(buffer: *mut c_void, _least: c_int, most: c_int) -> c_int {
    // SAFETY: COPY offers a buffer of `most` bytes.
    let buffer = unsafe { std::slice::from_raw_parts_mut(buffer.cast::<u8>(), most as usize) };
    PENDING.with_borrow_mut(|pending| pending.read(buffer).unwrap_or(0) as c_int)
}
