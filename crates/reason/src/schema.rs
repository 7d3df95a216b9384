//! The schema triples of a graph, and what follows from them alone.

use crate::edges::Edges;
use crate::vocabulary::{Hierarchy, Side, Vocabulary};
use foldhash::HashSet;
use rdb2rdf_rdf::id::{Kind, TermId};

#[derive(Clone)]
pub struct Schema {
    pub vocabulary: Vocabulary,
    pub superclasses: Edges,
    pub superproperties: Edges,
    pub domains: Edges,
    pub ranges: Edges,
}

impl Schema {
    pub fn new(vocabulary: Vocabulary) -> Self {
        Self {
            vocabulary,
            superclasses: Edges::default(),
            superproperties: Edges::default(),
            domains: Edges::default(),
            ranges: Edges::default(),
        }
    }

    /// Takes a triple into account, if it is a schema triple. [`sort`](Self::sort) must follow the
    /// last.
    pub fn add(&mut self, [subject, predicate, object]: [TermId; 3]) {
        let words = self.vocabulary;
        let edges = if predicate == words.sub_class || predicate == words.equivalent_class {
            &mut self.superclasses
        } else if predicate == words.sub_property || predicate == words.equivalent_property {
            &mut self.superproperties
        } else if predicate == words.domain {
            &mut self.domains
        } else if predicate == words.range {
            &mut self.ranges
        } else {
            return;
        };
        edges.add(subject, object);
        let is_equivalence =
            predicate == words.equivalent_class || predicate == words.equivalent_property;
        if is_equivalence && Kind::of(object) != Kind::Literal {
            edges.add(object, subject);
        }
    }

    pub fn sort(&mut self) {
        self.superclasses.sort();
        self.superproperties.sort();
        self.domains.sort();
        self.ranges.sort();
    }

    pub fn size_in_bytes(&self) -> usize {
        self.superclasses.size_in_bytes()
            + self.superproperties.size_in_bytes()
            + self.domains.size_in_bytes()
            + self.ranges.size_in_bytes()
    }

    pub fn is_empty(&self) -> bool {
        self.size_in_bytes() == 0
    }

    /// From each class or property to those directly above it.
    pub fn parents(&self, hierarchy: Hierarchy) -> &Edges {
        match hierarchy {
            Hierarchy::Classes => &self.superclasses,
            Hierarchy::Properties => &self.superproperties,
        }
    }

    /// From each property to its own domains, or to its own ranges.
    pub fn typings(&self, side: Side) -> &Edges {
        match side {
            Side::Subject => &self.domains,
            Side::Object => &self.ranges,
        }
    }

    /// The predicates that hold wherever `property` does, itself included.
    pub fn implied_predicates(&self, property: TermId) -> Vec<TermId> {
        let mut implied = self.superproperties.closure([property]);
        implied.retain(|predicate| Kind::of(*predicate) == Kind::Iri);
        implied
    }

    /// The domains or ranges of the predicates, without their superclasses. Some may come twice.
    pub fn declared_classes(&self, predicates: &[TermId], side: Side) -> Vec<TermId> {
        predicates
            .iter()
            .flat_map(|predicate| self.typings(side).targets_of(*predicate))
            .collect()
    }

    /// Whether a derived triple could lead to more: that takes statements about the rules' own
    /// vocabulary.
    pub fn is_reflective(&self) -> bool {
        let rdf_type = self.vocabulary.rdf_type;
        let describes_rdf_type = [&self.superproperties, &self.domains, &self.ranges]
            .iter()
            .any(|edges| edges.targets_of(rdf_type).next().is_some());
        let schema_predicates = self.vocabulary.schema_predicates();
        let mut superproperties = self.superproperties.targets();
        describes_rdf_type || superproperties.any(|upper| schema_predicates.contains(&upper))
    }

    /// Whether one pass derives everything, and a literal follows about a node only from the node's
    /// own literals.
    pub fn is_plain(&self) -> bool {
        let mut classes = [&self.superclasses, &self.domains, &self.ranges]
            .into_iter()
            .flat_map(Edges::targets);
        !self.is_reflective() && classes.all(|class| Kind::of(class) != Kind::Literal)
    }

    /// The nodes of both hierarchies, some more than once.
    pub fn hierarchy_nodes(&self) -> impl Iterator<Item = TermId> {
        [&self.superclasses, &self.superproperties]
            .into_iter()
            .flat_map(|edges| edges.sources().chain(edges.targets()))
    }

    /// The predicates whose triples can be a premise or a conclusion about their subject.
    pub fn active_predicates(&self) -> Vec<TermId> {
        let words = self.vocabulary;
        let mut active = HashSet::default();
        active.extend(self.superproperties.sources());
        active.extend(self.superproperties.targets());
        active.extend(self.domains.sources());
        active.extend([words.rdf_type, words.sub_class, words.sub_property]);
        active.into_iter().collect()
    }

    /// The predicates whose objects may get a type.
    pub fn ranged_predicates(&self) -> Vec<TermId> {
        self.ranges
            .sources()
            .chain(self.superproperties.sources())
            .collect()
    }

    /// Emits the transitive closure of both hierarchies, less what `given` alone accounts for.
    pub fn emit_hierarchies_beyond<E>(
        &self,
        given: &Self,
        mut emit: impl FnMut([TermId; 3]) -> Result<(), E>,
    ) -> Result<(), E> {
        for hierarchy in Hierarchy::ALL {
            let parents = self.parents(hierarchy);
            let given_parents = given.parents(hierarchy);
            if parents == given_parents {
                continue;
            }
            let predicate = self.vocabulary.predicate(hierarchy);
            for lower in parents.sources() {
                let accounted_for = HashSet::from_iter(given_parents.ancestors(lower));
                for upper in parents.ancestors(lower) {
                    if !accounted_for.contains(&upper) {
                        emit([lower, predicate, upper])?;
                    }
                }
            }
        }
        Ok(())
    }
}
