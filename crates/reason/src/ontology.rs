//! A [`Schema`] that is asked by term, for entailment at query time: live triples have no ids.
//!
//! A query is rewritten from a conclusion back to its premises, so the edges are also kept
//! reversed.

use crate::edges::Edges;
use crate::schema::Schema;
use crate::vocabulary::Vocabulary;
pub use crate::vocabulary::{Hierarchy, Side};
use foldhash::{HashMap, HashSet};
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::{Kind, TermId};

/// In a fixed order, so that the same schema always gives the same statement.
pub fn sorted(terms: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let mut terms: Vec<Term> = terms.into_iter().collect();
    terms.sort_by(|left, right| rdb2rdf_rdf::term::Term::from(left).cmp(&right.into()));
    terms.dedup();
    terms
}

/// Ids for the terms of one ontology. They have nothing to do with the store's.
#[derive(Default)]
struct Numbering {
    ids: HashMap<Term, TermId>,
    terms: HashMap<TermId, Term>,
}

impl Numbering {
    fn intern(&mut self, term: Term) -> TermId {
        if let Some(id) = self.ids.get(&term) {
            return *id;
        }
        let kind = if term.is_named_node() {
            Kind::Iri
        } else if term.is_literal() {
            Kind::Literal
        } else {
            Kind::Blank
        };
        let id = kind.id(self.ids.len() as i64);
        self.terms.insert(id, term.clone());
        self.ids.insert(term, id);
        id
    }

    /// Leaves out the terms that the ontology does not mention.
    fn ids_of(&self, terms: &[Term]) -> impl Iterator<Item = TermId> {
        terms.iter().filter_map(|term| self.ids.get(term).copied())
    }

    fn terms_of(&self, ids: impl IntoIterator<Item = TermId>) -> impl Iterator<Item = Term> {
        ids.into_iter().map(|id| self.terms[&id].clone())
    }
}

/// Every list of terms that it gives is [`sorted`].
pub struct Ontology {
    numbering: Numbering,
    schema: Schema,
    subclasses: Edges,
    subproperties: Edges,
    properties_by_domain: Edges,
    properties_by_range: Edges,
}

impl Default for Ontology {
    fn default() -> Self {
        let mut numbering = Numbering::default();
        let ids = Vocabulary::WORDS.map(|word| numbering.intern(word.into()));
        Self {
            numbering,
            schema: Schema::new(Vocabulary::from_ids(ids)),
            subclasses: Edges::default(),
            subproperties: Edges::default(),
            properties_by_domain: Edges::default(),
            properties_by_range: Edges::default(),
        }
    }
}

impl Ontology {
    /// `read` gives the stored triples with one of some predicates. Those of a subproperty are
    /// schema triples too, so it reads until it finds no new subproperty.
    pub fn new(mut read: impl FnMut(&[Term]) -> Result<Vec<[Term; 3]>>) -> Result<Self> {
        let mut ontology = Self::default();
        let vocabulary = ontology.schema.vocabulary;
        let words = [
            vocabulary.sub_class,
            vocabulary.equivalent_class,
            vocabulary.sub_property,
            vocabulary.equivalent_property,
            vocabulary.domain,
            vocabulary.range,
        ];
        // Each word, with each predicate whose triples have been read as that word's.
        let mut already_read = HashSet::default();
        loop {
            let count_before = already_read.len();
            for word in words {
                let mut predicates = ontology.subproperties.closure([word]);
                predicates.retain(|predicate| already_read.insert((word, *predicate)));
                if !predicates.is_empty() {
                    let triples = read(&ontology.sorted_terms(predicates))?;
                    ontology.add_triples_as(word, triples);
                }
            }
            if already_read.len() == count_before {
                break;
            }
        }
        ontology.subclasses = ontology.schema.superclasses.reversed();
        ontology.properties_by_domain = ontology.schema.domains.reversed();
        ontology.properties_by_range = ontology.schema.ranges.reversed();
        Ok(ontology)
    }

