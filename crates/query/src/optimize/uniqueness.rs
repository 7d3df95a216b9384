//! Tells where no solution can come twice, so that `DISTINCT` stands only where it is needed.

use super::equalities::Equalities;
use crate::compile::block::Block;
use crate::compile::form::Form;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_mapping::shape;
use rdb2rdf_sql::{Alias, Expr};

/// Whether the terms tell a key of every table.
pub fn is_unique(block: &Block) -> bool {
    let is_telling = |form: &&Form| {
        if let Form::Built(template) = form {
            shape::is_one_to_one(template)
        } else {
            !matches!(form, Form::Constant(..))
        }
    };
    let forms = block
        .bindings
        .values()
        .filter(|binding| binding.is_certain())
        .map(|binding| &binding.form)
        .filter(is_telling);
    let nulls = block.conditions.iter().filter_map(|test| {
        if let Expr::IsNull(value) = test {
            Some(&**value)
        } else {
            None
        }
    });
    // The quads' key holds where the graph is NULL too. A user's unique index does not.
    let nulls = nulls.filter(|value| {
        value.as_column().is_some_and(|(alias, _)| {
            block
                .table(alias)
                .is_some_and(|table| table.table.is_none())
        })
    });
    let told: Vec<(Alias, &str)> = forms
        .flat_map(Form::cells)
        .chain(nulls)
        .filter_map(Expr::as_column)
        .collect();
    let (equalities, mut fixed) = (Equalities::new(&block.conditions), Vec::new());
    while fixed.len() < block.tables.len() {
        let classes = equalities
            .known_classes(|alias, name| fixed.contains(&alias) || told.contains(&(alias, name)));
        let is_known = |alias, name: &str| {
            told.contains(&(alias, name))
                || equalities
                    .class(alias, name)
                    .is_some_and(|class| classes.contains(&class))
        };
        let next = block.tables.iter().filter(|(alias, table)| {
            !fixed.contains(alias) && table.has_key_among(|name| is_known(*alias, name))
        });
        let next: Vec<Alias> = next.map(|(alias, _)| *alias).collect();
        if next.is_empty() {
            return false;
        }
        fixed.extend(next);
    }
    block.left_joins.is_empty()
}

fn may_overlap(left: &Block, right: &Block) -> bool {
    let binds_more = |one: &Block, other: &Block| {
        one.bindings.iter().any(|(variable, binding)| {
            binding.is_certain() && !other.bindings.contains_key(variable)
        })
    };
    let differ = |one: &Form, other: &Form| matches!((one, other), (Form::Constant(one, None), Form::Constant(other, None)) if one != other);
    let has_other_constant = left
        .bindings
        .iter()
        .zip(&right.bindings)
        .any(|((name, one), (same, other))| differ(&one.form, &other.form) && name == same);
    !has_other_constant
        && !binds_more(left, right)
        && !binds_more(right, left)
        && left.may_join(&right.bindings)
}

pub fn are_disjoint(blocks: &[Block]) -> Result<bool> {
    for (position, block) in blocks.iter().enumerate() {
        interrupt::check()?;
        if blocks[..position]
            .iter()
            .any(|earlier| may_overlap(earlier, block))
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Groups of blocks, such that no two groups can give the same solution.
pub fn overlapping(blocks: Vec<Block>) -> Result<Vec<Vec<Block>>> {
    let mut groups: Vec<Vec<Block>> = Vec::new();
    for block in blocks {
        interrupt::check()?;
        let met = groups.extract_if(.., |group| {
            group.iter().any(|other| may_overlap(other, &block))
        });
        let mut group = met
            .reduce(|mut all, more| {
                all.extend(more);
                all
            })
            .unwrap_or_default();
        group.push(block);
        groups.push(group);
    }
    Ok(groups)
}
