//! RDF in.

use super::{access, format_argument, target_graph};
use crate::pg::call::{Call, Returned};
use crate::pg::input::LargeObject;
use crate::pg::rights::Right;
use crate::store::ingest::{self, Document, Input};
use crate::store::loader::Replace;
use crate::store::writer::Writer;
use crate::store::{graph, prefixes};
use rdb2rdf_common::error::{Result, choose};
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::read::ReadOptions;

crate::sql_functions!(
    rdf_load,
    rdf_load_file,
    rdf_load_url,
    rdf_load_object,
    rdf_parse,
    rdf_drop_graph,
    rdf_set_prefix
);

fn read_options(call: &Call, base_index: usize) -> Result<ReadOptions> {
    let base_iri = call
        .text(base_index)
        .map(|base| iri::argument("base_iri", base))
        .transpose()?
        .map(str::to_owned);
    Ok(ReadOptions {
        format: format_argument(call, 1)?,
        base_iri,
        ..ReadOptions::default()
    })
}

fn load(call: &Call, input: Input<'_>, is_decoded: bool) -> Result<Returned> {
    Right::Write.require()?;
    let skip_bad_statements = choose(
        "on_error",
        call.text(5).unwrap_or("stop"),
        &[("stop", false), ("skip", true)],
    )?;
    let options = ReadOptions {
        is_decoded,
        skip_bad_statements,
        ..read_options(call, 3)?
    };
    let graph = target_graph(call, 2)?;
    let replace = if call.flag(4) {
        graph.clone().map_or(Replace::AllWritten, Replace::Graph)
    } else {
        Replace::Nothing
    };
    let added = ingest::load(
        Document {
            input,
            options,
            access: access()?,
        },
        graph.unwrap_or_default(),
        replace,
    )?;
    Ok((added as i64).into())
}

fn rdf_load(call: &Call) -> Result<Returned> {
    let data = call.required(0, "data")?;
    load(call, Input::Fed(Box::new(data.bytes())), data.is_text())
}

fn rdf_load_file(call: &Call) -> Result<Returned> {
    load(
        call,
        Input::File(call.required_text(0, "path")?.into()),
        false,
    )
}

fn rdf_load_url(call: &Call) -> Result<Returned> {
    load(
        call,
        Input::Url(call.required_text(0, "url")?.to_owned()),
        false,
    )
}

fn rdf_load_object(call: &Call) -> Result<Returned> {
    load(
        call,
        Input::Fed(Box::new(LargeObject::new(
            call.required(0, "object")?.integer() as u32,
        ))),
        false,
    )
}

fn rdf_parse(call: &Call) -> Result<Returned> {
    let data = call.required(0, "data")?;
    let options = ReadOptions {
        is_decoded: data.is_text(),
        ..read_options(call, 2)?
    };
    let input = Input::Fed(Box::new(std::io::Cursor::new(data.bytes().to_vec())));
    Ok(super::read::triple_rows(Box::new(ingest::parse(
        Document {
            input,
            options,
            access: access()?,
        },
    )?)))
}

fn rdf_drop_graph(call: &Call) -> Result<Returned> {
    Right::Write.require()?;
    let name = GraphName::existing(call.required_text(0, "graph")?)?;
    let mut writer = Writer::begin()?;
    let graph = writer.step(|_| graph::find(&name))?;
    let removed = writer.clear(graph.as_slice(), call.flag(1))?;
    writer.finish()?;
    Ok((removed as i64).into())
}

fn rdf_set_prefix(call: &Call) -> Result<Returned> {
    Right::Write.require()?;
    prefixes::set(call.required_text(0, "prefix")?, call.text(1)).map(|()| Returned::Nothing)
}
