//! The planner's part in SPARQL views.
//!
//! Such a view holds no compiled SQL. It has this form, in which `t0` gives the columns' types and
//! the tables that a reader needs rights to:
//!
//! ```text
//! SELECT t0.name FROM (SELECT NULL::text AS name FROM (SELECT name FROM emp) t) t0, rdb2rdf.sparql_view('…', 0) t1
//! ```
//!
//! The planner asks the support function of `sparql_view` to simplify that call before it looks
//! into `t0`. The query is compiled then, and takes the place of `t0`, so conditions and joins
//! reach its tables as in any other view. [`statement`] sees to it that the plan still fits the
//! data when it runs.

mod column;
mod query_tree;
mod rights;
pub mod statement;

pub use column::simplify_column;
pub use rights::may_run;

use super::call::{Call, Returned};
use super::row::Field;
use super::settings::Pinned;
use super::{list_items, owned_string};
use pgrx::is_a;
use pgrx::pg_sys::{self, Node, NodeTag, RTEKind};
use query_tree::{Locking, analyze, visit_nodes};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_sql::Sql;

/// The type of one of a view's columns.
pub struct ColumnType {
    pub oid: u32,
    pub modifier: i32,
    /// Of the type itself, or of a domain's base type.
    pub base_name: String,
    collation: pg_sys::Oid,
}

/// A view that the planner is about to look into.
pub struct PlannedView {
    pub definition: String,
    pub columns: Vec<ColumnType>,
    root: *mut pg_sys::PlannerInfo,
    function: pg_sys::Oid,
    placeholder: *mut pg_sys::RangeTblEntry,
    /// The number of SPARQL views whose mapped tables have led to this one.
    depth: usize,
    /// The reader's `FOR UPDATE` or the like.
    locking: Option<Locking>,
}

/// The planner's request, if it is one to simplify a call.
fn request_to_simplify(call: &Call) -> Option<&pg_sys::SupportRequestSimplify> {
    // SAFETY: the one argument of a support function is a node, whose tag tells its type.
    unsafe {
        let request = (*call.0).args.as_slice(1)[0].value.cast_mut_ptr::<Node>();
        is_a(request, NodeTag::T_SupportRequestSimplify).then(|| &*request.cast())
    }
}

/// # Safety
/// `node` must be null or valid.
unsafe fn constant<'n>(node: *mut Node) -> Option<&'n mut pg_sys::Const> {
    // SAFETY: the node is read as its tag says.
    unsafe {
        is_a(node, NodeTag::T_Const)
            .then(|| &mut *node.cast::<pg_sys::Const>())
            .filter(|it| !it.constisnull)
    }
}

/// A call of `rdb2rdf.sparql_view` with constants.
struct Marker<'n> {
    definition: &'n pg_sys::Const,
    depth: &'n mut pg_sys::Const,
}

impl Marker<'_> {
    /// # Safety
    /// `node` must be null or valid.
    unsafe fn of(node: *mut Node) -> Option<Self> {
        // SAFETY: each node is read as its tag says, and the function exists while a query that
        // calls it is planned.
        unsafe {
            let call =
                is_a(node, NodeTag::T_FuncExpr).then(|| &*node.cast::<pg_sys::FuncExpr>())?;
            if call.funcid.to_u32() < pg_sys::FirstNormalObjectId {
                return None;
            }
            let [definition, depth] = list_items::<Node>(call.args)[..] else {
                return None;
            };
            let (definition, depth) = (constant(definition)?, constant(depth)?);
            let is_marker = (definition.consttype, depth.consttype)
                == (pg_sys::TEXTOID, pg_sys::INT4OID)
                && owned_string(pg_sys::get_func_name(call.funcid)) == "sparql_view"
                && owned_string(pg_sys::get_namespace_name(pg_sys::get_func_namespace(
                    call.funcid,
                ))) == "rdb2rdf";
            is_marker.then_some(Self { definition, depth })
        }
    }

    /// Those in a query and in all its subqueries.
    ///
    /// # Safety
    /// As for [`visit_nodes`].
    unsafe fn all_in(query: *mut pg_sys::Query) -> Vec<Self> {
        let mut found = Vec::new();
        // SAFETY: guaranteed by the caller, and only valid nodes are visited.
        unsafe { visit_nodes(query, &mut |node| found.extend(Self::of(node))) };
        found
    }
}

/// The entries of the range table that `FROM` lists, if it lists two and no join.
unsafe fn two_from_items(query: &pg_sys::Query) -> Option<[*mut pg_sys::RangeTblEntry; 2]> {
    // SAFETY: each node is read as its tag says.
    unsafe {
        let entries = list_items::<pg_sys::RangeTblEntry>(query.rtable);
        let entry = |item: *mut Node| {
            let reference =
                is_a(item, NodeTag::T_RangeTblRef).then(|| &*item.cast::<pg_sys::RangeTblRef>())?;
            entries.get(reference.rtindex as usize - 1).copied()
        };
        let [first, second] = list_items::<Node>(query.jointree.as_ref()?.fromlist)[..] else {
            return None;
        };
        Some([entry(first)?, entry(second)?])
    }
}

