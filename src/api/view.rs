//! SPARQL views, and the functions that stand in their SQL.

use crate::answer::view::{Definition, column, misfit, read, write};
use crate::pg::call::{Call, Returned};
use crate::pg::installed;
use crate::pg::settings::Pinned;
use crate::pg::value::Column;
use crate::pg::view::{PlannedView, simplify_column, statement};
use rdb2rdf_common::error::{Error, Result, SqlState};
use rdb2rdf_rdf::packed::Unpacked;

crate::sql_functions!(rdf_create_view, rdf_refresh_view, rdb2rdf_convert_view);
crate::sql_functions!(
    rdb2rdf_sparql_view,
    rdb2rdf_plan_sparql_view,
    rdb2rdf_view_is_current,
    rdb2rdf_view_rows
);
crate::sql_functions!(rdb2rdf_view_column, rdb2rdf_plan_view_column);
crate::sql_functions!(rdb2rdf_check_view, rdb2rdf_plan_view, rdb2rdf_view_value);

fn rdf_create_view(call: &Call) -> Result<Returned> {
    let definition = Definition {
        query: call.required_text(1, "query")?.to_owned(),
        entail: call.flag(2),
        union_graphs: call.flag(3),
        prefixes: Default::default(),
    };
    Ok(write::create(call.required_text(0, "name")?, definition)?.into())
}

fn rdf_refresh_view(call: &Call) -> Result<Returned> {
    write::refresh(call.required(0, "view")?.integer() as u32).map(|()| Returned::Nothing)
}

fn rdb2rdf_convert_view(call: &Call) -> Result<Returned> {
    let view = call.required(0, "view")?.integer() as u32;
    // In a restore the prefixes are not there yet.
    let keeps_prefixes = installed::is_in_script();
    installed::outside_script(|| write::convert_old(view, keeps_prefixes))
        .map(|()| Returned::Nothing)
}

/// The planner takes the call out of every view.
fn rdb2rdf_sparql_view(_: &Call) -> Result<Returned> {
    Err(Error::unsupported(
        "rdb2rdf.sparql_view stands only in the views that rdf_create_view makes",
    ))
}

fn rdb2rdf_plan_sparql_view(call: &Call) -> Result<Returned> {
    PlannedView::of(call).map_or(Ok(Returned::Nothing), read::plan)
}

fn rdb2rdf_view_is_current(call: &Call) -> Result<Returned> {
    // The next plan of a kept statement will need no such check.
    statement::forget_plans();
    let definition = call.required_text(0, "definition")?;
    let is_current = read::is_current(definition, call.required_text(1, "digest")?)?;
    if !is_current && call.required(2, "must_be")?.boolean() {
        let problem =
            "the triples behind a SPARQL view changed after this locking statement was planned";
        return Err(Error::new(SqlState::SERIALIZATION_FAILURE, problem)
            .with_hint("Run the statement again."));
    }
    Ok(is_current.into())
}

fn rdb2rdf_view_rows(call: &Call) -> Result<Returned> {
    Ok(Returned::Rows(Box::new(read::rows(
        call.required_text(0, "definition")?,
    )?)))
}

fn rdb2rdf_view_column(call: &Call) -> Result<Returned> {
    let Some(value) = call.field(0) else {
        return Ok(None::<String>.into());
    };
    let wanted = Column::of_type(
        call.required(3, "type")?.integer() as u32,
        call.required(4, "modifier")?.integer() as i32,
    );
    if wanted.base() != call.result_type() {
        return Err(Error::bad_argument(
            "the model must have the base type of the column",
        ));
    }
    let _pinned = (!value.is_text() || wanted.depends_on_settings()).then(Pinned::portable);
    let lexical = value.value().lexical();
    let suspicion = match column::input(Unpacked::from_parts(&lexical, call.text(1)).term(), wanted)
    {
        Ok(input) => return Ok(Returned::read(wanted, &input)),
        Err(suspicion) => suspicion,
    };
    let Some((view, position)) = call.field(5).zip(call.field(6)) else {
        return Err(suspicion);
    };
    call.once(|| {
        misfit::check_column(
            view.integer(),
            position.integer() as usize,
            wanted,
            suspicion,
        )
    })?;
    Ok(None::<String>.into())
}

fn rdb2rdf_plan_view_column(call: &Call) -> Result<Returned> {
    Ok(simplify_column(call))
}

/// A view in the form of 0.1.0 holds SQL that may be out of date. The upgrade and a restore convert
/// each such view.
fn rdb2rdf_check_view(_: &Call) -> Result<Returned> {
    installed::require_this_version()?;
    Err(Error::new(
        SqlState::WRONG_STATE,
        "a SPARQL view still has the form that rdb2rdf 0.1.0 gave it",
    )
    .with_detail(
        "It was restored while event triggers were switched off, or its SQL was edited by hand.",
    )
    .with_hint("Call rdf_refresh_view with the view's name, or make it anew with rdf_create_view."))
}

fn rdb2rdf_plan_view(_: &Call) -> Result<Returned> {
    Ok(Returned::Nothing)
}

fn rdb2rdf_view_value(call: &Call) -> Result<Returned> {
    rdb2rdf_check_view(call)
}
