//! The `simple` handler: spareval asks for the matches of one pattern at a time, and does the rest
//! in memory. It shares no logic with the compiler, and so can tell when that is wrong.

use super::facts::Budget;
use super::prepared::{Engine, Prepared};
use super::saturation::{self, Triple};
use super::solutions::Receiver;
use crate::live;
use crate::pg::report::raise;
use crate::store::reader::{Inferred, StoredQuads};
use oxrdf::{Term, Variable};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_query::facts::{Dataset, Graphs};
use rdb2rdf_query::lower::lower;
use rdb2rdf_query::syntax::bindings::unmasked;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::pattern::{Object, Pattern};
use rdb2rdf_rdf::term::{self, QuadSource, without_nul};
use spareval::{
    InternalQuad, QueryEvaluationError, QueryEvaluator, QueryResults, QuerySolutionIter,
    QueryableDataset,
};
use spargebra::Query;
use std::cell::Cell;
use std::rc::Rc;

thread_local! {
    static BUDGET: Cell<Option<Budget>> = const { Cell::new(None) };
}

fn check_budget() -> Result<()> {
    BUDGET.get().map_or(Ok(()), Budget::check)
}

pub fn too_large() -> Error {
    Error::limit(format!(
        "the simple handler takes at most {} patterns, or operators in a row",
        limits::SIMPLE_QUERY_SIZE
    ))
}

/// spareval has no hook for a cancel or a limit on memory, but it copies a term in each step of its
/// work.
#[derive(PartialEq, Eq, Hash)]
struct Watched(Rc<Term>);

impl Clone for Watched {
    fn clone(&self) -> Self {
        check_budget().unwrap_or_else(|error| raise(error));
        Self(Rc::clone(&self.0))
    }
}

type Quads = Vec<(Triple, GraphName)>;

fn collected(source: Option<Box<dyn QuadSource>>) -> Result<Quads> {
    let (mut quads, Some(mut source)) = (Vec::new(), source) else {
        return Ok(Vec::new());
    };
    while source.next_batch(&mut |quad| {
        let triple = [quad.subject, term::Term::Iri(quad.predicate), quad.object]
            .map(|term| Rc::new(term.to_owned()));
        quads.push((
            triple,
            GraphName(quad.graph.map(|name| name.column().into_owned())),
        ));
        check_budget()
    })? {}
    Ok(quads)
}

struct Source {
    dataset: Dataset,
    /// Under entailment, all quads by their predicate.
    saturated: Option<foldhash::HashMap<Rc<Term>, Quads>>,
}

impl Source {
    fn matches(
        &self,
        wanted: [Option<&Watched>; 3],
        graph: Option<Option<&Watched>>,
    ) -> Result<Vec<InternalQuad<Watched>>> {
        let column =
            |term: &Watched| without_nul(&term::Term::from(&*term.0).column()).into_owned();
        let name = graph.flatten().map(|name| GraphName(Some(column(name))));
        let graphs = if graph == Some(None) {
            &self.dataset.default
        } else {
            &self.dataset.named
        };
        let is_wanted = |(triple, graph): &&(Triple, GraphName)| {
            graphs.contains(graph)
                && name.as_ref().is_none_or(|name| name == graph)
                && triple
                    .iter()
                    .zip(wanted)
                    .all(|(term, wanted)| wanted.is_none_or(|wanted| wanted.0 == *term))
        };
        let found;
        let candidates: Vec<&Quads> = match (&self.saturated, wanted[1]) {
            (Some(all), Some(predicate)) => all.get(&predicate.0).into_iter().collect(),
            (Some(all), None) => all.values().collect(),
            (None, _) => {
                let [subject, predicate, object] = wanted.map(|term| term.map(column));
                let only = if let Graphs::Listed(names) = graphs {
                    names.first().filter(|_| names.len() == 1).cloned()
                } else {
                    None
                };
                let object = object.map(|text| Object {
                    as_node: text.clone(),
                    as_literal: text,
                });
                found = collected(Some(live::find(
                    &Pattern {
                        subject,
                        predicate,
                        object,
                        graph: name.clone().or(only),
                        ..Pattern::default()
                    },
                    Inferred::Included,
                )?))?;
                vec![&found]
            }
        };
        let mut seen = foldhash::HashSet::default();
        let quads = candidates
            .into_iter()
            .flatten()
            .filter(is_wanted)
            .filter(|(triple, _)| graph != Some(None) || seen.insert(triple.clone()));
        let internal = |(triple, name): &(Triple, GraphName)| {
            let [subject, predicate, object] = triple.clone().map(Watched);
            InternalQuad {
                subject,
                predicate,
                object,
                graph_name: name
                    .term()
                    .filter(|_| graph != Some(None))
                    .map(|name| Watched(Rc::new(name.to_owned()))),
            }
        };
        Ok(quads.map(internal).collect())
    }
}

