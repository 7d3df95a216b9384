//! Entailment for the `simple` handler: the rules, applied to triples in memory until nothing more
//! follows.

use foldhash::{HashMap, HashSet};
use oxrdf::{NamedNodeRef, Term};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::vocab::{owl, rdf, rdfs};
use std::rc::Rc;

pub type Triple = [Rc<Term>; 3];

/// From a schema predicate and a subject to the objects.
type Schema = HashMap<[Rc<Term>; 2], HashSet<Rc<Term>>>;

fn iri_term(iri: NamedNodeRef<'_>) -> Rc<Term> {
    Rc::new(iri.into())
}

fn apply_rules(
    given: Vec<Triple>,
    schema: &Schema,
    check: &dyn Fn() -> Result<()>,
) -> Result<HashSet<Triple>> {
    let [is_a, sub_class, sub_property, domain, range] = [
        rdf::TYPE,
        rdfs::SUB_CLASS_OF,
        rdfs::SUB_PROPERTY_OF,
        rdfs::DOMAIN,
        rdfs::RANGE,
    ]
    .map(iri_term);
    let equivalences = [
        (iri_term(owl::EQUIVALENT_CLASS), &sub_class),
        (iri_term(owl::EQUIVALENT_PROPERTY), &sub_property),
    ];
    let objects = |predicate: &Rc<Term>, subject: &Rc<Term>| {
        schema
            .get(&[predicate, subject].map(Rc::clone))
            .into_iter()
            .flatten()
    };
    let mut known = HashSet::default();
    let mut pending = given;
    while let Some(triple) = pending.pop() {
        check()?;
        let [subject, predicate, object] = &triple;
        let is_valid_rdf = !subject.is_literal() && predicate.is_named_node();
        if !is_valid_rdf || !known.insert(triple.clone()) {
            continue;
        }
        let mut follows = |triple: [&Rc<Term>; 3]| pending.push(triple.map(Rc::clone));
        objects(&sub_property, predicate).for_each(|wider| follows([subject, wider, object]));
        objects(&domain, predicate).for_each(|class| follows([subject, &is_a, class]));
        objects(&range, predicate).for_each(|class| follows([object, &is_a, class]));
        for (premise, hierarchy) in [
            (&is_a, &sub_class),
            (&sub_class, &sub_class),
            (&sub_property, &sub_property),
        ] {
            objects(hierarchy, object)
                .filter(|_| predicate == premise)
                .for_each(|above| follows([subject, predicate, above]));
        }
        for (_, hierarchy) in equivalences
            .iter()
            .filter(|(equivalence, _)| equivalence == predicate)
        {
            follows([subject, hierarchy, object]);
            follows([object, hierarchy, subject]);
        }
    }
    Ok(known)
}

/// The quads and all that follows from them, in their own graphs, by the schema that follows from
/// `stored`.
pub fn saturate(
    stored: Vec<Triple>,
    quads: Vec<(Triple, GraphName)>,
    check: &dyn Fn() -> Result<()>,
) -> Result<Vec<(Triple, GraphName)>> {
    let schema_predicates = [
        rdfs::SUB_CLASS_OF,
        rdfs::SUB_PROPERTY_OF,
        rdfs::DOMAIN,
        rdfs::RANGE,
    ]
    .map(iri_term);
    let mut schema = Schema::default();
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for [subject, predicate, object] in apply_rules(stored.clone(), &schema, check)?
            .into_iter()
            .filter(|[_, predicate, _]| schema_predicates.contains(predicate))
        {
            has_grown |= schema
                .entry([predicate, subject])
                .or_default()
                .insert(object);
        }
    }
    let mut by_graph = HashMap::<Option<String>, Vec<Triple>>::default();
    quads
        .into_iter()
        .for_each(|(triple, graph)| by_graph.entry(graph.0).or_default().push(triple));
    let mut all = Vec::new();
    for (graph, triples) in by_graph {
        all.extend(
            apply_rules(triples, &schema, check)?
                .into_iter()
                .map(|triple| (triple, GraphName(graph.clone()))),
        );
    }
    Ok(all)
}
