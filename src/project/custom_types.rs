//! The `datatypes` argument: users' own SQL types and conversion functions.

use crate::pg::catalog::{self, Backend};
use crate::pg::report::catch;
use crate::pg::settings::Pinned;
use crate::pg::value::normalized;
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_mapping::catalog::Oracle;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::term::{Term, without_nul};
use rdb2rdf_rdf::vocab::XSD;
use rdb2rdf_tables::datatypes::{self, CustomType, CustomTypes, STRING};
use rdb2rdf_tables::words::{self, is_plain_name};
use std::collections::BTreeMap;

const REMEMBERED_VALUES: usize = 10_000;

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    name: Option<String>,
    #[serde(rename = "type")]
    sql_type: Option<String>,
    function: Option<String>,
}

/// Resolves the entries' types and functions on the caller's search path.
pub fn resolve(entries: BTreeMap<String, Entry>, prefixes: &Prefixes) -> Result<CustomTypes> {
    let mut types = CustomTypes::new();
    for (given, entry) in entries {
        let datatype = iri::argument("the datatype", &prefixes.expand(&given))?.to_owned();
        let built_in = Some(datatypes::entry_for(&datatype)).filter(|entry| entry.name != STRING);
        let name = entry.name.unwrap_or_else(|| {
            built_in.map_or_else(
                || words::snake_case(words::local_name(&datatype)),
                |entry| entry.name.to_owned(),
            )
        });
        if !is_plain_name(&name) || name.len() > 30 {
            return Err(Error::bad_argument(format!(
                "datatypes: \"{}\" cannot be a name",
                excerpt(&name)
            ))
            .with_hint("Use up to 30 lower-case letters, digits and underscores."));
        }
        let sql_type = catalog::parse_type(
            entry
                .sql_type
                .as_deref()
                .unwrap_or(built_in.map_or("text", |entry| entry.sql_type)),
        )?
        .text;
        types.insert(
            datatype,
            CustomType {
                name,
                sql_type,
                function: entry
                    .function
                    .as_deref()
                    .map(catalog::function_of_text)
                    .transpose()?,
            },
        );
    }
    for custom in types.values() {
        let is_overridden = |entry: &&datatypes::BuiltIn| {
            entry.name != STRING && types.contains_key(&format!("{XSD}{}", entry.base))
        };
        let built_in = datatypes::named(&custom.name)
            .filter(|entry| !is_overridden(entry))
            .map(|entry| entry.sql_type);
        let mut namesakes = types
            .values()
            .filter(|other| other.name == custom.name)
            .map(|other| other.sql_type.as_str())
            .chain(built_in);
        if let Some(other) = namesakes.find(|other| *other != custom.sql_type) {
            return Err(Error::bad_argument(format!(
                "datatypes: the name \"{}\" stands for both {} and {other}",
                custom.name, custom.sql_type
            ))
            .with_hint("Give the entry another name."));
        }
    }
    Ok(types)
}

pub struct Converter<'a> {
    /// With each type's object id and modifier.
    types: BTreeMap<&'a str, (&'a CustomType, catalog::ParsedType)>,
    remembered: foldhash::HashMap<TermId, (&'a str, String)>,
}

impl<'a> Converter<'a> {
    pub fn new(types: &'a CustomTypes) -> Result<Self> {
        let _pinned = Pinned::internal();
        let parsed = types.iter().map(|(datatype, custom)| {
            custom
                .function
                .as_ref()
                .map(|function| catalog::function_of_text(&rdb2rdf_sql::Sql::readable(function)))
                .transpose()?;
            Ok((
                datatype.as_str(),
                (custom, catalog::parse_type(&custom.sql_type)?),
            ))
        });
        Ok(Self {
            types: parsed.collect::<Result<_>>()?,
            remembered: foldhash::HashMap::default(),
        })
    }

    /// As [`datatypes::convert`], with the user's entries first.
    pub fn convert(&mut self, id: TermId, literal: Term<'_>) -> Result<(&'a str, String)> {
        let datatype = literal.datatype().unwrap_or_default();
        let of_base = || {
            Some(datatypes::entry_for(datatype))
                .filter(|entry| entry.name != STRING)
                .and_then(|entry| self.types.get(&*format!("{XSD}{}", entry.base)))
        };
        let Some((custom, parsed)) = (!self.types.is_empty())
            .then(|| self.types.get(datatype).or_else(of_base))
            .flatten()
        else {
            return Ok(datatypes::convert(literal));
        };
        if let Some(known) = self.remembered.get(&id) {
            return Ok(known.clone());
        }
        let text = without_nul(literal.text());
        let attempt = catch(|| {
            let _pinned = Pinned::portable();
            let input = custom
                .function
                .as_ref()
                .map_or(Ok(Some(text.to_string())), |function| {
                    Backend.call(function, &text)
                })?;
            Ok(input.map(|input| normalized(parsed.oid, parsed.modifier, &input)))
        });
        let converted = match attempt {
            Ok(Some(value)) => (custom.name.as_str(), value),
            // A missing right or object says nothing about the value.
            Err(error) if error.state.0.starts_with(b"42") => return Err(error),
            Ok(None) | Err(_) => (STRING, text.into_owned()),
        };
        if self.remembered.len() == REMEMBERED_VALUES {
            self.remembered.clear();
        }
        self.remembered
            .extend((converted.1.len() < 1000).then(|| (id, converted.clone())));
        Ok(converted)
    }
}
