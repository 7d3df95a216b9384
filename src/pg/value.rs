//! Values on their way to PostgreSQL: parameters, results and spooled rows.

use super::c_string;
use crate::rdf::term::without_nul;
use pgrx::pg_sys::{self, Datum, Oid};
use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Boolean,
    Integer,
    BigInt,
    Oid,
    Text,
    Bytea,
    BigInts,
    Texts,
}

impl Type {
    pub(super) fn oid(self) -> Oid {
        match self {
            Self::Boolean => pg_sys::BOOLOID,
            Self::Integer => pg_sys::INT4OID,
            Self::BigInt => pg_sys::INT8OID,
            Self::Oid => pg_sys::OIDOID,
            Self::Text => pg_sys::TEXTOID,
            Self::Bytea => pg_sys::BYTEAOID,
            Self::BigInts => pg_sys::INT8ARRAYOID,
            Self::Texts => pg_sys::TEXTARRAYOID,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Value<'a> {
    Null(Type),
    Boolean(bool),
    Integer(i32),
    BigInt(i64),
    Oid(u32),
    Text(Cow<'a, str>),
    Bytea(&'a [u8]),
    BigInts(&'a [i64]),
    Texts(Vec<Cow<'a, str>>),
}

macro_rules! conversions {
    ($($variant:ident: $source:ty,)*) => {$(
        impl<'a> From<$source> for Value<'a> {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }

        impl<'a> From<Option<$source>> for Value<'a> {
            fn from(value: Option<$source>) -> Self {
                value.map_or(Self::Null(Type::$variant), Self::from)
            }
        }
    )*};
}

conversions! {
    Boolean: bool,
    Integer: i32,
    BigInt: i64,
    Oid: u32,
    Text: &'a str,
    Text: String,
    Text: Cow<'a, str>,
    Bytea: &'a [u8],
    BigInts: &'a [i64],
}

impl<'a> Value<'a> {
    pub fn texts<T: Into<Cow<'a, str>>>(items: impl IntoIterator<Item = T>) -> Self {
        Self::Texts(items.into_iter().map(Into::into).collect())
    }

    pub(super) fn kind(&self) -> Type {
        match self {
            Self::Null(kind) => *kind,
            Self::Boolean(_) => Type::Boolean,
            Self::Integer(_) => Type::Integer,
            Self::BigInt(_) => Type::BigInt,
            Self::Oid(_) => Type::Oid,
            Self::Text(_) => Type::Text,
            Self::Bytea(_) => Type::Bytea,
            Self::BigInts(_) => Type::BigInts,
            Self::Texts(_) => Type::Texts,
        }
    }

    /// Allocates in the current memory context. In text, U+0000 becomes its substitute.
    pub(super) fn to_datum(&self) -> Option<Datum> {
        Some(match self {
            Self::Null(_) => return None,
            Self::Boolean(value) => Datum::from(*value),
            Self::Integer(value) => Datum::from(*value),
            Self::BigInt(value) => Datum::from(*value),
            Self::Oid(value) => Datum::from(*value),
            Self::Text(text) => varlena(without_nul(text).as_bytes()),
            Self::Bytea(bytes) => varlena(bytes),
            Self::BigInts(items) => array(items.iter().map(|item| Datum::from(*item)).collect(), Type::BigInt),
            Self::Texts(items) => {
                array(items.iter().map(|item| varlena(without_nul(item).as_bytes())).collect(), Type::Text)
            }
        })
    }
}

fn varlena(bytes: &[u8]) -> Datum {
    let size = bytes.len() + pg_sys::VARHDRSZ;
    // SAFETY: `palloc` gives `size` bytes or raises an error, which it does for any size that the header cannot hold.
    unsafe {
        let pointer = pg_sys::palloc(size).cast::<u8>();
        pgrx::set_varsize_4b(pointer.cast(), size as i32);
        pointer.add(pg_sys::VARHDRSZ).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
        Datum::from(pointer)
    }
}

fn array(mut items: Vec<Datum>, element: Type) -> Datum {
    let (length, by_value, alignment) = if element == Type::BigInt { (8, true, b'd') } else { (-1, false, b'i') };
    // SAFETY: the items are datums of the element type, whose storage is as described.
    Datum::from(unsafe {
        pg_sys::construct_array(items.as_mut_ptr(), items.len() as i32, element.oid(), length, by_value, alignment as _)
    })
}

/// Fills the parallel arrays that PostgreSQL forms a row from.
///
/// # Safety
/// `descriptor` must be valid, and both arrays must have room for its columns.
pub(super) unsafe fn fill_row(
    descriptor: pg_sys::TupleDesc,
    values: &[Value<'_>],
    datums: *mut Datum,
    nulls: *mut bool,
) {
    // SAFETY: the assertions keep the writes within the arrays, and the datums true to the descriptor.
    unsafe {
        assert_eq!((*descriptor).natts as usize, values.len(), "a row has the wrong number of columns");
        for (index, value) in values.iter().enumerate() {
            let datum = value.to_datum();
            assert!(
                datum.is_none() || super::row::column_type(descriptor, index) == value.kind().oid(),
                "a value has the wrong type"
            );
            *datums.add(index) = datum.unwrap_or(Datum::null());
            *nulls.add(index) = datum.is_none();
        }
    }
}

/// The text of a value after a trip through the type's input and output functions. Raises the input function's error.
pub fn normalized(type_oid: u32, type_modifier: i32, text: &str) -> String {
    let (mut function, mut parameter) = (Oid::INVALID, Oid::INVALID);
    // SAFETY: both functions are the type's own, and the input outlives the calls.
    unsafe {
        pg_sys::getTypeInputInfo(type_oid.into(), &mut function, &mut parameter);
        let datum =
            pg_sys::OidInputFunctionCall(function, c_string(text).as_ptr().cast_mut(), parameter, type_modifier);
        super::row::output_text(type_oid.into(), datum)
    }
}
