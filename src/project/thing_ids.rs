//! Gives each thing its id. A thing that goes and comes back has the same id again.

use crate::pg::rights::as_owner;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use std::rc::Rc;

fn id_spool() -> Rc<Spool> {
    Spool::new(&[("id", Type::BigInt), ("uri", Type::Text)])
}

pub struct ThingIds {
    /// By earlier runs.
    pub given: Rc<Spool>,
    new: Rc<Spool>,
    /// The blank nodes that are still there. One that has gone never comes back, so its id is
    /// forgotten.
    kept_blanks: Rc<Spool>,
    covers_all: bool,
    pub last: i64,
}

impl ThingIds {
    /// Reads the ids of the things among `terms`, or else of all. `last` is the highest so far.
    pub fn load(schema: &str, last: i64, terms: Option<&[TermId]>) -> Result<Self> {
        let given = id_spool();
        let query = "SELECT id, uri FROM rdb2rdf.thing
                     WHERE schema = $1 AND $2 > 0
                       AND ($3 IS NULL
                            OR uri IN (SELECT value FROM rdb2rdf.term WHERE id = ANY ($3)))";
        let statement = Statement::internal(query)
            .bind(schema)
            .bind(last)
            .bind(terms);
        as_owner(|| {
            statement.collect(|row| given.push(&[row.integer(0).into(), row.text(1).into()]))
        })?;
        Ok(Self {
            given,
            new: id_spool(),
            kept_blanks: id_spool(),
            covers_all: terms.is_none(),
            last,
        })
    }

    pub fn assign(&mut self, uri: &str, given: Option<i64>) -> i64 {
        let Some(id) = given else {
            self.last += 1;
            self.new.push(&[self.last.into(), uri.into()]);
            return self.last;
        };
        if uri.starts_with("_:") {
            self.kept_blanks.push(&[id.into(), "".into()]);
        }
        id
    }

    pub fn save(&self, schema: &str) -> Result<()> {
        let forget = "DELETE FROM rdb2rdf.thing t
                      WHERE $3 AND schema = $1 AND ($2 OR starts_with(uri, '_:'))
                        AND NOT EXISTS (SELECT FROM kept WHERE id = t.id)";
        let starts_afresh = self.given.is_empty();
        let _pinned = Pinned::in_bulk();
        as_owner(|| {
            Statement::internal(forget)
                .bind(schema)
                .bind(starts_afresh)
                .bind(self.covers_all)
                .with("kept", &self.kept_blanks)
                .run()?;
            Statement::internal("INSERT INTO rdb2rdf.thing SELECT id, $1, uri FROM added")
                .bind(schema)
                .with("added", &self.new)
                .run()?;
            Ok(())
        })
    }
}
