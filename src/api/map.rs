//! Tables to RDF.

use super::read::triple_rows;
use super::{access, format_argument, target_graph};
use crate::live::export::Export;
use crate::live::quads::LiveQuads;
use crate::live::{register, registry, rule_cache};
use crate::pg::call::{Call, Returned};
use crate::pg::catalog::Catalog;
use crate::pg::rights::Right;
use crate::pg::settings::{self, Pinned};
use crate::store::{ingest, prefixes};
use rdb2rdf_common::error::{Result, choose};
use rdb2rdf_mapping::catalog::require_schema;
use rdb2rdf_mapping::definition::{Language, Options};
use rdb2rdf_mapping::direct::style::{Style, closed_base, default_base};
use rdb2rdf_mapping::direct::{DirectMapping, Lowered};
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_mapping::resolver::DeclaredKeys;
use rdb2rdf_mapping::rule::Rule;
use rdb2rdf_mapping::{encoding, generate};
use rdb2rdf_rdf::format::Format;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::pattern::Pattern;

crate::sql_functions!(
    rdf_direct_mapping,
    rdf_export_schema,
    rdf_generate_mapping,
    rdf_map_schema,
    rdf_map,
    rdf_unmap,
    rdf_materialize
);
crate::sql_functions!(
    rdb2rdf_mappings,
    rdb2rdf_mapping_problem,
    rdb2rdf_lexical,
    rdb2rdf_encode
);

fn keys_argument(call: &Call, index: usize) -> Result<DeclaredKeys> {
    Ok(call
        .json(index, "keys", r#"{"orders": ["id"]}"#)?
        .unwrap_or_default())
}

/// The schema is the first argument, and the style follows the base.
fn direct_mapping(
    call: &Call,
    base_index: usize,
    keys_index: usize,
) -> Result<(DirectMapping, Lowered)> {
    let schema = call.required_text(0, "schema")?.to_owned();
    let (base, style) = (
        closed_base(call.text(base_index), &schema)?,
        Style::parse(call.text(base_index + 1))?,
    );
    let (mapping, catalog) = (
        DirectMapping {
            schema,
            base,
            style,
            keys: keys_argument(call, keys_index)?,
        },
        Catalog::default(),
    );
    require_schema(&mapping.schema, &catalog)?;
    mapping.check_keys(&catalog)?;
    let lowered = rule_cache::lower_direct(&mapping, &catalog)?;
    lowered
        .rules
        .iter()
        .find_map(Rule::problem)
        .cloned()
        .map_or(Ok((mapping, lowered)), Err)
}

fn all_quads(lowered: Lowered) -> Result<Box<LiveQuads>> {
    LiveQuads::new(
        rule_cache::simplified(lowered.rules).iter(),
        &Pattern::default(),
        None,
    )
    .map(Box::new)
}

fn rdf_direct_mapping(call: &Call) -> Result<Returned> {
    Ok(triple_rows(all_quads(direct_mapping(call, 1, 3)?.1)?))
}

fn rdf_export_schema(call: &Call) -> Result<Returned> {
    let format = format_argument(call, 1)?.unwrap_or(Format::Turtle);
    let prefixes = if Right::Read.is_held()? {
        prefixes::all()?
    } else {
        prefixes::standard()
    };
    Ok(Returned::Rows(Box::new(Export::new(
        all_quads(direct_mapping(call, 2, 4)?.1)?,
        format,
        prefixes,
    ))))
}

fn rdf_generate_mapping(call: &Call) -> Result<Returned> {
    let languages = Vec::from_iter(Language::ALL.iter().map(|known| (known.name(), *known)));
    let language = choose("language", call.text(3).unwrap_or("r2rml"), &languages)?;
    let (mapping, lowered) = direct_mapping(call, 1, 4)?;
    generate::generate(&lowered.rules, &mapping.base, language).map(Returned::from)
}

fn rdf_map_schema(call: &Call) -> Result<Returned> {
    Right::Admin.require()?;
    let (mapping, lowered) = direct_mapping(call, 1, 5)?;
    let name = call.text(4).unwrap_or(&mapping.schema).to_owned();
    register::direct(name, mapping, target_graph(call, 3)?.unwrap_or_default())?;
    Ok((lowered.count as i32).into())
}

fn rdf_map(call: &Call) -> Result<Returned> {
    Right::Admin.require()?;
    let (name, document) = (call.required_text(0, "name")?, call.required(1, "mapping")?);
    let path = call
        .text(4)
        .map_or_else(settings::search_path, |schema| vec![schema.to_owned()]);
    let base = call
        .text(2)
        .map(|base| iri::argument("base_iri", base))
        .transpose()?;
    let options = Options {
        base: base.map_or_else(
            || default_base(path.first().map_or("public", String::as_str)),
            str::to_owned,
        ),
        path,
        is_strict: call.flag(5),
        databases: call
            .json(
                6,
                "databases",
                r#"{"http://example.com/mapping#crm": "crm"}"#,
            )?
            .unwrap_or_default(),
        keys: keys_argument(call, 7)?,
    };
    let graph = target_graph(call, 3)?.unwrap_or_default();
    Ok((register::written(
        name,
        document.bytes(),
        document.is_text(),
        graph,
        options,
        &access()?,
    )? as i32)
        .into())
}

fn rdf_unmap(call: &Call) -> Result<Returned> {
    Right::Admin.require()?;
    registry::remove(call.required_text(0, "name")?).map(|()| Returned::Nothing)
}

fn rdf_materialize(call: &Call) -> Result<Returned> {
    Right::Admin.require()?;
    let (name, graph) = (
        call.required_text(0, "name")?,
        GraphName::target(call.required_text(1, "graph")?)?,
    );
    let open = || {
        LiveQuads::new(
            rule_cache::compile(registry::get(name)?)?.rules.iter(),
            &Pattern::default(),
            None,
        )
    };
    Ok((ingest::snapshot(open, &graph)? as i64).into())
}

fn rdb2rdf_mappings(_: &Call) -> Result<Returned> {
    Right::Read.require()?;
    Ok(Returned::Rows(Box::new(
        registry::rows(Right::Admin.is_held()?)?.into_iter(),
    )))
}

fn rdb2rdf_mapping_problem(call: &Call) -> Result<Returned> {
    Right::Read.require()?;
    let problem = rule_cache::compile(registry::get(call.required_text(0, "name")?)?)?.problem;
    Ok(problem.map(|problem| problem.message.clone()).into())
}

fn rdb2rdf_lexical(call: &Call) -> Result<Returned> {
    let is_printed = matches!(
        TypeKind::of(call.argument_type(0)),
        TypeKind::Interval | TypeKind::TimeTz | TypeKind::Other
    );
    let _pinned = is_printed.then(Pinned::portable);
    Ok(call.required(0, "value")?.value().lexical().into())
}

fn rdb2rdf_encode(call: &Call) -> Result<Returned> {
    Ok(choose(
        "encoding",
        call.required_text(1, "encoding")?,
        &encoding::NAMES,
    )?
    .encode(call.required_text(0, "value")?)
    .into())
}
