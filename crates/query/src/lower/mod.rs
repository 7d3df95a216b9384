//! The parser's algebra to a [`Plan`]. <https://www.w3.org/TR/sparql11-query/#sparqlQuery>

mod expression;
mod path;

use super::plan::{Aggregate, Expression, Node, Plan, Step, Triple, Variable};
use oxrdf::Term;
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_common::limits;
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern, OrderExpression};
use spargebra::term::{NamedNodePattern, TermPattern};
use std::cell::RefCell;

/// The variables in `results` keep their names.
pub fn lower(
    pattern: &GraphPattern,
    base: Option<&str>,
    results: &[oxrdf::Variable],
) -> Result<Plan> {
    let made_up = RefCell::default();
    Lowering {
        base,
        results,
        made_up,
        graph: None,
        seed: None,
        names: 0,
        depth: 0,
        copies: 1,
        nodes: 0,
    }
    .pattern(pattern)
}

struct Lowering<'q> {
    base: Option<&'q str>,
    results: &'q [oxrdf::Variable],
    /// The names that the parser made up at random, and those that take their place, so that the
    /// SQL is always the same.
    made_up: RefCell<foldhash::HashMap<String, Variable>>,
    graph: Option<Node>,
    /// Tells one solution from another, for `BNODE` with an argument, and whether that has asked
    /// for it.
    seed: Option<(Variable, bool)>,
    names: usize,
    depth: usize,
    /// How often the current expression will be written out, and the operations written out so far.
    copies: usize,
    nodes: usize,
}

fn parameter_in(node: &Node) -> Option<usize> {
    if let Node::Term(Term::NamedNode(iri)) = node {
        super::syntax::bindings::parameter_position(iri)
    } else {
        None
    }
}

/// For the places where a term decides the shape of the statement.
fn fixed(node: Node) -> Result<Node> {
    parameter_in(&node).map_or(Ok(node), |_| {
        Err(Error::unsupported("a parameter cannot stand here"))
    })
}

