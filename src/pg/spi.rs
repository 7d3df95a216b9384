//! Runs SQL. Rows go straight from the executor to a closure, so no result is ever held whole.

use super::cursor::Cursor;
use super::failure::amending;
use super::memory::Arena;
use super::query_memory::BoundedPlanning;
use super::receiver::Receiver;
use super::row::Row;
use super::settings::{self, Pinned};
use super::spool::Spool;
use super::value::Value;
use super::{c_string, list_items, may_release, report, rights};
use pgrx::pg_sys;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_sql::{Command, Sql};
use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

/// Unless it is [`fresh`](Self::fresh) or [`run`](Self::run), it sees what the calling statement
/// sees, and can write nothing.
pub struct Statement<'a> {
    text: Cow<'static, str>,
    arguments: Vec<Value<'a>>,
    spools: Vec<(&'static str, Rc<Spool>)>,
    is_fresh: bool,
    keeps_plan: bool,
    is_on_own_objects: bool,
    kept: Option<Rc<KeptStatement>>,
}

/// A generated statement that is planned when it first runs. PostgreSQL plans it again when that is
/// needed.
pub struct KeptStatement {
    text: String,
    plan: Cell<pg_sys::SPIPlanPtr>,
}

impl KeptStatement {
    pub fn new(tree: &impl Sql) -> Self {
        Self {
            text: tree.executable(),
            plan: Cell::default(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }
}

impl Drop for KeptStatement {
    fn drop(&mut self) {
        // SAFETY: a kept plan belongs to no transaction, so it outlives an abort. Nothing is freed
        // while the backend exits.
        unsafe {
            if !self.plan.get().is_null() && !pg_sys::proc_exit_inprogress {
                pg_sys::SPI_freeplan(self.plan.get());
            }
        }
    }
}

thread_local! {
    static PLANS: RefCell<HashMap<Cow<'static, str>, pg_sys::SPIPlanPtr>> = RefCell::default();
}

impl<'a> Statement<'a> {
    /// One of the extension's own statements. Being static, its text cannot hold users' text.
    pub fn internal(text: &'static str) -> Self {
        Self {
            text: text.into(),
            arguments: Vec::new(),
            spools: Vec::new(),
            is_fresh: false,
            keeps_plan: false,
            is_on_own_objects: false,
            kept: None,
        }
    }

    /// An internal statement whose best plan does not depend on its arguments or on the size of a
    /// table.
    pub fn prepared(text: &'static str) -> Self {
        Self {
            keeps_plan: true,
            ..Self::internal(text)
        }
    }

    pub fn generated(tree: &impl Sql) -> Self {
        if settings::debug() {
            report::notice(tree.readable());
        }
        Self {
            text: tree.executable().into(),
            ..Self::internal("")
        }
    }

    /// A command on the extension's own objects. No other generated statement may run as the
    /// extension's owner.
    pub fn on_own_objects(command: &Command) -> Self {
        Self {
            is_on_own_objects: true,
            ..Self::generated(command)
        }
    }

    pub fn kept(statement: &Rc<KeptStatement>) -> Self {
        Self {
            kept: Some(Rc::clone(statement)),
            ..Self::internal("")
        }
    }

    fn source(&self) -> &str {
        self.kept.as_ref().map_or(&self.text, |kept| &kept.text)
    }

    fn text(&self) -> std::ffi::CString {
        c_string(self.source())
    }

    pub fn bind(mut self, argument: impl Into<Value<'a>>) -> Self {
        self.arguments.push(argument.into());
        self
    }

    /// Lets the statement read a spool as a table.
    pub fn with(mut self, name: &'static str, spool: &Rc<Spool>) -> Self {
        self.spools.push((name, Rc::clone(spool)));
        self
    }

    /// Takes a snapshot of its own, and so sees what this function call has written.
    pub fn fresh(mut self) -> Self {
        self.is_fresh = true;
        self
    }

    /// Runs a statement that writes, and gives the number of rows.
    pub fn run(self) -> Result<u64> {
        self.fresh().for_each(|_| Ok(()))
    }

    pub fn collect<T>(self, mut read: impl FnMut(&Row<'_>) -> T) -> Result<Vec<T>> {
        let mut items = Vec::new();
        self.for_each(|row| {
            items.push(read(row));
            Ok(())
        })?;
        Ok(items)
    }

    pub fn first<T>(self, read: impl FnMut(&Row<'_>) -> T) -> Result<Option<T>> {
        Ok(self.collect(read)?.into_iter().next())
    }

    /// Whether the first row's first column is true.
    pub fn holds(self) -> Result<bool> {
        Ok(self.first(|row| row.boolean(0))?.unwrap_or(false))
    }

    /// The query may run in parallel, so `handle` must not write to a table.
    pub fn for_each(self, mut handle: impl FnMut(&Row<'_>) -> Result<()>) -> Result<u64> {
        let _pinned = self.pin();
        let mut receiver = Receiver::new(&mut handle);
        let _connection = self.connect();
        let options = pg_sys::SPIExecuteOptions {
            params: self.parameters(),
            read_only: !self.is_fresh,
            dest: (&raw mut receiver).cast(),
            ..Default::default()
        };
        // SAFETY: SPI is connected, and the text, the parameters and the receiver outlive the call.
        let execute = || unsafe {
            let status = match self.kept_plan() {
                Some(plan) => pg_sys::SPI_execute_plan_extended(plan, &options),
                None => pg_sys::SPI_execute_extended(self.text().as_ptr(), &options),
            };
            (status, pg_sys::SPI_processed)
        };
        let (status, rows) = amending(execute, |failure| failure.forget_statement(self.source()));
        if status < 0 {
            return Err(Error::internal(format!("SPI failed with status {status}")));
        }
        // SPI counts the rows that a statement writes, but not those that it sends to a receiver.
        receiver.outcome.map(|()| rows.max(receiver.rows))
    }

    /// The statement must be one `SELECT`.
    pub fn cursor(self) -> Cursor {
        let _pinned = self.pin();
        let (memory, mut types) = (Arena::new(), self.argument_types());
        // SAFETY: this follows `exec_simple_query`, and all that the query refers to is made in
        // `memory`.
        let query = memory.within(|| unsafe {
            let (text, parameters) = (pg_sys::pstrdup(self.text().as_ptr()), self.parameters());
            let environment = pg_sys::create_queryEnv();
            self.spools
                .iter()
                .for_each(|(name, spool)| pg_sys::register_ENR(environment, spool.named(name)));
            let parsed = list_items(pg_sys::pg_parse_query(text))[0];
            let queries = pg_sys::pg_analyze_and_rewrite_fixedparams(
                parsed,
                text,
                types.as_mut_ptr(),
                types.len() as i32,
                environment,
            );
            let plans = pg_sys::pg_plan_queries(
                queries,
                text,
                pg_sys::CURSOR_OPT_NO_SCROLL as i32,
                parameters,
            );
            let (plan, snapshot, no_crosscheck) = (
                list_items(plans)[0],
                pg_sys::GetActiveSnapshot(),
                std::ptr::null_mut(),
            );
            pg_sys::CreateQueryDesc(
                plan,
                text,
                snapshot,
                no_crosscheck,
                pg_sys::None_Receiver,
                parameters,
                environment,
                0,
            )
        });
        let is_internal = self.is_internal();
        let spools = self.spools.into_iter().map(|(_, spool)| spool).collect();
        // SAFETY: the query has just been made, in this memory and with these spools.
        unsafe { Cursor::start(query, memory, is_internal, spools) }
    }

    fn argument_types(&self) -> Vec<pg_sys::Oid> {
        self.arguments
            .iter()
            .map(|argument| argument.kind().oid())
            .collect()
    }

    fn is_internal(&self) -> bool {
        matches!(self.text, Cow::Borrowed(_)) && self.kept.is_none()
    }

    fn pin(&self) -> (Pinned, Option<BoundedPlanning>) {
        if self.is_internal() || self.is_on_own_objects {
            return (Pinned::internal(), None);
        }
        rights::refuse_as_owner();
        (Pinned::portable(), Some(BoundedPlanning::start()))
    }

    fn connect(&self) -> Connection {
        // SAFETY: `Connection` disconnects, and SPI's memory, which takes the registrations, lasts
        // until then.
        unsafe {
            pg_sys::SPI_connect();
            for (name, spool) in &self.spools {
                pg_sys::SPI_register_relation(spool.named(name));
            }
        }
        Connection
    }

    fn parameters(&self) -> pg_sys::ParamListInfo {
        // SAFETY: the list has a place for each argument.
        unsafe {
            let list = pg_sys::makeParamList(self.arguments.len() as i32);
            for (place, argument) in (*list)
                .params
                .as_mut_slice(self.arguments.len())
                .iter_mut()
                .zip(&self.arguments)
            {
                let datum = argument.to_datum();
                let (value, pflags) = (
                    datum.unwrap_or(pg_sys::Datum::null()),
                    pg_sys::PARAM_FLAG_CONST as u16,
                );
                *place = pg_sys::ParamExternData {
                    value,
                    isnull: datum.is_none(),
                    pflags,
                    ptype: argument.kind().oid(),
                };
            }
            list
        }
    }

    fn kept_plan(&self) -> Option<pg_sys::SPIPlanPtr> {
        if let Some(kept) = &self.kept {
            if kept.plan.get().is_null() {
                kept.plan.set(self.plan(pg_sys::CURSOR_OPT_PARALLEL_OK));
            }
            return Some(kept.plan.get());
        }
        self.keeps_plan.then(|| {
            PLANS
                .with_borrow(|plans| plans.get(&self.text).copied())
                .unwrap_or_else(|| {
                    let plan = self.plan(pg_sys::CURSOR_OPT_GENERIC_PLAN);
                    PLANS.with_borrow_mut(|plans| plans.insert(self.text.clone(), plan));
                    plan
                })
        })
    }

    fn plan(&self, options: u32) -> pg_sys::SPIPlanPtr {
        let mut types = self.argument_types();
        // SAFETY: SPI is connected. A kept plan lasts until it is freed, and PostgreSQL revalidates
        // it.
        unsafe {
            let plan = pg_sys::SPI_prepare_cursor(
                self.text().as_ptr(),
                types.len() as i32,
                types.as_mut_ptr(),
                options as i32,
            );
            pg_sys::SPI_keepplan(plan);
            plan
        }
    }
}

struct Connection;

impl Drop for Connection {
    fn drop(&mut self) {
        if may_release() {
            // SAFETY: this is the innermost connection.
            unsafe { pg_sys::SPI_finish() };
        }
    }
}

/// While it lives, statements that are not fresh all see the database as it was when this was made.
pub struct Snapshot(());

impl Snapshot {
    /// What a new statement of this transaction would see.
    pub fn take() -> Self {
        // SAFETY: `drop` or the abort pops the snapshot.
        unsafe {
            pg_sys::CommandCounterIncrement();
            pg_sys::PushCopiedSnapshot(pg_sys::GetTransactionSnapshot());
        }
        Self(())
    }

    /// All that has been committed, at any isolation level.
    pub(super) fn latest() -> Self {
        // SAFETY: `drop` or the abort pops the snapshot.
        unsafe { pg_sys::PushCopiedSnapshot(pg_sys::GetLatestSnapshot()) };
        Self(())
    }

    /// What the query sees.
    ///
    /// # Safety
    /// `query` must be valid.
    pub(super) unsafe fn of_query(query: *mut pg_sys::QueryDesc) -> Self {
        // SAFETY: a query keeps its snapshot registered. `drop` or the abort pops it.
        unsafe { pg_sys::PushActiveSnapshot((*query).snapshot) };
        Self(())
    }

    /// The catalogs as the parser and planner see them, at any isolation level.
    pub fn of_catalogs() -> Self {
        // SAFETY: `drop` or the abort pops the snapshot.
        unsafe {
            pg_sys::PushCopiedSnapshot(pg_sys::GetCatalogSnapshot(pg_sys::RelationRelationId))
        };
        Self(())
    }
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        if may_release() {
            // SAFETY: values are dropped in the reverse order of their making, so this is the
            // innermost snapshot.
            unsafe { pg_sys::PopActiveSnapshot() }
        }
    }
}
