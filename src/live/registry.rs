//! The table of mappings. Readers may not see a mapping's source, so it is read as the extension's
//! owner.

use crate::pg::fingerprint;
use crate::pg::rights::as_owner;
use crate::pg::spi::Statement;
use crate::pg::value::Value;
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_mapping::definition::Definition;
use rdb2rdf_mapping::direct::DirectMapping;
use rdb2rdf_rdf::graph_name::GraphName;
use std::cell::Cell;
use std::collections::BTreeSet;

const LONGEST_NAME: usize = 500;

pub struct Registration {
    pub name: String,
    pub graph: GraphName,
    pub definition: Definition,
}

fn parse_definition(name: &str, json: &str) -> Result<Definition> {
    serde_json::from_str(json).map_err(|cause| {
        Error::new(
            SqlState::DAMAGED,
            format!("the stored mapping \"{name}\" is damaged: {cause}"),
        )
    })
}

/// Each mapping's name, and a value that changes whenever the mapping does.
type Revisions = Vec<(String, String)>;

thread_local! {
    /// With the table's fingerprint.
    static LAST_READ: Cell<Option<(u64, Revisions)>> = const { Cell::new(None) };
}

pub fn revisions() -> Result<Revisions> {
    let statement =
        Statement::prepared("SELECT name, revision::text FROM rdb2rdf.mapping ORDER BY name");
    let digest = fingerprint::of(c"mapping").digest;
    let revisions = match LAST_READ.take().filter(|(then, _)| *then == digest) {
        Some((_, revisions)) => revisions,
        None => {
            as_owner(|| statement.collect(|row| (row.text(0).to_owned(), row.text(1).to_owned())))?
        }
    };
    LAST_READ.set(Some((digest, revisions.clone())));
    Ok(revisions)
}

fn unknown_mapping_error(name: &str) -> Result<Error> {
    let error = Error::new(
        SqlState::BAD_ARGUMENT,
        format!("mapping \"{}\" does not exist", excerpt(name)),
    );
    Ok(error
        .with_hint("The view rdf_mappings lists the mappings.")
        .with_near_miss(name, revisions()?.into_iter().map(|(name, _)| name)))
}

pub fn get(name: &str) -> Result<Registration> {
    let statement =
        Statement::prepared("SELECT graph, definition FROM rdb2rdf.mapping WHERE name = $1")
            .bind(name);
    let found = as_owner(|| {
        statement.first(|row| {
            (
                GraphName(row.optional_text(0).map(str::to_owned)),
                parse_definition(name, row.text(1)),
            )
        })
    })?;
    let Some((graph, definition)) = found else {
        return Err(unknown_mapping_error(name)?);
    };
    Ok(Registration {
        name: name.to_owned(),
        graph,
        definition: definition?,
    })
}

/// The mappings that `rdf_map_schema` made.
pub fn direct_mappings() -> Result<Vec<DirectMapping>> {
    let statement = Statement::prepared(
        "SELECT definition FROM rdb2rdf.mapping WHERE language = 'direct' ORDER BY name",
    );
    let definitions = as_owner(|| statement.collect(|row| parse_definition("", row.text(0))))?;
    Ok(definitions
        .into_iter()
        .filter_map(|definition| {
            if let Ok(Definition::Direct(direct)) = definition {
                Some(direct)
            } else {
                None
            }
        })
        .collect())
}

/// Adds the mapping, or replaces the one of that name.
pub fn put(registration: &Registration, source: &str, graphs: BTreeSet<&str>) -> Result<()> {
    let Registration {
        name,
        graph,
        definition,
    } = registration;
    if name.is_empty() || name.len() > LONGEST_NAME {
        return Err(Error::bad_argument(format!(
            "a mapping's name must have 1 to {LONGEST_NAME} bytes"
        )));
    }
    let (language, base) = match definition {
        Definition::Direct(direct) => ("direct", &direct.base),
        Definition::Written(written) => (written.language.name(), &written.options.base),
    };
    let statement = Statement::internal(
        "INSERT INTO rdb2rdf.mapping (name, language, graph, base_iri, graphs, source, definition) \
         VALUES ($1, $2, $3, $4, $5, $6, $7)
         ON CONFLICT (name) DO UPDATE
         SET (language, graph, base_iri, graphs, source, definition, revision) = \
             ($2, $3, $4, $5, $6, $7, excluded.revision)",
    );
    let json =
        serde_json::to_string(definition).map_err(|cause| Error::internal(cause.to_string()))?;
    let statement = statement
        .bind(name.as_str())
        .bind(language)
        .bind(graph.0.as_deref())
        .bind(base.as_str())
        .bind(Value::texts(graphs))
        .bind(source)
        .bind(json);
    as_owner(|| statement.run()).map(drop)
}

pub fn remove(name: &str) -> Result<()> {
    let removed = as_owner(|| {
        Statement::internal("DELETE FROM rdb2rdf.mapping WHERE name = $1")
            .bind(name)
            .run()
    })?;
    if removed == 0 {
        Err(unknown_mapping_error(name)?)
    } else {
        Ok(())
    }
}

/// The rows of `rdb2rdf.mappings()`.
pub fn rows(shows_source: bool) -> Result<Vec<Vec<Value<'static>>>> {
    let statement = Statement::prepared(
        "SELECT name, language, graph, base_iri, CASE WHEN $1 THEN source END, graphs \
         FROM rdb2rdf.mapping ORDER BY name",
    );
    as_owner(|| {
        statement.bind(shows_source).collect(|row| {
            let graphs = row
                .field(5)
                .map(|array| array.elements())
                .unwrap_or_default()
                .into_iter()
                .map(|graph| graph.text().to_owned());
            (0..5)
                .map(|column| row.optional_text(column).map(str::to_owned).into())
                .chain([Value::texts(graphs)])
                .collect()
        })
    })
}