impl QueryableDataset<'static> for Source {
    type InternalTerm = Watched;
    type Error = Error;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Watched>,
        predicate: Option<&Watched>,
        object: Option<&Watched>,
        graph: Option<Option<&Watched>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Watched>>> + use<> {
        // spareval would take an error within EXISTS for a solution.
        self.matches([subject, predicate, object], graph)
            .unwrap_or_else(|error| raise(error))
            .into_iter()
            .map(Ok)
    }

    fn internalize_term(&self, term: Term) -> Result<Watched> {
        Ok(Watched(Rc::new(if let Term::NamedNode(iri) = &term {
            unmasked(iri)
        } else {
            term
        }))
        .clone())
    }

    fn externalize_term(&self, term: Watched) -> Result<Term> {
        Ok(Rc::unwrap_or_clone(term.0))
    }
}

pub struct Solutions(QuerySolutionIter<'static>, Vec<Variable>, Budget);

fn failure(cause: QueryEvaluationError) -> Error {
    Error::unsupported(format!("the simple handler cannot run the query: {cause}"))
}

impl Solutions {
    pub fn start(query: &Prepared) -> Result<Self> {
        let Engine::Simple(pattern, base) = &query.engine else {
            return Err(Error::internal("the query is for the other handler"));
        };
        let (plan, budget) = (lower(pattern, None, &[])?, Budget::new());
        if plan.triples().len() > limits::SIMPLE_QUERY_SIZE {
            return Err(too_large());
        }
        BUDGET.set(Some(budget));
        let mut source = Source {
            dataset: query.dataset.clone(),
            saturated: None,
        };
        if query.options.entail {
            let (graphs, everything) = (plan.graphs(&query.dataset), Pattern::default());
            let stored = collected(
                StoredQuads::matching(&everything, Inferred::Included)?
                    .map(|stored| Box::new(stored) as _),
            )?;
            let stored = stored
                .into_iter()
                .filter(|(_, graph)| graphs.iter().any(|graphs| graphs.contains(graph)))
                .map(|(triple, _)| triple);
            let all = collected(Some(live::find(&everything, Inferred::Included)?))?;
            let by_predicate = source.saturated.insert(foldhash::HashMap::default());
            for quad in saturation::saturated(stored.collect(), all, &check_budget)? {
                by_predicate
                    .entry(Rc::clone(&quad.0[1]))
                    .or_default()
                    .push(quad);
            }
        }
        let select = Query::Select {
            dataset: None,
            pattern: pattern.clone(),
            base_iri: base.clone(),
        };
        let evaluator = if query.options.optimize {
            QueryEvaluator::new()
        } else {
            QueryEvaluator::new().without_optimizations()
        };
        match evaluator
            .prepare(&select)
            .execute(source)
            .map_err(failure)?
        {
            QueryResults::Solutions(solutions) => {
                Ok(Self(solutions, query.variables.clone(), budget))
            }
            _ => Err(Error::internal("a SELECT gave no solutions")),
        }
    }

    /// Sends the next solution, if there is one.
    pub fn next(&mut self, receive: Receiver<'_>) -> Result<bool> {
        BUDGET.set(Some(self.2));
        check_budget()?;
        let Some(solution) = self.0.next().transpose().map_err(failure)? else {
            return Ok(false);
        };
        receive(
            &self
                .1
                .iter()
                .map(|variable| solution.get(variable).map(Into::into))
                .collect::<Vec<_>>(),
        )
        .map(|()| true)
    }
}
