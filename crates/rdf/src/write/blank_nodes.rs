//! Finds the blank nodes that Turtle can write in place, and holds their triples until then.

use crate::term::{Quad, QuadList, Term};
use crate::vocab::rdf;
use foldhash::HashMap;

const BYTES_PER_NODE: usize = 200;

#[derive(Default)]
struct Node {
    graph: String,
    references: u32,
    /// It names a graph or occurs in two, so only a label can identify it.
    needs_label: bool,
    is_written: bool,
    starts_no_list: bool,
    triples: Vec<usize>,
}

pub struct BlankNodes {
    nodes: HashMap<String, Node>,
    triples: QuadList,
    /// `None` once the nodes have outgrown it. All of them are then written with labels.
    memory: Option<usize>,
}

impl BlankNodes {
    pub fn new(memory: usize) -> Self {
        Self {
            nodes: HashMap::default(),
            triples: QuadList::default(),
            memory: Some(memory),
        }
    }

    pub fn survey(&mut self, quad: Quad<'_>) {
        let Some(memory) = self.memory else { return };
        let index = self.triples.len();
        if let Some(node) = self.note_mention(quad.subject, quad) {
            node.triples.push(index);
            self.triples.push(quad);
        }
        if let Some(node) = self.note_mention(quad.object, quad) {
            node.references = node.references.saturating_add(1);
        }
        if let Some(node) = quad.graph.and_then(|graph| self.note_mention(graph, quad)) {
            node.needs_label = true;
        }
        if self.triples.bytes() + self.nodes.len() * BYTES_PER_NODE > memory {
            *self = Self {
                memory: None,
                ..Self::new(0)
            };
        }
    }

    fn note_mention(&mut self, term: Term<'_>, quad: Quad<'_>) -> Option<&mut Node> {
        let Term::Blank(label) = term else {
            return None;
        };
        let graph = quad.graph.map(Term::column).unwrap_or_default();
        let node = self.nodes.entry(label.to_owned()).or_insert_with(|| Node {
            graph: graph.to_string(),
            ..Node::default()
        });
        node.needs_label |= node.graph != graph;
        Some(node)
    }

    fn find_unlabelled(&self, term: Term<'_>, references: u32) -> Option<&Node> {
        let Term::Blank(label) = term else {
            return None;
        };
        self.nodes
            .get(label)
            .filter(|node| node.references == references && !node.needs_label)
    }

    pub fn is_unreferenced(&self, term: Term<'_>) -> bool {
        self.find_unlabelled(term, 0).is_some()
    }

    /// Whether the node's triples belong where the one reference to it is.
    pub fn is_nested(&self, term: Term<'_>) -> bool {
        self.find_unlabelled(term, 1).is_some()
    }

    pub fn is_waiting(&self, term: Term<'_>) -> bool {
        self.find_unlabelled(term, 1)
            .is_some_and(|node| !node.is_written)
    }

    /// The node's predicates and objects, types first. From now on the node counts as written.
    pub fn take(&mut self, label: &str) -> Vec<(String, oxrdf::Term)> {
        let Some(node) = self.nodes.get_mut(label) else {
            return Vec::new();
        };
        node.is_written = true;
        let mut triples: Vec<Quad<'_>> = node
            .triples
            .iter()
            .map(|index| self.triples.get(*index))
            .collect();
        triples.sort_by_key(|quad| (!super::is_typing(*quad), quad.predicate, quad.object));
        triples
            .iter()
            .map(|quad| (quad.predicate.to_owned(), quad.object.to_owned()))
            .collect()
    }

    /// The items, if the node starts a well-formed list. Its cells then count as written.
    pub fn take_list(&mut self, label: &str) -> Option<Vec<oxrdf::Term>> {
        let mut cells = Vec::new();
        let mut items = Vec::new();
        let mut next = Term::Blank(label);
        while let Some((item, rest)) = self.read_list_cell(next) {
            cells.push(next.text().to_owned());
            items.push(item.to_owned());
            next = rest;
        }
        let is_list = next == Term::Iri(rdf::NIL.as_str());
        for cell in cells {
            self.nodes
                .entry(cell)
                .and_modify(|node| (node.is_written, node.starts_no_list) = (is_list, !is_list));
        }
        is_list.then_some(items)
    }

    fn read_list_cell(&self, term: Term<'_>) -> Option<(Term<'_>, Term<'_>)> {
        let node = self
            .find_unlabelled(term, 1)
            .filter(|node| !node.is_written && !node.starts_no_list && node.triples.len() == 2)?;
        let object = |predicate: &str| {
            node.triples
                .iter()
                .map(|index| self.triples.get(*index))
                .find(|quad| quad.predicate == predicate)
                .map(|quad| quad.object)
        };
        Some((object(rdf::FIRST.as_str())?, object(rdf::REST.as_str())?))
    }
}
