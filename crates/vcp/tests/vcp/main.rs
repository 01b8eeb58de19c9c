//! The protocol's promises, one file for each part.

mod code;
mod context;
mod economic;
mod hooks;
mod interiora;
mod messages;
mod privacy;
mod state;
mod token;

use proptest::test_runner::{Config, RngSeed};

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn parse(text: &str) -> mcp3_vcp::Context {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn read<T: serde::de::DeserializeOwned>(json: serde_json::Value) -> T {
    mcp3_vcp::from_json(json).unwrap_or_else(|error| panic!("{error}"))
}

fn refusal<T, E: ToString>(result: Result<T, E>) -> String {
    result.err().expect("it should be refused").to_string()
}
