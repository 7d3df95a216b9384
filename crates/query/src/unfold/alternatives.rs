//! Where counts do not matter, blocks that differ only in their conditions become one, with `OR`.
//! That keeps unions small, as when the subclasses of a class are all rows of one table.

use crate::terms::block::Block;
use rdb2rdf_mapping::shared_scan::{FactoredConditions, factor_conditions, gather};
use rdb2rdf_sql::{Alias, Expr};

pub fn merge(blocks: Vec<Block>) -> Vec<Block> {
    if blocks.len() < 2 {
        return blocks;
    }
    let groups = gather(blocks, mergeable_aliases, |group, block| {
        are_alike(&group[0], block)
    });
    groups.into_iter().map(merge_group).collect()
}

fn mergeable_aliases(block: &Block) -> Option<Vec<Alias>> {
    let is_plain =
        block.rows.outer_joins.is_empty() && block.order.is_empty() && !block.is_volatile;
    (is_plain && !block.rows.inputs.is_empty()).then(|| block.rows.aliases())
}

/// A join's condition under `OR` would leave the planner nothing but a nested loop.
fn are_alike(left: &Block, right: &Block) -> bool {
    let joins_tables = |test: &&Expr| test.columns().windows(2).any(|pair| pair[0].0 != pair[1].0);
    let [left_joins, right_joins] =
        [left, right].map(|block| block.rows.conditions.iter().filter(joins_tables));
    left.bindings == right.bindings && left_joins.eq(right_joins)
}

fn merge_group(mut group: Vec<Block>) -> Block {
    if group.len() > 1 {
        let FactoredConditions { common, own } =
            factor_conditions(group.iter().map(|block| &block.rows.conditions[..]));
        group[0].rows.conditions = common;
        group[0].filter(Expr::any(own));
    }
    group.swap_remove(0)
}
