//! A table that is read only for the key that a foreign key guarantees need not be read.
//!
//! ```text
//! ?e :dept ?d . ?d a :Dept
//!
//! before: SELECT t0.id, t1.id FROM emp t0, dept t1 WHERE t0.dept = t1.id
//! after:  SELECT t0.id, t0.dept FROM emp t0 WHERE t0.dept = t0.dept
//! ```

use super::PassContext;
use crate::relation::{Input, Join, Projection, Tree};
use foldhash::{HashMap, HashSet};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::keys::{Equalities, find_guarantee};
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_sql::{Alias, Expr, Query};

struct NeedlessParent {
    alias: Alias,
    /// For each column of its key, the child's.
    stand_ins: HashMap<String, Expr>,
}

type ColumnsRead = HashMap<Alias, HashSet<String>>;

pub fn run(tree: &mut Tree, _: &PassContext<'_>) -> Result<()> {
    tree.for_each_projection_mut(&mut |projection| {
        while let Some(parent) = take_needless_parent(projection) {
            projection.walk_mut(&mut |part| {
                if let Some((_, column)) =
                    part.as_column().filter(|(alias, _)| *alias == parent.alias)
                {
                    *part = parent.stand_ins[column].clone();
                }
            });
        }
    });
    Ok(())
}

fn has_foreign_key(join: &Join) -> bool {
    let mut tables = join
        .inputs
        .iter()
        .filter_map(|input| input.source_table()?.constrained());
    let has_own = join.inputs.len() > 1 && tables.any(|table| !table.foreign_keys.is_empty());
    has_own || join.outer_joins.iter().any(has_foreign_key)
}

fn take_needless_parent(projection: &mut Projection) -> Option<NeedlessParent> {
    if !has_foreign_key(&projection.rows) {
        return None;
    }
    let mut read = ColumnsRead::default();
    projection.walk(&mut |part| {
        if let Some((alias, column)) = part.as_column() {
            read.entry(alias).or_default().insert(column.to_owned());
        }
    });
    let mut found = None;
    projection.rows.for_each_join_mut(&mut |join| {
        if found.is_none()
            && let Some(parent) = find_needless_parent(join, &read)
        {
            join.inputs.retain(|input| input.alias != parent.alias);
            found = Some(parent);
        }
    });
    found
}

fn find_needless_parent(join: &Join, read: &ColumnsRead) -> Option<NeedlessParent> {
    let equalities = Equalities::new(&join.conditions);
    join.inputs.iter().find_map(|parent| {
        let mut children = join
            .inputs
            .iter()
            .filter(|child| child.alias != parent.alias);
        children.find_map(|child| {
            replace_by_child(parent, child, &equalities, read.get(&parent.alias)?)
        })
    })
}

fn replace_by_child(
    parent: &Input,
    child: &Input,
    equalities: &Equalities<'_>,
    read: &HashSet<String>,
) -> Option<NeedlessParent> {
    let (parent_source, child_source) = (parent.source_table()?, child.source_table()?);
    // Rows of tables that inherit from the parent would multiply the join's.
    let (parent_table, child_table) = (parent_source.constrained()?, child_source.constrained()?);
    // The expressions that read the parent's column were made for its type and collation.
    let fits_expressions = |own: &str, referenced: &str| {
        let columns = child_table.column(own).zip(parent_table.column(referenced));
        columns.is_some_and(|(own, referenced)| {
            own.sql_type == referenced.sql_type
                || matches!(own.sql_type.kind, TypeKind::Integer { .. })
        })
    };
    let key = find_guarantee(child_source, parent_source, |own, referenced| {
        equalities.are_equal((child.alias, own), (parent.alias, referenced))
            && fits_expressions(own, referenced)
    })?;
    let child_columns = key.columns.iter().map(|column| child.alias.column(column));
    let stand_ins: HashMap<String, Expr> = key
        .parent_columns
        .iter()
        .cloned()
        .zip(child_columns)
        .collect();
    let is_read_only_for_key = read.iter().all(|column| stand_ins.contains_key(column));
    is_read_only_for_key.then_some(NeedlessParent {
        alias: parent.alias,
        stand_ins,
    })
}
