//! The foreign table behind `rdf_triples`. It hands the query's equalities to the live triples as
//! patterns.
//!
//! PostgreSQL checks every condition again, so a condition that is not handed on costs time and
//! nothing else.

use super::analyze::without_relabeling;
use super::failure::guard;
use super::report::raise;
use super::row::Field;
use super::set_returning::{Attached, Rows};
use super::value::fill_row;
use super::{c_string, list_items};
use crate::live::view::{self, Allowed, ViewRows};
use pgrx::is_a;
use pgrx::pg_sys::{self, Node, NodeTag};
use std::ptr::null_mut;

pub struct Routine;

impl Routine {
    pub(super) fn into_datum(self) -> pg_sys::Datum {
        let routine = pg_sys::FdwRoutine {
            type_: NodeTag::T_FdwRoutine,
            GetForeignRelSize: Some(estimate),
            GetForeignPaths: Some(add_path),
            GetForeignPlan: Some(make_plan),
            BeginForeignScan: Some(begin),
            IterateForeignScan: Some(next_row),
            ReScanForeignScan: Some(restart),
            EndForeignScan: Some(end),
            ExplainForeignScan: Some(explain),
            ..Default::default()
        };
        // SAFETY: the memory has the struct's size, and `palloc` aligns it.
        unsafe {
            let node = pg_sys::palloc(size_of_val(&routine)).cast::<pg_sys::FdwRoutine>();
            node.write(routine);
            node.into()
        }
    }
}

unsafe extern "C-unwind" fn estimate(
    root: *mut pg_sys::PlannerInfo,
    relation: *mut pg_sys::RelOptInfo,
    _table: pg_sys::Oid,
) {
    // SAFETY: the planner passes its own structures.
    unsafe {
        guard(|| {
            (*relation).tuples = view::estimated_rows().unwrap_or_else(|error| raise(error));
            pg_sys::set_baserel_size_estimates(root, relation);
        })
    }
}

unsafe extern "C-unwind" fn add_path(
    root: *mut pg_sys::PlannerInfo,
    relation: *mut pg_sys::RelOptInfo,
    _table: pg_sys::Oid,
) {
    // SAFETY: the planner passes its own structures.
    unsafe {
        guard(|| {
            let (rows, outer) = ((*relation).rows, (*relation).lateral_relids);
            let path = pg_sys::create_foreignscan_path(
                root,
                relation,
                null_mut(),
                rows,
                #[cfg(feature = "pg18")]
                0,
                10.0,
                10.0 + rows * 0.02,
                null_mut(),
                outer,
                null_mut(),
                #[cfg(any(feature = "pg17", feature = "pg18"))]
                null_mut(),
                null_mut(),
            );
            pg_sys::add_path(relation, path.cast());
        })
    }
}

/// For `column = value`, `column = ANY (array)` and `column IS NULL`: the column's number, and the
/// other side if any.
unsafe fn restriction(clause: *mut Node) -> Option<(i32, Option<*mut Node>)> {
    // SAFETY: each node is read as its tag says.
    unsafe {
        let column = |node| {
            let node = without_relabeling(node);
            is_a(node, NodeTag::T_Var)
                .then(|| i32::from((*node.cast::<pg_sys::Var>()).varattno))
                .filter(|number| *number > 0)
        };
        let (operator, collation, arguments, may_swap) = match (*clause).type_ {
            NodeTag::T_NullTest => {
                let test = &*clause.cast::<pg_sys::NullTest>();
                return Some((
                    column(test.arg.cast())
                        .filter(|_| test.nulltesttype == pg_sys::NullTestType::IS_NULL)?,
                    None,
                ));
            }
            NodeTag::T_OpExpr => clause
                .cast::<pg_sys::OpExpr>()
                .as_ref()
                .map(|test| (test.opno, test.inputcollid, test.args, true))?,
            NodeTag::T_ScalarArrayOpExpr => clause
                .cast::<pg_sys::ScalarArrayOpExpr>()
                .as_ref()
                .filter(|test| test.useOr)
                .map(|test| (test.opno, test.inputcollid, test.args, false))?,
            _ => return None,
        };
        if operator.to_u32() != pg_sys::TextEqualOperator
            || collation == pg_sys::Oid::INVALID
            || !pg_sys::get_collation_isdeterministic(collation)
        {
            return None;
        }
        let [left, right] = list_items::<Node>(arguments)[..] else {
            return None;
        };
        let is_fixed = |node| {
            !pg_sys::contain_var_clause(node)
                && !pg_sys::contain_volatile_functions(node)
                && !pg_sys::contain_subplans(node)
        };
        let sides = [Some((left, right)), may_swap.then_some((right, left))];
        sides
            .into_iter()
            .flatten()
            .find_map(|(own, other)| Some((column(own)?, Some(is_fixed(other).then_some(other)?))))
    }
}

