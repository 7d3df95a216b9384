//! Values on their way from PostgreSQL, read in place from their binary form.

use super::numeric::write_short_numeric;
use pgrx::pg_sys::{self, Datum, Oid};
use rdb2rdf_mapping::natural::{SqlValue, write_integer};
use rdb2rdf_mapping::row_reader::SqlRow;
use std::cell::Cell;
use std::marker::PhantomData;

/// A row of a result. Asking for a column that it lacks, or as another type than it has, is a bug
/// and panics.
pub struct Row<'a> {
    descriptor: pg_sys::TupleDesc,
    datums: &'a [Datum],
    nulls: &'a [bool],
    unpacked_bytes: &'a Cell<usize>,
}

/// A value that is not NULL.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    datum: Datum,
    type_oid: Oid,
    lifetime: PhantomData<&'a ()>,
}

/// # Safety
/// `descriptor` must be valid, and have the column.
#[inline]
pub(super) unsafe fn attribute(
    descriptor: pg_sys::TupleDesc,
    index: usize,
) -> *const pg_sys::FormData_pg_attribute {
    // SAFETY: guaranteed by the caller.
    unsafe {
        #[cfg(not(feature = "pg18"))]
        return (*descriptor).attrs.as_ptr().add(index);
        #[cfg(feature = "pg18")]
        return pg_sys::TupleDescAttr(descriptor, index as i32);
    }
}

/// # Safety
/// As for [`attribute`].
#[inline]
pub(super) unsafe fn column_type(descriptor: pg_sys::TupleDesc, index: usize) -> Oid {
    // SAFETY: guaranteed by the caller.
    unsafe { (*attribute(descriptor, index)).atttypid }
}

/// # Safety
/// `datum` must be a value of the type.
pub(super) unsafe fn output_text(type_oid: Oid, datum: Datum) -> String {
    let (mut function, mut is_varlena) = (Oid::INVALID, false);
    // SAFETY: the function is the type's own, and returns a C string.
    unsafe {
        pg_sys::getTypeOutputInfo(type_oid, &mut function, &mut is_varlena);
        super::owned_string(pg_sys::OidOutputFunctionCall(function, datum))
    }
}

impl<'a> Row<'a> {
    /// # Safety
    /// The slot must hold a row, and keep it for `'a`. The current memory context must last for
    /// `'a` too.
    pub(super) unsafe fn new(
        slot: *mut pg_sys::TupleTableSlot,
        unpacked_bytes: &'a Cell<usize>,
    ) -> Self {
        // SAFETY: once all attributes are valid, both arrays have a value for each column.
        unsafe {
            let descriptor = (*slot).tts_tupleDescriptor;
            let columns = (*descriptor).natts;
            if i32::from((*slot).tts_nvalid) < columns {
                pg_sys::slot_getsomeattrs_int(slot, columns);
            }
            let datums = std::slice::from_raw_parts((*slot).tts_values, columns as usize);
            Self {
                descriptor,
                datums,
                nulls: std::slice::from_raw_parts((*slot).tts_isnull, columns as usize),
                unpacked_bytes,
            }
        }
    }

    #[inline]
    pub fn field(&self, index: usize) -> Option<Field<'a>> {
        // SAFETY: indexing `nulls` has shown that the column exists, and the descriptor gives its
        // type.
        (!self.nulls[index])
            .then(|| unsafe { Field::new(self.datums[index], column_type(self.descriptor, index)) })
    }

    /// Counts what a value takes once it is fetched and decompressed, so that a cursor can end its
    /// batch.
    #[inline]
    fn count_bytes(&self, bytes: usize) {
        self.unpacked_bytes.set(self.unpacked_bytes.get() + bytes);
    }

    pub fn optional_integer(&self, index: usize) -> Option<i64> {
        self.field(index).map(Field::integer)
    }

    /// NULL counts as 0.
    pub fn integer(&self, index: usize) -> i64 {
        self.optional_integer(index).unwrap_or(0)
    }

    /// NULL counts as false.
    pub fn boolean(&self, index: usize) -> bool {
        self.field(index).is_some_and(Field::boolean)
    }

    pub fn optional_text(&self, index: usize) -> Option<&'a str> {
        self.field(index)
            .map(Field::text)
            .inspect(|text| self.count_bytes(text.len()))
    }

    /// NULL counts as empty.
    pub fn text(&self, index: usize) -> &'a str {
        self.optional_text(index).unwrap_or_default()
    }

    pub fn bytes(&self, index: usize) -> Option<&'a [u8]> {
        self.field(index)
            .map(Field::bytes)
            .inspect(|bytes| self.count_bytes(bytes.len()))
    }
}

