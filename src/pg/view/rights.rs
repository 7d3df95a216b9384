//! A reader's rights to the tables of a view, as PostgreSQL judges them.

use super::query_tree::{analyze, visit_queries};
use crate::pg::list_items;
use crate::pg::memory::Arena;
use crate::pg::report::catch;
use pgrx::pg_sys::{self, AclResult, ObjectType, Oid, RTEKind};
use rdb2rdf_sql::Sql;

/// Raises PostgreSQL's error unless the role may read all tables of the query.
///
/// # Safety
/// `query` must be valid, and the planner must not have started on it.
pub(super) unsafe fn check(query: *mut pg_sys::Query) {
    // SAFETY: guaranteed by the caller.
    unsafe {
        visit_queries(query, |query| {
            #[cfg(feature = "pg15")]
            pg_sys::ExecCheckRTPerms(query.rtable, true);
            #[cfg(not(feature = "pg15"))]
            pg_sys::ExecCheckPermissions(query.rtable, query.rteperminfos, true);
        });
    }
}

/// Whether the role has the rights to all tables that a `SELECT` reads.
pub fn may_run(select: &impl Sql) -> bool {
    let outcome = catch(|| {
        // SAFETY: the query has just been made, and does not leave the arena.
        Arena::new().within(|| unsafe { check(analyze(select, None)) });
        Ok(())
    });
    outcome.is_ok()
}

/// As [`check`] for a `SELECT`, but only for those of its tables that `other` reads too.
///
/// # Safety
/// As for [`check`], of `other`.
pub(super) unsafe fn check_tables_of(other: *mut pg_sys::Query, select: &impl Sql) {
    let mut tables = Vec::new();
    // SAFETY: guaranteed by the caller. The new query is only used while its arena lasts.
    unsafe {
        visit_queries(other, |query| {
            let entries = list_items::<pg_sys::RangeTblEntry>(query.rtable)
                .into_iter()
                .map(|entry| &*entry);
            tables.extend(
                entries
                    .filter(|entry| entry.rtekind == RTEKind::RTE_RELATION)
                    .map(|entry| entry.relid),
            );
        });
        tables.iter().for_each(|table| check_schema_of(*table));
        let arena = Arena::new();
        // What fails here is the schema of some other table.
        let Ok(query) = catch(|| Ok(arena.within(|| analyze(select, None)))) else {
            return;
        };
        visit_queries(query, |query| {
            #[cfg(feature = "pg15")]
            let requirements = list_items::<pg_sys::RangeTblEntry>(query.rtable);
            #[cfg(not(feature = "pg15"))]
            let requirements = list_items::<pg_sys::RTEPermissionInfo>(query.rteperminfos);
            for requirement in requirements
                .into_iter()
                .filter(|it| !tables.contains(&(**it).relid))
            {
                (*requirement).requiredPerms = 0;
            }
        });
        check(query);
    }
}

fn check_schema_of(table: Oid) {
    // SAFETY: catalog lookups for a table that the statement has locked.
    unsafe {
        let (schema, role) = (pg_sys::get_rel_namespace(table), pg_sys::GetUserId());
        #[cfg(feature = "pg15")]
        let verdict = pg_sys::pg_namespace_aclcheck(schema, role, pg_sys::ACL_USAGE);
        #[cfg(not(feature = "pg15"))]
        let verdict = pg_sys::object_aclcheck(
            pg_sys::NamespaceRelationId,
            schema,
            role,
            pg_sys::ACL_USAGE.into(),
        );
        if verdict != AclResult::ACLCHECK_OK {
            pg_sys::aclcheck_error(
                verdict,
                ObjectType::OBJECT_SCHEMA,
                pg_sys::get_namespace_name(schema),
            );
        }
    }
}
