//! Which nodes of a graph are things, and the classes of each.

use super::arguments::Arguments;
use crate::entail::derive::{derive, vocabulary_terms};
use crate::entail::schema::{Schema, Vocabulary};
use crate::error::Result;
use crate::pg::report::Progress;
use crate::pg::settings::check_memory;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::rdf::term::Term;
use crate::store::writer::quad_spool;
use crate::store::{Kind, TermId, dictionary, graph, prefixes};
use foldhash::{HashMap, HashSet};
use std::rc::Rc;

/// Stands for the class of the things that have none.
pub const NO_CLASS: TermId = 0;

const NEVER_A_CLASS: &str = "owl:Thing rdfs:Resource owl:NamedIndividual";
const SCHEMA_CLASSES: &str = "rdfs:Class rdfs:Datatype rdf:Property rdfs:ContainerMembershipProperty owl:Class owl:DataRange
    owl:Restriction owl:DeprecatedClass owl:ObjectProperty owl:DatatypeProperty owl:AnnotationProperty owl:OntologyProperty
    owl:DeprecatedProperty owl:FunctionalProperty owl:InverseFunctionalProperty owl:TransitiveProperty owl:SymmetricProperty
    owl:AsymmetricProperty owl:ReflexiveProperty owl:IrreflexiveProperty owl:Ontology owl:Axiom owl:Annotation
    owl:AllDisjointClasses owl:AllDisjointProperties owl:AllDifferent owl:NegativePropertyAssertion";
const BETWEEN_SCHEMA_NODES: &str = "rdfs:subClassOf rdfs:subPropertyOf rdfs:domain rdfs:range owl:equivalentClass
    owl:equivalentProperty owl:disjointWith owl:propertyDisjointWith owl:inverseOf owl:complementOf owl:onProperty
    owl:someValuesFrom owl:allValuesFrom owl:onClass owl:imports";
const FROM_SCHEMA_NODES: &str =
    "owl:unionOf owl:intersectionOf owl:oneOf owl:disjointUnionOf owl:hasKey owl:propertyChainAxiom
    owl:versionIRI owl:annotatedSource";

/// The ids of those of these prefixed names that are in the dictionary.
pub fn ids_of(names: &str) -> Result<Vec<TermId>> {
    let standard = prefixes::standard();
    let iris: Vec<String> = names.split_whitespace().map(|name| standard.expand(name)).collect();
    Ok(dictionary::find(&iris.iter().map(|iri| Term::Iri(iri)).collect::<Vec<_>>())?.into_iter().flatten().collect())
}

/// A graph with all that follows from it.
pub struct Entailed {
    pub graph: TermId,
    pub ontology: Option<TermId>,
    pub inferred: Rc<Spool>,
    pub schema: Schema,
}

impl Entailed {
    pub fn new(arguments: &Arguments, progress: &mut Progress) -> Result<Self> {
        let graph = graph::require(&arguments.graph)?.id;
        let ontology = arguments.ontology.as_ref().map(graph::require).transpose()?.map(|ontology| ontology.id);
        // The store is not written, so a word that it lacks gets an id that no term has.
        let known = dictionary::find(&vocabulary_terms())?;
        let vocabulary =
            Vocabulary::from_ids(std::array::from_fn(|index| known[index].unwrap_or(Kind::Iri.id(-1 - index as i64))));
        if !arguments.entail {
            return Ok(Self { graph, ontology, inferred: quad_spool(), schema: Schema::new(vocabulary) });
        }
        let derived = derive(graph, ontology, vocabulary, progress)?;
        Ok(Self { graph, ontology, inferred: derived.quads, schema: derived.schema })
    }

    pub fn rdf_type(&self) -> TermId {
        self.schema.vocabulary.rdf_type
    }

    /// `$1` is the graph, and the spool "inferred" holds what follows.
    pub fn statement<'a>(&self, text: &'static str) -> Statement<'a> {
        Statement::internal(text).bind(self.graph).with("inferred", &self.inferred)
    }

    /// The IRI or label of each id, of those that stand in for a missing word too.
    pub fn names(&self, ids: &[TermId]) -> Result<HashMap<TermId, String>> {
        let mut names = dictionary::values(ids)?;
        names.extend(
            vocabulary_terms().iter().zip(1..).map(|(word, number)| (Kind::Iri.id(-number), word.text().to_owned())),
        );
        names.insert(NO_CLASS, super::census::THING.to_owned());
        Ok(names)
    }
}

