//! Which nodes of a graph are things, and the classes of each.

use crate::entail::derive::{derive, vocabulary_terms};
use crate::pg::report::Progress;
use crate::pg::settings::check_memory;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::store::writer::quad_spool;
use crate::store::{dictionary, graph, prefixes};
use foldhash::HashMap;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::{Kind, TermId};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_reason::schema::Schema;
use rdb2rdf_reason::vocabulary::Vocabulary;
use rdb2rdf_tables::arguments::Arguments;
use std::collections::BTreeSet;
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
    let iris: Vec<String> = names
        .split_whitespace()
        .map(|name| standard.expand(name))
        .collect();
    Ok(
        dictionary::find(&iris.iter().map(|iri| Term::Iri(iri)).collect::<Vec<_>>())?
            .into_iter()
            .flatten()
            .collect(),
    )
}

/// The ids of the words that set schema data apart.
pub struct SchemaWords {
    never_a_class: Vec<TermId>,
    classes: Vec<TermId>,
    /// The predicates whose subjects and objects are both schema nodes.
    between: Vec<TermId>,
    /// The predicates whose subjects are.
    from: Vec<TermId>,
}

impl SchemaWords {
    pub fn find() -> Result<Self> {
        let between = ids_of(BETWEEN_SCHEMA_NODES)?;
        let from = [&between[..], &ids_of(FROM_SCHEMA_NODES)?].concat();
        Ok(Self {
            never_a_class: ids_of(NEVER_A_CLASS)?,
            classes: ids_of(SCHEMA_CLASSES)?,
            between,
            from,
        })
    }

    pub fn is_class(&self, class: TermId) -> bool {
        Kind::of(class) == Kind::Iri && !self.never_a_class.contains(&class)
    }

    /// Whether the triple makes its subject a schema node.
    pub fn declares(&self, [_, predicate, object]: [TermId; 3], rdf_type: TermId) -> bool {
        self.from.contains(&predicate) || (predicate == rdf_type && self.classes.contains(&object))
    }
}

/// A graph with all that follows from it, or a part of that.
#[derive(Clone)]
pub struct Entailed {
    pub graph: TermId,
    pub ontology: Option<TermId>,
    pub schema: Rc<Schema>,
    inferred: Rc<Spool>,
    /// A part has all its triples in `inferred`.
    is_part: bool,
}

impl Entailed {
    /// The graph under no rules.
    pub fn asserted(arguments: &Arguments) -> Result<Self> {
        let graph = graph::require(&arguments.graph)?.id;
        let ontology = arguments
            .ontology
            .as_ref()
            .map(graph::require)
            .transpose()?
            .map(|ontology| ontology.id);
        // The store is not written, so a word that it lacks gets an id that no term has.
        let known = dictionary::find(&vocabulary_terms())?;
        let vocabulary = Vocabulary::from_ids(std::array::from_fn(|index| {
            known[index].unwrap_or(Kind::Iri.id(-1 - index as i64))
        }));
        Ok(Self {
            graph,
            ontology,
            schema: Schema::new(vocabulary).into(),
            inferred: quad_spool(),
            is_part: false,
        })
    }

    pub fn with_consequences(self, progress: &mut Progress) -> Result<Self> {
        let derived = derive(self.graph, self.ontology, self.schema.vocabulary, progress)?;
        Ok(Self {
            inferred: derived.quads,
            schema: derived.schema.into(),
            ..self
        })
    }

    /// Its statements see these triples and no others.
    pub fn part(&self, triples: &[[TermId; 3]]) -> Self {
        let inferred = quad_spool();
        for [subject, predicate, object] in triples.iter().copied() {
            inferred.push(&[subject, predicate, object, self.graph].map(Into::into));
        }
        Self {
            inferred,
            is_part: true,
            ..self.clone()
        }
    }

    pub fn rdf_type(&self) -> TermId {
        self.schema.vocabulary.rdf_type
    }

    /// `$1` is the graph, and the spool "inferred" holds what follows.
    pub fn statement<'a>(&self, text: &'static str) -> Statement<'a> {
        Statement::internal(text)
            .bind((!self.is_part).then_some(self.graph))
            .with("inferred", &self.inferred)
    }

    /// The IRI or label of each id, of those that stand in for a missing word too.
    pub fn names(&self, ids: &[TermId]) -> Result<HashMap<TermId, String>> {
        let mut names = dictionary::values(ids)?;
        names.extend(
            vocabulary_terms()
                .iter()
                .zip(1..)
                .map(|(word, number)| (Kind::Iri.id(-number), word.text().to_owned())),
        );
        names.insert(NO_CLASS, rdb2rdf_tables::census::THING.to_owned());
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
}

impl Things {
    pub fn find(
        entailed: &Entailed,
        arguments: &Arguments,
        schema_nodes: &BTreeSet<TermId>,
    ) -> Result<Self> {
        let (words, mut things) = (
            SchemaWords::find()?,
            Self {
                all: Vec::new(),
                profiles: Vec::new(),
            },
        );
        let mut profile_numbers = HashMap::<Vec<TermId>, u32>::default();
        let (mut node, mut classes, mut is_thing, mut profile_bytes) = (0, Vec::new(), false, 0);
        let mut step = |next: TermId, class: Option<TermId>, makes_thing: bool| {
            if next != node {
                let is_schema = schema_nodes.contains(&node);
                classes.retain(|class| {
                    words.is_class(*class) && !(is_schema && words.classes.contains(class))
                });
                classes.sort_unstable();
                classes.extend((classes.is_empty() && arguments.keep_things).then_some(NO_CLASS));
                if is_thing && !classes.is_empty() {
                    let profile = profile_numbers.get(&classes).copied().unwrap_or_else(|| {
                        profile_bytes += 2 * size_of_val(&classes[..]) + 100;
                        things.profiles.push(classes.clone());
                        *profile_numbers
                            .entry(classes.clone())
                            .or_insert(things.profiles.len() as u32 - 1)
                    });
                    things.all.push(Thing {
                        term: node,
                        id: 0,
                        profile,
                        is_schema,
                    });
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
        schema_nodes
            .iter()
            .for_each(|id| left_out.push(&[(*id).into()]));
        let statement = entailed
            .statement(include_str!("../../sql/queries/things.sql"))
            .bind(entailed.rdf_type())
            .with("schema_node", &left_out);
        statement.for_each(|row| {
            let (node, class) = (row.integer(0), row.optional_integer(1));
            step(
                node,
                class,
                class.is_none() || !schema_nodes.contains(&node),
            )
        })?;
        step(0, None, false)?;
        Ok(things)
    }

    pub fn position(&self, term: TermId) -> Option<usize> {
        self.all
            .binary_search_by_key(&term, |thing| thing.term)
            .ok()
    }
}

/// The nodes about which nothing goes into the tables.
pub fn schema_nodes(entailed: &Entailed, arguments: &Arguments) -> Result<BTreeSet<TermId>> {
    let mut nodes = BTreeSet::new();
    if arguments.tbox {
        return Ok(nodes);
    }
    let words = SchemaWords::find()?;
    let objects_of = [&words.between[..], &[entailed.rdf_type()]].concat();
    let statement = entailed
        .statement(include_str!("../../sql/queries/schema_nodes.sql"))
        .bind(entailed.ontology)
        .bind(entailed.rdf_type());
    statement
        .bind(&words.classes[..])
        .bind(&words.from[..])
        .bind(&objects_of[..])
        .for_each(|row| {
            nodes.insert(row.integer(0));
            check_memory(nodes.len() * 24, "classes and properties")
        })?;
    Ok(nodes)
}
