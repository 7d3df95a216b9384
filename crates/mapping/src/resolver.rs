//! Resolves a mapping's names and SQL against the database.
//!
//! What is resolved when a mapping is registered is pinned, so that no later table or function can
//! take its place.

use super::catalog::{Database, Described, Table};
use super::source::SourceTable;
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_sql::lexer::{Identifier, Token, parse_path, tokens};
use rdb2rdf_sql::{Alias, Expr, Name, Piece, Select, Sql};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

/// The `keys` argument: for each table, its key's columns.
pub type DeclaredKeys = BTreeMap<String, Vec<String>>;

/// Fetches the text at an address.
pub type Fetch<'a> = &'a dyn Fn(&str) -> Result<String>;

#[derive(Clone, Debug, Default, serde::Deserialize, serde::Serialize)]
pub struct Pins {
    names: BTreeMap<String, Name>,
    texts: BTreeMap<String, String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LetterCase {
    /// As PostgreSQL resolves names, and `"UPPER"` also matches `upper`.
    Strict,
    /// Failing that, a unique match in another case, with a warning.
    Warn,
    /// The same without the warning.
    Any,
}

/// What a piece of a user's SQL is to be.
#[derive(Clone, Copy)]
pub enum Fragment {
    Condition,
    Expression,
}

pub struct Resolver<'a> {
    database: &'a dyn Database,
    letter_case: LetterCase,
    pins: RefCell<Pins>,
    keyed_tables: HashMap<u32, Rc<Table>>,
    described: RefCell<HashMap<String, Result<Described>>>,
    warnings: RefCell<BTreeSet<String>>,
}

/// The table with a key that is taken on trust.
pub fn with_key(table: &Table, key: &[String]) -> Result<Rc<Table>> {
    let place = format!("keys: table {}", table.name.readable());
    if key.is_empty() || key.iter().collect::<BTreeSet<_>>().len() < key.len() {
        return Err(Error::bad_argument(format!(
            "{place} needs a list of different columns"
        )));
    }
    if let Some(unknown) = key.iter().find(|name| table.column(name).is_none()) {
        return Err(no_such_column(
            unknown,
            table.columns.iter().map(|column| column.name.as_str()),
        )
        .at(place));
    }
    Ok(Rc::new(Table {
        primary_key: key.to_vec(),
        unique_keys: [&table.unique_keys[..], &[key.to_vec()]].concat(),
        ..table.clone()
    }))
}

fn no_such_column<'n>(given: &str, names: impl Iterator<Item = &'n str> + Clone) -> Error {
    let listed = names.clone().take(30).collect::<Vec<_>>().join(", ");
    let error = Error::new(
        SqlState::UNDEFINED_COLUMN,
        format!("column \"{}\" does not exist", excerpt(given)),
    );
    error
        .with_hint(format!("The columns are: {listed}."))
        .with_near_miss(given, names)
}

/// The name that PostgreSQL makes of an identifier, and then the one that SQL's other way of
/// folding would match.
fn spellings(identifier: &Identifier) -> Vec<String> {
    const LONGEST_NAME: usize = 63;
    let name = &identifier.name[..identifier.name.floor_char_boundary(LONGEST_NAME)];
    let is_upper = identifier.is_delimited && !name.contains(|letter: char| letter.is_lowercase());
    let exact = if identifier.is_delimited {
        name.to_owned()
    } else {
        name.to_ascii_lowercase()
    };
    [exact]
        .into_iter()
        .chain(is_upper.then(|| name.to_lowercase()))
        .collect()
}

fn join_parts(parts: &[Identifier]) -> String {
    let names: Vec<&str> = parts.iter().map(|part| part.name.as_str()).collect();
    names.join(".")
}

impl<'a> Resolver<'a> {
    pub fn new(database: &'a dyn Database, letter_case: LetterCase, pins: Pins) -> Self {
        Self {
            database,
            letter_case,
            pins: RefCell::new(pins),
            keyed_tables: HashMap::new(),
            described: RefCell::default(),
            warnings: RefCell::default(),
        }
    }

    /// Applies every key that fits, and fails for the first that does not.
    pub fn declare_keys(&mut self, keys: &DeclaredKeys, path: &[String]) -> Result<()> {
        let mut outcome = Ok(());
        for (name, key) in keys {
            outcome = outcome.and(self.declare_key(name, key, path));
        }
        outcome
    }

    /// `name` is a table's exact name, or failing that a name as SQL writes it.
    fn declare_key(&mut self, name: &str, key: &[String], path: &[String]) -> Result<()> {
        let exact = Identifier {
            name: name.to_owned(),
            is_delimited: true,
        };
        let mut table = self.table(&[exact], path);
        if table.is_err()
            && let Some(parts) = parse_path(name)
        {
            table = self.table(&parts, path);
        }
        let table = table.map_err(|error| error.at("keys"))?;
        self.keyed_tables.insert(table.oid, with_key(&table, key)?);
        Ok(())
    }