unsafe fn visible_targets(query: *mut pg_sys::Query) -> Vec<*mut pg_sys::TargetEntry> {
    // SAFETY: the caller passes a valid query.
    unsafe {
        list_items::<pg_sys::TargetEntry>((*query).targetList)
            .into_iter()
            .filter(|it| !(**it).resjunk)
            .collect()
    }
}

impl PlannedView {
    /// `None` unless the planner is at the start of a query that has the form of a view. Anyone can
    /// call the function.
    pub fn of(call: &Call) -> Option<Self> {
        let request = request_to_simplify(call)?;
        // SAFETY: the planner passes its own structures, and each node is read as its tag or kind
        // says.
        unsafe {
            let root = request
                .root
                .as_ref()
                .filter(|root| root.simple_rel_array.is_null() && !root.glob.is_null())?;
            let [placeholder, function] = two_from_items(root.parse.as_ref()?)?;
            let has_placeholder =
                (*placeholder).rtekind == RTEKind::RTE_SUBQUERY && !(*placeholder).inh;
            if !has_placeholder
                || (*placeholder).subquery.is_null()
                || (*function).rtekind != RTEKind::RTE_FUNCTION
            {
                return None;
            }
            let [called] = list_items::<pg_sys::RangeTblFunction>((*function).functions)[..] else {
                return None;
            };
            let marker = Marker::of((*called).funcexpr)?;
            let _pinned = Pinned::internal();
            let column_type = |target: *mut pg_sys::TargetEntry| {
                let value = (*target).expr.cast::<Node>();
                let base = pg_sys::getBaseType(pg_sys::exprType(value));
                ColumnType {
                    oid: pg_sys::exprType(value).to_u32(),
                    modifier: pg_sys::exprTypmod(value),
                    base_name: owned_string(pg_sys::format_type_with_typemod(base, -1)),
                    collation: pg_sys::exprCollation(value),
                }
            };
            Some(Self {
                definition: Field::new(marker.definition.constvalue, pg_sys::TEXTOID)
                    .text()
                    .to_owned(),
                columns: visible_targets((*placeholder).subquery)
                    .into_iter()
                    .map(column_type)
                    .collect(),
                root: request.root,
                function: (*request.fcall).funcid,
                placeholder,
                depth: marker.depth.constvalue.value() as u32 as usize,
                locking: Locking::of(root.parse),
            })
        }
    }

    pub fn locks_rows(&self) -> bool {
        self.locking.is_some()
    }

    /// Raises PostgreSQL's error unless the role may read what `select` reads of the tables that
    /// the view was made on. Leaving those out would lose rows in silence.
    pub fn require_rights_to_own_tables(&self, select: &impl Sql) {
        // SAFETY: the planner has not yet looked into the placeholder.
        unsafe { rights::check_tables_of((*self.placeholder).subquery, select) }
    }

    /// Puts a `SELECT` with the base types of the view's columns in place of the placeholder. Gives
    /// the support function's answer.
    pub fn read_from(self, select: &impl Sql) -> Result<Returned> {
        if self.depth > limits::MAPPING_DEPTH {
            let most = limits::MAPPING_DEPTH;
            let problem = format!(
                "a SPARQL view reads mappings that lead back to it, or through more than {most} others"
            );
            return Err(Error::limit(problem)
                .with_hint("Map tables, or views of other predicates or graphs."));
        }
        // SAFETY: the planner has not yet looked into the placeholder, and the new query has
        // columns of the same types.
        unsafe {
            rights::check((*self.placeholder).subquery);
            let query = analyze(select, self.locking);
            let targets = visible_targets(query);
            assert_eq!(
                targets.len(),
                self.columns.len(),
                "the view's SQL has the wrong number of columns"
            );
            for (target, column) in targets.into_iter().zip(&self.columns) {
                let (value, oid) = ((*target).expr.cast::<Node>(), column.oid.into());
                assert_eq!(
                    pg_sys::exprType(value),
                    pg_sys::getBaseType(oid),
                    "the view's SQL has the wrong type"
                );
                (*target).expr =
                    column::relabeled(value, oid, column.modifier, column.collation).cast();
            }
            for inner in Marker::all_in(query) {
                inner.depth.constvalue = (self.depth + 1).into();
            }
            (*self.placeholder).subquery = query;
            // Mapped schemas and row-level security differ by role.
            (*(*self.root).glob).dependsOnRole = true;
            statement::mark(self.root, self.function);
            Ok(Returned::Datum(pg_sys::makeBoolConst(true, false).into()))
        }
    }
}
