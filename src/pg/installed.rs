//! The extension's own objects in the current database.

use super::spi::Statement;
use pgrx::pg_sys::{self, Oid};
use rdb2rdf_common::error::{Error, Result, SqlState};
use std::ffi::CStr;

/// A type that only this release's SQL has. Looking for it is cheaper than reading `pg_extension`.
const VERSION_MARK: &CStr = c"version_0_2";

fn own_schema() -> Oid {
    // SAFETY: a catalog lookup, which raises an error if the schema is missing.
    unsafe { pg_sys::get_namespace_oid(c"rdb2rdf".as_ptr(), false) }
}

/// A table or an index.
pub(super) fn own_table(name: &CStr) -> Oid {
    // SAFETY: a catalog lookup.
    unsafe { pg_sys::get_relname_relid(name.as_ptr(), own_schema()) }
}

pub(super) fn own_type(name: &CStr) -> Oid {
    let (cache, none) = (
        pg_sys::SysCacheIdentifier::TYPENAMENSP as i32,
        pg_sys::Datum::null(),
    );
    // SAFETY: a catalog lookup by a name and a schema. The first column of `pg_type` is the object
    // id.
    unsafe {
        pg_sys::GetSysCacheOid(
            cache,
            1,
            name.as_ptr().into(),
            own_schema().into(),
            none,
            none,
        )
    }
}

/// The library and the database are updated one after the other. In between, neither may read the
/// other's tables.
pub fn require_this_version() -> Result<()> {
    if own_type(VERSION_MARK) != Oid::INVALID {
        return Ok(());
    }
    let statement =
        Statement::internal("SELECT extversion FROM pg_extension WHERE extname = 'rdb2rdf'");
    let installed = statement
        .first(|row| row.text(0).to_owned())?
        .unwrap_or_default();
    let library = env!("CARGO_PKG_VERSION");
    let problem = format!(
        "this database has rdb2rdf {installed}, and this session has the library of {library}"
    );
    Err(Error::new(SqlState::WRONG_STATE, problem)
        .with_hint("Run ALTER EXTENSION rdb2rdf UPDATE. If that has been done, connect again."))
}

pub fn is_in_script() -> bool {
    // SAFETY: only the backend's thread uses the variable.
    unsafe { pg_sys::creating_extension }
}

/// Lets the upgrade script change a user's object, which PostgreSQL would otherwise require to be
/// the extension's.
pub fn outside_script<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(bool);

    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: only the backend's thread uses the variable.
            unsafe { pg_sys::creating_extension = self.0 }
        }
    }

    // SAFETY: only the backend's thread uses the variable.
    let _restore =
        Restore(unsafe { std::ptr::replace(&raw mut pg_sys::creating_extension, false) });
    work()
}
