//! A directed graph over term ids, and what can be reached in it.

use foldhash::HashSet;
use rdb2rdf_rdf::id::TermId;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    source: TermId,
    target: TermId,
}

/// A sorted list. At 16 bytes an edge, a taxonomy of millions of classes fits in memory.
#[derive(Clone, Default, PartialEq)]
pub struct Edges(Vec<Edge>);

impl Edges {
    /// [`sort`](Self::sort) must follow the last.
    pub(crate) fn add(&mut self, source: TermId, target: TermId) {
        self.0.push(Edge { source, target });
    }

    pub(crate) fn sort(&mut self) {
        self.0.sort_unstable();
        self.0.dedup();
    }

    pub(crate) fn size_in_bytes(&self) -> usize {
        size_of_val(self.0.as_slice())
    }

    /// The same edges, each pointing the other way.
    pub fn reversed(&self) -> Self {
        let mut reversed = Self::default();
        for edge in &self.0 {
            reversed.add(edge.target, edge.source);
        }
        reversed.sort();
        reversed
    }

    /// What one step leads to.
    pub fn targets_of(&self, source: TermId) -> impl Iterator<Item = TermId> {
        let start = self.0.partition_point(|edge| edge.source < source);
        self.0[start..]
            .iter()
            .take_while(move |edge| edge.source == source)
            .map(|edge| edge.target)
    }

    /// Each comes once.
    pub fn sources(&self) -> impl Iterator<Item = TermId> {
        self.0
            .chunk_by(|left, right| left.source == right.source)
            .map(|run| run[0].source)
    }

    /// Each comes once for each edge that leads to it.
    pub fn targets(&self) -> impl Iterator<Item = TermId> {
        self.0.iter().map(|edge| edge.target)
    }

    /// `starts` and all that they lead to, each once.
    pub fn closure(&self, starts: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        let mut seen = HashSet::default();
        let mut found = Vec::new();
        found.extend(starts.into_iter().filter(|start| seen.insert(*start)));
        let mut next = 0;
        while let Some(&source) = found.get(next) {
            found.extend(
                self.targets_of(source)
                    .filter(|target| seen.insert(*target)),
            );
            next += 1;
        }
        found
    }

    /// What one or more steps lead to. That includes `source` only if it lies on a cycle.
    pub fn ancestors(&self, source: TermId) -> Vec<TermId> {
        self.closure(self.targets_of(source))
    }
}
