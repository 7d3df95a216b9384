//! The algebra that is compiled. Chains are lists, so a long query makes a shallow tree.
//! <https://www.w3.org/TR/sparql11-query/#sparqlAlgebra>

mod expression;
mod step;
mod text;

pub use expression::Expression;
pub use step::{Aggregate, Step};

use super::facts::{Dataset, Graphs};
use oxrdf::Term;
use rdb2rdf_rdf::graph_name::GraphName;
use spargebra::algebra::PropertyPathExpression;
use std::collections::BTreeSet;
use std::rc::Rc;

/// The names that the compiler makes up start with `#`, as no name in a query can.
pub type Variable = Rc<str>;
pub type Variables = BTreeSet<Variable>;

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Variable(Variable),
    Term(Term),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Triple {
    pub subject: Node,
    pub predicate: Node,
    pub object: Node,
    /// `None` is the default graph.
    pub graph: Option<Node>,
}

/// A path under `*`, `+` or `?`. Other paths are joins and unions.
#[derive(Clone, Debug)]
pub struct Closure {
    pub ends: [Node; 2],
    pub graph: Option<Node>,
    /// One step, which leads from the first of `step_ends` to the second.
    pub step: Plan,
    pub step_ends: [Variable; 2],
    pub may_stay: bool,
    pub may_repeat: bool,
}

#[derive(Clone, Debug)]
pub enum Plan {
    Triple(Box<Triple>),
    Closure(Box<Closure>),
    Join(Vec<Plan>),
    Union(Vec<Plan>),
    Values(Vec<Variable>, Vec<Vec<Option<Term>>>),
    /// The names of the dataset's graphs.
    GraphNames(Node),
    /// The plan once for each named graph, whose name is in the variable.
    InEachGraph(Variable, Box<Plan>),
    /// A plan, and then each step in turn.
    Steps(Box<Plan>, Vec<Step>),
}

pub type Path = PropertyPathExpression;

/// Holds the name of the graph that `GRAPH ?g` is matching, which is in scope in subqueries too.
pub fn is_active_graph(variable: &str) -> bool {
    variable.starts_with("#graph")
}

impl Node {
    pub fn variable(&self) -> Option<&Variable> {
        if let Self::Variable(variable) = self {
            Some(variable)
        } else {
            None
        }
    }

    /// The graphs that a pattern with this graph reads.
    pub fn graphs(graph: Option<&Self>, dataset: &Dataset) -> Graphs {
        match graph {
            None => dataset.default.clone(),
            Some(Self::Variable(_)) => dataset.named.clone(),
            Some(Self::Term(name)) => {
                let name = GraphName(Some(
                    rdb2rdf_rdf::term::Term::from(name).column().into_owned(),
                ));
                Graphs::Listed(
                    Some(name)
                        .into_iter()
                        .filter(|name| dataset.named.contains(name))
                        .collect(),
                )
            }
        }
    }
}

fn variables_of<'n>(nodes: impl IntoIterator<Item = &'n Node>) -> Variables {
    nodes
        .into_iter()
        .filter_map(Node::variable)
        .cloned()
        .collect()
}

impl Triple {
    pub fn variables(&self) -> Variables {
        variables_of(
            [&self.subject, &self.predicate, &self.object]
                .into_iter()
                .chain(&self.graph),
        )
    }
}

impl Plan {
    pub fn then(self, step: Step) -> Self {
        let (start, mut steps) = match self {
            Self::Steps(start, steps) => (start, steps),
            other => (Box::new(other), Vec::new()),
        };
        steps.push(step);
        Self::Steps(start, steps)
    }

    pub fn join(self, other: Self) -> Self {
        let parts = |plan| {
            if let Self::Join(parts) = plan {
                parts
            } else {
                vec![plan]
            }
        };
        match self {
            Self::Steps(_, ref steps) if steps.len() > 1 && !steps.iter().any(Step::ends_group) => {
                self.then(Step::Join(other))
            }
            _ => Self::Join(parts(self).into_iter().chain(parts(other)).collect()),
        }
    }

    pub fn without_last_filters(self) -> (Self, Vec<Expression>) {
        let Self::Steps(start, mut steps) = self else {
            return (self, Vec::new());
        };
        let kept = steps
            .iter()
            .rposition(|step| !matches!(step, Step::Filter(_)))
            .map_or(0, |last| last + 1);
        let tests = steps
            .drain(kept..)
            .filter_map(|step| {
                if let Step::Filter(test) = step {
                    Some(test)
                } else {
                    None
                }
            })
            .collect();
        (steps.into_iter().fold(*start, Self::then), tests)
    }

