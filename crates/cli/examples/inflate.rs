//! Plays a gateway that lies. It reads `{mco, witness}` on standard input, makes the first token's balance a
//! million, and signs again with the key in the file that it is given.

use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use anyhow::{Context, Result};
use mcp3_mco::Mco;
use serde_json::{Value, json};

fn main() -> Result<()> {
    let path = std::env::args().nth(1).context("name the file of the gateway's key")?;
    let key: PrivateKeySigner = std::fs::read_to_string(path)?.trim().parse()?;
    let mut pair: Value = serde_json::from_reader(std::io::stdin())?;

    let amount = pair.pointer_mut("/mco/context/wallet/token_balances/0/amount");
    *amount.context("expected an MCO with its witness, and a token's balance")? = json!("1000000");
    let digest = Mco::parse(&serde_json::to_vec(&pair["mco"])?)?.digest();
    pair["mco"]["proof"]["signature"] = json!(key.sign_hash_sync(&digest)?.to_string());
    println!("{pair}");
    Ok(())
}
