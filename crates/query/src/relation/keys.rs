//! The columns that tell a node's rows apart, and what follows from that. The reasoning itself is
//! in [`rdb2rdf_mapping::keys`], which lookups and exports use too.

use super::{Grouping, Input, Join, Projection, Relation, StoreTable, column_name};
use foldhash::HashMap;
use rdb2rdf_mapping::keys::{Class, Equalities, Key, Known};
use rdb2rdf_sql::{Alias, Expr};
use std::borrow::Cow;

fn first_columns(count: usize) -> Key {
    (0..count).map(column_name).collect()
}

impl StoreTable {
    fn key(self) -> Key {
        let columns: &[&str] = match self {
            Self::Quads {
                reads_one_graph: true,
            } => &["subject", "predicate", "object"],
            Self::Quads {
                reads_one_graph: false,
            } => &["subject", "predicate", "object", "graph"],
            Self::Terms | Self::Graphs => &["id"],
        };
        columns.iter().map(|column| (*column).to_owned()).collect()
    }
}

impl Relation {
    /// A key of no columns says that there is at most one row.
    pub fn keys(&self) -> Cow<'_, [Key]> {
        let key = match self {
            Self::Table(table) => return Cow::from(&table.keys),
            Self::Store(table) => Some(table.key()),
            Self::Projection(projection) => projection.key(),
            Self::Recursion(recursion) => Some(first_columns(recursion.start.columns.len())),
            Self::Values(_) | Self::Elements(_) | Self::Union(_) | Self::Named(_) => None,
        };
        Cow::from(Vec::from_iter(key))
    }
}

impl Projection {
    pub fn key(&self) -> Option<Key> {
        let all_columns = || first_columns(self.columns.len());
        match self.grouping {
            _ if self.slice.limit.is_some_and(|limit| limit <= 1) => Some(Key::new()),
            Grouping::AllRows => Some(Key::new()),
            Grouping::ByFirstColumns(count) => Some(first_columns(count)),
            Grouping::Distinct => Some(all_columns()),
            Grouping::None => self.rows.is_told_apart_by(&self.columns).then(all_columns),
        }
    }
}

impl Join {
    /// Whether no two rows have the same values, none of them NULL, in these expressions.
    pub fn is_told_apart_by<'e>(&'e self, values: impl IntoIterator<Item = &'e Expr>) -> bool {
        let columns = values.into_iter().filter_map(Expr::as_column).collect();
        self.is_determined_by(&mut Known {
            columns,
            ..Known::default()
        })
    }

    /// An outer join adds no rows if the rows before it leave at most one row to match.
    fn is_determined_by<'e>(&'e self, known: &mut Known<'e>) -> bool {
        // The quads' key holds where the graph is NULL too. A user's unique index does not.
        for test in &self.conditions {
            if let Expr::IsNull(value) = test
                && let Some((alias, column)) = value.as_column()
                && self.input(alias).is_some_and(Input::is_quads)
            {
                known.columns.insert((alias, column));
            }
        }
        let keys: Vec<_> = self
            .inputs
            .iter()
            .map(|input| (input.alias, input.relation.keys()))
            .collect();
        known.determines(&keys, &Equalities::new(&self.conditions))
            && self
                .outer_joins
                .iter()
                .all(|right| right.is_determined_by(known))
    }

    /// Each input that reads the same row as an earlier one, and that earlier one.
    pub fn repeated_reads(&self) -> HashMap<Alias, Alias> {
        let mut repeats = HashMap::default();
        if self
            .inputs
            .iter()
            .filter(|input| may_be_read_once(input))
            .count()
            < 2
        {
            return repeats;
        }
        let mut rows = RowReaders::new(Equalities::new(&self.conditions));
        for input in &self.inputs {
            let earlier = rows.find(input);
            rows.add(input, earlier.unwrap_or(input.alias));
            repeats.extend(earlier.map(|earlier| (input.alias, earlier)));
        }
        repeats
    }

    /// For the right side of an outer join, or the rows of an `EXISTS`: each input that reads the
    /// same row as one of `outer`, and that one.
    pub fn reads_repeated_from(&self, outer: &Self) -> HashMap<Alias, Alias> {
        let is_also_outer = |input: &Input| {
            may_be_read_once(input)
                && outer
                    .inputs
                    .iter()
                    .any(|other| other.relation == input.relation)
        };
        if !self.inputs.iter().any(is_also_outer) {
            return HashMap::default();
        }
        let mut rows = RowReaders::new(Equalities::new(
            self.conditions.iter().chain(outer.inner_conditions()),
        ));
        outer
            .inputs
            .iter()
            .for_each(|input| rows.add(input, input.alias));
        self.inputs
            .iter()
            .filter_map(|input| Some((input.alias, rows.find(input)?)))
            .collect()
    }
}

