//! SPARQL and RDQL.

use crate::answer::prepared::{Bound, Engine, Kind, Request};
use crate::answer::rows::SolutionRows;
use crate::answer::{documents, graphs, update};
use crate::pg::call::{Call, Returned};
use crate::pg::rights::Right;
use rdb2rdf_common::error::{Error, Result};

crate::sql_functions!(
    rdf_query,
    rdf_select,
    rdf_ask,
    rdf_construct,
    rdf_results,
    rdf_sql,
    rdf_update
);

/// `bindings`, `entail` and `union_graphs` are the three arguments from `first` on.
fn with_request<T>(
    call: &Call,
    first: usize,
    work: impl FnOnce(Request<'_>) -> Result<T>,
) -> Result<T> {
    let bindings = call.field(first).map(|json| json.printed());
    work(Request {
        text: call.required_text(0, "query")?,
        bindings: bindings.as_deref(),
        entail: call.flag(first + 1),
        union_graphs: call.flag(first + 2),
        prefixes: &Default::default(),
    })
}

fn bound(call: &Call, function: &str, is_suited: impl Fn(&Kind) -> bool) -> Result<Bound> {
    let bound = with_request(call, 1, |request| request.bound())?;
    bound.query.require(function, is_suited).map(|()| bound)
}

fn rdf_query(call: &Call) -> Result<Returned> {
    Ok(Returned::Rows(Box::new(SolutionRows::json(
        bound(call, "rdf_query", |kind| *kind == Kind::Select)?.solutions(),
    ))))
}

fn rdf_select(call: &Call) -> Result<Returned> {
    let solutions = bound(call, "rdf_select", |kind| *kind == Kind::Select)?.solutions();
    let columns = call.result_columns().ok_or_else(|| {
        Error::bad_query("rdf_select needs a list of columns")
            .with_hint("Write it like this: SELECT * FROM rdf_select('…') AS t(name text, age int)")
    })?;
    Ok(Returned::Rows(Box::new(SolutionRows::records(
        solutions, columns,
    )?)))
}

fn rdf_ask(call: &Call) -> Result<Returned> {
    Ok(bound(call, "rdf_ask", |kind| *kind == Kind::Ask)?
        .answer()?
        .into())
}

fn rdf_construct(call: &Call) -> Result<Returned> {
    graphs::triples(bound(call, "rdf_construct", |kind| {
        matches!(kind, Kind::Construct(_) | Kind::Describe)
    })?)
    .map(super::read::triple_rows)
}

fn rdf_results(call: &Call) -> Result<Returned> {
    Ok(documents::document(
        with_request(call, 2, |request| request.bound())?,
        call.text(1),
    )?
    .into())
}

fn rdf_sql(call: &Call) -> Result<Returned> {
    match with_request(call, 1, |request| request.compiled(request.options()))?.engine {
        Engine::Sql(compiled, _) => Ok(compiled.readable().into()),
        Engine::Simple(..) => Err(Error::internal("the query was not compiled")),
    }
}

fn rdf_update(call: &Call) -> Result<Returned> {
    Right::Write.require()?;
    Ok((with_request(call, 1, |request| {
        update::update(request, &super::access()?)
    })? as i64)
        .into())
}
