//! The extension's settings, and PostgreSQL's settings pinned for a while so that results do not
//! depend on them.

use super::{c_string, may_release, owned_string};
use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, pg_sys};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use std::ffi::CStr;
use std::time::Duration;

static DEBUG: GucSetting<bool> = GucSetting::<bool>::new(false);
static NETWORK_TIMEOUT: GucSetting<i32> = GucSetting::<i32>::new(30_000);
static PATH_MEMORY: GucSetting<i32> = GucSetting::<i32>::new(1 << 20);
static OPTIMIZE: GucSetting<bool> = GucSetting::<bool>::new(true);
static HANDLER: GucSetting<Handler> = GucSetting::<Handler>::new(Handler::Sql);

#[derive(Clone, Copy, Debug, PartialEq, Eq, pgrx::PostgresGucEnum)]
pub enum Handler {
    #[name = c"sql"]
    Sql,
    #[name = c"simple"]
    Simple,
}

pub fn define() {
    GucRegistry::define_enum_guc(
        c"rdb2rdf.query_handler",
        c"Whether queries are compiled to SQL, or evaluated pattern by pattern.",
        c"",
        &HANDLER,
        GucContext::Userset,
        GucFlags::default(),
    );
    GucRegistry::define_bool_guc(
        c"rdb2rdf.optimize",
        c"Whether queries are optimized. Their answers are the same either way.",
        c"",
        &OPTIMIZE,
        GucContext::Userset,
        GucFlags::default(),
    );
    GucRegistry::define_bool_guc(
        c"rdb2rdf.debug",
        c"Shows each generated statement as a NOTICE.",
        c"",
        &DEBUG,
        GucContext::Userset,
        GucFlags::default(),
    );
    GucRegistry::define_int_guc(
        c"rdb2rdf.network_timeout",
        c"How long a download waits for a silent server.",
        c"",
        &NETWORK_TIMEOUT,
        1,
        3_600_000,
        GucContext::Userset,
        GucFlags::UNIT_MS,
    );
    GucRegistry::define_int_guc(
        c"rdb2rdf.path_memory",
        c"The memory that a query's recursive paths may hold, and that planning a query may take.",
        c"-1 lifts the limit.",
        &PATH_MEMORY,
        -1,
        i32::MAX,
        GucContext::Userset,
        GucFlags::UNIT_KB,
    );
}

pub fn debug() -> bool {
    DEBUG.get()
}

pub fn handler() -> Handler {
    HANDLER.get()
}

pub fn optimizes() -> bool {
    OPTIMIZE.get()
}

pub fn network_timeout() -> Duration {
    Duration::from_millis(NETWORK_TIMEOUT.get().unsigned_abs().into())
}

/// In bytes. `None` for no limit.
pub fn path_memory() -> Option<usize> {
    usize::try_from(PATH_MEMORY.get())
        .ok()
        .map(|kilobytes| kilobytes * 1024)
}

/// `maintenance_work_mem` in bytes.
pub fn maintenance_memory() -> usize {
    // SAFETY: only the backend's thread reads or writes settings.
    unsafe { pg_sys::maintenance_work_mem as usize * 1024 }
}

/// What is held in memory for a whole graph may take `maintenance_work_mem`, and never less than
/// this.
pub fn check_memory(bytes: usize, what: &str) -> Result<()> {
    let fits = bytes <= maintenance_memory().max(64 * limits::MEGABYTE);
    fits.then_some(()).ok_or_else(|| {
        Error::limit(format!("the graph has too many {what} to keep track of"))
            .with_hint("Raise maintenance_work_mem.")
    })
}

/// `work_mem` in bytes.
pub fn work_memory() -> usize {
    // SAFETY: only the backend's thread reads or writes settings.
    unsafe { pg_sys::work_mem as usize * 1024 }
}

/// The schemas that unqualified names resolve in now, without implicit ones.
pub fn search_path() -> Vec<String> {
    // SAFETY: the list holds object ids, and a schema that has just been dropped gives a null name.
    unsafe {
        let Some(list) = pg_sys::fetch_search_path(false).as_ref() else {
            return Vec::new();
        };
        (0..list.length as usize)
            .map(|index| {
                owned_string(pg_sys::get_namespace_name(
                    (*list.elements.add(index)).oid_value,
                ))
            })
            .collect()
    }
}

