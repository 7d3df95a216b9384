//! Granting and revoking levels.

use crate::pg::call::{Call, Returned};
use crate::pg::rights::as_owner;
use crate::pg::spi::Statement;
use rdb2rdf_common::error::{Error, Result, SqlState, choose};
use rdb2rdf_sql::{Command, Name, Privilege};

crate::sql_functions!(rdf_grant, rdf_revoke);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Read,
    Write,
    Admin,
}

fn rdf_grant(call: &Call) -> Result<Returned> {
    let level = choose(
        "level",
        call.required_text(1, "level")?,
        &[
            ("read", Level::Read),
            ("write", Level::Write),
            ("admin", Level::Admin),
        ],
    )?;
    set_level(call, Some(level), call.flag(2))
}

fn rdf_revoke(call: &Call) -> Result<Returned> {
    set_level(call, None, false)
}

fn set_level(call: &Call, level: Option<Level>, network: bool) -> Result<Returned> {
    let role = call.required(0, "role")?.printed();
    let (schema, owner, is_owner) = Statement::internal(
        "SELECT nspname::text, pg_get_userbyid(extowner)::text, pg_has_role(extowner, 'USAGE')
         FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace WHERE extname = 'rdb2rdf'",
    )
    .first(|row| {
        (
            row.text(0).to_owned(),
            row.text(1).to_owned(),
            row.boolean(2),
        )
    })?
    .unwrap_or_default();
    if !is_owner {
        return Err(Error::new(
            SqlState::NOT_ALLOWED,
            "permission denied to grant or revoke: only the extension's owner may",
        ));
    }
    // The owner's own privileges are what every write relies on.
    if role == owner {
        return Ok(Returned::Nothing);
    }
    let privileges = privileges(&schema, level, network);
    let revocations = privileges
        .iter()
        .map(|(privilege, _)| Command::Revoke(privilege.clone(), role.clone()));
    let grants = privileges
        .iter()
        .filter(|(_, is_given)| *is_given)
        .map(|(privilege, _)| Command::Grant(privilege.clone(), role.clone()));
    as_owner(|| {
        revocations
            .chain(grants)
            .try_for_each(|command| Statement::on_own_objects(&command).run().map(drop))
    })?;
    Ok(Returned::Nothing)
}

/// Every privilege that a level can bring, and whether this one does.
fn privileges(schema: &str, level: Option<Level>, network: bool) -> Vec<(Privilege, bool)> {
    let has = |wanted| level >= Some(wanted);
    let internal = [
        "term",
        "quad",
        "graph",
        "prefix",
        "standard_prefix",
        "bound_prefix",
        "live_triples",
    ]
    .map(Name::internal);
    let public = ["rdf_triples", "rdf_graphs", "rdf_prefixes"].map(|view| Name::new(schema, view));
    let open_columns = ["name", "language", "graph", "base_iri", "problem"]
        .map(str::to_owned)
        .to_vec();
    let rights = [
        ("read_right", has(Level::Read)),
        ("write_right", has(Level::Write)),
        ("admin_right", has(Level::Admin)),
        ("network_right", network),
    ];
    let mut privileges: Vec<_> = internal
        .into_iter()
        .chain(public)
        .map(|table| (Privilege::Select(table, Vec::new()), has(Level::Read)))
        .collect();
    privileges.push((
        Privilege::Select(Name::new(schema, "rdf_mappings"), open_columns),
        has(Level::Read),
    ));
    privileges.push((
        Privilege::Select(Name::new(schema, "rdf_mappings"), Vec::new()),
        has(Level::Admin),
    ));
    privileges.extend(
        rights.map(|(domain, is_given)| (Privilege::UseDomain(Name::internal(domain)), is_given)),
    );
    privileges
}