unsafe extern "C-unwind" fn make_plan(
    _root: *mut pg_sys::PlannerInfo,
    relation: *mut pg_sys::RelOptInfo,
    _table: pg_sys::Oid,
    _path: *mut pg_sys::ForeignPath,
    targets: *mut pg_sys::List,
    clauses: *mut pg_sys::List,
    outer_plan: *mut pg_sys::Plan,
) -> *mut pg_sys::ForeignScan {
    // SAFETY: the planner passes its own structures. `values` and `columns` run in parallel.
    unsafe {
        guard(|| {
            let clauses = pg_sys::extract_actual_clauses(clauses, false);
            let (mut values, mut columns) = (null_mut(), null_mut());
            for (column, value) in list_items::<Node>(clauses)
                .into_iter()
                .filter_map(|clause| restriction(clause))
            {
                // A negative number stands for IS NULL.
                columns =
                    pg_sys::lappend_int(columns, if value.is_some() { column } else { -column });
                values = pg_sys::lappend(
                    values,
                    value
                        .unwrap_or_else(|| pg_sys::makeBoolConst(false, true))
                        .cast(),
                );
            }
            pg_sys::make_foreignscan(
                targets,
                clauses,
                (*relation).relid,
                values,
                columns,
                null_mut(),
                null_mut(),
                outer_plan,
            )
        })
    }
}

struct State {
    mappings: view::Mappings,
    restrictions: Vec<(i32, *mut pg_sys::ExprState)>,
    rows: Option<ViewRows>,
    explains: bool,
    /// The statement is an `EXPLAIN` that does not run it.
    only_explains: bool,
}

unsafe extern "C-unwind" fn begin(node: *mut pg_sys::ForeignScanState, flags: i32) {
    // SAFETY: the plan is the one that `make_plan` made, and the state lasts as long as the query's
    // memory.
    unsafe {
        guard(|| {
            // Mappings are compiled now, because a parallel part of the plan would later forbid the
            // subtransactions that takes.
            let mappings = view::Mappings::current().unwrap_or_else(|error| raise(error));
            let plan = &*(*node).ss.ps.plan.cast::<pg_sys::ForeignScan>();
            let values = list_items::<pg_sys::ExprState>(pg_sys::ExecInitExprList(
                plan.fdw_exprs,
                node.cast(),
            ));
            let restrictions = values
                .into_iter()
                .enumerate()
                .map(|(index, value)| ((*(*plan.fdw_private).elements.add(index)).int_value, value))
                .collect();
            let attached = Attached::new((*(*node).ss.ps.state).es_query_cxt);
            let only_explains = flags & pg_sys::EXEC_FLAG_EXPLAIN_ONLY as i32 != 0;
            let explains = only_explains || (*(*node).ss.ps.state).es_instrument != 0;
            (*attached).value = Some(State {
                mappings,
                restrictions,
                rows: None,
                explains,
                only_explains,
            });
            (*node).fdw_state = attached.cast();
        })
    }
}

unsafe fn state<'a>(node: *mut pg_sys::ForeignScanState) -> &'a mut Option<State> {
    // SAFETY: `begin` has set the pointer, and the executor calls one callback at a time.
    unsafe { &mut (*(*node).fdw_state.cast::<Attached<State>>()).value }
}

