//! One small graph through each stage, without a store.

use super::census::Census;
use super::describe::{CustomValue, Describer, Statement};
use super::description::{Description, Triple};
use super::nodes::{NodeFacts, Nodes, NodesBuilder, Placement};
use super::planner::CompactLayout;
use super::rows::{Router, Row, RowSink};
use crate::census::counts::Iris;
use crate::census::things::{ProfileNumbering, SchemaWords, Selection};
use crate::existing::Existing;
use crate::wanted::Layout;
use rdb2rdf_rdf::id::{Kind, TermId};
use rdb2rdf_rdf::term::Term::{self, Blank, Iri, Tagged, Typed};
use rdb2rdf_rdf::vocab::{rdf, xsd};
use std::collections::{BTreeMap, BTreeSet};

const TYPE: Term<'_> = Iri(rdf::TYPE.as_str());
const FIRST: Term<'_> = Iri(rdf::FIRST.as_str());
const REST: Term<'_> = Iri(rdf::REST.as_str());
const ONE: Term<'_> = Typed("1", xsd::INTEGER.as_str());

const GRAPH: [[Term<'_>; 3]; 13] = [
    [Iri("e:ann"), TYPE, Iri("e:Person")],
    [Iri("e:ann"), Iri("e:name"), Tagged("Ann", "en")],
    [Iri("e:ann"), Iri("e:name"), Tagged("Anna", "de")],
    [Iri("e:ann"), Iri("e:knows"), Iri("e:ann")],
    [Iri("e:ann"), Iri("e:knows"), Iri("e:bob")],
    [Iri("e:ann"), Iri("e:home"), Blank("home")],
    [Blank("home"), Iri("e:floor"), ONE],
    [Blank("home"), Iri("e:rooms"), Blank("cell")],
    [Blank("cell"), FIRST, ONE],
    [Blank("cell"), REST, Iri(rdf::NIL.as_str())],
    [Iri("e:bob"), TYPE, Iri("e:Person")],
    [Iri("e:bob"), Iri("e:boss"), Iri("e:ann")],
    [
        Iri("e:bob"),
        Iri("e:age"),
        Typed("old", xsd::INTEGER.as_str()),
    ],
];

/// By the term's first place in the graph.
fn id_of(term: Term<'_>) -> TermId {
    let number = GRAPH
        .as_flattened()
        .iter()
        .position(|known| *known == term)
        .unwrap() as i64
        + 1;
    match term {
        Iri(_) => Kind::Iri.id(number),
        Blank(_) => Kind::Blank.id(number),
        _ => Kind::Literal.id(number),
    }
}

fn place_nodes(triples: &[Triple], profiles: &mut ProfileNumbering) -> Nodes {
    let mut facts = BTreeMap::<TermId, NodeFacts>::new();
    for &[subject, predicate, object] in triples {
        let node = facts.entry(subject).or_default();
        node.is_subject = true;
        node.types
            .extend((predicate == id_of(TYPE)).then_some(object));
        if Kind::of(object) == Kind::Blank {
            facts.entry(object).or_default().add_reference(subject);
        }
    }
    let words = SchemaWords {
        never_a_class: Vec::new(),
        classes: Vec::new(),
        lists: Vec::new(),
        from_schema_nodes: Vec::new(),
        between_schema_nodes: Vec::new(),
    };
    let (selection, schema_nodes) = (
        Selection {
            words,
            tbox: true,
            keeps_things: true,
            chosen: None,
        },
        BTreeSet::new(),
    );
    let mut builder = NodesBuilder::new(&selection, &schema_nodes, profiles);
    facts
        .into_iter()
        .for_each(|(term, node)| builder.add(&mut NodeFacts { term, ..node }));
    builder.finish().unwrap()
}

#[test]
fn nodes_on_a_cycle_get_rows_and_own_what_hangs_from_them() {
    let [a, b, c, d] = [1, 2, 3, 4].map(|number| Kind::Blank.id(number));
    // In this order the chain from `a` meets the cycle, and that from `b` meets `a`.
    let nodes = place_nodes(
        &[[c, 0, d], [d, 0, c], [d, 0, a], [a, 0, b]],
        &mut ProfileNumbering::default(),
    );
    let placements: Vec<Placement> = nodes.iter().map(|(_, placement)| placement).collect();
    assert_eq!(
        placements,
        [
            Placement::Owned(d),
            Placement::Owned(d),
            nodes.of_things,
            nodes.of_things
        ]
    );
}

#[derive(Default)]
struct RowTexts(BTreeMap<usize, Vec<String>>);

impl RowSink for RowTexts {
    fn add_row(&mut self, table: usize, row: &Row<'_>) {
        let cells: Vec<&str> = row
            .iter()
            .map(|cell| cell.as_deref().unwrap_or("NULL"))
            .collect();
        self.0.entry(table).or_default().push(cells.join(" | "));
    }

    fn add_other_triple(&mut self, triple: Triple) {
        panic!("there is room for {triple:?}");
    }
}

#[test]
fn a_graph_becomes_tables_and_rows() {
    let mut profiles = ProfileNumbering::default();
    let nodes = place_nodes(&GRAPH.map(|triple| triple.map(id_of)), &mut profiles);
    let describer = Describer {
        nodes: &nodes,
        profiles: &profiles,
        languages: &["*".to_owned()],
        functional: &[],
        rdf_type: id_of(TYPE),
        rdf_first: Some(id_of(FIRST)),
        rdf_rest: Some(id_of(REST)),
    };
    let mut census = Census::default();
    let (mut descriptions, mut other_triples) = (Vec::<Description>::new(), Vec::new());
    for triples in [&GRAPH[..10], &GRAPH[10..]] {
        let to_statement = |triple: &[Term<'static>; 3]| Statement {
            triple: triple.map(id_of),
            object: triple[2],
            is_asserted: true,
            custom: CustomValue::NotListed,
        };
        let root = triples[0][0];
        let described = describer
            .describe(
                id_of(root),
                root.text(),
                triples.iter().map(to_statement).collect(),
            )
            .unwrap();
        census.count(&described, 1);
        descriptions.extend(described.descriptions);
        other_triples.extend(described.other_triples);
    }
    assert_eq!(other_triples, [GRAPH[12].map(id_of)]);

    let iris: Iris = GRAPH
        .as_flattened()
        .iter()
        .map(|term| (id_of(*term), term.text().to_owned()))
        .collect();
    let layout = CompactLayout {
        census: &census,
        profiles: &profiles,
        routing: &census.decide_routing(),
        iris: &iris,
        labels: &BTreeMap::new(),
        comments: &BTreeMap::new(),
        custom_types: &BTreeMap::new(),
    };
    let plan = layout.plan(&Existing::default()).unwrap();
    let (router, mut rows) = (Router::new(&layout, &plan), RowTexts::default());
    descriptions
        .into_iter()
        .for_each(|description| router.route(description, &mut rows));
    let mut text = String::new();
    for (position, rows) in rows.0 {
        let table = &plan.tables[position];
        let columns: Vec<String> = table
            .columns
            .iter()
            .map(|column| format!("{} {}", column.name, column.sql_type))
            .collect();
        text += &format!(
            "{} ({})\n  {}\n",
            table.name,
            columns.join(", "),
            rows.join("\n  ")
        );
    }
    insta::assert_snapshot!("tables_and_rows", text);
    // Schemas remember this, so every later release must still read it.
    insta::assert_snapshot!(
        "plan_as_it_is_stored",
        serde_json::to_string(&plan.tables[0]).unwrap()
    );
}
