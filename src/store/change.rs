//! Deletes single quads.

use super::writer::Writer;
use super::{graph, reader};
use crate::pg::settings::Pinned;
use crate::pg::spi::Statement;
use foldhash::HashSet;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::QuadList;

/// Counts the quads that were stored. What was inferred from their graphs is discarded.
pub fn delete(writer: &mut Writer, quads: &QuadList) -> Result<u64> {
    let ids = writer.step(|_| reader::find_ids(quads))?;
    let graphs = Vec::from_iter(HashSet::from_iter(ids.graphs.iter().copied()));
    let before = writer.step(|_| graph::with_ids(&graphs))?;
    let statement = Statement::prepared(include_str!("../../sql/queries/delete_quads.sql"));
    let deleted = writer.step(|writer| {
        let _pinned = Pinned::internal().set(c"enable_seqscan", "off");
        writer.delete(ids.bind_to(statement))
    })?;
    let after = writer.step(|_| graph::with_ids(&graphs))?;
    let changed = before.iter().filter(|graph| !after.contains(graph));
    let changed_ids: Vec<TermId> = changed.map(|graph| graph.id).collect();
    writer.discard_inferred(&changed_ids, 0)?;
    Ok(deleted)
}
