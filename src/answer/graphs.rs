//! The triples of `CONSTRUCT` and `DESCRIBE`. <https://www.w3.org/TR/sparql11-query/#construct>

use super::facts::Budget;
use super::prepared::{Bound, Kind};
use super::solutions::Solutions;
use crate::live::distinct::Distinct;
use crate::live::quads::LiveQuads;
use crate::live::rule_cache;
use crate::project::stanza::stanza;
use crate::store::graph;
use oxrdf::Variable;
use rdb2rdf_common::error::Result;
use rdb2rdf_query::facts::Graphs;
use rdb2rdf_query::syntax::bindings::node_of;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_rdf::term::{Quad, QuadSource, Sink, Term};
use spargebra::term::{
    GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern, TriplePattern,
};
use std::collections::VecDeque;
use std::hash::BuildHasher;

pub fn mentions(triple: &TriplePattern, variable: &Variable) -> bool {
    [&triple.subject, &triple.object]
        .iter()
        .any(|place| matches!(place, TermPattern::Variable(own) if own == variable))
        || matches!(&triple.predicate, NamedNodePattern::Variable(own) if own == variable)
}

/// Makes quads from solutions, with fresh blank nodes for each.
pub struct Template {
    quads: Vec<QuadPattern>,
    positions: foldhash::HashMap<Variable, usize>,
    label_start: String,
    solutions: u64,
}

impl Template {
    /// No other blank node's label starts with `label_start`.
    pub fn new(quads: Vec<QuadPattern>, variables: &[Variable], label_start: String) -> Self {
        Self {
            quads,
            positions: variables.iter().cloned().zip(0..).collect(),
            label_start,
            solutions: 0,
        }
    }

    /// Leaves out a quad with an unbound variable, or with a term where none of its kind may stand.
    pub fn fill(&mut self, terms: &[Option<Term<'_>>], sink: Sink<'_>) -> Result<()> {
        self.solutions += 1;
        let bound = |variable| terms[*self.positions.get(variable)?];
        for quad in &self.quads {
            rdb2rdf_common::interrupt::check()?;
            let labels = [&quad.subject, &quad.object].map(|place| {
                let mut label = String::new();
                if let TermPattern::BlankNode(blank) = place {
                    label = format!("{}{}-", self.label_start, self.solutions);
                    rdb2rdf_rdf::iri::escape(
                        blank.as_str(),
                        '_',
                        |character| character.is_ascii_alphanumeric(),
                        &mut label,
                    );
                }
                label
            });
            let [subject, object] =
                [(&quad.subject, &labels[0]), (&quad.object, &labels[1])].map(|(place, label)| {
                    match place {
                        TermPattern::NamedNode(iri) => Some(node_of(iri)),
                        TermPattern::BlankNode(_) => Some(Term::Blank(label)),
                        TermPattern::Literal(literal) => {
                            Some(oxrdf::TermRef::from(literal.as_ref()).into())
                        }
                        TermPattern::Variable(variable) => bound(variable),
                    }
                });
            let predicate = match &quad.predicate {
                NamedNodePattern::NamedNode(iri) => Some(node_of(iri)),
                NamedNodePattern::Variable(variable) => bound(variable),
            };
            let graph = match &quad.graph_name {
                GraphNamePattern::DefaultGraph => Some(None),
                GraphNamePattern::NamedNode(iri) => Some(Some(node_of(iri))),
                GraphNamePattern::Variable(variable) => {
                    bound(variable).filter(|name| !name.is_literal()).map(Some)
                }
            };
            if let (Some(subject), Some(Term::Iri(predicate)), Some(object), Some(graph)) = (
                subject.filter(|subject| !subject.is_literal()),
                predicate,
                object,
                graph,
            ) {
                sink(Quad {
                    subject,
                    predicate,
                    object,
                    graph,
                })?;
            }
        }
        Ok(())
    }
}

struct ConstructSource {
    solutions: Solutions,
    template: Template,
}

impl QuadSource for ConstructSource {
    fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        self.solutions
            .next_batch(&mut |terms| self.template.fill(terms, sink))
    }
}