    /// Adds the triples as if each had `word` for its predicate.
    fn add_triples_as(&mut self, word: TermId, triples: Vec<[Term; 3]>) {
        for [subject, _, object] in triples {
            let subject = self.numbering.intern(subject);
            let object = self.numbering.intern(object);
            self.schema.add([subject, word, object]);
        }
        self.schema.sort();
        self.subproperties = self.schema.superproperties.reversed();
    }

    /// The terms and all above them.
    pub fn terms_above(&self, hierarchy: Hierarchy, terms: &[Term]) -> Vec<Term> {
        self.follow_edges(self.schema.parents(hierarchy), terms)
    }

    /// The terms and all below them.
    pub fn terms_below(&self, hierarchy: Hierarchy, terms: &[Term]) -> Vec<Term> {
        let children = match hierarchy {
            Hierarchy::Classes => &self.subclasses,
            Hierarchy::Properties => &self.subproperties,
        };
        self.follow_edges(children, terms)
    }

    /// The terms that have one above them.
    pub fn lower_terms(&self, hierarchy: Hierarchy) -> Vec<Term> {
        self.sorted_terms(self.schema.parents(hierarchy).sources())
    }

    /// The classes that a triple with this predicate gives its subject or its object.
    pub fn classes_implied_by(&self, predicate: &Term, side: Side) -> Vec<Term> {
        let Some(&predicate) = self.numbering.ids.get(predicate) else {
            return Vec::new();
        };
        let schema = &self.schema;
        let implied = schema.implied_predicates(predicate);
        let mut classes = schema.declared_classes(&implied, side);
        for hierarchy in Hierarchy::ALL {
            // An equivalence implies the hierarchy's predicate both ways, so each of its ends gets
            // that predicate's domains and its ranges.
            if implied.contains(&schema.vocabulary.equivalence(hierarchy)) {
                let both_ways = schema.implied_predicates(schema.vocabulary.predicate(hierarchy));
                for side in Side::BOTH {
                    classes.extend(schema.declared_classes(&both_ways, side));
                }
            }
        }
        self.sorted_terms(schema.superclasses.closure(classes))
    }

    /// The predicates that may give their subject or object one of the classes, or with `None` any
    /// class. This is the inverse of [`classes_implied_by`](Self::classes_implied_by).
    pub fn predicates_implying(&self, classes: Option<&[Term]>, side: Side) -> Vec<Term> {
        let classes =
            classes.map(|classes| self.subclasses.closure(self.numbering.ids_of(classes)));
        let mut predicates = self.predicates_declaring(classes.as_deref(), side);
        let of_opposite_side = self.predicates_declaring(classes.as_deref(), side.opposite());
        let vocabulary = self.schema.vocabulary;
        let mut equivalences = Vec::new();
        for hierarchy in Hierarchy::ALL {
            let predicate = vocabulary.predicate(hierarchy);
            if predicates.contains(&predicate) || of_opposite_side.contains(&predicate) {
                equivalences.push(vocabulary.equivalence(hierarchy));
            }
        }
        predicates.extend(self.subproperties.closure(equivalences));
        self.sorted_terms(predicates)
    }

    /// The predicates with one of the classes for a domain or range, and their subproperties.
    fn predicates_declaring(&self, classes: Option<&[TermId]>, side: Side) -> Vec<TermId> {
        let properties_by_class = match side {
            Side::Subject => &self.properties_by_domain,
            Side::Object => &self.properties_by_range,
        };
        let mut declaring: Vec<TermId> = match classes {
            None => self.schema.typings(side).sources().collect(),
            Some(classes) => classes
                .iter()
                .flat_map(|class| properties_by_class.targets_of(*class))
                .collect(),
        };
        declaring.retain(|property| Kind::of(*property) == Kind::Iri);
        self.subproperties.closure(declaring)
    }

    /// `starts`, even those that the ontology does not mention, and all that they lead to.
    fn follow_edges(&self, edges: &Edges, starts: &[Term]) -> Vec<Term> {
        let reached = edges.closure(self.numbering.ids_of(starts));
        sorted(self.numbering.terms_of(reached).chain(starts.to_vec()))
    }

