//! Carries an error across Rust frames with all its fields, and raises it again on the other side.
//!
//! pgrx turns PostgreSQL's error into a panic that keeps only the message, the detail, the hint and
//! a SQLSTATE that it knows. So each [`guard`] listens as an error context callback, which sees the
//! whole error before pgrx does.

use super::c_string;
use pgrx::pg_sys::panic::CaughtError;
use pgrx::pg_sys::{self, ErrorContextCallback, ErrorData};
use rdb2rdf_common::error::{Error, SqlState};
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::null_mut;

/// A PL/pgSQL handler may meet other errors before it raises its own again, so the last one heard
/// is not enough.
const REMEMBERED_ERRORS: usize = 4;

/// The positions of some of [`text_fields`].
const MESSAGE: usize = 0;
const DETAIL: usize = 1;
const HINT: usize = 2;
const CONTEXT: usize = 3;
const INTERNAL_QUERY: usize = 4;
const FILE: usize = 5;
const TEXT_FIELDS: usize = 13;

// pgrx's wrappers of these would turn the error into a panic once more.
unsafe extern "C-unwind" {
    fn CopyErrorData() -> *mut ErrorData;
    fn ThrowErrorData(error: *mut ErrorData);
}

thread_local! {
    /// The latest last.
    static HEARD: RefCell<Vec<Failure>> = const { RefCell::new(Vec::new()) };
    /// Holds an error's copy for a moment. It is made beforehand, since an error is a bad time to
    /// make a context.
    static SCRATCH: Cell<pg_sys::MemoryContext> = const { Cell::new(null_mut()) };
}

pub(super) type Payload = Box<dyn Any + Send>;

/// An error on its way up through Rust frames.
#[derive(Default)]
pub(super) struct Failure {
    code: i32,
    line: i32,
    position: i32,
    internal_position: i32,
    texts: [Option<CString>; TEXT_FIELDS],
}

fn text_fields(error: &mut ErrorData) -> [*mut *mut c_char; TEXT_FIELDS] {
    [
        &raw mut error.message,
        &raw mut error.detail,
        &raw mut error.hint,
        &raw mut error.context,
        &raw mut error.internalquery,
        (&raw mut error.filename).cast(),
        (&raw mut error.funcname).cast(),
        &raw mut error.detail_log,
        &raw mut error.schema_name,
        &raw mut error.table_name,
        &raw mut error.column_name,
        &raw mut error.datatype_name,
        &raw mut error.constraint_name,
    ]
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        let mut failure = Self::default();
        failure.set_state(error.state);
        failure.texts[MESSAGE] = Some(c_string(&error.message));
        failure.texts[DETAIL] = error.detail.as_deref().map(c_string);
        failure.texts[HINT] = error.hint.as_deref().map(c_string);
        failure.texts[FILE] = Some(c"rdb2rdf".to_owned());
        failure
    }
}

impl Failure {
    /// The error that a panic stands for. A panic that stands for none is given back.
    pub fn of(payload: Payload) -> Result<Box<Self>, Payload> {
        let payload = match payload.downcast::<Self>() {
            Ok(failure) => return Ok(failure),
            Err(other) => other,
        };
        let Some(CaughtError::PostgresError(report)) = payload.downcast_ref() else {
            return Err(payload);
        };
        let is_reported = |heard: &Self| {
            heard.line as u32 == report.line_number()
                && heard.text(MESSAGE).as_deref() == Some(report.message())
        };
        let heard = HEARD.take().into_iter().rfind(is_reported);
        heard.map(Box::new).ok_or(payload)
    }

    fn text(&self, field: usize) -> Option<String> {
        self.texts[field]
            .as_ref()
            .map(|text| text.to_string_lossy().into_owned())
    }

    pub fn state(&self) -> SqlState {
        SqlState(
            [0, 1, 2, 3, 4].map(|position| ((self.code >> (6 * position)) & 0x3F) as u8 + b'0'),
        )
    }

    fn set_state(&mut self, state: SqlState) {
        self.code = state.0.iter().rev().fold(0, |code, character| {
            (code << 6) | i32::from(character - b'0')
        });
    }

    /// A cancel, a deadlock or a lack of resources is no fault of the work that met it.
    pub fn is_caused_by_the_work(&self) -> bool {
        let state = self.state().0;
        !matches!(&state[..2], b"40" | b"53" | b"57" | b"58") && &state != b"55P03"
    }

    pub fn to_error(&self) -> Error {
        let mut error = Error::new(self.state(), self.text(MESSAGE).unwrap_or_default());
        if let Some(detail) = self.text(DETAIL) {
            error = error.with_detail(detail);
        }
        match self.text(HINT) {
            Some(hint) => error.with_hint(hint),
            None => error,
        }
    }

    pub fn start_message_with(&mut self, place: &str) {
        self.texts[MESSAGE] = Some(c_string(&format!(
            "{place}: {}",
            self.text(MESSAGE).unwrap_or_default()
        )));
    }

