//! Which nodes of a graph have rows, and which blank nodes hang from another node.

use super::description::Omission;
use crate::census::things::{NO_CLASS, Profile, ProfileNumbering, Selection};
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::id::{Kind, TermId};
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// In the table of each class of the profile.
    Row(Profile),
    /// A blank node without a class, to which one triple refers, and which is on no cycle. It may
    /// be a part or a cell of a list. The id is that of the nearest node above it that is neither.
    Owned(TermId),
    LeftOut(Omission),
}

/// What the graph says of one subject or blank node.
#[derive(Default)]
pub struct NodeFacts {
    pub term: TermId,
    /// The objects of its type triples, asserted and inferred.
    pub types: Vec<TermId>,
    /// Of any triple but an inferred type.
    pub is_subject: bool,
    /// For a blank node: how many asserted triples refer to it, and the subject of one.
    pub references: usize,
    pub referrer: TermId,
}

impl NodeFacts {
    /// Forgets the last node.
    pub fn start(&mut self, term: TermId) {
        self.term = term;
        self.types.clear();
        self.is_subject = false;
        self.references = 0;
    }

    pub fn add_reference(&mut self, referrer: TermId) {
        self.references += 1;
        self.referrer = referrer;
    }
}

pub struct Nodes {
    /// In the order of their terms.
    placements: Vec<(TermId, Placement)>,
    /// That of an owned node that turns out to need a row.
    pub of_things: Placement,
}

impl Nodes {
    pub fn get(&self, term: TermId) -> Option<Placement> {
        self.position(term)
            .map(|position| self.placements[position].1)
    }

    pub fn iter(&self) -> impl Iterator<Item = (TermId, Placement)> {
        self.placements.iter().copied()
    }

    fn position(&self, term: TermId) -> Option<usize> {
        self.placements
            .binary_search_by_key(&term, |(term, _)| *term)
            .ok()
    }

    /// The owner of the node at this position, which until it is resolved is just its referrer.
    fn owner_position(&self, position: usize) -> Option<usize> {
        match self.placements[position].1 {
            Placement::Owned(owner) => self.position(owner),
            Placement::Row(_) | Placement::LeftOut(_) => None,
        }
    }

    /// Gives rows to the nodes on cycles, and leads each other owned node straight to its owner.
    fn resolve_owners(&mut self) -> Result<()> {
        let mut is_visited = vec![false; self.placements.len()];
        let mut chain = Vec::new();
        for start in 0..self.placements.len() {
            interrupt::check()?;
            let mut top = start;
            while !is_visited[top]
                && let Some(above) = self.owner_position(top)
            {
                is_visited[top] = true;
                chain.push(top);
                top = above;
            }
            if let Some(cycle_start) = chain.iter().position(|position| *position == top) {
                for position in chain.drain(cycle_start..) {
                    self.placements[position].1 = self.of_things;
                }
            }
            // An earlier chain has resolved an owned node that this one ends at.
            let (owner, _) = self.placements[self.owner_position(top).unwrap_or(top)];
            for position in chain.drain(..) {
                self.placements[position].1 = Placement::Owned(owner);
            }
        }
        Ok(())
    }
}

pub struct NodesBuilder<'b> {
    selection: &'b Selection,
    /// Empty with `tbox`.
    schema_nodes: &'b BTreeSet<TermId>,
    profiles: &'b mut ProfileNumbering,
    nodes: Nodes,
}

impl<'b> NodesBuilder<'b> {
    pub fn new(
        selection: &'b Selection,
        schema_nodes: &'b BTreeSet<TermId>,
        profiles: &'b mut ProfileNumbering,
    ) -> Self {
        let of_things = if selection.keeps_things {
            Placement::Row(profiles.intern(&[NO_CLASS]))
        } else if selection.chosen.is_some() {
            Placement::LeftOut(Omission::Class)
        } else {
            Placement::LeftOut(Omission::Thing)
        };
        Self {
            selection,
            schema_nodes,
            profiles,
            nodes: Nodes {
                placements: Vec::new(),
                of_things,
            },
        }
    }

    /// Nodes must come in the order of their terms.
    pub fn add(&mut self, node: &mut NodeFacts) {
        node.types
            .retain(|class| self.selection.words.is_class(*class));
        // An IRI that is only ever an object has no row.
        if node.is_subject || node.references > 0 || !node.types.is_empty() {
            let placement = self.place(node);
            self.nodes.placements.push((node.term, placement));
        }
    }

    fn place(&mut self, node: &mut NodeFacts) -> Placement {
        if self.schema_nodes.contains(&node.term) {
            return Placement::LeftOut(Omission::Schema);
        }
        let schema_classes = self.selection.schema_classes();
        if node
            .types
            .iter()
            .all(|class| schema_classes.contains(class))
        {
            let is_owned = Kind::of(node.term) == Kind::Blank && node.references == 1;
            return if is_owned {
                Placement::Owned(node.referrer)
            } else {
                self.nodes.of_things
            };
        }
        self.selection.choose_classes(&mut node.types);
        if node.types.is_empty() {
            return Placement::LeftOut(Omission::Class);
        }
        Placement::Row(self.profiles.intern(&node.types))
    }

    pub fn size_in_bytes(&self) -> usize {
        size_of_val(&self.nodes.placements[..]) + self.profiles.size_in_bytes()
    }

    pub fn finish(mut self) -> Result<Nodes> {
        self.nodes.resolve_owners()?;
        Ok(self.nodes)
    }
}
