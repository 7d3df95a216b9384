//! Who may do what, and acting as the extension's owner on its own tables.
//!
//! Each right is `USAGE` on a domain of that name. So it follows role membership and survives a
//! dump, and no `GRANT … ON ALL` or predefined role confers it.

use super::installed;
use super::report::raise;
use super::settings::Pinned;
use super::spi::Statement;
use pgrx::pg_sys;
use rdb2rdf_common::error::{Error, Result, SqlState};
use std::cell::Cell;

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
        let role = |name| {
            Statement::prepared("SELECT pg_has_role($1::name, 'USAGE')")
                .bind(name)
                .holds()
        };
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
        if !self.is_held()? {
            return Err(self.refusal());
        }
        if matches!(self, Self::Read | Self::Write | Self::Admin) {
            installed::require_this_version()?;
            refuse_row_security()?;
        }
        Ok(())
    }

    pub fn refusal(self) -> Error {
        let grant = |arguments: &str| {
            format!("The extension's owner can allow it: SELECT rdf_grant('ROLE', {arguments});")
        };
        let join = |role: &str| {
            format!(
                "It takes the role {role}. From a client, use psql's \\lo_import or \\copy instead."
            )
        };
        let (action, hint) = match self {
            Self::Read => ("read the RDF graphs", grant("'read'")),
            Self::Write => ("change the stored RDF", grant("'write'")),
            Self::Admin => ("manage mappings", grant("'admin'")),
            Self::Network => ("reach the network", grant("'LEVEL', network => true")),
            Self::ReadFiles => ("read a file on the server", join("pg_read_server_files")),
            Self::WriteFiles => ("write a file on the server", join("pg_write_server_files")),
        };
        Error::new(
            SqlState::NOT_ALLOWED,
            format!("permission denied to {action}"),
        )
        .with_hint(hint)
    }
}

/// Writes, counts, entailment and dumps all take the store as a whole, so a policy on it would hold
/// on some paths only. An event trigger refuses to switch it on. This is for a database that had it
/// before.
fn refuse_row_security() -> Result<()> {
    for table in [c"term", c"quad", c"graph", c"prefix"] {
        // SAFETY: catalog lookups, which raise no error as asked here.
        let verdict = unsafe {
            pg_sys::check_enable_rls(installed::own_table(table), pg_sys::Oid::INVALID, true)
        };
        if verdict == pg_sys::CheckEnableRlsResult::RLS_ENABLED as i32 {
            let table = table.to_string_lossy();
            return Err(Error::unsupported(format!("row-level security on rdb2rdf.{table} is not supported"))
                .with_detail("A role with the read level reads all stored triples.")
                .with_hint("Disable it there. Keep what only some may read in tables with policies, and map those."));
        }
    }
    Ok(())
}

fn may_use_domain(name: &std::ffi::CStr) -> bool {
    // SAFETY: catalog lookups.
    unsafe {
        let (domain, role, usage) = (
            installed::own_type(name),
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

thread_local! {
    static IS_OWNER: Cell<bool> = const { Cell::new(false) };
}

/// Stands before everything that may run a user's code: generated SQL, the analysis of a mapping's
/// SQL, and a type's input function. So no mistake elsewhere can run that code within [`as_owner`].
pub(super) fn refuse_as_owner() {
    if IS_OWNER.get() {
        raise(Error::internal(
            "a user's code was about to run as the extension's owner",
        ));
    }
}

/// Runs `work` as the extension's owner, the only change of user in the extension. It may run
/// internal statements only, and a bare name in them finds nothing but PostgreSQL's own objects.
pub fn as_owner<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(pg_sys::Oid, i32);

    impl Drop for Restore {
        fn drop(&mut self) {
            IS_OWNER.set(false);
            // SAFETY: only sets two variables, back to what they were.
            unsafe { pg_sys::SetUserIdAndSecContext(self.0, self.1) }
        }
    }

    if IS_OWNER.get() {
        return work();
    }
    installed::require_this_version().unwrap_or_else(|error| raise(error));
    let _pinned = Pinned::internal();
    let (mut caller, mut context) = (pg_sys::Oid::INVALID, 0);
    // SAFETY: the relation is open while its owner is read, and `Restore` undoes the change of
    // user.
    unsafe {
        let lock = pg_sys::AccessShareLock as pg_sys::LOCKMODE;
        let table = pg_sys::table_open(installed::own_table(c"writer"), lock);
        let owner = (*(*table).rd_rel).relowner;
        pg_sys::table_close(table, lock);
        pg_sys::GetUserIdAndSecContext(&mut caller, &mut context);
        let restrictions =
            pg_sys::SECURITY_LOCAL_USERID_CHANGE | pg_sys::SECURITY_RESTRICTED_OPERATION;
        pg_sys::SetUserIdAndSecContext(owner, context | restrictions as i32);
    }
    IS_OWNER.set(true);
    let _restore = Restore(caller, context);
    work()
}
