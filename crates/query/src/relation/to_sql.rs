//! The tree as SQL. Nothing is decided here but how to spell it.

use super::{Grouping, Input, Join, Projection, Reach, Relation, Tree, column_name};
use foldhash::HashSet;
use rdb2rdf_sql::{self as sql, Alias, Expr, FromItem, Name, Printer, Select, Sql, Subquery};

/// The query of `WITH` that reads the clock, and the alias by which it is read.
const CLOCK: Alias = Alias(usize::MAX - 1);
const CLOCK_ROW: Alias = Alias(usize::MAX - 2);

pub struct Statements {
    /// The queries of `WITH` that the others read.
    pub with: Vec<(Alias, Select)>,
    /// One for each of the tree's results. Their columns have no names yet.
    pub selects: Vec<Select>,
}

impl Tree {
    pub fn to_sql(&self) -> Statements {
        let mut speller = Speller::default();
        let shared = self
            .shared
            .iter()
            .map(|(name, shared)| (*name, speller.subquery(shared)));
        let mut with: Vec<_> = shared.collect();
        let selects = self
            .results
            .iter()
            .map(|result| speller.select(result))
            .collect();
        if speller.reads_clock {
            let columns = vec![(statement_time(), Some("now".to_owned()))];
            with.insert(
                0,
                (
                    CLOCK,
                    Select {
                        columns,
                        ..Select::default()
                    },
                ),
            );
        }
        Statements { with, selects }
    }
}

impl Sql for Projection {
    fn print(&self, printer: &mut Printer) {
        Speller::default().select(self).print(printer);
    }
}

/// Stands for `NOW()` in the tree.
pub fn statement_time() -> Expr {
    Expr::call("statement_timestamp", [])
}

/// A bare constant in `ORDER BY` or `GROUP BY` would be a column's number.
fn as_key(value: Expr) -> Expr {
    match value {
        Expr::Integer(_) => value.cast_to("int8"),
        Expr::Boolean(_) => value.cast_to("bool"),
        Expr::Text(_) | Expr::Null => value.cast_to_text(),
        _ => value,
    }
}

/// An item of `FROM`, and the aliases that it defines.
struct Item {
    item: FromItem,
    aliases: Vec<Alias>,
}

#[derive(Default)]
struct Speller {
    reads_clock: bool,
}

impl Speller {
    fn expression(&mut self, value: &Expr) -> Expr {
        let mut value = value.clone();
        self.respell(&mut value);
        value
    }

    fn respell(&mut self, value: &mut Expr) {
        match value {
            Expr::Exists(query) | Expr::Scalar(query) => {
                if let Some(projection) = query.get() {
                    *query = Subquery::new(self.select(projection));
                }
            }
            // It moves with each FETCH of a cursor, and a query must have one value of NOW().
            Expr::Call(_, arguments) if arguments.is_empty() => {
                if *value == statement_time() {
                    self.reads_clock = true;
                    let clock = sql::Relation::Named(CLOCK).aliased(CLOCK_ROW);
                    *value = Select::new([CLOCK_ROW.column("now")], [clock]).scalar();
                }
            }
            _ => value.for_each_operand_mut(|operand| self.respell(operand)),
        }
    }

    fn expressions(&mut self, values: &[Expr]) -> Vec<Expr> {
        values.iter().map(|value| self.expression(value)).collect()
    }

    fn select(&mut self, projection: &Projection) -> Select {
        let mut columns = self.expressions(&projection.columns);
        let mut groups = Vec::new();
        let (mut distinct, mut limit) = (false, projection.slice.limit);
        let is_aggregate = |part: &Expr| matches!(part, Expr::Aggregate(_));
        match projection.grouping {
            Grouping::None => {}
            // SQL has no DISTINCT of no columns.
            Grouping::Distinct if columns.is_empty() => limit = Some(1),
            Grouping::Distinct => distinct = true,
            Grouping::ByFirstColumns(0) => groups.push(as_key(Expr::Integer(0))),
            Grouping::ByFirstColumns(count) => {
                groups.extend(columns[..count].iter().cloned().map(as_key))
            }
            Grouping::AllRows
                if projection
                    .columns
                    .iter()
                    .any(|column| column.contains(is_aggregate)) => {}
            // Without an aggregate, SQL would not make one row of all.
            Grouping::AllRows => columns.push(Expr::aggregate(Name::built_in("count"), [], false)),
        }
        let mut order = projection.order.clone();
        order
            .iter_mut()
            .for_each(|key| key.value = as_key(self.expression(&key.value)));
        let offset = projection.slice.offset;
        Select {
            distinct,
            conditions: self.expressions(&projection.rows.conditions),
            groups,
            order,
            limit,
            offset: (offset > 0 || projection.is_fenced).then_some(offset),
            ..Select::new(columns, self.items(&projection.rows))
        }
    }

