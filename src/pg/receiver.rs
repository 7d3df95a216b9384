//! Takes rows from the executor, and hands each to a closure.

use super::failure::guard;
use super::memory::Arena;
use super::row::Row;
use pgrx::pg_sys;
use rdb2rdf_common::error::Result;
use std::cell::Cell;

type RowHandler<'h> = &'h mut dyn FnMut(&Row<'_>) -> Result<()>;

/// PostgreSQL sees only the first field, and passes its address back.
#[repr(C)]
pub struct Receiver<'h> {
    base: pg_sys::DestReceiver,
    handle: RowHandler<'h>,
    pub outcome: Result<()>,
    row_memory: Arena,
    pub rows: u64,
    bytes: Cell<usize>,
    /// The executor is asked to pause once the handler has read more bytes than this.
    pub most_bytes: usize,
    /// A temporary file that the handler opens must outlive the statement.
    owner: pg_sys::ResourceOwner,
}

impl<'h> Receiver<'h> {
    pub fn new(handle: RowHandler<'h>) -> Self {
        extern "C-unwind" fn start(_: *mut pg_sys::DestReceiver, _: i32, _: pg_sys::TupleDesc) {}
        extern "C-unwind" fn end(_: *mut pg_sys::DestReceiver) {}
        let base = pg_sys::DestReceiver {
            receiveSlot: Some(receive),
            rStartup: Some(start),
            rShutdown: Some(end),
            rDestroy: Some(end),
            mydest: pg_sys::CommandDest::DestTuplestore,
        };
        // SAFETY: only the backend's thread uses the variable.
        let owner = unsafe { pg_sys::CurrentResourceOwner };
        let (row_memory, bytes) = (Arena::new(), Cell::new(0));
        Self {
            base,
            handle,
            outcome: Ok(()),
            row_memory,
            rows: 0,
            bytes,
            most_bytes: usize::MAX,
            owner,
        }
    }

    pub fn is_full(&self) -> bool {
        self.bytes.get() > self.most_bytes
    }
}

unsafe extern "C-unwind" fn receive(
    slot: *mut pg_sys::TupleTableSlot,
    receiver: *mut pg_sys::DestReceiver,
) -> bool {
    // SAFETY: the pointer is to a `Receiver`, the slot holds a row, and the handler can keep
    // nothing of that row.
    unsafe {
        guard(|| {
            let receiver = &mut *receiver.cast::<Receiver<'_>>();
            let executor_owner =
                std::ptr::replace(&raw mut pg_sys::CurrentResourceOwner, receiver.owner);
            if receiver.outcome.is_ok() {
                receiver.outcome = receiver
                    .row_memory
                    .within(|| (receiver.handle)(&Row::new(slot, &receiver.bytes)));
            }
            receiver.rows += 1;
            receiver.row_memory.reset();
            pg_sys::CurrentResourceOwner = executor_owner;
            receiver.outcome.is_ok() && !receiver.is_full()
        })
    }
}
