//! The table `prefix` beside the statements table. Once it is there, it is the user's.

use crate::pg::catalog::relation_oid;
use crate::pg::report::catch;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_sql::{Alias, Alteration, Command, Name, Relation, Select, Sql, TypeName};

const TABLE: &str = "prefix";
const PREFIX: &str = "prefix";
const BASE: &str = "base";
const COLUMNS: [&str; 2] = [PREFIX, BASE];
const ROW: Alias = Alias(0);

pub fn exists(schema: &str) -> bool {
    relation_oid(&Name::new(schema, TABLE)).is_some()
}

pub fn read(schema: &str) -> Result<Prefixes> {
    let table = Name::new(schema, TABLE);
    catch(|| read_rows(&table)).map_err(|error| {
        error
            .at(table.readable())
            .with_hint("The table needs the columns prefix and base.")
    })
}

/// Skips the rows that have a NULL.
fn read_rows(table: &Name) -> Result<Prefixes> {
    let columns = COLUMNS.map(|column| ROW.column(column).cast_to_text());
    let query = Select::new(columns, [Relation::Table(table.clone()).aliased(ROW)]);
    let mut pairs = Vec::new();
    Statement::generated(&query).collect(|row| {
        if let (Some(prefix), Some(base)) = (row.optional_text(0), row.optional_text(1)) {
            pairs.push((prefix.to_owned(), base.to_owned()));
        }
    })?;
    pairs.sort();
    Ok(pairs.into_iter().collect())
}

pub fn create(schema: &str, prefixes: &Prefixes) -> Result<()> {
    let rows = Spool::new(&COLUMNS.map(|name| (name, Type::Text)));
    for (prefix, base) in prefixes.iter() {
        rows.push(&[prefix.into(), base.into()]);
    }
    let is_free = |name: &String| relation_oid(&Name::new(schema, name)).is_none();
    let mut key_names = (0..).map(|number| format!("prefix_pkey{number}"));
    let key_name = key_names.find(is_free).unwrap_or_default();

    let table = Name::new(schema, TABLE);
    let columns = COLUMNS.map(|name| (name.to_owned(), TypeName::built_in("text")));
    let constraints = vec![
        Alteration::AddPrimaryKey(key_name, vec![PREFIX.to_owned()]),
        Alteration::SetNotNull(BASE.to_owned()),
    ];
    let all_rows = Select::new(
        COLUMNS.map(|name| ROW.column(name)),
        [Relation::Spool("known").aliased(ROW)],
    );
    let commands = [
        Command::CreateTable(table.clone(), columns.into()),
        Command::AlterTable(table.clone(), constraints),
        Command::Insert(table, COLUMNS.map(str::to_owned).into(), all_rows),
    ];
    for command in &commands {
        Statement::generated(command).with("known", &rows).run()?;
    }
    Ok(())
}