impl SqlRow for Row<'_> {
    fn value(&self, column: usize) -> Option<SqlValue<'_>> {
        self.field(column)
            .map(Field::value)
            .inspect(|value| self.count_bytes(value.bytes()))
    }

    fn elements(&self, column: usize) -> Vec<SqlValue<'_>> {
        let values: Vec<_> = self
            .field(column)
            .map(Field::elements)
            .unwrap_or_default()
            .into_iter()
            .map(Field::value)
            .collect();
        self.count_bytes(values.iter().map(SqlValue::bytes).sum());
        values
    }

    /// The commonest types are written without making a [`SqlValue`].
    #[inline]
    fn write(&self, column: usize, out: &mut String) -> Option<bool> {
        let (field, start) = (self.field(column)?, out.len());
        let mut is_natural = true;
        match field.type_oid {
            pg_sys::INT2OID | pg_sys::INT4OID | pg_sys::INT8OID => {
                write_integer(field.integer(), out)
            }
            pg_sys::TEXTOID | pg_sys::VARCHAROID | pg_sys::BPCHAROID => out.push_str(field.text()),
            pg_sys::NUMERICOID if write_short_numeric(field.bytes(), out) => {}
            _ => is_natural = field.value().write(out),
        }
        self.count_bytes(out.len() - start);
        Some(is_natural)
    }
}

impl<'a> Field<'a> {
    /// # Safety
    /// `datum` must be a value of the type, and live for `'a`, as must the current memory context.
    pub(super) unsafe fn new(datum: Datum, type_oid: Oid) -> Self {
        Self {
            datum,
            type_oid,
            lifetime: PhantomData,
        }
    }

    pub fn boolean(self) -> bool {
        assert_eq!(self.type_oid, pg_sys::BOOLOID);
        self.datum.value() != 0
    }

    #[inline]
    pub fn integer(self) -> i64 {
        match self.type_oid {
            pg_sys::INT2OID => (self.datum.value() as i16).into(),
            pg_sys::INT4OID => (self.datum.value() as i32).into(),
            pg_sys::INT8OID => self.datum.value() as i64,
            pg_sys::OIDOID | pg_sys::REGCLASSOID => (self.datum.value() as u32).into(),
            other => panic!("type {other:?} is no integer"),
        }
    }

