//! Finds the types and functions of the `datatypes` argument, and converts literals with them.

use crate::pg::catalog::{self, Backend};
use crate::pg::report::catch;
use crate::pg::settings::Pinned;
use crate::pg::value::normalized;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::Oracle;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::term::{Term, without_nul};
use rdb2rdf_sql::Sql;
use rdb2rdf_tables::compact::describe::CustomValue;
use rdb2rdf_tables::custom_types::{
    CustomType, CustomTypes, check_namesakes, choose_name, find_base,
};
use rdb2rdf_tables::datatypes::{self, STRING};
use std::collections::BTreeMap;

const REMEMBERED_VALUES: usize = 10_000;
const LONGEST_REMEMBERED: usize = 1000;

/// As the user wrote it.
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
        let name = choose_name(&datatype, entry.name)?;
        let default_type = find_base(&datatype).map_or("text", |base| base.sql_type);
        let sql_type = catalog::parse_type(entry.sql_type.as_deref().unwrap_or(default_type))?.text;
        let function = match &entry.function {
            Some(function) => Some(catalog::function_of_text(function)?),
            None => None,
        };
        types.insert(
            datatype,
            CustomType {
                name,
                sql_type,
                function,
            },
        );
    }
    check_namesakes(&types)?;
    Ok(types)
}

struct Conversion<'a> {
    custom: &'a CustomType,
    parsed_type: catalog::ParsedType,
}

impl<'a> Conversion<'a> {
    /// A literal that the function or the type refuses counts as a string.
    fn apply(&self, literal: Term<'_>) -> Result<(&'a str, String)> {
        let text = without_nul(literal.text());
        let attempt = catch(|| {
            let _pinned = Pinned::portable();
            let input = match &self.custom.function {
                Some(function) => Backend.call(function, &text)?,
                None => Some(text.to_string()),
            };
            let parsed = &self.parsed_type;
            Ok(input.map(|input| normalized(parsed.oid, parsed.modifier, &input)))
        });
        match attempt {
            Ok(Some(value)) => Ok((&self.custom.name, value)),
            // Class 42 is a missing right or object, which says nothing about the value.
            Err(error) if error.state.0.starts_with(b"42") => Err(error),
            Ok(None) | Err(_) => Ok((STRING, text.into_owned())),
        }
    }
}

pub struct Converter<'a> {
    /// By datatype IRI.
    conversions: BTreeMap<&'a str, Conversion<'a>>,
    remembered: foldhash::HashMap<TermId, (&'a str, String)>,
}

impl<'a> Converter<'a> {
    pub fn new(types: &'a CustomTypes) -> Result<Self> {
        let _pinned = Pinned::internal();
        let mut conversions = BTreeMap::new();
        for (datatype, custom) in types {
            // A function that an earlier run remembered may be gone.
            if let Some(function) = &custom.function {
                catalog::function_of_text(&function.readable())?;
            }
            let parsed_type = catalog::parse_type(&custom.sql_type)?;
            conversions.insert(
                datatype.as_str(),
                Conversion {
                    custom,
                    parsed_type,
                },
            );
        }
        Ok(Self {
            conversions,
            remembered: foldhash::HashMap::default(),
        })
    }

    /// As [`datatypes::convert`], with the user's entries first.
    pub fn convert(&mut self, id: TermId, literal: Term<'_>) -> Result<(&'a str, String)> {
        let Some(conversion) = self.find_conversion(literal) else {
            return Ok(datatypes::convert(literal));
        };
        if let Some(known) = self.remembered.get(&id) {
            return Ok(known.clone());
        }
        let (datatype, text) = conversion.apply(literal)?;
        if self.remembered.len() == REMEMBERED_VALUES {
            self.remembered.clear();
        }
        if text.len() < LONGEST_REMEMBERED {
            self.remembered.insert(id, (datatype, text.clone()));
        }
        Ok((datatype, text))
    }

    /// For the compact layout, which has conversions of its own for all other terms.
    pub fn convert_if_listed(&mut self, id: TermId, term: Term<'_>) -> Result<CustomValue<'a>> {
        if !matches!(term, Term::Typed(..)) || self.find_conversion(term).is_none() {
            return Ok(CustomValue::NotListed);
        }
        let is_named_string = self
            .find_conversion(term)
            .is_some_and(|conversion| conversion.custom.name == STRING);
        Ok(match self.convert(id, term)? {
            _ if term.text().contains('\0') => CustomValue::Refused,
            (STRING, _) if !is_named_string => CustomValue::Refused,
            (entry, text) => CustomValue::Converted { entry, text },
        })
    }

    /// The entry for the literal's datatype, or else for the one that it is derived from.
    fn find_conversion(&self, literal: Term<'_>) -> Option<&Conversion<'a>> {
        if self.conversions.is_empty() {
            return None;
        }
        let datatype = literal.datatype().unwrap_or_default();
        let of_base = || {
            self.conversions
                .get(find_base(datatype)?.base_iri().as_str())
        };
        self.conversions.get(datatype).or_else(of_base)
    }
}
