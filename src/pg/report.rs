//! Errors, warnings and notices: ours to PostgreSQL, and PostgreSQL's to us.

use super::failure::{Failure, amending};
use pgrx::pg_sys::panic::ErrorReport;
use pgrx::{PgLogLevel, PgSqlErrorCode, pg_sys};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::term::without_nul;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

pub fn raise(error: Error) -> ! {
    Box::new(Failure::from(&error)).unwind()
}

fn report_of(code: PgSqlErrorCode, message: &str) -> ErrorReport {
    ErrorReport::new(code, without_nul(message).into_owned(), "rdb2rdf")
}

pub fn warning(message: impl Into<String>, detail: Option<String>) {
    let mut report = report_of(PgSqlErrorCode::ERRCODE_WARNING, &message.into());
    if let Some(detail) = detail {
        report = report.set_detail(without_nul(&detail));
    }
    report.report(PgLogLevel::WARNING);
}

pub fn warning_with_hint(message: &str, hint: &str) {
    report_of(PgSqlErrorCode::ERRCODE_WARNING, message)
        .set_hint(without_nul(hint))
        .report(PgLogLevel::WARNING);
}

pub fn notice(message: impl Into<String>) {
    report_of(
        PgSqlErrorCode::ERRCODE_SUCCESSFUL_COMPLETION,
        &message.into(),
    )
    .report(PgLogLevel::NOTICE);
}

pub fn notice_with_hint(message: &str, hint: &str) {
    report_of(PgSqlErrorCode::ERRCODE_SUCCESSFUL_COMPLETION, message)
        .set_hint(without_nul(hint))
        .report(PgLogLevel::NOTICE);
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
    let outcome = run_in_subtransaction(work, Result::is_ok);
    outcome.unwrap_or_else(|failure| {
        if failure.is_caused_by_the_work() {
            Err(failure.to_error())
        } else {
            failure.unwind()
        }
    })
}

/// Runs `work` in a subtransaction that is rolled back, which releases the locks that it took.
pub fn without_keeping_locks<T>(work: impl FnOnce() -> T) -> T {
    if !can_catch() {
        return work();
    }
    run_in_subtransaction(work, |_| false).unwrap_or_else(|failure| failure.unwind())
}

fn run_in_subtransaction<T>(
    work: impl FnOnce() -> T,
    should_commit: impl FnOnce(&T) -> bool,
) -> std::result::Result<T, Box<Failure>> {
    // SAFETY: this is the sequence of PL/pgSQL's exception blocks. The subtransaction ends on every
    // path that returns.
    unsafe {
        let (context, owner) = (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner);
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        pg_sys::CurrentMemoryContext = context;
        let outcome = catch_unwind(AssertUnwindSafe(work)).map_err(Failure::of);
        if outcome.as_ref().is_ok_and(should_commit) {
            pg_sys::ReleaseCurrentSubTransaction();
        } else {
            pg_sys::RollbackAndReleaseCurrentSubTransaction();
        }
        (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner) = (context, owner);
        outcome.map_err(|caught| caught.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

/// Says where a PostgreSQL error in `work` arose. The error is still raised, so this needs no
/// subtransaction.
pub fn raising_at<T>(place: &str, work: impl FnOnce() -> T) -> T {
    amending(work, |failure| {
        if failure.is_caused_by_the_work() {
            failure.start_message_with(place);
        }
    })
}

/// Reports on work that has run for five seconds, and every three seconds from then on.
pub struct Progress {
    next_report: Instant,
}

impl Progress {
    pub fn start() -> Self {
        Self {
            next_report: Instant::now() + Duration::from_secs(5),
        }
    }

    pub fn report(&mut self, message: impl FnOnce() -> String) {
        let now = Instant::now();
        if now >= self.next_report {
            self.next_report = now + Duration::from_secs(3);
            notice(message());
        }
    }
}
