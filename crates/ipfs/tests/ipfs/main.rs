//! Addresses and hostile DAGs. Layouts made by IPFS's own tools are read in `tests/e2e`.

mod paths;
mod reading;

use proptest::{prelude::ProptestConfig, test_runner::RngSeed};

fn seeded() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}
