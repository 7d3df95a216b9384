//! What each stage and each pass makes of small queries, against a fake catalog.
//! `INSTA_UPDATE=always cargo test -p rdb2rdf-query` writes the files in `snapshots/` anew.

mod expressions;
mod fake;
mod passes;
mod stages;
