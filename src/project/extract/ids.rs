//! Gives each thing its id.

use crate::pg::rights::as_owner;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use std::rc::Rc;

fn id_spool() -> Rc<Spool> {
    Spool::new(&[("id", Type::BigInt), ("uri", Type::Text)])
}

/// The ids of a schema's things. A thing that goes and comes back has the same id again.
pub struct Ids {
    pub(super) given: Rc<Spool>,
    new: Rc<Spool>,
    /// The blank nodes that are still there. One that has gone never comes back, so its id is
    /// forgotten.
    kept_blanks: Rc<Spool>,
    covers_all: bool,
    pub last: i64,
}

impl Ids {
    /// For the things among `terms`, or else for all.
    pub fn of(schema: &str, last: i64, terms: Option<&[TermId]>) -> Result<Self> {
        let given = id_spool();
        let query = "SELECT id, uri FROM rdb2rdf.thing
                     WHERE schema = $1 AND $2 > 0
                       AND ($3 IS NULL OR uri IN (SELECT value FROM rdb2rdf.term WHERE id = ANY ($3)))";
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

    pub(super) fn assign(&mut self, uri: &str, given: Option<i64>) -> i64 {
        let id = given.unwrap_or(self.last + 1);
        if given.is_none() {
            self.last = id;
            self.new.push(&[id.into(), uri.into()]);
        } else if uri.starts_with("_:") {
            self.kept_blanks.push(&[id.into(), "".into()]);
        }
        id
    }

    pub fn save(&self, schema: &str) -> Result<()> {
        let forget = "DELETE FROM rdb2rdf.thing t WHERE $3 AND schema = $1 AND ($2 OR starts_with(uri, '_:')) AND NOT EXISTS (SELECT FROM kept WHERE id = t.id)";
        let _pinned = crate::pg::settings::Pinned::in_bulk();
        as_owner(|| {
            Statement::internal(forget)
                .bind(schema)
                .bind(self.given.is_empty())
                .bind(self.covers_all)
                .with("kept", &self.kept_blanks)
                .run()?;
            Statement::internal("INSERT INTO rdb2rdf.thing SELECT id, $1, uri FROM added")
                .bind(schema)
                .with("added", &self.new)
                .run()
                .map(drop)
        })
    }
}
