//! Prints the microseconds that one bare signature takes in each library, for `scripts/bench`.

use std::{hint::black_box, time::Instant};

use alloy_primitives::{B256, U256};
use alloy_signer::SignerSync;
use alloy_signer_local::{PrivateKeySigner, Secp256k1Signer};

/// The median of several runs.
fn time(signer: &dyn SignerSync) -> f64 {
    let mut runs = [0; 9].map(|_| {
        let start = Instant::now();
        (0..2000)
            .for_each(|at| drop(black_box(signer.sign_hash_sync(&B256::from(U256::from(at))))));
        start.elapsed().as_secs_f64() * 1e6 / 2000.0
    });
    runs.sort_by(f64::total_cmp);
    runs[runs.len() / 2]
}

fn main() {
    let key = PrivateKeySigner::random();
    println!(
        "{}",
        serde_json::json!({ "k256": time(&key), "libsecp256k1": time(&Secp256k1Signer::from(&key)) })
    );
}