/// For each resource its stanza, and its live triples with those of the blank nodes that they lead
/// to.
struct DescribeSource {
    graphs: Graphs,
    stored_graphs: Vec<GraphName>,
    seen: foldhash::HashSet<String>,
    pending: VecDeque<String>,
    stanzas: VecDeque<Box<dyn QuadSource>>,
    live: Option<LiveQuads>,
    budget: Budget,
}

impl DescribeSource {
    fn add(&mut self, term: Term<'_>) -> Result<()> {
        if !term.is_literal() && self.seen.insert(term.column().into_owned()) {
            self.pending.push_back(term.column().into_owned());
        }
        self.budget.check()
    }
}

impl QuadSource for DescribeSource {
    fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        if self.stanzas.next_batch(sink)? {
            return Ok(true);
        }
        if let Some(mut live) = self.live.take() {
            let has_more = live.next_batch(&mut |quad| {
                let graph = GraphName(quad.graph.map(|name| name.column().into_owned()));
                if !self.graphs.contains(&graph) {
                    return Ok(());
                }
                if matches!(quad.object, Term::Blank(_)) {
                    self.add(quad.object)?;
                }
                sink(quad)
            })?;
            self.live = has_more.then_some(live);
            return Ok(true);
        }
        let Some(node) = self.pending.pop_front() else {
            return Ok(false);
        };
        self.stanzas = self
            .stored_graphs
            .iter()
            .map(|graph| stanza(&node, graph))
            .collect::<Result<_>>()?;
        let pattern = Pattern {
            subject: Some(node),
            ..Pattern::default()
        };
        self.live = Some(LiveQuads::new(
            rule_cache::current()?
                .iter()
                .flat_map(|mapping| &mapping.rules),
            &pattern,
            None,
        )?);
        Ok(true)
    }
}

/// The triples of a source, each once and in the default graph.
struct DistinctTriples {
    /// `None` once it has ended.
    source: Option<Box<dyn QuadSource>>,
    distinct: Distinct,
}

impl QuadSource for DistinctTriples {
    fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        let Some(source) = &mut self.source else {
            return self.distinct.next_batch(sink);
        };
        let has_more = source.next_batch(&mut |quad| {
            let triple = Quad {
                graph: None,
                ..quad
            };
            if self.distinct.admits(triple) {
                sink(triple)?;
            }
            Ok(())
        })?;
        if !has_more {
            self.source = None;
        }
        Ok(true)
    }
}

pub fn triples(bound: Bound) -> Result<Box<dyn QuadSource>> {
    let query = std::rc::Rc::clone(&bound.query);
    let source: Box<dyn QuadSource> = match &query.kind {
        Kind::Construct(template) => Box::new(start_construct(bound, template)),
        _ => Box::new(start_describe(bound)?),
    };
    Ok(Box::new(DistinctTriples {
        source: Some(source),
        distinct: Distinct::new(),
    }))
}

fn start_construct(bound: Bound, triples: &[TriplePattern]) -> ConstructSource {
    let quads = triples.iter().cloned().map(|triple| QuadPattern {
        subject: triple.subject,
        predicate: triple.predicate,
        object: triple.object,
        graph_name: GraphNamePattern::DefaultGraph,
    });
    let label_start = format!("c{:x}-", std::hash::RandomState::new().hash_one(0));
    ConstructSource {
        template: Template::new(quads.collect(), &bound.query.variables, label_start),
        solutions: bound.solutions(),
    }
}

fn start_describe(bound: Bound) -> Result<DescribeSource> {
    let graphs = bound.query.dataset.default.clone();
    let stored_graphs = match &graphs {
        Graphs::Listed(names) => names.clone(),
        _ => graph::names()?,
    };
    let mut source = DescribeSource {
        graphs,
        stored_graphs,
        seen: Default::default(),
        pending: VecDeque::new(),
        stanzas: VecDeque::new(),
        live: None,
        budget: Budget::new(),
    };
    bound.solutions().for_each(&mut |terms| {
        let mut resources = terms.iter().flatten();
        resources.try_for_each(|term| source.add(*term))
    })?;
    Ok(source)
}
