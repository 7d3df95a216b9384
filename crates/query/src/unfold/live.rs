//! The matches of a pattern among the live triples: a block for each rule.

use super::matcher::{Matcher, Place};
use super::subquery::as_subquery;
use crate::facts::Graphs;
use crate::relation::{Input, Relation};
use crate::terms::Context;
use crate::terms::block::Block;
use crate::terms::form::Form;
use crate::terms::templates::normalize_template;
use oxrdf::{NamedNode, Term};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::rule::{DEFAULT_GRAPH, Rule};
use rdb2rdf_mapping::source::Limit;
use rdb2rdf_mapping::template_sql::{parts_text, value_text};
use rdb2rdf_mapping::term_map::{Hint, Part, Template, TermMap, Value};
use rdb2rdf_mapping::{lookup, shape};
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_sql::{Alias, Expr};
use std::rc::Rc;

pub fn find_matches(matcher: &Matcher<'_>, places: [&Place; 3]) -> Result<Vec<Block>> {
    let [subject, predicate, object] = places;
    let mut blocks = Vec::new();
    for rule in matcher.context.facts.rules(predicate.terms.as_deref()) {
        let may_match = (rule.graph_map.is_some() || matcher.graphs.contains(&rule.graph))
            && may_fill(&rule.object, object)
            && may_fill(&rule.predicate, predicate)
            && may_fill(&rule.subject, subject);
        if may_match {
            matcher.context.facts.check_budget()?;
            // A rule's own problem says where it is already.
            let locate = |error: Error| {
                if rule.problem().is_some() {
                    error
                } else {
                    error.at(&rule.origin)
                }
            };
            blocks.extend(match_rule(matcher, &rule, places).map_err(locate)?);
        }
    }
    Ok(blocks)
}

fn may_fill(map: &TermMap, place: &Place) -> bool {
    match (map, &place.terms) {
        (_, None) => true,
        (TermMap::Constant(constant), Some(terms)) => terms.contains(constant),
        (TermMap::Template(template), Some(terms)) => terms
            .iter()
            .any(|term| shape::may_give(template, term.into())),
    }
}

fn match_rule(matcher: &Matcher<'_>, rule: &Rule, places: [&Place; 3]) -> Result<Vec<Block>> {
    let context = matcher.context;
    let (mut block, rule) = read_source(matcher, rule);
    let mut forms = Vec::new();
    for (map, place) in [&rule.subject, &rule.predicate, &rule.object]
        .into_iter()
        .zip(places)
    {
        forms.push(match_term_map(context, map, place, &mut block)?);
    }
    let match_graph = |map| match_term_map(context, map, &Place::default(), &mut block);
    let computed_graph = rule.graph_map.as_ref().map(match_graph).transpose()?;
    if block.is_empty() {
        return Ok(Vec::new());
    }
    if let Some(problem) = rule.problem() {
        return Err(problem.clone());
    }

    let mut blocks = Vec::new();
    for InGraph { mut block, name } in split_by_graph(matcher, block, &rule.graph, computed_graph)?
    {
        let mut scope = context.scope(&mut block);
        for (place, form) in places.iter().zip(&forms) {
            place.bind(&mut scope, form.clone().certain())?;
        }
        if let Some((variable, name)) = matcher.graph_variable.as_ref().zip(name) {
            scope.bind(variable, name.certain())?;
        }
        if !block.is_empty() {
            blocks.push(block);
        }
    }
    let Some(limit) = &rule.source.limit else {
        return Ok(blocks);
    };
    if !context.parameters.is_empty() {
        return Err(Error::unsupported(
            "a limit applies after the pattern's constants, and a parameter is none",
        ));
    }
    let is_object_given = places[2].terms.is_some();
    blocks
        .into_iter()
        .map(|block| apply_limit(context, block, limit, is_object_given))
        .collect()
}

/// The rows of the rule's source, and the rule with their aliases in place of its own.
fn read_source(matcher: &Matcher<'_>, rule: &Rule) -> (Block, Rule) {
    let mut block = Block::default();
    for (position, table) in rule.source.tables.iter().enumerate() {
        block.add_input(matcher.input(Relation::Table(Rc::new(table.clone())), position));
    }
    let aliases: Vec<Alias> = block.rows.aliases();
    let rule =
        rule.map_columns(&mut |alias, name| aliases.get(alias.0).unwrap_or(&alias).column(name));
    let joins = rule.source.joins.iter().map(|join| join.condition());
    block.filter(Expr::all(
        joins.chain(rule.source.conditions.iter().cloned()),
    ));
    (block, rule)
}

