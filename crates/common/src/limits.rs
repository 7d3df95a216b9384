//! The stated limits on input. Past one, the answer is SQLSTATE 54000. `docs/operate.md` lists
//! them.

use crate::error::Error;
use std::time::Duration;

pub const MEGABYTE: usize = 1 << 20;

/// One term, and the most input that may pass without giving a triple.
pub const TERM_BYTES: usize = 128 * MEGABYTE;

/// What a parser may hold, beside the loader's share of `maintenance_work_mem`.
pub const PARSER_BYTES: usize = 768 * MEGABYTE;

/// A mapping, a translation table or a remote JSON-LD context, all of which are held whole.
pub const SIDE_DOCUMENT_BYTES: usize = 64 * MEGABYTE;

/// The RDF/XML parser's time for each element grows with its depth.
pub const XML_DEPTH: usize = 5000;
pub const XML_ATTRIBUTES: usize = 10_000;
pub const XML_ENTITY_BYTES: usize = MEGABYTE;
pub const XML_ENTITY_DEPTH: usize = 32;

/// How many times longer than the document its expanded entities may be, once they pass
/// `XML_FREE_EXPANSION`.
pub const XML_EXPANSION_RATIO: u64 = 100;
pub const XML_FREE_EXPANSION: u64 = 8 * MEGABYTE as u64;

/// The JSON-LD parser recurses on nested objects, and on terms that are defined by other terms.
pub const JSON_DEPTH: usize = 500;
pub const JSON_CONTEXT_KEYS: usize = 20_000;

/// How many times longer than its compressed form a document may be, once it passes
/// `FREE_DECOMPRESSION`.
pub const DECOMPRESSION_RATIO: u64 = 1000;
pub const FREE_DECOMPRESSION: u64 = 512 * MEGABYTE as u64;

pub const REDIRECTS: usize = 10;
pub const DOWNLOAD_TIME: Duration = Duration::from_secs(6 * 3600);

pub fn term_too_long() -> Error {
    Error::limit(format!(
        "a term, or a stretch of input without a triple, is longer than {} MB",
        TERM_BYTES / MEGABYTE
    ))
}

/// Mappings whose SQL reads the live triples of other mappings.
pub const MAPPING_DEPTH: usize = 4;

pub const TEMPLATE_VALUES: usize = 200;

/// A rule is one subject, predicate, object and graph of a mapping, so a small document can ask for
/// very many.
pub fn check_rule_count(count: usize) -> Result<(), Error> {
    const MOST: usize = 200_000;
    if count > MOST {
        Err(Error::limit(format!(
            "the mapping has more than {MOST} combinations of subject, predicate, object and graph"
        )))
    } else {
        Ok(())
    }
}

pub const QUERY_BYTES: usize = 32 * MEGABYTE;

/// Brackets within brackets, and operations within operations.
pub const QUERY_DEPTH: usize = 128;

/// Operators, groups and patterns in a row, which the SPARQL parser turns into a tree as deep.
pub const QUERY_CHAIN: usize = 5000;

/// An estimate, on the high side, of what the parsed query takes.
pub const QUERY_TREE_BYTES: usize = 512 * MEGABYTE;

/// The SPARQL parser searches lists for each variable and blank node that it meets.
pub const QUERY_VARIABLES: usize = 1000;

/// The tokens that the SPARQL parser may read again, as it does within `!`, `SUBSTR`, `REPLACE`,
/// `REGEX` and `GROUP_CONCAT`.
pub const QUERY_REREADING: u64 = 500_000;

/// More tables than this are joined in stages, since the planner's memory grows with the cube of
/// their number.
pub const JOINED_TABLES: usize = 24;

pub const EXPRESSION_NODES: usize = 1_000_000;

/// The tables in one statement, and the branches of one union.
pub const STATEMENT_TABLES: usize = 5000;

/// Planning may take `rdb2rdf.path_memory`, and never less than this, so that a small setting stops
/// only paths.
pub const LEAST_PLANNING_MEMORY: usize = 64 * MEGABYTE;

/// What compiling and the `simple` handler may hold, beside `work_mem`.
pub const QUERY_MEMORY: usize = 256 * MEGABYTE;

/// The patterns, and the operators in a row, that the `simple` handler takes. It recurses on both.
pub const SIMPLE_QUERY_SIZE: usize = 300;

/// One text from `rdf_results`.
pub const RESULT_BYTES: usize = 256 * MEGABYTE;
