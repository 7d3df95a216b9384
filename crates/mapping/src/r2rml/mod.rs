//! R2RML, checked whole and lowered into rules. <https://www.w3.org/TR/r2rml/>

mod generate;
mod logical_table;
pub mod template;
mod term_map;

use super::direct::Lowered;
use super::document::{Document, Node, Vocabulary, shown};
use super::language::{LanguageSpec, LoweringContext};
use super::resolver::LetterCase;
use super::rule::{DEFAULT_GRAPH, Rule};
use super::source::{Join, Source};
use super::term_map::{Output, Part, Template, TermMap};
use logical_table::LogicalTable;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::rdf;
use rdb2rdf_sql::Alias;
use std::rc::Rc;
use term_map::{Position, TermMaps};

pub(crate) const SPEC: LanguageSpec = LanguageSpec {
    name: "r2rml",
    title: "R2RML",
    vocabulary: VOCABULARY,
    letter_case: |options| {
        if options.is_strict {
            LetterCase::Strict
        } else {
            LetterCase::Warn
        }
    },
    notices: |_| Vec::new(),
    lower,
    generate: generate::write,
};

pub const VOCABULARY: Vocabulary = Vocabulary {
    namespace: "http://www.w3.org/ns/r2rml#",
    prefix: "rr",
    terms: "BaseTableOrView GraphMap Join LogicalTable ObjectMap PredicateMap PredicateObjectMap
        R2RMLView RefObjectMap SubjectMap TermMap TriplesMap child class column constant datatype
        graph graphMap inverseExpression joinCondition language logicalTable object objectMap
        parent parentTriplesMap predicate predicateMap predicateObjectMap sqlQuery sqlVersion
        subject subjectMap tableName template termType",
};

/// <https://www.w3.org/TR/r2rml/#triples-map>
struct TriplesMap<'d> {
    node: Node<'d>,
    table: LogicalTable,
    subject: TermMap,
    classes: Vec<&'d str>,
    graphs: Vec<TermMap>,
}

fn lower(document: &Document<'_>, context: &LoweringContext<'_>) -> Result<Lowered> {
    let is_triples_map = |node: &Node<'_>| {
        node.is_a("TriplesMap")
            || [
                "logicalTable",
                "subjectMap",
                "subject",
                "predicateObjectMap",
            ]
            .iter()
            .any(|property| node.has(property))
    };
    let maps: Vec<TriplesMap<'_>> = document
        .nodes()
        .filter(is_triples_map)
        .map(|node| TriplesMap::read(node, context))
        .collect::<Result<_>>()?;
    let mut rules = Vec::new();
    for map in &maps {
        map.lower(&maps, context, &mut rules)?;
    }
    if maps.is_empty() {
        return Err(Error::bad_argument("the mapping has no triples map")
            .with_hint("Add a node with rr:logicalTable and rr:subjectMap."));
    }
    for (place, property, is_used_node) in document.unread().take(20) {
        if is_used_node {
            return Err(Error::bad_argument(format!(
                "{place}: {property} is not allowed on this kind of node"
            ))
            .with_hint("Move it to where R2RML has it, or remove it."));
        }
        context
            .resolver
            .warn(format!("{place} belongs to no triples map, and is ignored"));
    }
    Ok(Lowered {
        rules,
        count: maps.len(),
    })
}

impl<'d> TriplesMap<'d> {
    fn read(node: Node<'d>, context: &LoweringContext<'_>) -> Result<Self> {
        interrupt::check()?;
        let table = LogicalTable::read(&node.required_node("logicalTable")?, context)?;
        let term_maps = TermMaps {
            table: &table,
            context,
        };
        let (subject, classes, graphs) =
            if node.exactly_one_of(&["subjectMap", "subject"])? == "subject" {
                (
                    TermMap::iri(node.iri("subject")?.unwrap_or_default()),
                    Vec::new(),
                    Vec::new(),
                )
            } else {
                let map = node.required_node("subjectMap")?;
                (
                    term_maps.read(&map, Position::Subject)?,
                    map.iris("class")?,
                    term_maps.all(&map, Position::Graph)?,
                )
            };
        Ok(Self {
            node,
            table,
            subject,
            classes,
            graphs,
        })
    }

