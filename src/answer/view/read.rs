//! The SQL that stands for a view in a statement that reads it.

use super::{compiled, misfit};
use crate::answer::rows::SolutionRows;
use crate::pg::call::Returned;
use crate::pg::view::{ColumnType, PlannedView, statement};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_query::output::{Branches, Compiled, Qualifier};
use rdb2rdf_sql::{Alias, Expr, Relation, Renumbered, Select, TypeName};

/// The compiler counts its aliases from 0, and never gets this far.
const ROWS: Alias = Alias(usize::MAX / 4);
const IS_CURRENT: Alias = Alias(usize::MAX / 4 + 1);

/// Whether the view compiles to the SQL with this digest.
pub fn is_current(definition: &str, digest: &str) -> Result<bool> {
    Ok(compiled::current(definition)?.digest == digest)
}

/// The view's solutions, for a plan that is no longer current.
pub fn rows(definition: &str) -> Result<SolutionRows> {
    Ok(SolutionRows::parts(compiled::solutions(definition)?))
}

fn column_name(position: usize) -> String {
    format!("c{position}")
}

fn numbered(mut select: Select) -> Select {
    for (position, (_, name)) in select.columns.iter_mut().enumerate() {
        *name = Some(column_name(position));
    }
    select
}

/// The planner takes this call out where the value has the type already. `place` is the view's
/// number and the column's position, where the call may meet terms that are not in the view.
fn converted(
    value: Expr,
    qualifier: Expr,
    column: &ColumnType,
    place: Option<(i64, usize)>,
) -> Expr {
    let model = Expr::Null.cast(TypeName::Deparsed(column.base_name.clone()));
    let (oid, modifier) = (
        Expr::text(column.oid.to_string()),
        Expr::text(column.modifier.to_string()),
    );
    let (view, position) = place.map_or((Expr::Null, Expr::Null), |(view, position)| {
        (Expr::Integer(view), Expr::Integer(position as i64))
    });
    Expr::own_call(
        "view_column",
        [value, qualifier, model, oid, modifier, view, position],
    )
}

fn in_view_types(part: &Compiled, types: &[ColumnType], view: i64) -> Select {
    // No condition is tested before a slice is taken, and another run might take other rows.
    let is_sliced = part.select.limit.is_some() || part.select.offset.is_some();
    let values = part
        .columns
        .iter()
        .zip(types)
        .enumerate()
        .map(|(position, (column, wanted))| {
            let qualifier = match &column.qualifier {
                Qualifier::Node => Expr::Null,
                Qualifier::InColumn(position) => ROWS.column(column_name(*position)),
                Qualifier::Fixed(qualifier) | Qualifier::Natural(qualifier) => {
                    Expr::text(qualifier)
                }
                Qualifier::Checked(datatype) => {
                    Expr::text(rdb2rdf_rdf::packed::short_datatype(datatype))
                }
            };
            converted(
                ROWS.column(column_name(position)),
                qualifier,
                wanted,
                (!is_sliced).then_some((view, position)),
            )
        });
    numbered(Select::new(
        values,
        [numbered(part.select.clone()).subquery().aliased(ROWS)],
    ))
}

/// Runs the query as `rdf_select` would, so no condition reaches its tables.
fn through_function(definition: &str, types: &[ColumnType]) -> Select {
    let rows = numbered(Select::new(
        [Expr::own_call("view_rows", [Expr::text(definition)])],
        [],
    ));
    let element = |index: usize| {
        ROWS.column(column_name(0))
            .binary("->>", Expr::Integer(index as i64))
    };
    let values = types.iter().enumerate().map(|(position, wanted)| {
        converted(
            element(2 * position),
            element(2 * position + 1),
            wanted,
            None,
        )
    });
    numbered(Select::new(values, [rows.subquery().aliased(ROWS)]))
}

/// Compiles the view's query for the statement that is being planned.
pub fn plan(view: PlannedView) -> Result<Returned> {
    let compiled = compiled::current(&view.definition)?;
    if let Some(refused) = &compiled.refused {
        view.require_rights_to_own_tables(&Renumbered(refused));
    }
    let Branches { with, parts } = &compiled.branches;
    if parts
        .iter()
        .any(|part| part.columns.len() != view.columns.len())
    {
        return Err(Error::bad_argument(
            "the view's columns are not those of its query",
        ));
    }
    let (mut with, number) = (with.clone(), misfit::remember(&view.definition));
    let mut branches: Vec<Select> = parts
        .iter()
        .map(|part| in_view_types(part, &view.columns, number))
        .collect();
    if !statement::check_at_start(&view.definition, &compiled.digest, is_current) {
        // The function's rows cannot be locked.
        let must_be_current = view.locks_rows();
        let arguments = [
            Expr::text(&view.definition),
            Expr::text(&compiled.digest),
            Expr::Boolean(must_be_current),
        ];
        let check = Expr::own_call("view_is_current", arguments);
        with.push((IS_CURRENT, numbered(Select::new([check], []))));
        let verdict = Select::new(
            [ROWS.column(column_name(0))],
            [Relation::Named(IS_CURRENT).aliased(ROWS)],
        )
        .scalar();
        branches = branches
            .into_iter()
            .map(|branch| branch.filter(verdict.clone()))
            .collect();
        if !must_be_current {
            branches
                .push(through_function(&view.definition, &view.columns).filter(verdict.negated()));
        }
    }
    let columns = (0..view.columns.len()).map(|position| ROWS.column(column_name(position)));
    let select = Select {
        with,
        ..Select::new(columns, [Relation::UnionAll(branches).aliased(ROWS)])
    };
    view.read_from(&Renumbered(&select))
}
