//! Deletes single quads.

use super::writer::Writer;
use super::{graph, reader};
use crate::pg::spi::Statement;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::QuadList;

/// Counts the quads that were stored. What was inferred from their graphs is discarded.
pub fn delete(writer: &mut Writer, quads: &QuadList) -> Result<u64> {
    let [subjects, predicates, objects, graphs] = writer.step(|_| reader::ids_of(quads))?;
    let mut touched: Vec<TermId> = graphs
        .iter()
        .copied()
        .collect::<foldhash::HashSet<_>>()
        .into_iter()
        .collect();
    let before = writer.step(|_| graph::with_ids(&touched))?;
    let statement = Statement::prepared(include_str!("../../sql/queries/delete_quads.sql"));
    let deleted = writer.step(|writer| {
        let _pinned = crate::pg::settings::Pinned::internal().set(c"enable_seqscan", "off");
        writer.delete(
            statement
                .bind(&subjects[..])
                .bind(&predicates[..])
                .bind(&objects[..])
                .bind(&graphs[..]),
        )
    })?;
    let after = writer.step(|_| graph::with_ids(&touched))?;
    touched = before
        .iter()
        .filter(|graph| !after.contains(graph))
        .map(|graph| graph.id)
        .collect();
    writer.discard_inferred(&touched, 0).map(|()| deleted)
}
