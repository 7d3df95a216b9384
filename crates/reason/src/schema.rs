//! The schema triples of a graph, and what follows from them alone.

use foldhash::HashSet;
use rdb2rdf_rdf::id::{Kind, TermId};

#[derive(Clone, Copy)]
pub struct Vocabulary {
    pub rdf_type: TermId,
    pub sub_class: TermId,
    pub sub_property: TermId,
    pub domain: TermId,
    pub range: TermId,
    pub equivalent_class: TermId,
    pub equivalent_property: TermId,
}

impl Vocabulary {
    pub fn from_ids(
        [
            rdf_type,
            sub_class,
            sub_property,
            domain,
            range,
            equivalent_class,
            equivalent_property,
        ]: [TermId; 7],
    ) -> Self {
        Self {
            rdf_type,
            sub_class,
            sub_property,
            domain,
            range,
            equivalent_class,
            equivalent_property,
        }
    }

    pub fn schema_predicates(self) -> [TermId; 6] {
        [
            self.sub_class,
            self.sub_property,
            self.domain,
            self.range,
            self.equivalent_class,
            self.equivalent_property,
        ]
    }
}

/// Sorted pairs. At 16 bytes each, a taxonomy of millions of classes fits in memory.
#[derive(Clone, Default)]
pub struct Edges(Vec<(TermId, TermId)>);

impl Edges {
    pub fn from(&self, source: TermId) -> impl Iterator<Item = TermId> {
        let start = self.0.partition_point(|(from, _)| *from < source);
        self.0[start..]
            .iter()
            .take_while(move |(from, _)| *from == source)
            .map(|(_, to)| *to)
    }

    pub fn sources(&self) -> impl Iterator<Item = TermId> {
        self.0
            .chunk_by(|left, right| left.0 == right.0)
            .map(|run| run[0].0)
    }

    pub fn targets(&self) -> impl Iterator<Item = TermId> {
        self.0.iter().map(|(_, to)| *to)
    }

    /// `starts` and all that they lead to, each once.
    pub fn closure(&self, starts: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        let mut seen = HashSet::default();
        let mut found: Vec<TermId> = starts
            .into_iter()
            .filter(|start| seen.insert(*start))
            .collect();
        let mut next = 0;
        while let Some(source) = found.get(next).copied() {
            found.extend(self.from(source).filter(|target| seen.insert(*target)));
            next += 1;
        }
        found
    }

    /// What one or more steps lead to. That includes `source` only if it lies on a cycle.
    pub fn ancestors(&self, source: TermId) -> Vec<TermId> {
        self.closure(self.from(source))
    }
}

#[derive(Clone)]
pub struct Schema {
    pub vocabulary: Vocabulary,
    pub superclasses: Edges,
    pub superproperties: Edges,
    pub domains: Edges,
    pub ranges: Edges,
}

impl Schema {
    pub fn new(vocabulary: Vocabulary) -> Self {
        Self {
            vocabulary,
            superclasses: Edges::default(),
            superproperties: Edges::default(),
            domains: Edges::default(),
            ranges: Edges::default(),
        }
    }

    /// Takes a triple into account, if it is a schema triple. [`sort`](Self::sort) must follow the
    /// last.
    pub fn add(&mut self, [subject, predicate, object]: [TermId; 3]) {
        let words = self.vocabulary;
        let edges = match predicate {
            _ if predicate == words.sub_class || predicate == words.equivalent_class => {
                &mut self.superclasses
            }
            _ if predicate == words.sub_property || predicate == words.equivalent_property => {
                &mut self.superproperties
            }
            _ if predicate == words.domain => &mut self.domains,
            _ if predicate == words.range => &mut self.ranges,
            _ => return,
        };
        edges.0.push((subject, object));
        if (predicate == words.equivalent_class || predicate == words.equivalent_property)
            && Kind::of(object) != Kind::Literal
        {
            edges.0.push((object, subject));
        }
    }

    pub fn sort(&mut self) {
        for Edges(pairs) in [
            &mut self.superclasses,
            &mut self.superproperties,
            &mut self.domains,
            &mut self.ranges,
        ] {
            pairs.sort_unstable();
            pairs.dedup();
        }
    }

    pub fn bytes(&self) -> usize {
        [
            &self.superclasses,
            &self.superproperties,
            &self.domains,
            &self.ranges,
        ]
        .iter()
        .map(|edges| size_of_val(&edges.0[..]))
        .sum()
    }

    /// The predicates that hold wherever `property` does, itself included.
    pub fn implied_predicates(&self, property: TermId) -> Vec<TermId> {
        let mut implied = self.superproperties.closure([property]);
        implied.retain(|predicate| Kind::of(*predicate) == Kind::Iri);
        implied
    }

    /// Whether a derived triple could lead to more: that takes statements about the rules' own
    /// vocabulary.
    pub fn is_reflective(&self) -> bool {
        let (rdf_type, schema_predicates) = (
            self.vocabulary.rdf_type,
            self.vocabulary.schema_predicates(),
        );
        [&self.superproperties, &self.domains, &self.ranges]
            .iter()
            .any(|edges| edges.from(rdf_type).next().is_some())
            || self
                .superproperties
                .targets()
                .any(|target| schema_predicates.contains(&target))
    }

    /// Whether one pass derives everything, and a literal follows about a node only from the node's
    /// own literals.
    pub fn is_plain(&self) -> bool {
        let mut classes = [&self.superclasses, &self.domains, &self.ranges]
            .into_iter()
            .flat_map(Edges::targets);
        !self.is_reflective() && classes.all(|class| Kind::of(class) != Kind::Literal)
    }

    /// The nodes of both hierarchies, some more than once.
    pub fn hierarchy_nodes(&self) -> impl Iterator<Item = TermId> {
        [&self.superclasses, &self.superproperties]
            .into_iter()
            .flat_map(|edges| edges.sources().chain(edges.targets()))
    }

    /// The predicates whose triples can be a premise or a conclusion about their subject.
    pub fn active_predicates(&self) -> Vec<TermId> {
        let words = self.vocabulary;
        let mentioned = self
            .superproperties
            .sources()
            .chain(self.superproperties.targets())
            .chain(self.domains.sources());
        mentioned
            .chain([words.rdf_type, words.sub_class, words.sub_property])
            .collect::<HashSet<_>>()
            .into_iter()
            .collect()
    }

    /// The predicates whose objects may get a type.
    pub fn ranged_predicates(&self) -> Vec<TermId> {
        self.ranges
            .sources()
            .chain(self.superproperties.sources())
            .collect()
    }

    /// Sends the transitive closure of both hierarchies, less what `given` alone accounts for.
    pub fn hierarchy_beyond<E>(
        &self,
        given: &Self,
        mut emit: impl FnMut([TermId; 3]) -> Result<(), E>,
    ) -> Result<(), E> {
        let classes = (
            &self.superclasses,
            &given.superclasses,
            self.vocabulary.sub_class,
        );
        let properties = (
            &self.superproperties,
            &given.superproperties,
            self.vocabulary.sub_property,
        );
        for (edges, given, predicate) in [classes, properties]
            .into_iter()
            .filter(|(edges, given, _)| edges.0 != given.0)
        {
            for source in edges.sources() {
                let accounted: HashSet<TermId> = given.ancestors(source).into_iter().collect();
                edges
                    .ancestors(source)
                    .into_iter()
                    .filter(|to| !accounted.contains(to))
                    .try_for_each(|to| emit([source, predicate, to]))?;
            }
        }
        Ok(())
    }
}
