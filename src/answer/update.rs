//! SPARQL Update on the stored triples. The store keeps no empty graphs.
//! <https://www.w3.org/TR/sparql11-update/>

use super::facts::State;
use super::graphs::Template;
use super::prepared::{Bound, Draft, Kind, Prepared, Request};
use crate::live::distinct::SortedQuads;
use crate::live::quads::LiveQuads;
use crate::live::rule_cache;
use crate::net::Access;
use crate::pg::report::catch;
use crate::pg::settings;
use crate::pg::spi::Snapshot;
use crate::store::ingest::{self, Document, Input};
use crate::store::loader::Replace;
use crate::store::reader::Inferred;
use crate::store::writer::Writer;
use crate::store::{change, graph};
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_query::facts::{Dataset, Graphs};
use rdb2rdf_query::syntax::bindings::Bindings;
use rdb2rdf_query::syntax::{ParsedUpdate, Text, in_scope};
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::pattern::{Object, Pattern};
use rdb2rdf_rdf::read::ReadOptions;
use rdb2rdf_rdf::term::{Quad, QuadList, QuadSource};
use rdb2rdf_rdf::write::write_statement;
use spargebra::GraphUpdateOperation as Operation;
use spargebra::algebra::{GraphPattern, GraphTarget, QueryDataset};
use spargebra::term::{
    GraphNamePattern, GroundQuadPattern, NamedNodePattern, QuadPattern, TriplePattern,
};
use std::rc::Rc;

/// What an operation deletes and inserts, for each solution of its pattern if it has one.
#[derive(Default)]
struct Modification {
    delete: Vec<QuadPattern>,
    insert: Vec<QuadPattern>,
    matching: Option<(GraphPattern, Option<QueryDataset>)>,
}

fn pattern_of(quad: GroundQuadPattern) -> QuadPattern {
    QuadPattern {
        subject: quad.subject.into(),
        predicate: quad.predicate,
        object: quad.object.into(),
        graph_name: quad.graph_name,
    }
}

/// Gives back an operation that is about whole graphs.
fn modification(operation: Operation) -> Result<Modification, Operation> {
    Ok(match operation {
        Operation::InsertData { data } => {
            let insert = data.into_iter().map(|quad| QuadPattern {
                subject: oxrdf::Term::from(quad.subject).into(),
                predicate: quad.predicate.into(),
                object: quad.object.into(),
                graph_name: quad.graph_name.into(),
            });
            Modification {
                insert: insert.collect(),
                ..Modification::default()
            }
        }
        Operation::DeleteData { data } => {
            let delete = data.into_iter().map(|quad| QuadPattern {
                subject: quad.subject.into(),
                predicate: quad.predicate.into(),
                object: oxrdf::Term::from(quad.object).into(),
                graph_name: quad.graph_name.into(),
            });
            Modification {
                delete: delete.collect(),
                ..Modification::default()
            }
        }
        Operation::DeleteInsert {
            delete,
            insert,
            using,
            pattern,
        } => Modification {
            delete: delete.into_iter().map(pattern_of).collect(),
            insert,
            matching: Some((*pattern, using)),
        },
        other => return Err(other),
    })
}

