//! Bounds the two things that PostgreSQL holds in memory whatever their size: the rows that a
//! recursive query has reached, and the planner's work.

use super::call::{Call, Returned};
use super::failure::guard;
use super::report::raise;
use super::{settings, view};
use pgrx::pg_sys::{self, PlannerInfo, RelOptInfo};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use std::cell::Cell;
use std::ffi::CStr;

const ROWS_BETWEEN_CHECKS: usize = 64;

fn too_much(work: &str, bytes: usize, advice: &str) -> Error {
    let amount = match bytes % limits::MEGABYTE {
        0 => format!("{} MB", bytes / limits::MEGABYTE),
        _ => format!("{} kB", bytes / 1024),
    };
    Error::limit(format!("{work} needs more than {amount} of memory"))
        .with_hint(format!("{advice}, or raise rdb2rdf.path_memory."))
}

/// What one call in a statement remembers between rows.
struct PathWatch {
    rows: usize,
    query_bytes_at_first: usize,
}

/// For a function that each row of a recursive query passes through. It returns its argument.
pub fn count_path_row(call: &Call) -> Result<Returned> {
    // SAFETY: only this function sets `fn_extra`. A function's own context is that of the whole
    // query.
    unsafe {
        let function = &mut *(*call.0).flinfo;
        let query_memory = &*function.fn_mcxt;
        if function.fn_extra.is_null() {
            function.fn_extra =
                pg_sys::MemoryContextAlloc(function.fn_mcxt, size_of::<PathWatch>());
            let query_bytes_at_first = (*function.fn_mcxt).mem_allocated;
            function.fn_extra.cast::<PathWatch>().write(PathWatch {
                rows: 0,
                query_bytes_at_first,
            });
        }
        let watch = &mut *function.fn_extra.cast::<PathWatch>();
        watch.rows += 1;
        if let Some(most) =
            settings::path_memory().filter(|_| watch.rows.is_multiple_of(ROWS_BETWEEN_CHECKS))
        {
            // The rows have a context of their own, and the table that finds them grows in the
            // query's.
            let children = std::iter::successors(query_memory.firstchild.as_ref(), |child| {
                child.nextchild.as_ref()
            });
            let of_paths =
                children.filter(|child| CStr::from_ptr(child.name) == c"RecursiveUnion hash table");
            let row_bytes: usize = of_paths.map(|child| child.mem_allocated).sum();
            if row_bytes
                + query_memory
                    .mem_allocated
                    .saturating_sub(watch.query_bytes_at_first)
                > most
            {
                return Err(too_much("a path with * or +", most, "Give one of its ends"));
            }
        }
    }
    Ok(Returned::Argument(0))
}

thread_local! {
    static NEXT_SCAN_HOOK: Cell<pg_sys::set_rel_pathlist_hook_type> = const { Cell::new(None) };
    static NEXT_JOIN_HOOK: Cell<pg_sys::set_join_pathlist_hook_type> = const { Cell::new(None) };
    static IS_PLANNING_BOUNDED: Cell<bool> = const { Cell::new(false) };
}

/// While this lives, planning is bounded. It always is for a statement that reads a SPARQL view,
/// and for no others.
pub(super) struct BoundedPlanning(bool);

impl BoundedPlanning {
    pub fn start() -> Self {
        Self(IS_PLANNING_BOUNDED.replace(true))
    }
}

impl Drop for BoundedPlanning {
    fn drop(&mut self) {
        IS_PLANNING_BOUNDED.set(self.0);
    }
}

pub(super) fn install_hooks() {
    // SAFETY: each hook calls the one before it, and the library is never unloaded.
    unsafe {
        NEXT_SCAN_HOOK.set(std::ptr::replace(
            &raw mut pg_sys::set_rel_pathlist_hook,
            Some(after_scan),
        ));
        NEXT_JOIN_HOOK.set(std::ptr::replace(
            &raw mut pg_sys::set_join_pathlist_hook,
            Some(after_join),
        ));
    }
}

/// # Safety
/// `root` must be that of a statement that is being planned, and the caller must have nothing to
/// drop.
unsafe fn check_planner_memory(root: *mut PlannerInfo) {
    // SAFETY: guaranteed by the caller.
    unsafe {
        guard(|| {
            let Some(most) =
                settings::path_memory().map(|bytes| bytes.max(limits::LEAST_PLANNING_MEMORY))
            else {
                return;
            };
            if pg_sys::MemoryContextMemAllocated((*root).planner_cxt, true) > most
                && (IS_PLANNING_BOUNDED.get()
                    || view::statement::is_marked((*(*root).glob).invalItems))
            {
                raise(too_much(
                    "planning the query",
                    most,
                    "Name its classes and properties",
                ));
            }
        })
    }
}

unsafe extern "C-unwind" fn after_scan(
    root: *mut PlannerInfo,
    relation: *mut RelOptInfo,
    index: pg_sys::Index,
    entry: *mut pg_sys::RangeTblEntry,
) {
    // SAFETY: the planner passes its own structures, and this frame has nothing to drop when an
    // error is raised.
    unsafe {
        check_planner_memory(root);
        if let Some(next) = NEXT_SCAN_HOOK.get() {
            next(root, relation, index, entry);
        }
    }
}

unsafe extern "C-unwind" fn after_join(
    root: *mut PlannerInfo,
    joined: *mut RelOptInfo,
    outer: *mut RelOptInfo,
    inner: *mut RelOptInfo,
    kind: pg_sys::JoinType::Type,
    extra: *mut pg_sys::JoinPathExtraData,
) {
    // SAFETY: the planner passes its own structures, and this frame has nothing to drop when an
    // error is raised.
    unsafe {
        check_planner_memory(root);
        if let Some(next) = NEXT_JOIN_HOOK.get() {
            next(root, joined, outer, inner, kind, extra);
        }
    }
}
