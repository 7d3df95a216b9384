//! `NOW()`, which has one value in a whole query. <https://www.w3.org/TR/sparql11-query/#func-now>
//!
//! `statement_timestamp()` moves with each `FETCH` of a cursor, so a query of `WITH` reads it once
//! for all its uses.

use rdb2rdf_sql::{Alias, Expr, Relation, Select};

const COLUMN: &str = "now";

pub fn definition() -> (Alias, Select) {
    let columns = vec![(
        Expr::call("statement_timestamp", []),
        Some(COLUMN.to_owned()),
    )];
    (
        Alias::NOW,
        Select {
            columns,
            ..Select::default()
        },
    )
}

pub fn now() -> Expr {
    Select::new(
        [Alias::CONSTANT.column(COLUMN)],
        [Relation::Named(Alias::NOW).aliased(Alias::CONSTANT)],
    )
    .scalar()
}
