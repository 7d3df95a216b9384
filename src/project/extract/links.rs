//! Reads the links between things, and stages them as the rows of link tables.

use super::Extraction;
use super::scope::Scope;
use super::values::StagedValues;
use crate::pg::report::Progress;
use crate::project::entailed::EntailedGraph;
use crate::project::notices::FEWER_TABLES;
use crate::project::staging::{Cell, Staging};
use foldhash::HashMap;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_reason::vocabulary::Side;
use rdb2rdf_tables::census::things::{Profile, Things};

/// No server has the locks for more, so counting stops here.
const MOST_LINK_TABLES: usize = 250_000;

const LINKS: &str = "
    SELECT * FROM (SELECT * FROM rdb2rdf.asserted($1)
                   UNION ALL SELECT subject, predicate, object FROM inferred) triple
    WHERE predicate <> $2 AND object & 3 <> 2";
const DISTINCT_LINKS: &str = "
    SELECT * FROM (SELECT DISTINCT * FROM rdb2rdf.asserted($1)
                   UNION ALL SELECT subject, predicate, object FROM inferred) triple
    WHERE predicate <> $2 AND object & 3 <> 2";

/// The part that holds each link table's rows, by the subject's class, the property, and the
/// object's class.
pub type LinkParts = HashMap<[TermId; 3], usize>;

/// Links that agree in this go to the same tables.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct LinkKind {
    from: Profile,
    property: TermId,
    to: Profile,
}

impl<'a> Extraction<'a> {
    /// Reads the links, which completes an extraction. Every thing must have its id by now.
    pub fn with_links(
        graph: &'a EntailedGraph,
        scope: &'a Scope<'a>,
        things: Things,
        values: StagedValues<'a>,
        progress: &mut Progress,
    ) -> Result<Self> {
        let mut extraction = Self {
            graph,
            scope,
            things,
            values,
            staging: Staging::new(),
            link_parts: LinkParts::default(),
            omitted_links: 0,
        };
        extraction.read_links(progress)?;
        Ok(extraction)
    }

    fn read_links(&mut self, progress: &mut Progress) -> Result<()> {
        let query = if self.graph.has_repeats() {
            DISTINCT_LINKS
        } else {
            LINKS
        };
        let statement = self.graph.statement(query).bind(self.graph.rdf_type());
        let mut parts_by_kind = HashMap::<LinkKind, Box<[usize]>>::default();
        let mut links_read = 0_u64;
        statement.for_each(|row| {
            if self.scope.is_schema_data(row.integer(0), row.integer(1)) {
                return Ok(());
            }
            let subject = self.things.get(row.integer(0));
            let object = self.things.get(row.integer(2));
            let (Some(subject), Some(object)) = (subject, object) else {
                self.omitted_links += 1;
                return Ok(());
            };
            let kind = LinkKind {
                from: subject.profile,
                property: row.integer(1),
                to: object.profile,
            };
            let link = [subject.id, object.id].map(Cell::Integer);
            if !parts_by_kind.contains_key(&kind) {
                if parts_by_kind.len() > MOST_LINK_TABLES {
                    parts_by_kind.clear();
                }
                parts_by_kind.insert(kind, self.find_link_parts(kind)?);
            }
            for part in &parts_by_kind[&kind] {
                self.staging.push(*part, &link);
            }
            links_read += 1;
            if links_read.is_multiple_of(1024) {
                progress.report(|| format!("making tables: {links_read} links read"));
            }
            Ok(())
        })?;
        Ok(())
    }

    /// The parts of the tables that get links of this kind. A table that is new gets a part.
    fn find_link_parts(&mut self, kind: LinkKind) -> Result<Box<[usize]>> {
        let LinkKind { from, property, to } = kind;
        let schema = &self.graph.schema;
        let subject_classes = self
            .things
            .classes_keeping(from, property, Side::Subject, schema);
        let object_classes = self
            .things
            .classes_keeping(to, property, Side::Object, schema);
        let mut parts = Vec::new();
        for subject_class in subject_classes {
            for object_class in &object_classes {
                let table = self
                    .link_parts
                    .entry([subject_class, property, *object_class]);
                parts.push(*table.or_insert_with(|| self.staging.add_part()));
            }
            if self.link_parts.len() > MOST_LINK_TABLES {
                return Err(too_many_link_tables());
            }
        }
        Ok(parts.into())
    }
}

fn too_many_link_tables() -> Error {
    let message = format!(
        "the graph needs more than {MOST_LINK_TABLES} link tables, \
         which no max_locks_per_transaction allows"
    );
    Error::limit(message).with_hint(format!(
        "Declare domains and ranges, or pass entail => false. {FEWER_TABLES}"
    ))
}
