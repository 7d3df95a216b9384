//! The `datatypes` argument: users' own SQL types and conversion functions.

use crate::datatypes::{self, BuiltIn, STRING};
use crate::words::{is_plain_name, local_name, snake_case};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_sql::Name;
use std::collections::BTreeMap;

const LONGEST_NAME: usize = 30;

/// An entry of the argument, with its names resolved.
#[derive(Clone, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct CustomType {
    pub name: String,
    /// As `format_type` prints it.
    pub sql_type: String,
    pub function: Option<Name>,
}

/// By datatype IRI.
pub type CustomTypes = BTreeMap<String, CustomType>;

/// The built-in entry that the datatype falls under, unless that is the one for all other text.
pub fn find_base(datatype: &str) -> Option<&'static BuiltIn> {
    Some(datatypes::entry_for(datatype)).filter(|built_in| built_in.name != STRING)
}

/// The name that stands for the datatype in the names of columns and tables.
pub fn choose_name(datatype: &str, given: Option<String>) -> Result<String> {
    let name = given.unwrap_or_else(|| match find_base(datatype) {
        Some(built_in) => built_in.name.to_owned(),
        None => snake_case(local_name(datatype)),
    });
    if !is_plain_name(&name) || name.len() > LONGEST_NAME {
        let message = format!("datatypes: \"{}\" cannot be a name", excerpt(&name));
        return Err(Error::bad_argument(message)
            .with_hint("Use up to 30 lower-case letters, digits and underscores."));
    }
    Ok(name)
}

/// Entries of one name share their columns, so they must have one SQL type.
pub fn check_namesakes(types: &CustomTypes) -> Result<()> {
    let is_overridden =
        |built_in: &BuiltIn| built_in.name != STRING && types.contains_key(&built_in.base_iri());
    for custom in types.values() {
        let built_in = datatypes::named(&custom.name).filter(|built_in| !is_overridden(built_in));
        let mut sql_types = types
            .values()
            .filter(|other| other.name == custom.name)
            .map(|other| other.sql_type.as_str())
            .chain(built_in.map(|built_in| built_in.sql_type));
        if let Some(other) = sql_types.find(|other| *other != custom.sql_type) {
            let message = format!(
                "datatypes: the name \"{}\" stands for both {} and {other}",
                custom.name, custom.sql_type
            );
            return Err(Error::bad_argument(message).with_hint("Give the entry another name."));
        }
    }
    Ok(())
}
