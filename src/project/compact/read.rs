//! Reads a whole graph: first where each node belongs, and then the triples of one owner at a time.

use crate::pg::settings::check_memory;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use crate::project::custom_types::Converter;
use crate::project::entailed::EntailedGraph;
use crate::project::extract::things::read_schema_nodes;
use crate::project::schema_words::{find_iris, find_selection, find_words};
use crate::store::dictionary;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::TermList;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::things::ProfileNumbering;
use rdb2rdf_tables::compact::describe::{Described, Describer, Statement};
use rdb2rdf_tables::compact::description::Triple;
use rdb2rdf_tables::compact::nodes::{NodeFacts, Nodes, NodesBuilder, Placement};

/// What a triple takes while its owner is described, beside a few copies of its object's text.
const BYTES_PER_TRIPLE: usize = 300;
const COPIES_OF_TEXT: usize = 3;

pub fn place_nodes(
    graph: &EntailedGraph,
    arguments: &Arguments,
    profiles: &mut ProfileNumbering,
) -> Result<Nodes> {
    let selection = find_selection(arguments)?;
    let schema_nodes = read_schema_nodes(graph, arguments)?;
    let mut builder = NodesBuilder::new(&selection, &schema_nodes, profiles);
    let mut node = NodeFacts::default();
    let statement = graph.statement(include_str!("../../../sql/queries/compact_nodes.sql"));
    statement.bind(graph.rdf_type()).for_each(|row| {
        if row.integer(0) != node.term {
            builder.add(&mut node);
            node.start(row.integer(0));
            check_memory(builder.size_in_bytes(), "things")?;
        }
        match (row.optional_integer(1), row.optional_integer(2)) {
            (Some(class), _) => node.types.push(class),
            (_, Some(referrer)) => node.add_reference(referrer),
            (None, None) => node.is_subject = true,
        }
        Ok(())
    })?;
    builder.add(&mut node);
    builder.finish()
}

/// The ids that a [`Describer`] needs.
pub struct DescribingWords<'a> {
    languages: &'a [String],
    functional: Vec<TermId>,
    rdf_type: TermId,
    rdf_first: Option<TermId>,
    rdf_rest: Option<TermId>,
}

impl<'a> DescribingWords<'a> {
    pub fn find(graph: &EntailedGraph, arguments: &'a Arguments) -> Result<Self> {
        Ok(Self {
            languages: &arguments.languages,
            functional: find_iris(&arguments.functional)?,
            rdf_type: graph.rdf_type(),
            rdf_first: find_words("rdf:first")?.pop(),
            rdf_rest: find_words("rdf:rest")?.pop(),
        })
    }

    pub fn make_describer<'d>(
        &'d self,
        nodes: &'d Nodes,
        profiles: &'d ProfileNumbering,
    ) -> Describer<'d> {
        Describer {
            nodes,
            profiles,
            languages: self.languages,
            functional: &self.functional,
            rdf_type: self.rdf_type,
            rdf_first: self.rdf_first,
            rdf_rest: self.rdf_rest,
        }
    }
}

/// The triples of one node, and of the nodes that it owns.
#[derive(Default)]
struct Group {
    root: TermId,
    uri: String,
    /// Each with whether it is asserted.
    triples: Vec<(Triple, bool)>,
    objects: TermList,
}

impl Group {
    fn describe(
        &self,
        describer: &Describer<'_>,
        converter: &mut Converter<'_>,
    ) -> Result<Described> {
        let mut statements = Vec::with_capacity(self.triples.len());
        for (&(triple, is_asserted), object) in self.triples.iter().zip(self.objects.iter()) {
            let custom = converter.convert_if_listed(triple[2], object)?;
            statements.push(Statement {
                triple,
                object,
                is_asserted,
                custom,
            });
        }
        describer.describe(self.root, &self.uri, statements)
    }
}

pub fn describe_all(
    graph: &EntailedGraph,
    arguments: &Arguments,
    describer: &Describer<'_>,
    mut handle: impl FnMut(Described) -> Result<()>,
) -> Result<()> {
    let roots = Spool::new(&[("id", Type::BigInt)]);
    let owned = Spool::new(&[("id", Type::BigInt), ("owner", Type::BigInt)]);
    for (node, placement) in describer.nodes.iter() {
        match placement {
            Placement::Row(_) => roots.push(&[node.into()]),
            Placement::Owned(owner) => owned.push(&[node.into(), owner.into()]),
            Placement::LeftOut(_) => {}
        }
    }
    let statement = graph.statement(include_str!("../../../sql/queries/compact_triples.sql"));
    let mut cursor = statement
        .bind(graph.rdf_type())
        .with("root", &roots)
        .with("owned", &owned)
        .cursor();
    let mut converter = Converter::new(&arguments.datatypes)?;
    let (mut current, mut buffer) = (Group::default(), String::new());
    let mut has_more = true;
    while has_more {
        let mut complete = Vec::new();
        has_more = cursor.fetch(|row| {
            if row.integer(0) != current.root {
                complete.push(std::mem::replace(
                    &mut current,
                    Group {
                        root: row.integer(0),
                        ..Group::default()
                    },
                ));
            }
            if row.optional_integer(1).is_none() {
                row.text(5).clone_into(&mut current.uri);
                return Ok(());
            }
            current
                .triples
                .push(([1, 2, 3].map(|column| row.integer(column)), row.boolean(4)));
            current
                .objects
                .push(dictionary::term_at(row, 5, &mut buffer));
            Ok(())
        })?;
        // One long value is no more than the load that stored it could hold.
        if current.triples.len() > 1000 {
            let bytes =
                current.triples.len() * BYTES_PER_TRIPLE + current.objects.bytes() * COPIES_OF_TEXT;
            check_memory(bytes, "triples about one thing")?;
        }
        // A user's conversion function runs between the batches, so that it keeps the caller's
        // search path.
        for group in complete {
            handle(group.describe(describer, &mut converter)?)?;
        }
    }
    handle(current.describe(describer, &mut converter)?)
}
