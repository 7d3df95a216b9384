//! `VALUES`. <https://www.w3.org/TR/sparql11-query/#inline-data>

use super::subquery::{Columns, VariableColumns};
use crate::plan::Variable;
use crate::relation::{Input, Relation};
use crate::terms::Context;
use crate::terms::block::Block;
use crate::terms::form::{Binding, Form};
use crate::terms::layout::Purpose;
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Expr;

pub fn unfold(
    context: &Context<'_>,
    variables: &[Variable],
    rows: &[Vec<Option<Term>>],
) -> Result<Vec<Block>> {
    let block_of = |row: &Vec<Option<Term>>| {
        let bind = |(variable, term): (&Variable, &Option<Term>)| {
            Some((variable.clone(), Binding::constant(term.clone()?)))
        };
        Block::of_bindings(variables.iter().zip(row).filter_map(bind).collect())
    };
    if rows.len() < 2 {
        return Ok(rows.iter().map(block_of).collect());
    }
    let mut columns = Columns::default();
    for (position, variable) in variables.iter().enumerate() {
        let terms = rows.iter().filter_map(|row| row[position].clone());
        let forms: Vec<Form> = terms.map(|term| Form::Constant(term, None)).collect();
        if !forms.is_empty() {
            let is_nullable = forms.len() < rows.len();
            let layout = context.layout(&Vec::from_iter(&forms), is_nullable, Purpose::Carry)?;
            columns.0.push(VariableColumns {
                variable: variable.clone(),
                layout,
                is_nullable,
            });
        }
    }
    let mut cells = Vec::new();
    for row in rows {
        context.facts.check_budget()?;
        cells.push(columns.cells(&mut context.scope(&mut block_of(row)))?);
    }
    Ok(vec![read_rows(context, cells, &columns)])
}

/// A block of rows of constants that have these columns.
pub fn read_rows(context: &Context<'_>, mut rows: Vec<Vec<Expr>>, columns: &Columns) -> Block {
    // SQL has no row of no values.
    for row in rows.iter_mut().filter(|row| row.is_empty()) {
        row.push(Expr::Boolean(true));
    }
    let alias = context.fresh_alias();
    let mut block =
        Block::of_bindings(columns.bindings((0..).map(|position| alias.values_column(position))));
    block.add_input(Input::new(alias, Relation::Values(rows)));
    block
}
