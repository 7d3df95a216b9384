//! A table that is read only for the key that a foreign key guarantees need not be read.

use super::equalities::Equalities;
use crate::compile::block::Block;
use rdb2rdf_mapping::catalog::{ForeignKey, Table};
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_sql::Alias;

/// Whether the child's columns can stand in for the parent's, in terms too.
fn has_same_terms(key: &ForeignKey, child: &Table, parent: &Table) -> bool {
    key.columns
        .iter()
        .zip(&key.parent_columns)
        .all(|(own, referenced)| {
            let (Some(own), Some(referenced)) = (child.column(own), parent.column(referenced))
            else {
                return false;
            };
            let (own, referenced) = (&own.sql_type, &referenced.sql_type);
            let are_integers = [own.kind, referenced.kind]
                .iter()
                .all(|kind| matches!(kind, TypeKind::Integer { .. }));
            are_integers || (own == referenced && own.has_exact_equality())
        })
}

fn needless_parent(block: &Block) -> Option<(Alias, Alias, ForeignKey)> {
    let tables = || {
        block
            .tables
            .iter()
            .filter_map(|(alias, table)| Some((*alias, table.constrained()?)))
    };
    let mut equalities = None;
    for (child_alias, child) in tables() {
        for key in child.foreign_keys.iter().filter(|key| key.is_guaranteed) {
            for (alias, parent) in tables().filter(|(alias, table)| {
                table.oid == key.parent && *alias != child_alias && !table.has_row_security
            }) {
                let equalities =
                    equalities.get_or_insert_with(|| Equalities::new(&block.conditions));
                if !key
                    .columns
                    .iter()
                    .zip(&key.parent_columns)
                    .all(|(own, referenced)| {
                        equalities.are_equal((child_alias, own), (alias, referenced))
                    })
                {
                    continue;
                }
                let mut is_read = false;
                block.walk(&mut |part| {
                    is_read |= part.as_column().is_some_and(|(own, name)| {
                        own == alias && !key.parent_columns.iter().any(|column| column == name)
                    })
                });
                if !is_read && has_same_terms(key, child, parent) {
                    return Some((alias, child_alias, key.clone()));
                }
            }
        }
    }
    None
}

pub fn remove_parents(block: &mut Block) {
    while let Some((parent, child, key)) = needless_parent(block) {
        let position = |name: &str| {
            key.parent_columns
                .iter()
                .position(|column| column == name)
                .unwrap_or_default()
        };
        block.remove_table(parent, |name| child.column(&key.columns[position(name)]));
    }
}
