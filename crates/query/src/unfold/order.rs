//! `ORDER BY`. <https://www.w3.org/TR/sparql11-query/#modOrderBy>

use super::subquery::{Columns, as_one_block};
use super::weight::Weight;
use super::{Unfolder, expression};
use crate::plan::Expression;
use crate::relation::{Grouping, Input, Projection, Relation, column_name};
use crate::terms::block::Block;
use crate::terms::form::{Bindings, Form, Kinds};
use crate::terms::layout::Purpose;
use crate::terms::native::Native;
use crate::terms::{Context, Scope};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Expr, Name, SortKey};

pub(super) fn unfold(
    unfolder: &Unfolder<'_>,
    blocks: Vec<Block>,
    keys: &[(Expression, bool)],
    outer: &Bindings,
) -> Result<Block> {
    let mut block = as_one_block(unfolder.context, blocks)?;
    block.order.clear();
    let mut scope = Scope {
        context: unfolder.context,
        block: &mut block,
        outer,
    };
    for (key, descends) in keys {
        let binding = expression::value(unfolder, &mut scope, key)?;
        if let Some(binding) = binding.filter(|binding| binding.form.as_constant().is_none()) {
            let value = sort_value(&mut scope, &binding.form);
            scope.block.order.push(SortKey {
                value,
                descends: *descends,
                is_null_least: !binding.is_certain(),
            });
        }
    }
    Ok(block)
}

/// A value that SQL sorts as SPARQL does the terms.
fn sort_value(scope: &mut Scope<'_>, form: &Form) -> Expr {
    match (form, form.native()) {
        (Form::Constant(_, None), _) => Expr::Null,
        (Form::Constant(_, Some(cell)), _) => {
            Expr::Boolean(true).when(cell.clone().not_null_test())
        }
        (Form::Number(exact), _) => exact.finite(),
        (_, Some(Native::Exact(exact))) => exact.value,
        (_, Some(Native::Text(text, _))) => text.bytewise(),
        (_, Some(Native::Double(value) | Native::Real(value) | Native::Boolean(value))) => value,
        (_, Some(Native::Date(value) | Native::Timestamp(value, _))) => value,
        _ if [Kinds::IRI, Kinds::BLANK].contains(&form.kinds()) => scope.text(form).bytewise(),
        _ => Expr::own_call("sort_key", [scope.packed(form)]),
    }
}

/// `DISTINCT` after an order that rests on variables which are gone: the rows are numbered, and
/// each solution is sorted by its least number.
pub fn keep_first_of_each(context: &Context<'_>, mut block: Block) -> Result<Block> {
    let columns = Columns::new(context, std::slice::from_ref(&block), Purpose::Compare)?;
    let weight = Weight::of(std::slice::from_ref(&block));
    let mut cells = columns.cells(&mut context.scope(&mut block))?;
    let width = cells.len();
    cells.push(Expr::RowNumber(block.order));
    let numbered = Input::new(
        context.fresh_alias(),
        Relation::Projection(block.rows.project(cells)),
    );

    let least_number = Expr::aggregate(
        Name::built_in("min"),
        [numbered.alias.column(column_name(width))],
        false,
    );
    let mut firsts = Projection::of_all_columns(numbered, width);
    firsts.grouping = Grouping::ByFirstColumns(width);
    firsts.columns.push(least_number);
    let firsts = Input::new(context.fresh_alias(), Relation::Projection(firsts));

    let order = vec![SortKey::new(firsts.alias.column(column_name(width)), false)];
    Ok(Block {
        order,
        ..columns.read(firsts, weight)?
    })
}
