//! `mcp3 dev`: the whole stack on a local chain, with sample data.

mod anvil;
mod tour;
mod world;

use std::num::NonZeroU32;

use alloy_primitives::{Address, hex};
use anvil::Anvil;
use anyhow::{Result, bail, ensure};
use mcp3_dmcp::DEFAULT_REGISTRY;
use mcp3_indexer::unix_now;
use mcp3_mettle::{Assessment, Issuer, SigningKey};
use mcp3_net::rpc::{Request, Rpc};
use mcp3_store::{RecordChange, Store};
use mcp3_vcp::Record;
use serde_json::json;
use tokio::net::TcpListener;
use world::World;

use crate::{
    Invocation,
    output::Outcome,
    server::{self, Server, stop_signal},
    settings::{Config, GroupConfig},
};

const ANVIL_CHAIN: u64 = 31337;
const SAMPLE_RECORD: &str = include_str!("sample-vcp.json");
const SAMPLE_GROUP: &str = "sample-dao";
const SAMPLE_ISSUER: &str = "mettle:sample";
/// Public, like the sample wallet's key. Only `mcp3 dev` accepts what it signs.
const SAMPLE_ISSUER_SEED: [u8; 32] = *b"mcp3 dev sample issuer, not real";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The port of the local chain [default: a free one]. With --rpc-url, your own anvil is used instead
    #[arg(long, value_name = "PORT", default_value_t = 0, hide_default_value = true)]
    anvil_port: u16,

    #[command(flatten)]
    pub(crate) serve: server::Args,
}

pub(crate) async fn run(mut args: Args, call: &Invocation) -> Result<Outcome> {
    // The file and the environment may describe a real chain, or the anvil of an earlier run.
    let mut config = call.config()?;
    config.chains.retain(|chain| chain.chain_id == Some(ANVIL_CHAIN));
    config.first_chain().rpc_urls.clear();
    if !call.typed("rpc_url") {
        args.serve.chain.rpc_url.clear();
    }
    if !call.typed("registry") {
        args.serve.chain.registry.clear();
    }
    if !call.typed("ens_registry") {
        args.serve.context.ens_registry = None;
    }
    args.serve.apply(&mut config);
    config.no_index = false;
    let listener = server::bind(&config).await?;
    if !config.first_chain().rpc_urls.is_empty() {
        return serve(config, listener, call).await;
    }

    let mut anvil = Anvil::start(args.anvil_port).await?;
    config.first_chain().rpc_urls.push(anvil.url.clone());
    let outcome = tokio::select! {
        outcome = serve(config, listener, call) => outcome,
        () = anvil.ended() => bail!("anvil has ended, and the chain with it"),
    };
    anvil.stop().await;
    outcome
}

