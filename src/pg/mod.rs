//! The PostgreSQL backend behind safe interfaces. All `unsafe` code of the extension is here.
//!
//! Errors travel in two ways. Ours are `Result`s, raised when they reach the SQL function.
//! PostgreSQL's own arrive as panics, and the abort that follows releases whatever PostgreSQL owns.
//! [`failure`] keeps them whole on the way.

pub mod analyze;
pub mod call;
pub mod catalog;
pub mod copy;
pub mod cursor;
mod failure;
pub mod fingerprint;
pub mod foreign_scan;
pub mod indexes;
pub mod input;
pub mod installed;
pub mod invalidation;
pub mod memory;
mod numeric;
pub mod query_memory;
mod receiver;
pub mod report;
pub mod rights;
pub mod row;
pub mod row_versions;
pub mod set_returning;
pub mod settings;
pub mod spi;
pub mod spool;
pub mod turn;
pub mod value;
pub mod view;
pub mod worker;

use pgrx::pg_guard;
use std::cell::Cell;
use std::ffi::{CStr, CString, c_char};

#[pg_guard]
pub extern "C-unwind" fn _PG_init() {
    // pgrx's hook takes a backtrace, which only a real panic needs. PostgreSQL's errors unwind with
    // other payloads.
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if panic.payload_as_str().is_some() {
            hook(panic);
        }
    }));
    failure::prepare();
    settings::define();
    invalidation::listen();
    view::statement::install_hooks();
    query_memory::install_hooks();
    rdb2rdf_common::interrupt::install(|| {
        pgrx::check_for_interrupts!();
        Ok(())
    });
}

thread_local! {
    static IS_ABANDONING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a destructor may call PostgreSQL. During an abort it must not, and need not.
fn may_release() -> bool {
    !std::thread::panicking() && !IS_ABANDONING.get()
}

/// Drops a value whose PostgreSQL resources an abort has already taken.
fn abandon<T>(value: T) {
    let before = IS_ABANDONING.replace(true);
    drop(value);
    IS_ABANDONING.set(before);
}

fn c_string(text: &str) -> CString {
    CString::new(rdb2rdf_rdf::term::without_nul(text).as_bytes()).unwrap_or_default()
}

/// # Safety
/// `text` must be null or point to a NUL-terminated string.
unsafe fn owned_string(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: the caller guarantees the terminator.
    unsafe { CStr::from_ptr(text) }
        .to_string_lossy()
        .into_owned()
}

/// The items of a `List` of pointers.
///
/// # Safety
/// `list` must be `NIL` or a list of pointers to `T`.
unsafe fn list_items<T>(list: *const pgrx::pg_sys::List) -> Vec<*mut T> {
    // SAFETY: a list has `length` cells, and the caller guarantees that they hold pointers.
    unsafe {
        list.as_ref().map_or_else(Vec::new, |list| {
            (0..list.length as usize)
                .map(|index| (*list.elements.add(index)).ptr_value.cast())
                .collect()
        })
    }
}
