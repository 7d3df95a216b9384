//! Errors, warnings and notices: ours to PostgreSQL, and PostgreSQL's to us.

use crate::error::{Error, Result, SqlState};
use crate::rdf::term::without_nul;
use pgrx::pg_sys::panic::{CaughtError, ErrorReport};
use pgrx::{PgLogLevel, PgSqlErrorCode, PgTryBuilder, pg_sys};
use std::panic::AssertUnwindSafe;
use std::time::{Duration, Instant};

fn report_of(error: &Error) -> ErrorReport {
    let code = error.state.0.iter().rev().fold(0, |code, character| (code << 6) | i32::from(character - b'0'));
    let mut report = ErrorReport::new(PgSqlErrorCode::from(code), without_nul(&error.message).into_owned(), "rdb2rdf");
    if let Some(detail) = &error.detail {
        report = report.set_detail(without_nul(detail));
    }
    if let Some(hint) = &error.hint {
        report = report.set_hint(without_nul(hint));
    }
    report
}

pub fn raise(error: Error) -> ! {
    std::panic::panic_any(report_of(&error))
}

pub fn warning(message: impl Into<String>, detail: Option<String>) {
    let warning = Error::new(SqlState(*b"01000"), message);
    report_of(&match detail {
        Some(detail) => warning.with_detail(detail),
        None => warning,
    })
    .report(PgLogLevel::WARNING);
}

pub fn notice(message: impl Into<String>) {
    report_of(&Error::new(SqlState(*b"00000"), message)).report(PgLogLevel::NOTICE);
}

/// Whether [`catch`] can work: a parallel query allows no subtransaction.
pub fn can_catch() -> bool {
    // SAFETY: reads the state of the current transaction.
    unsafe { !pg_sys::IsInParallelMode() }
}

/// Runs `work` in a subtransaction, and returns PostgreSQL's error instead of raising it.
/// A cancel, a deadlock or a lack of resources is no fault of the work, and is still raised.
pub fn catch<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    if !can_catch() {
        return work();
    }
    // SAFETY: this is the sequence of PL/pgSQL's exception blocks. The subtransaction ends on every path that returns.
    unsafe {
        let (context, owner) = (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner);
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        pg_sys::CurrentMemoryContext = context;
        let outcome =
            PgTryBuilder::new(AssertUnwindSafe(|| Ok(work()))).catch_others(|caught| Err(Box::new(caught))).execute();
        match outcome {
            Ok(Ok(_)) => pg_sys::ReleaseCurrentSubTransaction(),
            _ => pg_sys::RollbackAndReleaseCurrentSubTransaction(),
        }
        (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner) = (context, owner);
        outcome.unwrap_or_else(|caught| Err(error_of(*caught)))
    }
}

/// Says where a PostgreSQL error in `work` arose. The error is still raised, so this needs no subtransaction.
pub fn raising_at<T>(place: &str, work: impl FnOnce() -> T) -> T {
    let outcome = std::panic::catch_unwind(AssertUnwindSafe(work));
    outcome.unwrap_or_else(|payload| match payload.downcast::<CaughtError>() {
        Ok(caught) => raise(error_of(*caught).at(place)),
        Err(other) => std::panic::resume_unwind(other),
    })
}

fn error_of(caught: CaughtError) -> Error {
    let (CaughtError::PostgresError(report) | CaughtError::ErrorReport(report)) = &caught else { caught.rethrow() };
    let code = report.sql_error_code() as i32;
    let state = [0, 1, 2, 3, 4].map(|position| ((code >> (6 * position)) & 0x3F) as u8 + b'0');
    if matches!(&state[..2], b"40" | b"53" | b"57" | b"58") || &state == b"55P03" {
        caught.rethrow();
    }
    let mut error = Error::new(SqlState(state), report.message());
    if let Some(detail) = report.detail() {
        error = error.with_detail(detail);
    }
    match report.hint() {
        Some(hint) => error.with_hint(hint),
        None => error,
    }
}

/// Reports on work that has run for five seconds, and every three seconds from then on.
pub struct Progress {
    next_report: Instant,
}

impl Progress {
    pub fn start() -> Self {
        Self { next_report: Instant::now() + Duration::from_secs(5) }
    }

    pub fn report(&mut self, message: impl FnOnce() -> String) {
        let now = Instant::now();
        if now >= self.next_report {
            self.next_report = now + Duration::from_secs(3);
            notice(message());
        }
    }
}
