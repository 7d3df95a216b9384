//! What a release has made, and what was written for it, must work on today's build.

mod calls;
mod half_done;
mod in_place;
mod install;
mod interface;
mod restore;
mod schema;
mod scripts;
mod signatures;
mod used_database;
mod verify;

/// The commit of each release, from 0.1.0 on.
const RELEASES: &[&str] = &["fd37474"];

/// `RDB2RDF_UPGRADE_FROM` adds a commit to those released.
fn list_releases() -> Vec<String> {
    RELEASES
        .iter()
        .map(|commit| commit.to_string())
        .chain(std::env::var("RDB2RDF_UPGRADE_FROM").ok())
        .collect()
}
