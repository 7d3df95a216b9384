//! About how many rows a node has, by the textbook rules: inputs multiply, an equality keeps one in
//! as many rows as its columns have values, and other conditions keep a fixed share.

use super::{Grouping, Input, Join, Projection, Relation};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_sql::{Alias, Expr};

/// For a table that has not been analyzed, and for whatever else cannot be told.
const UNKNOWN_ROWS: f64 = 1000.0;
/// For a column that is no key. These three are PostgreSQL's own guesses.
const DISTINCT_VALUES: f64 = 200.0;
const SHARE_KEPT: f64 = 1.0 / 3.0;
const GROWTH_OF_RECURSION: f64 = 10.0;
const ELEMENTS: f64 = 10.0;
/// Counting the matches of a stored pattern stops here.
const MOST_COUNTED: i64 = 100_000;

/// What estimates need of the store. Mapped tables bring their own numbers.
pub trait Statistics {
    /// The stored triples with the predicate, and with the object if that is given. Counting stops
    /// at `most`.
    fn stored_count(&self, predicate: TermId, object: Option<TermId>, most: i64) -> Result<i64>;
}

impl Relation {
    pub fn estimate_rows(&self, statistics: &dyn Statistics) -> Result<f64> {
        Ok(match self {
            Self::Table(source) => {
                let rows = source.table.as_ref().and_then(|table| table.estimated_rows);
                rows.map_or(UNKNOWN_ROWS, |rows| rows as f64)
            }
            Self::Store(_) | Self::Named(_) => UNKNOWN_ROWS,
            Self::Values(rows) => rows.len() as f64,
            Self::Elements(_) => ELEMENTS,
            Self::Projection(projection) => projection.estimate_rows(statistics)?,
            Self::Union(branches) => branches
                .iter()
                .map(|branch| branch.estimate_rows(statistics))
                .sum::<Result<f64>>()?,
            Self::Recursion(recursion) => {
                GROWTH_OF_RECURSION * recursion.start.estimate_rows(statistics)?
            }
        })
    }
}

impl Projection {
    pub fn estimate_rows(&self, statistics: &dyn Statistics) -> Result<f64> {
        let joined = self.rows.estimate_rows(statistics)?;
        let grouped = match self.grouping {
            Grouping::None | Grouping::Distinct => joined,
            Grouping::ByFirstColumns(count) => joined.min(DISTINCT_VALUES.powi(count as i32)),
            Grouping::AllRows => 1.0,
        };
        let after_offset = (grouped - self.slice.offset as f64).max(0.0);
        Ok(self
            .slice
            .limit
            .map_or(after_offset, |limit| after_offset.min(limit as f64)))
    }
}

/// The predicate, and perhaps the object, that a join's conditions ask of the quads.
#[derive(Clone, Copy)]
pub struct StoredPattern {
    pub predicate: TermId,
    pub object: Option<TermId>,
}

impl Join {
    /// The id that a condition asks for in a column of the quads.
    pub fn required_id(&self, quads: Alias, column: &str) -> Option<TermId> {
        self.conditions
            .iter()
            .find_map(|test| match test.as_equality()? {
                (left, Expr::Integer(id)) if left.as_column() == Some((quads, column)) => Some(*id),
                _ => None,
            })
    }

    /// `None` unless the input is the quads, with one predicate.
    pub fn stored_pattern(&self, input: &Input) -> Option<StoredPattern> {
        let predicate = self
            .required_id(input.alias, "predicate")
            .filter(|_| input.is_quads())?;
        Some(StoredPattern {
            predicate,
            object: self.required_id(input.alias, "object"),
        })
    }

    /// The input's rows, with the conditions that the store can count.
    pub fn estimate_input(&self, input: &Input, statistics: &dyn Statistics) -> Result<f64> {
        match self.stored_pattern(input) {
            Some(StoredPattern { predicate, object }) => {
                Ok(statistics.stored_count(predicate, object, MOST_COUNTED)? as f64)
            }
            None => input.relation.estimate_rows(statistics),
        }
    }

    pub fn estimate_rows(&self, statistics: &dyn Statistics) -> Result<f64> {
        let rows = self.estimate_matches(&mut Vec::new(), statistics)?;
        Ok(if self.is_empty() { 0.0 } else { rows.max(1.0) })
    }

    /// For one row of the inputs in `sizes`, to which this adds its own with their rows.
    fn estimate_matches<'j>(
        &'j self,
        sizes: &mut Vec<(&'j Input, f64)>,
        statistics: &dyn Statistics,
    ) -> Result<f64> {
        let mut rows = 1.0;
        for input in &self.inputs {
            let input_rows = self.estimate_input(input, statistics)?;
            sizes.push((input, input_rows));
            rows *= input_rows;
        }
        for right in &self.outer_joins {
            rows *= right.estimate_matches(sizes, statistics)?.max(1.0);
        }
        Ok(rows
            * self
                .conditions
                .iter()
                .map(|test| self.share_kept(test, sizes))
                .product::<f64>())
    }

    fn share_kept(&self, test: &Expr, sizes: &[(&Input, f64)]) -> f64 {
        let Some((left, right)) = test.as_equality() else {
            let is_null_test = matches!(test, Expr::IsNull(_) | Expr::IsNotNull(_));
            return if is_null_test { 1.0 } else { SHARE_KEPT };
        };
        let is_counted = matches!(right, Expr::Integer(_))
            && left.as_column().is_some_and(|(alias, column)| {
                let pattern = self
                    .input(alias)
                    .and_then(|input| self.stored_pattern(input));
                pattern.is_some() && ["predicate", "object"].contains(&column)
            });
        if is_counted || left == right {
            return 1.0;
        }
        let sides = [left, right].map(|side| ColumnSize::of(side, sizes));
        let columns = || sides.iter().flatten();
        // A column that is joined to a key has no more values than the key.
        let of_key = columns()
            .filter(|column| column.is_key)
            .map(|column| column.rows)
            .reduce(f64::max);
        let of_others = columns()
            .map(|column| column.rows.min(DISTINCT_VALUES))
            .reduce(f64::max);
        1.0 / of_key.or(of_others).unwrap_or(DISTINCT_VALUES).max(1.0)
    }
}

struct ColumnSize {
    /// Of the column's input.
    rows: f64,
    is_key: bool,
}

impl ColumnSize {
    fn of(value: &Expr, sizes: &[(&Input, f64)]) -> Option<Self> {
        let (alias, column) = value.as_column()?;
        let (input, rows) = sizes.iter().find(|(input, _)| input.alias == alias)?;
        Some(Self {
            rows: *rows,
            is_key: input.relation.keys().iter().any(|key| *key == [column]),
        })
    }
}
