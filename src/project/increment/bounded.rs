//! Reads and entails triples in memory, and halts when they get too many for that.

use super::{Attempt, Halt, give_up};
use crate::pg::spi::Statement;
use crate::project::entailed::EntailedGraph;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_reason::node::entail_in_memory;
use std::ops::RangeInclusive;

type Triple = [TermId; 3];

/// A triple costs several times what it does in a full run, and is held in memory.
const LARGEST_SHARE: usize = 8;
const MOST_TRIPLES: RangeInclusive<usize> = 10_000..=200_000;

/// Entailment may make this many times as many triples as may be read.
const MOST_GROWTH: usize = 4;

pub const SCHEMA_CHANGE: &str = "the new triples concern classes or properties";
pub const TOO_FAR: &str = "the new triples reach much of the graph";

const TRIPLES_TO_NODES: &str = "
    SELECT t.* FROM unnest($2) node,
    LATERAL (SELECT * FROM rdb2rdf.asserted($1) WHERE object = node OFFSET 0) t LIMIT $3";
const TRIPLES_FROM_NODES: &str = "
    SELECT t.* FROM unnest($2) node,
    LATERAL (SELECT * FROM rdb2rdf.asserted($1) WHERE subject = node OFFSET 0) t LIMIT $3";

pub struct BoundedReader<'r> {
    pub graph: &'r EntailedGraph,
    pub most_triples: usize,
}

impl BoundedReader<'_> {
    pub fn most_triples_of(graph_size: usize) -> usize {
        (graph_size / LARGEST_SHARE).clamp(*MOST_TRIPLES.start(), *MOST_TRIPLES.end())
    }

    /// Only then does all that follows about a node follow from its own triples.
    pub fn require_plain_schema(&self) -> Attempt<()> {
        if self.graph.schema.is_plain() {
            return Ok(());
        }
        give_up("the schema describes the rules' own words, or has a literal for a class")
    }

    /// The triples, and what follows from them.
    pub fn entail(&self, triples: &[Triple]) -> Attempt<Vec<Triple>> {
        let most = self.most_triples * MOST_GROWTH;
        entail_in_memory(&self.graph.schema, triples, most)?.ok_or(Halt::NeedsWholeGraph(TOO_FAR))
    }

    pub fn read_triples_to(&self, objects: &[TermId]) -> Attempt<Vec<Triple>> {
        self.read_triples(TRIPLES_TO_NODES, objects)
    }

    pub fn read_triples_from(&self, subjects: &[TermId]) -> Attempt<Vec<Triple>> {
        self.read_triples(TRIPLES_FROM_NODES, subjects)
    }

    fn read_triples(&self, query: &'static str, nodes: &[TermId]) -> Attempt<Vec<Triple>> {
        let triples = Statement::internal(query)
            .bind(self.graph.id)
            .bind(nodes)
            .bind(self.most_triples as i64)
            .collect(|row| [0, 1, 2].map(|column| row.integer(column)))?;
        if triples.len() >= self.most_triples {
            return give_up(TOO_FAR);
        }
        Ok(triples)
    }
}
