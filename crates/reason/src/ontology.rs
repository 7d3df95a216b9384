//! The closure of the schema triples, by term, since live triples have no ids.

use oxrdf::{NamedNodeRef, Term};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::vocab::{owl, rdfs};
use std::collections::BTreeMap;

/// Each hierarchy's predicate, and the one that stands for it both ways.
pub const HIERARCHIES: [[NamedNodeRef<'static>; 2]; 2] = [
    [rdfs::SUB_CLASS_OF, owl::EQUIVALENT_CLASS],
    [rdfs::SUB_PROPERTY_OF, owl::EQUIVALENT_PROPERTY],
];

#[derive(Default)]
pub struct Hierarchy {
    above: foldhash::HashMap<Term, Vec<Term>>,
    below: foldhash::HashMap<Term, Vec<Term>>,
}

/// In a fixed order, so that the same schema always gives the same statement.
pub fn sorted(terms: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let mut terms: Vec<Term> = terms.into_iter().collect();
    terms.sort_by(|left, right| rdb2rdf_rdf::term::Term::from(left).cmp(&right.into()));
    terms.dedup();
    terms
}

fn reached(edges: &foldhash::HashMap<Term, Vec<Term>>, starts: &[Term]) -> Vec<Term> {
    let (mut seen, mut pending): (foldhash::HashSet<&Term>, Vec<&Term>) =
        (starts.iter().collect(), starts.iter().collect());
    while let Some(next) = pending.pop() {
        pending.extend(
            edges
                .get(next)
                .into_iter()
                .flatten()
                .filter(|term| seen.insert(term)),
        );
    }
    sorted(seen.into_iter().cloned())
}

impl Hierarchy {
    fn add(&mut self, lower: &Term, upper: &Term) {
        self.above
            .entry(lower.clone())
            .or_default()
            .push(upper.clone());
        self.below
            .entry(upper.clone())
            .or_default()
            .push(lower.clone());
    }

    /// The terms and all above them.
    pub fn up_from(&self, terms: &[Term]) -> Vec<Term> {
        reached(&self.above, terms)
    }

    /// The terms and all below them.
    pub fn down_from(&self, terms: &[Term]) -> Vec<Term> {
        reached(&self.below, terms)
    }

    /// The terms that have one above them.
    pub fn lower_terms(&self) -> Vec<Term> {
        sorted(self.above.keys().cloned())
    }
}

#[derive(Default)]
pub struct Ontology {
    /// Of classes, and of properties.
    pub hierarchies: [Hierarchy; 2],
    /// For subjects and for objects: from each property to its own domains or ranges.
    pub typings: [Hierarchy; 2],
}

impl Ontology {
    /// `read` gives the stored triples with one of some predicates. Those of a subproperty are
    /// schema triples too.
    pub fn new(mut read: impl FnMut(&[Term]) -> Result<Vec<[Term; 3]>>) -> Result<Self> {
        let words = [HIERARCHIES.as_flattened(), &[rdfs::DOMAIN, rdfs::RANGE]].concat();
        let (mut ontology, mut done) = (Self::default(), BTreeMap::<usize, Vec<Term>>::new());
        loop {
            let mut is_complete = true;
            for (position, word) in words.iter().enumerate() {
                let done = done.entry(position).or_default();
                let mut predicates = ontology.properties().down_from(&[(*word).into()]);
                predicates.retain(|predicate| !done.contains(predicate));
                if !predicates.is_empty() {
                    read(&predicates)?
                        .iter()
                        .for_each(|[subject, _, object]| ontology.add(position, subject, object));
                    done.extend(predicates);
                    is_complete = false;
                }
            }
            if is_complete {
                return Ok(ontology);
            }
        }
    }

    fn add(&mut self, word: usize, subject: &Term, object: &Term) {
        let Some(hierarchy) = self.hierarchies.get_mut(word / 2) else {
            return self.typings[word % 2].add(subject, object);
        };
        hierarchy.add(subject, object);
        if word % 2 == 1 && !object.is_literal() {
            hierarchy.add(object, subject);
        }
    }

    pub fn classes(&self) -> &Hierarchy {
        &self.hierarchies[0]
    }

    pub fn properties(&self) -> &Hierarchy {
        &self.hierarchies[1]
    }

    /// The classes that a triple with this predicate gives its subject (0) or its object (1).
    pub fn types_from(&self, predicate: &Term, side: usize) -> Vec<Term> {
        let mut implied = vec![(
            self.properties().up_from(std::slice::from_ref(predicate)),
            side,
        )];
        for [hierarchy, _] in HIERARCHIES
            .iter()
            .filter(|[_, both_ways]| implied[0].0.contains(&(*both_ways).into()))
            .collect::<Vec<_>>()
        {
            implied.extend(
                [0, 1].map(|side| (self.properties().up_from(&[(*hierarchy).into()]), side)),
            );
        }
        let declared = implied.iter().flat_map(|(properties, side)| {
            properties
                .iter()
                .filter(|property| property.is_named_node())
                .flat_map(|property| {
                    self.typings[*side]
                        .above
                        .get(property)
                        .into_iter()
                        .flatten()
                })
        });
        self.classes()
            .up_from(&declared.cloned().collect::<Vec<_>>())
    }

    /// The predicates that may give their subject or object one of the classes, or any class.
    pub fn typing_predicates(&self, classes: Option<&[Term]>, side: usize) -> Vec<Term> {
        let classes = classes.map(|classes| self.classes().down_from(classes));
        let [own, other] = [side, 1 - side].map(|side| {
            let typing = &self.typings[side];
            let declared = classes.as_ref().map_or_else(
                || typing.lower_terms(),
                |classes| {
                    sorted(
                        classes
                            .iter()
                            .filter_map(|class| typing.below.get(class))
                            .flatten()
                            .cloned(),
                    )
                },
            );
            self.properties().down_from(
                &declared
                    .into_iter()
                    .filter(Term::is_named_node)
                    .collect::<Vec<_>>(),
            )
        });
        let is_typed = |hierarchy: &NamedNodeRef<'_>| {
            [&own, &other]
                .iter()
                .any(|predicates| predicates.contains(&(*hierarchy).into()))
        };
        let both_ways: Vec<Term> = HIERARCHIES
            .iter()
            .filter(|[hierarchy, _]| is_typed(hierarchy))
            .map(|[_, both_ways]| (*both_ways).into())
            .collect();
        sorted(
            self.properties()
                .down_from(&both_ways)
                .into_iter()
                .chain(own),
        )
    }
}
