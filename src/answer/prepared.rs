//! A query made ready to run. Each backend keeps the latest for as long as all that they rest on
//! stays the same.

use super::facts::{Database, State};
use super::parameters::{self, Parameter};
use crate::pg::rights::{Right, current_role};
use crate::pg::settings::{self, Handler};
use crate::pg::spi::KeptStatement;
use crate::pg::worker::Worker;
use crate::store::prefixes;
use oxrdf::Variable;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_query::compile::{Options, compile};
use rdb2rdf_query::facts::Dataset;
use rdb2rdf_query::lower::lower;
use rdb2rdf_query::output::Compiled;
use rdb2rdf_query::syntax::bindings::Bindings;
use rdb2rdf_query::syntax::{Text, in_scope};
use rdb2rdf_sql::Renumbered;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::TriplePattern;
use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

const KEPT_QUERIES: usize = 64;

/// A longer query or statement is neither kept, nor parsed where a cancel could not be noticed.
const LONG_TEXT: usize = 128 << 10;

/// The arguments that all query functions share.
#[derive(Clone, Copy)]
pub struct Request<'r> {
    pub text: &'r str,
    pub bindings: Option<&'r str>,
    pub entail: bool,
    pub union_graphs: bool,
    /// These take the place of the stored prefixes of the same names.
    pub prefixes: &'r BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Select,
    Ask,
    Construct(Vec<TriplePattern>),
    Describe,
}

pub enum Engine {
    /// The statement is made when it is first needed.
    Sql(Compiled, OnceCell<Rc<KeptStatement>>),
    Simple(GraphPattern, Option<oxiri::Iri<String>>),
}

pub struct Prepared {
    pub kind: Kind,
    pub variables: Vec<Variable>,
    pub dataset: Dataset,
    pub options: Options,
    pub engine: Engine,
    is_reusable: bool,
}

/// A prepared query, and the values of its statement's parameters.
#[derive(Clone)]
pub struct Bound {
    pub query: Rc<Prepared>,
    pub parameters: Vec<Parameter>,
}

#[derive(PartialEq)]
struct Key {
    role: u32,
    options: Options,
    union_graphs: bool,
    prefixes: BTreeMap<String, String>,
    bindings: String,
    text: String,
}

/// `None` stands for a query that cannot have parameters.
type Entry = (Key, State, Option<Rc<Prepared>>);

thread_local! {
    /// The most recent last.
    static KEPT: RefCell<Vec<Entry>> = const { RefCell::new(Vec::new()) };
}

impl Request<'_> {
    pub fn parse<T: Send + 'static>(self, read: fn(&Text) -> Result<T>) -> Result<T> {
        let mut prefixes = prefixes::all()?;
        if !self.prefixes.is_empty() {
            let stored = prefixes
                .iter()
                .map(|(prefix, base)| (prefix.to_owned(), base.to_owned()));
            prefixes = stored.chain(self.prefixes.clone()).collect();
        }
        let text = Text::new(self.text, prefixes)?;
        if settings::handler() == Handler::Simple && text.height > limits::SIMPLE_QUERY_SIZE {
            return Err(super::simple::too_large());
        }
        if text.bytes() <= LONG_TEXT {
            read(&text)
        } else {
            Worker::<(), T>::start(None, 0, move |_| read(&text))?.finish()
        }
    }

    pub fn options(self) -> Options {
        Options {
            entail: self.entail,
            optimize: settings::optimizes(),
        }
    }

    pub fn parsed_bindings(self) -> Result<Bindings> {
        Bindings::parse(self.bindings, &|name| {
            Ok(prefixes::named_in([name].into_iter())?.expand(name))
        })
    }

    /// Ready to run with the handler that the session has chosen.
    pub fn bound(self) -> Result<Bound> {
        Right::Read.require()?;
        self.bound_in(State::current()?)
    }

    pub(super) fn bound_in(self, state: State) -> Result<Bound> {
        let bindings = self.parsed_bindings()?;
        if settings::handler() == Handler::Simple {
            return Ok(Bound {
                query: Rc::new(self.prepare(
                    bindings,
                    self.options(),
                    Handler::Simple,
                    &state,
                    &[],
                )?),
                parameters: Vec::new(),
            });
        }
        let mut general = bindings.clone();
        let parameters = parameters::extract(&mut general, &state)?;
        if !parameters.is_empty() {
            let shapes = format!(
                "{general:?} {:?}",
                parameters.iter().map(Parameter::shape).collect::<Vec<_>>()
            );
            // Whatever is wrong with the query is reported from the plain way.
            let prepare = || {
                Ok(self
                    .prepare(general, self.options(), Handler::Sql, &state, &parameters)
                    .ok()
                    .filter(|query| matches!(query.kind, Kind::Select | Kind::Ask)))
            };
            if let Some(query) = self.kept(shapes, &state, prepare)? {
                return Ok(Bound { query, parameters });
            }
        }
        let query = self.kept(format!("{bindings:?}"), &state, || {
            self.prepare(bindings, self.options(), Handler::Sql, &state, &[])
                .map(Some)
        })?;
        Ok(Bound {
            query: query.ok_or_else(|| Error::internal("the query was not prepared"))?,
            parameters: Vec::new(),
        })
    }

    /// As a statement that stands alone.
    pub fn compiled(self, options: Options) -> Result<Prepared> {
        Right::Read.require()?;
        self.prepare(
            self.parsed_bindings()?,
            options,
            Handler::Sql,
            &State::current()?,
            &[],
        )
    }

    fn kept(
        self,
        bindings: String,
        state: &State,
        prepare: impl FnOnce() -> Result<Option<Prepared>>,
    ) -> Result<Option<Rc<Prepared>>> {
        let key = Key {
            role: current_role(),
            options: self.options(),
            union_graphs: self.union_graphs,
            prefixes: self.prefixes.clone(),
            bindings,
            text: self.text.to_owned(),
        };
        let found = KEPT.with_borrow_mut(|kept| {
            kept.iter()
                .rposition(|(known, ..)| *known == key)
                .map(|position| kept.remove(position))
        });
        let query = match found.filter(|(_, then, _)| then.is_same_as(state)) {
            Some((.., query)) => query,
            None => prepare()?.map(Rc::new),
        };
        if key.text.len() + key.bindings.len() <= LONG_TEXT
            && query.as_ref().is_none_or(|query| {
                query.is_reusable
                    && query
                        .statement()
                        .is_some_and(|(_, statement)| statement.bytes() <= LONG_TEXT)
            })
        {
            // They are dropped outside the cell, since that calls PostgreSQL.
            let _outdated: Vec<_> = KEPT.with_borrow_mut(|kept| {
                let role = key.role;
                kept.push((key, state.clone(), query.clone()));
                let mut excess = kept.len().saturating_sub(KEPT_QUERIES);
                let last = kept.len() - 1;
                kept.extract_if(..last, |(key, then, _)| {
                    std::mem::take(&mut excess) > 0 || (key.role == role && !then.is_same_as(state))
                })
                .collect()
            });
        }
        Ok(query)
    }

    fn prepare(
        self,
        bindings: Bindings,
        options: Options,
        handler: Handler,
        state: &State,
        parameters: &[Parameter],
    ) -> Result<Prepared> {
        Prepared::new(self.draft(bindings)?, options, handler, state, parameters)
    }

    pub(super) fn draft(self, mut bindings: Bindings) -> Result<Draft> {
        let (mut kind, mut pattern, dataset, base) = match self.parse(Text::query)? {
            Query::Select {
                pattern,
                dataset,
                base_iri,
            } => (Kind::Select, pattern, dataset, base_iri),
            Query::Ask {
                pattern,
                dataset,
                base_iri,
            } => (Kind::Ask, pattern, dataset, base_iri),
            Query::Construct {
                template,
                pattern,
                dataset,
                base_iri,
            } => (Kind::Construct(template), pattern, dataset, base_iri),
            Query::Describe {
                pattern,
                dataset,
                base_iri,
            } => (Kind::Describe, pattern, dataset, base_iri),
        };
        let mut variables = in_scope(&pattern);
        if !bindings.is_empty() {
            bindings.replace_in(&mut pattern)?;
            if let Kind::Construct(template) = &mut kind {
                template
                    .iter_mut()
                    .try_for_each(|triple| bindings.replace_in_triple(triple))?;
            }
            bindings.check_all_met()?;
        }
        if let Kind::Construct(template) = &kind {
            variables.retain(|variable| {
                template
                    .iter()
                    .any(|triple| super::graphs::mentions(triple, variable))
            });
        }
        let dataset = Dataset::new(dataset.as_ref(), self.union_graphs);
        Ok(Draft {
            kind,
            variables,
            pattern,
            base,
            dataset,
        })
    }
}

