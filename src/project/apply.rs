//! Carries out a plan: first the checks, then the tables' shapes, their rows, and their indexes and
//! keys.

use super::obstacles;
use super::staging::Staging;
use super::state::{self, Projection};
use crate::pg::catalog::Catalog;
use crate::pg::report::Progress;
use crate::pg::settings::Pinned;
use crate::pg::spi::{Snapshot, Statement};
use crate::pg::spool::Spool;
use crate::pg::value::{Type, Value};
use rdb2rdf_common::error::{Result, counted};
use rdb2rdf_sql::{Alteration, Command, Name, Sql};
use rdb2rdf_tables::difference::{self, Change, starts_empty};
use rdb2rdf_tables::existing::Existing;
use rdb2rdf_tables::plan::{Plan, TableKey, TablePlan};
use rdb2rdf_tables::rows::{RowSql, WANTED, spool_column};
use std::collections::BTreeSet;
use std::rc::Rc;

/// Where rows can differ from the wanted ones.
pub struct Scope {
    pub things: Vec<i64>,
    pub tables: BTreeSet<TableKey>,
}

pub struct Run<'a> {
    pub schema: &'a str,
    pub is_dry: bool,
    pub existing: Existing,
    pub progress: Progress,
    /// `None` for everywhere.
    pub scope: Option<Scope>,
    has_schema: bool,
    /// The whole run reads the store as it was at this moment.
    _snapshot: Snapshot,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    deleted: u64,
    updated: u64,
    inserted: u64,
}

fn execute(command: &Command) -> Result<()> {
    Statement::generated(command).run().map(drop)
}

impl<'a> Run<'a> {
    pub fn begin(schema: &'a str, projection: Projection, is_dry: bool) -> Result<Self> {
        obstacles::check_schema(schema)?;
        if !is_dry {
            state::lock(schema, projection)?;
        }
        let _snapshot = Snapshot::take();
        let existing = state::existing(schema, projection, &Catalog::default())?;
        obstacles::check_ownership(&existing)?;
        obstacles::check_renamings(&existing)?;
        Ok(Self {
            schema,
            is_dry,
            existing,
            progress: Progress::start(),
            scope: None,
            has_schema: obstacles::check_schema(schema)?,
            _snapshot,
        })
    }

    /// `parts` says where in `staging` each planned table's rows are. The plan's indexes get their
    /// names.
    pub fn apply(
        &mut self,
        plan: &mut Plan,
        staging: &mut Staging,
        parts: &[usize],
    ) -> Result<Vec<Change>> {
        let mut relations = obstacles::relation_names(self.schema)?;
        let index_renamings = self.free_table_names(plan, &mut relations);
        obstacles::check_names(self.schema, &self.existing, plan, &relations)?;
        let mut difference = difference::between(self.schema, &self.existing, plan, &relations);
        obstacles::check_dependents(&self.existing, &difference)?;
        let mut commands = Vec::new();
        if !self.has_schema {
            difference.changes.insert(
                0,
                Change {
                    action: "create schema",
                    relation: rdb2rdf_sql::quoted_identifier(self.schema),
                    detail: String::new(),
                },
            );
            commands.push(Command::CreateSchema(self.schema.to_owned()));
        }
        self.lock_tables()?;
        self.execute_all(
            &[commands, index_renamings, difference.before_rows].concat(),
            "making the tables",
        )?;
        let counts = self.write_rows(plan, staging, parts)?;
        self.execute_all(&difference.after_rows, "making indexes and keys")?;
        for (table, counts) in plan.tables.iter().zip(counts) {
            for (action, rows) in [
                ("delete", counts.deleted),
                ("update", counts.updated),
                ("insert", counts.inserted),
            ]
            .into_iter()
            .filter(|(_, rows)| *rows > 0)
            {
                let detail = counted(rows, "row");
                difference.changes.push(Change {
                    action,
                    relation: Name::new(self.schema, &table.name).readable(),
                    detail,
                });
            }
        }
        Ok(difference.changes)
    }

