//! A query's solutions, from either handler.

use super::prepared::{Bound, Engine, Kind};
use super::simple;
use crate::pg::cursor::Cursor;
use crate::pg::row::Row;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use rdb2rdf_common::error::Result;
use rdb2rdf_query::output::Compiled;
use rdb2rdf_rdf::term::Term;

/// Receives the term of each of the query's variables.
pub type Receiver<'r> = &'r mut dyn FnMut(&[Option<Term<'_>>]) -> Result<()>;

enum Progress {
    NotStarted,
    Sql(Cursor),
    Simple(simple::Solutions),
    Done,
}

pub struct Solutions {
    pub bound: Bound,
    progress: Progress,
    buffers: Vec<String>,
}

fn read(
    compiled: &Compiled,
    row: &Row<'_>,
    buffers: &mut [String],
    receive: Receiver<'_>,
) -> Result<()> {
    let terms = buffers
        .iter_mut()
        .enumerate()
        .map(|(position, buffer)| compiled.term(row, position, buffer))
        .collect::<Result<Vec<_>>>()?;
    receive(
        &terms
            .iter()
            .map(|term| term.as_ref().map(|term| term.term()))
            .collect::<Vec<_>>(),
    )
}

impl Bound {
    fn statement(&self) -> Option<(&Compiled, Statement<'static>)> {
        let (compiled, kept) = self.query.statement()?;
        if crate::pg::settings::debug() {
            crate::pg::report::notice(compiled.readable());
        }
        Some((
            compiled,
            self.parameters
                .iter()
                .flat_map(|parameter| parameter.values())
                .fold(Statement::kept(kept), Statement::bind),
        ))
    }

    pub fn answer(&self) -> Result<bool> {
        match self.statement().filter(|_| self.query.kind == Kind::Ask) {
            Some((_, statement)) => statement.holds(),
            None => simple::Solutions::start(&self.query)?.next(&mut |_| Ok(())),
        }
    }

    pub fn solutions(self) -> Solutions {
        Solutions {
            buffers: vec![String::new(); self.query.variables.len()],
            bound: self,
            progress: Progress::NotStarted,
        }
    }
}

impl Solutions {
    /// Sends some solutions, and says whether there may be more.
    pub fn next_batch(&mut self, receive: Receiver<'_>) -> Result<bool> {
        if let Progress::NotStarted = self.progress {
            self.progress = match self.bound.statement() {
                Some((compiled, statement)) => {
                    let _pinned = compiled.suits_hashing.then(Pinned::in_bulk);
                    Progress::Sql(statement.cursor())
                }
                None => Progress::Simple(simple::Solutions::start(&self.bound.query)?),
            };
        }
        let has_more = match (&mut self.progress, &self.bound.query.engine) {
            (Progress::Sql(cursor), Engine::Sql(compiled, _)) => {
                cursor.fetch(|row| read(compiled, row, &mut self.buffers, receive))?
            }
            (Progress::Simple(solutions), _) => solutions.next(receive)?,
            _ => false,
        };
        if !has_more {
            self.progress = Progress::Done;
        }
        Ok(has_more)
    }

    /// All of them at once, which lets the plan be kept, and run in parallel. `receive` must not
    /// write to a table.
    pub fn for_each(&mut self, receive: Receiver<'_>) -> Result<()> {
        if let Some((compiled, statement)) = matches!(self.progress, Progress::NotStarted)
            .then(|| self.bound.statement())
            .flatten()
        {
            let _pinned = compiled.suits_hashing.then(Pinned::in_bulk);
            statement.for_each(|row| read(compiled, row, &mut self.buffers, receive))?;
            self.progress = Progress::Done;
        }
        while self.next_batch(receive)? {}
        Ok(())
    }
}
