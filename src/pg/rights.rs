//! Who may do what, and acting as the extension's owner on its own tables.
//!
//! Each right is `USAGE` on a domain of that name. So it follows role membership and survives a dump, and no
//! `GRANT … ON ALL` or predefined role confers it.

use super::spi::Statement;
use crate::error::{Error, Result, SqlState};
use pgrx::pg_sys;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Right {
    Read,
    Write,
    Admin,
    Network,
    ReadFiles,
    WriteFiles,
}

impl Right {
    pub fn is_held(self) -> Result<bool> {
        let role = |name| Statement::prepared("SELECT pg_has_role($1::name, 'USAGE')").bind(name).holds();
        match self {
            Self::Read => Ok(may_use_domain(c"read_right")),
            Self::Write => Ok(may_use_domain(c"write_right")),
            Self::Admin => Ok(may_use_domain(c"admin_right")),
            Self::Network => Ok(may_use_domain(c"network_right")),
            Self::ReadFiles => role("pg_read_server_files"),
            Self::WriteFiles => role("pg_write_server_files"),
        }
    }

    pub fn require(self) -> Result<()> {
        if self.is_held()? { Ok(()) } else { Err(self.refusal()) }
    }

    pub fn refusal(self) -> Error {
        let grant =
            |arguments: &str| format!("The extension's owner can allow it: SELECT rdf_grant('ROLE', {arguments});");
        let join =
            |role: &str| format!("It takes the role {role}. From a client, use psql's \\lo_import or \\copy instead.");
        let (action, hint) = match self {
            Self::Read => ("read the RDF graphs", grant("'read'")),
            Self::Write => ("change the stored RDF", grant("'write'")),
            Self::Admin => ("manage mappings", grant("'admin'")),
            Self::Network => ("reach the network", grant("'LEVEL', network => true")),
            Self::ReadFiles => ("read a file on the server", join("pg_read_server_files")),
            Self::WriteFiles => ("write a file on the server", join("pg_write_server_files")),
        };
        Error::new(SqlState::NOT_ALLOWED, format!("permission denied to {action}")).with_hint(hint)
    }
}

fn may_use_domain(name: &std::ffi::CStr) -> bool {
    let (cache, none) = (pg_sys::SysCacheIdentifier::TYPENAMENSP as i32, pg_sys::Datum::null());
    // SAFETY: catalog lookups by a name and a schema. The first column of `pg_type` is the object id.
    unsafe {
        let schema = pg_sys::get_namespace_oid(c"rdb2rdf".as_ptr(), false);
        let (domain, role, usage) = (
            pg_sys::GetSysCacheOid(cache, 1, name.as_ptr().into(), schema.into(), none, none),
            pg_sys::GetUserId(),
            pg_sys::ACL_USAGE as _,
        );
        #[cfg(feature = "pg15")]
        let verdict = pg_sys::pg_type_aclcheck(domain, role, usage);
        #[cfg(not(feature = "pg15"))]
        let verdict = pg_sys::object_aclcheck(pg_sys::TypeRelationId, domain, role, usage);
        verdict == pg_sys::AclResult::ACLCHECK_OK
    }
}

pub fn current_role() -> u32 {
    // SAFETY: reads the session's state.
    unsafe { pg_sys::GetUserId() }.to_u32()
}

/// Runs `work` as the extension's owner. It must run no code of the caller's, and so touch none of the caller's tables.
pub fn as_owner<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(pg_sys::Oid, i32);

    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: only sets two variables, back to what they were.
            unsafe { pg_sys::SetUserIdAndSecContext(self.0, self.1) }
        }
    }

    let (mut caller, mut context) = (pg_sys::Oid::INVALID, 0);
    // SAFETY: the relation is open while its owner is read, and `Restore` undoes the change of user.
    unsafe {
        let lock = pg_sys::AccessShareLock as pg_sys::LOCKMODE;
        let table = pg_sys::table_open(super::copy::own_table(c"writer"), lock);
        let owner = (*(*table).rd_rel).relowner;
        pg_sys::table_close(table, lock);
        pg_sys::GetUserIdAndSecContext(&mut caller, &mut context);
        pg_sys::SetUserIdAndSecContext(owner, context | pg_sys::SECURITY_LOCAL_USERID_CHANGE as i32);
    }
    let _restore = Restore(caller, context);
    work()
}
