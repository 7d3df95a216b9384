//! Property paths as joins, unions and closures.
//! <https://www.w3.org/TR/sparql11-query/#PropertyPathPatterns>

use super::Lowering;
use crate::plan::{Closure, Expression, Node, Path, Plan, Step};
use rdb2rdf_common::error::Result;

impl Lowering<'_> {
    pub(super) fn lower_path(&mut self, from: Node, path: &Path, to: Node) -> Result<Plan> {
        self.descend(|this| match path {
            Path::NamedNode(iri) => this.lower_triple(from, Node::Term(iri.clone().into()), to),
            Path::Reverse(inner) => this.lower_path(to, inner, from),
            Path::Sequence(first, second) => {
                let middle = Node::Variable(this.fresh_variable("middle"));
                Ok(this
                    .lower_path(from, first, middle.clone())?
                    .join(this.lower_path(middle, second, to)?))
            }
            Path::Alternative(..) => {
                let mut pending = vec![path];
                let mut parts = Vec::new();
                while let Some(next) = pending.pop() {
                    match next {
                        Path::Alternative(first, second) => pending.extend([&**second, first]),
                        _ => parts.push(this.lower_path(from.clone(), next, to.clone())?),
                    }
                }
                Ok(Plan::Union(parts))
            }
            Path::NegatedPropertySet(iris) => {
                let predicate = this.fresh_variable("predicate");
                let excluded = iris
                    .iter()
                    .map(|iri| Expression::Term(iri.clone().into()))
                    .collect();
                let is_excluded =
                    Expression::In(Box::new(Expression::Variable(predicate.clone())), excluded);
                Ok(this
                    .lower_triple(from, Node::Variable(predicate), to)?
                    .then(Step::Filter(Expression::Not(Box::new(is_excluded)))))
            }
            Path::ZeroOrMore(_) | Path::OneOrMore(_) | Path::ZeroOrOne(_) => {
                this.lower_closure([from, to], path)
            }
        })
    }

    fn lower_closure(&mut self, ends: [Node; 2], mut path: &Path) -> Result<Plan> {
        let mut may_stay = false;
        let mut may_repeat = false;
        while let Path::ZeroOrMore(inner) | Path::OneOrMore(inner) | Path::ZeroOrOne(inner) = path {
            may_stay |= !matches!(path, Path::OneOrMore(_));
            may_repeat |= !matches!(path, Path::ZeroOrOne(_));
            path = inner;
        }
        // A step that may stay put leads from a constant to itself, even if the graph does not have
        // it.
        may_stay |= may_be_empty(path, 0);
        let step_ends = [self.fresh_variable("from"), self.fresh_variable("to")];
        let [from, to] = step_ends.clone().map(Node::Variable);
        let step = self.lower_path(from, path, to)?;
        Ok(Plan::Closure(Box::new(Closure {
            ends,
            graph: self.graph.clone(),
            step,
            step_ends,
            may_stay,
            may_repeat,
        })))
    }
}

fn may_be_empty(path: &Path, depth: usize) -> bool {
    let inner = |path| depth < rdb2rdf_common::limits::QUERY_DEPTH && may_be_empty(path, depth + 1);
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => false,
        Path::ZeroOrMore(_) | Path::ZeroOrOne(_) => true,
        Path::Reverse(path) | Path::OneOrMore(path) => inner(path),
        Path::Sequence(first, second) => inner(second) && inner(first),
        Path::Alternative(first, second) => inner(second) || inner(first),
    }
}
