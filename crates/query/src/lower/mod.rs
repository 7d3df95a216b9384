//! The parser's algebra to a [`Plan`]. <https://www.w3.org/TR/sparql11-query/#sparqlQuery>

mod expression;
mod path;

use super::plan::{Aggregate, Expression, Node, Plan, Step, Triple, Variable};
use crate::evaluate::Function;
use crate::syntax::bindings::{parameter_position, unmasked};
use oxrdf::Term;
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_common::limits;
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};
use std::cell::RefCell;

/// The variables in `results` keep their names.
pub fn lower(
    pattern: &GraphPattern,
    base: Option<&str>,
    results: &[oxrdf::Variable],
) -> Result<Plan> {
    Lowering {
        base,
        results,
        made_up: RefCell::default(),
        graph: None,
        seed: None,
        fresh_names: 0,
        depth: 0,
        copies: 1,
        nodes: 0,
    }
    .lower_pattern(pattern)
}

struct Lowering<'q> {
    base: Option<&'q str>,
    results: &'q [oxrdf::Variable],
    /// The names that the parser made up at random, and those that take their place, so that the
    /// SQL is always the same.
    made_up: RefCell<foldhash::HashMap<String, Variable>>,
    graph: Option<Node>,
    /// Set while the expressions of consecutive `BIND`s are lowered.
    seed: Option<BlankNodeSeed>,
    fresh_names: usize,
    depth: usize,
    /// How often the current expression will be written out.
    copies: usize,
    /// The operations written out so far.
    nodes: usize,
}

/// A random value that tells one solution from another. `BNODE("a")` must give the same node
/// throughout a solution, and another in the next.
#[derive(Clone)]
struct BlankNodeSeed {
    variable: Variable,
    /// Whether a `BNODE` has asked for it.
    is_used: bool,
}

fn parameter_in(node: &Node) -> Option<usize> {
    if let Node::Term(Term::NamedNode(iri)) = node {
        parameter_position(iri)
    } else {
        None
    }
}

/// For the places where a term decides the shape of the statement.
fn refuse_parameter(node: Node) -> Result<Node> {
    match parameter_in(&node) {
        Some(_) => Err(Error::unsupported("a parameter cannot stand here")),
        None => Ok(node),
    }
}

/// The pattern that this one starts from, if it is a link in a chain.
fn previous_link(pattern: &GraphPattern) -> Option<&GraphPattern> {
    use GraphPattern::*;
    match pattern {
        Join { left, .. } | LeftJoin { left, .. } | Minus { left, .. } | Union { left, .. } => {
            Some(left)
        }
        Filter { inner, .. }
        | Extend { inner, .. }
        | Group { inner, .. }
        | OrderBy { inner, .. } => Some(inner),
        Project { inner, .. } | Distinct { inner } | Reduced { inner } | Slice { inner, .. } => {
            Some(inner)
        }
        Bgp { .. } | Path { .. } | Values { .. } | Graph { .. } | Service { .. } => None,
    }
}

/// Whether each solution rests on a triple of the active graph, so that the graph can be matched
/// like a fourth term.
fn is_anchored(plan: &Plan) -> bool {
    match plan {
        Plan::Triple(_) => true,
        Plan::Closure(closure) => !closure.may_stay && is_anchored(&closure.step),
        Plan::Join(parts) | Plan::Union(parts) => {
            !parts.is_empty() && parts.iter().all(is_anchored)
        }
        Plan::Steps(start, steps) => {
            is_anchored(start)
                && steps.iter().all(|step| match step {
                    Step::Join(other) | Step::Optional(other, _) | Step::Minus(other) => {
                        is_anchored(other)
                    }
                    _ => !step.ends_group(),
                })
        }
        Plan::Values(..) | Plan::GraphNames(_) | Plan::InEachGraph(..) => false,
    }
}

