//! The branches of a union that read the same rows of the same tables read them once, and make a
//! list of values of each row.
//!
//! ```text
//! ?e a :Emp ; ?p ?o
//!
//! before: SELECT ':name', t0.name FROM emp t0
//!         UNION ALL SELECT ':nick', t0.nick FROM emp t0 WHERE t0.nick IS NOT NULL
//! after:  SELECT t1.column1, t1.column2 FROM emp t0 CROSS JOIN LATERAL
//!         (VALUES (':name', t0.name, true), (':nick', t0.nick, t0.nick IS NOT NULL)) t1
//!         WHERE t1.column3
//! ```

use super::PassContext;
use crate::relation::{Input, Projection, Relation, Tree};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::shared_scan::{FactoredConditions, factor_conditions, gather};
use rdb2rdf_sql::{Alias, Expr};

pub fn run(tree: &mut Tree, context: &PassContext<'_>) -> Result<()> {
    tree.for_each_relation_mut(&mut |relation| {
        let Relation::Union(branches) = relation else {
            return;
        };
        let groups = gather(
            std::mem::take(branches),
            shareable_aliases,
            |group, branch| have_same_rows(&group[0], branch),
        );
        branches.extend(groups.into_iter().map(|group| share_scan(group, context)));
        if branches.len() == 1 {
            *relation = Relation::Projection(branches.remove(0));
        }
    });
    Ok(())
}

/// The matches of one pattern have the same alias for the same table.
fn shareable_aliases(branch: &Projection) -> Option<Vec<Alias>> {
    let rows = &branch.rows;
    let is_volatile = rows
        .conditions
        .iter()
        .chain(&branch.columns)
        .any(Expr::is_volatile);
    let may_share = !rows.inputs.is_empty() && rows.outer_joins.is_empty() && !is_volatile;
    may_share.then(|| rows.aliases())
}

/// They may differ in which columns must not be NULL. Other conditions might use an index.
fn have_same_rows(left: &Projection, right: &Projection) -> bool {
    let chooses_rows =
        |test: &&Expr| !matches!(test, Expr::IsNotNull(value) if value.as_column().is_some());
    let [left_tests, right_tests] =
        [left, right].map(|branch| branch.rows.conditions.iter().filter(chooses_rows));
    left.rows.inputs == right.rows.inputs && left_tests.eq(right_tests)
}

fn share_scan(mut group: Vec<Projection>, context: &PassContext<'_>) -> Projection {
    if group.len() == 1 {
        return group.remove(0);
    }
    let FactoredConditions { common, own } =
        factor_conditions(group.iter().map(|branch| &branch.rows.conditions[..]));
    let varies = |position: &usize| {
        group
            .iter()
            .any(|branch| branch.columns[*position] != group[0].columns[*position])
    };
    let varying: Vec<usize> = (0..group[0].columns.len()).filter(varies).collect();
    let row_of = |(branch, applies): (&Projection, Expr)| {
        let values = varying
            .iter()
            .map(|position| branch.columns[*position].clone());
        values.chain([applies]).collect()
    };
    let values = Relation::Values(group.iter().zip(own).map(row_of).collect());

    let (mut scan, list) = (group.swap_remove(0), context.aliases.fresh());
    for (position_in_list, position) in varying.iter().enumerate() {
        scan.columns[*position] = list.values_column(position_in_list);
    }
    scan.rows.inputs.push(Input::lateral(list, values));
    scan.rows.conditions = common;
    scan.rows.filter(list.values_column(varying.len()));
    scan
}