/// A parsed query with its bindings in place.
pub struct Draft {
    pub kind: Kind,
    pub variables: Vec<Variable>,
    pub pattern: GraphPattern,
    pub base: Option<oxiri::Iri<String>>,
    pub dataset: Dataset,
}

impl Prepared {
    pub fn new(
        draft: Draft,
        options: Options,
        handler: Handler,
        state: &State,
        parameters: &[Parameter],
    ) -> Result<Self> {
        let Draft {
            kind,
            variables,
            pattern,
            base,
            dataset,
        } = draft;
        let plan = lower(&pattern, base.as_deref(), &variables)?;
        if handler == Handler::Simple {
            return Ok(Self {
                kind,
                variables,
                dataset,
                options,
                engine: Engine::Simple(pattern, base),
                is_reusable: false,
            });
        }
        let (facts, names) = (
            Database::new(state),
            variables
                .iter()
                .map(|variable| variable.as_str().into())
                .collect::<Vec<_>>(),
        );
        let compiled = compile(
            plan,
            (kind != Kind::Ask).then_some(&names),
            &dataset,
            options,
            &parameters::forms(parameters),
            &facts,
        )?;
        let is_reusable = !facts.has_asked_oracle.get();
        Ok(Self {
            kind,
            variables,
            dataset,
            options,
            engine: Engine::Sql(compiled, OnceCell::new()),
            is_reusable,
        })
    }

    /// `None` for the `simple` handler.
    pub fn statement(&self) -> Option<(&Compiled, &Rc<KeptStatement>)> {
        let Engine::Sql(compiled, statement) = &self.engine else {
            return None;
        };
        Some((
            compiled,
            statement.get_or_init(|| Rc::new(KeptStatement::new(&Renumbered(&compiled.select)))),
        ))
    }

    /// Refuses a query that is not of a form that `function` takes.
    pub fn require(&self, function: &str, is_suited: impl Fn(&Kind) -> bool) -> Result<()> {
        let (form, functions) = match self.kind {
            _ if is_suited(&self.kind) => return Ok(()),
            Kind::Select => ("a SELECT", "rdf_query, rdf_select"),
            Kind::Ask => ("an ASK", "rdf_ask"),
            Kind::Construct(_) => ("a CONSTRUCT", "rdf_construct"),
            Kind::Describe => ("a DESCRIBE", "rdf_construct"),
        };
        Err(
            Error::bad_argument(format!("{function} does not take {form} query"))
                .with_hint(format!("Use {functions} or rdf_results.")),
        )
    }
}