    fn sorted_terms(&self, ids: impl IntoIterator<Item = TermId>) -> Vec<Term> {
        sorted(self.numbering.terms_of(ids))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use oxrdf::{BlankNode, Literal, NamedNode};
    use rdb2rdf_rdf::vocab::{OWL, RDFS};

    fn term(name: &str) -> Term {
        match name.split_once(':') {
            Some(("_", label)) => BlankNode::new_unchecked(label).into(),
            Some(("text", text)) => Literal::from(text).into(),
            Some(("rdfs", local)) => NamedNode::new_unchecked(format!("{RDFS}{local}")).into(),
            Some(("owl", local)) => NamedNode::new_unchecked(format!("{OWL}{local}")).into(),
            _ => NamedNode::new_unchecked(format!("urn:{name}")).into(),
        }
    }

    fn terms(names: &str) -> Vec<Term> {
        sorted(names.split_whitespace().map(term))
    }

    fn ontology(triples: &[&str]) -> Ontology {
        let parse = |triple: &&str| {
            let terms: Vec<Term> = triple.split(' ').map(term).collect();
            <[Term; 3]>::try_from(terms).unwrap()
        };
        let read = |predicates: &[Term]| {
            let is_wanted = |[_, predicate, _]: &[Term; 3]| predicates.contains(predicate);
            Ok(triples.iter().map(parse).filter(is_wanted).collect())
        };
        Ontology::new(read).unwrap()
    }

    #[test]
    fn a_closure_has_the_given_terms_even_if_they_are_unknown() {
        let ontology = ontology(&["cat rdfs:subClassOf pet", "pet rdfs:subClassOf animal"]);
        let above = ontology.terms_above(Hierarchy::Classes, &terms("pet stone"));
        assert_eq!(above, terms("animal pet stone"));
        let below = ontology.terms_below(Hierarchy::Classes, &terms("animal stone"));
        assert_eq!(below, terms("animal cat pet stone"));
        assert_eq!(ontology.lower_terms(Hierarchy::Classes), terms("cat pet"));
        assert_eq!(ontology.lower_terms(Hierarchy::Properties), []);
    }

    #[test]
    fn an_equivalence_holds_both_ways_unless_its_object_is_a_literal() {
        let ontology = ontology(&["a owl:equivalentClass b", "c owl:equivalentClass text:d"]);
        assert_eq!(ontology.lower_terms(Hierarchy::Classes), terms("a b c"));
    }

    #[test]
    fn a_subproperty_of_a_word_makes_schema_triples() {
        let ontology = ontology(&[
            "refines rdfs:subPropertyOf rdfs:subPropertyOf",
            "kindOf refines rdfs:subClassOf",
            "cat kindOf pet",
        ]);
        let above = ontology.terms_above(Hierarchy::Classes, &terms("cat"));
        assert_eq!(above, terms("cat pet"));
    }

    #[test]
    fn domains_and_ranges_follow_both_hierarchies_but_not_from_a_blank_property() {
        let ontology = ontology(&[
            "teaches rdfs:subPropertyOf _:unnamed",
            "_:unnamed rdfs:subPropertyOf meets",
            "_:unnamed rdfs:range course",
            "meets rdfs:domain student",
            "student rdfs:subClassOf person",
        ]);
        let classes = |name, side| ontology.classes_implied_by(&term(name), side);
        assert_eq!(classes("teaches", Side::Subject), terms("person student"));
        assert_eq!(classes("teaches", Side::Object), []);
        assert_eq!(classes("unknown", Side::Subject), []);
        let predicates = ontology.predicates_implying(Some(&terms("person")), Side::Subject);
        assert_eq!(predicates, terms("_:unnamed meets teaches"));
        assert_eq!(ontology.predicates_implying(None, Side::Object), []);
    }

    #[test]
    fn both_ends_of_an_equivalence_get_the_domain_of_its_hierarchy() {
        let ontology = ontology(&["rdfs:subClassOf rdfs:domain class"]);
        let classes = ontology.classes_implied_by(&term("owl:equivalentClass"), Side::Object);
        assert_eq!(classes, terms("class"));
        let predicates = ontology.predicates_implying(None, Side::Object);
        assert_eq!(predicates, terms("owl:equivalentClass"));
    }
}
