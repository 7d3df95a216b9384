//! Some rows, and where each variable's term is in them.

use super::form::{Binding, Bindings};
use crate::plan::Variables;
use crate::relation::{Input, Join};
use rdb2rdf_sql::{Expr, SortKey};

/// The default has one solution, which binds nothing.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub rows: Join,
    pub bindings: Bindings,
    pub order: Vec<SortKey>,
    /// Those of its subqueries too.
    pub tables_read: usize,
    /// How many of its inputs read a row that another has read. The passes will remove them.
    pub repeated_reads: usize,
    /// A second copy might give other rows.
    pub is_volatile: bool,
}

impl Block {
    pub fn without_solutions() -> Self {
        let mut block = Self::default();
        block.filter(Expr::Boolean(false));
        block
    }

    /// One solution, of constants.
    pub fn of_bindings(bindings: Bindings) -> Self {
        Self {
            bindings,
            ..Self::default()
        }
    }

    pub fn add_input(&mut self, input: Input) {
        self.rows.inputs.push(input);
        self.tables_read += 1;
    }

    pub fn filter(&mut self, test: Expr) {
        self.rows.filter(test);
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Whether joining it changes nothing.
    pub fn is_unit(&self) -> bool {
        self.rows == Join::default() && self.bindings.is_empty()
    }

    /// Whether it starts from the quads, which have an index for any term that a join brings.
    pub fn is_stored(&self) -> bool {
        self.rows.inputs.first().is_some_and(Input::is_quads)
    }

    /// Whether it refers to nothing of a query around it.
    pub fn is_closed(&self) -> bool {
        let cells = self
            .bindings
            .values()
            .flat_map(|binding| binding.form.expressions());
        self.rows.outer_aliases(cells).is_empty()
    }

    /// The tables that it will add to the statement.
    pub fn weight(&self) -> usize {
        self.tables_read.saturating_sub(self.repeated_reads)
    }

    /// `outer` has the rows that the block is matched against, if it is.
    pub fn count_repeated_reads(&mut self, outer: Option<&Join>) {
        let mut repeats = self.rows.repeated_reads();
        repeats.extend(
            outer
                .into_iter()
                .flat_map(|outer| self.rows.reads_repeated_from(outer)),
        );
        self.repeated_reads = repeats.len();
    }

    pub fn keep_variables(&mut self, variables: &Variables) {
        self.bindings
            .retain(|variable, _| variables.contains(variable));
    }

    /// Adds the other block's rows as a cross join, and gives its bindings.
    pub fn include(&mut self, other: Self) -> Bindings {
        self.rows.inputs.extend(other.rows.inputs);
        self.rows.outer_joins.extend(other.rows.outer_joins);
        self.rows.conditions.extend(other.rows.conditions);
        self.tables_read += other.tables_read;
        self.repeated_reads += other.repeated_reads;
        self.is_volatile |= other.is_volatile;
        other.bindings
    }

    /// False if a variable that both are sure to bind cannot have one term in both.
    pub fn may_join(&self, others: &Bindings) -> bool {
        let clash = |own: &Binding, other: &Binding| {
            own.is_certain() && other.is_certain() && !own.form.may_meet(&other.form)
        };
        !others.iter().any(|(variable, other)| {
            self.bindings
                .get(variable)
                .is_some_and(|own| clash(own, other))
        })
    }
}

/// The variables that each of the blocks is sure to bind.
pub fn certain_variables(blocks: &[Block]) -> Variables {
    let is_certain = |block: &Block, variable: &str| {
        block
            .bindings
            .get(variable)
            .is_some_and(Binding::is_certain)
    };
    let candidates = blocks
        .first()
        .into_iter()
        .flat_map(|block| block.bindings.keys());
    candidates
        .filter(|variable| blocks.iter().all(|block| is_certain(block, variable)))
        .cloned()
        .collect()
}
