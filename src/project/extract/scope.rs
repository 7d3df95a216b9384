//! Tells the triples that go into the tables from those that the arguments leave out.

use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use crate::project::entailed::EntailedGraph;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::{Kind, TermId};
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::counts::{CensusCounts, Counted};
use rdb2rdf_tables::census::omissions::Omission;
use rdb2rdf_tables::census::things::Selection;
use std::collections::BTreeSet;
use std::rc::Rc;

pub struct Scope<'a> {
    pub arguments: &'a Arguments,
    pub selection: &'a Selection,
    pub schema_nodes: &'a BTreeSet<TermId>,
}

impl Scope<'_> {
    pub fn is_schema_data(&self, subject: TermId, predicate: TermId) -> bool {
        self.schema_nodes.contains(&subject)
            || self.selection.schema_predicates().contains(&predicate)
    }

    pub fn spool_schema_nodes(&self) -> Rc<Spool> {
        let spool = Spool::new(&[("id", Type::BigInt)]);
        for id in self.schema_nodes {
            spool.push(&[(*id).into()]);
        }
        spool
    }

    /// Counts the asserted schema data and types that no table holds. The readers of values and
    /// links count the rest.
    pub fn count_omitted(&self, graph: &EntailedGraph, counts: &mut CensusCounts) -> Result<()> {
        let selection = self.selection;
        Statement::internal(include_str!("../../../sql/queries/omitted_triples.sql"))
            .bind(graph.id)
            .bind(graph.rdf_type())
            .bind(selection.schema_predicates())
            .bind(selection.schema_classes())
            .bind(&selection.words.never_a_class[..])
            .bind(selection.chosen.as_deref())
            .with("schema_node", &self.spool_schema_nodes())
            .for_each(|row| {
                let omission = match row.optional_integer(0) {
                    Some(class) => selection.omission_of_type(class),
                    None => Some(Omission::SchemaData),
                };
                if let Some(omission) = omission {
                    counts.add(Counted::LeftOut(omission), row.integer(1));
                }
                Ok(())
            })?;
        Ok(())
    }

    /// The same for triples that were added, none of which is schema data.
    pub fn count_omitted_among(
        &self,
        added: &[[TermId; 3]],
        rdf_type: TermId,
        counts: &mut CensusCounts,
    ) {
        for &[_, predicate, object] in added {
            let gives_type = predicate == rdf_type && Kind::of(object) != Kind::Literal;
            if gives_type && let Some(omission) = self.selection.omission_of_type(object) {
                counts.add(Counted::LeftOut(omission), 1);
            }
        }
    }
}
