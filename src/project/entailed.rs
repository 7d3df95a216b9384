//! The triples that a run reads: a stored graph with all that follows from it, or a part of that.

use crate::entail::derive::{derive, vocabulary_terms};
use crate::pg::report::Progress;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::store::writer::quad_spool;
use crate::store::{dictionary, graph};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::{Kind, TermId};
use rdb2rdf_reason::schema::Schema;
use rdb2rdf_reason::vocabulary::Vocabulary;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::THING;
use rdb2rdf_tables::census::counts::{CensusCounts, Iris};
use rdb2rdf_tables::census::things::NO_CLASS;
use std::rc::Rc;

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
        let id = graph::require(&arguments.graph)?.id;
        let ontology = match &arguments.ontology {
            Some(name) => Some(graph::require(name)?.id),
            None => None,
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