    #[inline]
    pub fn is_text(self) -> bool {
        matches!(
            self.type_oid,
            pg_sys::TEXTOID | pg_sys::VARCHAROID | pg_sys::BPCHAROID | pg_sys::JSONOID
        )
    }

    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        assert!(self.is_text() || matches!(self.type_oid, pg_sys::BYTEAOID | pg_sys::NUMERICOID));
        // SAFETY: these types are varlenas, and an unpacked copy goes in the current context, which
        // lasts for `'a`.
        unsafe {
            let mut value = self.datum.cast_mut_ptr::<pg_sys::varlena>();
            if pgrx::varatt_is_1b_e(value)
                || !(pgrx::varatt_is_1b(value) || pgrx::varatt_is_4b_u(value))
            {
                value = pg_sys::pg_detoast_datum_packed(value);
            }
            pgrx::varlena_to_byte_slice(value)
        }
    }

    #[inline]
    pub fn text(self) -> &'a str {
        let corrupt = || {
            rdb2rdf_common::error::Error::bad_value(
                "a text value in the database is not valid UTF-8",
            )
        };
        let bytes = self.bytes();
        if bytes.is_ascii() {
            // SAFETY: ASCII is UTF-8. On short text this test is much quicker than the full one.
            return unsafe { str::from_utf8_unchecked(bytes) };
        }
        str::from_utf8(bytes).unwrap_or_else(|_| super::report::raise(corrupt()))
    }

    /// What the type's output function prints.
    pub fn printed(self) -> String {
        // SAFETY: the datum has this type.
        unsafe { output_text(self.type_oid, self.datum) }
    }

    /// The elements of an array of any dimension, without its NULLs.
    pub fn elements(self) -> Vec<Field<'a>> {
        let (mut length, mut by_value, mut alignment) = (0, false, 0);
        let (mut datums, mut nulls, mut count) = (std::ptr::null_mut(), std::ptr::null_mut(), 0);
        // SAFETY: the datum is an array, by the assertion, and `deconstruct_array` fills `count`
        // items of both arrays.
        unsafe {
            let element = pg_sys::get_base_element_type(self.type_oid);
            assert_ne!(element, Oid::INVALID, "the value is no array");
            pg_sys::get_typlenbyvalalign(element, &mut length, &mut by_value, &mut alignment);
            let array = pg_sys::pg_detoast_datum(self.datum.cast_mut_ptr()).cast();
            pg_sys::deconstruct_array(
                array,
                element,
                length.into(),
                by_value,
                alignment,
                &mut datums,
                &mut nulls,
                &mut count,
            );
            (0..count as usize)
                .filter(|index| !*nulls.add(*index))
                .map(|index| Field::new(*datums.add(index), element))
                .collect()
        }
    }

    /// The value for R2RML's natural mapping. A domain counts as its base type.
    pub fn value(self) -> SqlValue<'a> {
        let bits = self.datum.value();
        // SAFETY: each arm reads the datum as its own type is stored.
        unsafe {
            match self.type_oid {
                pg_sys::INT2OID | pg_sys::INT4OID | pg_sys::INT8OID => {
                    SqlValue::Integer(self.integer())
                }
                pg_sys::TEXTOID | pg_sys::VARCHAROID | pg_sys::BPCHAROID => {
                    SqlValue::Text(self.text().into())
                }
                pg_sys::NUMERICOID => SqlValue::Numeric(super::owned_string(
                    pgrx::direct_function_call_as_datum(pg_sys::numeric_out, &[Some(self.datum)])
                        .map_or(std::ptr::null(), |text| text.cast_mut_ptr()),
                )),
                pg_sys::BOOLOID => SqlValue::Boolean(self.boolean()),
                pg_sys::FLOAT4OID => SqlValue::Real(f32::from_bits(bits as u32)),
                pg_sys::FLOAT8OID => SqlValue::Double(f64::from_bits(bits as u64)),
                pg_sys::DATEOID => SqlValue::Date(bits as i32),
                pg_sys::TIMEOID => SqlValue::Time(bits as i64),
                pg_sys::TIMETZOID => {
                    let value = *self.datum.cast_mut_ptr::<pg_sys::TimeTzADT>();
                    SqlValue::TimeTz {
                        time: value.time,
                        seconds_west: value.zone,
                        printed: self.printed(),
                    }
                }
                pg_sys::TIMESTAMPOID => SqlValue::Timestamp(bits as i64),
                pg_sys::TIMESTAMPTZOID => SqlValue::TimestampTz(bits as i64),
                pg_sys::INTERVALOID => {
                    let value = *self.datum.cast_mut_ptr::<pg_sys::Interval>();
                    SqlValue::Interval {
                        months: value.month,
                        days: value.day,
                        time: value.time,
                        printed: self.printed(),
                    }
                }
                pg_sys::BYTEAOID => SqlValue::Bytes(self.bytes()),
                pg_sys::JSONOID | pg_sys::JSONBOID => SqlValue::Json(self.printed()),
                other => match pg_sys::getBaseType(other) {
                    base if base == other => SqlValue::Text(
                        super::settings::with_portable_output(other, || self.printed()).into(),
                    ),
                    base => Field::new(self.datum, base).value(),
                },
            }
        }
    }
}
