//! The relational tree: what a query reads and computes, with no terms and no variables left in it.
//!
//! Unfolding builds it, the passes improve it, and [`to_sql`] turns it into a statement. Each node
//! can tell its [`keys`], which of its columns may be NULL ([`nulls`]), and about how many rows it
//! has ([`estimate`]). [`text`] prints it with all three.

pub mod estimate;
pub mod keys;
pub mod nulls;
pub mod text;
pub mod to_sql;
mod walk;

use rdb2rdf_mapping::source::SourceTable;
use rdb2rdf_sql::{Alias, Expr, SortKey, Subquery};
use std::cell::Cell;
use std::rc::Rc;

/// A whole statement.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    /// Relations that are computed once, and that [`Relation::Named`] reads. Each may read those
    /// before it.
    pub shared: Vec<(Alias, Projection)>,
    /// The rows of all of these are the answer. Only a view has more than one.
    pub results: Vec<Projection>,
    pub join_method: JoinMethod,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum JoinMethod {
    /// PostgreSQL's planner chooses.
    #[default]
    Any,
    /// No nested loops.
    Hashing,
}

/// Rows with named columns, which a [`Join`] can read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// A mapped table, or a mapping's own query.
    Table(Rc<SourceTable>),
    Store(StoreTable),
    /// Its columns are `column1`, `column2` and so on.
    Values(Vec<Vec<Expr>>),
    /// An array's elements, in the column `element`.
    Elements(Expr),
    Projection(Projection),
    /// All rows of each branch.
    Union(Vec<Projection>),
    Recursion(Box<Recursion>),
    /// One of the tree's shared relations, or the rows so far of the recursion around it.
    Named(Alias),
}

/// `sql/install/10_store.sql` has their columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StoreTable {
    /// If the rows that are read all lie in one graph, a triple tells them apart.
    Quads {
        reads_one_graph: bool,
    },
    Terms,
    Graphs,
}

/// The rows of `start`, and all that `step` leads to from the rows so far, each once.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Recursion {
    pub name: Alias,
    pub start: Projection,
    pub step: Projection,
}

/// Computes columns from the rows of a join. They are named by [`column_name`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Projection {
    pub rows: Join,
    pub columns: Vec<Expr>,
    pub grouping: Grouping,
    pub order: Vec<SortKey>,
    pub slice: Slice,
    /// The planner must plan this by itself, and not merge it into the query around it.
    pub is_fenced: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Grouping {
    #[default]
    None,
    Distinct,
    /// A row for each value of this many first columns. The others are aggregates.
    ByFirstColumns(usize),
    /// One row of aggregates, even of no rows.
    AllRows,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Slice {
    pub offset: i64,
    pub limit: Option<i64>,
}

/// Each combination of the inputs' rows, extended by each outer join in turn, that meets the
/// conditions. The order of the inputs means nothing yet. With no input there is one row.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Join {
    pub inputs: Vec<Input>,
    /// The right sides of left outer joins. The conditions of each may read all that is before it.
    pub outer_joins: Vec<Join>,
    pub conditions: Vec<Expr>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Input {
    pub alias: Alias,
    /// The branches of a union often share it.
    pub relation: Rc<Relation>,
    pub reach: Reach,
}

/// What an input refers to outside itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reach {
    /// So its aliases are its own, even if the query around it has the same ones.
    Nothing,
    /// The query around an `EXISTS` that it stands in.
    EnclosingQuery,
    /// Other inputs of its join too, as with `LATERAL`.
    OtherInputs,
}

/// Hands out aliases and names of variables, each once.
#[derive(Default)]
pub struct Aliases {
    tables: Cell<usize>,
    variables: Cell<usize>,
}

impl Aliases {
    pub fn fresh(&self) -> Alias {
        Alias(self.tables.replace(self.tables.get() + 1))
    }

    pub fn fresh_variable(&self) -> Rc<str> {
        format!("#{}", self.variables.replace(self.variables.get() + 1)).into()
    }
}

/// Of a projection, a union or a recursion.
pub fn column_name(position: usize) -> String {
    format!("c{}", position + 1)
}

fn column_position(name: &str) -> Option<usize> {
    name.strip_prefix('c')?
        .parse::<usize>()
        .ok()?
        .checked_sub(1)
}

