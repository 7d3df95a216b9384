//! A query as an ordinary view. The view holds its own query, and each read checks that this still gives the same SQL.

use super::prepared::{Bound, Engine, Kind, Prepared, Request};
use crate::error::{Error, Result, SqlState, excerpt};
use crate::pg::report::catch;
use crate::pg::rights::as_owner;
use crate::pg::settings;
use crate::pg::spi::{Snapshot, Statement};
use crate::query::compile::Options;
use crate::query::compile::output::{Compiled, Qualifier};
use crate::rdf::term::Term;
use crate::sql::{Alias, Command, Expr, Name, Renumbered, Select, TypeName};
use crate::tables::datatypes;
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use std::rc::Rc;

const NUMBERS: [&str; 4] = ["bigint", "numeric", "real", "double precision"];

#[derive(serde::Deserialize, serde::Serialize)]
pub struct Definition {
    pub query: String,
    pub entail: bool,
    pub union_graphs: bool,
}

fn stale(reason: String) -> Error {
    Error::new(SqlState::WRONG_STATE, format!("a SPARQL view is out of date: {reason}"))
        .with_hint("Call rdf_refresh_view with the view's name.")
}

/// The SQL type for a term, and the term as input for that.
fn typed(term: Term<'_>) -> (&'static str, String) {
    let (name, input) = datatypes::convert(term);
    match datatypes::named(name).map_or("text", |entry| entry.sql_type) {
        "bigint" if input.parse::<i64>().is_err() => ("numeric", input),
        sql_type => (sql_type, input),
    }
}

fn common_type(left: &'static str, right: &'static str) -> &'static str {
    match [left, right].map(|name| NUMBERS.iter().position(|number| *number == name)) {
        _ if left == right => left,
        [Some(..=1), Some(..=1)] => "numeric",
        [Some(_), Some(_)] => "double precision",
        _ => "text",
    }
}

/// The term as input for a column whose type was chosen by the terms of that time.
pub fn input(term: Term<'_>, column_type: &str) -> Result<String> {
    let (own, input) = typed(term);
    let column =
        NUMBERS.iter().copied().find(|name| *name == column_type).unwrap_or(if own == column_type { own } else { "" });
    (common_type(own, column) == column)
        .then_some(input)
        .ok_or_else(|| stale(format!("\"{}\" does not suit its column of type {column_type}", excerpt(term.text()))))
}

impl Definition {
    /// As it stands in the view, where no quoting gets in the way of finding it again.
    fn encoded(&self) -> String {
        STANDARD.encode(serde_json::to_vec(self).unwrap_or_default())
    }

    pub fn decode(encoded: &str) -> Option<Self> {
        serde_json::from_slice(&STANDARD.decode(encoded).ok()?).ok()
    }

    fn compile(&self) -> Result<(Rc<Prepared>, Compiled, String)> {
        let request =
            Request { text: &self.query, bindings: None, entail: self.entail, union_graphs: self.union_graphs };
        let query = Rc::new(request.compiled(Options { entail: self.entail, optimize: true, is_kept: true })?);
        query.require("rdf_create_view", |kind| *kind == Kind::Select)?;
        let Engine::Sql(compiled, _) = &query.engine else { return Err(Error::internal("the view was not compiled")) };
        let digest = format!("{:032x}", xxhash_rust::xxh3::xxh3_128(compiled.readable().as_bytes()));
        Ok((Rc::clone(&query), compiled.clone(), digest))
    }

    pub fn check(&self, digest: &str) -> Result<()> {
        // A mapped schema has only what a role may read, so a reader's own rights can give other SQL too. The view
        // checks those itself.
        if self.compile()?.2 == digest || as_owner(|| self.compile())?.2 == digest {
            return Ok(());
        }
        Err(stale("a later load or mapping calls for other SQL".to_owned())
            .with_detail(format!("Its query is: {}", excerpt(&self.query))))
    }

