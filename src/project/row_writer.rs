//! Brings the tables' rows to the staged ones, or in a dry run counts what that would write.

use super::run::Run;
use super::staging::Staging;
use crate::pg::report::without_keeping_locks;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::{Type, Value};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Sql;
use rdb2rdf_tables::difference::RowCounts;
use rdb2rdf_tables::difference::rows::{RowOptions, RowSql, WANTED, spool_column};
use rdb2rdf_tables::wanted::plan::{Plan, TableKey, TablePlan};
use std::collections::BTreeSet;
use std::rc::Rc;

/// The rows that a plan's tables are to have.
pub struct StagedRows {
    pub staging: Staging,
    /// The part of `staging` that holds each planned table's rows.
    pub parts: Vec<usize>,
    /// `None` if all rows are staged.
    pub limited_to: Option<ChangedRows>,
}

/// The only rows that can differ from the wanted ones: those of these things, in these tables.
pub struct ChangedRows {
    pub things: Owners,
    pub tables: BTreeSet<TableKey>,
}

/// Things, as a layout's tables tell them.
pub enum Owners {
    Ids(Vec<i64>),
    Uris(Vec<String>),
}

/// Gives the counts of each planned table. Rows that refer to things are deleted before the things
/// are, and inserted after them.
pub fn write_all(run: &mut Run<'_>, plan: &Plan, rows: &mut StagedRows) -> Result<Vec<RowCounts>> {
    // New tables have no statistics, and without them a list of things seems to cover every row.
    let _pinned = match rows.limited_to {
        Some(_) => Pinned::in_bulk().set(c"enable_seqscan", "off"),
        None => Pinned::in_bulk(),
    };
    let mut class_tables = Vec::new();
    let mut with_old_rows = Vec::new();
    let mut lacking_rows = Vec::new();
    for (position, table) in plan.tables.iter().enumerate() {
        if let Some(changed) = &rows.limited_to
            && !changed.tables.contains(&table.key)
        {
            continue;
        }
        // The compact layout's foreign keys are deferred, so its tables need no order.
        if table.is_class() || table.key.is_compact() {
            class_tables.push(position);
        } else if run.existing.table_with_kept_rows(table).is_some() {
            with_old_rows.push(position);
        } else {
            lacking_rows.push(position);
        }
    }

    let mut counts = vec![RowCounts::default(); plan.tables.len()];
    for_each_table(run, plan, rows, &with_old_rows, |writer, position| {
        counts[position].deleted = writer.delete()?;
        if writer.lacks_rows()? {
            lacking_rows.push(position);
        }
        Ok(())
    })?;
    for_each_table(run, plan, rows, &class_tables, |writer, position| {
        counts[position].deleted = writer.delete()?;
        counts[position].updated = writer.update()?;
        counts[position].inserted = writer.insert()?;
        Ok(())
    })?;
    for_each_table(run, plan, rows, &lacking_rows, |writer, position| {
        counts[position].inserted = writer.insert()?;
        Ok(())
    })?;
    Ok(counts)
}

/// Spools the wanted rows of the tables at these positions, one table at a time, for `write`.
fn for_each_table(
    run: &mut Run<'_>,
    plan: &Plan,
    rows: &mut StagedRows,
    positions: &[usize],
    mut write: impl FnMut(&RowWriter<'_>, usize) -> Result<()>,
) -> Result<()> {
    let things = rows.limited_to.as_ref().map(|changed| &changed.things);
    let options = RowOptions {
        is_dry: run.is_dry,
        is_partial: things.is_some(),
    };
    let mut write_table = |position: usize, spool: Option<Rc<Spool>>| {
        let table = &plan.tables[position];
        run.progress
            .report(|| format!("writing the rows of {}", table.name));
        let writer = RowWriter {
            sql: RowSql::new(run.schema, &run.existing, table, options),
            wanted: spool.unwrap_or_else(|| make_spool(table)),
            things,
            is_dry: options.is_dry,
        };
        if options.is_dry {
            without_keeping_locks(|| write(&writer, position))
        } else {
            write(&writer, position)
        }
    };

    let parts: Vec<usize> = positions
        .iter()
        .map(|position| rows.parts[*position])
        .collect();
    let mut written = 0;
    let mut spool = None;
    rows.staging.read(&parts, |current, row| {
        // The tables before the current one are complete. Some of them may have had no rows.
        while written < current {
            write_table(positions[written], spool.take())?;
            written += 1;
        }
        let table = &plan.tables[positions[current]];
        let values: Vec<Value<'_>> = row.iter().map(|cell| cell.value()).collect();
        spool.get_or_insert_with(|| make_spool(table)).push(&values);
        Ok(())
    })?;
    for position in &positions[written..] {
        write_table(*position, spool.take())?;
    }
    Ok(())
}

fn make_spool(table: &TablePlan) -> Rc<Spool> {
    let mut columns = Vec::new();
    for (position, column) in table.columns.iter().enumerate() {
        let column_type = if column.is_id() {
            Type::BigInt
        } else {
            Type::Text
        };
        columns.push((spool_column(position), column_type));
    }
    Spool::new(&columns)
}

/// Writes one table's rows, and counts them.
struct RowWriter<'a> {
    sql: RowSql<'a>,
    wanted: Rc<Spool>,
    things: Option<&'a Owners>,
    is_dry: bool,
}

impl RowWriter<'_> {
    fn delete(&self) -> Result<u64> {
        if self.sql.starts_empty {
            Ok(0)
        } else if self.is_dry {
            self.run_all(&self.sql.rows_to_delete())
        } else {
            self.run_all(&self.sql.deletes())
        }
    }

    fn update(&self) -> Result<u64> {
        if self.sql.starts_empty || !self.sql.has_updates() {
            return Ok(0);
        }
        let outdated = self.run(&self.sql.rows_to_update())?;
        if outdated > 0 && !self.is_dry {
            self.run_all(&self.sql.updates())?;
        }
        Ok(outdated)
    }

    fn insert(&self) -> Result<u64> {
        if self.is_dry {
            self.run(&self.sql.rows_to_insert())
        } else {
            self.run(&self.sql.insert())
        }
    }

    fn lacks_rows(&self) -> Result<bool> {
        Ok(self.run(&self.sql.rows_to_insert())? > 0)
    }

    fn run(&self, statement: &impl Sql) -> Result<u64> {
        let things = match self.things {
            Some(Owners::Ids(ids)) => Value::from(&ids[..]),
            Some(Owners::Uris(uris)) => Value::texts(uris.iter().map(String::as_str)),
            None => Value::Null(Type::Text),
        };
        Statement::generated(statement)
            .bind(things)
            .with(WANTED, &self.wanted)
            .run()
    }

    fn run_all(&self, statements: &[impl Sql]) -> Result<u64> {
        statements.iter().map(|statement| self.run(statement)).sum()
    }
}