    pub fn lock_tables(&self) -> Result<()> {
        let present: Vec<Name> = self
            .existing
            .tables
            .values()
            .map(|found| found.table.name.clone())
            .collect();
        if self.is_dry || present.is_empty() {
            Ok(())
        } else {
            execute(&Command::LockTables(present))
        }
    }

    /// Indexes share their names with tables, so one of ours makes way for a table that wants its
    /// name.
    fn free_table_names(&mut self, plan: &Plan, relations: &mut BTreeSet<String>) -> Vec<Command> {
        let wanted: BTreeSet<&String> = plan.tables.iter().map(|table| &table.name).collect();
        let names = self
            .existing
            .state
            .plan
            .tables
            .iter_mut()
            .flat_map(|table| &mut table.indexes)
            .filter_map(|index| index.name.as_mut());
        let mut renamings = Vec::new();
        for name in names.filter(|name| wanted.contains(&**name)) {
            if relations.remove(name) {
                let mut candidates =
                    (1..).map(|count| rdb2rdf_tables::words::with_suffix(name, &count.to_string()));
                let new = candidates
                    .find(|new| !wanted.contains(new) && relations.insert(new.clone()))
                    .unwrap_or_default();
                renamings.push(Command::AlterTable(
                    Name::new(self.schema, std::mem::replace(name, new.clone())),
                    vec![Alteration::Rename(new)],
                ));
            }
        }
        renamings
    }

    fn execute_all(&mut self, commands: &[Command], doing: &str) -> Result<()> {
        for (done, command) in commands.iter().enumerate().filter(|_| !self.is_dry) {
            self.progress
                .report(|| format!("{doing}: {done} of {} steps done", commands.len()));
            execute(command)?;
        }
        Ok(())
    }

    /// Rows that refer to things go before the things do, and come after them.
    fn write_rows(
        &mut self,
        plan: &Plan,
        staging: &mut Staging,
        parts: &[usize],
    ) -> Result<Vec<Counts>> {
        // New tables have no statistics, and without them a list of things seems to cover every
        // row.
        let _pinned = if self.scope.is_some() {
            Pinned::in_bulk().set(c"enable_seqscan", "off")
        } else {
            Pinned::in_bulk()
        };
        let may_differ = |position: &usize| {
            self.scope
                .as_ref()
                .is_none_or(|scope| scope.tables.contains(&plan.tables[*position].key))
        };
        let mut counts = vec![Counts::default(); plan.tables.len()];
        let (classes, others): (Vec<usize>, Vec<usize>) = (0..plan.tables.len())
            .filter(may_differ)
            .partition(|position| plan.tables[*position].is_class());
        let (kept, mut incomplete): (Vec<usize>, Vec<usize>) = others
            .iter()
            .partition(|position| self.kept(&plan.tables[**position]).is_some());
        self.for_each_table(plan, &kept, staging, parts, |writer, position| {
            counts[position].deleted = writer.delete()?;
            incomplete.extend(writer.is_incomplete()?.then_some(position));
            Ok(())
        })?;
        self.for_each_table(plan, &classes, staging, parts, |writer, position| {
            counts[position] = Counts {
                deleted: writer.delete()?,
                updated: writer.update()?,
                inserted: writer.insert()?,
            };
            Ok(())
        })?;
        self.for_each_table(plan, &incomplete, staging, parts, |writer, position| {
            writer.insert().map(|rows| counts[position].inserted = rows)
        })?;
        Ok(counts)
    }

    /// The table as the last run left it, if its rows stay.
    fn kept(&self, table: &TablePlan) -> Option<&TablePlan> {
        self.existing
            .state
            .plan
            .table(&table.key)
            .filter(|previous| !starts_empty(previous, table))
    }

