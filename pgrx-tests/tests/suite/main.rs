//! One program for all tests that need a server, so that it is linked once.

mod clients;
mod concurrency;
mod d2rq;
mod direct_mapping;
mod dumps;
mod entail;
mod export;
mod install;
mod interruptions;
mod load;
mod load_sources;
mod lookups;
mod manual;
mod packages;
mod public_data;
mod r2rml;
mod replica;
mod rights;
mod shards;
mod statements;
mod tables;
mod tables_evolve;
mod upgrade;
mod w3c;