    /// With the offset and the limit.
    pub fn without_last_slice(mut self) -> (Self, Option<(i64, Option<i64>)>) {
        let last = if let Self::Steps(_, steps) = &mut self {
            steps.pop_if(|step| matches!(step, Step::Slice { .. }))
        } else {
            None
        };
        (
            self,
            if let Some(Step::Slice { offset, limit }) = last {
                Some((offset, limit))
            } else {
                None
            },
        )
    }

    /// The variables that a triple pattern binds to subjects or objects of this graph.
    pub fn nodes_in(&self, graph: Option<&Node>) -> Variables {
        match self {
            Self::Triple(triple) if triple.graph.as_ref() == graph => {
                variables_of([&triple.subject, &triple.object])
            }
            Self::Steps(start, steps) if !steps.iter().any(Step::ends_group) => {
                start.nodes_in(graph)
            }
            _ => Variables::new(),
        }
    }

    /// The graphs that the plan's patterns read.
    pub fn graphs(&self, dataset: &Dataset) -> Vec<Graphs> {
        let mut graphs = Vec::new();
        for triple in self.triples() {
            graphs.extend(
                Some(Node::graphs(triple.graph.as_ref(), dataset))
                    .filter(|read| !graphs.contains(read)),
            );
        }
        graphs
    }

    pub fn triples(&self) -> Vec<&Triple> {
        let (mut triples, mut pending) = (Vec::new(), vec![self]);
        while let Some(plan) = pending.pop() {
            match plan {
                Self::Triple(triple) => triples.push(&**triple),
                Self::Closure(closure) => pending.push(&closure.step),
                Self::Join(parts) | Self::Union(parts) => pending.extend(parts),
                Self::InEachGraph(_, inner) => pending.push(inner),
                Self::Steps(start, steps) => {
                    pending.extend(steps.iter().flat_map(Step::plans).chain([&**start]))
                }
                Self::Values(..) | Self::GraphNames(_) => {}
            }
        }
        triples
    }

    /// The variables that every solution binds.
    pub fn certain_variables(&self) -> Variables {
        match self {
            Self::Triple(triple) => triple.variables(),
            Self::Closure(closure) => variables_of(closure.ends.iter().chain(&closure.graph)),
            Self::Join(parts) => parts.iter().flat_map(Self::certain_variables).collect(),
            Self::Union(parts) => parts
                .iter()
                .map(Self::certain_variables)
                .reduce(|all, one| &all & &one)
                .unwrap_or_default(),
            Self::Values(variables, rows) => {
                let is_full =
                    |(position, _): &(usize, _)| rows.iter().all(|row| row[*position].is_some());
                variables
                    .iter()
                    .cloned()
                    .enumerate()
                    .filter(is_full)
                    .map(|(_, variable)| variable)
                    .collect()
            }
            Self::GraphNames(name) => variables_of([name]),
            Self::InEachGraph(name, inner) => inner
                .certain_variables()
                .into_iter()
                .chain([name.clone()])
                .collect(),
            Self::Steps(start, steps) => {
                steps
                    .iter()
                    .fold(start.certain_variables(), |mut certain, step| {
                        match step {
                            Step::Join(other) => certain.extend(other.certain_variables()),
                            Step::Alias(_, variable) => _ = certain.insert(variable.clone()),
                            Step::Group(kept, _) | Step::Project(kept) => {
                                certain.retain(|variable| kept.contains(variable))
                            }
                            _ => {}
                        }
                        certain
                    })
            }
        }
    }

    /// Every variable that the plan mentions, in scope or not.
    pub fn mentioned(&self, found: &mut Variables) {
        match self {
            Self::Triple(_) | Self::Closure(_) | Self::GraphNames(_) => {
                found.extend(self.certain_variables())
            }
            Self::Join(parts) | Self::Union(parts) => {
                parts.iter().for_each(|part| part.mentioned(found))
            }
            Self::Values(variables, _) => found.extend(variables.iter().cloned()),
            Self::InEachGraph(_, inner) => inner.mentioned(found),
            Self::Steps(start, steps) => {
                start.mentioned(found);
                steps.iter().for_each(|step| step.mentioned(found));
            }
        }
    }
}
