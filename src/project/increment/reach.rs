//! Finds the things whose rows may differ once some triples are added.
//!
//! Given the schema, each rule has one premise. So a node's classes are now its earlier ones, and
//! those that follow from the added triples alone.

use super::bounded::{BoundedReader, SCHEMA_CHANGE};
use super::earlier_things::EarlierThings;
use super::{Attempt, give_up};
use crate::pg::spi::Statement;
use crate::project::entailed::EntailedGraph;
use foldhash::HashSet;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::{Kind, TermId};
use rdb2rdf_tables::census::things::{NO_CLASS, ProfileNumbering, Selection, Thing, Things};
use std::collections::{BTreeMap, BTreeSet};

type Triple = [TermId; 3];
type Nodes = BTreeSet<TermId>;
type ClassesByNode = BTreeMap<TermId, Vec<TermId>>;

/// Some things, with all that is said or follows about them.
pub struct Fragment {
    pub triples: Vec<Triple>,
    pub things: Things,
    /// The other things that they link to, with their ids.
    pub neighbours: Vec<Thing>,
}

/// The same nodes, without the added triples and with them.
pub struct Reached {
    pub before: Fragment,
    pub after: Fragment,
}

pub struct Reach<'a> {
    graph: &'a EntailedGraph,
    selection: &'a Selection,
    earlier: EarlierThings,
    most_triples: usize,
}

impl<'a> Reach<'a> {
    pub fn new(
        graph: &'a EntailedGraph,
        selection: &'a Selection,
        earlier: EarlierThings,
        graph_size: usize,
    ) -> Self {
        let most_triples = BoundedReader::most_triples_of(graph_size);
        Self {
            graph,
            selection,
            earlier,
            most_triples,
        }
    }

    /// `schema_nodes` gains the classes and properties that are new.
    pub fn follow(mut self, added: &[Triple], schema_nodes: &mut Nodes) -> Attempt<Reached> {
        self.reader().require_plain_schema()?;
        // A node that is in no table may then have an unchosen class, or be new and have none.
        if self.selection.chosen.is_some() && self.selection.keeps_things {
            return give_up("classes lists owl:Thing");
        }
        let new = self.reader().entail(added)?;
        let words = &self.selection.words;
        let rdf_type = self.graph.rdf_type();
        if new.iter().any(|triple| words.declares(*triple, rdf_type)) {
            return give_up(SCHEMA_CHANGE);
        }
        if !self.selection.tbox {
            // A blank node under a class can become a class itself, and thereby a thing.
            let is_blank_schema_node =
                |node: TermId| Kind::of(node) == Kind::Blank && schema_nodes.contains(&node);
            let uses_blank_class = added
                .iter()
                .any(|&[_, predicate, class]| predicate == rdf_type && is_blank_schema_node(class));
            if uses_blank_class {
                return give_up(SCHEMA_CHANGE);
            }
            self.add_schema_nodes(&new, schema_nodes)?;
        }
        let classes = self.find_present_classes(&new)?;
        let subjects = self.find_changed_subjects(added, &classes, schema_nodes)?;

        let triples_after = self
            .reader()
            .read_triples_from(&Vec::from_iter(subjects.clone()))?;
        let links = triples_after.iter().filter(|triple| self.is_link(triple));
        let objects: Nodes = links.map(|[.., object]| *object).collect();
        self.earlier.look_up(subjects.union(&objects).copied())?;

        let added: HashSet<&Triple> = added.iter().collect();
        let mut triples_before = triples_after.clone();
        triples_before.retain(|triple| !added.contains(triple));
        Ok(Reached {
            before: self.make_fragment(&triples_before, &subjects, &objects, &BTreeMap::new())?,
            after: self.make_fragment(&triples_after, &subjects, &objects, &classes)?,
        })
    }

