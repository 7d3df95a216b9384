//! Hears of changes to the catalog through PostgreSQL's own callbacks.

use foldhash::HashSet;
use pgrx::pg_sys::{self, Datum, Oid, SysCacheIdentifier};
use std::cell::RefCell;

const MOST_RELATIONS: usize = 1000;

#[derive(Default)]
pub struct Changes {
    /// A schema, a function or a role has changed, or too many relations to list.
    pub everything: bool,
    pub types: bool,
    pub relations: HashSet<u32>,
}

thread_local! {
    static CHANGES: RefCell<Changes> = RefCell::default();
}

extern "C-unwind" fn relation_changed(_: Datum, relation: Oid) {
    CHANGES.with_borrow_mut(|changes| {
        changes.everything |= relation == Oid::INVALID || changes.relations.len() == MOST_RELATIONS;
        if !changes.everything {
            changes.relations.insert(relation.to_u32());
        }
    });
}

extern "C-unwind" fn object_changed(_: Datum, cache: i32, _: u32) {
    CHANGES.with_borrow_mut(|changes| {
        *if cache == SysCacheIdentifier::TYPEOID as i32 {
            &mut changes.types
        } else {
            &mut changes.everything
        } = true
    });
}

pub(super) fn listen() {
    use SysCacheIdentifier::{AUTHMEMROLEMEM, AUTHOID, NAMESPACEOID, PROCOID, TYPEOID};
    // SAFETY: the callbacks only note the change, and the library is never unloaded.
    unsafe {
        pg_sys::CacheRegisterRelcacheCallback(Some(relation_changed), Datum::null());
        for cache in [AUTHMEMROLEMEM, AUTHOID, NAMESPACEOID, PROCOID, TYPEOID] {
            pg_sys::CacheRegisterSyscacheCallback(
                cache as i32,
                Some(object_changed),
                Datum::null(),
            );
        }
    }
}

/// Runs work that only pretends to change the catalog.
pub(super) fn unheard(work: impl FnOnce()) {
    let before = CHANGES.with_borrow(|changes| changes.everything);
    work();
    CHANGES.with_borrow_mut(|changes| changes.everything = before);
}

/// What has changed since the last call.
pub fn take_changes() -> Changes {
    // SAFETY: PostgreSQL does this itself whenever it takes a lock.
    unsafe { pg_sys::AcceptInvalidationMessages() };
    CHANGES.take()
}