impl State {
    unsafe fn rows(&mut self, node: *mut pg_sys::ForeignScanState) -> &mut ViewRows {
        self.rows.get_or_insert_with(|| {
            // SAFETY: the expressions were initialized for this node, and give text or an array of
            // text.
            let allowed = self.restrictions.iter().map(|(column, value)| unsafe {
                let mut is_null = false;
                let datum = pg_sys::ExecEvalExprSwitchContext(
                    *value,
                    (*node).ss.ps.ps_ExprContext,
                    &mut is_null,
                );
                let field = (!is_null).then(|| {
                    Field::new(
                        datum,
                        pg_sys::getBaseType(pg_sys::exprType((**value).expr.cast())),
                    )
                });
                let fields = field
                    .map(|field| {
                        if field.is_text() {
                            vec![field]
                        } else {
                            field.elements()
                        }
                    })
                    .unwrap_or_default();
                let texts = fields
                    .into_iter()
                    .map(|field| field.value().lexical())
                    .collect();
                (
                    column.unsigned_abs() as usize - 1,
                    if *column < 0 {
                        Allowed::Null
                    } else {
                        Allowed::Texts(texts)
                    },
                )
            });
            self.mappings
                .rows(allowed.collect(), self.explains)
                .unwrap_or_else(|error| raise(error))
        })
    }
}

unsafe extern "C-unwind" fn next_row(
    node: *mut pg_sys::ForeignScanState,
) -> *mut pg_sys::TupleTableSlot {
    // SAFETY: the slot has the foreign table's columns, and its values live in the executor's
    // context for this row.
    unsafe {
        guard(|| {
            let slot = (*node).ss.ss_ScanTupleSlot;
            pg_sys::ExecClearTuple(slot);
            let mut fill = |values: &[super::value::Value<'_>]| {
                fill_row(
                    (*slot).tts_tupleDescriptor,
                    values,
                    (*slot).tts_values,
                    (*slot).tts_isnull,
                )
            };
            if state(node).as_mut().is_some_and(|state| {
                state
                    .rows(node)
                    .next(&mut fill)
                    .unwrap_or_else(|error| raise(error))
            }) {
                pg_sys::ExecStoreVirtualTuple(slot);
            }
            slot
        })
    }
}

unsafe extern "C-unwind" fn restart(node: *mut pg_sys::ForeignScanState) {
    // SAFETY: the executor passes a node that has begun.
    unsafe { guard(|| drop(state(node).as_mut().and_then(|state| state.rows.take()))) }
}

unsafe extern "C-unwind" fn end(node: *mut pg_sys::ForeignScanState) {
    // SAFETY: the executor passes a node that has begun.
    unsafe { guard(|| drop(state(node).take())) }
}

/// Shows the SQL, if the scan has run, or if `EXPLAIN` asks and the conditions are constants.
/// auto_explain asks when the statement is over, which is too late to start anything.
unsafe extern "C-unwind" fn explain(
    node: *mut pg_sys::ForeignScanState,
    output: *mut pg_sys::ExplainState,
) {
    // SAFETY: the executor passes a node that has begun, and the strings outlive the calls.
    unsafe {
        guard(|| {
            let is_constant = |(_, value): &(i32, *mut pg_sys::ExprState)| {
                is_a((**value).expr.cast(), NodeTag::T_Const)
            };
            let is_known = |state: &&mut State| {
                state.rows.is_some()
                    || (state.only_explains && state.restrictions.iter().all(is_constant))
            };
            let statements = state(node)
                .as_mut()
                .filter(is_known)
                .map(|state| state.rows(node).statements())
                .unwrap_or_default();
            if !statements.is_empty() {
                pg_sys::ExplainPropertyText(
                    c"Mapped SQL".as_ptr(),
                    c_string(&statements.join("; ")).as_ptr(),
                    output,
                );
            }
        })
    }
}
