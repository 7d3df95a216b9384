//! Lets several readers of the same tables share one scan: the rules of a lookup or an export, and
//! the branches of a query's union.

use foldhash::HashMap;
use rdb2rdf_sql::Expr;
use std::hash::Hash;

/// Gathers the readers into groups that can each be one scan, in the order of their first coming.
///
/// `tables` tells what a reader reads, or gives `None` for one that must stay alone. `may_join` is
/// asked of a group so far and a reader, when both read the same tables.
pub fn gather<Reader, Tables: Eq + Hash>(
    readers: impl IntoIterator<Item = Reader>,
    tables: impl Fn(&Reader) -> Option<Tables>,
    may_join: impl Fn(&[Reader], &Reader) -> bool,
) -> Vec<Vec<Reader>> {
    let mut groups: Vec<Vec<Reader>> = Vec::new();
    let mut positions_by_tables = HashMap::<Tables, Vec<usize>>::default();
    for reader in readers {
        let Some(tables) = tables(&reader) else {
            groups.push(vec![reader]);
            continue;
        };
        let positions = positions_by_tables.entry(tables).or_default();
        let mut latest_first = positions.iter().rev();
        match latest_first.find(|position| may_join(&groups[**position], &reader)) {
            Some(position) => groups[*position].push(reader),
            None => {
                positions.push(groups.len());
                groups.push(vec![reader]);
            }
        }
    }
    groups
}

/// The conditions of the readers of one scan.
pub struct FactoredConditions {
    /// Those that every reader has, which an index can still serve.
    pub common: Vec<Expr>,
    /// For each reader, the rest of its conditions.
    pub own: Vec<Expr>,
}

pub fn factor_conditions<'c>(readers: impl IntoIterator<Item = &'c [Expr]>) -> FactoredConditions {
    let readers: Vec<&[Expr]> = readers.into_iter().collect();
    let is_common = |test: &&Expr| readers.iter().all(|conditions| conditions.contains(test));
    let first = readers.first().copied().unwrap_or_default();
    let common: Vec<Expr> = first.iter().filter(is_common).cloned().collect();
    let rest_of = |conditions: &&[Expr]| {
        let rest = conditions.iter().filter(|test| !common.contains(test));
        Expr::all(rest.cloned())
    };
    let own = readers.iter().map(rest_of).collect();
    FactoredConditions { common, own }
}
