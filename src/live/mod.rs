//! Triples as they are now: the registered mappings, and reading their tables together with the
//! store.

pub mod distinct;
pub mod export;
pub mod quads;
pub mod register;
pub mod registry;
pub mod rule_cache;
pub mod view;

use crate::store::reader::{Inferred, StoredQuads};
use quads::LiveQuads;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_rdf::term::QuadSource;
use std::collections::VecDeque;

/// The stored and live quads that match, each once.
pub fn find(pattern: &Pattern, inferred: Inferred) -> Result<Box<dyn QuadSource>> {
    let mappings = rule_cache::current()?;
    let live = LiveQuads::new(
        mappings.iter().flat_map(|mapping| &mapping.rules),
        pattern,
        Some(inferred),
    )?;
    let stored = StoredQuads::matching(pattern, inferred)?
        .map(|stored| Box::new(stored) as Box<dyn QuadSource>);
    Ok(Box::new(
        stored
            .into_iter()
            .chain([Box::new(live) as Box<dyn QuadSource>])
            .collect::<VecDeque<_>>(),
    ))
}
