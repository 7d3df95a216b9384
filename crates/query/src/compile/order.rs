//! `ORDER BY`. <https://www.w3.org/TR/sparql11-query/#modOrderBy>

use super::block::Block;
use super::form::{Bindings, Form, Kinds};
use super::layout::Purpose;
use super::native::Native;
use super::subquery::{Columns, Weight, column_name, named};
use super::{Compiler, Scope};
use crate::plan::Expression;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Expr, Name, Select, SortKey};

/// A bare constant in `ORDER BY` or `GROUP BY` would be a column's number.
pub fn as_key(value: Expr) -> Expr {
    match value {
        Expr::Integer(_) => value.cast_to("int8"),
        Expr::Boolean(_) => value.cast_to("bool"),
        Expr::Text(_) | Expr::Null => value.cast_to_text(),
        _ => value,
    }
}

impl Scope<'_> {
    fn sort_value(&mut self, form: &Form) -> Expr {
        match (form, form.native()) {
            (Form::Constant(_, cell), _) => cell.clone().map_or(Expr::Null, |cell| {
                Expr::Boolean(true).when(cell.not_null_test())
            }),
            (Form::Number(exact), _) => exact.finite(),
            (_, Some(Native::Exact(exact))) => exact.value,
            (_, Some(Native::Text(text, _))) => text.bytewise(),
            (
                _,
                Some(
                    Native::Double(value)
                    | Native::Real(value)
                    | Native::Boolean(value)
                    | Native::Date(value)
                    | Native::Timestamp(value, _),
                ),
            ) => value,
            _ if [Kinds::IRI, Kinds::BLANK].contains(&form.kinds()) => self.text(form).bytewise(),
            _ => Expr::own_call("sort_key", [self.packed(form)]),
        }
    }
}

impl Compiler<'_> {
    pub(super) fn ordered(
        &self,
        blocks: Vec<Block>,
        keys: &[(Expression, bool)],
        outer: &Bindings,
    ) -> Result<Block> {
        let mut block = Block {
            order: Vec::new(),
            ..self.single(blocks)?
        };
        let mut scope = Scope {
            compiler: self,
            block: &mut block,
            outer,
        };
        for (key, descends) in keys {
            if let Some(binding) = scope
                .value(key)?
                .filter(|binding| binding.form.as_constant().is_none())
            {
                let value = as_key(scope.sort_value(&binding.form));
                scope.block.order.push(SortKey {
                    value,
                    descends: *descends,
                    is_null_least: !binding.is_certain(),
                });
            }
        }
        Ok(block)
    }

    /// Each solution where it first comes, when the order rests on variables that are gone.
    pub(super) fn distinct_in_order(&self, mut block: Block) -> Result<Block> {
        let blocks = std::slice::from_ref(&block);
        let (columns, weight) = (
            Columns::new(self, blocks, Purpose::Compare)?,
            Weight::of(blocks),
        );
        let cells = columns.cells(&mut self.scope(&mut block))?;
        let (width, position, numbered) = (
            cells.len(),
            Expr::RowNumber(std::mem::take(&mut block.order)),
            self.alias(),
        );
        let rows = named(block.select(cells.into_iter().chain([position])))
            .subquery()
            .aliased(numbered);
        let keys: Vec<Expr> = (0..width)
            .map(|position| numbered.column(column_name(position)))
            .collect();
        let first = Expr::aggregate(
            Name::built_in("min"),
            [numbered.column(column_name(width))],
            false,
        );
        let groups = if width == 0 {
            vec![as_key(Expr::Integer(0))]
        } else {
            keys.clone()
        };
        let select = named(Select {
            groups,
            ..Select::new(keys.into_iter().chain([first]), [rows])
        });
        let mut block = self.reading(select.subquery(), Some(width), &columns, weight)?;
        block.order = block
            .aliases()
            .map(|alias| SortKey::new(alias.column(column_name(width)), false))
            .collect();
        Ok(block)
    }
}
