//! Carries out a plan of any layout: first the checks, then the tables' shapes, their rows, and
//! their indexes and keys.

use super::obstacles;
use super::row_writer::{self, StagedRows};
use super::state::{self, Projection};
use crate::pg::catalog::Catalog;
use crate::pg::report::Progress;
use crate::pg::spi::{Snapshot, Statement};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Command, Name};
use rdb2rdf_tables::difference::obstacles::{check_locks, check_ownership, check_renamings};
use rdb2rdf_tables::difference::{Change, Difference, TargetSchema};
use rdb2rdf_tables::existing::Existing;
use rdb2rdf_tables::wanted::Layout;
use rdb2rdf_tables::wanted::plan::{Plan, TableKey};

pub struct Run<'a> {
    pub schema: &'a str,
    pub is_dry: bool,
    pub existing: Existing,
    pub progress: Progress,
    has_schema: bool,
    /// The whole run reads the store as it was at this moment.
    _snapshot: Snapshot,
}

impl<'a> Run<'a> {
    pub fn begin(schema: &'a str, projection: Projection, is_dry: bool) -> Result<Self> {
        obstacles::check_schema(schema)?;
        if !is_dry {
            state::lock(schema, projection)?;
        }
        let _snapshot = Snapshot::take();
        let existing = state::load(schema, projection, &Catalog::default())?;
        check_ownership(&existing)?;
        check_renamings(&existing)?;
        Ok(Self {
            schema,
            is_dry,
            existing,
            progress: Progress::start(),
            // The run that this one waited for may have created it.
            has_schema: obstacles::check_schema(schema)?,
            _snapshot,
        })
    }

    /// Fails before any rows are staged for it, if the plan has more tables than can be locked.
    /// A dry run keeps no locks, so it goes on.
    pub fn plan(&self, layout: &impl Layout) -> Result<Plan> {
        let plan = layout.plan(&self.existing)?;
        if !self.is_dry {
            check_locks(&self.existing, &plan, &obstacles::read_lock_capacity()?)?;
        }
        Ok(plan)
    }

    /// The plan's indexes get their names.
    pub fn apply(&mut self, plan: &mut Plan, rows: &mut StagedRows) -> Result<Vec<Change>> {
        if self.is_dry {
            obstacles::warn_of_too_many_locks(&self.existing, plan)?;
        }
        let schema = TargetSchema {
            name: self.schema,
            exists: self.has_schema,
            relations: obstacles::read_relation_names(self.schema)?,
        };
        let mut difference = Difference::between(schema, &mut self.existing, plan)?;
        obstacles::check_dependents(&self.existing, &difference)?;
        self.lock_tables()?;
        self.execute_all(&difference.before_rows, "making the tables")?;
        let keys = self.list_deferrable_keys()?;
        self.set_constraints(&keys, true)?;
        let counts = row_writer::write_all(self, plan, rows)?;
        self.set_constraints(&keys, false)?;
        self.execute_all(&difference.after_rows, "making indexes and keys")?;
        for (table, counts) in plan.tables.iter().zip(counts) {
            difference.report_rows(&Name::new(self.schema, &table.name), counts);
        }
        Ok(difference.changes)
    }

    pub fn lock_tables(&self) -> Result<()> {
        let tables = self.existing.tables.values();
        let names: Vec<Name> = tables.map(|found| found.table.name.clone()).collect();
        if !self.is_dry && !names.is_empty() {
            Statement::generated(&Command::LockTables(names)).run()?;
        }
        Ok(())
    }

    fn list_deferrable_keys(&self) -> Result<Vec<Name>> {
        if self.is_dry || !self.existing.tables.keys().any(TableKey::is_compact) {
            return Ok(Vec::new());
        }
        let keys = state::read_deferrable_keys(self.schema)?
            .into_values()
            .flatten();
        Ok(keys.map(|key| Name::new(self.schema, key.name)).collect())
    }

    fn set_constraints(&self, keys: &[Name], are_deferred: bool) -> Result<()> {
        if !keys.is_empty() {
            Statement::generated(&Command::SetConstraints {
                names: keys.to_vec(),
                are_deferred,
            })
            .run()?;
        }
        Ok(())
    }

    fn execute_all(&mut self, commands: &[Command], doing: &str) -> Result<()> {
        if self.is_dry {
            return Ok(());
        }
        for (done, command) in commands.iter().enumerate() {
            self.progress
                .report(|| format!("{doing}: {done} of {} steps done", commands.len()));
            Statement::generated(command).run()?;
        }
        Ok(())
    }
}