fn apply_limit(
    context: &Context<'_>,
    block: Block,
    limit: &Limit,
    is_object_given: bool,
) -> Result<Block> {
    let limited = as_subquery(context, vec![block], |projection| {
        projection.order = limit.order.clone();
        projection.slice.limit = limit.most_rows(is_object_given);
    })?;
    Ok(Block {
        is_volatile: true,
        ..limited
    })
}

/// The map's form, once the block keeps just the rows that give a term which the place allows.
fn match_term_map(
    context: &Context<'_>,
    map: &TermMap,
    place: &Place,
    block: &mut Block,
) -> Result<Form> {
    let original = match map {
        TermMap::Constant(term) => return Ok(Form::Constant(term.clone(), None)),
        TermMap::Template(template) => template,
    };
    let template = make_plain(context, original, block);
    let nullable = template
        .values()
        .filter(|value| !block.rows.is_filled_by_input(&value.expr));
    let has_values = Expr::all(nullable.map(|value| value.expr.clone().not_null_test()));
    for test in has_values.conjuncts() {
        if !block.rows.conditions.contains(&test) {
            block.filter(test);
        }
    }

    // The original's own condition may reach an index that the plain template hides.
    let has_hint = original
        .hints
        .iter()
        .any(|hint| !matches!(hint, Hint::Broken(_)));
    let has_own_condition = has_hint || original.translation.is_some() || original.is_per_element;
    if let Some(terms) = place.terms.as_ref().filter(|_| has_own_condition) {
        let oracle = context.facts.oracle();
        let tests = terms
            .iter()
            .map(|term| lookup::term_condition(original, term.into(), oracle));
        block.filter(Expr::any(tests.collect::<Result<Vec<_>>>()?));
    }
    let form = Form::Built(Rc::new(normalize_template(template)));
    place.restrict(&mut context.scope(block), &form)?;
    Ok(form)
}

/// A template of the same terms that has no array, no translation table and no hints.
fn make_plain(context: &Context<'_>, original: &Template, block: &mut Block) -> Template {
    let mut template = Template {
        hints: Vec::new(),
        translation: None,
        is_per_element: false,
        ..original.clone()
    };
    if original.is_per_element
        && let [Part::Value(array, _)] = &mut template.parts[..]
    {
        let alias = context.fresh_alias();
        let element_type = Rc::new(original.type_of(array).clone());
        block.add_input(Input::lateral(
            alias,
            Relation::Elements(array.as_base_type()),
        ));
        *array = Value::new(alias.column("element"), element_type);
    }
    if let Some(translation) = &original.translation {
        // jsonb cannot hold a NUL.
        let json = serde_json::to_string(&**translation).unwrap_or_default();
        let table = Expr::Text(json.replace("\\u0000", "\\ufffd")).cast_to("jsonb");
        let key = parts_text(&template.parts, value_text).cast_to_text();
        let translated = Value::new(table.binary("->>", key), SqlType::text());
        template.parts = vec![Part::Value(translated, Vec::new())];
    }
    template
}

/// Rows that fall into the pattern's graphs.
struct InGraph {
    block: Block,
    /// `None` in the default graph, and where no name can be asked for.
    name: Option<Form>,
}

/// A row whose graph map gives `rr:defaultGraph` goes to the mapping's `own` graph.
fn split_by_graph(
    matcher: &Matcher<'_>,
    mut block: Block,
    own: &GraphName,
    computed: Option<Form>,
) -> Result<Vec<InGraph>> {
    let own_name = own.term().map(|name| Form::Constant(name.to_owned(), None));
    let Some(computed) = computed else {
        return Ok(vec![InGraph {
            block,
            name: own_name,
        }]);
    };
    if matcher.graphs == Graphs::All {
        return Ok(vec![InGraph { block, name: None }]);
    }
    let default_graph = Form::Constant(NamedNode::new_unchecked(DEFAULT_GRAPH).into(), None);
    let is_own = matcher
        .context
        .scope(&mut block)
        .same_term(&computed, &default_graph)?;
    let mut in_own = block.clone();
    in_own.filter(Expr::all([
        Expr::Boolean(matcher.graphs.contains(own)),
        is_own.clone(),
    ]));
    block.filter(is_own.negated());
    if let Graphs::Listed(names) = &matcher.graphs {
        let names = names
            .iter()
            .filter_map(|name| Some::<Term>(name.term()?.to_owned()));
        Place::one_of(names).restrict(&mut matcher.context.scope(&mut block), &computed)?;
    }
    Ok(vec![
        InGraph {
            block: in_own,
            name: own_name,
        },
        InGraph {
            block,
            name: Some(computed),
        },
    ])
}
