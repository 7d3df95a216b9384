//! Blocks as a subquery, which is the one input of a new block.

use super::weight::{Weight, check_table_count};
use crate::plan::Variable;
use crate::relation::{Input, Projection, Relation, column_name};
use crate::terms::block::Block;
use crate::terms::form::{Binding, Bindings, Form};
use crate::terms::layout::{Layout, Purpose};
use crate::terms::{Context, Scope};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Alias, Expr};
use std::collections::BTreeMap;

/// The columns of a subquery, for the variables of some blocks.
#[derive(Default)]
pub struct Columns(pub Vec<VariableColumns>);

pub struct VariableColumns {
    pub variable: Variable,
    pub layout: Layout,
    pub is_nullable: bool,
}

impl Columns {
    pub fn new(context: &Context<'_>, blocks: &[Block], purpose: Purpose) -> Result<Self> {
        let mut by_variable = BTreeMap::<&Variable, Vec<&Binding>>::new();
        for (variable, binding) in blocks.iter().flat_map(|block| &block.bindings) {
            by_variable.entry(variable).or_default().push(binding);
        }
        let mut columns = Vec::new();
        for (variable, bindings) in by_variable {
            let is_nullable = bindings.len() < blocks.len()
                || !bindings.iter().all(|binding| binding.is_certain());
            let forms: Vec<&Form> = bindings.iter().map(|binding| &binding.form).collect();
            let layout = context.layout(&forms, is_nullable, purpose)?;
            columns.push(VariableColumns {
                variable: variable.clone(),
                layout,
                is_nullable,
            });
        }
        Ok(Self(columns))
    }

    /// What one block puts into the columns.
    pub fn cells(&self, scope: &mut Scope<'_>) -> Result<Vec<Expr>> {
        let mut cells = Vec::new();
        for VariableColumns {
            variable, layout, ..
        } in &self.0
        {
            let binding = scope.block.bindings.get(variable).cloned();
            cells.extend(scope.cells(layout, binding.as_ref())?);
        }
        Ok(cells)
    }

    /// The variables' terms, when these expressions read the columns in turn.
    pub fn bindings(&self, mut columns: impl Iterator<Item = Expr>) -> Bindings {
        let bind = |own: &VariableColumns| {
            let form = own.layout.form(&mut columns);
            (
                own.variable.clone(),
                Binding {
                    form,
                    is_nullable: own.is_nullable,
                },
            )
        };
        self.0.iter().map(bind).collect()
    }

    pub fn bindings_in(&self, alias: Alias) -> Bindings {
        self.bindings((0..).map(|position| alias.column(column_name(position))))
    }

    /// A block of an input that has these columns, and has been made of blocks of this weight.
    pub fn read(&self, input: Input, inner: Weight) -> Result<Block> {
        check_table_count(inner.tables)?;
        let mut block = Block {
            bindings: self.bindings_in(input.alias),
            tables_read: inner.tables,
            is_volatile: inner.is_volatile,
            ..Block::default()
        };
        block.add_input(input);
        Ok(block)
    }

    pub fn read_relation(
        &self,
        context: &Context<'_>,
        relation: Relation,
        inner: Weight,
    ) -> Result<Block> {
        self.read(Input::new(context.fresh_alias(), relation), inner)
    }
}

fn project_each(
    context: &Context<'_>,
    blocks: Vec<Block>,
    columns: &Columns,
) -> Result<Vec<Projection>> {
    let project = |mut block: Block| {
        context.facts.check_budget()?;
        let cells = columns.cells(&mut context.scope(&mut block))?;
        Ok(block.rows.project(cells))
    };
    blocks.into_iter().map(project).collect()
}

/// The solutions of all the blocks, in the columns.
pub fn project_union(
    context: &Context<'_>,
    blocks: Vec<Block>,
    columns: &Columns,
) -> Result<Projection> {
    let mut branches = project_each(context, blocks, columns)?;
    if branches.len() < 2 {
        return Ok(branches
            .pop()
            .unwrap_or_else(|| Block::without_solutions().rows.project([])));
    }
    let width = branches[0].columns.len();
    let union = Input::new(context.fresh_alias(), Relation::Union(branches));
    Ok(Projection::of_all_columns(union, width))
}

/// `adjust` may give the subquery an order, a slice or a fence.
pub fn as_subquery(
    context: &Context<'_>,
    blocks: Vec<Block>,
    adjust: impl FnOnce(&mut Projection),
) -> Result<Block> {
    let columns = Columns::new(context, &blocks, Purpose::Carry)?;
    let weight = Weight::of(&blocks);
    let mut projection = project_union(context, blocks, &columns)?;
    adjust(&mut projection);
    columns.read_relation(context, Relation::Projection(projection), weight)
}

/// Makes a subquery only of several blocks.
pub fn as_one_block(context: &Context<'_>, mut blocks: Vec<Block>) -> Result<Block> {
    if blocks.len() < 2 {
        return Ok(blocks.pop().unwrap_or_else(Block::without_solutions));
    }
    let columns = Columns::new(context, &blocks, Purpose::Carry)?;
    let weight = Weight::of(&blocks);
    let union = Relation::Union(project_each(context, blocks, &columns)?);
    columns.read_relation(context, union, weight)
}
