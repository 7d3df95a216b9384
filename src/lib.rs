//! rdb2rdf maps between RDF and tables in both directions.

pub mod error;
pub mod interrupt;
pub mod limits;
pub mod rdf;
pub mod sql;

/// Property tests run the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
