//! Triples out, stored and live.

use super::{existing_graph, format_argument};
use crate::live;
use crate::live::export::Export;
use crate::live::view::TripleRows;
use crate::pg::call::{Call, Returned};
use crate::pg::foreign_scan::Routine;
use crate::pg::rights::Right;
use crate::store::prefixes;
use crate::store::reader::Inferred;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::format::Format;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::pattern::{Object, Pattern};
use rdb2rdf_rdf::term::QuadSource;

crate::sql_functions!(
    rdf_find,
    rdf_export,
    rdf_export_file,
    rdb2rdf_live_triples_handler
);

pub fn triple_rows(source: Box<dyn QuadSource>) -> Returned {
    Returned::Rows(Box::new(TripleRows::new(source)))
}

fn rdf_find(call: &Call) -> Result<Returned> {
    Right::Read.require()?;
    let names = [0, 1, 2, 3].map(|index| call.text(index));
    let prefixes = prefixes::named_in(names.into_iter().flatten())?;
    let [subject, predicate, as_node, datatype] =
        names.map(|name| name.map(|name| prefixes.expand(name)));
    let object = as_node.zip(call.text(2)).map(|(as_node, text)| Object {
        as_node,
        as_literal: text.to_owned(),
    });
    let pattern = Pattern {
        subject,
        predicate,
        object,
        datatype,
        language: call.text(4).map(str::to_lowercase),
        graph: existing_graph(call, 5)?,
    };
    live::find(&pattern, Inferred::Included).map(triple_rows)
}

/// `graph` and `inferred` are the two arguments from `first` on.
fn export(call: &Call, format: Format, first: usize) -> Result<Export> {
    Right::Read.require()?;
    let graph = existing_graph(call, first)?
        .or_else(|| (!format.holds_named_graphs()).then(GraphName::default));
    let inferred = if call.flag(first + 1) {
        Inferred::Included
    } else {
        Inferred::LeftOut
    };
    Ok(Export::new(
        live::find(&Pattern::in_graph(graph), inferred)?,
        format,
        prefixes::all()?,
    ))
}

fn rdf_export(call: &Call) -> Result<Returned> {
    Ok(Returned::Rows(Box::new(export(
        call,
        format_argument(call, 0)?.unwrap_or(Format::Turtle),
        1,
    )?)))
}

fn rdf_export_file(call: &Call) -> Result<Returned> {
    Right::WriteFiles.require()?;
    let path = call.required_text(0, "path")?;
    let format = format_argument(call, 1)?
        .or_else(|| Format::from_path(path))
        .unwrap_or(Format::Turtle);
    if path.ends_with('/') {
        return Err(
            Error::bad_argument("the path names a folder").with_hint("Add the name of the file.")
        );
    }
    let _snapshot = crate::pg::spi::Snapshot::take();
    Ok((export(call, format, 2)?.into_file(path.as_ref())? as i64).into())
}

fn rdb2rdf_live_triples_handler(_: &Call) -> Result<Returned> {
    Ok(Returned::ForeignDataWrapper(Routine))
}
