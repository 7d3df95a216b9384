//! Keeps the JIT compiler from statements that read a SPARQL view. Over a wide union it takes many times longer than
//! the statement itself, and cannot be canceled.

use super::call::Call;
use super::list_items;
use pgrx::{pg_guard, pg_sys};
use std::cell::Cell;

const FUNCTIONS: i32 = pg_sys::SysCacheIdentifier::PROCOID as i32;

thread_local! {
    /// How a plan names the function that each such view calls.
    static MARK: Cell<Option<u32>> = const { Cell::new(None) };
    static NEXT_HOOK: Cell<pg_sys::ExecutorStart_hook_type> = const { Cell::new(None) };
}

/// For a planner support function: no plan that calls the supported function is compiled from now on.
pub fn exempt_callers(call: &Call) {
    // SAFETY: the one argument of a support function is a node, whose tag tells its type. The hook is never removed.
    unsafe {
        let request = (*call.0).args.as_slice(1)[0].value.cast_mut_ptr::<pg_sys::SupportRequestSimplify>();
        if !pgrx::is_a(request.cast(), pg_sys::NodeTag::T_SupportRequestSimplify) {
            return;
        }
        let (function, none) = ((*(*request).fcall).funcid, pg_sys::Datum::null());
        if MARK.replace(Some(pg_sys::GetSysCacheHashValue(FUNCTIONS, function.into(), none, none, none))).is_none() {
            NEXT_HOOK.set(std::ptr::replace(&raw mut pg_sys::ExecutorStart_hook, Some(start)));
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn start(query: *mut pg_sys::QueryDesc, flags: i32) {
    // SAFETY: the executor passes a valid query, and the next hook is C code that may raise an error.
    unsafe {
        let plan = &mut *(*query).plannedstmt;
        let is_marked =
            |item: &*mut pg_sys::PlanInvalItem| (**item).cacheId == FUNCTIONS && Some((**item).hashValue) == MARK.get();
        if plan.jitFlags != 0 && list_items(plan.invalItems).iter().any(is_marked) {
            plan.jitFlags = 0;
        }
        match NEXT_HOOK.get() {
            Some(next) => pg_sys::ffi::pg_guard_ffi_boundary(|| next(query, flags)),
            None => pg_sys::standard_ExecutorStart(query, flags),
        }
    }
}
