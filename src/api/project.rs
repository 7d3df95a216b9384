//! RDF to tables.

use super::existing_graph;
use super::read::triple_rows;
use crate::entail::materialize::materialize;
use crate::pg::call::{Call, Returned};
use crate::pg::catalog::Catalog;
use crate::pg::rights::Right;
use crate::project::state::{self, Projection};
use crate::project::{custom_types, stanza, statements, to_tables};
use crate::store::prefixes;
use rdb2rdf_common::error::{Result, choose};
use rdb2rdf_mapping::catalog::require_schema;
use rdb2rdf_rdf::iri;
use rdb2rdf_tables::arguments::{ALL_CLASSES, GivenArguments, LayoutName};
use rdb2rdf_tables::{diagram, languages};

crate::sql_functions!(
    rdf_entail,
    rdf_to_tables,
    rdf_to_statements,
    rdf_stanza,
    rdf_diagram
);

fn rdf_entail(call: &Call) -> Result<Returned> {
    Right::Write.require()?;
    Ok((materialize(
        &existing_graph(call, 0)?.unwrap_or_default(),
        existing_graph(call, 1)?.as_ref(),
    )? as i64)
        .into())
}

fn rdf_to_tables(call: &Call) -> Result<Returned> {
    Right::Read.require()?;
    let prefixes = prefixes::all()?;
    let property = |name: &String| {
        iri::argument("the functional property", &prefixes.expand(name)).map(str::to_owned)
    };
    let class = |name: &String| match name.as_str() {
        ALL_CLASSES => Ok(name.clone()),
        _ => iri::argument("the class", &prefixes.expand(name)).map(str::to_owned),
    };
    let datatypes = call.json(
        7,
        "datatypes",
        r#"{"http://example.com/euro": {"name": "money", "type": "numeric(12,2)"}}"#,
    )?;
    let given = GivenArguments {
        graph: existing_graph(call, 1)?,
        entail: call.boolean(2),
        keep_things: call.boolean(3),
        tbox: call.boolean(4),
        languages: call
            .texts(5)
            .map(|ranges| languages::check(&ranges).map(|()| ranges))
            .transpose()?,
        functional: call
            .texts(6)
            .map(|names| names.iter().map(property).collect())
            .transpose()?,
        datatypes: datatypes
            .map(|entries| custom_types::resolve(entries, &prefixes))
            .transpose()?,
        ontology: existing_graph(call, 8)?,
        layout: call
            .text(10)
            .map(|name| choose("layout", name, &LayoutName::NAMES))
            .transpose()?,
        classes: call
            .texts(11)
            .map(|names| names.iter().map(class).collect())
            .transpose()?,
        union_graphs: call.boolean(12),
        ..GivenArguments::default()
    };
    let changes = to_tables::run(call.required_text(0, "schema")?, given, call.flag(9))?;
    let rows: Vec<_> = changes
        .into_iter()
        .map(|change| {
            vec![
                change.action.into(),
                change.relation.into(),
                change.detail.into(),
            ]
        })
        .collect();
    Ok(Returned::Rows(Box::new(rows.into_iter())))
}

fn rdf_to_statements(call: &Call) -> Result<Returned> {
    Right::Read.require()?;
    let given = GivenArguments {
        graph: existing_graph(call, 1)?,
        inferred: call.boolean(2),
        ..GivenArguments::default()
    };
    Ok((statements::run(call.required_text(0, "schema")?, given)? as i64).into())
}

fn rdf_stanza(call: &Call) -> Result<Returned> {
    Right::Read.require()?;
    let name = call.required_text(0, "term")?;
    let term = prefixes::named_in([name].into_iter())?.expand(name);
    if !term.starts_with("_:") {
        iri::argument("term", &term)?;
    }
    stanza::stanza(&term, &existing_graph(call, 1)?.unwrap_or_default()).map(triple_rows)
}

fn rdf_diagram(call: &Call) -> Result<Returned> {
    let (schema, catalog) = (call.required_text(0, "schema")?, Catalog::default());
    require_schema(schema, &catalog)?;
    let existing = state::load(schema, Projection::ClassTables, &catalog)?;
    diagram::draw(schema, &existing.remembered.plan, &catalog).map(Returned::from)
}