    pub fn finish(self) -> (Pins, BTreeSet<String>) {
        (self.pins.into_inner(), self.warnings.into_inner())
    }

    pub fn warn(&self, message: String) {
        self.warnings.borrow_mut().insert(message);
    }

    /// The position of the name that the identifier means.
    fn find_name<'n>(
        &self,
        identifier: &Identifier,
        names: impl Iterator<Item = &'n str> + Clone,
    ) -> Option<usize> {
        for spelling in spellings(identifier) {
            if let Some(position) = names.clone().position(|name| name == spelling) {
                return Some(position);
            }
        }
        self.find_in_other_case(&identifier.name, names)
    }

    fn find_in_other_case<'n>(
        &self,
        written: &str,
        names: impl Iterator<Item = &'n str>,
    ) -> Option<usize> {
        let lower = written.to_lowercase();
        let similar: Vec<(usize, &str)> = names
            .enumerate()
            .filter(|(_, name)| name.to_lowercase() == lower)
            .collect();
        if self.letter_case == LetterCase::Any
            && let Some((position, _)) = similar.iter().find(|(_, name)| *name == written)
        {
            return Some(*position);
        }
        let (position, name) = *similar.first()?;
        let is_ambiguous = similar.iter().any(|(_, other)| *other != name);
        if is_ambiguous || self.letter_case == LetterCase::Strict {
            return None;
        }
        if self.letter_case == LetterCase::Warn {
            self.warn(format!(
                "{} is taken to mean \"{name}\", which differs in letter case",
                excerpt(written)
            ));
        }
        Some(position)
    }

    pub fn column<'n>(
        &self,
        identifier: &Identifier,
        names: impl Iterator<Item = &'n str> + Clone,
    ) -> Result<usize> {
        self.find_name(identifier, names.clone())
            .ok_or_else(|| no_such_column(&identifier.name, names))
    }

    /// The schemas to look in for a name of one, two or three parts, and its last part.
    fn schemas_for<'p>(
        &self,
        parts: &'p [Identifier],
        path: &[String],
    ) -> Result<(Vec<String>, &'p Identifier)> {
        match parts {
            [name] => Ok((path.to_vec(), name)),
            [schema, name] | [_, schema, name] => {
                let schemas = self.database.schema_names()?;
                let position = self.find_name(schema, schemas.iter().map(String::as_str));
                let found = position.map(|position| schemas[position].clone());
                Ok((Vec::from_iter(found), name))
            }
            _ => Err(Error::bad_argument("the name has too many parts")
                .with_hint("Write it as name or schema.name.")),
        }
    }

    fn resolve_and_pin(
        &self,
        kind: &str,
        parts: &[Identifier],
        path: &[String],
        resolve: impl FnOnce() -> Result<Name>,
    ) -> Result<Name> {
        let written: Vec<_> = parts
            .iter()
            .map(|part| (&part.name, part.is_delimited))
            .collect();
        let key = serde_json::json!([kind, path, written]).to_string();
        if let Some(pinned) = self.pins.borrow().names.get(&key) {
            return Ok(pinned.clone());
        }
        let name = resolve()?;
        self.pins.borrow_mut().names.insert(key, name.clone());
        Ok(name)
    }

    pub fn table(&self, parts: &[Identifier], path: &[String]) -> Result<Rc<Table>> {
        let missing = |name: &str| {
            Error::new(
                SqlState::UNDEFINED_TABLE,
                format!("table \"{}\" does not exist", excerpt(name)),
            )
        };
        let name = self.resolve_and_pin("table", parts, path, || {
            let (schemas, identifier) = self.schemas_for(parts, path)?;
            let mut candidates = Vec::new();
            for schema in &schemas {
                candidates.extend(
                    self.database
                        .table_names(schema)?
                        .into_iter()
                        .map(|name| Name::new(schema, name)),
                );
            }
            let names = candidates.iter().map(|candidate| candidate.name.as_str());
            self.find_name(identifier, names.clone())
                .map(|position| candidates[position].clone())
                .ok_or_else(|| {
                    let written = join_parts(parts);
                    missing(&written)
                        .with_hint("Qualify the name, or pass its schema as the argument schema.")
                        .with_near_miss(&identifier.name, names)
                })
        })?;
        let table = self
            .database
            .table_named(&name)?
            .ok_or_else(|| missing(&name.readable()))?;
        Ok(self.keyed_tables.get(&table.oid).cloned().unwrap_or(table))
    }

    /// A function from `text` to `text`.
    pub fn function(&self, parts: &[Identifier], path: &[String]) -> Result<Name> {
        let missing = || {
            let written = join_parts(parts);
            Error::new(
                SqlState::UNDEFINED_FUNCTION,
                format!("function {}(text) does not exist", excerpt(&written)),
            )
            .with_hint("Name a SQL function from text to text.")
        };
        let name = self.resolve_and_pin("function", parts, path, || {
            let (schemas, identifier) = self
                .schemas_for(parts, &[&["pg_catalog".to_owned()], path].concat())
                .map_err(|_| missing())?;
            for schema in &schemas {
                for name in spellings(identifier)
                    .into_iter()
                    .chain([identifier.name.clone()])
                    .map(|name| Name::new(schema, name))
                {
                    if self.database.has_text_function(&name)? {
                        return Ok(name);
                    }
                }
            }
            Err(missing())
        })?;
        self.existing_function(name)?.ok_or_else(missing)
    }

    pub fn existing_function(&self, name: Name) -> Result<Option<Name>> {
        Ok(self.database.has_text_function(&name)?.then_some(name))
    }

    pub fn file(&self, address: &str, fetch: Fetch<'_>) -> Result<String> {
        let key = format!("file {address}");
        if let Some(pinned) = self.pins.borrow().texts.get(&key) {
            return Ok(pinned.clone());
        }
        let text = fetch(address)?;
        self.pins.borrow_mut().texts.insert(key, text.clone());
        Ok(text)
    }

    pub fn describe(&self, query: &str, path: &[String]) -> Result<Described> {
        let key = format!("query {query}");
        if let Some(known) = self.described.borrow().get(&key) {
            return known.clone();
        }
        let pinned = self.pins.borrow().texts.get(&key).cloned();
        let outcome = match pinned {
            Some(text) => self.database.describe(&text, &[]),
            None => self.database.describe(query, path),
        };
        let mut outcome = outcome.map_err(explain_sql_error);
        if let Ok(described) = &mut outcome {
            let texts = &mut self.pins.borrow_mut().texts;
            texts
                .entry(key.clone())
                .or_insert_with(|| described.text.clone());
            for table in &mut described.source.tables {
                self.add_declared_key(table);
            }
        }
        self.described.borrow_mut().insert(key, outcome.clone());
        outcome
    }

    fn add_declared_key(&self, source: &mut SourceTable) {
        if let Some(keyed) = source
            .table
            .as_ref()
            .and_then(|table| self.keyed_tables.get(&table.oid))
        {
            source.keys.push(keyed.primary_key.clone());
        }
    }

    /// Describes a user's condition or expression over some tables. The answer has the same tables,
    /// with the same aliases.
    pub fn describe_fragment(
        &self,
        pieces: Vec<Piece>,
        fragment: Fragment,
        tables: &[SourceTable],
        path: &[String],
    ) -> Result<Described> {
        // A subquery in the fragment may well have a table t0 of its own.
        let unlikely = |alias: Alias| Alias(alias.0 + 987_654_000);
        let unchecked = Expr::Deparsed(
            pieces
                .into_iter()
                .chain([Piece::Text("\n".to_owned())])
                .collect(),
        );
        let unchecked = unchecked.map_columns(&mut |alias, name| unlikely(alias).column(name));
        if !is_one_parenthesized_whole(&unchecked.readable()) {
            return Err(Error::bad_argument("the SQL is not one whole expression")
                .with_hint("Check its parentheses and quotes."));
        }
        let from = tables
            .iter()
            .enumerate()
            .map(|(position, table)| table.relation.clone().aliased(unlikely(Alias(position))));
        let mut select = Select::new([], from);
        match fragment {
            Fragment::Condition => select.conditions.push(unchecked),
            Fragment::Expression => select.columns.push((unchecked, None)),
        }
        let described = self.describe(&select.readable(), path)?;
        // SQL that is not a plain selection comes back as one query in place of its tables.
        let is_table = |source: &SourceTable| source.table.is_some();
        let found = described.source.tables.iter().map(is_table);
        if !found.eq(tables.iter().map(is_table)) {
            return Err(Error::bad_argument(
                "the SQL must give one value from the columns of each row",
            )
            .with_hint("Put aggregates, window functions and set-returning functions in a view."));
        }
        Ok(described)
    }
}

/// Whether the parenthesis that is put before a fragment is closed by the very last token.
fn is_one_parenthesized_whole(sql: &str) -> bool {
    let mut depth = 0_i64;
    let mut tokens = tokens(sql);
    while let Some(token) = tokens.next() {
        match token {
            Token::Other("(") => depth += 1,
            Token::Other(")") => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            return tokens.next().is_none();
        }
    }
    false
}

/// PostgreSQL's complaint about a mapping's SQL, as a complaint about the mapping.
fn explain_sql_error(mut error: Error) -> Error {
    if error.hint.is_none() {
        error = error.with_hint("Correct the SQL. It must be valid in PostgreSQL.");
    }
    let catalog_states = [
        SqlState::UNDEFINED_TABLE,
        SqlState::UNDEFINED_COLUMN,
        SqlState::UNDEFINED_SCHEMA,
        SqlState::NOT_ALLOWED,
    ];
    let is_program_limit = error.state.0.starts_with(b"54");
    if catalog_states.contains(&error.state) {
        error
    } else if is_program_limit {
        error.with_state(SqlState::LIMIT)
    } else {
        error.with_state(SqlState::BAD_ARGUMENT)
    }
}
