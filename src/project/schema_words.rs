//! The words of RDFS and OWL that set schema data apart, and their ids in the store.

use crate::store::{dictionary, prefixes};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::THING;
use rdb2rdf_tables::census::things::{SchemaWords, Selection};

const NEVER_A_CLASS: &str = "owl:Thing rdfs:Resource owl:NamedIndividual";
const SCHEMA_CLASSES: &str = "
    rdfs:Class rdfs:Datatype rdf:Property rdfs:ContainerMembershipProperty owl:Class owl:DataRange
    owl:Restriction owl:DeprecatedClass owl:ObjectProperty owl:DatatypeProperty
    owl:AnnotationProperty owl:OntologyProperty owl:DeprecatedProperty owl:FunctionalProperty
    owl:InverseFunctionalProperty owl:TransitiveProperty owl:SymmetricProperty
    owl:AsymmetricProperty owl:ReflexiveProperty owl:IrreflexiveProperty owl:Ontology owl:Axiom
    owl:Annotation owl:AllDisjointClasses owl:AllDisjointProperties owl:AllDifferent
    owl:NegativePropertyAssertion";
const BETWEEN_SCHEMA_NODES: &str = "
    rdfs:subClassOf rdfs:subPropertyOf rdfs:domain rdfs:range owl:equivalentClass
    owl:equivalentProperty owl:disjointWith owl:propertyDisjointWith owl:inverseOf
    owl:complementOf owl:onProperty owl:someValuesFrom owl:allValuesFrom owl:onClass owl:imports";
const FROM_SCHEMA_NODES: &str = "
    owl:unionOf owl:intersectionOf owl:oneOf owl:disjointUnionOf owl:hasKey owl:propertyChainAxiom
    owl:versionIRI owl:annotatedSource";

/// The ids of those of these prefixed names that are in the dictionary.
pub fn find_words(names: &str) -> Result<Vec<TermId>> {
    let standard = prefixes::standard();
    let iris: Vec<String> = names
        .split_whitespace()
        .map(|name| standard.expand(name))
        .collect();
    find_iris(&iris)
}

/// The ids of those of these IRIs that are in the dictionary.
pub fn find_iris(iris: &[String]) -> Result<Vec<TermId>> {
    let terms: Vec<Term<'_>> = iris.iter().map(|iri| Term::Iri(iri)).collect();
    Ok(dictionary::find(&terms)?.into_iter().flatten().collect())
}

pub fn find_schema_words() -> Result<SchemaWords> {
    let between_schema_nodes = find_words(BETWEEN_SCHEMA_NODES)?;
    let mut from_schema_nodes = between_schema_nodes.clone();
    from_schema_nodes.extend(find_words(FROM_SCHEMA_NODES)?);
    Ok(SchemaWords {
        never_a_class: find_words(NEVER_A_CLASS)?,
        classes: find_words(SCHEMA_CLASSES)?,
        lists: find_words("rdf:List")?,
        from_schema_nodes,
        between_schema_nodes,
    })
}

pub fn find_selection(arguments: &Arguments) -> Result<Selection> {
    let chosen = arguments.chosen_classes();
    let is_thing_chosen = chosen.is_none_or(|classes| classes.iter().any(|class| class == THING));
    Ok(Selection {
        words: find_schema_words()?,
        tbox: arguments.tbox,
        keeps_things: arguments.keep_things && is_thing_chosen,
        chosen: chosen.map(find_iris).transpose()?,
    })
}
