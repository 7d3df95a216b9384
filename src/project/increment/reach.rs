//! Finds the things whose rows may differ once some triples are added.
//!
//! Given the schema, each rule has one premise. So a node's classes are now its earlier ones, and
//! those that follow from the added triples alone.

use super::Attempt;
use super::whereabouts::Whereabouts;
use crate::entail::derive::closure;
use crate::pg::spi::Statement;
use crate::project::things::{Entailed, NO_CLASS, SchemaWords, Thing, Things};
use foldhash::{HashMap, HashSet};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::{Kind, TermId};
use rdb2rdf_tables::arguments::Arguments;
use std::collections::{BTreeMap, BTreeSet};

type Triple = [TermId; 3];

/// A triple costs several times what it does in a full run, and is held in memory.
const LARGEST_SHARE: usize = 8;
const MOST_TRIPLES: std::ops::RangeInclusive<usize> = 10_000..=200_000;

const SCHEMA_CHANGE: &str = "the new triples concern classes or properties";
const TOO_FAR: &str = "the new triples reach much of the graph";

/// Some things, with all that is said or follows about them.
pub struct Fragment {
    pub triples: Vec<Triple>,
    pub things: Things,
    /// The other things that they link to, with their ids.
    pub neighbours: Vec<Thing>,
}

pub struct Reach<'a> {
    pub graph: &'a Entailed,
    pub arguments: &'a Arguments,
    pub whereabouts: Whereabouts,
    pub graph_size: usize,
}

