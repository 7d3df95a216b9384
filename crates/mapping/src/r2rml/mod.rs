//! R2RML, checked whole and lowered into rules. <https://www.w3.org/TR/r2rml/>

mod generate;
mod logical_table;
pub mod template;
mod term_map;

use super::direct::Lowered;
use super::document::{Document, Node, Vocabulary, format_term};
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
use term_map::{Position, TermMapReader};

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
    check_unread_statements(document, context)?;
    Ok(Lowered {
        rules,
        count: maps.len(),
    })
}

fn is_triples_map(node: &Node<'_>) -> bool {
    let properties = [
        "logicalTable",
        "subjectMap",
        "subject",
        "predicateObjectMap",
    ];
    node.is_a("TriplesMap") || properties.iter().any(|property| node.has(property))
}

/// Fails for a misplaced property, and warns of a node that nothing refers to.
fn check_unread_statements(document: &Document<'_>, context: &LoweringContext<'_>) -> Result<()> {
    const MOST_REPORTED: usize = 20;
    for unread in document.unread_statements().take(MOST_REPORTED) {
        let place = &unread.place;
        if unread.is_on_used_node {
            let property = &unread.property;
            let problem = format!("{place}: {property} is not allowed on this kind of node");
            return Err(Error::bad_argument(problem)
                .with_hint("Move it to where R2RML has it, or remove it."));
        }
        let warning = format!("{place} belongs to no triples map, and is ignored");
        context.resolver.warn(warning);
    }
    Ok(())
}

impl<'d> TriplesMap<'d> {
    fn read(node: Node<'d>, context: &LoweringContext<'_>) -> Result<Self> {
        interrupt::check()?;
        let table = LogicalTable::read(&node.required_node("logicalTable")?, context)?;
        let term_maps = TermMapReader {
            table: &table,
            context,
        };
        let mut classes = Vec::new();
        let mut graphs = Vec::new();
        let subject;
        if node.exactly_one_of(&["subjectMap", "subject"])? == "subject" {
            subject = TermMap::iri(node.iri("subject")?.unwrap_or_default());
        } else {
            let map = node.required_node("subjectMap")?;
            subject = term_maps.read(&map, Position::Subject)?;
            classes = map.iris("class")?;
            graphs = term_maps.all(&map, Position::Graph)?;
        }
        Ok(Self {
            node,
            table,
            subject,
            classes,
            graphs,
        })
    }

    /// <https://www.w3.org/TR/r2rml/#generated-triples>
    fn lower(
        &self,
        all: &[Self],
        context: &LoweringContext<'_>,
        rules: &mut Vec<Rule>,
    ) -> Result<()> {
        let first_rule = rules.len();
        for class in &self.classes {
            self.add_in_graphs(&self.type_rule(TermMap::iri(*class)), &[], context, rules)?;
        }
        for node in self.node.nodes("predicateObjectMap")? {
            self.lower_predicate_object_map(node, all, context, rules)?;
        }
        if rules.len() == first_rule {
            // A triples map that gives no triples must still fit its table.
            let probe = self.type_rule(self.subject.clone());
            if probe.problem().is_some() {
                rules.push(probe);
            }
        }
        Ok(())
    }

    fn type_rule(&self, class: TermMap) -> Rule {
        Rule::new(
            &self.node.place,
            self.table.source.clone(),
            self.subject.clone(),
            TermMap::iri(rdf::TYPE.as_str()),
            class,
        )
    }

    /// <https://www.w3.org/TR/r2rml/#predicate-object-map>
    fn lower_predicate_object_map(
        &self,
        mut node: Node<'d>,
        all: &[Self],
        context: &LoweringContext<'_>,
        rules: &mut Vec<Rule>,
    ) -> Result<()> {
        if let Some(predicate) = node.all("predicate").first() {
            node = node.described_as(&format!("for {}", format_term(*predicate)));
        }
        let term_maps = TermMapReader {
            table: &self.table,
            context,
        };
        let predicates = term_maps.all(&node, Position::Predicate)?;
        let graphs = term_maps.all(&node, Position::Graph)?;
        let mut objects: Vec<(Source, TermMap)> = Vec::new();
        for object in term_maps.constants(&node, Position::Object)? {
            objects.push((self.table.source.clone(), object));
        }
        for map in node.nodes("objectMap")? {
            if map.has("parentTriplesMap") || map.has("joinCondition") {
                objects.push(self.read_referencing_object_map(&map, all, context)?);
            } else {
                let object = term_maps.read(&map, Position::Object)?;
                objects.push((self.table.source.clone(), object));
            }
        }
        let missing = |property: &str| {
            let problem = format!("it has no rr:{property} or rr:{property}Map");
            node.fault(problem, "Add at least one.")
        };
        if predicates.is_empty() {
            return Err(missing("predicate"));
        }
        if objects.is_empty() {
            return Err(missing("object"));
        }
        for predicate in &predicates {
            for (source, object) in &objects {
                let rule = Rule::new(
                    &node.place,
                    source.clone(),
                    self.subject.clone(),
                    predicate.clone(),
                    object.clone(),
                );
                self.add_in_graphs(&rule, &graphs, context, rules)?;
            }
        }
        Ok(())
    }

    /// Adds the rule once for each graph of the subject map and of `more_graphs`.
    fn add_in_graphs(
        &self,
        rule: &Rule,
        more_graphs: &[TermMap],
        context: &LoweringContext<'_>,
        rules: &mut Vec<Rule>,
    ) -> Result<()> {
        for graph in self.graphs.iter().chain(more_graphs) {
            rules.push(place_in_graph(rule, graph, context.graph));
        }
        if self.graphs.is_empty() && more_graphs.is_empty() {
            let graph = TermMap::iri(DEFAULT_GRAPH);
            rules.push(place_in_graph(rule, &graph, context.graph));
        }
        rdb2rdf_common::limits::check_rule_count(rules.len())
    }

    /// <https://www.w3.org/TR/r2rml/#foreign-key>
    fn read_referencing_object_map(
        &self,
        map: &Node<'d>,
        all: &[Self],
        context: &LoweringContext<'_>,
    ) -> Result<(Source, TermMap)> {
        map.at_most_one_of(&["parentTriplesMap", "constant", "column", "template"])?;
        let wanted = map.required_node("parentTriplesMap")?.term;
        let Some(parent) = all.iter().find(|other| other.node.term == wanted) else {
            let problem = format!(
                "its rr:parentTriplesMap {} is not a triples map",
                format_term(wanted)
            );
            let known = all.iter().map(|other| other.node.term.text());
            let error = map.fault(problem, "Name a node that has an rr:logicalTable.");
            return Err(error.with_near_miss(wanted.text(), known));
        };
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
fn place_in_graph(rule: &Rule, graph: &TermMap, default: &GraphName) -> Rule {
    let mut rule = Rule {
        graph: default.clone(),
        ..rule.clone()
    };
    let graph_parts = match graph {
        TermMap::Constant(name) => {
            let name = Term::from(name).text();
            if name != DEFAULT_GRAPH {
                rule.graph = GraphName(Some(name.to_owned()));
            }
            if rule.graph == *default {
                return rule;
            }
            vec![Part::text(name)]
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
                .chain(graph_parts.iter().cloned().map(Part::in_label));
            *map = Template::new(parts, Output::Blank).into();
        }
    }
    rule
}
