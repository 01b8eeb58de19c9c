//! Ids, events, documents, validation and intents.

mod documents;
mod intents;
mod publishing;
mod registry;
mod validation;

use proptest::{prelude::ProptestConfig, test_runner::RngSeed};

fn seeded() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

fn document(value: &serde_json::Value) -> mcp3_dmcp::Document {
    mcp3_dmcp::Document::parse(value.to_string().as_bytes()).expect("a schema")
}
