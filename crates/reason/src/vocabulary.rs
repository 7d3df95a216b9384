//! The words that the rules of entailment use.

use oxrdf::NamedNodeRef;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::vocab::{owl, rdf, rdfs};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hierarchy {
    Classes,
    Properties,
}

impl Hierarchy {
    pub const ALL: [Self; 2] = [Self::Classes, Self::Properties];

    /// The predicate that puts its subject below its object.
    pub fn predicate(self) -> NamedNodeRef<'static> {
        match self {
            Self::Classes => rdfs::SUB_CLASS_OF,
            Self::Properties => rdfs::SUB_PROPERTY_OF,
        }
    }

    /// The predicate that puts each of its subject and object below the other.
    pub fn equivalence(self) -> NamedNodeRef<'static> {
        match self {
            Self::Classes => owl::EQUIVALENT_CLASS,
            Self::Properties => owl::EQUIVALENT_PROPERTY,
        }
    }
}

/// An end of a triple. A domain gives a class to the subject, and a range to the object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Subject,
    Object,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Subject, Self::Object];

    pub fn opposite(self) -> Self {
        match self {
            Self::Subject => Self::Object,
            Self::Object => Self::Subject,
        }
    }
}

/// The id of each word.
#[derive(Clone, Copy)]
pub struct Vocabulary {
    pub rdf_type: TermId,
    pub sub_class: TermId,
    pub sub_property: TermId,
    pub domain: TermId,
    pub range: TermId,
    pub equivalent_class: TermId,
    pub equivalent_property: TermId,
}

impl Vocabulary {
    pub const WORDS: [NamedNodeRef<'static>; 7] = [
        rdf::TYPE,
        rdfs::SUB_CLASS_OF,
        rdfs::SUB_PROPERTY_OF,
        rdfs::DOMAIN,
        rdfs::RANGE,
        owl::EQUIVALENT_CLASS,
        owl::EQUIVALENT_PROPERTY,
    ];

    /// The ids are in the order of [`WORDS`](Self::WORDS).
    pub fn from_ids(ids: [TermId; 7]) -> Self {
        let [
            rdf_type,
            sub_class,
            sub_property,
            domain,
            range,
            equivalent_class,
            equivalent_property,
        ] = ids;
        Self {
            rdf_type,
            sub_class,
            sub_property,
            domain,
            range,
            equivalent_class,
            equivalent_property,
        }
    }

    /// The id of [`Hierarchy::predicate`].
    pub fn predicate(self, hierarchy: Hierarchy) -> TermId {
        match hierarchy {
            Hierarchy::Classes => self.sub_class,
            Hierarchy::Properties => self.sub_property,
        }
    }

    /// The id of [`Hierarchy::equivalence`].
    pub fn equivalence(self, hierarchy: Hierarchy) -> TermId {
        match hierarchy {
            Hierarchy::Classes => self.equivalent_class,
            Hierarchy::Properties => self.equivalent_property,
        }
    }

    /// Every word but `rdf:type`.
    pub fn schema_predicates(self) -> [TermId; 6] {
        [
            self.sub_class,
            self.sub_property,
            self.domain,
            self.range,
            self.equivalent_class,
            self.equivalent_property,
        ]
    }
}
