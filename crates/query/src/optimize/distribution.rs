//! A join of unions becomes a union of joins while that stays small, since each of those can use
//! keys and indexes.

use crate::compile::block::Block;
use crate::compile::form::Form;
use crate::plan::Variables;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;

pub const MOST_BRANCHES: usize = 16;

/// The tables that copying blocks may add to a statement in one join.
const MOST_COPIED_TABLES: usize = 100;

/// The pairs of blocks to join, by position. `None` if they would be too many.
pub fn pairs(
    left: &[Block],
    right: &[Block],
    may_copy: bool,
) -> Result<Option<Vec<(usize, usize)>>> {
    let most = MOST_BRANCHES.max(left.len()).max(right.len());
    let mut pairs = Vec::new();
    for (first, block) in left.iter().enumerate() {
        interrupt::check()?;
        pairs.extend(
            (0..right.len())
                .filter(|second| block.may_join(&right[*second].bindings))
                .map(|second| (first, second)),
        );
        if pairs.len() > most {
            return Ok(None);
        }
    }
    let given: usize = left.iter().chain(right).map(|block| block.weight).sum();
    let needed: usize = pairs
        .iter()
        .map(|(first, second)| left[*first].weight + right[*second].weight)
        .sum();
    let may_copy = may_copy
        && needed <= given + MOST_COPIED_TABLES
        && !left.iter().chain(right).any(|block| block.is_volatile);
    let is_trivial = pairs.len() < 2
        || matches!(left, [unit] if unit.weight == 0 && unit.conditions.is_empty() && unit.bindings.is_empty());
    Ok((may_copy || is_trivial).then_some(pairs))
}

/// Groups whose union keeps the columns that the variables are joined on. There are fewer groups
/// than blocks.
pub fn by_shape(blocks: Vec<Block>, variables: &Variables) -> Vec<Vec<Block>> {
    let is_alike = |left: &Block, right: &Block| {
        variables
            .iter()
            .filter_map(|variable| {
                left.bindings
                    .get(variable)
                    .zip(right.bindings.get(variable))
            })
            .all(|(left, right)| {
                left.form.has_shape_of(&right.form)
                    || matches!(
                        (&left.form, &right.form),
                        (Form::Constant(..), Form::Constant(..))
                    )
            })
    };
    let (count, mut groups) = (blocks.len(), Vec::<Vec<Block>>::new());
    for block in blocks {
        match groups.iter_mut().find(|group| is_alike(&group[0], &block)) {
            Some(group) => group.push(block),
            None => groups.push(vec![block]),
        }
    }
    if groups.len() < count {
        groups
    } else {
        vec![groups.into_iter().flatten().collect()]
    }
}
