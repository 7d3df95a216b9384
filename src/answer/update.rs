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
use rdb2rdf_rdf::term::{Quad, QuadList, QuadSource, Term};
use rdb2rdf_rdf::write::write_statement;
use spargebra::GraphUpdateOperation as Parsed;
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

enum Operation {
    Modify(Modification),
    /// `LOAD`, `CLEAR`, `DROP` or `CREATE`.
    Manage(Parsed),
}

fn pattern_of(quad: GroundQuadPattern) -> QuadPattern {
    QuadPattern {
        subject: quad.subject.into(),
        predicate: quad.predicate,
        object: quad.object.into(),
        graph_name: quad.graph_name,
    }
}

fn classify_operation(operation: Parsed) -> Operation {
    Operation::Modify(match operation {
        Parsed::InsertData { data } => {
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
        Parsed::DeleteData { data } => {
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
        Parsed::DeleteInsert {
            delete,
            insert,
            using,
            pattern,
        } => Modification {
            delete: delete.into_iter().map(pattern_of).collect(),
            insert,
            matching: Some((*pattern, using)),
        },
        other => return Operation::Manage(other),
    })
}

/// Gives the number of triples inserted and deleted.
pub fn update(request: Request<'_>, access: &Access) -> Result<u64> {
    let ParsedUpdate {
        update,
        copies_silently,
    } = request.parse(Text::update)?;
    let mut bindings = request.parsed_bindings()?;
    bindings.check_none_null()?;
    let mut operations: Vec<_> = update
        .operations
        .into_iter()
        .map(classify_operation)
        .collect();
    if !bindings.is_empty() {
        for operation in &mut operations {
            if let Operation::Modify(modification) = operation {
                modification.bind(&mut bindings)?;
            }
        }
        bindings.check_all_met()?;
    }
    let mut changed = 0;
    let mut operations = operations.into_iter().peekable();
    while let Some(operation) = operations.next() {
        // The turn comes first, so that what is read is still so when it is changed.
        let mut writer = Writer::begin()?;
        let _snapshot = Snapshot::take();
        // `COPY` and `MOVE` empty their target first, and a misspelt source must not cost its
        // triples.
        if let Some(is_silent) = copies_silently
            && let Some(source) = find_copy_source(&operation, operations.peek())
            && !has_triples(&source)?
        {
            if !is_silent {
                let problem = format!("{source} is empty, so it cannot be copied or moved");
                return Err(
                    Error::bad_argument(problem).with_hint("The view rdf_graphs lists the graphs.")
                );
            }
            operations.next();
            continue;
        }
        changed += match operation {
            Operation::Modify(modification) => {
                modification.run(request, update.base_iri.clone(), &mut writer)?
            }
            Operation::Manage(operation) => manage_graphs(operation, access, &mut writer)?,
        };
        writer.finish()?;
    }
    Ok(changed)
}

/// The parser writes `COPY` and `MOVE` as a silent `DROP` of the target, and an insert into it.
fn find_copy_source(operation: &Operation, next: Option<&Operation>) -> Option<GraphName> {
    let Operation::Manage(Parsed::Drop {
        silent: true,
        graph: target,
    }) = operation
    else {
        return None;
    };
    match next? {
        Operation::Modify(insert) => insert.copied_graph(target),
        Operation::Manage(_) => None,
    }
}

fn manage_graphs(operation: Parsed, access: &Access, writer: &mut Writer) -> Result<u64> {
    match operation {
        Parsed::Load {
            silent,
            source,
            destination,
        } => {
            let graph = match destination {
                spargebra::term::GraphName::NamedNode(iri) => GraphName(Some(iri.into_string())),
                spargebra::term::GraphName::DefaultGraph => GraphName(None),
            };
            let document = Document {
                input: Input::Url(source.into_string()),
                options: ReadOptions::default(),
                access: access.clone(),
            };
            let load = || ingest::load(document, graph, Replace::Nothing);
            if silent {
                Ok(catch(load).unwrap_or(0))
            } else {
                load()
            }
        }
        Parsed::Clear { graph, .. } | Parsed::Drop { graph, .. } => clear(graph, writer),
        Parsed::Create {
            silent: false,
            graph,
        } => {
            check_absent(GraphName(Some(graph.into_string())))?;
            Ok(0)
        }
        _ => Ok(0),
    }
}

impl Modification {
    /// The named graph, if this inserts just its triples into the target.
    fn copied_graph(&self, target: &GraphTarget) -> Option<GraphName> {
        let Some((GraphPattern::Graph { name, inner }, None)) = &self.matching else {
            return None;
        };
        let NamedNodePattern::NamedNode(name) = name else {
            return None;
        };
        let GraphPattern::Bgp { patterns } = &**inner else {
            return None;
        };
        let ([], [quad]) = (&self.delete[..], &self.insert[..]) else {
            return None;
        };
        let is_into_target = match (target, &quad.graph_name) {
            (GraphTarget::NamedNode(target), GraphNamePattern::NamedNode(graph)) => target == graph,
            (GraphTarget::DefaultGraph, GraphNamePattern::DefaultGraph) => true,
            _ => false,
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
            bindings.replace_in_term(&mut quad.subject);
            bindings.replace_in_term(&mut quad.object);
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
        let mut delete = Template::new(self.delete, &variables, label_start.clone());
        let mut insert = Template::new(self.insert, &variables, label_start);
        let mut to_delete = SortedQuads::new();
        let mut to_insert = SortedQuads::new();
        let mut fill = |terms: &[Option<Term<'_>>]| {
            delete.fill(terms, &mut |quad| {
                to_delete.push(quad);
                Ok(())
            })?;
            insert.fill(terms, &mut |quad| {
                to_insert.push(quad);
                Ok(())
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
        let mut changed = delete_quads(to_delete, writer)?;
        if !to_insert.is_empty() {
            changed += ingest::insert(to_insert)?;
        }
        Ok(changed)
    }
}

fn delete_quads(mut quads: SortedQuads, writer: &mut Writer) -> Result<u64> {
    let mut deleted = 0;
    let mut has_more = !quads.is_empty();
    while has_more {
        let mut batch = QuadList::default();
        has_more = quads.next_batch(&mut |quad| {
            batch.push(quad);
            Ok(())
        })?;
        check_none_live(&batch)?;
        deleted += change::delete(writer, &batch)?;
    }
    Ok(deleted)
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

fn refuse_live(mut live: LiveQuads, is_deleted: impl Fn(Quad<'_>) -> bool) -> Result<()> {
    while live.next_batch(&mut |quad| {
        if is_deleted(quad) {
            Err(live_refusal(quad))
        } else {
            Ok(())
        }
    })? {}
    Ok(())
}

fn check_none_live(quads: &QuadList) -> Result<()> {
    let mappings = rule_cache::current()?;
    if mappings.is_empty() {
        return Ok(());
    }
    for quad in quads.iter() {
        let predicates = [Term::Iri(quad.predicate).to_owned()];
        let rules: Vec<_> = mappings
            .iter()
            .flat_map(|mapping| mapping.rules_for(Some(&predicates)))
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
    let pattern = Pattern::in_graph(Some(name.clone()));
    let mut quads = crate::live::find(&pattern, Inferred::Included)?;
    let mut has_any = false;
    let mut has_more = true;
    while has_more && !has_any {
        has_more = quads.next_batch(&mut |_| {
            has_any = true;
            Ok(())
        })?;
    }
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