/// Gives the number of triples inserted and deleted.
pub fn update(request: Request<'_>, access: &Access) -> Result<u64> {
    let (
        ParsedUpdate {
            update,
            copies_silently,
        },
        mut bindings,
    ) = (request.parse(Text::update)?, request.parsed_bindings()?);
    bindings.check_none_null()?;
    let mut operations: Vec<_> = update.operations.into_iter().map(modification).collect();
    if !bindings.is_empty() {
        operations
            .iter_mut()
            .flatten()
            .try_for_each(|modification| modification.bind(&mut bindings))?;
        bindings.check_all_met()?;
    }
    let (mut changed, mut operations) = (0, operations.into_iter().peekable());
    while let Some(operation) = operations.next() {
        // The turn comes first, so that what is read is still so when it is changed.
        let mut writer = Writer::begin()?;
        let _snapshot = Snapshot::take();
        // `COPY` and `MOVE` empty their target first, and a misspelt source must not cost its
        // triples.
        if let (
            Some(is_silent),
            Err(Operation::Drop {
                silent: true,
                graph: target,
            }),
            Some(Ok(next)),
        ) = (copies_silently, &operation, operations.peek())
            && let Some(source) = next.copied_graph(target)
            && !has_triples(&source)?
        {
            if !is_silent {
                return Err(Error::bad_argument(format!(
                    "{source} is empty, so it cannot be copied or moved"
                ))
                .with_hint("The view rdf_graphs lists the graphs."));
            }
            operations.next();
            continue;
        }
        changed += match operation {
            Ok(modification) => modification.run(request, update.base_iri.clone(), &mut writer)?,
            Err(Operation::Load {
                silent,
                source,
                destination,
            }) => {
                let graph = GraphName(
                    if let spargebra::term::GraphName::NamedNode(iri) = destination {
                        Some(iri.into_string())
                    } else {
                        None
                    },
                );
                let document = Document {
                    input: Input::Url(source.into_string()),
                    options: ReadOptions::default(),
                    access: access.clone(),
                };
                let load = || ingest::load(document, graph, Replace::Nothing);
                if silent {
                    catch(load).unwrap_or(0)
                } else {
                    load()?
                }
            }
            Err(Operation::Clear { graph, .. } | Operation::Drop { graph, .. }) => {
                clear(graph, &mut writer)?
            }
            Err(Operation::Create {
                silent: false,
                graph,
            }) => check_absent(GraphName(Some(graph.into_string()))).map(|()| 0)?,
            Err(_) => 0,
        };
        writer.finish()?;
    }
    Ok(changed)
}

impl Modification {
    /// The named graph, if this inserts just its triples into the target.
    fn copied_graph(&self, target: &GraphTarget) -> Option<GraphName> {
        let Some((
            GraphPattern::Graph {
                name: NamedNodePattern::NamedNode(name),
                inner,
            },
            None,
        )) = &self.matching
        else {
            return None;
        };
        let (GraphPattern::Bgp { patterns }, [], [quad]) =
            (&**inner, &self.delete[..], &self.insert[..])
        else {
            return None;
        };
        let is_into_target = match (target, &quad.graph_name) {
            (GraphTarget::NamedNode(target), GraphNamePattern::NamedNode(graph)) => target == graph,
            (target, graph) => matches!(
                (target, graph),
                (GraphTarget::DefaultGraph, GraphNamePattern::DefaultGraph)
            ),
        };
        let inserted = TriplePattern {
            subject: quad.subject.clone(),
            predicate: quad.predicate.clone(),
            object: quad.object.clone(),
        };
        (is_into_target && *patterns == [inserted])
            .then(|| GraphName(Some(name.as_str().to_owned())))
    }

    fn bind(&mut self, bindings: &mut Bindings) -> Result<()> {
        for quad in self.delete.iter_mut().chain(&mut self.insert) {
            [&mut quad.subject, &mut quad.object]
                .into_iter()
                .for_each(|place| bindings.replace_in_term(place));
            bindings.replace_in_name(&mut quad.predicate)?;
            if let GraphNamePattern::Variable(variable) = &quad.graph_name {
                let mut name = variable.clone().into();
                bindings.replace_in_name(&mut name)?;
                quad.graph_name = name.into();
            }
        }
        self.matching
            .as_mut()
            .map_or(Ok(()), |(pattern, _)| bindings.replace_in(pattern))
    }

    fn run(
        self,
        request: Request<'_>,
        base: Option<oxiri::Iri<String>>,
        writer: &mut Writer,
    ) -> Result<u64> {
        let variables = self
            .matching
            .as_ref()
            .map(|(pattern, _)| in_scope(pattern))
            .unwrap_or_default();
        let label_start = format!("b{}-", writer.load_number()?);
        let mut sides = [self.delete, self.insert].map(|quads| {
            (
                Template::new(quads, &variables, label_start.clone()),
                SortedQuads::new(),
            )
        });
        let mut fill = |terms: &[Option<rdb2rdf_rdf::term::Term<'_>>]| {
            sides.iter_mut().try_for_each(|(template, quads)| {
                template.fill(terms, &mut |quad| {
                    quads.push(quad);
                    Ok(())
                })
            })
        };
        match self.matching {
            None => fill(&[])?,
            Some((pattern, using)) => {
                let draft = Draft {
                    kind: Kind::Select,
                    variables,
                    pattern,
                    base,
                    dataset: Dataset::new(using.as_ref(), false),
                };
                let query = Prepared::new(
                    draft,
                    request.options(),
                    settings::handler(),
                    &State::current()?,
                    &[],
                )?;
                Bound {
                    query: Rc::new(query),
                    parameters: Vec::new(),
                }
                .solutions()
                .for_each(&mut |terms| fill(terms))?;
            }
        }
        let [(_, mut doomed), (_, added)] = sides;
        let (mut deleted, mut has_more) = (0, !doomed.is_empty());
        while has_more {
            let mut batch = QuadList::default();
            has_more = doomed.next_batch(&mut |quad| {
                batch.push(quad);
                Ok(())
            })?;
            check_none_live(&batch)?;
            deleted += change::delete(writer, &batch)?;
        }
        Ok(deleted
            + if added.is_empty() {
                0
            } else {
                ingest::insert(added)?
            })
    }
}

