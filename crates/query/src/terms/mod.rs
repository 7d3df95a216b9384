//! How SQL holds, compares and computes terms. Unfolding builds on this, and the passes do not.
//!
//! A term stays in the columns that it comes from for as long as it can. A [`form::Form`] says how
//! those columns make the term, and a [`block::Block`] is some rows with a form for each variable.

mod accessors;
mod bind;
pub mod block;
mod cells;
pub mod compare;
mod compare_native;
mod compare_stored;
pub mod dictionary;
mod equality;
pub mod form;
mod functions;
pub mod layout;
pub mod native;
mod numbers;
mod predicates;
pub mod templates;
pub mod text;

use crate::facts::Facts;
use crate::plan::Variable;
use crate::relation::{Aliases, nulls};
use block::Block;
use form::{Binding, Bindings, Form, NO_BINDINGS};
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Alias, Expr};

/// What is the same throughout the work on one query.
pub struct Context<'c> {
    pub facts: &'c dyn Facts,
    pub aliases: &'c Aliases,
    /// The terms that the statement takes as parameters.
    pub parameters: &'c [Form],
}

/// A block that is being worked on, with the variables that are visible from outside it. Reading a
/// stored term may join the dictionary to the block.
pub struct Scope<'s> {
    pub context: &'s Context<'s>,
    pub block: &'s mut Block,
    pub outer: &'s Bindings,
}

/// What a test must tell apart. An error is NULL, which SQL's logic treats as SPARQL's does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    /// Under `FILTER` an error is as good as false, which allows plainer SQL.
    Truth,
    Errors,
}

impl Context<'_> {
    pub fn fresh_alias(&self) -> Alias {
        self.aliases.fresh()
    }

    pub fn fresh_variable(&self) -> Variable {
        self.aliases.fresh_variable()
    }

    pub fn scope<'s>(&'s self, block: &'s mut Block) -> Scope<'s> {
        Scope {
            context: self,
            block,
            outer: NO_BINDINGS,
        }
    }

    /// The ids of those of the terms that may be stored.
    pub fn ids(&self, terms: &[Term]) -> Result<Vec<Expr>> {
        let ids = self.facts.ids(terms)?.into_iter().flatten();
        Ok(ids.map(Expr::Integer).collect())
    }

    /// Changes each block, and drops those that turn out to be empty.
    pub fn change_each(
        &self,
        mut blocks: Vec<Block>,
        outer: &Bindings,
        mut change: impl FnMut(&mut Scope<'_>) -> Result<()>,
    ) -> Result<Vec<Block>> {
        for block in &mut blocks {
            self.facts.check_budget()?;
            change(&mut Scope {
                context: self,
                block,
                outer,
            })?;
        }
        blocks.retain(|block| !block.is_empty());
        Ok(blocks)
    }
}

impl Scope<'_> {
    pub fn is_never_null(&self, value: &Expr) -> bool {
        let is_filled = |column: &Expr| {
            let mut bindings = self.block.bindings.values().chain(self.outer.values());
            bindings.any(|binding| !binding.is_nullable && binding.form.cells().contains(&column))
        };
        nulls::is_never_null(value, &is_filled)
    }

    /// Binds a computed term, which is unbound wherever one of its cells may be NULL.
    pub fn computed(&self, form: Form) -> Binding {
        let is_nullable = !form
            .cells()
            .into_iter()
            .all(|cell| self.is_never_null(cell));
        Binding { form, is_nullable }
    }
}
