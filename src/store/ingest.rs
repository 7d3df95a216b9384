//! Takes a document, or a mapping's quads, through the encoder to the loader.

use super::encoder::Encoder;
use super::loader::{Loader, Replace};
use super::prefixes;
use crate::net::Access;
use crate::pg::report::warning;
use crate::pg::settings;
use crate::pg::spi::Snapshot;
use crate::pg::worker::{Line, Outcome, Worker};
use rdb2rdf_common::error::{Result, counted};
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::read::{ReadOptions, Summary, read_document};
use rdb2rdf_rdf::term::{Quad, QuadList, QuadSource, Sink};
use std::io::Read;
use std::path::PathBuf;

pub enum Input<'a> {
    /// Read by the backend, and fed to the parser.
    Fed(Box<dyn Read + 'a>),
    File(PathBuf),
    Url(String),
}

pub struct Document<'a> {
    pub input: Input<'a>,
    pub options: ReadOptions,
    pub access: Access,
}

/// Where the worker's thread finds a document.
enum Location {
    Fed,
    File(PathBuf),
    Url(String),
}

/// Reads a document on the worker's thread.
struct Parser {
    location: Location,
    options: ReadOptions,
    access: Access,
}

impl<'a> Document<'a> {
    /// Separates what the backend must read from what can go to the worker's thread.
    fn split(self) -> (Option<Box<dyn Read + 'a>>, Parser) {
        let Self {
            input,
            options,
            access,
        } = self;
        let (fed, location) = match input {
            Input::Fed(reader) => (Some(reader), Location::Fed),
            Input::File(path) => (None, Location::File(path)),
            Input::Url(url) => (None, Location::Url(url)),
        };
        (
            fed,
            Parser {
                location,
                options,
                access,
            },
        )
    }
}

impl Parser {
    fn run<T, R>(self, line: &Line<T, R>, sink: Sink<'_>) -> Result<Summary> {
        let Self {
            location,
            mut options,
            access,
        } = self;
        let resource = match location {
            Location::Fed => None,
            Location::File(path) => Some(access.open_file(&path)?),
            Location::Url(url) => Some(access.open_url(&url, None)?),
        };
        let is_remote = resource.as_ref().is_some_and(|resource| resource.is_remote);
        options.context_loader = Some(access.context_loader(is_remote));
        let Some(resource) = resource else {
            return read_document(line.input(), &options, sink);
        };
        options.suggested_format = resource.suggested_format;
        options.base_iri.get_or_insert(resource.address);
        read_document(resource.content, &options, sink)
    }
}

/// The other half is for sorting, and for the tables' room to grow.
fn encoder_memory() -> usize {
    settings::maintenance_memory() / 2
}

/// Gives the number of triples that were new. `graph` receives the document's default graph.
pub fn load(document: Document<'_>, graph: GraphName, replace: Replace) -> Result<u64> {
    let mut loader = Loader::begin(replace)?;
    let (fed, parser) = document.split();
    let mut encoder = Encoder::new(encoder_memory(), loader.load_number());
    let mut worker = Worker::start(fed, settings::maintenance_memory(), move |line| {
        let mut encode = |quad: Quad<'_>| {
            let graph = quad.graph.or(graph.term());
            match encoder.push(Quad { graph, ..quad })? {
                Some(chunk) => line.send(chunk),
                None => Ok(()),
            }
        };
        let summary = parser.run(line, &mut encode)?;
        line.send(encoder.finish())?;
        Ok(summary)
    })?;
    let Summary { prefixes, skipped } = loop {
        match worker.next()? {
            Outcome::Item(chunk) => loader.write(&chunk)?,
            Outcome::Waiting => loader.report_progress(),
            Outcome::Done(summary) => break summary,
        }
    };
    let added = loader.finish()?;
    prefixes::learn(&prefixes)?;
    if let Some((first, others)) = skipped.first_few.split_first() {
        let count = counted(skipped.total, "bad statement");
        let detail = (skipped.total > 1).then(|| others.join("\n"));
        warning(format!("skipped {count}: {first}"), detail);
    }
    Ok(added)
}

/// `graph` takes the place of the quads' own.
fn load_source(
    source: &mut impl QuadSource,
    graph: Option<&GraphName>,
    encoder: &mut Encoder,
    loader: &mut Loader,
) -> Result<()> {
    let mut has_more = true;
    while has_more {
        let mut chunks = Vec::new();
        has_more = source.next_batch(&mut |quad| {
            let graph = graph.map_or(quad.graph, |graph| graph.term());
            chunks.extend(encoder.push(Quad { graph, ..quad })?);
            Ok(())
        })?;
        for chunk in &chunks {
            loader.write(chunk)?;
        }
    }
    Ok(())
}

/// Replaces a stored graph with the quads of a source, which is opened once it is this
/// transaction's turn to write.
pub fn snapshot<S: QuadSource>(open: impl FnOnce() -> Result<S>, graph: &GraphName) -> Result<u64> {
    let mut loader = Loader::begin(Replace::Graph(graph.clone()))?;
    let mut encoder = Encoder::new(encoder_memory(), loader.load_number());
    let snapshot = Snapshot::take();
    let mut source = open()?;
    load_source(&mut source, Some(graph), &mut encoder, &mut loader)?;
    drop((source, snapshot));
    loader.write(&encoder.finish())?;
    loader.finish()
}

/// Stores the quads with their blank nodes as they are, and counts those that were new.
pub fn insert(mut source: impl QuadSource) -> Result<u64> {
    let mut loader = Loader::begin(Replace::Nothing)?;
    let mut encoder = Encoder::new(encoder_memory(), loader.load_number()).keeping_labels();
    load_source(&mut source, None, &mut encoder, &mut loader)?;
    loader.write(&encoder.finish())?;
    loader.finish()
}

/// A document's quads as they are read.
pub fn parse(document: Document<'static>) -> Result<impl QuadSource> {
    const BATCH_BYTES: usize = 1 << 18;
    let (fed, parser) = document.split();
    Worker::start(fed, 0, move |line| {
        let mut batch = QuadList::default();
        parser.run(line, &mut |quad| {
            batch.push(quad);
            if batch.bytes() > BATCH_BYTES {
                line.send(std::mem::take(&mut batch))
            } else {
                Ok(())
            }
        })?;
        line.send(batch)
    })
}

impl QuadSource for Worker<'static, QuadList, ()> {
    fn next_batch(&mut self, sink: Sink<'_>) -> Result<bool> {
        match self.next()? {
            Outcome::Item(batch) => batch.iter().try_for_each(sink).map(|()| true),
            Outcome::Waiting => Ok(true),
            Outcome::Done(()) => Ok(false),
        }
    }
}
