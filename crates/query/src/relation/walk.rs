//! Ways through the tree: over the expressions of one query, and over all its nodes.

use super::{Input, Join, Projection, Reach, Relation, Tree, subquery_of, subquery_of_mut};
use foldhash::{HashMap, HashSet};
use rdb2rdf_sql::{Alias, Expr, Query};
use std::rc::Rc;

impl Relation {
    /// The projections that it is directly made of.
    pub fn projections(&self) -> Vec<&Projection> {
        match self {
            Self::Projection(projection) => vec![projection],
            Self::Union(branches) => branches.iter().collect(),
            Self::Recursion(recursion) => vec![&recursion.start, &recursion.step],
            _ => Vec::new(),
        }
    }

    fn projections_mut(&mut self) -> Vec<&mut Projection> {
        match self {
            Self::Projection(projection) => vec![projection],
            Self::Union(branches) => branches.iter_mut().collect(),
            Self::Recursion(recursion) => vec![&mut recursion.start, &mut recursion.step],
            _ => Vec::new(),
        }
    }

    fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Values(rows) => rows.iter().flatten().collect(),
            Self::Elements(array) => vec![array],
            _ => Vec::new(),
        }
    }

    fn expressions_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Values(rows) => rows.iter_mut().flatten().collect(),
            Self::Elements(array) => vec![array],
            _ => Vec::new(),
        }
    }

    /// The aliases that it reads and does not define.
    pub fn outer_aliases(&self) -> HashSet<Alias> {
        let mut aliases = AliasUse::default();
        self.projections()
            .into_iter()
            .for_each(|inner| aliases.add_definitions(&inner.rows));
        self.walk(&mut |part| aliases.add(part));
        aliases.undefined()
    }

    fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        self.expressions()
            .into_iter()
            .for_each(|value| value.walk(visit));
        self.projections()
            .into_iter()
            .for_each(|inner| inner.walk(visit));
    }
}

#[derive(Default)]
struct AliasUse {
    read: HashSet<Alias>,
    defined: HashSet<Alias>,
}

impl AliasUse {
    fn add(&mut self, part: &Expr) {
        self.read.extend(part.as_column().map(|(alias, _)| alias));
        if let Some(subquery) = subquery_of(part) {
            self.add_definitions(&subquery.rows);
        }
    }

    fn add_definitions(&mut self, join: &Join) {
        for input in &join.inputs {
            self.defined.insert(input.alias);
            if input.reach != Reach::Nothing {
                input
                    .relation
                    .projections()
                    .into_iter()
                    .for_each(|inner| self.add_definitions(&inner.rows));
            }
        }
        join.outer_joins
            .iter()
            .for_each(|right| self.add_definitions(right));
    }

    fn undefined(self) -> HashSet<Alias> {
        &self.read - &self.defined
    }
}

impl Input {
    /// Visits nothing of an input that reaches nothing.
    pub fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        if self.reach != Reach::Nothing {
            self.relation.walk(visit);
        }
    }

    fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        if self.reach != Reach::Nothing {
            let relation = Rc::make_mut(&mut self.relation);
            relation
                .expressions_mut()
                .into_iter()
                .for_each(|value| value.walk_mut(visit));
            relation
                .projections_mut()
                .into_iter()
                .for_each(|inner| inner.walk_mut(visit));
        }
    }
}

impl Join {
    /// Visits all parts of all expressions that can read its inputs, or the query around it.
    pub fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        self.inputs.iter().for_each(|input| input.walk(visit));
        self.outer_joins.iter().for_each(|right| right.walk(visit));
        self.conditions.iter().for_each(|test| test.walk(visit));
    }

    pub fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        self.inputs
            .iter_mut()
            .for_each(|input| input.walk_mut(visit));
        self.outer_joins
            .iter_mut()
            .for_each(|right| right.walk_mut(visit));
        self.conditions
            .iter_mut()
            .for_each(|test| test.walk_mut(visit));
    }

    pub fn mentions(&self, table: Alias) -> bool {
        let mut is_found = false;
        self.walk(&mut |part| {
            is_found |= matches!(part, Expr::Column(alias, _) if *alias == table)
        });
        is_found
    }

    /// Visits the right sides of its outer joins, to any depth, and then itself.
    pub fn for_each_join_mut(&mut self, visit: &mut dyn FnMut(&mut Self)) {
        self.outer_joins
            .iter_mut()
            .for_each(|right| right.for_each_join_mut(visit));
        visit(self);
    }

    /// The aliases that it and these values of its rows read, and that it does not define.
    pub fn outer_aliases<'e>(&self, values: impl IntoIterator<Item = &'e Expr>) -> HashSet<Alias> {
        let mut aliases = AliasUse::default();
        aliases.add_definitions(self);
        self.walk(&mut |part| aliases.add(part));
        values
            .into_iter()
            .for_each(|value| value.walk(&mut |part| aliases.add(part)));
        aliases.undefined()
    }

    /// The aliases that a condition reads, and that no subquery of its own defines.
    pub fn aliases_read_by(condition: &Expr) -> HashSet<Alias> {
        let mut aliases = AliasUse::default();
        condition.walk(&mut |part| aliases.add(part));
        aliases.undefined()
    }
}

