//! Which stanza each blank node belongs to, from the graph's shape alone and without recursion.

use foldhash::{HashMap, HashSet};
use rdb2rdf_rdf::id::{Kind, TermId};
use std::collections::hash_map::Entry;

/// A way in which a blank node can come under another node.
#[derive(Clone, Copy)]
pub struct Edge {
    pub parent: TermId,
    pub child: TermId,
    /// The parent is the child's `owl:annotatedSource`, which outranks every statement that refers
    /// to the child.
    pub is_source: bool,
}

/// The root of each blank node that is not its own. Where there is a choice, the parent that comes
/// first in `edges` wins.
pub fn roots(mut edges: Vec<Edge>) -> HashMap<TermId, TermId> {
    let annotations: HashSet<TermId> = edges
        .iter()
        .filter(|edge| edge.is_source)
        .map(|edge| edge.child)
        .collect();
    edges.retain(|edge| edge.is_source || !annotations.contains(&edge.child));
    let mut first_parents = HashMap::<TermId, TermId>::default();
    for edge in &edges {
        first_parents.entry(edge.child).or_insert(edge.parent);
    }
    let mut by_parent: Vec<_> = edges.iter().map(|edge| (edge.parent, edge.child)).collect();
    by_parent.sort_unstable();

    let parents = || edges.iter().map(|edge| edge.parent);
    let named = parents().filter(|parent| Kind::of(*parent) != Kind::Blank);
    let unreferenced = parents().filter(|parent| !first_parents.contains_key(parent));
    let mut roots = HashMap::default();
    // What the first two kinds of parent leave unclaimed hangs from a cycle.
    for node in named.chain(unreferenced).chain(parents()) {
        if !roots.contains_key(&node) {
            claim_descendants(climb(node, &first_parents), &by_parent, &mut roots);
        }
    }
    roots.retain(|node, root| node != root);
    roots
}

/// Goes up to a node that has no parent, or that lies on a cycle.
fn climb(mut node: TermId, first_parents: &HashMap<TermId, TermId>) -> TermId {
    let mut passed = HashSet::default();
    while let Some(parent) = first_parents.get(&node)
        && passed.insert(node)
    {
        node = *parent;
    }
    node
}

/// Makes `root` the root of itself, and of all below it that have none yet.
fn claim_descendants(
    root: TermId,
    by_parent: &[(TermId, TermId)],
    roots: &mut HashMap<TermId, TermId>,
) {
    roots.insert(root, root);
    let mut pending = vec![root];
    while let Some(node) = pending.pop() {
        let first = by_parent.partition_point(|(parent, _)| *parent < node);
        let below = by_parent[first..]
            .iter()
            .take_while(|(parent, _)| *parent == node);
        for (_, child) in below {
            if let Entry::Vacant(unclaimed) = roots.entry(*child) {
                unclaimed.insert(root);
                pending.push(*child);
            }
        }
    }
}
