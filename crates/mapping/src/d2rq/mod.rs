//! The D2RQ mapping language, versions 0.3 and 0.8, lowered into rules.
//! <http://d2rq.org/d2rq-language>

mod bridge;
mod generate;
mod source_builder;
mod table_names;
mod translation;
mod values;

use super::direct::Lowered;
use super::document::{Document, Node, Vocabulary, format_term};
use super::language::{LanguageSpec, LoweringContext};
use super::resolver::LetterCase;
use super::rule::Rule;
use super::source::Source;
use super::term_map::TermMap;
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::term::{QuadList, Term};
use rdb2rdf_rdf::vocab::{rdf, rdfs};
use source_builder::SourceBuilder;
use std::collections::BTreeSet;

pub(crate) const SPEC: LanguageSpec = LanguageSpec {
    name: "d2rq",
    title: "D2RQ",
    vocabulary: VOCABULARY,
    letter_case: |_| LetterCase::Any,
    notices: report_ignored_terms,
    lower,
    generate: generate::write,
};

pub const VOCABULARY: Vocabulary = Vocabulary {
    namespace: "http://www.wiwiss.fu-berlin.de/suhl/bizer/D2RQ/0.1#",
    prefix: "d2rq",
    terms: "AdditionalProperty ClassMap Configuration Database DatatypePropertyBridge DownloadMap
        ObjectPropertyBridge ProcessingInstructions PropertyBridge ResourceMap Translation
        TranslationTable additionalClassDefinitionProperty additionalProperty
        additionalPropertyDefinitionProperty alias allowDistinct bNodeIdColumns belongsToClassMap
        binaryColumn bitColumn booleanColumn class classDefinitionComment classDefinitionLabel
        classMap column condition constantValue containsDuplicates contentDownloadColumn
        dataStorage datatype dateColumn dbValue dynamicProperty expressionTranslator fetchSize
        href intervalColumn javaClass jdbcDSN jdbcDriver jdbcURL join lang limit limitInverse
        mediaType numericColumn odbcDSN orderAsc orderDesc password pattern property
        propertyBridge propertyDefinitionComment propertyDefinitionLabel propertyName
        propertyValue queryHandler rdfValue refersToClassMap resultSizeLimit serveVocabulary
        sqlExpression startupSQLScript textColumn timeColumn timestampColumn translateWith
        translation uriColumn uriPattern uriSqlExpression useAllOptimizations username
        valueContains valueMaxLength valueRegex",
};

/// A notice for each term that is accepted and has no effect.
fn report_ignored_terms(triples: &QuadList) -> Vec<String> {
    let names = triples
        .iter()
        .flat_map(|quad| [quad.predicate, quad.object.text()])
        .filter_map(|iri| iri.strip_prefix(VOCABULARY.namespace));
    let ignored = [
        "DownloadMap",
        "contentDownloadColumn",
        "mediaType",
        "startupSQLScript",
        "useAllOptimizations",
    ];
    names
        .filter(|name| ignored.contains(name))
        .collect::<BTreeSet<_>>()
        .into_iter()
        .map(|name| format!("d2rq:{name} is ignored"))
        .collect()
}

struct ClassMap<'d> {
    node: Node<'d>,
    /// The schemas of its database's tables.
    path: Vec<String>,
    row_limit: Option<u32>,
}

struct D2rqLowering<'d> {
    context: &'d LoweringContext<'d>,
    nodes: Vec<Node<'d>>,
    class_maps: Vec<ClassMap<'d>>,
    serves_vocabulary: bool,
}

fn lower<'d>(document: &'d Document<'d>, context: &'d LoweringContext<'d>) -> Result<Lowered> {
    let nodes: Vec<Node<'d>> = document.nodes().collect();
    let schemas = database_schemas(document, &nodes, context)?;
    let mut class_maps = Vec::new();
    for node in nodes.iter().filter(|node| is_class_map(node)) {
        class_maps.push(read_class_map(node, &schemas, context)?);
    }
    if class_maps.is_empty() {
        return Err(
            Error::bad_argument("the mapping has no class map").with_hint("Add a d2rq:ClassMap.")
        );
    }
    let mut serves_vocabulary = false;
    for node in &nodes {
        serves_vocabulary |= node.parse_value("serveVocabulary", "true or false")? == Some(true);
    }
    let lowering = D2rqLowering {
        context,
        nodes,
        class_maps,
        serves_vocabulary,
    };
    let mut rules = Vec::new();
    for class_map in &lowering.class_maps {
        rules.extend(lowering.class_rules(class_map)?);
    }
    for bridge in lowering.nodes.iter().filter(|node| bridge::is_bridge(node)) {
        interrupt::check()?;
        rules.extend(lowering.bridge_rules(bridge)?);
        rdb2rdf_common::limits::check_rule_count(rules.len())?;
    }
    rules
        .iter_mut()
        .for_each(|rule| rule.graph = context.graph.clone());
    Ok(Lowered {
        rules,
        count: lowering.class_maps.len(),
    })
}

fn is_class_map(node: &Node<'_>) -> bool {
    node.is_a("ClassMap")
        || node.has("class")
        || (node.has("dataStorage") && !node.is_a("DownloadMap"))
}

fn read_class_map<'d>(
    node: &Node<'d>,
    schemas: &[(Term<'d>, String)],
    context: &LoweringContext<'_>,
) -> Result<ClassMap<'d>> {
    let mut class_map = ClassMap {
        node: node.clone(),
        path: context.options.path.clone(),
        row_limit: None,
    };
    match node.node("dataStorage")? {
        Some(database) => {
            if let Some((_, schema)) = schemas.iter().find(|(iri, _)| *iri == database.term) {
                class_map.path = vec![schema.clone()];
            }
            class_map.row_limit = database.parse_value("resultSizeLimit", "a count")?;
        }
        None if !schemas.is_empty() => return Err(node.missing("dataStorage")),
        None => {}
    }
    Ok(class_map)
}

