//! The compiler's questions, answered from the store and the mappings as the calling statement sees
//! them.

use crate::live::rule_cache::{self, Mapping};
use crate::pg::catalog::Backend;
use crate::pg::fingerprint;
use crate::pg::memory::heap_bytes;
use crate::pg::rights::current_role;
use crate::pg::settings::{self, Pinned};
use crate::pg::spi::Statement;
use crate::store::dictionary::{self, term_at};
use crate::store::graph;
use oxrdf::Term;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::{interrupt, limits};
use rdb2rdf_mapping::catalog::{Oracle, SqlType};
use rdb2rdf_mapping::rule::Rule;
use rdb2rdf_query::facts::{Facts, Graphs};
use rdb2rdf_query::relation::estimate::Statistics;
use rdb2rdf_rdf::id::{DEFAULT_GRAPH, TermId};
use rdb2rdf_reason::ontology::Ontology;
use rdb2rdf_sql::Name;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// A limit on how much the Rust heap may grow from now on.
#[derive(Clone, Copy)]
pub struct Budget(usize);

impl Budget {
    pub fn new() -> Self {
        Self(heap_bytes() + limits::QUERY_MEMORY + settings::work_memory())
    }

    pub fn check(self) -> Result<()> {
        interrupt::check()?;
        (heap_bytes() <= self.0).then_some(()).ok_or_else(|| {
            Error::limit("the query needs too much memory")
                .with_hint("Make it smaller, or raise work_mem.")
        })
    }
}

type Version = [u64; 3];

/// All that a compiled statement rests on.
#[derive(Clone)]
pub struct State {
    pub mappings: Vec<Rc<Mapping>>,
    /// Changes with the store and the prefixes. `None` once this transaction has written the store.
    version: Option<Version>,
}

impl State {
    pub fn current() -> Result<Self> {
        // Every transaction that writes adds a turn, but only one. A restore adds none, and notes
        // the tables it fills.
        let parts = [
            fingerprint::of_last_turn(),
            fingerprint::of(c"restored"),
            fingerprint::of(c"prefix"),
        ];
        let has_written = parts[..2].iter().any(|part| part.is_own_work);
        let version = (!has_written).then(|| parts.map(|part| part.digest));
        Ok(Self {
            mappings: rule_cache::current()?,
            version,
        })
    }

    /// With the tables and columns that direct mappings leave out for this role. `None` if there
    /// are none.
    pub fn with_whole_mappings(&self) -> Result<Option<Self>> {
        let mut whole = self.clone();
        let mut differs = false;
        for mapping in &mut whole.mappings {
            if let Some(whole_mapping) = mapping.whole()? {
                (*mapping, differs) = (whole_mapping, true);
            }
        }
        Ok(differs.then_some(whole))
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.version.is_some()
            && self.version == other.version
            && self
                .mappings
                .iter()
                .map(Rc::as_ptr)
                .eq(other.mappings.iter().map(Rc::as_ptr))
    }
}

pub struct Database<'d> {
    state: &'d State,
    budget: Budget,
    ids: RefCell<foldhash::HashMap<Term, Option<TermId>>>,
    graph_counts: RefCell<Vec<(Graphs, usize)>>,
    /// A type's input function or a user's function has been asked, and might answer otherwise next
    /// time.
    pub has_asked_oracle: Cell<bool>,
}

/// After the role that read it, the store's version, and the graphs that it was read from.
type KeptOntology = ((u32, Version, Vec<Graphs>), Rc<Ontology>);

thread_local! {
    static ONTOLOGY: RefCell<Option<KeptOntology>> = const { RefCell::new(None) };
}

impl<'d> Database<'d> {
    pub fn new(state: &'d State) -> Self {
        Self {
            state,
            budget: Budget::new(),
            ids: RefCell::default(),
            graph_counts: RefCell::default(),
            has_asked_oracle: Cell::new(false),
        }
    }

    /// The ids of the listed graphs, and whether all named graphs count too.
    fn graph_ids(&self, all: &[Graphs]) -> Result<(Vec<TermId>, bool)> {
        let mut ids = Vec::new();
        for graphs in all {
            ids.extend(
                graphs
                    .contains(&Default::default())
                    .then_some(DEFAULT_GRAPH),
            );
            if let Graphs::Listed(names) = graphs {
                ids.extend(
                    self.ids(
                        &names
                            .iter()
                            .filter_map(|name| Some(name.term()?.to_owned()))
                            .collect::<Vec<_>>(),
                    )?
                    .into_iter()
                    .flatten(),
                );
            }
        }
        Ok((
            ids,
            all.iter()
                .any(|graphs| !matches!(graphs, Graphs::Listed(_))),
        ))
    }

