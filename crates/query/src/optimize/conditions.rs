//! Drops the conditions that the others, or the tables' constraints, make needless.

use super::equalities::is_constant;
use crate::compile::block::Block;
use rdb2rdf_sql::Expr;

/// Each condition is compared with each other, and a needless one does no harm.
const MOST_COMPARED: usize = 200;

/// The column within its lexical form, which is NULL just where the column is.
fn core(value: &Expr) -> &Expr {
    match value {
        Expr::Cast(inner, _) | Expr::Collated(inner, _) => core(inner),
        Expr::Call(name, arguments)
            if name.schema == "rdb2rdf" && ["lexical", "encode"].contains(&name.name.as_str()) =>
        {
            arguments.first().map_or(value, core)
        }
        _ => value,
    }
}

fn is_comparison(test: &Expr, is_sought: impl Fn(&Expr, &str, &Expr) -> bool) -> bool {
    matches!(test, Expr::Binary(left, operator, right) if ["=", "<", "<=", ">", ">=", "~~"].contains(&operator.symbol) && is_sought(left, operator.symbol, right))
}

fn is_implied(test: &Expr, block: &Block, outer: &Block) -> bool {
    let others = || block.conditions.iter().chain(&outer.conditions);
    match test {
        Expr::IsNotNull(value) => {
            let column = value.as_column().and_then(|(alias, name)| {
                block
                    .table(alias)
                    .or(outer.table(alias))?
                    .constrained()?
                    .column(name)
            });
            column.is_some_and(|column| column.is_not_null)
                || others().any(|other| {
                    is_comparison(other, |left, _, right| {
                        left == &**value || right == &**value
                    })
                })
        }
        // A finite bound on the same side keeps the infinity out too.
        Expr::Binary(value, operator, bound)
            if matches!(&**bound, Expr::Text(text) if text.ends_with("infinity"))
                && matches!(&**value, Expr::Column(..)) =>
        {
            let is_finite = |limit: &Expr| {
                is_constant(limit)
                    && !matches!(limit, Expr::Text(text) if text.ends_with("infinity"))
            };
            operator.symbol != "="
                && others().any(|other| {
                    is_comparison(other, |left, symbol, right| {
                        left == &**value && symbol.starts_with(operator.symbol) && is_finite(right)
                    })
                })
        }
        _ => false,
    }
}

/// `outer` is the block whose rows this one is matched against.
pub fn tidy(block: &mut Block, outer: &Block) {
    for test in &mut block.conditions {
        match test {
            Expr::Binary(left, operator, right)
                if operator.symbol == "=" && left == right && core(left).as_column().is_some() =>
            {
                *test = core(left).clone().not_null_test()
            }
            _ => {}
        }
    }
    if block.conditions.len() > MOST_COMPARED {
        return;
    }
    let is_mirrored = |test: &Expr, other: &Expr| match (test, other) {
        (Expr::Binary(left, operator, right), Expr::Binary(first, same, second)) => {
            operator.symbol == "=" && operator == same && left == second && right == first
        }
        _ => false,
    };
    let is_needless = |(position, test): (usize, &Expr)| {
        let is_repeated = block.conditions[..position]
            .iter()
            .chain(&outer.conditions)
            .any(|other| other == test || is_mirrored(test, other));
        (is_repeated && !test.contains(crate::compile::is_volatile))
            || is_implied(test, block, outer)
    };
    let mut needless = block
        .conditions
        .iter()
        .enumerate()
        .map(is_needless)
        .collect::<Vec<_>>()
        .into_iter();
    block.conditions.retain(|_| needless.next() == Some(false));
}