impl Join {
    /// For the right side of an outer join, or the rows of an `EXISTS`: whether each row of `outer`
    /// has just one match, because this reads the same rows and asks nothing new of them.
    pub fn always_matches(&self, outer: &Self) -> bool {
        let mut repeats = self.reads_repeated_from(outer);
        if self.inputs.is_empty()
            || repeats.len() < self.inputs.len()
            || !self.outer_joins.is_empty()
        {
            return false;
        }
        let known = Self {
            inputs: outer.inputs.clone(),
            outer_joins: Vec::new(),
            conditions: outer.inner_conditions().into_iter().cloned().collect(),
        };
        repeats.extend(known.repeated_reads());
        let read_each_row_once = |test: &Expr| {
            test.map_columns(&mut |alias, name| repeats.get(&alias).unwrap_or(&alias).column(name))
        };
        let known = Self {
            conditions: known.conditions.iter().map(read_each_row_once).collect(),
            ..known
        };
        let holds = |test: Expr| match (&test, test.as_equality()) {
            _ if test.is_volatile() => false,
            (Expr::IsNotNull(value), _) => !known.may_be_null(value),
            (_, Some((left, right))) if left == right => {
                !known.may_be_null(left) || known.conditions.contains(&test)
            }
            (_, Some((left, right))) => {
                known
                    .conditions
                    .iter()
                    .filter_map(Expr::as_equality)
                    .any(|sides| sides == (right, left))
                    || known.conditions.contains(&test)
            }
            _ => known.conditions.contains(&test),
        };
        self.conditions.iter().map(read_each_row_once).all(holds)
    }
}

/// Two patterns on the quads may each read one graph, and not the same one.
fn may_be_read_once(input: &Input) -> bool {
    matches!(
        *input.relation,
        Relation::Table(_) | Relation::Store(StoreTable::Terms)
    )
}

/// A table, one of its keys, and what each column of that key is equal to.
type RowName<'e> = (&'e Relation, Key, Vec<Class>);

/// The first input that reads each row.
struct RowReaders<'e> {
    equalities: Equalities<'e>,
    readers: HashMap<RowName<'e>, Alias>,
}

impl<'e> RowReaders<'e> {
    fn new(equalities: Equalities<'e>) -> Self {
        Self {
            equalities,
            readers: HashMap::default(),
        }
    }

    fn names_of_row(&self, input: &'e Input) -> Vec<RowName<'e>> {
        if !may_be_read_once(input) {
            return Vec::new();
        }
        let name_by = |key: &Key| {
            let classes = key
                .iter()
                .map(|column| self.equalities.class(input.alias, column));
            Some((
                &*input.relation,
                key.clone(),
                classes.collect::<Option<_>>()?,
            ))
        };
        input.relation.keys().iter().filter_map(name_by).collect()
    }

    fn find(&self, input: &'e Input) -> Option<Alias> {
        self.names_of_row(input)
            .iter()
            .find_map(|name| self.readers.get(name).copied())
    }

    fn add(&mut self, input: &'e Input, reader: Alias) {
        for name in self.names_of_row(input) {
            self.readers.entry(name).or_insert(reader);
        }
    }
}
