//! Which columns and expressions are never NULL. Where that cannot be told, they may be.

use super::{Input, Join, Projection, Relation, StoreTable, column_name, column_position};
use rdb2rdf_sql::Expr;

/// These give NULL only for NULL.
const TOTAL_FUNCTIONS: [&str; 16] = [
    "abs",
    "calculate",
    "ceil",
    "encode",
    "floor",
    "gen_random_uuid",
    "length",
    "lexical",
    "pack_natural",
    "random",
    "statement_timestamp",
    "strpos",
    "substr",
    "trim_scale",
    "valid_iri",
    "valid_literal",
];

/// These are true only if neither side is NULL.
const COMPARISONS: [&str; 6] = ["=", "<", "<=", ">", ">=", "~~"];

/// `is_filled` tells whether a column is never NULL.
pub fn is_never_null(value: &Expr, is_filled: &dyn Fn(&Expr) -> bool) -> bool {
    let one = |part: &Expr| is_never_null(part, is_filled);
    let all = |parts: &[Expr]| parts.iter().all(one);
    match value {
        Expr::Boolean(_) | Expr::Integer(_) | Expr::Text(_) | Expr::Parameter(_) => true,
        Expr::IsNull(_) | Expr::IsNotNull(_) | Expr::Exists(_) => true,
        Expr::Column(..) => is_filled(value),
        Expr::Cast(inner, _) | Expr::Not(inner) | Expr::Collated(inner, _) => one(inner),
        Expr::Binary(left, operator, right) => operator.symbol != "->>" && one(left) && one(right),
        Expr::Among(value, list) => one(value) && all(list),
        Expr::And(parts) | Expr::Or(parts) => all(parts),
        Expr::Call(function, arguments) => {
            let is_known = ["pg_catalog", "rdb2rdf"].contains(&function.schema.as_str());
            is_known && TOTAL_FUNCTIONS.contains(&function.name.as_str()) && all(arguments)
        }
        // The last of each chunk is an arm's value, or that for all other rows.
        Expr::Case(parts) => parts.chunks(2).all(|arm| arm.last().is_some_and(one)),
        Expr::Coalesce(parts) => parts.iter().any(one),
        Expr::Aggregate(aggregate) => aggregate.function.name == "count",
        _ => false,
    }
}

/// The two sides of a comparison, neither of which is NULL where it holds.
pub fn compared_values(test: &Expr) -> Option<[&Expr; 2]> {
    match test {
        Expr::Binary(left, operator, right) if COMPARISONS.contains(&operator.symbol) => {
            Some([left, right])
        }
        _ => None,
    }
}

impl Relation {
    pub fn may_be_null(&self, column: &str) -> bool {
        match self {
            Self::Table(table) => {
                let column = table.constrained().and_then(|table| table.column(column));
                !column.is_some_and(|column| column.is_not_null)
            }
            Self::Store(StoreTable::Quads { .. }) => {
                !["subject", "predicate", "object"].contains(&column)
            }
            Self::Store(StoreTable::Terms | StoreTable::Graphs) => {
                !["id", "value"].contains(&column)
            }
            Self::Projection(_) | Self::Union(_) | Self::Recursion(_) => self
                .projections()
                .into_iter()
                .any(|part| part.may_be_null(column)),
            Self::Values(_) | Self::Elements(_) | Self::Named(_) => true,
        }
    }
}

impl Projection {
    pub fn may_be_null(&self, column: &str) -> bool {
        let value = column_position(column).and_then(|position| self.columns.get(position));
        value.is_none_or(|value| self.rows.may_be_null(value))
    }
}

impl Join {
    /// In the rows that meet its conditions.
    pub fn may_be_null(&self, value: &Expr) -> bool {
        let is_filled =
            |column: &Expr| self.is_kept_from_null(column) || self.is_filled_by_input(column);
        !is_never_null(value, &is_filled)
    }

    /// Whether this is a column that one of its own inputs always fills.
    pub fn is_filled_by_input(&self, value: &Expr) -> bool {
        let input = value
            .as_column()
            .and_then(|(alias, column)| Some((self.input(alias)?, column)));
        input.is_some_and(|(input, column)| !input.relation.may_be_null(column))
    }

    /// Whether one of its conditions fails where the value is NULL.
    pub fn is_kept_from_null(&self, value: &Expr) -> bool {
        self.conditions.iter().any(|test| match test {
            Expr::IsNotNull(tested) => **tested == *value,
            _ => compared_values(test).is_some_and(|sides| sides.contains(&value)),
        })
    }

    /// A column of its own inputs that is not NULL in any of its rows. After an outer join it
    /// tells whether there was a match.
    pub fn find_match_marker(&self) -> Option<Expr> {
        let tested = self
            .conditions
            .iter()
            .flat_map(|test| match (test, test.as_equality()) {
                (Expr::IsNotNull(value), _) => vec![&**value],
                (_, Some((left, right))) => vec![left, right],
                _ => Vec::new(),
            });
        let is_own = |value: &&Expr| {
            value
                .as_column()
                .is_some_and(|(alias, _)| self.input(alias).is_some())
        };
        // Any other column of a table might be one that the role may not read.
        let find_in_subquery = |input: &Input| {
            let width = input.relation.projections().first()?.columns.len();
            let filled = (0..width)
                .map(column_name)
                .find(|column| !input.relation.may_be_null(column))?;
            Some(input.alias.column(filled))
        };
        tested
            .into_iter()
            .find(is_own)
            .cloned()
            .or_else(|| self.inputs.iter().find_map(find_in_subquery))
    }
}
