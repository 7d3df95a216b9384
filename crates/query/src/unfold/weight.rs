//! Counts the tables of a statement while it is unfolded, so that no query grows without bound.

use crate::terms::block::Block;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;

/// This many branches that share a scan count as one more table.
const BRANCHES_PER_TABLE: usize = 16;

/// What a subquery takes over from its blocks.
#[derive(Clone, Copy)]
pub struct Weight {
    pub tables: usize,
    pub is_volatile: bool,
}

impl Weight {
    pub fn of(blocks: &[Block]) -> Self {
        let will_share_scan = |left: &Block, right: &Block| {
            let reads_plain_tables =
                !left.rows.inputs.is_empty() && left.tables_read == left.rows.inputs.len();
            reads_plain_tables && left.rows.aliases() == right.rows.aliases()
        };
        let scans = blocks.chunk_by(will_share_scan);
        Self {
            tables: scans
                .map(|scan| scan[0].weight().max(1) + scan.len() / BRANCHES_PER_TABLE)
                .sum(),
            is_volatile: blocks.iter().any(|block| block.is_volatile),
        }
    }
}

pub fn check_table_count(tables: usize) -> Result<()> {
    if tables <= limits::STATEMENT_TABLES {
        return Ok(());
    }
    let message = format!(
        "the query unfolds to more than {} tables",
        limits::STATEMENT_TABLES
    );
    Err(Error::limit(message)
        .with_hint("Name the classes and properties, so that fewer rules can match."))
}
