//! Keeps the plan of a statement that reads SPARQL views true to the data that it runs on.
//!
//! Compiled SQL rests on the store and the mappings as the planner saw them. A plan may be kept,
//! and even a new one runs with a later snapshot. So the plan carries its own query and a digest of
//! each view's SQL, and is made again when it starts, if any view would now compile differently.
//!
//! That needs the query as it was before planning, which the hook misses in the statement that
//! loads this library, and where a view is read by a SQL function that the planner inlines.
//! [`check_at_start`] then says no, and the view's SQL must check for itself.

use super::Marker;
use crate::pg::failure::guard;
use crate::pg::memory::{Current, new_context};
use crate::pg::report::raise;
use crate::pg::spi::Snapshot;
use crate::pg::{c_string, invalidation, list_items, owned_string};
use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, ParamListInfo, PlannedStmt, Query, QueryDesc, RTEKind};
use rdb2rdf_common::error::Result;
use std::cell::{Cell, RefCell};
use std::ffi::c_char;
use std::ptr::null_mut;

const FUNCTIONS: i32 = pg_sys::SysCacheIdentifier::PROCOID as i32;

/// Whether a view's definition compiles to the SQL with this digest.
pub type IsCurrent = fn(&str, &str) -> Result<bool>;

// Called without pgrx's wrappers, so that the errors of other statements never meet Rust's
// unwinding.
unsafe extern "C-unwind" {
    fn standard_planner(
        query: *mut Query,
        text: *const c_char,
        options: i32,
        _: ParamListInfo,
    ) -> *mut PlannedStmt;
    fn standard_ExecutorStart(query: *mut QueryDesc, flags: i32);
}

thread_local! {
    static NEXT_PLANNER: Cell<pg_sys::planner_hook_type> = const { Cell::new(None) };
    static NEXT_START: Cell<pg_sys::ExecutorStart_hook_type> = const { Cell::new(None) };
    /// How a plan names the function that each view calls.
    static MARK: Cell<Option<u32>> = const { Cell::new(None) };
    static IS_CURRENT: Cell<Option<IsCurrent>> = const { Cell::new(None) };
    /// The definition and digest of each view so far, while a statement is planned whose query the
    /// hook has.
    static PLANNED_VIEWS: RefCell<Option<Vec<[String; 2]>>> = const { RefCell::new(None) };
}

pub(in crate::pg) fn install_hooks() {
    // SAFETY: each hook calls the one before it, and the library is never unloaded.
    unsafe {
        NEXT_PLANNER.set(std::ptr::replace(&raw mut pg_sys::planner_hook, Some(plan)));
        NEXT_START.set(std::ptr::replace(
            &raw mut pg_sys::ExecutorStart_hook,
            Some(start),
        ));
    }
}

/// Asks that the statement being planned be planned again, if `is_current` fails when it starts.
/// False if it cannot be.
pub fn check_at_start(definition: &str, digest: &str, is_current: IsCurrent) -> bool {
    IS_CURRENT.set(Some(is_current));
    let view = [definition, digest].map(str::to_owned);
    PLANNED_VIEWS.with_borrow_mut(|views| views.as_mut().map(|views| views.push(view)).is_some())
}

/// Has this session plan anew each kept statement that reads a SPARQL view, when it next runs.
pub fn forget_plans() {
    if let Some(mark) = MARK.get() {
        // SAFETY: this is what PostgreSQL does when the function changes, which it may at any time.
        invalidation::unheard(|| unsafe { pg_sys::CallSyscacheCallbacks(FUNCTIONS, mark) });
    }
}

/// # Safety
/// `root` must be that of a statement that is being planned.
pub(super) unsafe fn mark(root: *mut pg_sys::PlannerInfo, function: pg_sys::Oid) {
    let none = pg_sys::Datum::null();
    // SAFETY: guaranteed by the caller.
    unsafe {
        pg_sys::record_plan_function_dependency(root, function);
        MARK.set(Some(pg_sys::GetSysCacheHashValue(
            FUNCTIONS,
            function.into(),
            none,
            none,
            none,
        )));
    }
}

/// Whether a plan with these dependencies reads a SPARQL view.
///
/// # Safety
/// The list must be the `invalItems` of a plan.
pub(in crate::pg) unsafe fn is_marked(dependencies: *mut pg_sys::List) -> bool {
    // SAFETY: guaranteed by the caller.
    MARK.get().is_some_and(|mark| unsafe {
        let items = list_items::<pg_sys::PlanInvalItem>(dependencies);
        items
            .into_iter()
            .any(|item| (*item).cacheId == FUNCTIONS && (*item).hashValue == mark)
    })
}

unsafe extern "C-unwind" fn plan(
    query: *mut Query,
    text: *const c_char,
    options: i32,
    parameters: ParamListInfo,
) -> *mut PlannedStmt {
    let next = NEXT_PLANNER.get().unwrap_or(standard_planner);
    // SAFETY: the planner passes a valid query, and this frame has nothing to drop when the next
    // hook raises an error.
    unsafe {
        let reads_views = guard(|| !Marker::all_in(query).is_empty());
        if !reads_views && PLANNED_VIEWS.with_borrow(Option::is_none) {
            return next(query, text, options, parameters);
        }
        guard(|| {
            let original =
                reads_views.then(|| pg_sys::copyObjectImpl(query.cast()).cast::<Query>());
            let _outer = OuterViews(PLANNED_VIEWS.replace(reads_views.then(Vec::new)));
            let plan = pg_guard_ffi_boundary(|| next(query, text, options, parameters));
            if let Some((query, views)) = original.zip(PLANNED_VIEWS.take()) {
                Origin {
                    query,
                    options,
                    views,
                }
                .attach_to(plan);
            }
            plan
        })
    }
}

