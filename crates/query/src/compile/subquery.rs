//! Blocks as a subquery, which is one table of a new block.

use super::block::Block;
use super::form::{Binding, Bindings, Form};
use super::layout::{Layout, Purpose};
use super::{Compiler, Scope};
use crate::optimize::{shared_scan, uniqueness};
use crate::plan::Variable;
use oxrdf::Term;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_mapping::source::SourceTable;
use rdb2rdf_sql::{Alias, Expr, Relation, Select};
use std::rc::Rc;

/// The columns of a subquery, for the variables of some blocks.
#[derive(Default)]
pub struct Columns(pub Vec<(Variable, Layout, bool)>);

pub fn column_name(position: usize) -> String {
    format!("c{}", position + 1)
}

pub fn named(mut select: Select) -> Select {
    select
        .columns
        .iter_mut()
        .enumerate()
        .for_each(|(position, (_, name))| *name = Some(column_name(position)));
    select
}

impl Columns {
    pub fn new(compiler: &Compiler<'_>, blocks: &[Block], purpose: Purpose) -> Result<Self> {
        let mut by_variable = std::collections::BTreeMap::<&Variable, Vec<&Binding>>::new();
        for (variable, binding) in blocks.iter().flat_map(|block| &block.bindings) {
            by_variable.entry(variable).or_default().push(binding);
        }
        let columns = by_variable.into_iter().map(|(variable, bindings)| {
            let is_nullable = bindings.len() < blocks.len()
                || !bindings.iter().all(|binding| binding.is_certain());
            let forms: Vec<&Form> = bindings.iter().map(|binding| &binding.form).collect();
            Ok((
                variable.clone(),
                compiler.layout(&forms, is_nullable, purpose)?,
                is_nullable,
            ))
        });
        columns.collect::<Result<_>>().map(Self)
    }

    pub(super) fn cells(&self, scope: &mut Scope<'_>) -> Result<Vec<Expr>> {
        let mut cells = Vec::new();
        for (variable, layout, _) in &self.0 {
            let binding = scope.block.bindings.get(variable).cloned();
            cells.extend(scope.cells(layout, binding.as_ref())?);
        }
        Ok(cells)
    }

    pub fn bindings(&self, mut columns: impl Iterator<Item = Expr>) -> Bindings {
        let bindings = self.0.iter().map(|(variable, layout, is_nullable)| {
            (
                variable.clone(),
                Binding {
                    form: layout.form(&mut columns),
                    is_nullable: *is_nullable,
                },
            )
        });
        bindings.collect()
    }

    pub fn bindings_in(&self, alias: Alias) -> Bindings {
        self.bindings((0..).map(|position| alias.column(column_name(position))))
    }
}

pub fn check_weight(weight: usize) -> Result<()> {
    if weight <= limits::STATEMENT_TABLES {
        return Ok(());
    }
    Err(Error::limit(format!(
        "the query unfolds to more than {} tables",
        limits::STATEMENT_TABLES
    ))
    .with_hint("Name the classes and properties, so that fewer rules can match."))
}

