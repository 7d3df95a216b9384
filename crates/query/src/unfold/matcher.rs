//! What the live, the stored and the entailed matches of one triple pattern have in common.

use crate::facts::{Dataset, Graphs};
use crate::plan::{Node, Variable};
use crate::relation::{Input, Relation};
use crate::terms::compare::any_of;
use crate::terms::form::{Binding, Form};
use crate::terms::{Context, Scope};
use foldhash::HashMap;
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::Alias;
use std::cell::RefCell;

/// A position in a pattern: the terms that it allows, and the variable that it binds. The default
/// allows anything.
#[derive(Clone, Default)]
pub struct Place {
    pub terms: Option<Vec<Term>>,
    pub variable: Option<Variable>,
}

impl Place {
    pub fn one_of(terms: impl IntoIterator<Item = Term>) -> Self {
        Self {
            terms: Some(terms.into_iter().collect()),
            variable: None,
        }
    }

    pub fn allows(&self, term: &Term) -> bool {
        self.terms.as_ref().is_none_or(|terms| terms.contains(term))
    }

    pub fn allows_nothing(&self) -> bool {
        self.terms.as_ref().is_some_and(Vec::is_empty)
    }

    /// Keeps the rows in which the form has a term that this place allows.
    pub fn restrict(&self, scope: &mut Scope<'_>, form: &Form) -> Result<()> {
        if let Some(terms) = &self.terms {
            let tests = terms
                .iter()
                .map(|term| scope.same_term(form, &Form::Constant(term.clone(), None)));
            let test = any_of(tests.collect::<Result<_>>()?);
            scope.block.filter(test);
        }
        Ok(())
    }

    pub fn bind(&self, scope: &mut Scope<'_>, binding: Binding) -> Result<()> {
        match &self.variable {
            Some(variable) => scope.bind(variable, binding),
            None => Ok(()),
        }
    }

    /// Restricts and binds.
    pub fn fill(&self, scope: &mut Scope<'_>, binding: Binding) -> Result<()> {
        self.restrict(scope, &binding.form)?;
        self.bind(scope, binding)
    }
}

impl From<&Node> for Place {
    fn from(node: &Node) -> Self {
        match node {
            Node::Variable(variable) => Self {
                terms: None,
                variable: Some(variable.clone()),
            },
            Node::Term(term) => Self::one_of([term.clone()]),
        }
    }
}

pub struct Matcher<'m> {
    pub context: &'m Context<'m>,
    pub graphs: Graphs,
    pub graph_variable: Option<Variable>,
    aliases: RefCell<HashMap<(Relation, usize), Alias>>,
}

impl<'m> Matcher<'m> {
    pub fn new(context: &'m Context<'m>, graph: Option<&Node>, dataset: &Dataset) -> Self {
        Self {
            context,
            graphs: Node::graphs(graph, dataset),
            graph_variable: graph.and_then(Node::variable).cloned(),
            aliases: RefCell::default(),
        }
    }

    /// Reads a table at this position of a rule's source. It has the same alias in all matches of
    /// the pattern, so that they can share a scan.
    pub fn input(&self, relation: Relation, position: usize) -> Input {
        let mut aliases = self.aliases.borrow_mut();
        let known = aliases.entry((relation.clone(), position));
        let alias = *known.or_insert_with(|| self.context.fresh_alias());
        Input::new(alias, relation)
    }
}