/// The pattern that this one starts from, if it is a link in a chain.
fn earlier(pattern: &GraphPattern) -> Option<&GraphPattern> {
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
    fn renamed(&self, name: String) -> Variable {
        let mut made_up = self.made_up.borrow_mut();
        let next = made_up.len();
        made_up
            .entry(name)
            .or_insert_with(|| format!("#unnamed{next}").into())
            .clone()
    }

    fn variable(&self, variable: &oxrdf::Variable) -> Variable {
        let name = variable.as_str();
        let is_made_up = name.len() > 20
            && name.bytes().all(|byte| byte.is_ascii_hexdigit())
            && !self.results.contains(variable);
        if is_made_up {
            self.renamed(name.to_owned())
        } else {
            name.into()
        }
    }

    fn node(&self, term: &TermPattern) -> Node {
        match term {
            TermPattern::Variable(name) => Node::Variable(self.variable(name)),
            TermPattern::BlankNode(blank) => Node::Variable(self.renamed(blank.to_string())),
            TermPattern::NamedNode(iri) => Node::Term(super::syntax::bindings::unmasked(iri)),
            TermPattern::Literal(literal) => Node::Term(literal.clone().into()),
        }
    }

    fn named_node(&self, name: &NamedNodePattern) -> Node {
        self.node(&name.clone().into())
    }

    fn fresh(&mut self, purpose: &str) -> Variable {
        self.names += 1;
        format!("#{purpose}{}", self.names).into()
    }

    fn nested<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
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
    fn triple(&mut self, subject: Node, predicate: Node, object: Node) -> Result<Plan> {
        let mut tests = Vec::new();
        let [subject, object] = [subject, object].map(|node| {
            let Some(position) = parameter_in(&node) else {
                return node;
            };
            let name = self.fresh("parameter");
            tests.push(Expression::Call(
                super::evaluate::Function::SameTerm,
                vec![
                    Expression::Variable(name.clone()),
                    Expression::Parameter(position),
                ],
            ));
            Node::Variable(name)
        });
        let triple = Triple {
            subject,
            predicate: fixed(predicate)?,
            object,
            graph: self.graph.clone(),
        };
        Ok(tests
            .into_iter()
            .map(Step::Filter)
            .fold(Plan::Triple(Box::new(triple)), Plan::then))
    }

    fn pattern(&mut self, pattern: &GraphPattern) -> Result<Plan> {
        let outer_seed = self.seed.take();
        let chain: Vec<&GraphPattern> =
            std::iter::successors(Some(pattern), |link| earlier(link)).collect();
        let plan = self.nested(|this| {
            chain
                .into_iter()
                .try_rfold(Plan::Join(Vec::new()), |plan, link| this.link(plan, link))
        });
        self.seed = outer_seed;
        plan
    }

    /// `plan` stands for the pattern that `link` starts from.
    fn link(&mut self, plan: Plan, link: &GraphPattern) -> Result<Plan> {
        self.seed
            .take_if(|_| !matches!(link, GraphPattern::Extend { .. }));
        Ok(match link {
            GraphPattern::Bgp { patterns } => Plan::Join(
                patterns
                    .iter()
                    .map(|triple| {
                        self.triple(
                            self.node(&triple.subject),
                            self.named_node(&triple.predicate),
                            self.node(&triple.object),
                        )
                    })
                    .collect::<Result<_>>()?,
            ),
            GraphPattern::Path {
                subject,
                path,
                object,
            } => self.path(fixed(self.node(subject))?, path, fixed(self.node(object))?)?,
            GraphPattern::Values {
                variables,
                bindings,
            } => Plan::Values(
                variables.iter().map(|name| self.variable(name)).collect(),
                bindings
                    .iter()
                    .map(|row| {
                        row.iter()
                            .map(|term| term.clone().map(Term::from))
                            .collect()
                    })
                    .collect(),
            ),
            GraphPattern::Graph { name, inner } => {
                self.in_graph(fixed(self.named_node(name))?, inner)?
            }
            GraphPattern::Service { .. } => return Err(super::syntax::service_refusal()),
            GraphPattern::Join { right, .. } => plan.join(self.pattern(right)?),
            GraphPattern::Union { right, .. } => {
                let mut parts = if let Plan::Union(parts) = plan {
                    parts
                } else {
                    vec![plan]
                };
                parts.push(self.pattern(right)?);
                Plan::Union(parts)
            }
            GraphPattern::LeftJoin {
                right, expression, ..
            } => {
                let tests = expression
                    .as_ref()
                    .map(|test| self.expression(test))
                    .transpose()?;
                plan.then(Step::Optional(
                    self.pattern(right)?,
                    tests.map(Expression::conjuncts).unwrap_or_default(),
                ))
            }
            GraphPattern::Minus { right, .. } => plan.then(Step::Minus(self.pattern(right)?)),
            GraphPattern::Filter { expr, .. } => self
                .expression(expr)?
                .conjuncts()
                .into_iter()
                .map(Step::Filter)
                .fold(plan, Plan::then),
            GraphPattern::Extend {
                variable: name,
                expression,
                ..
            } => self.extend(plan, self.variable(name), expression)?,
            GraphPattern::Group {
                inner,
                variables,
                aggregates,
            } => {
                let keys = variables.iter().map(|name| self.variable(name)).collect();
                let aggregates = aggregates
                    .iter()
                    .map(|(name, call)| Ok((self.variable(name), self.aggregate(call, inner)?)));
                plan.then(Step::Group(keys, aggregates.collect::<Result<_>>()?))
            }
            GraphPattern::OrderBy { expression, .. } => {
                let keys = expression.iter().map(|key| match key {
                    OrderExpression::Asc(key) => Ok((self.expression(key)?, false)),
                    OrderExpression::Desc(key) => Ok((self.expression(key)?, true)),
                });
                plan.then(Step::Order(keys.collect::<Result<_>>()?))
            }
            GraphPattern::Project { variables, .. } => plan.then(Step::Project(
                variables.iter().map(|name| self.variable(name)).collect(),
            )),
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

    fn extend(
        &mut self,
        mut plan: Plan,
        name: Variable,
        value: &spargebra::algebra::Expression,
    ) -> Result<Plan> {
        let (seed, was_bound) = self
            .seed
            .take()
            .unwrap_or_else(|| (self.fresh("seed"), false));
        self.seed = Some((seed.clone(), was_bound));
        let value = self.expression(value)?;
        if !was_bound && self.seed.as_ref().is_some_and(|(_, is_wanted)| *is_wanted) {
            plan = plan.then(Step::Extend(
                seed,
                Expression::Call(super::evaluate::Function::StrUuid, Vec::new()),
            ));
        }
        Ok(plan.then(Step::Extend(name, value)))
    }

    /// Within `GRAPH ?g`, `?g` is an ordinary variable, which is compared with the graph's name
    /// only afterwards.
    fn in_graph(&mut self, name: Node, inner: &GraphPattern) -> Result<Plan> {
        let active = self.fresh("graph");
        let graph = if name.variable().is_some() {
            Node::Variable(active.clone())
        } else {
            name.clone()
        };
        let outer = self.graph.replace(graph);
        let plan = self.pattern(inner)?;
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

    fn aggregate(&mut self, call: &AggregateExpression, inner: &GraphPattern) -> Result<Aggregate> {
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
                argument: self.expression(expr)?,
                distinct: *distinct,
            },
        })
    }
}
