//! A grouped subquery that a query has twice is computed once. SPARQL has no `WITH`, so users must
//! repeat themselves.
//!
//! ```text
//! { SELECT ?d (COUNT(*) AS ?n) { ?e :dept ?d } GROUP BY ?d }
//! { SELECT (MAX(?n) AS ?most) { SELECT ?d (COUNT(*) AS ?n) { ?e :dept ?d } GROUP BY ?d } }
//!
//! before: … FROM (SELECT dept, count(*) …) t1, (SELECT max(c2) FROM (SELECT dept, count(*) …) t3) t4
//! after:  WITH t5 AS (SELECT dept, count(*) …) … FROM t5 t1, (SELECT max(c2) FROM t5 t3) t4
//! ```

use super::PassContext;
use crate::relation::{Input, Projection, Relation, Tree};
use foldhash::HashMap;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Alias, Expr, Query};
use std::rc::Rc;

pub fn run(tree: &mut Tree, context: &PassContext<'_>) -> Result<()> {
    let mut groups: Vec<Projection> = Vec::new();
    tree.for_each_relation_mut(&mut |relation| groups.extend(as_closed_group(relation).cloned()));
    if groups.len() < 2 {
        return Ok(());
    }
    let forms: Vec<Option<Projection>> = groups.into_iter().map(comparable_form).collect();
    let mut counts = HashMap::<&Projection, usize>::default();
    forms
        .iter()
        .flatten()
        .for_each(|form| *counts.entry(form).or_default() += 1);

    // The groups come in the same order again, each after those within it.
    let (mut forms, mut shared) = (forms.iter(), Vec::new());
    let mut names = HashMap::<&Projection, Alias>::default();
    tree.for_each_relation_mut(&mut |relation| {
        let Some(group) = as_closed_group(relation) else {
            return;
        };
        if let Some(Some(form)) = forms.next()
            && counts[form] > 1
        {
            let name = *names.entry(form).or_insert_with(|| {
                let name = context.aliases.fresh();
                shared.push((name, group.clone()));
                name
            });
            *relation = Relation::Named(name);
        }
    });
    tree.shared.extend(shared);
    Ok(())
}

fn as_closed_group(relation: &Relation) -> Option<&Projection> {
    match relation {
        Relation::Projection(group)
            if group.has_aggregates() && relation.outer_aliases().is_empty() =>
        {
            Some(group)
        }
        _ => None,
    }
}

/// The same for groups that differ only in their aliases. `None` if two runs may give different
/// rows.
fn comparable_form(mut group: Projection) -> Option<Projection> {
    let mut is_volatile = false;
    let mut numbers = HashMap::<Alias, Alias>::default();
    group.for_each_projection_mut(&mut |projection| {
        is_volatile |= !projection.slice.keeps_all();
        projection.walk(&mut |part| is_volatile |= part.is_volatile_call());
        let mut aliases = projection.rows.aliases();
        projection.rows.for_each_join_mut(&mut |join| {
            aliases.extend(
                join.inputs
                    .iter_mut()
                    .filter_map(|input| Some(*find_recursion_name(input)?)),
            );
        });
        for alias in aliases {
            // Above every real alias, so that one that has its number already is left alone.
            let next = Alias(usize::MAX / 8 + numbers.len());
            numbers.entry(alias).or_insert(next);
        }
    });
    let renumber = |alias: &mut Alias| *alias = numbers.get(alias).copied().unwrap_or(*alias);
    group.for_each_projection_mut(&mut |projection| {
        projection.rows.for_each_join_mut(&mut |join| {
            for input in &mut join.inputs {
                renumber(&mut input.alias);
                find_recursion_name(input).into_iter().for_each(renumber);
            }
        });
        projection.walk_mut(&mut |part| {
            if let Expr::Column(alias, _) = part {
                renumber(alias);
            }
        });
    });
    (!is_volatile).then_some(group)
}

/// The name by which a recursion is defined or read.
fn find_recursion_name(input: &mut Input) -> Option<&mut Alias> {
    if !matches!(*input.relation, Relation::Recursion(_) | Relation::Named(_)) {
        return None;
    }
    match Rc::make_mut(&mut input.relation) {
        Relation::Recursion(recursion) => Some(&mut recursion.name),
        Relation::Named(name) => Some(name),
        _ => None,
    }
}
