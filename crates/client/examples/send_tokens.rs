//! An agent that turns "send 5 USDC to ADDRESS" into an unsigned transaction, through the registry.
//!
//! With `mcp3 dev` running and its `dev.env` sourced:
//!
//! ```sh
//! cargo run --example send_tokens -- "send 5 SAMPLE to $SIGNER"
//! ```

use std::{env::var, error::Error, sync::Arc, time::UNIX_EPOCH};

use alloy_signer_local::PrivateKeySigner;
use mcp3_client::{Client, ContextQuery, SchemaPin};
use mcp3_mco::Policy;
use serde_json::json;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    // A model would do this step.
    let request = std::env::args().nth(1).unwrap_or_default();
    let ["send", amount, symbol, "to", recipient] =
        request.split_whitespace().collect::<Vec<_>>()[..]
    else {
        return Err("say: send AMOUNT SYMBOL to ADDRESS".into());
    };
    // An agent with a wallet needs no API key.
    let wallet: PrivateKeySigner = var("MCP3_PRIVATE_KEY")?.parse()?;
    let owner = wallet.address().to_string();
    let client = Client::new(var("MCP3_GATEWAY")?.parse()?)?;
    let client = client.with_signed_requests(Arc::new(wallet), client.first_chain().await?);

    // Any token can take any symbol, so the contract comes from what the wallet holds, on a signed word.
    let mco = client.context(&ContextQuery::new(&owner, ["read.tokens"])).await?;
    let mco = mco
        .verify(&Policy::at(UNIX_EPOCH.elapsed()?.as_secs()).trusting([var("SIGNER")?.parse()?]))?;
    let balances = mco.section("wallet").and_then(|wallet| wallet["token_balances"].as_array());
    let held: Vec<_> =
        balances.into_iter().flatten().filter(|token| token["symbol"] == symbol).collect();
    let [token] = held[..] else {
        return Err(format!("{owner} holds {} tokens named {symbol}", held.len()).into());
    };

    // The schema says what a transfer needs, and how it becomes a call. Its bytes are checked here.
    let schema = client.resolve_schema("erc20-mcp").await?;
    eprintln!("using {} from {}", schema.document["title"], schema.record["publisher"]);
    let intent = json!({ "chain_id": mco.chain_id(), "token": token["contract"], "to": recipient, "amount": amount });
    let read = SchemaPin::Sha256(schema.record["sha256"].as_str().unwrap_or_default().parse()?);
    println!("{:#}", client.build_pinned("erc20-mcp", read, &intent).await?);
    Ok(())
}
