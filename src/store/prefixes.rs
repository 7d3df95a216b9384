//! The table of prefixes.

use crate::pg::rights::as_owner;
use crate::pg::spi::Statement;
use crate::pg::value::Value;
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::prefixes::{Prefixes, is_prefix};
use rdb2rdf_rdf::vocab::{OWL, RDF, RDFS, XSD};
use std::collections::BTreeMap;

/// Keeps a prefix within what an index entry holds.
const LONGEST_PREFIX: usize = 200;

/// Prefixes tell of what has been loaded, so reading them takes the read level.
pub fn all() -> Result<Prefixes> {
    read(Statement::prepared(
        "SELECT prefix, base FROM rdb2rdf.bound_prefix",
    ))
}

fn read(query: Statement<'_>) -> Result<Prefixes> {
    let pairs = query.collect(|row| (row.text(0).to_owned(), row.text(1).to_owned()))?;
    Ok(pairs.into_iter().collect())
}

/// Just the prefixes that these arguments may use, since lookups are frequent and most give whole
/// IRIs.
pub fn named_in<'n>(names: impl Iterator<Item = &'n str>) -> Result<Prefixes> {
    let wanted: Vec<&str> = names
        .filter_map(|name| name.split_once(':'))
        .filter(|(_, local)| !local.starts_with("//"))
        .map(|(prefix, _)| prefix)
        .collect();
    if wanted.is_empty() {
        return Ok(Prefixes::default());
    }
    let query = "SELECT prefix, base FROM rdb2rdf.bound_prefix WHERE prefix = ANY ($1)";
    read(Statement::prepared(query).bind(Value::texts(wanted)))
}

/// Those that need no right.
pub fn standard() -> Prefixes {
    [("rdf", RDF), ("rdfs", RDFS), ("xsd", XSD), ("owl", OWL)]
        .into_iter()
        .map(|(prefix, base)| (prefix.to_owned(), base.to_owned()))
        .collect()
}

pub fn set(prefix: &str, base: Option<&str>) -> Result<()> {
    if !is_prefix(prefix) || prefix.len() > LONGEST_PREFIX {
        return Err(
            Error::bad_argument(format!("\"{}\" is not a valid prefix", excerpt(prefix)))
                .with_hint("Start it with a letter, and leave out the colon."),
        );
    }
    let base = base.map(|base| iri::argument("base", base)).transpose()?;
    let upsert = "INSERT INTO rdb2rdf.prefix VALUES ($1, $2)
                  ON CONFLICT (prefix) DO UPDATE SET base = excluded.base";
    // Only a standard prefix needs a row to say that it is unbound.
    let tidy = "DELETE FROM rdb2rdf.prefix
                WHERE prefix = $1 AND base IS NULL
                  AND prefix NOT IN (SELECT prefix FROM rdb2rdf.standard_prefix)";
    as_owner(|| {
        Statement::internal(upsert).bind(prefix).bind(base).run()?;
        Statement::internal(tidy).bind(prefix).run().map(drop)
    })
}

/// Adds the prefixes that a document declared, and rebinds none.
pub fn learn(declared: &BTreeMap<String, String>) -> Result<()> {
    let usable: Vec<_> = declared
        .iter()
        .filter(|(prefix, _)| prefix.len() <= LONGEST_PREFIX)
        .collect();
    if usable.is_empty() {
        return Ok(());
    }
    let statement = Statement::prepared(
        "INSERT INTO rdb2rdf.prefix SELECT * FROM unnest($1, $2) declared (prefix, base)
         WHERE prefix NOT IN (SELECT prefix FROM rdb2rdf.standard_prefix) ON CONFLICT DO NOTHING",
    );
    let prefixes = usable.iter().map(|(prefix, _)| *prefix);
    let bases = usable.iter().map(|(_, base)| *base);
    as_owner(|| {
        statement
            .bind(Value::texts(prefixes))
            .bind(Value::texts(bases))
            .run()
            .map(drop)
    })
}