async fn serve(mut config: Config, listener: TcpListener, call: &Invocation) -> Result<Outcome> {
    let (mut options, issuer) =
        (config.gateway_options()?, SigningKey::from_seed(SAMPLE_ISSUER_SEED));
    let api_key = format!("mcp3k_{}", hex::encode(rand::random::<[u8; 16]>()));
    options.api_keys.push(api_key.clone());
    (options.rate_limit, options.key_rate_limit, options.graphql) = (0, 0, true);
    options.discovery.public_calls_per_day = config.discovery.public_calls_per_day.unwrap_or(0);
    options.discovery.key_calls_per_day = config.discovery.key_calls_per_day.unwrap_or(0);
    options.witness_calls_per_day = config.witness_calls_per_day.unwrap_or(0);
    config.sample_issuer = Some(Issuer::new(Some(SAMPLE_ISSUER.into()), issuer.issuer_key()));

    let chain = config.first_chain();
    // Never a fork under a real chain's id: sample data would be signed as if it were true there.
    let rpc = Rpc::connect(&chain.rpc_urls, Some(ANVIL_CHAIN)).await?;
    let client: String = rpc.best().call(Request::new("web3_clientVersion", json!([]))).await?;
    ensure!(
        client.starts_with("anvil"),
        "`mcp3 dev` signs with public keys, so it runs only on anvil; use `mcp3 serve`"
    );
    let world = World::deploy(&rpc).await?;
    chain.registries.insert(0, DEFAULT_REGISTRY.into());
    chain.tokens.insert(0, world.token);
    chain.nfts.insert(0, world.nft.into());
    chain.governors.insert(0, world.governor.into());
    let ens_registry = *chain.ens_registry.get_or_insert(world.names);
    chain.native_symbol.get_or_insert_with(|| "ETH".into());
    chain.poll_interval_ms = chain.poll_interval_ms.or(NonZeroU32::new(100));
    // Its user may go back to a snapshot, which on any other chain would be a stale node.
    chain.max_head_age = chain.max_head_age.or(Some(0));
    let rpc_url = chain.rpc_urls[0].as_str().trim_end_matches('/').to_owned();

    if config.groups.iter().all(|group| group.name != SAMPLE_GROUP) {
        let (name, governor) = (SAMPLE_GROUP.into(), Some(world.governor));
        config.groups.push(GroupConfig { name, governor, ..GroupConfig::default() });
    }

    let mut server = Server::open(&config, listener, options).await?;
    ensure!(
        server.indexer().try_lead().await?,
        "another mcp3 is using this database, with a chain of its own; stop it, or pass another --data-dir"
    );
    // What an earlier run indexed was on a chain that no longer exists.
    server.store.forget_chain(rpc.chain_id()).await?;
    store_samples(&server.store, world.subject, &issuer).await?;
    server.indexer().catch_up().await?;
    server.indexer().drain().await?;

    let summary = json!({
        "gateway": server.url(),
        "rpc_url": rpc_url,
        "chain_id": rpc.chain_id(),
        "registry": DEFAULT_REGISTRY.to_string(),
        "signer": server.signer.to_string(),
        "api_key": api_key,
        "subject": world.subject.to_string(),
        "subject_key": world::SUBJECT_KEY,
        "contracts": {
            "token": world.token.to_string(),
            "nft": world.nft.to_string(),
            "governor": world.governor.to_string(),
            "ens_registry": ens_registry.to_string(),
            "unlisted_token": world.unlisted.to_string(),
            "lookalike_token": world.lookalike.to_string(),
        },
    });
    let (variables, stop) = (tour::write_variables(&config, &summary)?, stop_signal()?);
    call.output.print(&summary, tour::text(&summary, &variables))?;
    server.run(stop).await
}

/// Gives the sample wallet a context and a credential, unless it has its own from an earlier run.
async fn store_samples(store: &Store, subject: Address, issuer: &SigningKey) -> Result<()> {
    let now = unix_now();
    let mut record = Record::default();
    record.apply(mcp3_vcp::from_json(SAMPLE_RECORD.parse()?)?, "", now)?;
    store
        .put_vcp_record(
            subject,
            RecordChange { version: 1, record: &record, transition: None, entry: None },
        )
        .await?;
    let assessment = Assessment {
        session_id: "sample".into(),
        mode: "sample".into(),
        overall_score: 0.0,
        credentials: vec!["basic".into()],
        tier: "self-signed".into(),
        verifier_version: env!("CARGO_PKG_VERSION").into(),
        flags: vec!["sample".into(), "no test was taken".into()],
        ..Assessment::default()
    };

    let ours = [Issuer::new(None, issuer.issuer_key())];
    let held = store.credentials(subject, now).await?;
    if !held.iter().any(|token| mcp3_mettle::verify(token, &ours, now).is_ok()) {
        let expires = now + 365 * 24 * 3600;
        let token = issuer.issue(SAMPLE_ISSUER, &subject.to_string(), now, expires, &assessment);
        store.add_credential(subject, &token, expires, u64::MAX, now).await?;
    }
    Ok(())
}