    /// A first use makes a class or property a schema node. That changes nothing else if it is used
    /// in no other way. A member of an ordinary class stays the thing that it was.
    fn add_schema_nodes(&mut self, new: &[Triple], schema_nodes: &mut Nodes) -> Attempt<()> {
        let rdf_type = self.graph.rdf_type();
        let mut used = Nodes::new();
        for &[_, predicate, object] in new {
            used.insert(predicate);
            if predicate == rdf_type {
                used.insert(object);
            }
        }
        let mut first_used: Vec<TermId> = used.difference(schema_nodes).copied().collect();
        self.earlier.look_up(first_used.iter().copied())?;
        let unordinary = self.selection.words.unordinary_classes();
        let is_ordinary = |class: &TermId| *class != NO_CLASS && !unordinary.contains(class);
        first_used.retain(|node| !self.earlier.get(*node).classes.iter().any(is_ordinary));
        schema_nodes.extend(&first_used);
        let query = "
            SELECT EXISTS (
                SELECT FROM unnest($2) node
                WHERE EXISTS (SELECT FROM rdb2rdf.asserted($1) WHERE subject = node OFFSET 0)
                   OR EXISTS (SELECT FROM rdb2rdf.asserted($1)
                              WHERE object = node AND predicate <> $3 OFFSET 0))";
        let is_used_otherwise = Statement::internal(query)
            .bind(self.graph.id)
            .bind(&first_used[..])
            .bind(rdf_type)
            .holds()?;
        if is_used_otherwise {
            return give_up(SCHEMA_CHANGE);
        }
        Ok(())
    }

    /// The classes whose tables each node of the new triples now belongs in.
    fn find_present_classes(&mut self, new: &[Triple]) -> Result<ClassesByNode> {
        let mut nodes = ClassesByNode::new();
        for triple @ [subject, predicate, object] in new {
            let classes = nodes.entry(*subject).or_default();
            if *predicate == self.graph.rdf_type() {
                classes.push(*object);
            }
            if self.is_link(triple) {
                nodes.entry(*object).or_default();
            }
        }
        self.earlier.look_up(nodes.keys().copied())?;
        for (node, classes) in &mut nodes {
            let earlier = self.earlier.get(*node).classes.iter();
            classes.extend(earlier.filter(|class| **class != NO_CLASS));
            self.selection.choose_classes(classes);
        }
        Ok(nodes)
    }

    /// The subjects of the added triples, the nodes whose classes have changed, and the nodes that
    /// link to those.
    fn find_changed_subjects(
        &self,
        added: &[Triple],
        classes: &ClassesByNode,
        schema_nodes: &Nodes,
    ) -> Attempt<Nodes> {
        let earlier_classes = |node: &TermId| &self.earlier.get(*node).classes;
        let mut reclassified: Vec<TermId> = classes.keys().copied().collect();
        reclassified.retain(|node| classes[node] != *earlier_classes(node));
        let mut subjects: Nodes = added.iter().map(|[subject, ..]| *subject).collect();
        subjects.extend(&reclassified);
        for node in classes.keys().filter(|node| schema_nodes.contains(node)) {
            // A schema node that was in no table may have had classes all the same.
            if subjects.contains(node) || earlier_classes(node).is_empty() {
                return give_up(SCHEMA_CHANGE);
            }
        }
        for triple @ [referrer, ..] in self.reader().read_triples_to(&reclassified)? {
            if self.is_link(&triple) && !schema_nodes.contains(&referrer) {
                subjects.insert(referrer);
            }
        }
        // Some links within a hierarchy follow from the whole of it.
        let mut hierarchy_nodes = self.graph.schema.hierarchy_nodes();
        if hierarchy_nodes.any(|node| subjects.contains(&node)) {
            return give_up(SCHEMA_CHANGE);
        }
        Ok(subjects)
    }

    /// `classes` overrides what the last run found.
    fn make_fragment(
        &self,
        asserted: &[Triple],
        subjects: &Nodes,
        objects: &Nodes,
        classes: &ClassesByNode,
    ) -> Attempt<Fragment> {
        let triples = self.reader().entail(asserted)?;
        let mut profiles = ProfileNumbering::default();
        let mut to_thing = |term: &TermId| {
            let earlier = self.earlier.get(*term);
            let classes = classes.get(term).unwrap_or(&earlier.classes);
            (!classes.is_empty()).then(|| Thing {
                term: *term,
                id: earlier.id,
                profile: profiles.intern(classes),
            })
        };
        let all = subjects.iter().filter_map(&mut to_thing).collect();
        let neighbours = objects
            .difference(subjects)
            .filter_map(&mut to_thing)
            .collect();
        let things = Things {
            all,
            profiles: profiles.into_profiles(),
        };
        Ok(Fragment {
            triples,
            things,
            neighbours,
        })
    }

    fn reader(&self) -> BoundedReader<'a> {
        BoundedReader {
            graph: self.graph,
            most_triples: self.most_triples,
        }
    }

    fn is_link(&self, [_, predicate, object]: &Triple) -> bool {
        *predicate != self.graph.rdf_type() && Kind::of(*object) != Kind::Literal
    }
}
