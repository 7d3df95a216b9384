//! Solutions as a set. `DISTINCT` stands only where the keys and the terms' shapes leave room for a
//! solution to come twice.

use super::alternatives;
use super::subquery::{Columns, project_union};
use super::weight::Weight;
use crate::relation::{Grouping, Projection, Relation};
use crate::terms::Context;
use crate::terms::block::Block;
use crate::terms::form::Form;
use crate::terms::layout::Purpose;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_mapping::shape;

/// The same solutions, each once.
pub fn remove_duplicates(context: &Context<'_>, blocks: Vec<Block>) -> Result<Vec<Block>> {
    let groups = group_by_overlap(alternatives::merge(blocks))?;
    groups
        .into_iter()
        .map(|group| select_distinct(context, group))
        .collect()
}

fn select_distinct(context: &Context<'_>, mut blocks: Vec<Block>) -> Result<Block> {
    if blocks.len() == 1 && is_free_of_duplicates(&blocks[0]) {
        return Ok(blocks.remove(0));
    }
    let columns = Columns::new(context, &blocks, Purpose::Compare)?;
    let weight = Weight::of(&blocks);
    let distinct = Projection {
        grouping: Grouping::Distinct,
        ..project_union(context, blocks, &columns)?
    };
    columns.read_relation(context, Relation::Projection(distinct), weight)
}

/// Whether the terms tell a key of every table.
pub fn is_free_of_duplicates(block: &Block) -> bool {
    let tells_its_cells = |form: &&Form| match form {
        Form::Built(template) => shape::is_one_to_one(template),
        Form::Constant(..) => false,
        Form::Stored(..) | Form::Number(_) | Form::Packed(..) => true,
    };
    let certain = block
        .bindings
        .values()
        .filter(|binding| binding.is_certain());
    let forms = certain.map(|binding| &binding.form).filter(tells_its_cells);
    block.rows.is_told_apart_by(forms.flat_map(Form::cells))
}

/// Whether some solution may come twice, in one block or in two.
pub fn may_have_duplicates(blocks: &[Block]) -> Result<bool> {
    if !blocks.iter().all(is_free_of_duplicates) {
        return Ok(true);
    }
    for (position, block) in blocks.iter().enumerate() {
        interrupt::check()?;
        if blocks[..position]
            .iter()
            .any(|earlier| may_overlap(earlier, block))
        {
            return Ok(true);
        }
    }
    Ok(false)
}

fn may_overlap(left: &Block, right: &Block) -> bool {
    let binds_more = |one: &Block, other: &Block| {
        let mut certain = one
            .bindings
            .iter()
            .filter(|(_, binding)| binding.is_certain());
        certain.any(|(variable, _)| !other.bindings.contains_key(variable))
    };
    // `may_join` would find this too, but most blocks differ so, and it is quick to see.
    let mut side_by_side = left.bindings.iter().zip(&right.bindings);
    let has_other_constant = side_by_side.any(|((variable, one), (other_variable, other))| {
        let constants = one.form.as_constant().zip(other.form.as_constant());
        constants.is_some_and(|(one, other)| one != other) && variable == other_variable
    });
    !has_other_constant
        && !binds_more(left, right)
        && !binds_more(right, left)
        && left.may_join(&right.bindings)
}

/// Groups of blocks, such that no two groups can give the same solution.
fn group_by_overlap(blocks: Vec<Block>) -> Result<Vec<Vec<Block>>> {
    let mut groups: Vec<Vec<Block>> = Vec::new();
    for block in blocks {
        interrupt::check()?;
        let mut met = groups.extract_if(.., |group| {
            group.iter().any(|other| may_overlap(other, &block))
        });
        let mut group = met.next().unwrap_or_default();
        group.extend(met.flatten());
        group.push(block);
        groups.push(group);
    }
    Ok(groups)
}
