//! One program for all tests that need a server, so that it is linked once.

mod concurrency;
mod d2rq;
mod differential;
mod direct_mapping;
mod entail;
mod export;
mod fuzz;
mod install;
mod limits;
mod load;
mod load_sources;
mod lookups;
mod manual;
mod public_data;
mod query_data;
mod query_rights;
mod r2rml;
mod rights;
mod statements;
mod tables;
mod tables_evolve;
mod w3c;
mod w3c_sparql;
