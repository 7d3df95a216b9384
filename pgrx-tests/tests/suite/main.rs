//! One program for all tests that need a server, so that it is linked once.

mod concurrency;
mod d2rq;
mod differential;
mod direct_mapping;
mod entail;
mod export;
mod install;
mod load;
mod load_sources;
mod lookups;
mod manual;
mod public_data;
mod query_data;
mod r2rml;
mod rights;
mod statements;
mod tables;
mod tables_evolve;
mod tables_increment;
mod tables_random;
mod w3c;
mod w3c_sparql;
