//! Tables to RDF. Every style and language lowers into [`rule::Rule`]s: *these rows give these
//! terms*.

pub mod catalog;
mod credentials;
pub mod cut;
pub mod d2rq;
pub mod definition;
pub mod direct;
pub mod document;
pub mod encoding;
pub mod generate;
pub mod keys;
pub mod language;
pub mod lookup;
pub mod natural;
pub mod r2rml;
pub mod resolver;
pub mod row_reader;
pub mod rule;
mod rule_text;
pub mod scan;
pub mod shape;
pub mod shared_scan;
pub mod source;
pub mod template_sql;
pub mod term_map;
#[cfg(any(test, feature = "testing"))]
pub mod testing;

#[cfg(test)]
mod snapshot_tests;
#[cfg(test)]
mod tests;