impl Reach<'_> {
    /// The same nodes before and after. `schema_nodes` gains the classes and properties that are
    /// new.
    pub fn fragments(
        mut self,
        added: &[Triple],
        schema_nodes: &mut BTreeSet<TermId>,
    ) -> Attempt<[Fragment; 2]> {
        if !self.graph.schema.is_plain() {
            return Ok(Err(
                "the schema describes the rules' own words, or has a literal for a class",
            ));
        }
        let Some(new) = closure(&self.graph.schema, added, self.most_triples() * 4)? else {
            return Ok(Err(TOO_FAR));
        };
        let words = SchemaWords::find()?;
        if new
            .iter()
            .any(|triple| words.declares(*triple, self.graph.rdf_type()))
            || !(self.arguments.tbox || self.admit_names(&new, schema_nodes)?)
        {
            return Ok(Err(SCHEMA_CHANGE));
        }
        let classes = self.classes_now(&new, &words)?;
        let was = |node: &TermId| &self.whereabouts.places[node].classes;
        let reclassed: Vec<TermId> = classes
            .keys()
            .copied()
            .filter(|node| classes[node] != *was(node))
            .collect();
        let mut subjects: BTreeSet<TermId> = added
            .iter()
            .map(|[subject, ..]| *subject)
            .chain(reclassed.clone())
            .collect();
        // A schema node that was in no table may have had classes all the same.
        if classes.keys().any(|node| {
            schema_nodes.contains(node) && (subjects.contains(node) || was(node).is_empty())
        }) {
            return Ok(Err(SCHEMA_CHANGE));
        }

        let links_to = "SELECT t.* FROM unnest($2) node, LATERAL (SELECT * FROM rdb2rdf.asserted($1) WHERE object = node OFFSET 0) t LIMIT $3";
        let Some(incoming) = self.read(links_to, &reclassed)? else {
            return Ok(Err(TOO_FAR));
        };
        let referrers = incoming
            .iter()
            .filter(|triple| self.is_link(triple))
            .map(|[subject, ..]| *subject);
        subjects.extend(referrers.filter(|subject| !schema_nodes.contains(subject)));
        // Some links within a hierarchy follow from the whole of it.
        if self
            .graph
            .schema
            .hierarchy_nodes()
            .any(|node| subjects.contains(&node))
        {
            return Ok(Err(SCHEMA_CHANGE));
        }
        let said_of = "SELECT t.* FROM unnest($2) node, LATERAL (SELECT * FROM rdb2rdf.asserted($1) WHERE subject = node OFFSET 0) t LIMIT $3";
        let Some(now) = self.read(said_of, &Vec::from_iter(subjects.clone()))? else {
            return Ok(Err(TOO_FAR));
        };
        let objects: BTreeSet<TermId> = now
            .iter()
            .filter(|triple| self.is_link(triple))
            .map(|[.., object]| *object)
            .collect();
        self.whereabouts
            .look_up(subjects.union(&objects).copied())?;

        let added: HashSet<&Triple> = added.iter().collect();
        let earlier: Vec<Triple> = now
            .iter()
            .filter(|triple| !added.contains(triple))
            .copied()
            .collect();
        let before = self.fragment(&earlier, &subjects, &objects, &BTreeMap::new())?;
        Ok(before
            .zip(self.fragment(&now, &subjects, &objects, &classes)?)
            .map(Into::into)
            .ok_or(TOO_FAR))
    }

    fn most_triples(&self) -> usize {
        (self.graph_size / LARGEST_SHARE).clamp(*MOST_TRIPLES.start(), *MOST_TRIPLES.end())
    }

    fn is_link(&self, [_, predicate, object]: &Triple) -> bool {
        *predicate != self.graph.rdf_type() && Kind::of(*object) != Kind::Literal
    }

    /// `None` if there are too many.
    fn read(&self, query: &'static str, nodes: &[TermId]) -> Result<Option<Vec<Triple>>> {
        let statement = Statement::internal(query)
            .bind(self.graph.graph)
            .bind(nodes)
            .bind(self.most_triples() as i64);
        let triples = statement.collect(|row| [0, 1, 2].map(|column| row.integer(column)))?;
        Ok((triples.len() < self.most_triples()).then_some(triples))
    }

    /// A first use makes a class or property a schema node. That changes nothing else if it is used
    /// in no other way.
    fn admit_names(&self, new: &[Triple], schema_nodes: &mut BTreeSet<TermId>) -> Result<bool> {
        let rdf_type = self.graph.rdf_type();
        let names = new.iter().flat_map(|[_, predicate, object]| {
            [
                Some(*predicate),
                (*predicate == rdf_type).then_some(*object),
            ]
        });
        let first_used: Vec<TermId> = names
            .flatten()
            .filter(|name| schema_nodes.insert(*name))
            .collect();
        let is_mentioned = "SELECT EXISTS (SELECT FROM unnest($2) node
                            WHERE EXISTS (SELECT FROM rdb2rdf.asserted($1) WHERE subject = node OFFSET 0)
                               OR EXISTS (SELECT FROM rdb2rdf.asserted($1) WHERE object = node AND predicate <> $3 OFFSET 0))";
        Ok(!Statement::internal(is_mentioned)
            .bind(self.graph.graph)
            .bind(&first_used[..])
            .bind(rdf_type)
            .holds()?)
    }

    /// The tables that each node of the new triples now belongs in.
    fn classes_now(
        &mut self,
        new: &[Triple],
        words: &SchemaWords,
    ) -> Result<BTreeMap<TermId, Vec<TermId>>> {
        let mut nodes = BTreeMap::<TermId, Vec<TermId>>::new();
        for triple @ [subject, predicate, object] in new {
            let is_class = *predicate == self.graph.rdf_type() && words.is_class(*object);
            nodes
                .entry(*subject)
                .or_default()
                .extend(is_class.then_some(*object));
            if self.is_link(triple) {
                nodes.entry(*object).or_default();
            }
        }
        self.whereabouts.look_up(nodes.keys().copied())?;
        for (node, classes) in &mut nodes {
            classes.extend(
                self.whereabouts.places[node]
                    .classes
                    .iter()
                    .filter(|class| **class != NO_CLASS),
            );
            classes.sort_unstable();
            classes.dedup();
            classes.extend((classes.is_empty() && self.arguments.keep_things).then_some(NO_CLASS));
        }
        Ok(nodes)
    }

    /// `classes` overrides what the last run found. `None` if too much follows.
    fn fragment(
        &self,
        asserted: &[Triple],
        subjects: &BTreeSet<TermId>,
        objects: &BTreeSet<TermId>,
        classes: &BTreeMap<TermId, Vec<TermId>>,
    ) -> Result<Option<Fragment>> {
        let Some(triples) = closure(&self.graph.schema, asserted, self.most_triples() * 4)? else {
            return Ok(None);
        };
        let (mut profiles, mut numbers) = (Vec::new(), HashMap::<&Vec<TermId>, u32>::default());
        let mut thing = |term: &TermId| {
            let place = &self.whereabouts.places[term];
            let classes = Some(classes.get(term).unwrap_or(&place.classes))
                .filter(|classes| !classes.is_empty())?;
            let profile = *numbers.entry(classes).or_insert_with(|| {
                profiles.push(classes.clone());
                profiles.len() as u32 - 1
            });
            Some(Thing {
                term: *term,
                id: place.id,
                profile,
                is_schema: false,
            })
        };
        let all = subjects.iter().filter_map(&mut thing).collect();
        let neighbours = objects
            .difference(subjects)
            .filter_map(&mut thing)
            .collect();
        Ok(Some(Fragment {
            triples,
            things: Things { all, profiles },
            neighbours,
        }))
    }
}
