//! The triples that a run reads: a stored graph with all that follows from it, or a part of that.

use crate::entail::derive::{derive, vocabulary_terms};
use crate::pg::report::{Progress, notice_with_hint};
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::store::writer::quad_spool;
use crate::store::{dictionary, graph};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::id::{Kind, TermId};
use rdb2rdf_reason::schema::Schema;
use rdb2rdf_reason::vocabulary::Vocabulary;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::THING;
use rdb2rdf_tables::census::counts::{CensusCounts, Iris};
use rdb2rdf_tables::census::things::NO_CLASS;
use std::rc::Rc;

/// Stands for the union of all stored graphs. With it, `rdb2rdf.asserted` gives a triple once for
/// each graph that has it.
pub const ALL_GRAPHS: TermId = -1;

#[derive(Clone)]
pub struct EntailedGraph {
    pub id: TermId,
    pub ontology: Option<TermId>,
    pub schema: Rc<Schema>,
    inferred: Rc<Spool>,
    /// A part has all its triples in `inferred`.
    is_part: bool,
}

/// A run does not write the store, so a word of the rules that it lacks gets an id that no term
/// has.
fn stand_in_id(position: usize) -> TermId {
    Kind::Iri.id(-1 - position as i64)
}

impl EntailedGraph {
    /// The graph under no rules.
    pub fn asserted(arguments: &Arguments) -> Result<Self> {
        let id = if arguments.union_graphs {
            require_union(&arguments.graph)?
        } else {
            require_graph(&arguments.graph)?
        };
        let ontology = match &arguments.ontology {
            // The union holds the ontology's triples already.
            Some(name) if !arguments.union_graphs => Some(graph::require(name)?.id),
            _ => None,
        };
        let stored = dictionary::find(&vocabulary_terms())?;
        let ids = std::array::from_fn(|word| stored[word].unwrap_or(stand_in_id(word)));
        Ok(Self {
            id,
            ontology,
            schema: Schema::new(Vocabulary::from_ids(ids)).into(),
            inferred: quad_spool(),
            is_part: false,
        })
    }

    pub fn with_consequences(self, progress: &mut Progress) -> Result<Self> {
        let derived = derive(self.id, self.ontology, self.schema.vocabulary, progress)?;
        Ok(Self {
            inferred: derived.quads,
            schema: derived.schema.into(),
            ..self
        })
    }

    /// Its statements see these triples and no others.
    pub fn limited_to(&self, triples: &[[TermId; 3]]) -> Self {
        let inferred = quad_spool();
        for &[subject, predicate, object] in triples {
            inferred.push(&[subject, predicate, object, self.id].map(Into::into));
        }
        Self {
            inferred,
            is_part: true,
            ..self.clone()
        }
    }

    /// Whether an asserted triple can come more than once.
    pub fn has_repeats(&self) -> bool {
        self.id == ALL_GRAPHS
    }

    pub fn rdf_type(&self) -> TermId {
        self.schema.vocabulary.rdf_type
    }

    /// `$1` is the graph, and the spool "inferred" holds what follows.
    pub fn statement<'a>(&self, text: &'static str) -> Statement<'a> {
        Statement::internal(text)
            .bind((!self.is_part).then_some(self.id))
            .with("inferred", &self.inferred)
    }
}

fn require_graph(name: &GraphName) -> Result<TermId> {
    match graph::require(name) {
        Ok(stored) => Ok(stored.id),
        Err(error) if *name == GraphName::default() && has_asserted_triples()? => Err(error
            .with_hint(
                "The triples are in named graphs, which the view rdf_graphs lists. \
                 Pass union_graphs => true to read them all, or name one as graph.",
            )),
        Err(error) => Err(error),
    }
}

/// `unused` is the argument `graph`.
fn require_union(unused: &GraphName) -> Result<TermId> {
    if !has_asserted_triples()? {
        let message = "the union of all graphs is empty: there are no stored triples";
        return Err(Error::bad_argument(message)
            .with_hint("Live triples must be stored first, with rdf_materialize."));
    }
    if *unused != GraphName::default() {
        notice_with_hint(
            &format!("reading all stored graphs, and not only {unused}"),
            "Pass union_graphs => false to read that graph alone.",
        );
    }
    Ok(ALL_GRAPHS)
}

fn has_asserted_triples() -> Result<bool> {
    Statement::internal("SELECT EXISTS (SELECT FROM rdb2rdf.graph WHERE asserted > 0)").holds()
}

/// The IRIs of the classes and properties that were counted, whether the store has them or not.
pub fn read_iris(counts: &CensusCounts) -> Result<Iris> {
    read_iris_of(&counts.classes_and_properties())
}

pub fn read_iris_of(words: &[TermId]) -> Result<Iris> {
    let mut iris = dictionary::values(words)?;
    for (position, word) in Vocabulary::WORDS.iter().enumerate() {
        iris.insert(stand_in_id(position), word.as_str().to_owned());
    }
    iris.insert(NO_CLASS, THING.to_owned());
    Ok(iris)
}
