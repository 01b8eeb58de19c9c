//! `mcp3 schema publish`.

use std::path::PathBuf;

use alloy_primitives::{U256, utils::format_ether};
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use alloy_sol_types::SolCall;
use anyhow::{Context, Result, ensure};
use mcp3_dmcp::{IDMCPRegistry, Registry, SchemaId, SignatureCheck, Stamp, version_of};
use mcp3_indexer::{fetch::Content, follow::look_up};
use mcp3_net::rpc::{At, Rpc, Transaction};
use serde_json::{Value, json};

use super::add::{check, keep};
use crate::{
    Invocation, files,
    keys::WalletFlags,
    output::{Outcome, Refusal, fields, plain},
    settings::{ChainFlags, IpfsFlags, StoreFlags},
};

#[derive(clap::Args)]
#[command(disable_version_flag = true)]
pub(crate) struct Args {
    /// 1 to 64 characters of a-z 0-9 - . _ @. A new version is a new id, such as NAME@1.1.0
    id: SchemaId,

    /// A JSON Schema, or - for standard input
    file: PathBuf,

    /// Check everything and print the cost, but store and send nothing
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    wallet: WalletFlags,
    #[command(flatten)]
    metadata: MetadataFlags,
    #[command(flatten)]
    chain: ChainFlags,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Metadata (any of these also embeds the id and a semantic hash)")]
struct MetadataFlags {
    /// The schema's version [default: the one in the id]
    #[arg(long)]
    version: Option<String>,

    /// What changed in this version
    #[arg(long, value_name = "TEXT")]
    changelog: Option<String>,

    /// A word to find it by. Can be repeated
    #[arg(long, value_delimiter = ',')]
    tag: Vec<String>,

    /// Embed the semantic hash, even with nothing else
    #[arg(long)]
    semantic_hash: bool,

    /// Sign the document with the publishing key
    #[arg(long)]
    sign: bool,
}

impl MetadataFlags {
    fn embed(self, id: &SchemaId, text: String, wallet: &PrivateKeySigner) -> Result<Content> {
        let Self { version, changelog, tag, semantic_hash, sign } = self;
        if version.is_none() && changelog.is_none() && tag.is_empty() && !semantic_hash && !sign {
            return Ok(Content::of(text.into()));
        }
        let mut stamp = Stamp::default();
        (stamp.version, stamp.changelog, stamp.tags) = (version, changelog, tag);
        let sealed = stamp.embed(id, text.as_bytes())?;
        let signature = sign.then(|| wallet.sign_hash_sync(&sealed.signing_hash())).transpose()?;
        Ok(Content::of(sealed.into_bytes(signature).into()))
    }
}

/// Whatever can refuse the schema is asked before anything is stored or sent.
pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.chain.apply(&mut config);
    args.store.apply(&mut config);
    args.ipfs.apply(&mut config);
    config.chains.truncate(1);
    let id = args.id.as_str();
    ensure!(
        !id.ends_with("@latest"),
        "@latest always means the highest version; publish a version such as @1.0.0"
    );

    let (text, wallet) = (files::read_text(&args.file)?, args.wallet.signer()?);
    let content = args
        .metadata
        .embed(&args.id, text, &wallet)
        .with_context(|| format!("cannot embed the metadata in {}", args.file.display()))?;
    let document = check(&content, &args.file, call)?;
    let signature = document.summary().clone().take_signature(id.as_bytes(), wallet.address());
    ensure!(
        signature != SignatureCheck::Invalid,
        "the file's signature is not {}'s for this id and content; add --sign to replace it",
        wallet.address()
    );

    let chains = config.connect_to_registries().await?;
    let (rpc, registry) =
        (&chains[0].rpc, chains[0].registries().next().context("no registry is configured")?);
    check_id(rpc, registry, id, &wallet, call).await?;
    if !document.references().is_empty() {
        let catalog = config.catalog(&config.store().await?, vec![registry], &chains, true)?;
        catalog
            .check(document, registry, Value::Null)
            .await
            .with_context(|| format!("cannot use {}", args.file.display()))?;
    }

    let uri = content.path.to_string();
    let input = IDMCPRegistry::publishSchemaCall { id: id.into(), uri: uri.clone() }.abi_encode();
    let transaction =
        Transaction::prepare(rpc, wallet.address(), registry.address.into(), input.into()).await?;
    let cost = format!(
        "about {} ETH for {} gas, and at most {} ETH",
        ether(transaction.expected_cost),
        transaction.gas,
        ether(transaction.max_cost)
    );
    let mut result = json!({
        "id": id,
        "uri": uri,
        "publisher": wallet.address().to_string(),
        "chain_id": registry.chain_id,
        "registry": registry.address.to_string(),
        "signed": signature == SignatureCheck::Valid,
        "estimated_gas": transaction.gas,
        "estimated_cost_wei": transaction.expected_cost.to_string(),
        "max_cost_wei": transaction.max_cost.to_string(),
    });
    call.output
        .remark(format_args!("Publishing {id} on chain {} costs {cost}.", registry.chain_id));
    if args.dry_run {
        call.output.remark("This is a dry run: nothing is sent.");
    } else {
        keep(&config, &content).await?;
        let receipt = transaction.send(rpc, &wallet).await?;
        result["tx_hash"] = json!(receipt.transaction_hash);
        result["block_number"] = receipt.block_number.into();
        result["gas_used"] = receipt.gas_used.into();
    }
    let shown =
        ["id", "uri", "publisher", "registry", "signed", "tx_hash", "block_number", "gas_used"];
    call.output.print(&result, fields(shown.map(|name| (name, plain(&result[name])))))?;
    Ok(Outcome::Success)
}

/// Refuses an id that is taken, and warns of a version that `@latest` will never pick.
async fn check_id(
    rpc: &Rpc,
    registry: Registry,
    id: &str,
    wallet: &PrivateKeySigner,
    call: &Invocation,
) -> Result<()> {
    if let Some(taken) = look_up(rpc, registry, id, At::Latest).await? {
        let detail = format!(
            "Schema already exists: {id} was published by {}; records never change, so a new version needs a new id",
            taken.publisher
        );
        return Err(Refusal::new("schema_exists", detail).into());
    }
    if let Some((name, _)) = id.rsplit_once('@') {
        let why = match look_up(rpc, registry, name, At::Latest).await? {
            _ if version_of(id).is_none() => "a version is written like 1.2.0".into(),
            Some(first) if first.publisher == wallet.address() => return Ok(()),
            Some(first) => format!("{name} belongs to {}", first.publisher),
            None => format!("{name} itself is not published, and anyone can take it"),
        };
        call.output
            .remark(format_args!("warning: {name}@latest will not pick this version: {why}"));
    }
    Ok(())
}

fn ether(wei: U256) -> String {
    format_ether(wei).trim_end_matches('0').trim_end_matches('.').into()
}
