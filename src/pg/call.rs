//! The arguments and result of a SQL function. `sql/install` declares each function, with its names
//! and defaults.

use super::row::Field;
use super::value::{Column, Value};
use super::{owned_string, report};
use pgrx::pg_sys;
use rdb2rdf_common::error::{Error, Result};

/// Exports a Rust function `fn(&Call) -> Result<Returned>` under its own name, for
/// `CREATE FUNCTION` to find.
#[macro_export]
macro_rules! sql_functions {
    ($($name:ident),* $(,)?) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("pg_finfo_", stringify!($name)))]
            extern "C" fn info() -> &'static pgrx::pg_sys::Pg_finfo_record {
                &pgrx::pg_sys::Pg_finfo_record { api_version: 1 }
            }

            #[unsafe(export_name = stringify!($name))]
            unsafe extern "C-unwind" fn entry(call: pgrx::pg_sys::FunctionCallInfo) -> pgrx::pg_sys::Datum {
                // SAFETY: PostgreSQL calls this by the version 1 convention.
                unsafe { $crate::pg::call::dispatch(call, $name) }
            }
        };
    )*};
}

pub struct Call(pub(super) pg_sys::FunctionCallInfo);

pub enum Returned {
    Nothing,
    Value(Value<'static>),
    Rows(Box<dyn super::set_returning::Rows>),
    ForeignDataWrapper(super::foreign_scan::Routine),
    /// The argument at this position, as it came.
    Argument(usize),
    Datum(pg_sys::Datum),
}

impl Returned {
    /// What the type's input function makes of the text.
    pub fn read(column: Column, text: &str) -> Self {
        column
            .read(Some(text))
            .map_or_else(|| None::<String>.into(), Self::Datum)
    }
}

impl<T: Into<Value<'static>>> From<T> for Returned {
    fn from(value: T) -> Self {
        Self::Value(value.into())
    }
}

/// # Safety
/// `call` must be the argument of a call by PostgreSQL, and this must be the outermost Rust frame
/// but one.
pub unsafe fn dispatch(
    call: pg_sys::FunctionCallInfo,
    function: fn(&Call) -> Result<Returned>,
) -> pg_sys::Datum {
    // SAFETY: the guard turns a panic into an error once all Rust frames have unwound.
    unsafe {
        super::failure::guard(|| {
            let datum = if (*(*call).flinfo).fn_retset {
                super::set_returning::next_row(call, || match function(&Call(call))? {
                    Returned::Rows(rows) => Ok(rows),
                    _ => Err(Error::internal("a set-returning function gave no rows")),
                })
            } else {
                function(&Call(call)).map(|returned| match returned {
                    Returned::Value(value) => value.to_datum(),
                    Returned::ForeignDataWrapper(routine) => Some(routine.into_datum()),
                    Returned::Argument(position) => {
                        let argument = (*call).args.as_slice((*call).nargs as usize)[position];
                        (!argument.isnull).then_some(argument.value)
                    }
                    Returned::Datum(datum) => Some(datum),
                    Returned::Nothing | Returned::Rows(_) => Some(pg_sys::Datum::null()),
                })
            };
            let datum = datum.unwrap_or_else(|error| report::raise(error));
            (*call).isnull = datum.is_none();
            datum.unwrap_or(pg_sys::Datum::null())
        })
    }
}

impl Call {
    /// `None` for NULL, and for an argument that the installed version of the function does not
    /// have.
    pub fn field(&self, index: usize) -> Option<Field<'_>> {
        // SAFETY: the call has `nargs` arguments, which live until it returns, and its expression
        // gives their types.
        unsafe {
            let argument = (*self.0)
                .args
                .as_slice((*self.0).nargs as usize)
                .get(index)
                .filter(|argument| !argument.isnull)?;
            Some(Field::new(argument.value, self.argument_type(index).into()))
        }
    }

    /// A domain counts as its base type.
    pub fn argument_type(&self, index: usize) -> u32 {
        // SAFETY: the call's expression gives the types.
        super::value::base_type(unsafe {
            pg_sys::get_fn_expr_argtype((*self.0).flinfo, index as i32)
        })
    }

    /// Runs `check` unless it has passed at this place in the statement before. For a function that
    /// returns no set.
    pub fn once(&self, check: impl FnOnce() -> Result<()>) -> Result<()> {
        // SAFETY: `fn_extra` is the function's own, and is only told from null.
        unsafe {
            if (*(*self.0).flinfo).fn_extra.is_null() {
                check()?;
                (*(*self.0).flinfo).fn_extra = std::ptr::dangling_mut();
            }
        }
        Ok(())
    }

    pub fn result_type(&self) -> u32 {
        // SAFETY: the call's expression gives the type.
        unsafe { pg_sys::get_fn_expr_rettype((*self.0).flinfo) }.to_u32()
    }

    /// The columns that the caller has declared for a function that returns `record`.
    pub fn result_columns(&self) -> Option<Vec<(String, Column)>> {
        let mut descriptor = std::ptr::null_mut();
        // SAFETY: the descriptor is null or valid, and has `natts` columns.
        unsafe {
            pg_sys::get_call_result_type(self.0, std::ptr::null_mut(), &mut descriptor);
            let column = |index| {
                let attribute = &*super::row::attribute(descriptor, index);
                (
                    owned_string(attribute.attname.data.as_ptr()),
                    Column::new(attribute.atttypid, attribute.atttypmod),
                )
            };
            Some(
                (0..descriptor.as_ref()?.natts as usize)
                    .map(column)
                    .collect(),
            )
        }
    }

    pub fn required(&self, index: usize, name: &str) -> Result<Field<'_>> {
        self.field(index).ok_or_else(|| {
            // SAFETY: a catalog lookup, for the function that is running.
            let function =
                unsafe { owned_string(pg_sys::get_func_name((*(*self.0).flinfo).fn_oid)) };
            Error::bad_argument(format!(
                "the argument \"{name}\" of {function} must not be NULL"
            ))
        })
    }

    pub fn text(&self, index: usize) -> Option<&str> {
        self.field(index).map(Field::text)
    }

    pub fn required_text(&self, index: usize, name: &str) -> Result<&str> {
        self.required(index, name).map(Field::text)
    }

    pub fn boolean(&self, index: usize) -> Option<bool> {
        self.field(index).map(Field::boolean)
    }

    /// A boolean whose default is false.
    pub fn flag(&self, index: usize) -> bool {
        self.boolean(index).unwrap_or(false)
    }

    pub fn texts(&self, index: usize) -> Option<Vec<String>> {
        self.field(index).map(|array| {
            array
                .elements()
                .into_iter()
                .map(|item| item.text().to_owned())
                .collect()
        })
    }

    /// A `jsonb` argument, which must have the shape of `T` and of `example`.
    pub fn json<T: serde::de::DeserializeOwned>(
        &self,
        index: usize,
        name: &str,
        example: &str,
    ) -> Result<Option<T>> {
        let parsed = self
            .field(index)
            .map(|json| serde_json::from_str(&json.printed()))
            .transpose();
        parsed.map_err(|cause| {
            Error::bad_argument(format!("bad {name}: {cause}"))
                .with_hint(format!("Write it like this: {example}"))
        })
    }
}