impl Lowering<'_> {
    fn rename_made_up(&self, name: String) -> Variable {
        let mut made_up = self.made_up.borrow_mut();
        let next = made_up.len();
        made_up
            .entry(name)
            .or_insert_with(|| format!("#unnamed{next}").into())
            .clone()
    }

    fn variable(&self, variable: &oxrdf::Variable) -> Variable {
        let name = variable.as_str();
        // The parser names an aggregate or an unnamed key by a random number in hex.
        let is_made_up = name.len() > 20
            && name.bytes().all(|byte| byte.is_ascii_hexdigit())
            && !self.results.contains(variable);
        if is_made_up {
            self.rename_made_up(name.to_owned())
        } else {
            name.into()
        }
    }

    fn variables(&self, variables: &[oxrdf::Variable]) -> Vec<Variable> {
        variables.iter().map(|name| self.variable(name)).collect()
    }

    fn node(&self, term: &TermPattern) -> Node {
        match term {
            TermPattern::Variable(name) => Node::Variable(self.variable(name)),
            TermPattern::BlankNode(blank) => Node::Variable(self.rename_made_up(blank.to_string())),
            TermPattern::NamedNode(iri) => Node::Term(unmasked(iri)),
            TermPattern::Literal(literal) => Node::Term(literal.clone().into()),
        }
    }

    fn named_node(&self, name: &NamedNodePattern) -> Node {
        self.node(&name.clone().into())
    }

    fn fresh_variable(&mut self, purpose: &str) -> Variable {
        self.fresh_names += 1;
        format!("#{purpose}{}", self.fresh_names).into()
    }

    /// Runs `lower` one level deeper, within the limits on depth and size.
    fn descend<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        if self.depth > limits::QUERY_DEPTH {
            return Err(Error::limit(format!(
                "the query nests more than {} operations",
                limits::QUERY_DEPTH
            )));
        }
        self.nodes = self.nodes.saturating_add(self.copies);
        if self.nodes > limits::EXPRESSION_NODES {
            return Err(Error::limit(
                "the query's expressions are too large once they are written out",
            )
            .with_hint("Name their parts with BIND."));
        }
        let lowered = lower(self);
        self.depth -= 1;
        lowered
    }

    /// A parameter becomes a variable of its own, and a test on that.
    fn lower_triple(&mut self, subject: Node, predicate: Node, object: Node) -> Result<Plan> {
        let mut tests = Vec::new();
        let [subject, object] = [subject, object].map(|node| {
            let Some(position) = parameter_in(&node) else {
                return node;
            };
            let name = self.fresh_variable("parameter");
            tests.push(Expression::Call(
                Function::SameTerm,
                vec![
                    Expression::Variable(name.clone()),
                    Expression::Parameter(position),
                ],
            ));
            Node::Variable(name)
        });
        let triple = Triple {
            subject,
            predicate: refuse_parameter(predicate)?,
            object,
            graph: self.graph.clone(),
        };
        Ok(tests
            .into_iter()
            .map(Step::Filter)
            .fold(Plan::Triple(Box::new(triple)), Plan::then))
    }

    /// The parser nests a group's parts to the left, so they are taken in a loop and cost no depth.
    fn lower_pattern(&mut self, pattern: &GraphPattern) -> Result<Plan> {
        let outer_seed = self.seed.take();
        let chain: Vec<&GraphPattern> =
            std::iter::successors(Some(pattern), |link| previous_link(link)).collect();
        let plan = self.descend(|this| {
            chain
                .into_iter()
                .try_rfold(Plan::Join(Vec::new()), |plan, link| {
                    this.lower_link(plan, link)
                })
        });
        self.seed = outer_seed;
        plan
    }

    /// `plan` stands for the pattern that `link` starts from.
    fn lower_link(&mut self, plan: Plan, link: &GraphPattern) -> Result<Plan> {
        if !matches!(link, GraphPattern::Extend { .. }) {
            self.seed = None;
        }
        Ok(match link {
            GraphPattern::Bgp { patterns } => self.lower_bgp(patterns)?,
            GraphPattern::Path {
                subject,
                path,
                object,
            } => {
                let from = refuse_parameter(self.node(subject))?;
                let to = refuse_parameter(self.node(object))?;
                self.lower_path(from, path, to)?
            }
            GraphPattern::Values {
                variables,
                bindings,
            } => {
                let lower_row = |row: &Vec<Option<GroundTerm>>| {
                    row.iter()
                        .map(|term| term.clone().map(Term::from))
                        .collect()
                };
                Plan::Values(
                    self.variables(variables),
                    bindings.iter().map(lower_row).collect(),
                )
            }
            GraphPattern::Graph { name, inner } => {
                self.lower_graph(refuse_parameter(self.named_node(name))?, inner)?
            }
            GraphPattern::Service { .. } => return Err(super::syntax::service_refusal()),
            GraphPattern::Join { right, .. } => plan.join(self.lower_pattern(right)?),
            GraphPattern::Union { right, .. } => {
                let mut parts = if let Plan::Union(parts) = plan {
                    parts
                } else {
                    vec![plan]
                };
                parts.push(self.lower_pattern(right)?);
                Plan::Union(parts)
            }
            GraphPattern::LeftJoin {
                right, expression, ..
            } => {
                let tests = expression
                    .as_ref()
                    .map(|test| self.lower_expression(test))
                    .transpose()?;
                plan.then(Step::Optional(
                    self.lower_pattern(right)?,
                    tests.map(Expression::conjuncts).unwrap_or_default(),
                ))
            }
            GraphPattern::Minus { right, .. } => plan.then(Step::Minus(self.lower_pattern(right)?)),
            GraphPattern::Filter { expr, .. } => self
                .lower_expression(expr)?
                .conjuncts()
                .into_iter()
                .map(Step::Filter)
                .fold(plan, Plan::then),
            GraphPattern::Extend {
                variable: name,
                expression,
                ..
            } => self.lower_extend(plan, self.variable(name), expression)?,
            GraphPattern::Group {
                inner,
                variables,
                aggregates,
            } => {
                let keys = self.variables(variables);
                let aggregates = aggregates.iter().map(|(name, call)| {
                    Ok((self.variable(name), self.lower_aggregate(call, inner)?))
                });
                plan.then(Step::Group(keys, aggregates.collect::<Result<_>>()?))
            }
            GraphPattern::OrderBy { expression, .. } => {
                let keys = expression.iter().map(|key| match key {
                    OrderExpression::Asc(key) => Ok((self.lower_expression(key)?, false)),
                    OrderExpression::Desc(key) => Ok((self.lower_expression(key)?, true)),
                });
                plan.then(Step::Order(keys.collect::<Result<_>>()?))
            }
            GraphPattern::Project { variables, .. } => {
                plan.then(Step::Project(self.variables(variables)))
            }
            GraphPattern::Distinct { .. } => plan.then(Step::Distinct),
            GraphPattern::Reduced { .. } => plan,
            GraphPattern::Slice { start, length, .. } => {
                let count =
                    |count: usize| i64::try_from(count).unwrap_or(i64::MAX).min(i64::MAX / 2);
                plan.then(Step::Slice {
                    offset: count(*start),
                    limit: length.map(count),
                })
            }
        })
    }

    fn lower_bgp(&mut self, patterns: &[TriplePattern]) -> Result<Plan> {
        let mut triples = Vec::new();
        for triple in patterns {
            let subject = self.node(&triple.subject);
            let predicate = self.named_node(&triple.predicate);
            let object = self.node(&triple.object);
            triples.push(self.lower_triple(subject, predicate, object)?);
        }
        Ok(Plan::Join(triples))
    }

    fn lower_extend(
        &mut self,
        mut plan: Plan,
        name: Variable,
        value: &spargebra::algebra::Expression,
    ) -> Result<Plan> {
        let earlier = self.seed.take().unwrap_or_else(|| BlankNodeSeed {
            variable: self.fresh_variable("seed"),
            is_used: false,
        });
        self.seed = Some(earlier.clone());
        let value = self.lower_expression(value)?;
        let is_seed_used = self.seed.as_ref().is_some_and(|seed| seed.is_used);
        if is_seed_used && !earlier.is_used {
            let random = Expression::Call(Function::StrUuid, Vec::new());
            plan = plan.then(Step::Extend(earlier.variable, random));
        }
        Ok(plan.then(Step::Extend(name, value)))
    }

    /// Within `GRAPH ?g`, `?g` is an ordinary variable, which is compared with the graph's name
    /// only afterwards.
    fn lower_graph(&mut self, name: Node, inner: &GraphPattern) -> Result<Plan> {
        let active = self.fresh_variable("graph");
        let graph = if name.variable().is_some() {
            Node::Variable(active.clone())
        } else {
            name.clone()
        };
        let outer = self.graph.replace(graph);
        let plan = self.lower_pattern(inner)?;
        self.graph = outer;
        Ok(match (name, is_anchored(&plan)) {
            (Node::Variable(name), true) => plan.then(Step::Alias(active, name)),
            (Node::Variable(name), false) => {
                Plan::InEachGraph(active.clone(), Box::new(plan)).then(Step::Alias(active, name))
            }
            (_, true) => plan,
            (name, false) => Plan::GraphNames(name).join(plan),
        })
    }

    fn lower_aggregate(
        &mut self,
        call: &AggregateExpression,
        inner: &GraphPattern,
    ) -> Result<Aggregate> {
        Ok(match call {
            AggregateExpression::CountSolutions { distinct } => {
                let mut in_scope = Vec::new();
                inner.on_in_scope_variable(|name| in_scope.push(self.variable(name)));
                Aggregate::Solutions(distinct.then_some(in_scope))
            }
            AggregateExpression::FunctionCall {
                name: AggregateFunction::Custom(iri),
                ..
            } => {
                return Err(Error::unsupported(format!(
                    "the aggregate <{}> is not supported",
                    excerpt(iri.as_str())
                )));
            }
            AggregateExpression::FunctionCall {
                name,
                expr,
                distinct,
            } => Aggregate::Of {
                function: name.clone(),
                argument: self.lower_expression(expr)?,
                distinct: *distinct,
            },
        })
    }
}