    /// With names for its columns.
    fn subquery(&mut self, projection: &Projection) -> Select {
        let mut select = self.select(projection);
        for (position, (_, name)) in select.columns.iter_mut().enumerate() {
            *name = Some(column_name(position));
        }
        select
    }

    fn relation(&mut self, relation: &Relation) -> sql::Relation {
        match relation {
            Relation::Table(source) => source.relation.clone(),
            Relation::Store(table) => sql::Relation::Table(Name::internal(table.name())),
            Relation::Values(rows) => {
                sql::Relation::Values(rows.iter().map(|row| self.expressions(row)).collect())
            }
            Relation::Elements(array) => sql::Relation::Elements(Box::new(self.expression(array))),
            Relation::Projection(projection) => self.subquery(projection).subquery(),
            Relation::Union(branches) => sql::Relation::UnionAll(
                branches
                    .iter()
                    .map(|branch| self.subquery(branch))
                    .collect(),
            ),
            Relation::Recursion(recursion) => {
                let parts = [&recursion.start, &recursion.step].map(|part| self.subquery(part));
                sql::Relation::Recursive(recursion.name, Box::new(parts))
            }
            Relation::Named(name) => sql::Relation::Named(*name),
        }
    }

    fn item(&mut self, input: &Input) -> Item {
        let mut relation = self.relation(&input.relation);
        if input.reach == Reach::OtherInputs {
            relation = sql::Relation::Lateral(Box::new(relation));
        }
        Item {
            item: relation.aliased(input.alias),
            aliases: vec![input.alias],
        }
    }

    /// A list leaves the planner free, so tables are joined by name only where an outer or lateral
    /// join reads them.
    fn items(&mut self, join: &Join) -> Vec<FromItem> {
        let (laterals, plain): (Vec<&Input>, Vec<&Input>) = join
            .inputs
            .iter()
            .partition(|input| input.reach == Reach::OtherInputs);
        let mut items: Vec<Item> = plain.into_iter().map(|input| self.item(input)).collect();
        for input in laterals {
            let read = aliases_in(|visit| input.walk(visit));
            attach(&mut items, &read, self.item(input), FromItem::CrossJoin);
        }
        for right in &join.outer_joins {
            let Some(item) = FromItem::cross_join(self.items(right)) else {
                continue;
            };
            let on = Expr::all(self.expressions(&right.conditions));
            let read = aliases_in(|visit| right.walk(visit));
            let right = Item {
                item,
                aliases: right.aliases(),
            };
            attach(&mut items, &read, right, |sides| {
                FromItem::LeftJoin(sides, on)
            });
        }
        items.into_iter().map(|item| item.item).collect()
    }
}

fn aliases_in(walk: impl FnOnce(&mut dyn FnMut(&Expr))) -> HashSet<Alias> {
    let mut aliases = HashSet::default();
    walk(&mut |part| aliases.extend(part.as_column().map(|(alias, _)| alias)));
    aliases
}

/// Joins `right` to the items that it reads. One that reads none is joined to the last, or else to
/// a row of no columns.
fn attach(
    items: &mut Vec<Item>,
    read: &HashSet<Alias>,
    right: Item,
    join: impl FnOnce(Box<[FromItem; 2]>) -> FromItem,
) {
    let is_read = |item: &mut Item| item.aliases.iter().any(|alias| read.contains(alias));
    let mut lefts: Vec<Item> = items.extract_if(.., is_read).collect();
    if lefts.is_empty() {
        lefts.extend(items.pop());
    }
    let mut aliases = right.aliases;
    let empty_row = Select::default()
        .subquery()
        .aliased(Alias::unit(aliases[0]));
    aliases.extend(lefts.iter().flat_map(|left| &left.aliases));
    let left = FromItem::cross_join(lefts.into_iter().map(|left| left.item)).unwrap_or(empty_row);
    items.push(Item {
        item: join(Box::new([left, right.item])),
        aliases,
    });
}
