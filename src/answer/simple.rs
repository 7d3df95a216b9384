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
struct BudgetedTerm(Rc<Term>);

impl Clone for BudgetedTerm {
    fn clone(&self) -> Self {
        check_budget().unwrap_or_else(|error| raise(error));
        Self(Rc::clone(&self.0))
    }
}

type Quads = Vec<(Triple, GraphName)>;

fn collect_quads(mut source: Box<dyn QuadSource>) -> Result<Quads> {
    let mut quads = Vec::new();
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

/// All quads and what follows from them, by predicate. The schema is that stored in these graphs.
fn read_entailed(schema_graphs: &[Graphs]) -> Result<foldhash::HashMap<Rc<Term>, Quads>> {
    let everything = Pattern::default();
    let mut stored = Vec::new();
    if let Some(quads) = StoredQuads::matching(&everything, Inferred::Included)? {
        for (triple, graph) in collect_quads(Box::new(quads))? {
            if schema_graphs.iter().any(|graphs| graphs.contains(&graph)) {
                stored.push(triple);
            }
        }
    }
    let all = collect_quads(live::find(&everything, Inferred::Included)?)?;
    let mut by_predicate = foldhash::HashMap::<_, Quads>::default();
    for (triple, graph) in saturation::saturate(stored, all, &check_budget)? {
        let [_, predicate, _] = &triple;
        let quads = by_predicate.entry(Rc::clone(predicate)).or_default();
        quads.push((triple, graph));
    }
    Ok(by_predicate)
}

struct SimpleDataset {
    dataset: Dataset,
    /// Under entailment, all quads by their predicate.
    saturated: Option<foldhash::HashMap<Rc<Term>, Quads>>,
}

impl SimpleDataset {
    fn matches(
        &self,
        wanted: [Option<&BudgetedTerm>; 3],
        graph: Option<Option<&BudgetedTerm>>,
    ) -> Result<Vec<InternalQuad<BudgetedTerm>>> {
        let column =
            |term: &BudgetedTerm| without_nul(&term::Term::from(&*term.0).column()).into_owned();
        let name = graph.flatten().map(|name| GraphName(Some(column(name))));
        // spareval asks for the default graph with `Some(None)`, and for any named one with `None`.
        let is_default_graph = graph == Some(None);
        let graphs = if is_default_graph {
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
                let pattern = Pattern {
                    subject,
                    predicate,
                    object,
                    graph: name.clone().or(only),
                    ..Pattern::default()
                };
                found = collect_quads(live::find(&pattern, Inferred::Included)?)?;
                vec![&found]
            }
        };
        let mut seen = foldhash::HashSet::default();
        let quads = candidates
            .into_iter()
            .flatten()
            .filter(is_wanted)
            .filter(|(triple, _)| !is_default_graph || seen.insert(triple.clone()));
        let internal = |(triple, name): &(Triple, GraphName)| {
            let [subject, predicate, object] = triple.clone().map(BudgetedTerm);
            InternalQuad {
                subject,
                predicate,
                object,
                graph_name: name
                    .term()
                    .filter(|_| !is_default_graph)
                    .map(|name| BudgetedTerm(Rc::new(name.to_owned()))),
            }
        };
        Ok(quads.map(internal).collect())
    }
}

impl QueryableDataset<'static> for SimpleDataset {
    type InternalTerm = BudgetedTerm;
    type Error = Error;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&BudgetedTerm>,
        predicate: Option<&BudgetedTerm>,
        object: Option<&BudgetedTerm>,
        graph: Option<Option<&BudgetedTerm>>,
    ) -> impl Iterator<Item = Result<InternalQuad<BudgetedTerm>>> + use<> {
        // spareval would take an error within EXISTS for a solution.
        self.matches([subject, predicate, object], graph)
            .unwrap_or_else(|error| raise(error))
            .into_iter()
            .map(Ok)
    }

    fn internalize_term(&self, term: Term) -> Result<BudgetedTerm> {
        let term = match &term {
            Term::NamedNode(iri) => unmasked(iri),
            _ => term,
        };
        check_budget().unwrap_or_else(|error| raise(error));
        Ok(BudgetedTerm(Rc::new(term)))
    }

    fn externalize_term(&self, term: BudgetedTerm) -> Result<Term> {
        Ok(Rc::unwrap_or_clone(term.0))
    }
}

pub struct Solutions {
    solutions: QuerySolutionIter<'static>,
    variables: Vec<Variable>,
    budget: Budget,
}

fn evaluation_error(cause: QueryEvaluationError) -> Error {
    Error::unsupported(format!("the simple handler cannot run the query: {cause}"))
}

impl Solutions {
    pub fn start(query: &Prepared) -> Result<Self> {
        let Engine::Simple(pattern, base) = &query.engine else {
            return Err(Error::internal("the query is for the other handler"));
        };
        let plan = lower(pattern, None, &[])?;
        let budget = Budget::new();
        if plan.triples().len() > limits::SIMPLE_QUERY_SIZE {
            return Err(too_large());
        }
        BUDGET.set(Some(budget));
        let mut source = SimpleDataset {
            dataset: query.dataset.clone(),
            saturated: None,
        };
        if query.options.entail {
            source.saturated = Some(read_entailed(&plan.graphs(&query.dataset))?);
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
            .map_err(evaluation_error)?
        {
            QueryResults::Solutions(solutions) => Ok(Self {
                solutions,
                variables: query.variables.clone(),
                budget,
            }),
            _ => Err(Error::internal("a SELECT gave no solutions")),
        }
    }

    /// Sends the next solution, if there is one.
    pub fn next(&mut self, receive: Receiver<'_>) -> Result<bool> {
        BUDGET.set(Some(self.budget));
        check_budget()?;
        let Some(solution) = self
            .solutions
            .next()
            .transpose()
            .map_err(evaluation_error)?
        else {
            return Ok(false);
        };
        let term_of = |variable| solution.get(variable).map(Into::into);
        let terms: Vec<_> = self.variables.iter().map(term_of).collect();
        receive(&terms)?;
        Ok(true)
    }
}