    fn lower(
        &self,
        all: &[Self],
        context: &LoweringContext<'_>,
        rules: &mut Vec<Rule>,
    ) -> Result<()> {
        let term_maps = TermMaps {
            table: &self.table,
            context,
        };
        let first_rule = rules.len();
        let mut add = |origin: &Rc<str>,
                       source: &Source,
                       predicate: &TermMap,
                       object: &TermMap,
                       more_graphs: &[TermMap]| {
            let rule = Rule::new(
                origin,
                source.clone(),
                self.subject.clone(),
                predicate.clone(),
                object.clone(),
            );
            let graphs: Vec<&TermMap> = self.graphs.iter().chain(more_graphs).collect();
            rules.extend(
                graphs
                    .iter()
                    .map(|graph| in_graph(&rule, graph, context.graph)),
            );
            rules.extend(
                graphs
                    .is_empty()
                    .then(|| in_graph(&rule, &TermMap::iri(DEFAULT_GRAPH), context.graph)),
            );
            rdb2rdf_common::limits::check_rule_count(rules.len())
        };
        for class in &self.classes {
            add(
                &self.node.place,
                &self.table.source,
                &TermMap::iri(rdf::TYPE.as_str()),
                &TermMap::iri(*class),
                &[],
            )?;
        }
        for pair in self.node.nodes("predicateObjectMap")? {
            let description = pair
                .all("predicate")
                .first()
                .map(|predicate| format!("for {}", shown(*predicate)));
            let pair = description
                .iter()
                .fold(pair, |pair, description| pair.described_as(description));
            let (predicates, graphs) = (
                term_maps.all(&pair, Position::Predicate)?,
                term_maps.all(&pair, Position::Graph)?,
            );
            let mut objects: Vec<(Source, TermMap)> = term_maps
                .constants(&pair, Position::Object)?
                .into_iter()
                .map(|map| (self.table.source.clone(), map))
                .collect();
            for map in pair.nodes("objectMap")? {
                let is_reference = map.has("parentTriplesMap") || map.has("joinCondition");
                objects.push(if is_reference {
                    self.reference(&map, all, context)?
                } else {
                    (
                        self.table.source.clone(),
                        term_maps.read(&map, Position::Object)?,
                    )
                });
            }
            for (property, is_missing) in [
                ("predicate", predicates.is_empty()),
                ("object", objects.is_empty()),
            ] {
                if is_missing {
                    return Err(pair.fault(
                        format!("it has no rr:{property} or rr:{property}Map"),
                        "Add at least one.",
                    ));
                }
            }
            for predicate in &predicates {
                objects.iter().try_for_each(|(source, object)| {
                    add(&pair.place, source, predicate, object, &graphs)
                })?;
            }
        }
        // A triples map that gives no triples must still fit its table.
        let subject = Rule::new(
            &self.node.place,
            self.table.source.clone(),
            self.subject.clone(),
            TermMap::iri(rdf::TYPE.as_str()),
            self.subject.clone(),
        );
        rules.extend((rules.len() == first_rule && subject.problem().is_some()).then_some(subject));
        Ok(())
    }

    /// <https://www.w3.org/TR/r2rml/#foreign-key>
    fn reference(
        &self,
        map: &Node<'d>,
        all: &[Self],
        context: &LoweringContext<'_>,
    ) -> Result<(Source, TermMap)> {
        map.which(&["parentTriplesMap", "constant", "column", "template"])?;
        let wanted = map.required_node("parentTriplesMap")?.term;
        let parent = all
            .iter()
            .find(|other| other.node.term == wanted)
            .ok_or_else(|| {
                map.fault(
                    format!(
                        "its rr:parentTriplesMap {} is not a triples map",
                        shown(wanted)
                    ),
                    "Name a node that has an rr:logicalTable.",
                )
                .with_near_miss(
                    wanted.text(),
                    all.iter().map(|other| other.node.term.text()),
                )
            })?;
        let mut source = self.table.source.clone();
        let conditions = map.nodes("joinCondition")?;
        if conditions.is_empty() {
            if !self.table.is_same_as(&parent.table) {
                return Err(map.fault(
                    "it has no rr:joinCondition, but its parent triples map reads another logical table",
                    "Add an rr:joinCondition with rr:child and rr:parent.",
                ));
            }
            source.problem = source.problem.or(parent.table.source.problem.clone());
            return Ok((source, parent.subject.clone()));
        }
        let offset = source.append(&parent.table.source);
        for condition in conditions {
            let column = |table: &LogicalTable, property| {
                table.column(
                    condition.required_string(property)?,
                    &condition,
                    property,
                    context,
                )
            };
            let parent_column = column(&parent.table, "parent")?
                .map_columns(&mut |alias, name| Alias(alias.0 + offset).column(name));
            source
                .joins
                .push(Join::new(column(&self.table, "child")?, parent_column));
        }
        Ok((source, parent.subject.shifted(offset)))
    }
}

/// A blank node belongs to one graph, so its label tells the graph.
/// <https://www.w3.org/TR/r2rml/#blank-nodes>
fn in_graph(rule: &Rule, graph: &TermMap, default: &GraphName) -> Rule {
    let mut rule = Rule {
        graph: default.clone(),
        ..rule.clone()
    };
    let scope = match graph {
        TermMap::Constant(name) => {
            let name = Term::from(name).text();
            if name != DEFAULT_GRAPH {
                rule.graph = GraphName(Some(name.to_owned()));
            }
            if rule.graph == *default {
                return rule;
            } else {
                vec![Part::text(name)]
            }
        }
        TermMap::Template(template) => {
            rule.graph_map = Some(graph.clone());
            template.parts.clone()
        }
    };
    for map in [&mut rule.subject, &mut rule.object] {
        if let Some(blank) = map
            .template()
            .filter(|template| template.output == Output::Blank)
        {
            let parts = blank
                .parts
                .iter()
                .cloned()
                .chain([Part::text("-")])
                .chain(scope.iter().cloned().map(Part::in_label));
            *map = Template::new(parts, Output::Blank).into();
        }
    }
    rule
}
