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

struct Constructed(Solutions, Template);

impl QuadSource for Constructed {
    fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        self.0.next_batch(&mut |terms| self.1.fill(terms, sink))
    }
}

/// For each resource its stanza, and its live triples with those of the blank nodes that they lead
/// to.
struct Described {
    graphs: Graphs,
    stored_graphs: Vec<GraphName>,
    seen: foldhash::HashSet<String>,
    pending: VecDeque<String>,
    stanzas: VecDeque<Box<dyn QuadSource>>,
    live: Option<LiveQuads>,
    budget: Budget,
}

impl Described {
    fn add(&mut self, term: Term<'_>) -> Result<()> {
        if !term.is_literal() && self.seen.insert(term.column().into_owned()) {
            self.pending.push_back(term.column().into_owned());
        }
        self.budget.check()
    }
}

impl QuadSource for Described {
    fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        if self.stanzas.next_batch(sink)? {
            return Ok(true);
        }
        if let Some(mut live) = self.live.take() {
            let has_more = live.next_batch(&mut |quad| match self.graphs.contains(&GraphName(
                quad.graph.map(|name| name.column().into_owned()),
            )) {
                true if matches!(quad.object, Term::Blank(_)) => {
                    self.add(quad.object).and_then(|()| sink(quad))
                }
                true => sink(quad),
                false => Ok(()),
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
struct AsGraph(Option<Box<dyn QuadSource>>, Distinct);

impl QuadSource for AsGraph {
    fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        let Self(Some(source), distinct) = self else {
            return self.1.next_batch(sink);
        };
        let has_more = source.next_batch(&mut |quad| {
            Some(Quad {
                graph: None,
                ..quad
            })
            .filter(|triple| distinct.admits(*triple))
            .map_or(Ok(()), &mut *sink)
        })?;
        self.0.take_if(|_| !has_more);
        Ok(true)
    }
}

pub fn triples(bound: Bound) -> Result<Box<dyn QuadSource>> {
    let query = std::rc::Rc::clone(&bound.query);
    let source: Box<dyn QuadSource> = if let Kind::Construct(template) = &query.kind {
        let quad = |TriplePattern {
                        subject,
                        predicate,
                        object,
                    }| QuadPattern {
            subject,
            predicate,
            object,
            graph_name: GraphNamePattern::DefaultGraph,
        };
        let label_start = format!("c{:x}-", std::hash::RandomState::new().hash_one(0));
        Box::new(Constructed(
            bound.solutions(),
            Template::new(
                template.iter().cloned().map(quad).collect(),
                &query.variables,
                label_start,
            ),
        ))
    } else {
        let graphs = query.dataset.default.clone();
        let stored_graphs = if let Graphs::Listed(names) = &graphs {
            names.clone()
        } else {
            graph::names()?
        };
        let (seen, pending, stanzas) = Default::default();
        let mut described = Described {
            graphs,
            stored_graphs,
            seen,
            pending,
            stanzas,
            live: None,
            budget: Budget::new(),
        };
        bound.solutions().for_each(&mut |terms| {
            terms
                .iter()
                .flatten()
                .try_for_each(|term| described.add(*term))
        })?;
        Box::new(described)
    };
    Ok(Box::new(AsGraph(Some(source), Distinct::new())))
}
