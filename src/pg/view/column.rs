//! Takes `rdb2rdf.view_column` out of a plan where the value has its column's type already, so that
//! an index can serve.

use super::{constant, request_to_simplify};
use crate::pg::call::{Call, Returned};
use crate::pg::list_items;
use pgrx::pg_sys::{self, Node, Oid};

/// # Safety
/// `value` must be an expression whose values are also values of the type.
pub(super) unsafe fn relabeled(
    value: *mut Node,
    type_oid: Oid,
    modifier: i32,
    collation: Oid,
) -> *mut Node {
    let form = pg_sys::CoercionForm::COERCE_IMPLICIT_CAST;
    // SAFETY: guaranteed by the caller.
    unsafe { pg_sys::applyRelabelType(value, type_oid, modifier, collation, form, -1, false) }
}

/// The support function's answer.
pub fn simplify_column(call: &Call) -> Returned {
    let simplified = request_to_simplify(call).and_then(|request| {
        // SAFETY: the planner passes a valid call, and the value is relabeled only as a type that
        // stores it alike.
        unsafe {
            let function = &*request.fcall;
            let [value, _qualifier, _model, wanted, modifier, ..] =
                list_items::<Node>(function.args)[..]
            else {
                return None;
            };
            let wanted = Oid::from(constant(wanted)?.constvalue.value() as u32);
            let modifier = constant(modifier)?.constvalue.value() as i32;
            let (own, result) = (pg_sys::exprType(value), function.funcresulttype);
            let base = pg_sys::getBaseType(own);
            let is_text = |type_oid| matches!(type_oid, pg_sys::TEXTOID | pg_sys::VARCHAROID);
            let is_stored_alike = base == result || (is_text(base) && is_text(result));
            let meets_domain = wanted == result || wanted == own;
            let meets_modifier =
                modifier < 0 || (base == result && modifier == pg_sys::exprTypmod(value));
            (is_stored_alike && meets_domain && meets_modifier)
                .then(|| relabeled(value, result, -1, function.funccollid))
        }
    });
    simplified.map_or(Returned::Nothing, |node| Returned::Datum(node.into()))
}
