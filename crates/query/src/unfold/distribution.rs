//! A join of unions becomes a union of joins while that stays small, since each of those can use
//! keys and indexes. Beyond that, a union becomes a subquery.

use super::subquery::as_one_block;
use crate::plan::Variables;
use crate::terms::Context;
use crate::terms::block::{Block, certain_variables};
use crate::terms::form::Form;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;

pub const MOST_BRANCHES: usize = 16;

/// The tables that copying blocks may add to a statement in one join.
const MOST_COPIED_TABLES: usize = 100;

/// The positions of two blocks that are to be joined.
pub struct Pair {
    pub left: usize,
    pub right: usize,
}

/// Few enough blocks that each can have its own copy of what follows.
pub fn limit_branches(context: &Context<'_>, blocks: Vec<Block>) -> Result<Vec<Block>> {
    if blocks.len() <= MOST_BRANCHES {
        return Ok(blocks);
    }
    Ok(vec![as_one_block(context, blocks)?])
}

/// Makes subqueries of the larger side's blocks until the pairs are few enough. They are in the
/// order of the left side.
pub fn choose_pairs(
    context: &Context<'_>,
    left: &mut Vec<Block>,
    right: &mut Vec<Block>,
) -> Result<Vec<Pair>> {
    loop {
        if let Some(pairs) = find_few_pairs(left, right)? {
            return Ok(pairs);
        }
        let joined_on = &certain_variables(left) & &certain_variables(right);
        let larger = if left.len() >= right.len() {
            &mut *left
        } else {
            &mut *right
        };
        let groups = group_by_shape(std::mem::take(larger), &joined_on);
        *larger = groups
            .into_iter()
            .map(|group| as_one_block(context, group))
            .collect::<Result<_>>()?;
    }
}

fn find_few_pairs(lefts: &[Block], rights: &[Block]) -> Result<Option<Vec<Pair>>> {
    let most_pairs = MOST_BRANCHES.max(lefts.len()).max(rights.len());
    let mut pairs = Vec::new();
    for (left, block) in lefts.iter().enumerate() {
        interrupt::check()?;
        let partners = (0..rights.len()).filter(|right| block.may_join(&rights[*right].bindings));
        pairs.extend(partners.map(|right| Pair { left, right }));
        if pairs.len() > most_pairs {
            return Ok(None);
        }
    }
    let all_blocks = || lefts.iter().chain(rights);
    let tables_before: usize = all_blocks().map(Block::weight).sum();
    let tables_after: usize = pairs
        .iter()
        .map(|pair| lefts[pair.left].weight() + rights[pair.right].weight())
        .sum();
    let may_copy = tables_after <= tables_before + MOST_COPIED_TABLES
        && !all_blocks().any(|block| block.is_volatile);
    let copies_nothing = pairs.len() < 2 || matches!(lefts, [only] if only.is_unit());
    Ok((may_copy || copies_nothing).then_some(pairs))
}

/// Groups whose union keeps the columns that the variables are joined on. There are fewer groups
/// than blocks.
fn group_by_shape(blocks: Vec<Block>, variables: &Variables) -> Vec<Vec<Block>> {
    let share_columns = |left: &Form, right: &Form| {
        left.has_shape_of(right)
            || matches!((left, right), (Form::Constant(..), Form::Constant(..)))
    };
    let are_alike = |left: &Block, right: &Block| {
        let mut pairs = variables
            .iter()
            .filter_map(|name| left.bindings.get(name).zip(right.bindings.get(name)));
        pairs.all(|(left, right)| share_columns(&left.form, &right.form))
    };
    let block_count = blocks.len();
    let mut groups: Vec<Vec<Block>> = Vec::new();
    for block in blocks {
        match groups.iter_mut().find(|group| are_alike(&group[0], &block)) {
            Some(group) => group.push(block),
            None => groups.push(vec![block]),
        }
    }
    if groups.len() < block_count {
        groups
    } else {
        vec![groups.into_iter().flatten().collect()]
    }
}
