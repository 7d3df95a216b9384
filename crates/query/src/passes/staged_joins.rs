//! Has a join of very many tables planned in stages, since the planner's memory grows with the cube
//! of their number.
//!
//! ```text
//! ?v0 :next ?v1 . ?v1 :next ?v2 . … ?v29 :next ?v30
//!
//! before: … FROM node t0, node t1, …, node t29 WHERE …
//! after:  … FROM (SELECT … FROM node t0, …, node t23 WHERE … OFFSET 0) t30, node t24, …, node t29
//! ```

use super::PassContext;
use crate::relation::{Input, Join, Projection, Reach, Relation, Tree, column_name};
use foldhash::HashSet;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::limits::JOINED_TABLES;
use rdb2rdf_sql::{Alias, Expr, Query};

pub fn run(tree: &mut Tree, context: &PassContext<'_>) -> Result<()> {
    tree.for_each_projection_mut(&mut |projection| {
        while let Some(stage) = take_first_stage(&mut projection.rows, context) {
            put_back_fenced(stage, projection);
        }
    });
    Ok(())
}

/// The first inputs of a join, and the conditions that read no others.
struct Stage {
    rows: Join,
    /// An input with this alias holds their place.
    alias: Alias,
}

/// Unfolding joins each pattern to those before it, so the first inputs hang together.
fn take_first_stage(join: &mut Join, context: &PassContext<'_>) -> Option<Stage> {
    if join.inputs.len() <= JOINED_TABLES {
        return join
            .outer_joins
            .iter_mut()
            .find_map(|right| take_first_stage(right, context));
    }
    let mut aliases = HashSet::default();
    let fits_stage = |input: &mut Input| {
        let reads_only_stage =
            input.reach == Reach::Nothing || input.relation.outer_aliases().is_subset(&aliases);
        aliases.len() < JOINED_TABLES && reads_only_stage && aliases.insert(input.alias)
    };
    let inputs: Vec<Input> = join.inputs.extract_if(.., fits_stage).collect();
    if inputs.len() < 2 {
        join.inputs.splice(..0, inputs);
        return None;
    }
    // A volatile condition must still be tested once for each row of the whole join.
    let belongs_to_stage =
        |test: &mut Expr| Join::aliases_read_by(test).is_subset(&aliases) && !test.is_volatile();
    let conditions = join.conditions.extract_if(.., belongs_to_stage).collect();
    let alias = context.aliases.fresh();
    join.inputs
        .insert(0, Input::new(alias, Relation::Values(Vec::new())));
    Some(Stage {
        rows: Join {
            inputs,
            outer_joins: Vec::new(),
            conditions,
        },
        alias,
    })
}

/// Gives the stage a column for each that the rest of the projection reads of it.
fn put_back_fenced(stage: Stage, projection: &mut Projection) {
    let staged: HashSet<Alias> = stage.rows.aliases().into_iter().collect();
    let mut columns: Vec<Expr> = Vec::new();
    projection.walk_mut(&mut |part| {
        if part
            .as_column()
            .is_some_and(|(alias, _)| staged.contains(&alias))
        {
            let position = columns
                .iter()
                .position(|column| column == part)
                .unwrap_or_else(|| {
                    columns.push(part.clone());
                    columns.len() - 1
                });
            *part = stage.alias.column(column_name(position));
        }
    });
    let fenced = Projection {
        is_fenced: true,
        ..stage.rows.project(columns)
    };
    let mut fenced = Some(Input::new(stage.alias, Relation::Projection(fenced)));
    projection.rows.for_each_join_mut(&mut |join| {
        if let Some(first) = join
            .inputs
            .first_mut()
            .filter(|first| first.alias == stage.alias)
            && let Some(fenced) = fenced.take()
        {
            *first = fenced;
        }
    });
}
