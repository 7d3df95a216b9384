//! Applies the rules to one node after another. Given the schema, all that follows about a node
//! follows from its own edges.

use super::schema::Schema;
use foldhash::{HashMap, HashSet};
use rdb2rdf_rdf::id::TermId;
use std::rc::Rc;

/// The remembered closures are forgotten when they hold this many ids.
const REMEMBERED_IDS: usize = 1 << 21;

/// Something known about a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fact {
    /// The node is the object of this predicate.
    Incoming { predicate: TermId },
    Outgoing {
        object: TermId,
        predicate: TermId,
        is_asserted: bool,
    },
}

/// What a predicate implies.
struct Implied {
    predicates: Vec<TermId>,
    domains: Vec<TermId>,
    ranges: Vec<TermId>,
}

pub struct NodeReasoner<'s, E> {
    schema: &'s Schema,
    /// Takes each triple that follows and is not asserted, once.
    emit: E,
    node: TermId,
    object: TermId,
    /// The predicates that link the node to the current object, and whether each is asserted.
    links: Vec<(TermId, bool)>,
    classes: HashSet<TermId>,
    asserted_classes: HashSet<TermId>,
    implied: HashMap<TermId, Rc<Implied>>,
    closures: HashMap<Vec<TermId>, Rc<[TermId]>>,
    remembered_ids: usize,
}

impl<'s, E: FnMut([TermId; 3])> NodeReasoner<'s, E> {
    pub fn new(schema: &'s Schema, emit: E) -> Self {
        let (classes, asserted_classes, implied, closures) = Default::default();
        Self {
            schema,
            emit,
            node: 0,
            object: 0,
            links: Vec::new(),
            classes,
            asserted_classes,
            implied,
            closures,
            remembered_ids: 0,
        }
    }

    /// Facts must come grouped by node, and within that by object.
    pub fn push(&mut self, node: TermId, fact: Fact) {
        if node != self.node {
            self.finish();
            self.node = node;
        }
        match fact {
            Fact::Incoming { predicate } => {
                let implied = self.implied(predicate);
                self.classes.extend(&implied.ranges);
            }
            Fact::Outgoing {
                object,
                predicate,
                is_asserted,
            } => {
                if object != self.object {
                    self.finish_object();
                    self.object = object;
                }
                let implied = self.implied(predicate);
                self.classes.extend(&implied.domains);
                self.links.extend(
                    implied
                        .predicates
                        .iter()
                        .map(|other| (*other, is_asserted && *other == predicate)),
                );
            }
        }
    }

    fn finish_object(&mut self) {
        self.links
            .sort_unstable_by_key(|(predicate, is_asserted)| (*predicate, !is_asserted));
        self.links.dedup_by_key(|(predicate, _)| *predicate);
        for (predicate, is_asserted) in self.links.drain(..) {
            if predicate == self.schema.vocabulary.rdf_type {
                self.classes.insert(self.object);
                self.asserted_classes
                    .extend(is_asserted.then_some(self.object));
            } else if !is_asserted {
                (self.emit)([self.node, predicate, self.object]);
            }
        }
    }

    /// Ends the current node.
    pub fn finish(&mut self) {
        self.finish_object();
        let mut seeds: Vec<TermId> = self.classes.drain().collect();
        seeds.sort_unstable();
        let closure = self.closures.get(&seeds).cloned().unwrap_or_else(|| {
            let closure: Rc<[TermId]> = self
                .schema
                .superclasses
                .closure(seeds.iter().copied())
                .into();
            self.remember(closure.len() + seeds.len());
            self.closures.insert(seeds, Rc::clone(&closure));
            closure
        });
        for class in closure
            .iter()
            .filter(|class| !self.asserted_classes.contains(class))
        {
            (self.emit)([self.node, self.schema.vocabulary.rdf_type, *class]);
        }
        self.asserted_classes.clear();
    }

    fn implied(&mut self, predicate: TermId) -> Rc<Implied> {
        self.implied.get(&predicate).cloned().unwrap_or_else(|| {
            let predicates = self.schema.implied_predicates(predicate);
            let domains: Vec<TermId> = predicates
                .iter()
                .flat_map(|predicate| self.schema.domains.from(*predicate))
                .collect();
            let ranges: Vec<TermId> = predicates
                .iter()
                .flat_map(|predicate| self.schema.ranges.from(*predicate))
                .collect();
            self.remember(predicates.len() + domains.len() + ranges.len());
            Rc::clone(self.implied.entry(predicate).or_insert(Rc::new(Implied {
                predicates,
                domains,
                ranges,
            })))
        })
    }

    fn remember(&mut self, ids: usize) {
        const ENTRY_OVERHEAD: usize = 12;
        self.remembered_ids += ids + ENTRY_OVERHEAD;
        if self.remembered_ids > REMEMBERED_IDS {
            (self.implied, self.closures, self.remembered_ids) = Default::default();
        }
    }
}