    /// Leaves out SPI's quotation of a statement that the user did not write, and that may be
    /// megabytes long.
    pub fn forget_statement(&mut self, statement: &str) {
        if self.text(INTERNAL_QUERY).as_deref() == Some(statement) {
            (self.texts[INTERNAL_QUERY], self.internal_position) = (None, 0);
        }
        let context = self.text(CONTEXT).unwrap_or_default();
        if let Some(quoted_at) = context.rfind(statement) {
            let lines_before = context[..quoted_at].rsplit_once('\n');
            self.texts[CONTEXT] = lines_before.map(|(lines, _)| c_string(lines));
        }
    }

    pub fn unwind(self: Box<Self>) -> ! {
        resume_unwind(self)
    }

    /// # Safety
    /// The texts last only until PostgreSQL has dealt with the next error.
    unsafe fn into_error_data(self) -> ErrorData {
        let mut error = ErrorData {
            elevel: pg_sys::PGERROR as i32,
            sqlerrcode: self.code,
            lineno: self.line,
            cursorpos: self.position,
            internalpos: self.internal_position,
            ..ErrorData::default()
        };
        for (field, text) in text_fields(&mut error).into_iter().zip(&self.texts) {
            if let Some(text) = text {
                // SAFETY: the field is one of `error`'s, and `ErrorContext` always exists.
                unsafe {
                    *field = pg_sys::MemoryContextStrdup(pg_sys::ErrorContext, text.as_ptr())
                };
            }
        }
        error
    }
}

pub(super) fn prepare() {
    // SAFETY: `TopMemoryContext` always exists, and the name is static.
    SCRATCH.set(unsafe {
        pg_sys::AllocSetContextCreateInternal(
            pg_sys::TopMemoryContext,
            c"RDF error".as_ptr(),
            0,
            8 << 10,
            8 << 10,
        )
    });
}

/// Remembers the error that is being reported, with the context lines of all frames within the
/// innermost guard.
unsafe extern "C-unwind" fn listen(listener: *mut c_void) {
    // SAFETY: PostgreSQL calls this while it reports, when the stack of callbacks is valid and the
    // report can be copied.
    unsafe {
        let is_listener = |frame: &&ErrorContextCallback| {
            frame.arg.cast_const() == std::ptr::from_ref(*frame).cast()
        };
        let mut frames = std::iter::successors(pg_sys::error_context_stack.as_ref(), |frame| {
            frame.previous.as_ref()
        });
        let is_innermost = frames
            .find(is_listener)
            .is_some_and(|frame| frame.arg == listener);
        if !is_innermost
            || pg_sys::geterrcode() == pgrx::PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY as i32
        {
            return;
        }
        let context = std::ptr::replace(&raw mut pg_sys::CurrentMemoryContext, SCRATCH.get());
        let error = &mut *CopyErrorData();
        pg_sys::CurrentMemoryContext = context;
        if error.elevel == pg_sys::PGERROR as i32 {
            let failure = Failure {
                texts: text_fields(error)
                    .map(|field| (!(*field).is_null()).then(|| CStr::from_ptr(*field).to_owned())),
                code: error.sqlerrcode,
                line: error.lineno,
                position: error.cursorpos,
                internal_position: error.internalpos,
            };
            HEARD.with_borrow_mut(|heard| {
                heard.push(failure);
                heard.drain(..heard.len().saturating_sub(REMEMBERED_ERRORS));
            });
        }
        pg_sys::MemoryContextReset(SCRATCH.get());
    }
}

/// Runs `work` for PostgreSQL, and raises the error that it ends in, if any.
///
/// # Safety
/// No Rust frame between this one and PostgreSQL's may have a destructor to run, since an error
/// jumps over them.
#[inline]
pub(super) unsafe fn guard<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: the listener is taken off the stack before this frame ends, however the work does.
    unsafe {
        let previous = pg_sys::error_context_stack;
        let mut frame = ErrorContextCallback {
            previous,
            callback: Some(listen),
            arg: null_mut(),
        };
        let listener = &raw mut frame;
        (*listener).arg = listener.cast();
        pg_sys::error_context_stack = listener;
        let outcome = catch_unwind(AssertUnwindSafe(work));
        pg_sys::error_context_stack = previous;
        match outcome {
            Ok(value) => value,
            Err(payload) => throw(payload),
        }
    }
}

/// # Safety
/// As for [`guard`].
#[cold]
unsafe fn throw(payload: Payload) -> ! {
    // SAFETY: all that Rust owns has been dropped by the time that the error jumps.
    unsafe {
        let mut error = pg_sys::panic::pgrx_extern_c_guard(|| match Failure::of(payload) {
            Ok(failure) => failure.into_error_data(),
            Err(panic) => resume_unwind(panic),
        });
        ThrowErrorData(&mut error);
    }
    unreachable!("raising an error does not return")
}

/// Lets `amend` change the error that `work` raises, which is then still raised.
pub(super) fn amending<T>(work: impl FnOnce() -> T, amend: impl FnOnce(&mut Failure)) -> T {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let mut failure = Failure::of(payload).unwrap_or_else(|panic| resume_unwind(panic));
        amend(&mut failure);
        failure.unwind()
    })
}
