//! rdb2rdf maps between RDF and tables in both directions.
//!
//! Documents are parsed ([`rdf`]) into the [`store`], where [`entail`] adds what follows, and from which [`tables`]
//! makes SQL tables. In the other direction, a direct mapping, R2RML and D2RQ all become the same kind of rule
//! ([`mapping`]). A triple pattern over rules becomes [`sql`], which [`live`] has PostgreSQL run. [`query`] compiles
//! SPARQL over both the rules and the store, and [`answer`] runs that and shapes its rows. [`api`] holds the SQL
//! functions, and [`pg`] is the only way to the backend.

mod answer;
mod api;
mod entail;
mod error;
mod interrupt;
mod limits;
mod live;
mod mapping;
mod net;
mod pg;
mod query;
mod rdf;
mod sql;
mod store;
mod tables;

pgrx::pg_module_magic!();

/// Property tests run the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
