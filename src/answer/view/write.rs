//! Makes a view, chooses its types anew, or brings one that 0.1.0 made into today's form.

use super::Definition;
use super::column::{common_type, sql_type_of};
use crate::answer::prepared::{Bound, Kind};
use crate::pg::rights::Right;
use crate::pg::settings;
use crate::pg::spi::{Snapshot, Statement};
use crate::store::prefixes;
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_query::compile::Options;
use rdb2rdf_query::output::{Compiled, Qualifier};
use rdb2rdf_sql::{Alias, Command, Expr, Name, Piece, Relation, Renumbered, Select, TypeName};
use std::hash::BuildHasher;
use std::rc::Rc;

const AS_READER: &str = "security_invoker";

/// What `sql/queries/view_shape.sql` tells of a view.
#[derive(serde::Deserialize)]
struct Shape {
    name: Name,
    /// As they stand after `WITH`.
    options: String,
    columns: Vec<Column>,
    /// The users' tables that it reads, and which of their columns.
    tables: Vec<(Name, Vec<String>)>,
    /// Encoded. `None` if this is no SPARQL view.
    definition: Option<String>,
}

#[derive(serde::Deserialize)]
struct Column {
    name: String,
    sql_type: String,
    collation: Option<String>,
}

impl Shape {
    fn of(view: u32) -> Result<Option<Self>> {
        let statement = Statement::internal(include_str!("../../../sql/queries/view_shape.sql"))
            .bind(view)
            .fresh();
        let shape = statement
            .first(|row| serde_json::from_str(row.text(0)))?
            .transpose();
        shape.map_err(|cause| Error::internal(format!("could not read the catalog: {cause}")))
    }

    /// The form that `pg::view` describes. It holds nothing that a user wrote, so making it runs no
    /// code of theirs.
    fn select(&self, encoded_definition: &str) -> Select {
        let (placeholder, marker) = (Alias(0), Alias(1));
        let null_of = |column: &Column| {
            let null = Expr::Null.cast(TypeName::Deparsed(column.sql_type.clone()));
            let Some(collation) = &column.collation else {
                return null;
            };
            Expr::Deparsed(vec![
                Piece::Expr(null),
                Piece::Text(format!(" COLLATE {collation}")),
            ])
        };
        let tables = self
            .tables
            .iter()
            .zip(2..)
            .map(|((table, columns), number)| {
                let (alias, relation) = (Alias(number), Relation::Table(table.clone()));
                Select::new(
                    columns.iter().map(|name| alias.column(name)),
                    [relation.aliased(alias)],
                )
                .subquery()
                .aliased(alias)
            });
        let nulls = self
            .columns
            .iter()
            .map(|column| (null_of(column), Some(column.name.clone())));
        let rows = Select {
            columns: nulls.collect(),
            ..Select::new([], tables)
        };
        let call = Relation::Call(Box::new(Expr::own_call(
            "sparql_view",
            [Expr::text(encoded_definition), Expr::Integer(0)],
        )));
        let columns = self
            .columns
            .iter()
            .map(|column| placeholder.column(&column.name));
        Select::new(
            columns,
            [rows.subquery().aliased(placeholder), call.aliased(marker)],
        )
    }

    fn define(&self, encoded_definition: &str, replaces: bool) -> Result<()> {
        define(
            &self.name,
            self.select(encoded_definition),
            &self.options,
            replaces,
        )
    }

    fn types(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.sql_type.as_str())
    }
}

fn define(name: &Name, select: Select, options: &str, replaces: bool) -> Result<()> {
    let command = Command::CreateView {
        name: name.clone(),
        select,
        options: options.to_owned(),
        replaces,
    };
    Statement::generated(&Renumbered(&command)).run().map(drop)
}

fn oid_of(name: &Name) -> Result<u32> {
    let statement = Statement::internal("SELECT format('%I.%I', $1, $2)::regclass")
        .bind(name.schema.as_str())
        .bind(name.name.as_str());
    statement
        .first(|row| row.integer(0) as u32)?
        .ok_or_else(|| Error::internal("the view was not made"))
}

/// For each column whose type depends on its terms, the type that suits those that it has now.
fn types_by_terms(bound: Bound, compiled: &Compiled) -> Result<Vec<Option<&'static str>>> {
    let needs_terms = compiled
        .columns
        .iter()
        .map(|column| !column.is_typed && !matches!(column.qualifier, Qualifier::Node));
    let mut types: Vec<Option<&str>> = needs_terms
        .map(|needs_terms| (!needs_terms).then_some("text"))
        .collect();
    let (mut solutions, mut has_more) = (bound.solutions(), true);
    while has_more && types.iter().any(|known| *known != Some("text")) {
        has_more = solutions.next_batch(&mut |terms| {
            for (known, term) in types.iter_mut().zip(terms) {
                if let Some(own) = term.map(sql_type_of) {
                    *known = Some(common_type(known.unwrap_or(own), own));
                }
            }
            Ok(())
        })?;
    }
    Ok(types
        .into_iter()
        .map(|sql_type| sql_type.filter(|name| *name != "text"))
        .collect())
}

