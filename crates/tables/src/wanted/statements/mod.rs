//! One table of statements, as rdftab makes it. <https://github.com/ontodev/rdftab.rs#design>

pub mod stanza_roots;

use super::Layout;
use super::plan::{ColumnKey, ColumnPlan, IndexKind, Plan, TableKey, TablePlan};
use crate::existing::Existing;
use crate::row_size::LONGEST_INDEXED;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::term::{Quad, Term};
use rdb2rdf_rdf::vocab::xsd;
use std::borrow::Cow;

const COLUMNS: [&str; 7] = [
    "stanza",
    "subject",
    "predicate",
    "object",
    "value",
    "datatype",
    "language",
];
const REQUIRED_COLUMNS: [&str; 3] = ["stanza", "subject", "predicate"];
const UNINDEXED_COLUMNS: [&str; 2] = ["datatype", "language"];

/// The text of each column.
pub type StatementRow<'a> = [Option<Cow<'a, str>>; COLUMNS.len()];

/// The stanza stands where the quad has its graph.
pub fn make_row<'a>(quad: Quad<'a>, prefixes: &Prefixes) -> StatementRow<'a> {
    let write_node = |node: Term<'a>| match node {
        Term::Iri(iri) => {
            let mut name = String::new();
            prefixes.write(iri, &mut name);
            Cow::Owned(name)
        }
        _ => node.column(),
    };
    let object = quad.object;
    let language = object.language();
    let needs_stating = |datatype: &&str| *datatype != xsd::STRING.as_str() && language.is_none();
    let datatype = object.datatype().filter(needs_stating).map(Term::Iri);
    [
        quad.graph.map(write_node),
        Some(write_node(quad.subject)),
        Some(write_node(Term::Iri(quad.predicate))),
        (!object.is_literal()).then(|| write_node(object)),
        object.is_literal().then(|| object.text().into()),
        datatype.map(write_node),
        language.map(Cow::Borrowed),
    ]
}

/// Its census is the length of each column's longest text, which decides the kind of index.
#[derive(Default)]
pub struct StatementsLayout {
    longest: [usize; COLUMNS.len()],
}

impl StatementsLayout {
    pub fn measure(&mut self, row: &StatementRow<'_>) {
        for (longest, text) in self.longest.iter_mut().zip(row) {
            *longest = text.as_deref().map_or(0, str::len).max(*longest);
        }
    }
}

impl Layout for StatementsLayout {
    fn plan(&self, _existing: &Existing) -> Result<Plan> {
        let columns = COLUMNS.map(|name| ColumnPlan {
            is_required: REQUIRED_COLUMNS.contains(&name),
            ..ColumnPlan::fixed(name)
        });
        let mut table = TablePlan::new(TableKey::Statements, "statements", columns.into());
        for (name, longest) in COLUMNS.into_iter().zip(self.longest) {
            if !UNINDEXED_COLUMNS.contains(&name) {
                let kind = IndexKind::for_search(longest > LONGEST_INDEXED);
                table.add_index(kind, [ColumnKey::fixed(name)]);
            }
        }
        Ok(Plan {
            tables: vec![table],
            ..Plan::default()
        })
    }
}
