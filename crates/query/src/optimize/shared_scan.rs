//! The branches of a union that read the same tables read them once.

use crate::compile::block::Block;
use rdb2rdf_mapping::source::SourceTable;
use rdb2rdf_sql::{Alias, Expr, Relation};

/// Gathers the items that have the same tables and are alike, in the order of their first coming.
fn gathered<T>(
    items: Vec<T>,
    block: impl Fn(&T) -> &Block,
    is_alike: impl Fn(&T, &T) -> bool,
) -> Vec<Vec<T>> {
    let (mut groups, mut by_tables) = (
        Vec::<Vec<T>>::new(),
        foldhash::HashMap::<Vec<Alias>, Vec<usize>>::default(),
    );
    for item in items {
        let own = block(&item);
        let may_share = own.left_joins.is_empty()
            && own.order.is_empty()
            && !own.is_volatile
            && !own.tables.is_empty();
        let candidates = by_tables.entry(own.aliases().collect()).or_default();
        match candidates
            .iter()
            .filter(|_| may_share)
            .find(|position| is_alike(&groups[**position][0], &item))
        {
            Some(position) => groups[*position].push(item),
            None => {
                candidates.extend(may_share.then_some(groups.len()));
                groups.push(vec![item]);
            }
        }
    }
    groups
}

/// The conditions that all the blocks have, and what each has besides.
fn factored(blocks: &[&Block]) -> (Vec<Expr>, Vec<Expr>) {
    let shared: Vec<Expr> = blocks[0]
        .conditions
        .iter()
        .filter(|test| blocks.iter().all(|block| block.conditions.contains(test)))
        .cloned()
        .collect();
    let own = blocks
        .iter()
        .map(|block| {
            Expr::all(
                block
                    .conditions
                    .iter()
                    .filter(|test| !shared.contains(test))
                    .cloned(),
            )
        })
        .collect();
    (shared, own)
}

/// For a union in which counts do not matter: blocks that differ only in their conditions become
/// one.
pub fn merged(blocks: Vec<Block>) -> Vec<Block> {
    if blocks.len() < 2 {
        return blocks;
    }
    // A join's condition under OR would leave the planner nothing but a nested loop.
    let is_join = |test: &&Expr| {
        test.columns().windows(2).any(|pair| {
            pair[0].0 != pair[1].0 && pair.iter().all(|(alias, _)| *alias != Alias::CONSTANT)
        })
    };
    let is_alike = |left: &Block, right: &Block| {
        left.bindings == right.bindings
            && left
                .conditions
                .iter()
                .filter(is_join)
                .eq(right.conditions.iter().filter(is_join))
    };
    let merge = |mut group: Vec<Block>| {
        if group.len() > 1 {
            let (shared, own) = factored(&group.iter().collect::<Vec<_>>());
            group[0].conditions = shared;
            group[0].filter(Expr::any(own));
        }
        group.swap_remove(0)
    };
    gathered(blocks, |block| block, is_alike)
        .into_iter()
        .map(merge)
        .collect()
}

/// Blocks with their select lists. Those that differ only in which columns must not be NULL become
/// a scan with a list of values for each row.
pub fn unpivoted(
    rows: Vec<(Block, Vec<Expr>)>,
    mut alias: impl FnMut() -> Alias,
) -> Vec<(Block, Vec<Expr>)> {
    let selects_rows =
        |test: &&Expr| !matches!(test, Expr::IsNotNull(value) if value.as_column().is_some());
    let is_alike = |(left, _): &(Block, _), (right, _): &(Block, _)| {
        left.conditions
            .iter()
            .filter(selects_rows)
            .eq(right.conditions.iter().filter(selects_rows))
    };
    let unpivot = |mut group: Vec<(Block, Vec<Expr>)>| {
        if group.len() == 1 {
            return group.swap_remove(0);
        }
        let (list, (shared, own)) = (
            alias(),
            factored(&group.iter().map(|(block, _)| block).collect::<Vec<_>>()),
        );
        let varying: Vec<usize> = (0..group[0].1.len())
            .filter(|column| {
                group
                    .iter()
                    .any(|(_, cells)| cells[*column] != group[0].1[*column])
            })
            .collect();
        let values = group
            .iter()
            .zip(own)
            .map(|((_, cells), test)| {
                varying
                    .iter()
                    .map(|column| cells[*column].clone())
                    .chain([test])
                    .collect()
            })
            .collect();
        let (mut block, mut cells) = group.swap_remove(0);
        varying
            .iter()
            .enumerate()
            .for_each(|(position, column)| cells[*column] = list.values_column(position));
        block.conditions = [shared, vec![list.values_column(varying.len())]].concat();
        block.add_table(
            list,
            SourceTable::query(Relation::Lateral(Box::new(Relation::Values(values)))),
        );
        (block, cells)
    };
    gathered(rows, |(block, _)| block, is_alike)
        .into_iter()
        .map(unpivot)
        .collect()
}
