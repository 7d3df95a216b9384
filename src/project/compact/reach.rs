//! Finds the nodes whose rows may differ once some triples are added.
//!
//! Those are the triples' subjects, the nodes whose classes change, and the nodes that link to
//! those. Whether a blank node is a part depends on all its triples, so everything that is joined
//! to them by blank nodes comes too.

use crate::entail::derive::read_asserted_schema;
use crate::pg::spi::Statement;
use crate::pg::value::Value;
use crate::project::entailed::EntailedGraph;
use crate::project::increment::bounded::{BoundedReader, SCHEMA_CHANGE, TOO_FAR};
use crate::project::increment::{Attempt, give_up};
use crate::project::run::Run;
use crate::project::schema_words::find_schema_words;
use crate::store::dictionary;
use foldhash::{HashMap, HashSet};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::{Kind, TermId};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_sql::{Alias, Name, Relation, Select};
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::THING;
use rdb2rdf_tables::compact::description::Triple;
use rdb2rdf_tables::compact::nodes::NodeFacts;
use rdb2rdf_tables::difference::rows::is_listed;
use rdb2rdf_tables::wanted::plan::TableKey;
use std::collections::{BTreeMap, BTreeSet};

/// Each step along a chain of blank nodes takes two queries.
const LONGEST_CHAIN: usize = 500;

type Nodes = BTreeSet<TermId>;

/// Some nodes, with all that is said or follows about them.
pub struct Fragment {
    pub subjects: Nodes,
    /// Each with whether it is asserted.
    pub triples: Vec<(Triple, bool)>,
    /// The subjects and the nodes that they link to, in order.
    pub nodes: Vec<NodeFacts>,
}

/// The same nodes, without the added triples and with them.
pub struct Reached {
    pub before: Fragment,
    pub after: Fragment,
}

pub struct Reach<'r> {
    graph: EntailedGraph,
    most_triples: usize,
    /// The table of each class. `thing` has no class.
    tables: Vec<(Name, Option<TermId>)>,
    /// The classes of each IRI that has been looked up. `None` if it had no row.
    earlier: HashMap<TermId, Option<Vec<TermId>>>,
    arguments: &'r Arguments,
}

fn is_blank(node: TermId) -> bool {
    Kind::of(node) == Kind::Blank
}

impl<'r> Reach<'r> {
    pub fn new(
        run: &Run<'_>,
        graph: &EntailedGraph,
        arguments: &'r Arguments,
        graph_size: usize,
    ) -> Result<Self> {
        let mut graph = graph.clone();
        if arguments.entail {
            graph.schema =
                read_asserted_schema(graph.id, graph.ontology, graph.schema.vocabulary)?.into();
        }
        let (mut names, mut classes) = (Vec::new(), Vec::new());
        for table in &run.existing.remembered.plan.tables {
            if let TableKey::Members(class) = &table.key {
                names.push((Name::new(run.schema, &table.name), class != THING));
                classes.push(Term::Iri(class));
            }
        }
        let ids = dictionary::find(&classes)?;
        let tables = names
            .into_iter()
            .zip(ids)
            .map(|((name, is_class), id)| (name, id.filter(|_| is_class)))
            .collect();
        let most_triples = BoundedReader::most_triples_of(graph_size);
        Ok(Self {
            graph,
            most_triples,
            tables,
            earlier: HashMap::default(),
            arguments,
        })
    }