impl Query for Projection {
    fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        self.rows.walk(visit);
        self.outputs().for_each(|value| value.walk(visit));
    }

    fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        self.rows.walk_mut(visit);
        self.outputs_mut().for_each(|value| value.walk_mut(visit));
    }
}

impl Projection {
    /// Its columns and sort keys.
    pub fn outputs(&self) -> impl Iterator<Item = &Expr> {
        self.columns
            .iter()
            .chain(self.order.iter().map(|key| &key.value))
    }

    pub fn outputs_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let keys = self.order.iter_mut().map(|key| &mut key.value);
        self.columns.iter_mut().chain(keys)
    }

    /// Visits itself and every projection within it, the innermost first.
    pub fn for_each_projection_mut(&mut self, visit: &mut dyn FnMut(&mut Self)) {
        Traversal::new(visit, &mut |_| {}).projection(self);
    }
}

impl Tree {
    /// Visits every projection, the innermost first, also those of subqueries in expressions.
    pub fn for_each_projection_mut(&mut self, visit: &mut dyn FnMut(&mut Projection)) {
        Traversal::new(visit, &mut |_| {}).tree(self);
    }

    /// The readings of mapped tables and of the quads.
    pub fn count_tables(&mut self) -> usize {
        let mut count = 0;
        let is_table = |input: &&Input| input.source_table().is_some() || input.is_quads();
        self.for_each_projection_mut(&mut |projection| {
            projection.rows.for_each_join_mut(&mut |join| {
                count += join.inputs.iter().filter(is_table).count()
            });
        });
        count
    }

    /// Visits every relation that is made of projections, the innermost first.
    pub fn for_each_relation_mut(&mut self, visit: &mut dyn FnMut(&mut Relation)) {
        Traversal::new(&mut |_| {}, visit).tree(self);
    }
}

/// A relation that several inputs share is visited once, and they still share it afterwards.
struct Traversal<'v> {
    visit_projection: &'v mut dyn FnMut(&mut Projection),
    visit_relation: &'v mut dyn FnMut(&mut Relation),
    /// By the address of the original, which is kept so that no other relation gets that address.
    visited: HashMap<*const Relation, Visited>,
}

struct Visited {
    _original: Rc<Relation>,
    changed: Rc<Relation>,
}

impl<'v> Traversal<'v> {
    fn new(
        visit_projection: &'v mut dyn FnMut(&mut Projection),
        visit_relation: &'v mut dyn FnMut(&mut Relation),
    ) -> Self {
        Self {
            visit_projection,
            visit_relation,
            visited: HashMap::default(),
        }
    }

    fn tree(&mut self, tree: &mut Tree) {
        let shared = tree.shared.iter_mut().map(|(_, projection)| projection);
        shared
            .chain(&mut tree.results)
            .for_each(|projection| self.projection(projection));
    }

    fn projection(&mut self, projection: &mut Projection) {
        projection.rows.for_each_join_mut(&mut |join| {
            join.inputs.iter_mut().for_each(|input| self.input(input));
            join.conditions
                .iter_mut()
                .for_each(|test| self.expression(test));
        });
        projection
            .outputs_mut()
            .for_each(|value| self.expression(value));
        (self.visit_projection)(projection);
    }

    fn expression(&mut self, value: &mut Expr) {
        match subquery_of_mut(value) {
            Some(subquery) => self.projection(subquery),
            None => value.for_each_operand_mut(|operand| self.expression(operand)),
        }
    }

    fn input(&mut self, input: &mut Input) {
        let is_leaf = match *input.relation {
            Relation::Projection(_) | Relation::Union(_) | Relation::Recursion(_) => false,
            _ => input.reach == Reach::Nothing,
        };
        if is_leaf {
            return;
        }
        if let Some(unshared) = Rc::get_mut(&mut input.relation) {
            return self.relation(unshared);
        }
        let address = Rc::as_ptr(&input.relation);
        if !self.visited.contains_key(&address) {
            let mut copy = Relation::clone(&input.relation);
            self.relation(&mut copy);
            let visited = Visited {
                _original: Rc::clone(&input.relation),
                changed: Rc::new(copy),
            };
            self.visited.insert(address, visited);
        }
        input.relation = Rc::clone(&self.visited[&address].changed);
    }

    fn relation(&mut self, relation: &mut Relation) {
        relation
            .expressions_mut()
            .into_iter()
            .for_each(|value| self.expression(value));
        relation
            .projections_mut()
            .into_iter()
            .for_each(|inner| self.projection(inner));
        (self.visit_relation)(relation);
    }
}