fn live_refusal(quad: Quad<'_>) -> Error {
    let mut statement = String::new();
    write_statement(quad, &mut statement);
    Error::unsupported(format!(
        "a live triple is read-only, and cannot be deleted: {}",
        excerpt(&statement)
    ))
    .with_hint("Change the table's row in SQL, or remove the mapping with rdf_unmap.")
}

fn refuse_live(mut live: LiveQuads, is_doomed: impl Fn(Quad<'_>) -> bool) -> Result<()> {
    while live.next_batch(&mut |quad| {
        if is_doomed(quad) {
            Err(live_refusal(quad))
        } else {
            Ok(())
        }
    })? {}
    Ok(())
}

fn check_none_live(quads: &QuadList) -> Result<()> {
    let mappings = rule_cache::current()?;
    for quad in quads.iter().filter(|_| !mappings.is_empty()) {
        let rules: Vec<_> = mappings
            .iter()
            .flat_map(|mapping| {
                mapping.rules_for(Some(&[
                    rdb2rdf_rdf::term::Term::Iri(quad.predicate).to_owned()
                ]))
            })
            .collect();
        let object = Object {
            as_node: quad.object.column().into_owned(),
            as_literal: quad.object.text().to_owned(),
        };
        let graph = Some(GraphName(quad.graph.map(|name| name.column().into_owned())));
        let pattern = Pattern {
            subject: Some(quad.subject.column().into_owned()),
            predicate: Some(quad.predicate.to_owned()),
            object: Some(object),
            graph,
            ..Pattern::default()
        };
        refuse_live(LiveQuads::new(rules.iter(), &pattern, None)?, |live| {
            live == quad
        })?;
    }
    Ok(())
}

fn clear(target: GraphTarget, writer: &mut Writer) -> Result<u64> {
    let (graphs, only) = match target {
        GraphTarget::NamedNode(iri) => (Graphs::All, Some(GraphName(Some(iri.into_string())))),
        GraphTarget::DefaultGraph => (Graphs::All, Some(GraphName(None))),
        GraphTarget::NamedGraphs => (Graphs::Named, None),
        GraphTarget::AllGraphs => (Graphs::All, None),
    };
    let mappings = rule_cache::current()?;
    let rules = mappings
        .iter()
        .flat_map(|mapping| &mapping.rules)
        .filter(|rule| rule.graph_map.is_some() || graphs.contains(&rule.graph));
    refuse_live(
        LiveQuads::new(rules, &Pattern::in_graph(only.clone()), None)?,
        |quad| graphs == Graphs::All || quad.graph.is_some(),
    )?;
    let mut stored = only.map_or_else(graph::all, |name| {
        Ok(graph::find(&name)?.into_iter().collect())
    })?;
    stored.retain(|graph| graphs == Graphs::All || graph.id != rdb2rdf_rdf::id::DEFAULT_GRAPH);
    writer.clear(&stored, false)
}

fn has_triples(name: &GraphName) -> Result<bool> {
    let (mut quads, mut has_any) = (
        crate::live::find(&Pattern::in_graph(Some(name.clone())), Inferred::Included)?,
        false,
    );
    while !has_any
        && quads.next_batch(&mut |_| {
            has_any = true;
            Ok(())
        })?
    {}
    Ok(has_any)
}

fn check_absent(name: GraphName) -> Result<()> {
    if has_triples(&name)? {
        Err(Error::new(
            SqlState::DUPLICATE_OBJECT,
            format!("{name} already exists"),
        ))
    } else {
        Ok(())
    }
}
