//! Applies the rules to one node after another. Given the schema, all that follows about a node
//! follows from its own edges.

use crate::schema::Schema;
use crate::vocabulary::Side;
use foldhash::{HashMap, HashSet};
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::id::{Kind, TermId};
use std::cell::RefCell;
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

/// A predicate that links the current node to the current object.
struct Link {
    predicate: TermId,
    is_asserted: bool,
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
    links: Vec<Link>,
    classes: HashSet<TermId>,
    asserted_classes: HashSet<TermId>,
    /// Remembered by predicate.
    implied: HashMap<TermId, Rc<Implied>>,
    /// Remembered for each sorted set of classes: those classes and all above them.
    closures: HashMap<Vec<TermId>, Rc<[TermId]>>,
    remembered_ids: usize,
}

impl<'s, E: FnMut([TermId; 3])> NodeReasoner<'s, E> {
    pub fn new(schema: &'s Schema, emit: E) -> Self {
        Self {
            schema,
            emit,
            node: 0,
            object: 0,
            links: Vec::new(),
            classes: HashSet::default(),
            asserted_classes: HashSet::default(),
            implied: HashMap::default(),
            closures: HashMap::default(),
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
                let implied = self.find_implied(predicate);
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
                let implied = self.find_implied(predicate);
                self.classes.extend(&implied.domains);
                self.links
                    .extend(implied.predicates.iter().map(|other| Link {
                        predicate: *other,
                        is_asserted: is_asserted && *other == predicate,
                    }));
            }
        }
    }

    fn finish_object(&mut self) {
        // A link that is both asserted and implied counts as asserted.
        self.links
            .sort_unstable_by_key(|link| (link.predicate, !link.is_asserted));
        self.links.dedup_by_key(|link| link.predicate);
        for link in self.links.drain(..) {
            if link.predicate == self.schema.vocabulary.rdf_type {
                self.classes.insert(self.object);
                if link.is_asserted {
                    self.asserted_classes.insert(self.object);
                }
            } else if !link.is_asserted {
                (self.emit)([self.node, link.predicate, self.object]);
            }
        }
    }

    /// Ends the current node.
    pub fn finish(&mut self) {
        self.finish_object();
        let mut classes: Vec<TermId> = self.classes.drain().collect();
        classes.sort_unstable();
        for class in self.add_superclasses(classes).iter() {
            if !self.asserted_classes.contains(class) {
                (self.emit)([self.node, self.schema.vocabulary.rdf_type, *class]);
            }
        }
        self.asserted_classes.clear();
    }

    fn add_superclasses(&mut self, classes: Vec<TermId>) -> Rc<[TermId]> {
        if let Some(closure) = self.closures.get(&classes) {
            return Rc::clone(closure);
        }
        let superclasses = &self.schema.superclasses;
        let closure: Rc<[TermId]> = superclasses.closure(classes.iter().copied()).into();
        self.make_room_for(closure.len() + classes.len());
        self.closures.insert(classes, Rc::clone(&closure));
        closure
    }

    fn find_implied(&mut self, predicate: TermId) -> Rc<Implied> {
        if let Some(implied) = self.implied.get(&predicate) {
            return Rc::clone(implied);
        }
        let predicates = self.schema.implied_predicates(predicate);
        let domains = self.schema.declared_classes(&predicates, Side::Subject);
        let ranges = self.schema.declared_classes(&predicates, Side::Object);
        self.make_room_for(predicates.len() + domains.len() + ranges.len());
        let implied = Rc::new(Implied {
            predicates,
            domains,
            ranges,
        });
        self.implied.insert(predicate, Rc::clone(&implied));
        implied
    }

    fn make_room_for(&mut self, ids: usize) {
        const ENTRY_OVERHEAD: usize = 12;
        self.remembered_ids += ids + ENTRY_OVERHEAD;
        if self.remembered_ids > REMEMBERED_IDS {
            self.implied = HashMap::default();
            self.closures = HashMap::default();
            self.remembered_ids = 0;
        }
    }
}

/// The triples, and what follows from them by a schema that is not reflective. `None` if that is
/// more than `most`.
pub fn entail_in_memory(
    schema: &Schema,
    triples: &[[TermId; 3]],
    most: usize,
) -> Result<Option<Vec<[TermId; 3]>>> {
    let mut facts = Vec::new();
    for &[subject, predicate, object] in triples {
        let outgoing = Fact::Outgoing {
            object,
            predicate,
            is_asserted: true,
        };
        facts.push((subject, outgoing));
        if Kind::of(object) != Kind::Literal {
            facts.push((object, Fact::Incoming { predicate }));
        }
    }
    facts.sort_unstable();
    let all = RefCell::new(triples.to_vec());
    let mut reasoner = NodeReasoner::new(schema, |triple| all.borrow_mut().push(triple));
    for (node, fact) in facts {
        interrupt::check()?;
        reasoner.push(node, fact);
        if all.borrow().len() > most {
            return Ok(None);
        }
    }
    reasoner.finish();
    Ok(Some(all.take()))
}
