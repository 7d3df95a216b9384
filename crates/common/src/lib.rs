//! What every other crate needs: the error type, the stated limits, and a way to notice a cancel.

pub mod error;
pub mod interrupt;
pub mod limits;

/// Property tests run the same cases every time.
#[cfg(feature = "proptest")]
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