/// The `databases` argument, with each name as the node that it means.
fn database_schemas<'d>(
    document: &Document<'_>,
    nodes: &[Node<'d>],
    context: &LoweringContext<'_>,
) -> Result<Vec<(Term<'d>, String)>> {
    let databases: Vec<Term<'d>> = nodes
        .iter()
        .flat_map(|node| {
            node.all("dataStorage")
                .into_iter()
                .chain(node.is_a("Database").then_some(node.term))
        })
        .collect();
    let schema_of = |(name, schema): (&String, &String)| {
        let iri = document.prefixes.expand(name);
        let database = databases
            .iter()
            .find(|database| database.text() == iri)
            .ok_or_else(|| {
                Error::bad_argument(format!(
                    "databases: the mapping has no d2rq:Database <{}>",
                    excerpt(name)
                ))
                .with_hint("Use the IRI of a database that the mapping describes.")
                .with_near_miss(&iri, databases.iter().map(|database| database.text()))
            })?;
        Ok((*database, schema.clone()))
    };
    context.options.databases.iter().map(schema_of).collect()
}

impl<'d> D2rqLowering<'d> {
    fn find_class_map(&self, referrer: &Node<'d>, property: &str) -> Result<&ClassMap<'d>> {
        let wanted = referrer.required_node(property)?.term;
        if let Some(found) = self.class_maps.iter().find(|map| map.node.term == wanted) {
            return Ok(found);
        }
        let property = referrer.name(property);
        let problem = format!("its {property} {} is not a class map", format_term(wanted));
        let known = self.class_maps.iter().map(|map| map.node.term.text());
        let error = referrer.fault(problem, "Name a d2rq:ClassMap of this mapping.");
        Err(error.with_near_miss(wanted.text(), known))
    }

    /// The IRIs that `node` names by `property`, and those that name it by `inverse`.
    fn iris_linked_either_way(
        &self,
        node: &Node<'d>,
        property: &str,
        inverse: &str,
    ) -> Result<Vec<&'d str>> {
        let referrers = self
            .nodes
            .iter()
            .filter(|other| other.has(inverse) && other.all(inverse).contains(&node.term));
        node.iris(property)?
            .into_iter()
            .map(Ok)
            .chain(referrers.map(|other| other.as_iri(inverse, other.term)))
            .collect()
    }

    fn class_rules(&self, class_map: &ClassMap<'d>) -> Result<Vec<Rule>> {
        let node = &class_map.node;
        let mut builder = SourceBuilder::new(self.context);
        let subject = builder.add_class_map(class_map, None)?;
        let source = builder.finish(node, class_map.row_limit)?;
        let classes = self.iris_linked_either_way(node, "class", "classMap")?;
        let mut statements: Vec<_> = classes
            .iter()
            .map(|class| (TermMap::iri(rdf::TYPE.as_str()), TermMap::iri(*class)))
            .collect();
        statements.extend(additional_properties(
            node,
            "additionalProperty",
            self.context,
        )?);
        let rule = |(predicate, object)| {
            Rule::new(
                &node.place,
                source.clone(),
                subject.clone(),
                predicate,
                object,
            )
        };
        let mut rules: Vec<Rule> = statements.into_iter().map(rule).collect();
        if rules.is_empty() {
            // A class map that gives no triples must still fit its tables.
            let probe = rule((TermMap::iri(rdf::TYPE.as_str()), subject.clone()));
            if probe.problem().is_some() {
                rules.push(probe);
            }
        }
        rules.extend(self.definition_rules(node, "class", "Class", &classes)?);
        Ok(rules)
    }

    /// Statements about the classes or properties themselves.
    fn definition_rules(
        &self,
        node: &Node<'d>,
        kind: &str,
        capitalized: &str,
        defined: &[&str],
    ) -> Result<Vec<Rule>> {
        let mut statements = additional_properties(
            node,
            &format!("additional{capitalized}DefinitionProperty"),
            self.context,
        )?;
        for (suffix, predicate) in [("Label", rdfs::LABEL), ("Comment", rdfs::COMMENT)] {
            let property = format!("{kind}Definition{suffix}");
            for value in node.all(&property) {
                statements.push((
                    TermMap::iri(predicate.as_str()),
                    values::constant(value, self.context),
                ));
            }
        }
        if !self.serves_vocabulary {
            return Ok(Vec::new());
        }
        let mut rules = Vec::new();
        for iri in defined {
            for (predicate, object) in statements.iter().cloned() {
                let subject = TermMap::iri(*iri);
                rules.push(Rule::new(
                    &node.place,
                    Source::default(),
                    subject,
                    predicate,
                    object,
                ));
            }
        }
        Ok(rules)
    }
}

fn additional_properties(
    node: &Node<'_>,
    property: &str,
    context: &LoweringContext<'_>,
) -> Result<Vec<(TermMap, TermMap)>> {
    let statement = |additional: Node<'_>| {
        let name = additional
            .iri("propertyName")?
            .ok_or_else(|| additional.missing("propertyName"))?;
        let value = additional
            .optional("propertyValue")?
            .ok_or_else(|| additional.missing("propertyValue"))?;
        Ok((TermMap::iri(name), values::constant(value, context)))
    };
    node.nodes(property)?.into_iter().map(statement).collect()
}
