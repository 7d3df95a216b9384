//! Counts the Rust heap, which PostgreSQL does not see, and owns memory contexts.

use pgrx::pg_sys;
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

struct Counting;

static HEAP_BYTES: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HEAP_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller keeps `GlobalAlloc`'s contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller keeps `GlobalAlloc`'s contract.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        HEAP_BYTES.fetch_add(new_size.wrapping_sub(layout.size()), Relaxed);
        // SAFETY: the caller keeps `GlobalAlloc`'s contract.
        unsafe { System.realloc(pointer, layout, new_size) }
    }
}

pub fn heap_bytes() -> usize {
    HEAP_BYTES.load(Relaxed)
}

/// # Safety
/// `parent` must be a valid context.
pub(super) unsafe fn new_context(parent: pg_sys::MemoryContext) -> pg_sys::MemoryContext {
    // SAFETY: guaranteed by the caller, and the name is static.
    unsafe {
        pg_sys::AllocSetContextCreateInternal(parent, c"rdb2rdf".as_ptr(), 0, 8 << 10, 8 << 20)
    }
}

/// A memory context that lives exactly as long as this value, whatever becomes of the transaction.
pub(super) struct Arena(pg_sys::MemoryContext);

impl Arena {
    pub fn new() -> Self {
        // SAFETY: `TopMemoryContext` always exists.
        Self(unsafe { new_context(pg_sys::TopMemoryContext) })
    }

    /// Runs `work` with this as the current context.
    pub fn within<T>(&self, work: impl FnOnce() -> T) -> T {
        let _current = Current::switch_to(self.0);
        work()
    }

    /// # Safety
    /// Nothing that was allocated here may be used afterwards.
    pub unsafe fn reset(&self) {
        // SAFETY: the context lives as long as `self`.
        unsafe {
            if !(*self.0).isReset || !(*self.0).firstchild.is_null() {
                pg_sys::MemoryContextReset(self.0);
            }
        }
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        // SAFETY: only this value refers to the context, `within` has switched away from it, and
        // deleting cannot fail.
        unsafe { pg_sys::MemoryContextDelete(self.0) }
    }
}

/// Restores the current memory context when dropped.
pub(super) struct Current(pg_sys::MemoryContext);

impl Current {
    pub fn switch_to(context: pg_sys::MemoryContext) -> Self {
        // SAFETY: only the backend's thread has contexts, so nothing else touches the variable.
        Self(unsafe { std::ptr::replace(&raw mut pg_sys::CurrentMemoryContext, context) })
    }
}

impl Drop for Current {
    fn drop(&mut self) {
        // SAFETY: the context was current when this was made, and outlives the scope.
        unsafe { pg_sys::CurrentMemoryContext = self.0 }
    }
}
