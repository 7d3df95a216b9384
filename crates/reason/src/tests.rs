use super::node::{Fact, NodeReasoner};
use super::schema::Schema;
use super::vocabulary::Vocabulary;
use rdb2rdf_rdf::id::{Kind, TermId};

const WORDS: [TermId; 7] = [4, 8, 12, 16, 20, 24, 28];

fn schema(triples: &[[TermId; 3]]) -> Schema {
    let mut schema = Schema::new(Vocabulary::from_ids(WORDS));
    triples.iter().for_each(|triple| schema.add(*triple));
    schema.sort();
    schema
}

#[test]
fn a_node_gets_what_its_edges_imply_and_nothing_that_is_asserted() {
    let [rdf_type, sub_class, sub_property, domain, range, ..] = WORDS;
    let [ann, bob, student, person, teaches, meets, course] =
        [10, 11, 12, 13, 14, 15, 16].map(|number| Kind::Iri.id(number));
    let unnamed = Kind::Blank.id(17);
    let schema = schema(&[
        [student, sub_class, person],
        [teaches, sub_property, unnamed],
        [unnamed, sub_property, meets],
        [meets, domain, student],
        [unnamed, range, course],
    ]);
    let mut derived = Vec::new();
    let mut reasoner = NodeReasoner::new(&schema, |triple| derived.push(triple));
    reasoner.push(
        ann,
        Fact::Outgoing {
            object: bob,
            predicate: teaches,
            is_asserted: true,
        },
    );
    reasoner.push(
        ann,
        Fact::Outgoing {
            object: person,
            predicate: rdf_type,
            is_asserted: true,
        },
    );
    reasoner.push(bob, Fact::Incoming { predicate: teaches });
    reasoner.finish();
    assert_eq!(derived, [[ann, meets, bob], [ann, rdf_type, student]]);
}

#[test]
fn only_a_cycle_makes_a_class_its_own_subclass() {
    let [_, sub_class, _, _, _, equivalent_class, _] = WORDS;
    let schema = schema(&[[40, equivalent_class, 44], [44, sub_class, 48]]);
    assert_eq!(schema.superclasses.ancestors(40), [44, 40, 48]);
    assert!(schema.superclasses.ancestors(48).is_empty());
}
