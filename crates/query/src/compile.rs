//! A plan to SQL. This is the table of contents of the compiler.

use crate::facts::{Dataset, Facts};
use crate::output::{Branches, Column, Compiled};
use crate::passes::{self, PassContext};
use crate::plan::{Plan, Variable};
use crate::relation::{Aliases, JoinMethod};
use crate::rewrite;
use crate::terms::Context;
use crate::terms::form::Form;
use crate::unfold::{self, Answer, Unfolded};
use rdb2rdf_common::error::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    pub entail: bool,
    /// Whether the rewrites and the optional passes run.
    pub optimize: bool,
}

/// The statement gives each of `variables`. `None` asks only whether there is a solution.
pub fn compile(
    plan: Plan,
    variables: Option<&[Variable]>,
    dataset: &Dataset,
    options: Options,
    parameters: &[Form],
    facts: &dyn Facts,
) -> Result<Compiled> {
    let answer = variables.map_or(Answer::Existence, Answer::Rows);
    let Branches { with, mut parts } =
        run_stages(plan, answer, dataset, options, parameters, facts)?;
    let mut compiled = parts
        .pop()
        .ok_or_else(|| Error::internal("the query gave no statement"))?;
    compiled.select.with = with;
    Ok(compiled)
}

/// As [`compile`], with the branches of the last union left apart, so that each keeps its own
/// columns and their indexes.
pub fn compile_branches(
    plan: Plan,
    variables: &[Variable],
    dataset: &Dataset,
    options: Options,
    facts: &dyn Facts,
) -> Result<Branches> {
    run_stages(
        plan,
        Answer::RowsByBranch(variables),
        dataset,
        options,
        &[],
        facts,
    )
}

fn run_stages(
    mut plan: Plan,
    answer: Answer<'_>,
    dataset: &Dataset,
    options: Options,
    parameters: &[Form],
    facts: &dyn Facts,
) -> Result<Branches> {
    let aliases = &Aliases::default();
    if options.optimize {
        rewrite::run_all(&mut plan);
    }
    let context = Context {
        facts,
        aliases,
        parameters,
    };
    let Unfolded { mut tree, columns } =
        unfold::unfold(plan, answer, dataset, options.entail, &context)?;
    passes::run_all(&mut tree, &PassContext { facts, aliases }, options.optimize)?;
    // Unfolding has counted on the passes to remove the tables that are read twice.
    unfold::check_table_count(tree.count_tables())?;
    let statements = tree.to_sql();

    let suits_hashing = tree.join_method == JoinMethod::Hashing;
    let finish = |(select, columns): (_, Vec<Column>)| {
        let mut compiled = Compiled {
            select,
            columns,
            suits_hashing,
        };
        match answer {
            Answer::Existence => compiled.name_answer(),
            Answer::Rows(_) | Answer::RowsByBranch(_) => compiled.name_columns(),
        }
        compiled
    };
    let parts = statements
        .selects
        .into_iter()
        .zip(columns)
        .map(finish)
        .collect();
    Ok(Branches {
        with: statements.with,
        parts,
    })
}
