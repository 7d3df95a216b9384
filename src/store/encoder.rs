//! Turns a stream of quads into chunks of numbers, so that each term is sent to the database once.
//!
//! Terms and quads are remembered for an epoch, which ends when they fill the memory allowed.

use super::seen_quads::SeenQuads;
use hashbrown::HashTable;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::limits;
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::term::{Quad, Term, TermList};
use std::hash::BuildHasher;

pub const DEFAULT_GRAPH_NUMBER: u32 = u32::MAX;

const CHUNK_QUADS: usize = 1 << 16;
const CHUNK_BYTES: usize = 4 * limits::MEGABYTE;

/// Keeps the numbers within 32 bits.
const LARGEST_EPOCH: usize = 16 << 30;

#[derive(Default)]
pub struct Chunk {
    /// The numbers start again from 0, and quads of earlier chunks may come again.
    pub starts_epoch: bool,
    /// The terms that take the next numbers.
    pub terms: TermList,
    /// Subject, predicate, object and graph. None comes twice in an epoch.
    pub quads: Vec<[u32; 4]>,
}

pub struct Encoder {
    memory: usize,
    /// Makes the blank nodes of this load different from all others.
    blank_prefix: Option<String>,
    hasher: foldhash::fast::RandomState,
    terms: TermList,
    /// Each term's number, and its hash, so that growing reads no text.
    numbers: HashTable<(u32, u32)>,
    seen: SeenQuads,
    /// The next quad usually has the same subject and graph as the last.
    last_subject: u32,
    last_graph: u32,
    chunk: Chunk,
}

impl Encoder {
    pub fn new(memory: usize, load_number: i64) -> Self {
        Self {
            memory: memory.min(LARGEST_EPOCH),
            blank_prefix: Some(format!("b{load_number}-")),
            hasher: foldhash::fast::RandomState::default(),
            terms: TermList::default(),
            numbers: HashTable::new(),
            seen: SeenQuads::default(),
            last_subject: 0,
            last_graph: 0,
            chunk: Chunk::default(),
        }
    }

    /// For blank nodes that are stored already, or that have been given fresh labels.
    pub fn keeping_labels(self) -> Self {
        Self {
            blank_prefix: None,
            ..self
        }
    }

    /// Gives a chunk whenever one is full.
    pub fn push(&mut self, quad: Quad<'_>) -> Result<Option<Chunk>> {
        if quad.object.text().len() > limits::TERM_BYTES {
            return Err(limits::term_too_long());
        }
        let graph = match quad.graph {
            Some(graph) => {
                self.last_graph = self.intern_likely_repeat(graph, self.last_graph);
                self.last_graph
            }
            None => DEFAULT_GRAPH_NUMBER,
        };
        self.last_subject = self.intern_likely_repeat(quad.subject, self.last_subject);
        let predicate = self.intern(Term::Iri(quad.predicate));
        let object = self.intern_relabelled(quad.object);
        let numbers = [self.last_subject, predicate, object, graph];
        if self.seen.insert(numbers) {
            self.chunk.quads.push(numbers);
        }
        if self.bytes() > self.memory {
            return Ok(Some(self.end_epoch()));
        }
        let is_full =
            self.chunk.quads.len() == CHUNK_QUADS || self.chunk.terms.bytes() > CHUNK_BYTES;
        Ok(is_full.then(|| std::mem::take(&mut self.chunk)))
    }

    pub fn finish(self) -> Chunk {
        self.chunk
    }

    /// Includes the loader's id for each term, and the room that the tables need in order to grow.
    fn bytes(&self) -> usize {
        self.terms.bytes() + self.terms.len() * 40 + self.seen.bytes()
    }

    /// Gives the epoch's last chunk.
    fn end_epoch(&mut self) -> Chunk {
        self.terms = TermList::default();
        self.numbers = HashTable::new();
        self.seen = SeenQuads::default();
        let next = Chunk {
            starts_epoch: true,
            ..Chunk::default()
        };
        std::mem::replace(&mut self.chunk, next)
    }

    /// Tries the number `last` first, which spares an IRI the hashing.
    fn intern_likely_repeat(&mut self, term: Term<'_>, last: u32) -> u32 {
        let may_repeat = matches!(term, Term::Iri(_)) && (last as usize) < self.terms.len();
        if may_repeat && self.terms.get(last as usize) == term {
            return last;
        }
        self.intern_relabelled(term)
    }

    /// A blank node gets this load's prefix first.
    fn intern_relabelled(&mut self, term: Term<'_>) -> u32 {
        let (Term::Blank(label), Some(prefix)) = (term, &self.blank_prefix) else {
            return self.intern(term);
        };
        let mut fresh = prefix.clone();
        iri::escape(
            label,
            '_',
            |character| character.is_ascii_alphanumeric() || character == '-',
            &mut fresh,
        );
        self.intern(Term::Blank(&fresh))
    }

    /// Gives the term's number. A term that is new also goes into the chunk.
    fn intern(&mut self, term: Term<'_>) -> u32 {
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let hash = self.hasher.hash_one(term) as u32;
        let is_term = |(number, other): &(u32, u32)| {
            *other == hash && self.terms.get(*number as usize) == term
        };
        if let Some((number, _)) = self.numbers.find(spread(hash), is_term) {
            return *number;
        }
        let number = self.terms.len() as u32;
        self.numbers
            .insert_unique(spread(hash), (number, hash), |(_, hash)| spread(*hash));
        self.terms.push(term);
        self.chunk.terms.push(term);
        number
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn quad<'a>(subject: Term<'a>, object: Term<'a>) -> Quad<'a> {
        Quad {
            subject,
            predicate: "http://e/p",
            object,
            graph: None,
        }
    }

    #[test]
    fn terms_and_quads_are_sent_once() {
        let mut encoder = Encoder::new(1 << 20, 7);
        for object in [
            Term::Iri("http://e/p"),
            Term::string("http://e/p"),
            Term::Iri("http://e/p"),
        ] {
            assert!(
                encoder
                    .push(quad(Term::Blank("a.b"), object))
                    .unwrap()
                    .is_none()
            );
        }
        let chunk = encoder.finish();
        assert_eq!(
            chunk.terms.iter().collect::<Vec<_>>(),
            [
                Term::Blank("b7-a_2Eb"),
                Term::Iri("http://e/p"),
                Term::string("http://e/p")
            ]
        );
        assert_eq!(
            chunk.quads,
            [
                [0, 1, 1, DEFAULT_GRAPH_NUMBER],
                [0, 1, 2, DEFAULT_GRAPH_NUMBER]
            ]
        );
    }

    #[test]
    fn a_blank_node_keeps_its_label_into_the_next_epoch() {
        let mut encoder = Encoder::new(0, 7);
        let [first, second] = [(); 2].map(|()| {
            encoder
                .push(quad(Term::Blank("a"), Term::Blank("a")))
                .unwrap()
                .unwrap()
        });
        assert_eq!((first.starts_epoch, second.starts_epoch), (false, true));
        assert_eq!(first.terms.get(0), second.terms.get(0));
    }
}
