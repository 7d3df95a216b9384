//! Terms to ids and back.

use crate::pg::copy::CopyRows;
use crate::pg::row::Row;
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use crate::pg::value::Value;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::{Kind, TermId};
use rdb2rdf_rdf::term::{Term, without_nul};
use rdb2rdf_rdf::vocab::{XSD, xsd};
use rdb2rdf_rdf::xsd::time::Moment;
use rdb2rdf_rdf::xsd::{Primitive, number};

/// The `datatype` column of the dictionary.
fn short_datatype(term: Term<'_>) -> Option<&str> {
    match term {
        Term::Typed(_, datatype) => Some(rdb2rdf_rdf::packed::short_datatype(datatype)),
        Term::Tagged(..) => Some("string"),
        Term::Iri(_) | Term::Blank(_) => None,
    }
}

/// Reads the columns `value, exact, datatype, language`, which start at `first`. The datatype is
/// written into `buffer`.
pub fn term_at<'t>(row: &Row<'t>, first: usize, buffer: &'t mut String) -> Term<'t> {
    let exact = row
        .bytes(first + 1)
        .and_then(|bytes| str::from_utf8(bytes).ok());
    let datatype = row.optional_text(first + 2).map(|short| match short {
        "string" => xsd::STRING.as_str(),
        _ if short.contains(':') => short,
        _ => {
            buffer.clear();
            buffer.extend([XSD, short]);
            buffer.as_str()
        }
    });
    Term::from_columns(
        exact.unwrap_or_else(|| row.text(first)),
        datatype,
        row.optional_text(first + 3),
    )
}

/// The id of each term that is in the dictionary.
pub fn find(terms: &[Term<'_>]) -> Result<Vec<Option<TermId>>> {
    let _pinned = Pinned::by_index();
    let mut ids = vec![None; terms.len()];
    let mut buffer = String::new();
    Statement::prepared(
        "SELECT wanted.position, t.id, t.value, t.exact, t.datatype, t.language
         FROM unnest($1) WITH ORDINALITY wanted (value, position),
              LATERAL (SELECT * FROM rdb2rdf.term WHERE value = wanted.value OFFSET 0) t",
    )
    .bind(Value::texts(terms.iter().map(|term| term.column())))
    .for_each(|row| {
        let index = row.integer(0) as usize - 1;
        if term_at(row, 2, &mut buffer) == terms[index] {
            ids[index] = Some(row.integer(1));
        }
        Ok(())
    })?;
    Ok(ids)
}

pub fn find_one(term: Term<'_>) -> Result<Option<TermId>> {
    Ok(find(&[term])?.pop().flatten())
}

/// The `value` column for each id that is in the dictionary.
pub fn values(ids: &[TermId]) -> Result<foldhash::HashMap<TermId, String>> {
    let statement =
        Statement::internal("SELECT id, value FROM rdb2rdf.term WHERE id = ANY ($1)").bind(ids);
    Ok(statement
        .collect(|row| (row.integer(0), row.text(1).to_owned()))?
        .into_iter()
        .collect())
}

/// Takes `count` numbers in a row, and gives the first. Only the writer whose turn it is may call
/// this.
pub(super) fn reserve_numbers(count: usize) -> Result<i64> {
    let statement = Statement::prepared(
        "SELECT setval('rdb2rdf.term_number', nextval('rdb2rdf.term_number') + $1) - $1",
    );
    Ok(statement
        .bind(count as i64)
        .fresh()
        .first(|row| row.integer(0))?
        .unwrap_or_default())
}

/// Logical replication leaves a sequence behind, and a dump that is restored over a store sets it
/// back.
pub(super) fn skip_used_numbers() -> Result<()> {
    Statement::prepared(
        "SELECT setval('rdb2rdf.term_number', id >> 2) FROM (
             SELECT id FROM rdb2rdf.term
             WHERE id > (SELECT last_value << 2 | 3 FROM rdb2rdf.term_number)
             ORDER BY id DESC LIMIT 1) last",
    )
    .run()
    .map(drop)
}

/// Gives each term without an id a new one, and adds it to the dictionary.
pub(super) fn add_missing(terms: &[Term<'_>], known: Vec<Option<TermId>>) -> Result<Vec<TermId>> {
    let missing = known.iter().filter(|id| id.is_none()).count();
    let mut last_number = if missing > 0 {
        reserve_numbers(missing)?
    } else {
        0
    };
    let mut rows = CopyRows::default();
    let mut add = |term: Term<'_>| {
        let kind = match term {
            Term::Iri(_) => Kind::Iri,
            Term::Blank(_) => Kind::Blank,
            Term::Typed(..) | Term::Tagged(..) => Kind::Literal,
        };
        last_number += 1;
        write_row(kind.id(last_number), term, &mut rows);
        kind.id(last_number)
    };
    let ids = terms
        .iter()
        .zip(known)
        .map(|(term, id)| id.unwrap_or_else(|| add(*term)))
        .collect();
    rows.write_to(c"term");
    Ok(ids)
}

fn write_row(id: TermId, term: Term<'_>, rows: &mut CopyRows) {
    let text = term.column();
    let datatype = term.datatype().unwrap_or_default();
    let value = without_nul(&text);
    let moment = match Primitive::of(datatype) {
        Some(Primitive::Date) => Moment::parse_date(&text),
        Some(Primitive::DateTime) if rdb2rdf_rdf::xsd::is_well_typed(&text, datatype) => {
            Moment::parse_date_time(&text)
        }
        _ => None,
    };
    // Text cannot hold a NUL, so a term that has one is also kept as bytes.
    let exact = (value.len() != text.len()).then_some(text.as_bytes());
    rows.row(7)
        .integer(Some(id))
        .bytes(Some(value.as_bytes()))
        .bytes(short_datatype(term).map(str::as_bytes))
        .bytes(term.language().map(str::as_bytes))
        .numeric(number::numeric_value(&text, datatype).as_deref())
        .integer(moment.and_then(Moment::instant))
        .bytes(exact);
}
