//! The plan as indented text, for tests and for people. A step works on the lines above it.

use super::{Aggregate, Closure, Expression, Node, Plan, Step, Variable};
use std::fmt::{self, Display, Formatter};

fn list<T: Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    let texts: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    texts.join(separator)
}

fn variables(names: &[Variable]) -> String {
    list(names.iter().map(|name| format!("?{name}")), " ")
}

fn in_graph(graph: &Option<Node>) -> String {
    graph
        .as_ref()
        .map_or(String::new(), |graph| format!(" in {graph}"))
}

/// A heading, with the plans indented below it.
fn write_nested<'p>(
    out: &mut Formatter<'_>,
    heading: &str,
    plans: impl IntoIterator<Item = &'p Plan>,
) -> fmt::Result {
    writeln!(out, "{heading}")?;
    let text = list(plans, "");
    text.lines().try_for_each(|line| writeln!(out, "  {line}"))
}

impl Display for Node {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Variable(name) => write!(out, "?{name}"),
            Self::Term(term) => term.fmt(out),
        }
    }
}

impl Display for Plan {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Triple(triple) => {
                let nodes = list([&triple.subject, &triple.predicate, &triple.object], " ");
                writeln!(out, "{nodes}{}", in_graph(&triple.graph))
            }
            Self::Closure(closure) => {
                let Closure {
                    ends: [from, to],
                    graph,
                    step_ends,
                    ..
                } = &**closure;
                let least = if closure.may_stay { "0" } else { "1" };
                let most = if closure.may_repeat { "any" } else { "1" };
                let steps = format!("{least} to {most} steps over {}", variables(step_ends));
                write_nested(
                    out,
                    &format!("path from {from} to {to}{}, {steps}", in_graph(graph)),
                    [&closure.step],
                )
            }
            Self::Join(parts) => write_nested(out, "join", parts),
            Self::Union(parts) => write_nested(out, "union", parts),
            Self::Values(names, rows) => {
                writeln!(out, "values {}, {} rows", variables(names), rows.len())
            }
            Self::GraphNames(name) => writeln!(out, "graph names {name}"),
            Self::InEachGraph(name, inner) => {
                write_nested(out, &format!("in each graph ?{name}"), [&**inner])
            }
            Self::Steps(start, steps) => write!(out, "{start}{}", list(steps, "")),
        }
    }
}

impl Display for Step {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let heading = match self {
            Self::Join(_) => "join with".to_owned(),
            Self::Optional(_, tests) if tests.is_empty() => "optional".to_owned(),
            Self::Optional(_, tests) => format!("optional where {}", list(tests, " and ")),
            Self::Minus(_) => "minus".to_owned(),
            Self::Filter(test) => format!("filter {test}"),
            Self::Extend(name, value) => format!("bind ?{name} = {value}"),
            Self::Alias(from, to) => format!("rename ?{from} to ?{to}"),
            Self::Group(keys, aggregates) => {
                let aggregates = aggregates
                    .iter()
                    .map(|(name, aggregate)| format!("?{name} = {aggregate}"));
                format!("group by ({}) {}", variables(keys), list(aggregates, ", "))
            }
            Self::Order(keys) => {
                let key_text = |(key, descends): &(Expression, bool)| {
                    format!("{key}{}", if *descends { " descending" } else { "" })
                };
                format!("order by {}", list(keys.iter().map(key_text), ", "))
            }
            Self::Project(names) => format!("project {}", variables(names)),
            Self::Distinct => "distinct".to_owned(),
            Self::Slice {
                offset,
                limit: None,
            } => format!("offset {offset}"),
            Self::Slice {
                offset,
                limit: Some(limit),
            } => format!("offset {offset}, limit {limit}"),
        };
        write_nested(out, &format!("then {heading}"), self.plans())
    }
}

impl Display for Aggregate {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Solutions(None) => write!(out, "COUNT(*)"),
            Self::Solutions(Some(_)) => write!(out, "COUNT(DISTINCT *)"),
            Self::Of {
                function,
                argument,
                distinct,
            } => {
                write!(
                    out,
                    "{function}({}{argument})",
                    if *distinct { "DISTINCT " } else { "" }
                )
            }
        }
    }
}

/// The plan of an `EXISTS` stands below its step.
impl Display for Expression {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Term(term) => return term.fmt(out),
            Self::Variable(name) => return write!(out, "?{name}"),
            Self::Parameter(position) => return write!(out, "${}", position + 1),
            Self::Bound(name) => return write!(out, "bound(?{name})"),
            Self::And(_) => "and",
            Self::Or(_) => "or",
            Self::Not(_) => "not",
            Self::In(..) => "in",
            Self::If(_) => "if",
            Self::Coalesce(_) => "coalesce",
            Self::Exists(_) => "exists",
            Self::Call(function, _) => function.name(),
        };
        write!(out, "{name}({})", list(self.operands(), ", "))
    }
}
