//! Makes and walks PostgreSQL's tree of a query that has been analyzed and not yet planned.

use crate::pg::settings::Pinned;
use crate::pg::{c_string, list_items};
use pgrx::is_a;
use pgrx::pg_sys::{self, LockClauseStrength, LockWaitPolicy, Node, NodeTag};
use rdb2rdf_sql::Sql;
use std::ffi::c_void;
use std::ptr::null_mut;

/// The words of a locking clause.
#[derive(Clone, Copy)]
pub(super) struct Locking {
    strength: &'static str,
    waiting: &'static str,
}

impl Locking {
    /// # Safety
    /// `query` must be valid.
    pub unsafe fn of(query: *mut pg_sys::Query) -> Option<Self> {
        // SAFETY: guaranteed by the caller, and the list holds nodes of this type.
        let mark = unsafe { &**list_items::<pg_sys::RowMarkClause>((*query).rowMarks).first()? };
        let strength = match mark.strength {
            LockClauseStrength::LCS_FORKEYSHARE => " FOR KEY SHARE",
            LockClauseStrength::LCS_FORSHARE => " FOR SHARE",
            LockClauseStrength::LCS_FORNOKEYUPDATE => " FOR NO KEY UPDATE",
            _ => " FOR UPDATE",
        };
        let waiting = match mark.waitPolicy {
            LockWaitPolicy::LockWaitSkip => " SKIP LOCKED",
            LockWaitPolicy::LockWaitError => " NOWAIT",
            _ => "",
        };
        Some(Self { strength, waiting })
    }
}

/// A `SELECT` as the planner takes it, in the current memory context.
pub(super) fn analyze(select: &impl Sql, locking: Option<Locking>) -> *mut pg_sys::Query {
    let _pinned = Pinned::portable();
    let mut text = select.executable();
    if let Some(Locking { strength, waiting }) = locking {
        text.extend([strength, waiting]);
    }
    // SAFETY: the text is copied into the current context, and is one statement that no rule turns
    // into several.
    unsafe {
        let text = pg_sys::pstrdup(c_string(&text).as_ptr());
        let parsed = list_items(pg_sys::pg_parse_query(text))[0];
        let queries =
            pg_sys::pg_analyze_and_rewrite_fixedparams(parsed, text, null_mut(), 0, null_mut());
        let query = list_items::<pg_sys::Query>(queries)[0];
        // As in any view, the locks are the outer query's, so only the rows that it keeps get one.
        (*query).hasForUpdate = false;
        query
    }
}

/// Visits the query, its subqueries and all their expressions. The planner hook does this for every
/// statement, so it keeps a list rather than recurse, and takes no stack from deep expressions.
///
/// # Safety
/// `query` must be valid, and the planner must not have started on it.
pub(super) unsafe fn visit_nodes(query: *mut pg_sys::Query, visit: &mut dyn FnMut(*mut Node)) {
    unsafe extern "C-unwind" fn add_pending(node: *mut Node, pending: *mut c_void) -> bool {
        if !node.is_null() {
            // SAFETY: the walkers pass on the list that they were given.
            unsafe { (*pending.cast::<Vec<*mut Node>>()).push(node) };
        }
        false
    }

    let mut pending: Vec<*mut Node> = vec![query.cast()];
    while let Some(node) = pending.pop() {
        visit(node);
        let list = (&raw mut pending).cast();
        // SAFETY: the node is part of a valid query, and the list outlives the call.
        unsafe {
            if is_a(node, NodeTag::T_Query) {
                pg_sys::query_tree_walker(node.cast(), Some(add_pending), list, 0);
            } else {
                pg_sys::expression_tree_walker(node, Some(add_pending), list);
            }
        }
    }
}

/// Visits the query and its subqueries.
///
/// # Safety
/// As for [`visit_nodes`].
pub(super) unsafe fn visit_queries(
    query: *mut pg_sys::Query,
    mut visit: impl FnMut(&pg_sys::Query),
) {
    // SAFETY: guaranteed by the caller, and each node is read as its tag says.
    unsafe {
        visit_nodes(query, &mut |node| {
            if is_a(node, NodeTag::T_Query) {
                visit(&*node.cast());
            }
        });
    }
}
