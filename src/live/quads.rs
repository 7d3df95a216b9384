//! Runs the scans for a pattern, one after another, as the caller.

use super::distinct::Distinct;
use crate::pg::catalog::Backend;
use crate::pg::cursor::Cursor;
use crate::pg::report::raising_at;
use crate::pg::spi::Statement;
use crate::store::graph;
use crate::store::reader::{self, Inferred};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_mapping::row_reader::RowReader;
use rdb2rdf_mapping::rule::Rule;
use rdb2rdf_mapping::scan::{self, Scan};
use rdb2rdf_mapping::term_map::TermMap;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_rdf::term::{Quad, QuadList, QuadSource, Sink, Term};
use rdb2rdf_sql::Sql;
use std::rc::Rc;

/// The text of this many quads is still in the processor's cache when its batch is read.
const BATCH_QUADS: usize = 512;

pub struct LiveQuads {
    pattern: Pattern,
    scans: Vec<Scan>,
    started: usize,
    running: Option<RunningScan>,
    distinct: Distinct,
    /// Quads that are stored too are left out, if this is set and the store holds anything.
    beside_store: Option<Inferred>,
    stored_predicates: foldhash::HashMap<String, bool>,
    /// Quads to look for in the store, a batch at a time.
    unchecked: QuadList,
}

struct RunningScan {
    /// The first rule's, for messages.
    origin: Rc<str>,
    cursor: Cursor,
    reader: RowReader,
    /// One for each rule.
    risks: Vec<DuplicateRisk>,
}

#[derive(Clone, Copy)]
struct DuplicateRisk {
    /// The rule may give a quad that has been given already.
    may_repeat: bool,
    /// The store may hold one of the rule's quads.
    may_be_stored: bool,
}

/// A mapping's SQL may itself read live triples, and so come back here without end.
fn run_mapping_sql<T>(origin: &str, run: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local! {
        /// Each scan in progress holds a reference.
        static SCANS: Rc<()> = Rc::new(());
    }
    let scan = SCANS.with(Rc::clone);
    if Rc::strong_count(&scan) > limits::MAPPING_DEPTH + 1 {
        let most = limits::MAPPING_DEPTH;
        let problem = format!(
            "its SQL reads live triples, which leads back to it \
             or through more than {most} mappings"
        );
        return Err(Error::limit(format!("{origin}: {problem}"))
            .with_hint("Read only other graphs in it, or stored triples."));
    }
    raising_at(origin, run)
}

impl LiveQuads {
    pub fn new<'r>(
        rules: impl Iterator<Item = &'r Rc<Rule>>,
        pattern: &Pattern,
        beside_store: Option<Inferred>,
    ) -> Result<Self> {
        let scans = scan::plan(rules, pattern, &Backend)?;
        let beside_store = if beside_store.is_some() && !scans.is_empty() && graph::any_exists()? {
            beside_store
        } else {
            None
        };
        Ok(Self {
            pattern: pattern.clone(),
            scans,
            started: 0,
            running: None,
            distinct: Distinct::new(),
            beside_store,
            stored_predicates: Default::default(),
            unchecked: QuadList::default(),
        })
    }

    pub fn statements(&self) -> impl Iterator<Item = String> {
        self.scans.iter().map(|scan| scan.select.readable())
    }

    fn may_be_stored(&mut self, rule: &Rule) -> Result<bool> {
        let (Some(_), TermMap::Constant(predicate)) = (self.beside_store, &rule.predicate) else {
            return Ok(self.beside_store.is_some());
        };
        let predicate = Term::from(predicate).text();
        if !self.stored_predicates.contains_key(predicate) {
            self.stored_predicates
                .insert(predicate.to_owned(), reader::has_predicate(predicate)?);
        }
        Ok(self.stored_predicates[predicate])
    }

    fn start_next_scan(&mut self) -> Result<()> {
        let Some(scan) = self.scans.get_mut(self.started) else {
            return Ok(());
        };
        self.started += 1;
        let origin = Rc::clone(&scan.rules[0].rule.origin);
        let rules = std::mem::take(&mut scan.rules);
        let cursor = run_mapping_sql(&origin, || Ok(Statement::generated(&scan.select).cursor()))?;
        let mut risks = Vec::new();
        for scanned in &rules {
            risks.push(DuplicateRisk {
                may_repeat: scanned.may_repeat,
                may_be_stored: self.may_be_stored(&scanned.rule)?,
            });
        }
        // A batch that is looked for in the store costs a query, so those stay large.
        let asks_store = risks.iter().any(|risk| risk.may_be_stored);
        let cursor = if asks_store {
            cursor
        } else {
            cursor.in_batches_of(BATCH_QUADS / rules.len())
        };
        self.running = Some(RunningScan {
            origin,
            cursor,
            reader: RowReader::new(rules, self.pattern.clone()),
            risks,
        });
        Ok(())
    }
}

impl QuadSource for LiveQuads {
    fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        if self.running.is_none() {
            self.start_next_scan()?;
        }
        let mut give = |quad: Quad<'_>, may_be_stored: bool| {
            if may_be_stored {
                self.unchecked.push(quad);
                return Ok(());
            }
            sink(quad)
        };
        let has_more = match &mut self.running {
            Some(RunningScan {
                origin,
                cursor,
                reader,
                risks,
            }) => {
                let has_rows = run_mapping_sql(origin, || {
                    cursor.fetch(|row| {
                        reader.read(row, |rule, quad| {
                            let risk = risks[rule];
                            if risk.may_repeat && !self.distinct.admits(quad) {
                                Ok(())
                            } else {
                                give(quad, risk.may_be_stored)
                            }
                        })
                    })
                })?;
                self.running.take_if(|_| !has_rows);
                true
            }
            None => self
                .distinct
                .next_batch(&mut |quad| give(quad, self.beside_store.is_some()))?,
        };
        if let Some(inferred) = self.beside_store.filter(|_| !self.unchecked.is_empty()) {
            let is_stored = reader::contains(&self.unchecked, inferred)?;
            self.unchecked
                .iter()
                .zip(is_stored)
                .filter(|(_, is_stored)| !is_stored)
                .try_for_each(|(quad, _)| sink(quad))?;
            self.unchecked.clear();
        }
        Ok(has_more)
    }
}