    fn schema_triples(&self, predicates: &[Term], graphs: &[Graphs]) -> Result<Vec<[Term; 3]>> {
        let (predicates, (graphs, has_all_named)): (Vec<_>, _) = (
            self.ids(predicates)?.into_iter().flatten().collect(),
            self.graph_ids(graphs)?,
        );
        let (mut triples, mut buffer) = (Vec::new(), String::new());
        let statement = Statement::internal(include_str!("../../sql/queries/ontology_triples.sql"))
            .bind(&predicates[..])
            .bind(&graphs[..])
            .bind(has_all_named);
        statement.for_each(|row| {
            let node = |column| {
                rdb2rdf_rdf::term::Term::from_columns(row.text(column), None, None).to_owned()
            };
            triples.push([node(0), node(1), term_at(row, 2, &mut buffer).to_owned()]);
            self.budget.check()
        })?;
        Ok(triples)
    }
}

impl Oracle for Database<'_> {
    fn accepts(&self, sql_type: &SqlType, text: &str) -> Result<Option<bool>> {
        self.has_asked_oracle.set(true);
        Backend.accepts(sql_type, text)
    }

    fn call(&self, function: &Name, argument: &str) -> Result<Option<String>> {
        self.has_asked_oracle.set(true);
        Backend.call(function, argument)
    }
}

impl Facts for Database<'_> {
    fn oracle(&self) -> &dyn Oracle {
        self
    }

    fn has_mappings(&self) -> bool {
        !self.state.mappings.is_empty()
    }

    fn rules(&self, predicates: Option<&[Term]>) -> Vec<Rc<Rule>> {
        self.state
            .mappings
            .iter()
            .flat_map(|mapping| mapping.rules_for(predicates))
            .collect()
    }

    fn ids(&self, terms: &[Term]) -> Result<Vec<Option<TermId>>> {
        let mut known = self.ids.borrow_mut();
        let unknown: Vec<&Term> = terms
            .iter()
            .filter(|term| {
                !known.contains_key(term) && known.insert((*term).clone(), None).is_none()
            })
            .collect();
        if !unknown.is_empty() {
            let found = dictionary::find(
                &unknown
                    .iter()
                    .map(|term| (*term).into())
                    .collect::<Vec<_>>(),
            )
            .inspect_err(|_| known.clear())?;
            known.extend(unknown.into_iter().cloned().zip(found));
        }
        Ok(terms.iter().map(|term| known[term]).collect())
    }

    fn stored_graph_count(&self, graphs: &Graphs) -> Result<usize> {
        if let Some((_, count)) = self
            .graph_counts
            .borrow()
            .iter()
            .find(|(known, _)| known == graphs)
        {
            return Ok(*count);
        }
        let (ids, has_all_named) = self.graph_ids(std::slice::from_ref(graphs))?;
        let mut found: Vec<TermId> = graph::with_ids(&ids)?
            .into_iter()
            .map(|graph| graph.id)
            .collect();
        if has_all_named {
            found.extend(
                graph::last_two()?
                    .into_iter()
                    .filter(|id| *id != DEFAULT_GRAPH),
            );
        }
        let count = found
            .into_iter()
            .collect::<foldhash::HashSet<_>>()
            .len()
            .min(2);
        self.graph_counts.borrow_mut().push((graphs.clone(), count));
        Ok(count)
    }

    fn is_stored(&self, predicates: &[TermId], objects: Option<&[TermId]>) -> Result<bool> {
        let _pinned = Pinned::by_index();
        let with_objects = "SELECT EXISTS (SELECT FROM unnest($1) p, unnest($2) o,
            LATERAL (SELECT FROM rdb2rdf.quad WHERE object = o AND predicate = p ORDER BY object, predicate LIMIT 1) q)";
        let with_any = "SELECT EXISTS (SELECT FROM unnest($1) p,
            LATERAL (SELECT FROM rdb2rdf.quad WHERE predicate = p LIMIT 1) q)";
        match objects {
            Some(objects) => Statement::prepared(with_objects)
                .bind(predicates)
                .bind(objects)
                .holds(),
            None => Statement::prepared(with_any).bind(predicates).holds(),
        }
    }

    fn ontology(&self, graphs: &[Graphs]) -> Result<Rc<Ontology>> {
        let key = self
            .state
            .version
            .map(|version| (current_role(), version, graphs.to_vec()));
        let ontology = match ONTOLOGY.take() {
            Some((known, ontology)) if Some(&known) == key.as_ref() => ontology,
            _ => Rc::new(Ontology::new(|predicates| {
                self.schema_triples(predicates, graphs)
            })?),
        };
        ONTOLOGY.set(key.map(|key| (key, Rc::clone(&ontology))));
        Ok(ontology)
    }

    fn check_budget(&self) -> Result<()> {
        self.budget.check()
    }
}

impl Statistics for Database<'_> {
    fn stored_count(&self, predicate: TermId, object: Option<TermId>, most: i64) -> Result<i64> {
        let _pinned = Pinned::by_index();
        let query = "SELECT count(*) FROM (SELECT FROM rdb2rdf.quad
                                           WHERE predicate = $1 AND ($2 IS NULL OR object = $2) LIMIT $3) matches";
        Ok(Statement::internal(query)
            .bind(predicate)
            .bind(object)
            .bind(most)
            .first(|row| row.integer(0))?
            .unwrap_or(0))
    }
}
