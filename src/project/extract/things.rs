//! Reads which nodes of a graph are things, and which are schema nodes.

use super::scope::Scope;
use crate::pg::settings::check_memory;
use crate::project::entailed::EntailedGraph;
use crate::project::schema_words::find_schema_words;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::things::{ProfileNumbering, Thing, Things};
use std::collections::BTreeSet;

/// The nodes about which nothing goes into the tables. A class, property or ontology that is also a
/// member of an ordinary class is not among them.
pub fn read_schema_nodes(graph: &EntailedGraph, arguments: &Arguments) -> Result<BTreeSet<TermId>> {
    const BYTES_PER_NODE: usize = 24;
    let mut nodes = BTreeSet::new();
    if arguments.tbox {
        return Ok(nodes);
    }
    let words = find_schema_words()?;
    let to_schema_nodes = [&words.between_schema_nodes[..], &[graph.rdf_type()]].concat();
    graph
        .statement(include_str!("../../../sql/queries/schema_nodes.sql"))
        .bind(graph.ontology)
        .bind(graph.rdf_type())
        .bind(&words.classes[..])
        .bind(&words.from_schema_nodes[..])
        .bind(&to_schema_nodes[..])
        .bind(&words.unordinary_classes()[..])
        .for_each(|row| {
            nodes.insert(row.integer(0));
            check_memory(nodes.len() * BYTES_PER_NODE, "classes and properties")
        })?;
    Ok(nodes)
}

/// What the rows so far have said of one node.
#[derive(Default)]
struct CurrentNode {
    term: TermId,
    types: Vec<TermId>,
    is_thing: bool,
}

/// The things have no ids yet.
pub fn read_things(graph: &EntailedGraph, scope: &Scope<'_>) -> Result<Things> {
    let mut all = Vec::new();
    let mut profiles = ProfileNumbering::default();
    let mut finish_node = |node: &mut CurrentNode| {
        scope.selection.choose_classes(&mut node.types);
        if !node.is_thing || node.types.is_empty() {
            return Ok(());
        }
        let profile = profiles.intern(&node.types);
        all.push(Thing {
            term: node.term,
            id: 0,
            profile,
        });
        check_memory(size_of_val(&all[..]) + profiles.size_in_bytes(), "things")
    };

    let mut node = CurrentNode::default();
    graph
        .statement(include_str!("../../../sql/queries/things.sql"))
        .bind(graph.rdf_type())
        .bind(scope.selection.schema_predicates())
        .with("schema_node", &scope.spool_schema_nodes())
        .for_each(|row| {
            let term = row.integer(0);
            if term != node.term {
                finish_node(&mut node)?;
                node.term = term;
                node.types.clear();
                node.is_thing = false;
            }
            let class = row.optional_integer(1);
            node.types.extend(class);
            // A type alone does not make a schema node a thing.
            node.is_thing |= class.is_none() || !scope.schema_nodes.contains(&term);
            Ok(())
        })?;
    finish_node(&mut node)?;
    Ok(Things {
        all,
        profiles: profiles.into_profiles(),
    })
}
