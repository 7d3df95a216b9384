//! Values on their way to PostgreSQL: parameters, results and spooled rows.

use super::c_string;
use pgrx::pg_sys::{self, Datum, Oid};
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_rdf::term::without_nul;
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
    Other(Oid),
}

/// A type that takes its values as text, by its input function.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    type_oid: Oid,
    modifier: i32,
    base: u32,
}

pub(super) fn base_type(type_oid: Oid) -> u32 {
    if type_oid.to_u32() < pg_sys::FirstGenbkiObjectId {
        return type_oid.to_u32();
    }
    // SAFETY: a catalog lookup.
    unsafe { pg_sys::getBaseType(type_oid) }.to_u32()
}

impl Column {
    pub const JSONB: Self = Self {
        type_oid: pg_sys::JSONBOID,
        modifier: -1,
        base: pg_sys::JSONBOID.to_u32(),
    };

    pub(super) fn new(type_oid: Oid, modifier: i32) -> Self {
        Self {
            type_oid,
            modifier,
            base: base_type(type_oid),
        }
    }

    pub fn of_type(type_oid: u32, modifier: i32) -> Self {
        Self::new(type_oid.into(), modifier)
    }

    pub fn type_oid(self) -> u32 {
        self.type_oid.to_u32()
    }

    pub fn modifier(self) -> i32 {
        self.modifier
    }

    /// The type itself, unless it is a domain.
    pub fn base(self) -> u32 {
        self.base
    }

    /// Whether a setting such as `TimeZone` may change how a value is read.
    pub fn depends_on_settings(self) -> bool {
        use TypeKind::*;
        !matches!(
            self.kind(),
            Text | Char | Boolean | Integer { .. } | Numeric | Real | Double
        )
    }

    pub fn kind(self) -> TypeKind {
        TypeKind::of(self.base)
    }

    /// As `format_type` prints it.
    pub fn type_name(self) -> String {
        // SAFETY: gives a C string, or raises an error for an unknown type.
        unsafe {
            super::owned_string(pg_sys::format_type_with_typemod(
                self.type_oid,
                self.modifier,
            ))
        }
    }

    /// A domain checks NULL too.
    pub(super) fn read(self, text: Option<&str>) -> Option<Datum> {
        if self.type_oid == pg_sys::TEXTOID {
            return text.map(|text| varlena(without_nul(text).as_bytes()));
        }
        super::rights::refuse_as_owner();
        let (mut function, mut parameter, text) = (Oid::INVALID, Oid::INVALID, text.map(c_string));
        let pointer = text
            .as_ref()
            .map_or(std::ptr::null_mut(), |text| text.as_ptr().cast_mut());
        // SAFETY: the function is the type's own, and the text outlives the call.
        let datum = unsafe {
            pg_sys::getTypeInputInfo(self.type_oid, &mut function, &mut parameter);
            pg_sys::OidInputFunctionCall(function, pointer, parameter, self.modifier)
        };
        text.map(|_| datum)
    }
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
            Self::Other(oid) => oid,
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
    Bytes(Vec<u8>),
    Double(f64),
    Input(Column, Option<Cow<'a, str>>),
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
            Self::Bytea(_) | Self::Bytes(_) => Type::Bytea,
            Self::Double(_) => Type::Other(pg_sys::FLOAT8OID),
            Self::Input(column, _) => Type::Other(column.type_oid),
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
            Self::Bytes(bytes) => varlena(bytes),
            Self::Double(value) => Datum::from(value.to_bits()),
            Self::Input(column, text) => return column.read(text.as_deref()),
            Self::BigInts(items) => array(
                items.iter().map(|item| Datum::from(*item)).collect(),
                Type::BigInt,
            ),
            Self::Texts(items) => array(
                items
                    .iter()
                    .map(|item| varlena(without_nul(item).as_bytes()))
                    .collect(),
                Type::Text,
            ),
        })
    }
}

fn varlena(bytes: &[u8]) -> Datum {
    let size = bytes.len() + pg_sys::VARHDRSZ;
    // SAFETY: `palloc` gives `size` bytes or raises an error, which it does for any size that the
    // header cannot hold.
    unsafe {
        let pointer = pg_sys::palloc(size).cast::<u8>();
        pgrx::set_varsize_4b(pointer.cast(), size as i32);
        pointer
            .add(pg_sys::VARHDRSZ)
            .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
        Datum::from(pointer)
    }
}

fn array(mut items: Vec<Datum>, element: Type) -> Datum {
    let (length, by_value, alignment) = if element == Type::BigInt {
        (8, true, b'd')
    } else {
        (-1, false, b'i')
    };
    // SAFETY: the items are datums of the element type, whose storage is as described.
    Datum::from(unsafe {
        pg_sys::construct_array(
            items.as_mut_ptr(),
            items.len() as i32,
            element.oid(),
            length,
            by_value,
            alignment as _,
        )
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
    // SAFETY: the assertions keep the writes within the arrays, and the datums true to the
    // descriptor.
    unsafe {
        assert_eq!(
            (*descriptor).natts as usize,
            values.len(),
            "a row has the wrong number of columns"
        );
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

/// The text of a value after a trip through the type's input and output functions. Raises the input
/// function's error.
pub fn normalized(type_oid: u32, type_modifier: i32, text: &str) -> String {
    let datum = Column::new(type_oid.into(), type_modifier).read(Some(text));
    // SAFETY: the datum is one of this type.
    datum
        .map(|datum| unsafe { super::row::output_text(type_oid.into(), datum) })
        .unwrap_or_default()
}
