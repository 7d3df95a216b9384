//! Checks a new mapping whole, and registers it.

use super::registry::{self, Registration};
use crate::net::Access;
use crate::pg::catalog::Catalog;
use crate::pg::report::{notice, warning};
use crate::pg::worker::Worker;
use crate::store::prefixes;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::require_schema;
use rdb2rdf_mapping::definition::{self, Definition, Options};
use rdb2rdf_mapping::direct::DirectMapping;
use rdb2rdf_mapping::rule::Rule;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::read::{ReadOptions, decode_whole};

const WARNINGS_SHOWN: usize = 20;

pub fn direct(name: String, mapping: DirectMapping, graph: GraphName) -> Result<()> {
    let source =
        serde_json::json!({ "schema": mapping.schema, "style": mapping.style, "keys": mapping.keys }).to_string();
    let registration = Registration {
        name,
        graph,
        definition: Definition::Direct(mapping),
    };
    registry::put(
        &registration,
        &source,
        [registration.graph.argument()].into(),
    )
}

/// Gives the number of triples maps or class maps.
pub fn written(
    name: &str,
    document: &[u8],
    is_decoded: bool,
    graph: GraphName,
    options: Options,
    access: &Access,
) -> Result<usize> {
    let catalog = Catalog::default();
    for schema in options.schemas() {
        require_schema(schema, &catalog)?;
    }
    let context_loader = Some(access.clone().context_loader(false));
    let (text, mut parsed) = Worker::<(), _>::start(Some(Box::new(document)), 0, move |line| {
        let text = decode_whole(line.input(), is_decoded, "the mapping")?;
        let read_options = ReadOptions {
            base_iri: Some(options.base.clone()),
            is_decoded: true,
            context_loader,
            ..ReadOptions::default()
        };
        definition::parse(&text, &read_options, options).map(|parsed| (text, parsed))
    })?
    .finish()?;
    parsed
        .warnings
        .into_iter()
        .for_each(|message| warning(message, None));
    let compiled = parsed.mapping.compile(name, &graph, &catalog, &|address| {
        fetch_text(access, address)
    })?;
    let rules = &compiled.lowered.rules;
    if let Some(problem) = rules
        .iter()
        .find_map(Rule::misfit)
        .or(compiled.key_problem.as_ref())
    {
        return Err(problem.clone());
    }
    parsed.notices.into_iter().for_each(notice);
    compiled
        .warnings
        .iter()
        .take(WARNINGS_SHOWN)
        .for_each(|message| warning(message, None));
    if compiled.warnings.len() > WARNINGS_SHOWN {
        warning(
            format!(
                "{} more warnings are not shown",
                compiled.warnings.len() - WARNINGS_SHOWN
            ),
            None,
        );
    }
    prefixes::learn(&parsed.mapping.prefixes)?;
    let graphs = rules.iter().map(|rule| rule.graph.argument()).collect();
    let registration = Registration {
        name: name.to_owned(),
        graph,
        definition: Definition::Written(parsed.mapping),
    };
    registry::put(&registration, &parsed.clean_source.unwrap_or(text), graphs)?;
    Ok(compiled.lowered.count)
}

fn fetch_text(access: &Access, address: &str) -> Result<String> {
    let access = access.clone();
    let address = address.to_owned();
    Worker::<(), _>::start(None, 0, move |_| {
        decode_whole(
            access
                .open_url(&address, Some("text/csv, */*;q=0.1"))?
                .content,
            false,
            "the file",
        )
    })?
    .finish()
}