    fn select(&self) -> Result<Select> {
        let (query, Compiled { mut select, columns, .. }, digest) = self.compile()?;
        let is_unknown =
            |position: usize| !columns[position].is_typed && !matches!(&columns[position].qualifier, Qualifier::Node);
        let mut types: Vec<Option<&str>> =
            (0..columns.len()).map(|position| (!is_unknown(position)).then_some("text")).collect();
        let mut solutions = Bound { query, parameters: Vec::new() }.solutions();
        while types.iter().any(|known| *known != Some("text"))
            && solutions.next_batch(&mut |terms| {
                for (known, own) in
                    types.iter_mut().zip(terms).filter_map(|(known, term)| Some((known, typed((*term)?).0)))
                {
                    *known = Some(common_type(known.unwrap_or(own), own));
                }
                Ok(())
            })?
        {}
        // The planner must not be able to tell that a read gives no rows, or it would leave out the check.
        let is_current =
            Select::new([Expr::own_call("check_view", [Expr::Text(self.encoded()), Expr::Text(digest)])], []).scalar();
        let is_empty = select.conditions.contains(&Expr::Boolean(false));
        select.conditions.retain(|test| *test != Expr::Boolean(false));
        for (position, (value, name)) in select.columns.iter_mut().enumerate() {
            *name = Some(format!("c{position}"));
            if value.columns().is_empty() {
                *value = Select::new([value.clone()], []).scalar();
            }
        }
        let rows = Alias(usize::MAX / 4);
        let column = |position: usize| rows.column(format!("c{position}"));
        let values = columns.iter().zip(types).enumerate().map(|(position, (own, sql_type))| {
            let qualifier = match &own.qualifier {
                Qualifier::InColumn(position) => column(*position),
                Qualifier::Fixed(qualifier) => Expr::text(qualifier),
                _ => Expr::Null,
            };
            let converted = |name: &str| {
                Expr::own_call(
                    "view_value",
                    [column(position), qualifier, Expr::Null.cast(TypeName::Deparsed(name.to_owned()))],
                )
            };
            (
                sql_type.filter(|name| *name != "text").map_or(column(position), converted),
                Some(own.variable.to_string()),
            )
        });
        let view = Select { columns: values.collect(), ..Select::new([], [select.subquery().aliased(rows)]) };
        Ok(view.filter(if is_empty { is_current.negated() } else { is_current }))
    }
}

fn define(name: &Name, select: &Select, replaces: bool) -> Result<()> {
    Statement::generated(&Renumbered(&Command::CreateView { name: name.clone(), select: select.clone(), replaces }))
        .run()
        .map(drop)
}

fn oid_of(name: &Name) -> Result<u32> {
    let statement = Statement::internal("SELECT format('%I.%I', $1, $2)::regclass")
        .bind(name.schema.as_str())
        .bind(name.name.as_str());
    statement.first(|row| row.integer(0) as u32)?.ok_or_else(|| Error::internal("the view was not made"))
}

/// The name is written as in SQL.
pub fn create(name: &str, definition: &Definition) -> Result<u32> {
    let parts = Statement::internal("SELECT unnest(parse_ident($1))::name::text")
        .bind(name)
        .collect(|row| row.text(0).to_owned())?;
    let name = match (&parts[..], settings::search_path().first()) {
        ([schema, view], _) | ([view], Some(schema)) => Name::new(schema, view),
        _ => {
            return Err(Error::bad_argument(format!("\"{}\" names no view in a schema", excerpt(name)))
                .with_hint("Write schema.view."));
        }
    };
    let _snapshot = Snapshot::take();
    define(&name, &definition.select()?, false).and_then(|()| oid_of(&name))
}

pub fn refresh(view: u32) -> Result<()> {
    let _snapshot = Snapshot::take();
    let found = Statement::internal(include_str!("../../sql/queries/sparql_view.sql")).bind(view).first(|row| {
        let restoring = row.field(3).map(|array| array.elements()).unwrap_or_default().into_iter();
        let restoring: Vec<Command> =
            restoring.map(|statement| Command::Deparsed(statement.text().to_owned())).collect();
        (Name::new(row.text(0), row.text(1)), Definition::decode(row.text(2)), restoring)
    })?;
    let Some((name, Some(definition), restoring)) = found else {
        return Err(Error::new(SqlState::WRONG_OBJECT_TYPE, "that is not a view from rdf_create_view"));
    };
    let select = definition.select()?;
    match catch(|| define(&name, &select, true)) {
        Err(error) if error.state == SqlState::BAD_TABLE_DEFINITION => {}
        outcome => return outcome,
    }
    // PostgreSQL cannot change the type of a view's column.
    Statement::generated(&Command::DropView(name.clone())).run()?;
    define(&name, &select, false)?;
    restoring.iter().try_for_each(|command| Statement::generated(command).run().map(drop))
}
