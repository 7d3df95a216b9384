//! Which stanza each blank node belongs to, from the graph's shape alone and without recursion.

use foldhash::{HashMap, HashSet};
use rdb2rdf_rdf::id::{Kind, TermId};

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
    edges
        .iter()
        .for_each(|edge| _ = first_parents.entry(edge.child).or_insert(edge.parent));
    let mut children: Vec<(TermId, TermId)> =
        edges.iter().map(|edge| (edge.parent, edge.child)).collect();
    children.sort_unstable();

    let mut roots = HashMap::<TermId, TermId>::default();
    let claim = |root: TermId, roots: &mut HashMap<TermId, TermId>| {
        let mut pending = vec![root];
        roots.insert(root, root);
        while let Some(node) = pending.pop() {
            let below = children[children.partition_point(|(parent, _)| *parent < node)..]
                .iter()
                .take_while(|(parent, _)| *parent == node);
            for (_, child) in below {
                roots.entry(*child).or_insert_with(|| {
                    pending.push(*child);
                    root
                });
            }
        }
    };
    let parents = || edges.iter().map(|edge| edge.parent);
    let named = parents().filter(|parent| Kind::of(*parent) != Kind::Blank);
    let unreferenced = parents().filter(|parent| !first_parents.contains_key(parent));
    for mut node in named.chain(unreferenced).chain(parents()) {
        if !roots.contains_key(&node) {
            // What is left hangs from a cycle, and a node on that cycle becomes the root.
            let mut climbed = HashSet::default();
            while let Some(parent) = first_parents.get(&node).filter(|_| climbed.insert(node)) {
                node = *parent;
            }
            claim(node, &mut roots);
        }
    }
    roots.retain(|node, root| node != root);
    roots
}
