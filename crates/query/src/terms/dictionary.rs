//! Reads a stored term's row of the dictionary.

use super::Scope;
use crate::relation::{Input, Join, Relation, StoreTable};
use rdb2rdf_sql::{Alias, Expr};

const DICTIONARY: Relation = Relation::Store(StoreTable::Terms);

/// The row with this id, under the alias `entry`.
fn entry_of(id: &Expr, entry: Alias) -> Join {
    let mut join = Join::of(Input::new(entry, DICTIONARY));
    join.filter(entry.column("id").equals(id.clone()));
    join
}

fn find_entry_in(join: &Join, id: &Expr) -> Option<Alias> {
    let equalities = join.conditions.iter().filter_map(Expr::as_equality);
    let mut equal_columns = equalities
        .filter(|(_, right)| *right == id)
        .filter_map(|(left, _)| left.as_column());
    let is_entry = |alias| {
        join.input(alias)
            .is_some_and(|input| *input.relation == DICTIONARY)
    };
    equal_columns
        .find(|(alias, column)| *column == "id" && is_entry(*alias))
        .map(|(alias, _)| alias)
}

/// SQL for a stored term's qualifier, which is NULL for a node.
pub fn stored_qualifier(entry: Alias) -> Expr {
    let exact_bytes = Expr::call("encode", [entry.column("exact"), Expr::text("hex")]);
    let suffix = Expr::text("\t")
        .binary("||", exact_bytes)
        .or_else(Expr::text(""));
    Expr::own_call(
        "qualifier",
        [entry.column("datatype"), entry.column("language")],
    )
    .binary("||", suffix)
}

impl Scope<'_> {
    /// The row of the dictionary for an id, if the block has joined it.
    pub fn joined_entry(&self, id: &Expr) -> Option<Alias> {
        let rows = &self.block.rows;
        let lone_outer_joins = rows
            .outer_joins
            .iter()
            .filter(|right| right.aliases().len() == 1);
        [rows]
            .into_iter()
            .chain(lone_outer_joins)
            .find_map(|join| find_entry_in(join, id))
    }

    /// Reads an id's row of the dictionary, by a join if the id is one of the block's own columns.
    pub fn read_entry(&mut self, id: &Expr, read: impl FnOnce(Alias) -> Expr) -> Expr {
        if let Some(entry) = self.joined_entry(id) {
            return read(entry);
        }
        let is_own_column = id
            .as_column()
            .is_some_and(|(alias, _)| self.block.rows.aliases().contains(&alias));
        if !is_own_column {
            return self.look_up_entry(id, read);
        }
        let entry = self.context.fresh_alias();
        if self.is_never_null(id) {
            self.block.add_input(Input::new(entry, DICTIONARY));
            self.block.filter(entry.column("id").equals(id.clone()));
        } else {
            self.block.rows.outer_joins.push(entry_of(id, entry));
        }
        read(entry)
    }

    /// As [`read_entry`](Self::read_entry), by a subquery.
    pub fn look_up_entry(&self, id: &Expr, read: impl FnOnce(Alias) -> Expr) -> Expr {
        let entry = self.context.fresh_alias();
        entry_of(id, entry).project([read(entry)]).scalar()
    }
}
