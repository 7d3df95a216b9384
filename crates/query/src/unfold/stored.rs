//! The matches of a pattern among the stored triples.

use super::matcher::{Matcher, Place};
use crate::facts::{Facts, Graphs};
use crate::relation::{Input, Relation, StoreTable};
use crate::terms::block::Block;
use crate::terms::form::{Form, Kinds};
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::{DEFAULT_GRAPH, TermId};
use rdb2rdf_rdf::vocab::rdf;
use rdb2rdf_sql::Expr;

const COLUMNS: [(&str, Kinds); 3] = [
    ("subject", Kinds::NODE),
    ("predicate", Kinds::IRI),
    ("object", Kinds::ANY),
];

pub fn find_matches(matcher: &Matcher<'_>, places: [&Place; 3]) -> Result<Option<Block>> {
    let context = matcher.context;
    let graph_count = context.facts.stored_graph_count(&matcher.graphs)?;
    if graph_count == 0 || !may_be_stored(context.facts, places)? {
        return Ok(None);
    }
    let quads = matcher.input(
        Relation::Store(StoreTable::Quads {
            reads_one_graph: graph_count == 1,
        }),
        0,
    );
    let (quad, mut block) = (quads.alias, Block::default());
    block.add_input(quads);
    for ((column, kinds), place) in COLUMNS.into_iter().zip(places) {
        if let Some(terms) = &place.terms {
            block.filter(quad.column(column).among(context.ids(terms)?));
        }
        place.bind(
            &mut context.scope(&mut block),
            Form::Stored(quad.column(column), kinds).certain(),
        )?;
    }
    let graph = quad.column("graph");
    keep_to_graphs(matcher, block, graph.clone(), graph.null_test())
}

/// The pattern's graphs that hold stored triples.
pub fn find_graphs(matcher: &Matcher<'_>) -> Result<Option<Block>> {
    let (alias, mut block) = (matcher.context.fresh_alias(), Block::default());
    block.add_input(Input::new(alias, Relation::Store(StoreTable::Graphs)));
    let graph = alias.column("id");
    keep_to_graphs(
        matcher,
        block,
        graph.clone(),
        graph.equals(Expr::Integer(DEFAULT_GRAPH)),
    )
}

/// `None` if the place allows any term.
fn find_ids(facts: &dyn Facts, place: &Place) -> Result<Option<Vec<TermId>>> {
    let Some(terms) = &place.terms else {
        return Ok(None);
    };
    Ok(Some(facts.ids(terms)?.into_iter().flatten().collect()))
}

fn may_be_stored(facts: &dyn Facts, [subject, predicate, object]: [&Place; 3]) -> Result<bool> {
    let ids = [
        find_ids(facts, subject)?,
        find_ids(facts, predicate)?,
        find_ids(facts, object)?,
    ];
    if ids.iter().flatten().any(Vec::is_empty) {
        return Ok(false);
    }
    // Only beside live matches is it worth a look at the quads to save a branch of the union.
    let ([_, Some(predicates), objects], true) = (ids, facts.has_mappings()) else {
        return Ok(true);
    };
    let asks_for_class = predicate.allows(&rdf::TYPE.into());
    facts.is_stored(&predicates, objects.as_deref().filter(|_| asks_for_class))
}

/// Keeps the rows whose `graph` is one of the pattern's, and binds its variable.
fn keep_to_graphs(
    matcher: &Matcher<'_>,
    mut block: Block,
    graph: Expr,
    is_default: Expr,
) -> Result<Option<Block>> {
    match &matcher.graphs {
        Graphs::All => {}
        Graphs::Named => block.filter(is_default.negated()),
        Graphs::Listed(graphs) => {
            let names: Vec<Term> = graphs
                .iter()
                .filter_map(|graph| Some(graph.term()?.to_owned()))
                .collect();
            let in_default = (names.len() < graphs.len()).then_some(is_default);
            let in_named = graph.clone().among(matcher.context.ids(&names)?);
            block.filter(Expr::any(in_default.into_iter().chain([in_named])));
        }
    }
    if let Some(variable) = &matcher.graph_variable {
        block
            .bindings
            .insert(variable.clone(), Form::Stored(graph, Kinds::NODE).certain());
    }
    Ok(Some(block).filter(|block| !block.is_empty()))
}
