//! A grouped subquery that is joined to a few chosen rows computes just their groups, as a
//! correlated one does in SQL. PostgreSQL would compute every group first.
//!
//! ```text
//! ?d :name "Sales" { SELECT ?d (COUNT(*) AS ?n) { ?e :dept ?d } GROUP BY ?d }
//!
//! before: … FROM dept t0, (SELECT dept AS c1, count(*) FROM emp GROUP BY dept) t2
//!         WHERE t0.name = 'Sales' AND t0.id = t2.c1
//! after:  … FROM dept t0 CROSS JOIN LATERAL
//!         (SELECT dept AS c1, count(*) FROM emp WHERE dept = t0.id GROUP BY dept) t2 WHERE …
//! ```

use super::PassContext;
use crate::relation::{Grouping, Input, Join, Reach, Relation, Tree, column_name};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::keys::Equalities;
use rdb2rdf_sql::{Alias, Expr};

pub fn run(tree: &mut Tree, _: &PassContext<'_>) -> Result<()> {
    tree.for_each_projection_mut(&mut |projection| {
        projection.rows.for_each_join_mut(&mut |join| {
            for position in 0..join.inputs.len() {
                if let Some(correlated) = correlate(&join.inputs[position], join) {
                    join.inputs[position] = correlated;
                }
            }
        });
    });
    Ok(())
}

fn correlate(input: &Input, join: &Join) -> Option<Input> {
    let (Relation::Projection(group), Reach::Nothing) = (&*input.relation, input.reach) else {
        return None;
    };
    let Grouping::ByFirstColumns(key_count) = group.grouping else {
        return None;
    };
    let restriction =
        group.columns[..key_count]
            .iter()
            .enumerate()
            .find_map(|(position, key)| {
                let partner = find_chosen_partner(join, (input.alias, &column_name(position)))?;
                is_indexed(key, &group.rows).then(|| key.clone().equals(partner))
            })?;
    let mut correlated = group.clone();
    correlated.rows.filter(restriction);
    Some(Input::lateral(
        input.alias,
        Relation::Projection(correlated),
    ))
}

/// Whether an index starts with the column, or with one that is equal to it.
fn is_indexed(value: &Expr, rows: &Join) -> bool {
    let Some(column) = value.as_column() else {
        return false;
    };
    let equalities = Equalities::new(&rows.conditions);
    rows.inputs.iter().any(|input| {
        let table = input
            .source_table()
            .and_then(|source| source.table.as_deref());
        let mut indexed = table.into_iter().flat_map(|table| &table.indexed_columns);
        indexed.any(|indexed| equalities.are_equal((input.alias, indexed), column))
    })
}

/// A column that equals the group's key, in a table whose rows are chosen by a constant.
fn find_chosen_partner(join: &Join, key: (Alias, &str)) -> Option<Expr> {
    let equalities = Equalities::new(&join.conditions);
    let comparisons = join.conditions.iter().filter_map(Expr::as_equality);
    let mut chosen = comparisons
        .filter(|(_, value)| value.is_constant())
        .filter_map(|(column, _)| column.as_column());
    chosen.find_map(|(alias, _)| {
        let table = join.input(alias)?.source_table()?.table.as_deref()?;
        let mut names = table.columns.iter().map(|column| &column.name);
        names
            .find(|name| equalities.are_equal((alias, name), key))
            .map(|name| alias.column(name))
    })
}
