//! A query that stands within an expression.
//!
//! That is a `SELECT` in the end. While a query is compiled it is a node of the compiler's own tree,
//! which this crate does not know, so an expression holds it behind a trait.

use super::{Expr, Printer, Sql};
use std::any::Any;
use std::fmt::Debug;
use std::hash::{Hash, Hasher};

pub trait Query: Sql + Any + Debug {
    /// Visits all parts of the expressions that can refer to the query around this one.
    fn walk(&self, visit: &mut dyn FnMut(&Expr));
    fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Expr));
}

/// `Clone`, `Eq` and `Hash` in a form that a trait object can have.
trait ComparableQuery: Query {
    fn clone_boxed(&self) -> Box<dyn ComparableQuery>;
    fn is_equal_to(&self, other: &dyn Any) -> bool;
    fn hash_into(&self, hasher: &mut dyn Hasher);
}

impl<Q: Query + Clone + Eq + Hash> ComparableQuery for Q {
    fn clone_boxed(&self) -> Box<dyn ComparableQuery> {
        Box::new(self.clone())
    }

    fn is_equal_to(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }

    fn hash_into(&self, mut hasher: &mut dyn Hasher) {
        self.hash(&mut hasher);
    }
}

#[derive(Debug)]
pub struct Subquery(Box<dyn ComparableQuery>);

impl Subquery {
    pub fn new(query: impl Query + Clone + Eq + Hash) -> Self {
        Self(Box::new(query))
    }

    /// The query, if it is a `Q`.
    pub fn get<Q: Query>(&self) -> Option<&Q> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    pub fn get_mut<Q: Query>(&mut self) -> Option<&mut Q> {
        (&mut *self.0 as &mut dyn Any).downcast_mut()
    }

    pub(super) fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        self.0.walk(visit);
    }

    pub(super) fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        self.0.walk_mut(visit);
    }
}

impl Clone for Subquery {
    fn clone(&self) -> Self {
        Self(self.0.clone_boxed())
    }
}

impl PartialEq for Subquery {
    fn eq(&self, other: &Self) -> bool {
        self.0.is_equal_to(&*other.0)
    }
}

impl Eq for Subquery {}

impl Hash for Subquery {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash_into(hasher);
    }
}

impl Sql for Subquery {
    fn print(&self, printer: &mut Printer) {
        self.0.print(printer);
    }
}