    fn reader(&self) -> BoundedReader<'_> {
        BoundedReader {
            graph: &self.graph,
            most_triples: self.most_triples,
        }
    }

    pub fn follow(mut self, added: &[Triple]) -> Attempt<Reached> {
        self.reader().require_plain_schema()?;
        let schema_predicates = self.graph.schema.vocabulary.schema_predicates();
        if self.arguments.entail
            && added
                .iter()
                .any(|[_, predicate, _]| schema_predicates.contains(predicate))
        {
            return give_up(SCHEMA_CHANGE);
        }
        let reclassified = self.find_reclassified(added)?;
        let mut start: Nodes = added
            .iter()
            .map(|[subject, ..]| *subject)
            .chain(reclassified.iter().copied())
            .collect();
        let references = self.reader().read_triples_to(&reclassified)?;
        start.extend(
            references
                .iter()
                .filter(|triple| self.is_link(triple))
                .map(|[referrer, ..]| *referrer),
        );
        let (subjects, triples_after) = self.read_through_blank_nodes(start)?;
        // Some links within a hierarchy follow from the whole of it.
        if self
            .graph
            .schema
            .hierarchy_nodes()
            .any(|node| subjects.contains(&node))
        {
            return give_up(SCHEMA_CHANGE);
        }

        let links = triples_after.iter().filter(|triple| self.is_link(triple));
        let mentioned: Vec<TermId> = links
            .map(|[.., object]| *object)
            .chain(subjects.iter().copied())
            .collect();
        self.look_up(mentioned)?;
        let added: HashSet<&Triple> = added.iter().collect();
        let mut triples_before = triples_after.clone();
        triples_before.retain(|triple| !added.contains(triple));
        Ok(Reached {
            before: self.make_fragment(&subjects, &triples_before)?,
            after: self.make_fragment(&subjects, &triples_after)?,
        })
    }

    fn is_link(&self, [_, predicate, object]: &Triple) -> bool {
        *predicate != self.graph.rdf_type() && Kind::of(*object) != Kind::Literal
    }

    /// The IRIs that gain a row or a class. Given the schema, each rule has one premise, so those
    /// classes follow from the added triples alone.
    fn find_reclassified(&mut self, added: &[Triple]) -> Attempt<Vec<TermId>> {
        let new = self.reader().entail(added)?;
        self.look_up(new.iter().map(|[subject, ..]| *subject))?;
        let words = find_schema_words()?;
        let reclassifies = |[subject, predicate, object]: &&Triple| match self.earlier.get(subject)
        {
            Some(Some(classes)) => {
                *predicate == self.graph.rdf_type()
                    && words.is_class(*object)
                    && !classes.contains(object)
            }
            Some(None) => true,
            None => false,
        };
        Ok(Vec::from_iter(Nodes::from_iter(
            new.iter()
                .filter(reclassifies)
                .map(|[subject, ..]| *subject),
        )))
    }

    /// Gives these nodes and all that blank nodes join to them, and the triples of all.
    fn read_through_blank_nodes(&self, start: Nodes) -> Attempt<(Nodes, Vec<Triple>)> {
        let (mut nodes, mut triples) = (Nodes::new(), Vec::new());
        let mut next = start;
        for _ in 0..LONGEST_CHAIN {
            let current: Vec<TermId> = next
                .into_iter()
                .filter(|node| nodes.insert(*node))
                .collect();
            if current.is_empty() {
                return Ok((nodes, triples));
            }
            let outgoing = self.reader().read_triples_from(&current)?;
            let incoming = self.reader().read_triples_to(&Vec::from_iter(
                current.into_iter().filter(|node| is_blank(*node)),
            ))?;
            next = outgoing
                .iter()
                .map(|[.., object]| *object)
                .filter(|object| is_blank(*object))
                .collect();
            next.extend(incoming.iter().map(|[referrer, ..]| *referrer));
            triples.extend(outgoing);
            if triples.len() > self.most_triples {
                break;
            }
        }
        give_up(TOO_FAR)
    }

    /// Reads from the tables which classes the last run gave these nodes. A blank node's follow from
    /// its triples, which are all read.
    fn look_up(&mut self, nodes: impl IntoIterator<Item = TermId>) -> Result<()> {
        let is_new = |node: &TermId| !is_blank(*node) && !self.earlier.contains_key(node);
        let nodes = Vec::from_iter(nodes.into_iter().filter(is_new).collect::<Nodes>());
        self.earlier.extend(nodes.iter().map(|node| (*node, None)));
        let iris = dictionary::values(&nodes)?;
        let ids: HashMap<&str, TermId> = iris.iter().map(|(id, iri)| (iri.as_str(), *id)).collect();
        for (table, class) in self.tables.iter().filter(|_| !ids.is_empty()) {
            let uri = Alias(0).column("uri");
            let members = Select::new(
                [uri.clone()],
                [Relation::Only(table.clone()).aliased(Alias(0))],
            )
            .filter(is_listed(uri));
            Statement::generated(&members)
                .bind(Value::texts(ids.keys().copied()))
                .for_each(|row| {
                    let classes = self.earlier.entry(ids[row.text(0)]).or_default();
                    classes.get_or_insert_default().extend(class);
                    Ok(())
                })?;
        }
        Ok(())
    }

    fn make_fragment(&self, subjects: &Nodes, asserted: &[Triple]) -> Attempt<Fragment> {
        let mut nodes = BTreeMap::<TermId, NodeFacts>::new();
        for (term, classes) in &self.earlier {
            if let Some(classes) = classes {
                nodes.insert(
                    *term,
                    NodeFacts {
                        types: classes.clone(),
                        is_subject: true,
                        ..NodeFacts::default()
                    },
                );
            }
        }
        let is_asserted: HashSet<&Triple> = asserted.iter().collect();
        let mut triples = Vec::new();
        for triple @ [subject, predicate, object] in self.reader().entail(asserted)? {
            let (is_asserted, is_type) = (
                is_asserted.contains(&triple),
                predicate == self.graph.rdf_type(),
            );
            let node = nodes.entry(subject).or_default();
            node.types.extend(is_type.then_some(object));
            if is_asserted || !is_type {
                node.is_subject = true;
                triples.push((triple, is_asserted));
            }
            if is_asserted && is_blank(object) {
                nodes.entry(object).or_default().add_reference(subject);
            }
        }
        let nodes = nodes
            .into_iter()
            .map(|(term, node)| NodeFacts { term, ..node })
            .collect();
        Ok(Fragment {
            subjects: subjects.clone(),
            triples,
            nodes,
        })
    }
}