pub struct Thing {
    pub term: TermId,
    pub id: i64,
    /// The position of its set of classes. Things have few different sets.
    pub profile: u32,
    /// Other things refer to it, but what is said about it is schema data.
    pub is_schema: bool,
}

pub struct Things {
    /// In the order of their terms.
    pub all: Vec<Thing>,
    pub profiles: Vec<Vec<TermId>>,
    never_a_class: Vec<TermId>,
}

impl Things {
    pub fn find(entailed: &Entailed, arguments: &Arguments) -> Result<Self> {
        let (schema_classes, never_a_class) = (ids_of(SCHEMA_CLASSES)?, ids_of(NEVER_A_CLASS)?);
        let schema_nodes = if arguments.tbox { HashSet::default() } else { schema_nodes(entailed, &schema_classes)? };
        let mut things = Self { all: Vec::new(), profiles: Vec::new(), never_a_class };
        let mut profile_numbers = HashMap::<Vec<TermId>, u32>::default();
        let (mut node, mut classes, mut is_thing, mut profile_bytes) = (0, Vec::new(), false, 0);
        let mut step = |next: TermId, class: Option<TermId>, makes_thing: bool| {
            if next != node {
                let is_schema = schema_nodes.contains(&node);
                classes.retain(|class| things.is_class(*class) && !(is_schema && schema_classes.contains(class)));
                classes.sort_unstable();
                classes.extend((classes.is_empty() && arguments.keep_things).then_some(NO_CLASS));
                if is_thing && !classes.is_empty() {
                    let profile = profile_numbers.get(&classes).copied().unwrap_or_else(|| {
                        profile_bytes += 2 * size_of_val(&classes[..]) + 100;
                        things.profiles.push(classes.clone());
                        *profile_numbers.entry(classes.clone()).or_insert(things.profiles.len() as u32 - 1)
                    });
                    things.all.push(Thing { term: node, id: 0, profile, is_schema });
                    check_memory(size_of_val(&things.all[..]) + profile_bytes, "things")?;
                }
                (node, is_thing) = (next, false);
                classes.clear();
            }
            classes.extend(class);
            is_thing |= makes_thing;
            Ok(())
        };
        let left_out = Spool::new(&[("id", crate::pg::value::Type::BigInt)]);
        schema_nodes.iter().for_each(|id| left_out.push(&[(*id).into()]));
        let statement = entailed
            .statement(include_str!("../../sql/queries/things.sql"))
            .bind(entailed.rdf_type())
            .with("schema_node", &left_out);
        statement.for_each(|row| {
            let (node, class) = (row.integer(0), row.optional_integer(1));
            step(node, class, class.is_none() || !schema_nodes.contains(&node))
        })?;
        step(0, None, false)?;
        Ok(things)
    }

    pub fn is_class(&self, class: TermId) -> bool {
        Kind::of(class) == Kind::Iri && !self.never_a_class.contains(&class)
    }

    pub fn position(&self, term: TermId) -> Option<usize> {
        self.all.binary_search_by_key(&term, |thing| thing.term).ok()
    }
}

fn schema_nodes(entailed: &Entailed, schema_classes: &[TermId]) -> Result<HashSet<TermId>> {
    let between = ids_of(BETWEEN_SCHEMA_NODES)?;
    let (subjects_of, objects_of) =
        ([&between[..], &ids_of(FROM_SCHEMA_NODES)?].concat(), [&between[..], &[entailed.rdf_type()]].concat());
    let statement = entailed
        .statement(include_str!("../../sql/queries/schema_nodes.sql"))
        .bind(entailed.ontology)
        .bind(entailed.rdf_type());
    let mut nodes = HashSet::default();
    statement.bind(schema_classes).bind(&subjects_of[..]).bind(&objects_of[..]).for_each(|row| {
        nodes.insert(row.integer(0));
        check_memory(nodes.len() * 24, "classes and properties")
    })?;
    Ok(nodes)
}