impl Slice {
    pub fn keeps_all(self) -> bool {
        self == Self::default()
    }
}

impl StoreTable {
    pub fn name(self) -> &'static str {
        match self {
            Self::Quads { .. } => "quad",
            Self::Terms => "term",
            Self::Graphs => "graph",
        }
    }
}

impl Input {
    pub fn new(alias: Alias, relation: Relation) -> Self {
        let is_closed = relation.outer_aliases().is_empty();
        let reach = if is_closed {
            Reach::Nothing
        } else {
            Reach::EnclosingQuery
        };
        Self {
            alias,
            relation: Rc::new(relation),
            reach,
        }
    }

    pub fn lateral(alias: Alias, relation: Relation) -> Self {
        Self {
            alias,
            relation: Rc::new(relation),
            reach: Reach::OtherInputs,
        }
    }

    pub fn source_table(&self) -> Option<&SourceTable> {
        match &*self.relation {
            Relation::Table(table) => Some(table),
            _ => None,
        }
    }

    pub fn is_quads(&self) -> bool {
        matches!(*self.relation, Relation::Store(StoreTable::Quads { .. }))
    }
}

impl Join {
    pub fn of(input: Input) -> Self {
        Self {
            inputs: vec![input],
            ..Self::default()
        }
    }

    /// A condition that is NULL keeps no row, as one that is false.
    pub fn filter(&mut self, test: Expr) {
        match test {
            Expr::Null => self.conditions.push(Expr::Boolean(false)),
            test => self.conditions.extend(test.conjuncts()),
        }
    }

    /// Whether it plainly has no rows.
    pub fn is_empty(&self) -> bool {
        let is_never_met = |test: &Expr| matches!(test, Expr::Boolean(false) | Expr::Null);
        self.conditions.iter().any(is_never_met)
    }

    pub fn reads_nothing(&self) -> bool {
        self.inputs.is_empty() && self.outer_joins.is_empty()
    }

    /// Among its own inputs, and not those of its outer joins.
    pub fn input(&self, alias: Alias) -> Option<&Input> {
        self.inputs.iter().find(|input| input.alias == alias)
    }

    /// Those of its outer joins too.
    pub fn aliases(&self) -> Vec<Alias> {
        let own = self.inputs.iter().map(|input| input.alias);
        own.chain(self.outer_joins.iter().flat_map(Self::aliases))
            .collect()
    }

    /// The conditions that hold before any outer join, so that its right side can rely on them.
    pub fn inner_conditions(&self) -> Vec<&Expr> {
        let outer: foldhash::HashSet<Alias> =
            self.outer_joins.iter().flat_map(Self::aliases).collect();
        let is_outer = |part: &Expr| {
            part.as_column()
                .is_some_and(|(alias, _)| outer.contains(&alias))
        };
        self.conditions
            .iter()
            .filter(|test| outer.is_empty() || !test.contains(is_outer))
            .collect()
    }

    pub fn project(self, columns: impl IntoIterator<Item = Expr>) -> Projection {
        Projection {
            rows: self,
            columns: columns.into_iter().collect(),
            ..Projection::default()
        }
    }
}

impl Projection {
    /// All columns of a relation that has this many.
    pub fn of_all_columns(input: Input, width: usize) -> Self {
        let columns: Vec<Expr> = (0..width)
            .map(|position| input.alias.column(column_name(position)))
            .collect();
        Join::of(input).project(columns)
    }

    pub fn exists(self) -> Expr {
        Expr::Exists(Subquery::new(self))
    }

    /// It must have one column and at most one row.
    pub fn scalar(self) -> Expr {
        Expr::Scalar(Subquery::new(self))
    }

    pub fn has_aggregates(&self) -> bool {
        matches!(
            self.grouping,
            Grouping::ByFirstColumns(_) | Grouping::AllRows
        )
    }
}

/// The projection within `EXISTS` or a scalar subquery.
pub fn subquery_of(value: &Expr) -> Option<&Projection> {
    match value {
        Expr::Exists(query) | Expr::Scalar(query) => query.get(),
        _ => None,
    }
}

pub fn subquery_of_mut(value: &mut Expr) -> Option<&mut Projection> {
    match value {
        Expr::Exists(query) | Expr::Scalar(query) => query.get_mut(),
        _ => None,
    }
}
