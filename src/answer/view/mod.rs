//! A query as an ordinary view. The view holds the query, which is compiled for each statement that
//! reads it. `pg::view` has the form of such a view.

pub mod column;
mod compiled;
pub mod misfit;
pub mod read;
pub mod write;

use super::prepared::Request;
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use rdb2rdf_common::error::{Error, Result};
use std::collections::BTreeMap;

/// Views and dumps hold this, so a new field needs a default.
#[derive(serde::Deserialize, serde::Serialize)]
pub struct Definition {
    pub query: String,
    pub entail: bool,
    pub union_graphs: bool,
    /// The prefixes that the query may use, as they were bound when the view was made.
    #[serde(default)]
    pub prefixes: BTreeMap<String, String>,
}

impl Definition {
    /// As it stands in the view, where no quoting gets in the way of finding it again.
    fn encoded(&self) -> String {
        STANDARD.encode(serde_json::to_vec(self).unwrap_or_default())
    }

    fn decode(encoded: &str) -> Result<Self> {
        let definition = STANDARD
            .decode(encoded)
            .ok()
            .and_then(|json| serde_json::from_slice(&json).ok());
        definition.ok_or_else(|| Error::bad_argument("the view's definition is damaged"))
    }

    fn request(&self) -> Request<'_> {
        let Self {
            query,
            entail,
            union_graphs,
            prefixes,
        } = self;
        Request {
            text: query,
            bindings: None,
            entail: *entail,
            union_graphs: *union_graphs,
            prefixes,
        }
    }
}