/// The columns and tables of the query as it compiles now. PostgreSQL tells them of a view that
/// lasts for a moment.
fn wanted_shape(name: &Name, definition: &Definition) -> Result<Shape> {
    let query = Rc::new(definition.request().compiled(Options {
        entail: definition.entail,
        optimize: true,
    })?);
    query.require("rdf_create_view", |kind| *kind == Kind::Select)?;
    let (compiled, _) = query
        .statement()
        .ok_or_else(|| Error::internal("the view was not compiled"))?;
    let types = types_by_terms(
        Bound {
            query: Rc::clone(&query),
            parameters: Vec::new(),
        },
        compiled,
    )?;

    let (mut select, rows) = (compiled.select.clone(), Alias(usize::MAX / 4));
    for (position, (_, name)) in select.columns.iter_mut().enumerate() {
        *name = Some(format!("c{position}"));
    }
    let columns =
        compiled
            .columns
            .iter()
            .zip(types)
            .enumerate()
            .map(|(position, (column, sql_type))| {
                let chosen =
                    sql_type.map(|name| Expr::Null.cast(TypeName::Deparsed(name.to_owned())));
                (
                    chosen.unwrap_or_else(|| rows.column(format!("c{position}"))),
                    Some(column.variable.to_string()),
                )
            });
    let select = Select {
        columns: columns.collect(),
        ..Select::new([], [select.subquery().aliased(rows)])
    };

    let trial = Name::new(
        &name.schema,
        format!(
            "rdb2rdf_trial_{:x}",
            std::hash::RandomState::new().hash_one(0)
        ),
    );
    define(&trial, select, AS_READER, false)?;
    let shape =
        Shape::of(oid_of(&trial)?)?.ok_or_else(|| Error::internal("the view was not made"))?;
    Statement::generated(&Command::DropView(trial)).run()?;
    Ok(Shape {
        name: name.clone(),
        ..shape
    })
}

fn with_current_prefixes(mut definition: Definition) -> Result<Definition> {
    Right::Read.require()?;
    for (prefix, base) in prefixes::all()?.iter() {
        if definition.query.contains(&format!("{prefix}:")) {
            definition
                .prefixes
                .insert(prefix.to_owned(), base.to_owned());
        }
    }
    Ok(definition)
}

/// The name is written as in SQL.
pub fn create(name: &str, definition: Definition) -> Result<u32> {
    let parts = Statement::internal("SELECT unnest(parse_ident($1))::name::text")
        .bind(name)
        .collect(|row| row.text(0).to_owned())?;
    let name = match (&parts[..], settings::search_path().first()) {
        ([schema, view], _) | ([view], Some(schema)) => Name::new(schema, view),
        _ => {
            return Err(Error::bad_argument(format!(
                "\"{}\" names no view in a schema",
                excerpt(name)
            ))
            .with_hint("Write schema.view."));
        }
    };
    let _snapshot = Snapshot::take();
    let definition = with_current_prefixes(definition)?;
    wanted_shape(&name, &definition)?.define(&definition.encoded(), false)?;
    oid_of(&name)
}

pub fn refresh(view: u32) -> Result<()> {
    let _snapshot = Snapshot::take();
    let Some((encoded, existing)) =
        Shape::of(view)?.and_then(|shape| Some((shape.definition.clone()?, shape)))
    else {
        return Err(Error::new(
            SqlState::WRONG_OBJECT_TYPE,
            "that is not a view from rdf_create_view",
        ));
    };
    let definition = with_current_prefixes(Definition::decode(&encoded)?)?;
    let wanted = Shape {
        options: existing.options.clone(),
        ..wanted_shape(&existing.name, &definition)?
    };
    if wanted.types().eq(existing.types()) {
        return Shape {
            tables: wanted.tables,
            ..existing
        }
        .define(&definition.encoded(), true);
    }
    // PostgreSQL cannot change the type of a view's column.
    let restoring = Statement::internal(include_str!("../../../sql/queries/view_belongings.sql"))
        .bind(view)
        .collect(|row| Command::Deparsed(row.text(0).to_owned()))?;
    Statement::generated(&Command::DropView(existing.name)).run()?;
    let named_as_before = wanted
        .columns
        .into_iter()
        .zip(existing.columns)
        .map(|(new, old)| Column {
            name: old.name,
            ..new
        });
    Shape {
        columns: named_as_before.collect(),
        ..wanted
    }
    .define(&definition.encoded(), false)?;
    restoring
        .iter()
        .try_for_each(|command| Statement::generated(command).run().map(drop))
}

/// Keeps the view's columns and tables, and compiles nothing: in a restore the mappings and the
/// store are still empty.
pub fn convert_old(view: u32, keeps_prefixes: bool) -> Result<()> {
    let Some(shape) = Shape::of(view)? else {
        return Ok(());
    };
    match &shape.definition {
        Some(encoded) if keeps_prefixes => {
            let definition = with_current_prefixes(Definition::decode(encoded)?)?;
            shape.define(&definition.encoded(), true)
        }
        Some(encoded) => shape.define(encoded, true),
        None => Ok(()),
    }
}
