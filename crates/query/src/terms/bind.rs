//! Binds variables that may be bound already, as a join of solutions does.
//! <https://www.w3.org/TR/sparql11-query/#defn_algCompatibleMapping>

use super::Scope;
use super::form::{Binding, Bindings, Form};
use crate::plan::Variable;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::shape;
use rdb2rdf_sql::Expr;

/// Of two bindings of one variable, the one that comes first here is kept.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Preference {
    Constant,
    OneToOneTemplate,
    Number,
    StoredNode,
    StoredTerm,
    Text,
    MaybeUnbound,
}

impl Preference {
    fn of(binding: &Binding) -> Self {
        match &binding.form {
            _ if !binding.is_certain() => Self::MaybeUnbound,
            Form::Constant(..) => Self::Constant,
            Form::Built(template) if shape::is_one_to_one(template) => Self::OneToOneTemplate,
            Form::Number(_) => Self::Number,
            Form::Stored(..) if binding.form.is_node() => Self::StoredNode,
            Form::Stored(..) => Self::StoredTerm,
            Form::Built(_) | Form::Packed(..) => Self::Text,
        }
    }
}

impl Scope<'_> {
    /// Whether the two do not contradict each other.
    fn test_compatibility(&mut self, left: &Binding, right: &Binding) -> Result<Expr> {
        Ok(Expr::any([
            left.is_bound().negated(),
            right.is_bound().negated(),
            self.same_term(&left.form, &right.form)?,
        ]))
    }

    /// Binds the variable, or keeps the rows in which its term is that one already.
    pub fn bind(&mut self, variable: &Variable, binding: Binding) -> Result<()> {
        let Some(earlier) = self.block.bindings.get(variable).cloned() else {
            self.block.bindings.insert(variable.clone(), binding);
            return Ok(());
        };
        // While it is bound to a name, its cells are known not to be NULL.
        let temporary = self.context.fresh_variable();
        self.block
            .bindings
            .insert(temporary.clone(), binding.clone());
        let test = self.test_compatibility(&earlier, &binding)?;
        self.block.bindings.remove(&temporary);
        self.block.filter(test);
        let (best, other) = if Preference::of(&binding) < Preference::of(&earlier) {
            (binding, earlier)
        } else {
            (earlier, binding)
        };
        if let Some(merged) = self.first_bound(vec![best, other])? {
            self.block.bindings.insert(variable.clone(), merged);
        }
        Ok(())
    }

    pub fn bind_all(&mut self, bindings: Bindings) -> Result<()> {
        for (variable, binding) in bindings {
            self.bind(&variable, binding)?;
        }
        Ok(())
    }

    /// Keeps the rows that agree with the variables outside.
    pub fn correlate(&mut self) -> Result<()> {
        for (variable, outer) in self.outer {
            if let Some(own) = self.block.bindings.get(variable).cloned() {
                let test = self.test_compatibility(&own, outer)?;
                self.block.filter(test);
            }
        }
        Ok(())
    }
}
