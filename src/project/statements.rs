//! `rdf_to_statements`, step by step.

use super::prefix_table;
use super::row_writer::StagedRows;
use super::run::Run;
use super::schema_words::find_words;
use super::staging::{Cell, Staging};
use super::state::{self, Projection};
use crate::pg::settings::{Pinned, check_memory};
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use crate::store::reader::quad_at;
use crate::store::{graph, prefixes};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_tables::arguments::GivenArguments;
use rdb2rdf_tables::existing::Remembered;
use rdb2rdf_tables::wanted::statements::stanza_roots::{Edge, roots};
use rdb2rdf_tables::wanted::statements::{StatementsLayout, make_row};
use std::rc::Rc;

/// Gives the number of rows.
pub fn run(schema: &str, given: GivenArguments) -> Result<u64> {
    let mut run = Run::begin(schema, Projection::Statements, false)?;
    let arguments = given.fill_in_from(&run.existing.remembered.arguments);
    let graph = graph::require(&arguments.graph)?.id;
    let has_prefix_table = prefix_table::exists(schema);
    let prefixes = if has_prefix_table {
        prefix_table::read(schema)?
    } else {
        prefixes::all()?
    };

    let mut layout = StatementsLayout::default();
    let mut staging = Staging::new();
    let part = staging.add_part();
    let mut buffer = String::new();
    let pinned = Pinned::in_bulk();
    let row_count = Statement::internal(include_str!("../../sql/queries/statement_rows.sql"))
        .bind(graph)
        .bind(arguments.inferred)
        .with("root", &find_stanza_roots(graph, arguments.inferred)?)
        .for_each(|row| {
            let row = make_row(quad_at(row, &mut buffer), &prefixes);
            layout.measure(&row);
            staging.push(
                part,
                &row.each_ref().map(|text| Cell::from(text.as_deref())),
            );
            run.progress
                .report(|| "making the statements table: reading triples".to_owned());
            Ok(())
        })?;
    drop(pinned);

    let mut plan = run.plan(&layout)?;
    let mut rows = StagedRows {
        staging,
        parts: vec![part],
        limited_to: None,
    };
    run.apply(&mut plan, &mut rows)?;
    if !has_prefix_table {
        prefix_table::create(schema, &prefixes)?;
    }
    let remembered = Remembered {
        arguments,
        plan,
        last_id: 0,
    };
    state::save(schema, Projection::Statements, &remembered)?;
    Ok(row_count)
}

/// Gives a spool of each blank node that is in another node's stanza, with that node.
fn find_stanza_roots(graph: TermId, includes_inferred: bool) -> Result<Rc<Spool>> {
    const BYTES_PER_EDGE: usize = 100;
    let annotated_source = find_words("owl:annotatedSource")?;
    let mut edges = Vec::new();
    Statement::internal(include_str!("../../sql/queries/stanza_edges.sql"))
        .bind(graph)
        .bind(includes_inferred)
        .bind(&annotated_source[..])
        .for_each(|row| {
            edges.push(Edge {
                parent: row.integer(0),
                child: row.integer(1),
                is_source: row.boolean(2),
            });
            check_memory(edges.len() * BYTES_PER_EDGE, "blank nodes")
        })?;
    let spool = Spool::new(&[("node", Type::BigInt), ("stanza", Type::BigInt)]);
    for (node, root) in roots(edges) {
        spool.push(&[node.into(), root.into()]);
    }
    Ok(spool)
}