/// Compiling a view plans other statements. This puts back the views of the statement around them.
struct OuterViews(Option<Vec<[String; 2]>>);

impl Drop for OuterViews {
    fn drop(&mut self) {
        PLANNED_VIEWS.set(self.0.take());
    }
}

/// What a plan was made from. It travels in the range table, so that it is copied and freed with
/// the plan, in fields that PostgreSQL does not read of an entry that stands for no table.
struct Origin {
    query: *mut Query,
    options: i32,
    views: Vec<[String; 2]>,
}

impl Origin {
    const NAME: &std::ffi::CStr = c"rdb2rdf origin";

    unsafe fn attach_to(self, plan: *mut PlannedStmt) {
        // SAFETY: all zeros is a valid entry, and all its parts are made in the plan's own context.
        unsafe {
            let entry = &mut *pg_sys::palloc0(size_of::<pg_sys::RangeTblEntry>())
                .cast::<pg_sys::RangeTblEntry>();
            (entry.type_, entry.rtekind) = (pg_sys::NodeTag::T_RangeTblEntry, RTEKind::RTE_RESULT);
            entry.eref = pg_sys::makeAlias(Self::NAME.as_ptr(), null_mut());
            (entry.subquery, entry.joinmergedcols) = (self.query, self.options);
            for text in self.views.as_flattened() {
                let node = pg_sys::makeString(pg_sys::pstrdup(c_string(text).as_ptr()));
                entry.values_lists = pg_sys::lappend(entry.values_lists, node.cast());
            }
            (*plan).rtable = pg_sys::lappend((*plan).rtable, std::ptr::from_mut(entry).cast());
        }
    }

    unsafe fn of(plan: *mut PlannedStmt) -> Option<Self> {
        // SAFETY: only `attach_to` makes an entry of this kind and name that has a subquery.
        unsafe {
            let entry = list_items::<pg_sys::RangeTblEntry>((*plan).rtable)
                .into_iter()
                .map(|it| &*it)
                .rfind(|entry| {
                    entry.rtekind == RTEKind::RTE_RESULT
                        && !entry.subquery.is_null()
                        && std::ffi::CStr::from_ptr((*entry.eref).aliasname) == Self::NAME
                })?;
            let texts = list_items::<pg_sys::String>(entry.values_lists);
            let views = texts
                .as_chunks()
                .0
                .iter()
                .map(|view| view.map(|text| owned_string((*text).sval)))
                .collect();
            Some(Self {
                query: entry.subquery,
                options: entry.joinmergedcols,
                views,
            })
        }
    }

    fn is_current(&self) -> bool {
        let Some(is_current) = IS_CURRENT.get() else {
            return true;
        };
        self.views.iter().all(|[definition, digest]| {
            is_current(definition, digest).unwrap_or_else(|error| raise(error))
        })
    }
}

unsafe extern "C-unwind" fn start(query: *mut QueryDesc, flags: i32) {
    // SAFETY: the executor passes a valid query, and this frame has nothing to drop when the next
    // hook raises an error.
    unsafe {
        let new_plan = MARK
            .get()
            .and_then(|_| guard(|| fit_plan_to_snapshot(query, flags)));
        NEXT_START.get().unwrap_or(standard_ExecutorStart)(query, flags);
        if let Some(context) = new_plan {
            // A SQL function starts its statements again and again in one context.
            pg_sys::MemoryContextSetParent(context, (*(*query).estate).es_query_cxt);
        }
    }
}

/// Gives the memory context of the new plan.
unsafe fn plan_again(query: *mut QueryDesc, origin: &Origin, flags: i32) -> pg_sys::MemoryContext {
    let goes_backward = flags & pg_sys::EXEC_FLAG_BACKWARD as i32 != 0;
    let scrolling = if goes_backward {
        pg_sys::CURSOR_OPT_SCROLL as i32
    } else {
        0
    };
    // SAFETY: the query has not started, and the context is a child of the one that the executor's
    // state is about to go in.
    unsafe {
        let context = new_context(pg_sys::CurrentMemoryContext);
        let _current = Current::switch_to(context);
        let copy = pg_sys::copyObjectImpl(origin.query.cast()).cast();
        (*query).plannedstmt = pg_sys::planner(
            copy,
            (*query).sourceText,
            origin.options | scrolling,
            null_mut(),
        );
        context
    }
}

/// Gives the memory context of the new plan, if it makes one.
unsafe fn fit_plan_to_snapshot(query: *mut QueryDesc, flags: i32) -> Option<pg_sys::MemoryContext> {
    // SAFETY: the query has not started.
    unsafe {
        let new_plan = Origin::of((*query).plannedstmt).and_then(|origin| {
            let _snapshot = Snapshot::of_query(query);
            if origin.is_current() {
                return None;
            }
            forget_plans();
            Some(plan_again(query, &origin, flags))
        });
        // Over a wide union the JIT compiler takes many times longer than the statement itself, and
        // cannot be canceled.
        let plan = &mut *(*query).plannedstmt;
        if plan.jitFlags != 0 && is_marked(plan.invalItems) {
            plan.jitFlags = 0;
        }
        new_plan
    }
}
