//! `EXISTS` and `MINUS`. <https://www.w3.org/TR/sparql11-query/#negation>

use super::block::Block;
use super::expression::Wanted;
use super::form::{Bindings, NO_BINDINGS};
use super::{Compiler, Demand, Scope};
use crate::optimize::{conditions, distribution, same_row};
use crate::plan::{Expression, Plan, Step, Variables, is_active_graph};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Expr;

/// Whether joining the plan's solutions with the outer ones is the same as putting their terms into
/// it.
fn is_unmoved_by(plan: &Plan, outer: &Bindings) -> bool {
    match plan {
        Plan::Triple(_) | Plan::Values(..) | Plan::GraphNames(_) => true,
        Plan::Closure(closure) => closure
            .graph
            .as_ref()
            .is_none_or(|graph| graph.variable().is_none()),
        Plan::Join(parts) | Plan::Union(parts) => {
            parts.iter().all(|part| is_unmoved_by(part, outer))
        }
        Plan::InEachGraph(..) => false,
        Plan::Steps(start, steps) => {
            let (certain, mut mentioned) = (start.certain_variables(), Variables::new());
            steps
                .iter()
                .filter(|step| !matches!(step, Step::Alias(..)))
                .for_each(|step| step.mentioned(&mut mentioned));
            is_unmoved_by(start, outer)
                && !steps.iter().any(Step::ends_group)
                && mentioned
                    .iter()
                    .all(|variable| certain.contains(variable) || !outer.contains_key(variable))
        }
    }
}

impl Scope<'_> {
    /// The block's variables, and those outside it.
    fn visible(&self) -> Bindings {
        let mut visible = self.block.bindings.clone();
        for (variable, outer) in self.outer.iter().filter(|(variable, _)| {
            !self
                .block
                .bindings
                .get(*variable)
                .is_some_and(|own| own.is_certain())
        }) {
            if outer.is_certain() || !visible.contains_key(variable) {
                visible.insert(variable.clone(), outer.clone());
            }
        }
        visible
    }

    /// The rows of `other` that agree with this block's and pass the tests. It now refers to this
    /// block's tables.
    pub fn matched(&mut self, mut other: Block, tests: &[Expression]) -> Result<Block> {
        let mut scope = Scope {
            compiler: self.compiler,
            block: &mut other,
            outer: &self.visible(),
        };
        scope.correlate()?;
        for test in tests {
            let test = self
                .compiler
                .correlated(|| scope.test(test, Wanted::Truth))?;
            scope.block.filter(test);
        }
        if self.compiler.options.optimize {
            same_row::share(&mut other, self.block);
            conditions::tidy(&mut other, self.block);
        }
        Ok(other)
    }

    pub fn exists_among(&mut self, blocks: Vec<Block>, tests: &[Expression]) -> Result<Expr> {
        let (mut found, mut subqueries, mut originals) = (Vec::new(), Vec::new(), Vec::new());
        for original in blocks
            .into_iter()
            .filter(|block| block.may_join(&self.block.bindings))
            .collect::<Vec<_>>()
        {
            self.compiler.facts.check_budget()?;
            let matched = self.matched(original.clone(), tests)?;
            if matched.tables.is_empty() && matched.left_joins.is_empty() {
                let test = Expr::all(matched.conditions);
                found.push(if self.is_never_null(&test) {
                    test
                } else {
                    test.or_else(Expr::Boolean(false))
                });
            } else if !matched.is_empty() {
                subqueries.push(matched);
                originals.push(original);
            }
        }
        // Under OR each subquery runs for each row, which takes an index. Their union can be
        // hashed.
        let are_indexed = subqueries.len() <= distribution::MOST_BRANCHES
            && subqueries.iter().all(super::stored::is_stored);
        if subqueries.len() > 1 && !are_indexed && !found.contains(&Expr::Boolean(true)) {
            subqueries = vec![self.matched(self.compiler.single(originals)?, tests)?];
        }
        self.block.weight += subqueries.iter().map(|block| block.weight).sum::<usize>();
        super::subquery::check_weight(self.block.weight)?;
        Ok(Expr::any(
            found.into_iter().chain(
                subqueries
                    .into_iter()
                    .map(|block| block.select([]).exists()),
            ),
        ))
    }

    /// PostgreSQL makes a join of a subquery only if nothing but its own `WHERE` refers to the
    /// outer query.
    pub fn exists(&mut self, plan: &Plan) -> Result<Expr> {
        let (compiler, visible) = (self.compiler, self.visible());
        let (core, tests) = plan.clone().without_last_filters();
        let mut variables: Variables = visible.keys().cloned().collect();
        tests.iter().for_each(|test| test.mentioned(&mut variables));
        let demand = Demand {
            variables: &variables,
            counts: false,
            outer: NO_BINDINGS,
            partners: &[],
        };
        if compiler.options.optimize && is_unmoved_by(&core, &visible) {
            let blocks = compiler.blocks(
                &core,
                Demand {
                    partners: std::slice::from_ref(self.block),
                    ..demand
                },
            )?;
            return self.exists_among(blocks, &tests);
        }
        compiler.correlated(|| {
            self.exists_among(
                compiler.blocks(
                    plan,
                    Demand {
                        outer: &visible,
                        variables: &Variables::new(),
                        ..demand
                    },
                )?,
                &[],
            )
        })
    }
}

impl Compiler<'_> {
    pub(super) fn minus(
        &self,
        left: Vec<Block>,
        right: &Plan,
        demand: Demand<'_>,
    ) -> Result<Vec<Block>> {
        let right = self.blocks(
            right,
            Demand {
                counts: false,
                partners: &left,
                ..demand
            },
        )?;
        self.each(self.few(left)?, NO_BINDINGS, |scope| {
            let is_shared = |variable: &&std::rc::Rc<str>| {
                !is_active_graph(variable)
                    && right
                        .iter()
                        .any(|block| block.bindings.contains_key(*variable))
            };
            let shared: Vec<_> = scope
                .block
                .bindings
                .keys()
                .filter(is_shared)
                .cloned()
                .collect();
            let (mut rights, mut both_bound) = (right.clone(), Vec::new());
            // The right side's terms get a second name, since its own stands for the left side's
            // too.
            for variable in &shared {
                let (own, theirs) = (self.fresh_variable(), self.fresh_variable());
                for (block, name) in rights
                    .iter_mut()
                    .map(|block| (block, &theirs))
                    .chain([(&mut *scope.block, &own)])
                {
                    let binding = block.bindings.get(variable).cloned();
                    block
                        .bindings
                        .extend(binding.map(|binding| (name.clone(), binding)));
                }
                both_bound.push(Expression::And(vec![
                    Expression::Bound(own),
                    Expression::Bound(theirs),
                ]));
            }
            let test = scope.exists_among(rights, &[Expression::Or(both_bound)])?;
            scope.block.filter(test.negated());
            Ok(())
        })
    }
}