fn current(name: &CStr) -> String {
    // SAFETY: gives the setting's text, or raises an error for an unknown name.
    unsafe { owned_string(pg_sys::GetConfigOption(name.as_ptr(), false, false)) }
}

/// Restores the settings when dropped, as a function's `SET` clause does when it returns.
pub struct Pinned(i32);

impl Pinned {
    fn new() -> Self {
        // SAFETY: the level is closed by `drop`, or by the abort.
        Self(unsafe { pg_sys::NewGUCNestLevel() })
    }

    pub fn set(self, name: &CStr, value: &str) -> Self {
        if current(name) != value {
            let (context, source) = (
                pg_sys::GucContext::PGC_USERSET,
                pg_sys::GucSource::PGC_S_SESSION,
            );
            let action = pg_sys::GucAction::GUC_ACTION_SAVE;
            // SAFETY: both strings outlive the call.
            unsafe {
                pg_sys::set_config_option(
                    name.as_ptr(),
                    c_string(value).as_ptr(),
                    context,
                    source,
                    action,
                    true,
                    0,
                    false,
                )
            };
        }
        self
    }

    /// For the extension's own statements, which must find nothing but PostgreSQL's objects by a
    /// bare name.
    pub fn internal() -> Self {
        Self::new()
            .set(c"search_path", "pg_catalog, pg_temp")
            .set(c"jit", "off")
    }

    /// For probes of the store, whose statistics are out of date in the middle of a write.
    pub fn by_index() -> Self {
        Self::internal()
            .set(c"enable_seqscan", "off")
            .set(c"enable_bitmapscan", "off")
    }

    /// For joins whose size the planner cannot know, such as those with spools, where a nested loop
    /// could take for ever.
    pub fn in_bulk() -> Self {
        Self::new().set(c"enable_nestloop", "off")
    }

    /// For statements on users' tables. Their triggers and policies keep the caller's path, but
    /// nothing may hide `pg_catalog`.
    pub fn portable() -> Self {
        let pinned = Self::new()
            .set(c"TimeZone", "UTC")
            .set(c"DateStyle", "ISO, MDY")
            .set(c"IntervalStyle", "postgres")
            .set(c"extra_float_digits", "1")
            .set(c"bytea_output", "hex")
            .set(c"standard_conforming_strings", "on")
            .set(c"array_nulls", "on")
            .set(c"jit", "off");
        // SAFETY: the list is never empty, since it includes `pg_catalog`, and it holds object ids.
        let first = unsafe {
            let path = pg_sys::fetch_search_path(true);
            let first = (*(*path).elements).oid_value;
            pg_sys::list_free(path);
            first
        };
        if first.to_u32() == pg_sys::PG_CATALOG_NAMESPACE {
            return pinned;
        }
        let path = current(c"search_path");
        pinned.set(
            c"search_path",
            &if path.trim().is_empty() {
                "pg_catalog".to_owned()
            } else {
                format!("pg_catalog, {path}")
            },
        )
    }

    /// For reading SQL that a user wrote, with its bare names in `schemas`.
    pub fn resolving_in(schemas: &[String]) -> Self {
        let names = schemas
            .iter()
            .map(|schema| rdb2rdf_sql::quoted_identifier(schema));
        let path: Vec<String> = ["pg_catalog".to_owned()]
            .into_iter()
            .chain(names)
            .chain(["pg_temp".to_owned()])
            .collect();
        Self::portable().set(c"search_path", &path.join(", "))
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        if may_release() {
            // SAFETY: values are dropped in the reverse order of their making, so this is the
            // innermost level.
            unsafe { pg_sys::AtEOXact_GUC(true, self.0) }
        }
    }
}

/// Runs a type's output function. The `reg*` types, and what may contain them, print by
/// `search_path`.
pub(super) fn with_portable_output<T>(type_oid: pg_sys::Oid, print: impl FnOnce() -> T) -> T {
    // SAFETY: a catalog lookup.
    let is_plain = matches!(type_oid, pg_sys::UUIDOID | pg_sys::TSVECTOROID)
        || unsafe { pg_sys::type_is_enum(type_oid) };
    let _pinned = (!is_plain).then(|| {
        Pinned::new()
            .set(c"search_path", "pg_catalog, pg_temp")
            .set(c"lc_monetary", "C")
    });
    print()
}
