//! `mcp3 schema publish`.

use std::path::PathBuf;

use alloy_sol_types::SolCall;
use anyhow::{Context, Result};
use mcp3_dmcp::{IDMCPRegistry, SchemaId};
use mcp3_indexer::follow::look_up;
use mcp3_net::rpc::Transaction;
use serde_json::json;

use super::add::{keep, read_schema};
use crate::{
    Invocation,
    keys::WalletFlags,
    output::{Outcome, Refusal, fields},
    settings::{ChainFlags, IpfsFlags, StoreFlags},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// 1 to 64 characters of a-z 0-9 - . _ @
    id: SchemaId,

    /// A JSON Schema, or - for standard input
    file: PathBuf,

    #[command(flatten)]
    wallet: WalletFlags,
    #[command(flatten)]
    chain: ChainFlags,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
}

/// Whatever can refuse the schema is asked before anything is stored or sent.
pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.chain.apply(&mut config);
    args.store.apply(&mut config);
    args.ipfs.apply(&mut config);
    config.chains.truncate(1);
    let (id, content, wallet) =
        (args.id.to_string(), read_schema(&args.file)?, args.wallet.signer()?);

    let chain = config.connect_to_registries().await?.remove(0);
    let registry = chain.registries().next().context("no registry is configured")?;
    if let Some(taken) = look_up(&chain.rpc, registry, &id).await? {
        let detail = format!(
            "Schema already exists: {id} was published by {}; records never change, so a new version needs a new id",
            taken.publisher
        );
        return Err(Refusal { code: "schema_exists".into(), detail, negative: false }.into());
    }
    let uri = content.path.to_string();
    let input = IDMCPRegistry::publishSchemaCall { id: id.clone(), uri: uri.clone() }.abi_encode();
    let transaction =
        Transaction::prepare(&chain.rpc, wallet.address(), registry.address.into(), input.into())
            .await?;

    keep(&config, &content).await?;
    let receipt = transaction.send(&chain.rpc, &wallet).await?;
    let published = json!({
        "id": id,
        "uri": uri,
        "publisher": wallet.address().to_string(),
        "chain_id": registry.chain_id,
        "registry": registry.address.to_string(),
        "tx_hash": receipt.transaction_hash,
        "block_number": receipt.block_number,
        "gas_used": receipt.gas_used,
    });
    let text = fields([
        ("published", id),
        ("uri", uri),
        ("registry", registry.to_string()),
        ("transaction", format!("{} in block {}", receipt.transaction_hash, receipt.block_number)),
        ("gas", receipt.gas_used.to_string()),
    ]);
    call.output.print(&published, text)?;
    Ok(Outcome::Success)
}
