//! Quads as the lines of a document, and as a file.

use super::distinct::SortedQuads;
use crate::pg::report::Progress;
use crate::pg::set_returning::Rows;
use crate::pg::settings;
use crate::pg::value::Value;
use rdb2rdf_common::error::{Error, Result, SqlState};
use rdb2rdf_rdf::format::{Compression, Format};
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::term::{Quad, QuadSource};
use rdb2rdf_rdf::write::{GroupingWriter, grouping_writer, write_statement};
use std::collections::VecDeque;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

pub struct Export {
    source: Option<Box<dyn QuadSource>>,
    keeps_graph_names: bool,
    grouping: Option<(Box<dyn GroupingWriter>, SortedQuads)>,
    /// Written and not yet given, from `given` on.
    text: String,
    given: usize,
    /// Where the lines that are not yet given end, as far as that is known.
    line_ends: VecDeque<usize>,
    quads: u64,
    progress: Progress,
}

impl Export {
    pub fn new(source: Box<dyn QuadSource>, format: Format, prefixes: Prefixes) -> Self {
        let grouping = grouping_writer(format, prefixes, settings::maintenance_memory())
            .map(|writer| (writer, SortedQuads::new()));
        let keeps_graph_names = format.holds_named_graphs();
        Self {
            source: Some(source),
            keeps_graph_names,
            grouping,
            text: String::new(),
            given: 0,
            line_ends: VecDeque::new(),
            quads: 0,
            progress: Progress::start(),
        }
    }

    /// Adds to `text`, and says whether there may be more.
    fn write_more(&mut self) -> Result<bool> {
        self.progress
            .report(|| format!("exporting: {} triples read", self.quads));
        if let Some(source) = &mut self.source {
            let has_more = source.next_batch(&mut |quad| {
                let quad = Quad {
                    graph: quad.graph.filter(|_| self.keeps_graph_names),
                    ..quad
                };
                self.quads += 1;
                if let Some((writer, sorted)) = &mut self.grouping {
                    writer.survey(quad);
                    sorted.push(quad);
                } else {
                    write_statement(quad, &mut self.text);
                    self.line_ends.push_back(self.text.len());
                    self.text.push('\n');
                }
                Ok(())
            })?;
            if !has_more {
                self.source = None;
                self.grouping
                    .iter_mut()
                    .for_each(|(writer, _)| writer.start(&mut self.text));
            }
        } else if let Some((writer, sorted)) = &mut self.grouping
            && !sorted.next_batch(&mut |quad| writer.write(quad, &mut self.text))?
        {
            writer.finish(&mut self.text)?;
            self.grouping = None;
        }
        Ok(self.source.is_some() || self.grouping.is_some())
    }

    /// Writes beside the file and then renames, so the name never holds half a document. Gives the
    /// number of triples.
    pub fn into_file(mut self, path: &Path) -> Result<u64> {
        let failure = |cause: io::Error| Error::file("write", path.display(), &cause);
        let Some(folder) = path.parent().filter(|_| path.is_absolute()) else {
            return Err(Error::new(
                SqlState::BAD_NAME,
                "a relative path is not allowed for an export",
            )
            .with_hint("Give the whole path on the server."));
        };
        if path.metadata().is_ok_and(|existing| !existing.is_file()) {
            return Err(Error::new(
                SqlState::WRONG_OBJECT_TYPE,
                format!("\"{}\" is not a regular file", path.display()),
            ));
        }
        let file = tempfile::Builder::new()
            .prefix(".rdb2rdf-")
            .tempfile_in(folder)
            .map_err(failure)?;
        let mut output = Compressor::new(
            file.as_file(),
            Compression::split(&path.to_string_lossy().to_lowercase()).1,
        )
        .map_err(failure)?;
        let mut has_more = true;
        while has_more {
            has_more = self.write_more()?;
            output
                .writer()
                .write_all(self.text.as_bytes())
                .map_err(failure)?;
            self.text.clear();
            self.line_ends.clear();
        }
        let permissions = path.metadata().map_or_else(
            |_| std::fs::Permissions::from_mode(0o644),
            |existing| existing.permissions(),
        );
        output
            .finish()
            .and_then(|()| file.as_file().set_permissions(permissions))
            .and_then(|()| file.as_file().sync_all())
            .map_err(failure)?;
        file.persist(path).map_err(|cause| failure(cause.error))?;
        Ok(self.quads)
    }
}

impl Rows for Export {
    fn next(&mut self, emit: &mut dyn FnMut(&[Value<'_>])) -> Result<bool> {
        loop {
            if let Some(end) = self.line_ends.pop_front() {
                emit(&[self.text[self.given..end].into()]);
                self.given = end + 1;
                return Ok(true);
            }
            self.text.drain(..std::mem::take(&mut self.given));
            if !self.write_more()? && self.text.is_empty() {
                return Ok(false);
            }
            if self.line_ends.is_empty() {
                self.line_ends
                    .extend(memchr::memchr_iter(b'\n', self.text.as_bytes()));
            }
        }
    }
}

enum Compressor<W: Write> {
    Plain(W),
    Gzip(flate2::write::GzEncoder<W>),
    Bzip2(bzip2::write::BzEncoder<W>),
    Zstd(zstd::Encoder<'static, W>),
}

impl<W: Write> Compressor<W> {
    fn new(file: W, compression: Option<Compression>) -> io::Result<Self> {
        Ok(match compression {
            None => Self::Plain(file),
            Some(Compression::Gzip) => Self::Gzip(flate2::write::GzEncoder::new(
                file,
                flate2::Compression::default(),
            )),
            Some(Compression::Bzip2) => Self::Bzip2(bzip2::write::BzEncoder::new(
                file,
                bzip2::Compression::default(),
            )),
            Some(Compression::Zstd) => Self::Zstd(zstd::Encoder::new(file, 0)?),
        })
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(writer) => writer,
            Self::Gzip(writer) => writer,
            Self::Bzip2(writer) => writer,
            Self::Zstd(writer) => writer,
        }
    }

    fn finish(self) -> io::Result<()> {
        match self {
            Self::Plain(_) => Ok(()),
            Self::Gzip(writer) => writer.finish().map(drop),
            Self::Bzip2(writer) => writer.finish().map(drop),
            Self::Zstd(writer) => writer.finish().map(drop),
        }
    }
}
