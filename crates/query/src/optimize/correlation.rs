//! A grouped subquery that is joined to a few chosen rows computes just their groups, as a
//! correlated one does in SQL. PostgreSQL would compute every group first.

use super::equalities::{Equalities, is_constant};
use crate::compile::block::Block;
use rdb2rdf_sql::{Alias, Expr, Relation};
use std::rc::Rc;

/// Whether an index starts with the column, or with one that is equal to it.
pub fn is_indexed(block: &Block, key: &Expr) -> bool {
    let (Some(key), equalities) = (key.as_column(), Equalities::new(&block.conditions)) else {
        return false;
    };
    let mut indexed = block
        .tables
        .iter()
        .filter_map(|(alias, table)| Some((*alias, table.table.as_deref()?)));
    indexed.any(|(alias, table)| {
        table.indexed_columns.iter().any(|column| {
            (alias, column.as_str()) == key || equalities.are_equal((alias, column), key)
        })
    })
}

/// A column that equals the subquery's, in a table whose rows are chosen by a constant.
fn chosen_partner(block: &Block, key: (Alias, &str)) -> Option<Expr> {
    let equalities = Equalities::new(&block.conditions);
    let chosen = block.conditions.iter().filter_map(|test| match test {
        Expr::Binary(column, operator, value) if operator.symbol == "=" && is_constant(value) => {
            Some(column.as_column()?.0)
        }
        _ => None,
    });
    chosen
        .filter_map(|alias| Some((alias, block.table(alias)?.table.as_deref()?)))
        .find_map(|(alias, table)| {
            table
                .columns
                .iter()
                .find(|column| equalities.are_equal((alias, &column.name), key))
                .map(|column| alias.column(&column.name))
        })
}

pub fn correlate_groups(block: &mut Block) {
    for (alias, name) in block.indexed_keys.clone() {
        let Some(partner) = chosen_partner(block, (alias, &name)) else {
            continue;
        };
        let Some((_, table)) = block.tables.iter_mut().find(|(own, _)| *own == alias) else {
            continue;
        };
        let Relation::Closed(inner) = &table.relation else {
            continue;
        };
        let Relation::Subquery(select) = &**inner else {
            continue;
        };
        let key = select
            .columns
            .iter()
            .find(|(_, own)| own.as_ref() == Some(&name))
            .map(|(key, _)| key.clone().equals(partner));
        let correlated = select.clone().filter(Expr::all(key)).subquery();
        Rc::make_mut(table).relation = Relation::Lateral(Box::new(correlated));
    }
}
