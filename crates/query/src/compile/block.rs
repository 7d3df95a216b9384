//! One `SELECT` without its select list: the rows, and where each variable's term is in them.

use super::form::{Binding, Bindings};
use crate::plan::Variables;
use rdb2rdf_mapping::source::SourceTable;
use rdb2rdf_sql::{Alias, Expr, FromItem, Relation, Select, SortKey};
use std::rc::Rc;

#[derive(Clone, Debug)]
pub struct LeftJoin {
    pub item: FromItem,
    pub aliases: Vec<Alias>,
    pub on: Expr,
}

impl LeftJoin {
    pub fn mentions(&self, table: Alias) -> bool {
        let mut is_found = self.on.mentions(table);
        self.item.walk(&mut |part| {
            is_found |= part.as_column().is_some_and(|(alias, _)| alias == table)
        });
        is_found
    }
}

/// The default has one solution, which binds nothing.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub tables: Vec<(Alias, Rc<SourceTable>)>,
    pub left_joins: Vec<LeftJoin>,
    pub conditions: Vec<Expr>,
    pub bindings: Bindings,
    pub order: Vec<SortKey>,
    /// The columns of grouped subqueries that are keys, and whose rows an index can find.
    pub indexed_keys: Vec<(Alias, String)>,
    /// The tables read, those of subqueries too.
    pub weight: usize,
    /// A second copy might give other rows.
    pub is_volatile: bool,
}

impl Block {
    pub fn add_table(&mut self, alias: Alias, table: impl Into<Rc<SourceTable>>) {
        self.tables.push((alias, table.into()));
        self.weight += 1;
    }

    pub fn filter(&mut self, test: Expr) {
        self.conditions.extend(
            if test == Expr::Null {
                Expr::Boolean(false)
            } else {
                test
            }
            .conjuncts(),
        );
    }

    pub fn is_empty(&self) -> bool {
        self.conditions
            .iter()
            .any(|test| matches!(test, Expr::Boolean(false) | Expr::Null))
    }

    pub fn table(&self, alias: Alias) -> Option<&SourceTable> {
        self.tables
            .iter()
            .find(|(own, _)| *own == alias)
            .map(|(_, table)| &**table)
    }

    pub fn aliases(&self) -> impl Iterator<Item = Alias> {
        self.tables.iter().map(|(alias, _)| *alias).chain(
            self.left_joins
                .iter()
                .flat_map(|join| join.aliases.iter().copied()),
        )
    }

    pub fn keep(&mut self, variables: &Variables) {
        self.bindings
            .retain(|variable, _| variables.contains(variable));
    }

    /// Adds the other block's rows as a cross join, and gives its bindings.
    pub fn include(&mut self, other: Self) -> Bindings {
        self.tables.extend(other.tables);
        self.left_joins.extend(other.left_joins);
        self.conditions.extend(other.conditions);
        self.indexed_keys.extend(other.indexed_keys);
        self.weight += other.weight;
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

    pub fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        self.tables
            .iter()
            .for_each(|(_, table)| table.relation.walk(visit));
        for join in &self.left_joins {
            join.item.walk(visit);
            join.on.walk(visit);
        }
        let cells = self
            .bindings
            .values()
            .flat_map(|binding| binding.form.expressions());
        self.conditions
            .iter()
            .chain(cells)
            .chain(self.order.iter().map(|key| &key.value))
            .for_each(|value| value.walk(visit));
    }

    /// Takes a table out, and puts `replace`'s answer in place of each of its columns.
    pub fn remove_table(&mut self, table: Alias, replace: impl Fn(&str) -> Expr) {
        self.tables.retain(|(alias, _)| *alias != table);
        self.weight = self.weight.saturating_sub(1);
        let visit = &mut |part: &mut Expr| match part {
            Expr::Column(alias, name) if *alias == table => *part = replace(name),
            _ => {}
        };
        for (_, table) in self
            .tables
            .iter_mut()
            .filter(|(_, table)| table.table.is_none())
        {
            Rc::make_mut(table).relation.walk_mut(visit);
        }
        for join in &mut self.left_joins {
            join.item.walk_mut(visit);
            join.on.walk_mut(visit);
        }
        let is_affected =
            |binding: &&mut Binding| binding.form.expressions().any(|cell| cell.mentions(table));
        self.bindings
            .values_mut()
            .filter(is_affected)
            .for_each(|binding| binding.form.walk_mut(visit));
        self.conditions
            .iter_mut()
            .chain(self.order.iter_mut().map(|key| &mut key.value))
            .for_each(|value| value.walk_mut(visit));
    }

    /// A list leaves the planner free, so tables are joined by name only where an outer or lateral
    /// join reads them.
    pub fn items(&self) -> Vec<FromItem> {
        let (laterals, plain): (Vec<_>, Vec<_>) = self
            .tables
            .iter()
            .partition(|(_, table)| matches!(table.relation, Relation::Lateral(_)));
        let aliased = |(alias, table): &(Alias, Rc<SourceTable>)| {
            (table.relation.clone().aliased(*alias), vec![*alias])
        };
        let mut items: Vec<_> = plain.into_iter().map(aliased).collect();
        let laterals = laterals.into_iter().map(|table| (aliased(table), None));
        for ((right, mut aliases), on) in laterals.chain(
            self.left_joins
                .iter()
                .map(|join| ((join.item.clone(), join.aliases.clone()), Some(&join.on))),
        ) {
            let mut read = foldhash::HashSet::default();
            let note = &mut |part: &Expr| read.extend(part.as_column().map(|(alias, _)| alias));
            right.walk(note);
            on.into_iter().for_each(|on| on.walk(note));
            let mut lefts: Vec<_> = items
                .extract_if(.., |(_, aliases)| {
                    aliases.iter().any(|alias| read.contains(alias))
                })
                .collect();
            if lefts.is_empty() {
                lefts.push(items.pop().unwrap_or_else(|| {
                    (
                        Select::default()
                            .subquery()
                            .aliased(Alias::unit(aliases[0])),
                        Vec::new(),
                    )
                }));
            }
            aliases.extend(lefts.iter().flat_map(|(_, aliases)| aliases));
            let sides = FromItem::cross_join(lefts.into_iter().map(|(item, _)| item))
                .map(|left| Box::new([left, right]));
            items.extend(sides.map(|sides| match on {
                Some(on) => (FromItem::LeftJoin(sides, on.clone()), aliases),
                None => (FromItem::CrossJoin(sides), aliases),
            }));
        }
        items.into_iter().map(|(item, _)| item).collect()
    }

    pub fn select(self, columns: impl IntoIterator<Item = Expr>) -> Select {
        Select {
            conditions: self.conditions.clone(),
            ..Select::new(columns, self.items())
        }
    }
}
