//! Prints the size of one balance's witness, and the microseconds that proving it takes, for `scripts/bench`.

use std::{collections::BTreeMap, error::Error, hint::black_box, time::Instant};

use alloy_primitives::{Address, Bytes};
use mcp3_witness::{Evidence, Statement, Witness};
use serde::Deserialize;
use serde_json::{Value, json};

const ROUNDS: u32 = 1000;

/// What comes on standard input.
#[derive(Deserialize)]
struct Work {
    account: Address,
    wallet: Value,
    pieces: Vec<Bytes>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let Work { account, wallet, pieces } = serde_json::from_reader(std::io::stdin())?;
    let statement = Statement {
        account,
        chain_id: 1,
        timestamp: 0,
        sections: vec![("wallet", &wallet)],
        attestations: &[],
        anchors: &BTreeMap::new(),
    };
    let mut evidence = Evidence::default();
    pieces.into_iter().for_each(|piece| evidence.add_node(piece));
    let found = statement.examine(&evidence);
    let witness = Witness::of(&found, &evidence, &[]);

    let mut runs = [0; 9].map(|_| {
        let start = Instant::now();
        (0..ROUNDS).for_each(|_| drop(black_box(statement.examine(&witness.evidence()))));
        start.elapsed().as_secs_f64() * 1e6 / f64::from(ROUNDS)
    });
    runs.sort_by(f64::total_cmp);
    let microseconds = runs[runs.len() / 2];
    println!(
        "{}",
        json!({ "proven": found.proven, "bytes": witness.bytes(), "microseconds": microseconds })
    );
    Ok(())
}