    fn for_each_table(
        &mut self,
        plan: &Plan,
        positions: &[usize],
        staging: &mut Staging,
        parts: &[usize],
        mut write: impl FnMut(&RowWriter<'_>, usize) -> Result<()>,
    ) -> Result<()> {
        let spool_for = |table: &TablePlan| {
            let columns = table.columns.iter().enumerate().map(|(position, column)| {
                (
                    spool_column(position),
                    if column.is_id() {
                        Type::BigInt
                    } else {
                        Type::Text
                    },
                )
            });
            Spool::new(&columns.collect::<Vec<_>>())
        };
        let (mut done, mut rows) = (0, None);
        // Writes the tables before `next`. One without rows never shows in the staging.
        let mut catch_up = |next: usize, rows: &mut Option<Rc<Spool>>| {
            for position in &positions[std::mem::replace(&mut done, next)..next] {
                let table = &plan.tables[*position];
                self.progress
                    .report(|| format!("writing the rows of {}", table.name));
                write(
                    &self.writer(table, rows.take().unwrap_or_else(|| spool_for(table))),
                    *position,
                )?;
            }
            Ok::<_, rdb2rdf_common::error::Error>(())
        };
        staging.read(
            &positions
                .iter()
                .map(|position| parts[*position])
                .collect::<Vec<_>>(),
            |index, row| {
                catch_up(index, &mut rows)?;
                rows.get_or_insert_with(|| spool_for(&plan.tables[positions[index]]))
                    .push(
                        &row.iter()
                            .map(|cell| cell.value())
                            .collect::<Vec<Value<'_>>>(),
                    );
                Ok(())
            },
        )?;
        catch_up(positions.len(), &mut rows)
    }

    fn writer<'p>(&'p self, table: &'p TablePlan, rows: Rc<Spool>) -> RowWriter<'p> {
        let kept = self.kept(table);
        let now = kept.filter(|_| self.is_dry).unwrap_or(table);
        let present_name = |column: &rdb2rdf_tables::plan::ColumnPlan| {
            now.column(&column.key)
                .filter(|now| now.converts_to(column))
                .map(|now| now.name.as_str())
        };
        let sql = RowSql {
            plan: table,
            table: Name::new(self.schema, &now.name),
            columns: table.columns.iter().map(present_name).collect(),
            is_scoped: self.scope.is_some(),
        };
        let things = self.scope.as_ref().map(|scope| &scope.things[..]);
        RowWriter {
            sql,
            rows,
            things,
            is_empty: kept.is_none(),
            is_dry: self.is_dry,
        }
    }
}

/// Writes one table's rows, or in a dry run counts what it would write.
struct RowWriter<'a> {
    sql: RowSql<'a>,
    rows: Rc<Spool>,
    things: Option<&'a [i64]>,
    is_empty: bool,
    is_dry: bool,
}

impl RowWriter<'_> {
    fn count(&self, statement: &impl Sql) -> Result<u64> {
        Statement::generated(statement)
            .bind(self.things)
            .with(WANTED, &self.rows)
            .run()
    }

    fn delete(&self) -> Result<u64> {
        match (self.is_empty, self.is_dry) {
            (true, _) => Ok(0),
            (false, true) => self
                .sql
                .to_delete()
                .iter()
                .map(|query| self.count(query))
                .sum(),
            (false, false) => self
                .sql
                .deletes()
                .iter()
                .map(|command| self.count(command))
                .sum(),
        }
    }

    fn update(&self) -> Result<u64> {
        let outdated = if self.is_empty {
            0
        } else {
            self.count(&self.sql.to_update())?
        };
        if outdated > 0 && !self.is_dry {
            self.sql
                .updates()
                .iter()
                .try_for_each(|command| self.count(command).map(drop))?;
        }
        Ok(outdated)
    }

    fn is_incomplete(&self) -> Result<bool> {
        Ok(self.count(&self.sql.to_insert(self.is_empty))? > 0)
    }

    fn insert(&self) -> Result<u64> {
        if self.is_dry {
            self.count(&self.sql.to_insert(self.is_empty))
        } else {
            self.count(&self.sql.insert(self.is_empty))
        }
    }
}