impl Compiler<'_> {
    /// A block that reads the relation, which has been made of `inner`.
    pub(super) fn reading(
        &self,
        relation: Relation,
        key: Option<usize>,
        columns: &Columns,
        inner: Weight,
    ) -> Result<Block> {
        check_weight(inner.tables)?;
        let alias = self.alias();
        let relation = if self.is_correlated.get() {
            relation
        } else {
            Relation::Closed(Rc::new(relation))
        };
        let keys = key
            .filter(|_| !inner.is_volatile)
            .map(|columns| (0..columns).map(column_name).collect())
            .into_iter()
            .collect();
        let mut block = Block {
            bindings: columns.bindings_in(alias),
            weight: inner.tables,
            is_volatile: inner.is_volatile,
            ..Block::default()
        };
        block.add_table(
            alias,
            SourceTable {
                keys,
                ..SourceTable::query(relation)
            },
        );
        Ok(block)
    }

    /// The branches of the blocks' union.
    pub(super) fn branches(&self, blocks: Vec<Block>, columns: &Columns) -> Result<Vec<Select>> {
        let mut rows = Vec::new();
        for mut block in blocks {
            self.facts.check_budget()?;
            let cells = columns.cells(&mut self.scope(&mut block))?;
            rows.push((block, cells));
        }
        let rows = if self.options.optimize {
            shared_scan::unpivoted(rows, || self.alias())
        } else {
            rows
        };
        Ok(rows
            .into_iter()
            .map(|(block, cells)| named(block.select(cells)))
            .collect())
    }

    pub(super) fn union(&self, mut branches: Vec<Select>) -> Select {
        if branches.len() < 2 {
            return branches
                .pop()
                .unwrap_or_else(|| Select::default().filter(Expr::Boolean(false)));
        }
        let alias = self.alias();
        let columns: Vec<Expr> = (0..branches[0].columns.len())
            .map(|position| alias.column(column_name(position)))
            .collect();
        named(Select::new(
            columns,
            [Relation::UnionAll(branches).aliased(alias)],
        ))
    }

    /// The blocks as a subquery, after `change` has had its way with that.
    pub(super) fn subquery(
        &self,
        blocks: Vec<Block>,
        change: impl FnOnce(&mut Select),
    ) -> Result<Block> {
        let (columns, weight) = (
            Columns::new(self, &blocks, Purpose::Carry)?,
            Weight::of(&blocks),
        );
        let mut select = self.union(self.branches(blocks, &columns)?);
        change(&mut select);
        self.reading(select.subquery(), None, &columns, weight)
    }

    pub(super) fn single(&self, mut blocks: Vec<Block>) -> Result<Block> {
        if blocks.len() < 2 {
            return Ok(blocks.pop().unwrap_or_else(|| Block {
                conditions: vec![Expr::Boolean(false)],
                ..Block::default()
            }));
        }
        let (columns, weight) = (
            Columns::new(self, &blocks, Purpose::Carry)?,
            Weight::of(&blocks),
        );
        let mut branches = self.branches(blocks, &columns)?;
        let relation = if branches.len() == 1 {
            branches.remove(0).subquery()
        } else {
            Relation::UnionAll(branches)
        };
        self.reading(relation, None, &columns, weight)
    }

    /// The same solutions, each once.
    pub(super) fn distinct(&self, blocks: Vec<Block>) -> Result<Vec<Block>> {
        let groups = if self.options.optimize {
            uniqueness::overlapping(shared_scan::merged(blocks))?
        } else {
            vec![blocks]
        };
        groups
            .into_iter()
            .filter(|group| !group.is_empty())
            .map(|group| self.distinct_group(group))
            .collect()
    }

    pub(super) fn distinct_group(&self, mut blocks: Vec<Block>) -> Result<Block> {
        if self.options.optimize && blocks.len() == 1 && uniqueness::is_unique(&blocks[0]) {
            return Ok(blocks.remove(0));
        }
        let (columns, weight) = (
            Columns::new(self, &blocks, Purpose::Compare)?,
            Weight::of(&blocks),
        );
        let mut select = self.union(self.branches(blocks, &columns)?);
        let width = select.columns.len();
        (select.distinct, select.limit) = (width > 0, (width == 0).then_some(1));
        self.reading(select.subquery(), Some(width), &columns, weight)
    }

    pub(super) fn values(
        &self,
        variables: &[Variable],
        rows: &[Vec<Option<Term>>],
    ) -> Result<Vec<Block>> {
        let block = |row: &Vec<Option<Term>>| Block {
            bindings: variables
                .iter()
                .zip(row)
                .filter_map(|(variable, term)| {
                    Some((variable.clone(), Binding::constant(term.clone()?)))
                })
                .collect(),
            ..Block::default()
        };
        if rows.len() < 2 {
            return Ok(rows.iter().map(block).collect());
        }
        let mut columns = Columns::default();
        for (position, variable) in variables.iter().enumerate() {
            let forms: Vec<Form> = rows
                .iter()
                .filter_map(|row| Some(Form::Constant(row[position].clone()?, None)))
                .collect();
            if !forms.is_empty() {
                let is_nullable = forms.len() < rows.len();
                columns.0.push((
                    variable.clone(),
                    self.layout(
                        &forms.iter().collect::<Vec<_>>(),
                        is_nullable,
                        Purpose::Carry,
                    )?,
                    is_nullable,
                ));
            }
        }
        let cells = rows.iter().map(|row| {
            self.facts
                .check_budget()
                .and_then(|()| columns.cells(&mut self.scope(&mut block(row))))
        });
        Ok(vec![self.table_of(cells.collect::<Result<_>>()?, &columns)])
    }

    pub(super) fn table_of(&self, mut rows: Vec<Vec<Expr>>, columns: &Columns) -> Block {
        rows.iter_mut()
            .filter(|row| row.is_empty())
            .for_each(|row| row.push(Expr::Boolean(true)));
        let alias = self.alias();
        let mut block = Block {
            bindings: columns.bindings((0..).map(|position| alias.values_column(position))),
            ..Block::default()
        };
        block.add_table(
            alias,
            SourceTable::query(Relation::Closed(Rc::new(Relation::Values(rows)))),
        );
        block
    }
}

/// What a subquery takes over from its blocks.
#[derive(Clone, Copy)]
pub struct Weight {
    pub tables: usize,
    pub is_volatile: bool,
}

impl Weight {
    pub fn of(blocks: &[Block]) -> Self {
        // Blocks in a row on the same tables become one scan.
        let runs = blocks.chunk_by(|left, right| {
            !left.tables.is_empty()
                && left.aliases().eq(right.aliases())
                && left.weight == left.tables.len()
        });
        Self {
            tables: runs.map(|run| run[0].weight.max(1) + run.len() / 16).sum(),
            is_volatile: blocks.iter().any(|block| block.is_volatile),
        }
    }
}
