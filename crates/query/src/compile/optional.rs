//! `OPTIONAL`. <https://www.w3.org/TR/sparql11-query/#defn_algLeftJoin>

use super::block::{Block, LeftJoin};
use super::form::Binding;
use super::{Compiler, Demand, Scope};
use crate::plan::{Expression, Plan};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Expr, FromItem};

/// A column of the block's tables that is not NULL in any of its rows.
fn marker(block: &Block) -> Option<Expr> {
    let tested = block.conditions.iter().flat_map(|test| match test {
        Expr::Binary(left, operator, right) if operator.symbol == "=" => vec![&**left, right],
        Expr::IsNotNull(value) => vec![&**value],
        _ => Vec::new(),
    });
    let cells = block
        .bindings
        .values()
        .filter(|binding| !binding.is_nullable)
        .flat_map(|binding| binding.form.cells());
    tested
        .chain(cells)
        .find(|value| {
            value
                .as_column()
                .is_some_and(|(alias, _)| block.table(alias).is_some())
        })
        .cloned()
}

impl Compiler<'_> {
    pub(super) fn optional(
        &self,
        left: Vec<Block>,
        right: &Plan,
        tests: &[Expression],
        demand: Demand<'_>,
    ) -> Result<Vec<Block>> {
        let right = self.blocks(
            right,
            Demand {
                partners: &left,
                ..demand
            },
        )?;
        let left = if super::subquery::Weight::of(&right).is_volatile {
            vec![self.single(left)?]
        } else {
            self.few(left)?
        };
        self.each(left, demand.outer, |scope| {
            let matching: Vec<Block> = right
                .iter()
                .filter(|block| block.may_join(&scope.block.bindings))
                .cloned()
                .collect();
            if matching.is_empty() {
                Ok(())
            } else {
                scope.left_join(self.single(matching)?, tests)
            }
        })
    }

    /// The block as a subquery with a column that is always true.
    fn with_marker(&self, mut block: Block) -> Result<Block> {
        let marker = Binding {
            is_nullable: true,
            ..super::form::Form::Constant(
                oxrdf::Literal::from(true).into(),
                Some(Expr::Boolean(true)),
            )
            .certain()
        };
        let name = self.fresh_variable();
        block.bindings.insert(name.clone(), marker);
        let mut block = self.subquery(vec![block], |_| {})?;
        let test = block.bindings.remove(&name).map(|marker| marker.is_bound());
        block.filter(Expr::all(test));
        Ok(block)
    }
}

impl Scope<'_> {
    fn left_join(&mut self, original: Block, tests: &[Expression]) -> Result<()> {
        let mut right = self.matched(original.clone(), tests)?;
        if right.is_empty() {
            return Ok(());
        }
        let is_same_row = right.tables.is_empty() && right.left_joins.is_empty();
        let Some(has_match) = (if is_same_row {
            Some(Expr::all(right.conditions.clone()))
        } else {
            marker(&right).map(Expr::not_null_test)
        }) else {
            return self.left_join(self.compiler.with_marker(original)?, tests);
        };
        let (bindings, aliases): (_, Vec<_>) = (
            std::mem::take(&mut right.bindings),
            right.aliases().collect(),
        );
        if let Some(item) = FromItem::cross_join(right.items()) {
            self.block.left_joins.push(LeftJoin {
                item,
                aliases: aliases.clone(),
                on: Expr::all(right.conditions),
            });
        }
        self.block.weight += right.weight;
        self.block.is_volatile |= right.is_volatile;
        for (variable, binding) in bindings {
            let is_nulled = binding.form.cells().iter().any(|cell| {
                cell.as_column()
                    .is_some_and(|(alias, _)| aliases.contains(&alias))
            });
            let binding = if is_nulled {
                Binding {
                    is_nullable: true,
                    ..binding
                }
            } else {
                binding.only_where(&has_match)
            };
            let earlier = self.block.bindings.get(&variable).cloned();
            let merged = self.first_bound(earlier.into_iter().chain([binding]).collect())?;
            self.block
                .bindings
                .extend(merged.map(|merged| (variable, merged)));
        }
        super::subquery::check_weight(self.block.weight)
    }
}
