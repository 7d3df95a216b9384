//! One table of statements, as rdftab makes it. <https://github.com/ontodev/rdftab.rs#design>

use super::apply::Run;
use super::staging::{Cell, Staging};
use super::state::{self, Projection};
use super::things::ids_of;
use crate::pg::catalog::relation_oid;
use crate::pg::report::catch;
use crate::pg::settings::{Pinned, check_memory};
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use crate::store::reader::quad_at;
use crate::store::{graph, prefixes};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::{Alias, Alteration, Command, Name, Relation, Select, Sql, TypeName};
use rdb2rdf_tables::arguments::Given;
use rdb2rdf_tables::census::LONGEST_INDEXED;
use rdb2rdf_tables::existing::State;
use rdb2rdf_tables::plan::{ColumnPlan, Plan, TableKey, TablePlan};
use rdb2rdf_tables::stanza_roots::{Edge, roots};
use std::rc::Rc;

const COLUMNS: [&str; 7] = [
    "stanza",
    "subject",
    "predicate",
    "object",
    "value",
    "datatype",
    "language",
];
const INDEXED_COLUMNS: usize = 5;

/// Gives the number of rows.
pub fn run(schema: &str, given: Given) -> Result<u64> {
    let mut run = Run::begin(schema, Projection::Statements, false)?;
    let arguments = given.or(&run.existing.state.arguments);
    let graph = graph::require(&arguments.graph)?.id;
    let prefix_table = Name::new(schema, "prefix");
    let has_prefix_table = relation_oid(&prefix_table).is_some();
    let prefixes = if has_prefix_table {
        catch(|| read_prefixes(&prefix_table)).map_err(|error| {
            error
                .at(prefix_table.readable())
                .with_hint("The table needs the columns prefix and base.")
        })?
    } else {
        prefixes::all()?
    };

    let (mut staging, mut longest, mut buffer) = (Staging::new(), [0; 7], String::new());
    let (part, pinned) = (staging.add_part(), Pinned::in_bulk());
    let query = Statement::internal(include_str!("../../sql/queries/statement_rows.sql"))
        .bind(graph)
        .bind(arguments.inferred);
    let rows = query
        .with("root", &stanza_roots(graph, arguments.inferred)?)
        .for_each(|row| {
            // The stanza stands where a quad has its graph.
            let quad = quad_at(row, &mut buffer);
            let datatype = quad.object.datatype().filter(|datatype| {
                *datatype != xsd::STRING.as_str() && quad.object.language().is_none()
            });
            let nodes = [
                quad.graph,
                Some(quad.subject),
                Some(Term::Iri(quad.predicate)),
                Some(quad.object).filter(|object| !object.is_literal()),
                datatype.map(Term::Iri),
            ];
            let [stanza, subject, predicate, object, datatype] =
                nodes.map(|node| node.map(|node| written(node, &prefixes)));
            let value = quad.object.is_literal().then(|| quad.object.text());
            let texts = [
                stanza.as_deref(),
                subject.as_deref(),
                predicate.as_deref(),
                object.as_deref(),
                value,
                datatype.as_deref(),
                quad.object.language(),
            ];
            longest
                .iter_mut()
                .zip(texts)
                .for_each(|(longest, text)| *longest = text.map_or(0, str::len).max(*longest));
            staging.push(part, &texts.map(Cell::from));
            run.progress
                .report(|| "making the statements table: reading triples".to_owned());
            Ok(())
        })?;
    drop(pinned);

    let columns = COLUMNS
        .iter()
        .enumerate()
        .map(|(position, name)| ColumnPlan {
            is_required: position < 3,
            ..ColumnPlan::fixed(name)
        });
    let table = TablePlan::new(TableKey::Statements, "statements", columns.collect());
    let table = (0..INDEXED_COLUMNS).fold(table, |table, position| {
        table.searchable(position, longest[position] > LONGEST_INDEXED)
    });
    let mut plan = Plan {
        tables: vec![table],
        ..Plan::default()
    };
    run.apply(&mut plan, &mut staging, &[part])?;
    if !has_prefix_table {
        write_prefixes(&prefix_table, &prefixes)?;
    }
    state::save(
        schema,
        Projection::Statements,
        &State {
            arguments,
            plan,
            last_id: 0,
        },
    )?;
    Ok(rows)
}

fn written(node: Term<'_>, prefixes: &Prefixes) -> String {
    let Term::Iri(iri) = node else {
        return node.column().into_owned();
    };
    let mut name = String::new();
    prefixes.write(iri, &mut name);
    name
}

fn stanza_roots(graph: TermId, includes_inferred: bool) -> Result<Rc<Spool>> {
    const BYTES_PER_EDGE: usize = 100;
    let (mut edges, source) = (Vec::new(), ids_of("owl:annotatedSource")?);
    Statement::internal(include_str!("../../sql/queries/stanza_edges.sql"))
        .bind(graph)
        .bind(includes_inferred)
        .bind(&source[..])
        .for_each(|row| {
            edges.push(Edge {
                parent: row.integer(0),
                child: row.integer(1),
                is_source: row.boolean(2),
            });
            check_memory(edges.len() * BYTES_PER_EDGE, "blank nodes")
        })?;
    let spool = Spool::new(&[("node", Type::BigInt), ("stanza", Type::BigInt)]);
    roots(edges)
        .into_iter()
        .for_each(|(node, root)| spool.push(&[node.into(), root.into()]));
    Ok(spool)
}

fn read_prefixes(table: &Name) -> Result<Prefixes> {
    let query = Select::new(
        ["prefix", "base"].map(|column| Alias(0).column(column).cast_to_text()),
        [Relation::Table(table.clone()).aliased(Alias(0))],
    );
    let pairs = Statement::generated(&query).collect(|row| {
        Some((
            row.optional_text(0)?.to_owned(),
            row.optional_text(1)?.to_owned(),
        ))
    })?;
    let mut pairs: Vec<(String, String)> = pairs.into_iter().flatten().collect();
    pairs.sort();
    Ok(pairs.into_iter().collect())
}

fn write_prefixes(table: &Name, prefixes: &Prefixes) -> Result<()> {
    let names = ["prefix", "base"].map(str::to_owned);
    let rows = Spool::new(&names.clone().map(|name| (name, Type::Text)));
    prefixes
        .iter()
        .for_each(|(prefix, base)| rows.push(&[prefix.into(), base.into()]));
    let key = format!(
        "prefix_pkey{}",
        (0..)
            .find(
                |count| relation_oid(&Name::new(&table.schema, format!("prefix_pkey{count}")))
                    .is_none()
            )
            .unwrap_or(0)
    );
    let commands = [
        Command::CreateTable(
            table.clone(),
            names
                .iter()
                .map(|name| (name.clone(), TypeName::built_in("text")))
                .collect(),
        ),
        Command::AlterTable(
            table.clone(),
            vec![
                Alteration::AddPrimaryKey(key, names[..1].to_vec()),
                Alteration::SetNotNull(names[1].clone()),
            ],
        ),
        Command::Insert(
            table.clone(),
            names.to_vec(),
            Select::new(
                names.clone().map(|name| Alias(0).column(name)),
                [Relation::Spool("known").aliased(Alias(0))],
            ),
        ),
    ];
    commands.iter().try_for_each(|command| {
        Statement::generated(command)
            .with("known", &rows)
            .run()
            .map(drop)
    })
}
