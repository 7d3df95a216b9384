//! Returns a set a row at a time, so that `LIMIT` and cursors can stop it.

use super::failure::guard;
use super::memory::{Arena, Current};
use super::value::{Value, fill_row};
use pgrx::pg_sys;
use rdb2rdf_common::error::{Error, Result};
use std::ffi::c_void;

pub trait Rows {
    /// Calls `emit` once with the next row. False, without a call, at the end.
    fn next(&mut self, emit: &mut dyn FnMut(&[Value<'_>])) -> Result<bool>;

    /// Calls `emit` with every row, if that is quicker than asking for each. The caller wants them
    /// all.
    fn all(&mut self, _emit: &mut dyn FnMut(&[Value<'_>])) -> Option<Result<()>> {
        None
    }
}

impl Rows for std::vec::IntoIter<Vec<Value<'static>>> {
    fn next(&mut self, emit: &mut dyn FnMut(&[Value<'_>])) -> Result<bool> {
        Ok(Iterator::next(self).inspect(|row| emit(row)).is_some())
    }
}

/// A Rust value that lasts as long as a memory context. An abort deletes the context, and so drops
/// the value.
#[repr(C)]
pub(super) struct Attached<T> {
    callback: pg_sys::MemoryContextCallback,
    pub value: Option<T>,
}

impl<T> Attached<T> {
    /// # Safety
    /// `context` must be a valid memory context.
    pub unsafe fn new(context: pg_sys::MemoryContext) -> *mut Self {
        unsafe extern "C-unwind" fn deleted<T>(attached: *mut c_void) {
            // SAFETY: the argument is the `Attached`, whose memory is freed only after its
            // callback.
            super::abandon(unsafe { (*attached.cast::<Attached<T>>()).value.take() });
        }
        // SAFETY: the memory is large and aligned enough, and is written before the callback is
        // registered.
        unsafe {
            let attached = pg_sys::MemoryContextAlloc(context, size_of::<Self>()).cast::<Self>();
            let callback = pg_sys::MemoryContextCallback {
                func: Some(deleted::<T>),
                arg: attached.cast(),
                next: std::ptr::null_mut(),
            };
            attached.write(Self {
                callback,
                value: None,
            });
            pg_sys::MemoryContextRegisterResetCallback(context, &raw mut (*attached).callback);
            attached
        }
    }
}

struct State {
    rows: Box<dyn Rows>,
    /// Null if the rows are single values.
    descriptor: pg_sys::TupleDesc,
}

unsafe extern "C-unwind" fn stopped_early(attached: pg_sys::Datum) {
    // SAFETY: the state lives in the function's own context, which outlasts the expression context.
    unsafe { guard(|| drop((*attached.cast_mut_ptr::<Attached<State>>()).value.take())) }
}

/// # Safety
/// `call` must be the argument of a call by PostgreSQL to a function that returns a set.
pub(super) unsafe fn next_row(
    call: pg_sys::FunctionCallInfo,
    start: impl FnOnce() -> Result<Box<dyn Rows>>,
) -> Result<Option<pg_sys::Datum>> {
    // SAFETY: this is PostgreSQL's value-per-call protocol, and only this function sets `fn_extra`.
    unsafe {
        let (function, result) = (
            (*call).flinfo,
            (*call).resultinfo.cast::<pg_sys::ReturnSetInfo>(),
        );
        if result.is_null() || !pgrx::is_a(result.cast(), pg_sys::NodeTag::T_ReturnSetInfo) {
            return Err(Error::unsupported(
                "set-valued function called in context that cannot accept a set",
            ));
        }
        if (*function).fn_extra.is_null() {
            (*function).fn_extra = Attached::<State>::new((*function).fn_mcxt).cast();
        }
        let attached = (*function).fn_extra.cast::<Attached<State>>();
        let state = match &mut (*attached).value {
            Some(state) => state,
            empty => {
                let mut rows = start()?;
                if let Some(outcome) = materialize(&mut *rows, &mut *result) {
                    return outcome.map(|()| None);
                }
                let state = empty.insert(State {
                    rows,
                    descriptor: row_descriptor(call),
                });
                pg_sys::RegisterExprContextCallback(
                    (*result).econtext,
                    Some(stopped_early),
                    attached.into(),
                );
                state
            }
        };
        let (descriptor, mut datum) = (state.descriptor, None);
        if state
            .rows
            .next(&mut |values| datum = row_datum(descriptor, values))?
        {
            (*result).isDone = pg_sys::ExprDoneCond::ExprMultipleResult;
        } else {
            pg_sys::UnregisterExprContextCallback(
                (*result).econtext,
                Some(stopped_early),
                attached.into(),
            );
            drop((*attached).value.take());
            if !descriptor.is_null() {
                pg_sys::FreeTupleDesc(descriptor);
            }
            (*result).isDone = pg_sys::ExprDoneCond::ExprEndResult;
        }
        Ok(datum)
    }
}

/// A function in `FROM` runs to its end in any case, so its rows may go straight to a tuplestore.
unsafe fn materialize(
    rows: &mut dyn Rows,
    result: &mut pg_sys::ReturnSetInfo,
) -> Option<Result<()>> {
    use pg_sys::SetFunctionReturnMode::{
        SFRM_Materialize, SFRM_Materialize_Preferred, SFRM_Materialize_Random,
    };
    let allows = |mode| result.allowedModes as u32 & mode != 0;
    if !allows(SFRM_Materialize_Preferred) || result.expectedDesc.is_null() {
        return None;
    }
    // SAFETY: this is PostgreSQL's materialize protocol. `fill_row` checks that the arrays suit the
    // descriptor.
    unsafe {
        let (descriptor, row_memory) = (result.expectedDesc, Arena::new());
        let query_memory = || Current::switch_to((*result.econtext).ecxt_per_query_memory);
        let begin = || {
            let _current = query_memory();
            pg_sys::tuplestore_begin_heap(allows(SFRM_Materialize_Random), false, pg_sys::work_mem)
        };
        let width = (*descriptor).natts as usize;
        let (store, mut datums, mut nulls) = (
            begin(),
            vec![pg_sys::Datum::null(); width],
            vec![true; width],
        );
        let outcome = rows.all(&mut |values| {
            row_memory
                .within(|| fill_row(descriptor, values, datums.as_mut_ptr(), nulls.as_mut_ptr()));
            let _current = query_memory();
            pg_sys::tuplestore_putvalues(
                store,
                descriptor,
                datums.as_mut_ptr(),
                nulls.as_mut_ptr(),
            );
            row_memory.reset();
        });
        if outcome.is_none() {
            pg_sys::tuplestore_end(store);
            return None;
        }
        let _current = query_memory();
        (result.returnMode, result.setResult, result.setDesc) = (
            SFRM_Materialize,
            store,
            pg_sys::CreateTupleDescCopy(descriptor),
        );
        outcome
    }
}

unsafe fn row_descriptor(call: pg_sys::FunctionCallInfo) -> pg_sys::TupleDesc {
    let mut descriptor = std::ptr::null_mut();
    // SAFETY: the descriptor is copied into the function's own context.
    unsafe {
        pg_sys::get_call_result_type(call, std::ptr::null_mut(), &mut descriptor);
        let _current = Current::switch_to((*(*call).flinfo).fn_mcxt);
        if descriptor.is_null() {
            descriptor
        } else {
            pg_sys::BlessTupleDesc(pg_sys::CreateTupleDescCopy(descriptor))
        }
    }
}

unsafe fn row_datum(descriptor: pg_sys::TupleDesc, values: &[Value<'_>]) -> Option<pg_sys::Datum> {
    if descriptor.is_null() {
        return values.first()?.to_datum();
    }
    let (mut datums, mut nulls) = (
        vec![pg_sys::Datum::null(); values.len()],
        vec![true; values.len()],
    );
    // SAFETY: `fill_row` checks that the arrays suit the descriptor, which is blessed.
    unsafe {
        fill_row(descriptor, values, datums.as_mut_ptr(), nulls.as_mut_ptr());
        Some(
            (*pg_sys::heap_form_tuple(descriptor, datums.as_mut_ptr(), nulls.as_mut_ptr()))
                .t_data
                .into(),
        )
    }
}
