//! Rows that SQL can read as a table, held in memory up to a limit and then in a temporary file.
//!
//! Unlike a temporary table, a spool needs no right, lock or transaction id, and so works on a
//! standby too.

use super::memory::Arena;
use super::value::{Type, Value, fill_row};
use super::{c_string, may_release};
use pgrx::pg_sys;
use std::cell::Cell;
use std::rc::Rc;

pub struct Spool {
    store: *mut pg_sys::Tuplestorestate,
    descriptor: pg_sys::TupleDesc,
    rows: Cell<u64>,
    row_memory: Arena,
    memory: Arena,
}

impl Spool {
    pub fn new<N: AsRef<str>>(columns: &[(N, Type)]) -> Rc<Self> {
        Self::with_memory(columns, 4 << 20)
    }

    pub fn with_memory<N: AsRef<str>>(columns: &[(N, Type)], bytes: usize) -> Rc<Self> {
        let memory = Arena::new();
        // SAFETY: the descriptor has a place for each column, and both it and the store live in
        // `memory`.
        let (store, descriptor) = memory.within(|| unsafe {
            let descriptor = pg_sys::CreateTemplateTupleDesc(columns.len() as i32);
            for (index, (name, kind)) in columns.iter().enumerate() {
                pg_sys::TupleDescInitEntry(
                    descriptor,
                    index as i16 + 1,
                    c_string(name.as_ref()).as_ptr(),
                    kind.oid(),
                    -1,
                    0,
                );
            }
            (
                pg_sys::tuplestore_begin_heap(false, false, (bytes / 1024).max(8) as i32),
                descriptor,
            )
        });
        Rc::new(Self {
            store,
            descriptor,
            rows: Cell::new(0),
            row_memory: Arena::new(),
            memory,
        })
    }

    pub fn push(&self, values: &[Value<'_>]) {
        // SAFETY: `fill_row` checks that the arrays suit the descriptor. The store copies the row,
        // so it can be freed.
        unsafe {
            self.row_memory.within(|| {
                let datums = pg_sys::palloc(values.len() * (size_of::<pg_sys::Datum>() + 1))
                    .cast::<pg_sys::Datum>();
                let nulls = datums.add(values.len()).cast();
                fill_row(self.descriptor, values, datums, nulls);
                // A store that spills opens its file in the current context.
                self.memory.within(|| {
                    pg_sys::tuplestore_putvalues(self.store, self.descriptor, datums, nulls)
                });
            });
            self.row_memory.reset();
        }
        self.rows.set(self.rows.get() + 1);
    }

    pub fn len(&self) -> u64 {
        self.rows.get()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Describes the spool to the parser, in the current memory context.
    pub(super) fn named(&self, name: &str) -> pg_sys::EphemeralNamedRelation {
        // SAFETY: all zeros is a valid value of the struct.
        unsafe {
            let relation = pg_sys::palloc0(size_of::<pg_sys::EphemeralNamedRelationData>())
                .cast::<pg_sys::EphemeralNamedRelationData>();
            (*relation).md.name = pg_sys::pstrdup(c_string(name).as_ptr());
            (*relation).md.tupdesc = self.descriptor;
            (*relation).md.enrtype = pg_sys::EphemeralNameRelationType::ENR_NAMED_TUPLESTORE;
            (*relation).md.enrtuples = self.len() as f64;
            (*relation).reldata = self.store.cast();
            relation
        }
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        if may_release() {
            // SAFETY: a statement or cursor that reads the spool holds a reference to it, so none
            // is left.
            unsafe { pg_sys::tuplestore_end(self.store) }
        }
    }
}
