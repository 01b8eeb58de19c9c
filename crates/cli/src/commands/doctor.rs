//! `mcp3 doctor`: tries each configured service, and says what to fix.

use std::fmt::Display;

use anyhow::Result;
use mcp3_dmcp::{DEFAULT_REGISTRY, Registry};
use mcp3_indexer::{IndexError, follow::look_up, unix_now};
use mcp3_ipfs::{
    Block, Cid, File,
    source::{BlockSource, Gateway},
};
use mcp3_net::{
    Http, origin,
    rpc::{At, Log, LogFilter, Request, Rpc},
};
use mcp3_sources::{Chain, Diagnosis};
use mcp3_store::Store;
use serde::Serialize;
use serde_json::json;
use url::Url;

use crate::{
    Invocation, keys,
    output::Outcome,
    server,
    settings::{ChainConfig, Config},
};

/// A head that is older than this suggests a node that is still syncing.
const STALE_HEAD: u64 = 600;
/// The empty file, inside its own CID. Every trustless gateway must serve it.
const PROBE_CID: &str = "bafkqaaa";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Ok,
    Warn,
    Fail,
}

#[derive(Serialize)]
struct Check {
    status: Status,
    name: String,
    detail: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    fix: Option<&'static str>,
}

#[derive(Default)]
struct Report(Vec<Check>);

impl Report {
    fn note(
        &mut self,
        status: Status,
        name: impl Display,
        detail: impl Display,
        fix: &'static str,
    ) {
        let fix = Some(fix).filter(|_| status != Status::Ok);
        self.0.push(Check { status, name: name.to_string(), detail: format!("{detail:#}"), fix });
    }

    fn check(
        &mut self,
        name: impl Display,
        result: Result<impl Display, impl Display>,
        fix: &'static str,
    ) {
        match result {
            Ok(detail) => self.note(Status::Ok, name, detail, fix),
            Err(cause) => self.note(Status::Fail, name, cause, fix),
        }
    }
}

pub(crate) async fn run(args: server::Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.apply(&mut config);
    let mut report = Report::default();

    let scratch = tempfile::tempdir()?;
    let opened = open_store(&config, &mut report).await;
    let is_unusable = opened.is_none() && config.database_file().is_none_or(|file| file.exists());
    let store = match opened {
        Some(store) => store,
        None => Store::open_file(&scratch.path().join("empty.db")).await?,
    };
    check_key(&config, &mut report);
    if !is_unusable {
        check_data_key(&config, &store, &mut report).await;
    }
    let mut chains = Vec::new();
    for chain in &config.chains {
        if let Some(rpc) = check_chain(chain, &mut report).await {
            chains.push(config.context_chain(chain, rpc).await);
        }
    }
    if let Err(error) = check_sources(&config, &chains, &store, &mut report).await {
        report.note(Status::Fail, "settings", error, "correct the setting");
    }
    check_ipfs(&config, &mut report).await?;

    let healthy = report.0.iter().all(|check| check.status != Status::Fail);
    let line = |Check { status, name, detail, fix }: &Check| {
        let fix = fix.map(|fix| format!("\n      fix: {fix}")).unwrap_or_default();
        format!("{:<4}  {name}: {detail}{fix}", format!("{status:?}").to_lowercase())
    };
    call.output.print(
        &json!({ "ok": healthy, "checks": report.0 }),
        report.0.iter().map(line).collect::<Vec<_>>().join("\n"),
    )?;
    Ok(Outcome::of(healthy))
}

/// A data folder that does not exist yet is not created.
async fn open_store(config: &Config, report: &mut Report) -> Option<Store> {
    if let Some(file) = config.database_file().filter(|file| !file.exists()) {
        report.note(Status::Ok, "database", format_args!("{} will be created", file.display()), "");
        return None;
    }
    let store = config.store().await;
    report.check("database", store.as_ref().map(|_| "opens"), "check --database-url or --data-dir");
    store.ok()
}

fn check_key(config: &Config, report: &mut Report) {
    let key = match keys::given(config.keystore.as_deref(), "MCP3_SIGNER_KEY").transpose() {
        None if !keys::generated_file(config.data_dir()).exists() => {
            return report.note(Status::Ok, "signing key", "one will be generated", "");
        }
        key => key.unwrap_or_else(|| keys::generated(config.data_dir())),
    };
    report.check(
        "signing key",
        key.map(|key| key.address()),
        "check --keystore, MCP3_KEYSTORE_PASSWORD or MCP3_SIGNER_KEY",
    );
}

async fn check_data_key(config: &Config, store: &Store, report: &mut Report) {
    let exists = keys::try_data_key(store, config.data_dir()).await;
    let fits =
        exists.map(|exists| if exists { "fits the database" } else { "one will be generated" });
    report.check("data key", fits, "restore data.key, or set MCP3_DATA_KEY");
}

/// Tries each node by itself, since failover would hide a bad one. Returns those that answered.
async fn check_chain(chain: &ChainConfig, report: &mut Report) -> Option<Rpc> {
    let (mut chain_id, mut working) = (chain.chain_id, Vec::new());
    if chain.rpc_urls.is_empty() {
        report.note(Status::Fail, "node", "none is configured", "pass --rpc-url");
    }
    for url in &chain.rpc_urls {
        let name = format!("node {}", origin(url));
        match probe_node(url, chain_id).await {
            Ok((id, status, detail, fix)) => {
                report.note(status, name, format_args!("chain {id}, {detail}"), fix);
                chain_id = Some(id);
                working.push(url.clone());
            }
            Err(error) => report.note(
                Status::Fail,
                name,
                error,
                "check the URL, its API key and its chain, or remove it",
            ),
        }
    }
    let rpc = Rpc::connect(&working, chain_id).await.ok()?;

    let configured = chain.registries.iter().map(|registry| registry.address);
    for address in configured.chain(chain.registries.is_empty().then_some(DEFAULT_REGISTRY)) {
        let registry = Registry { chain_id: rpc.chain_id(), address };
        let name = format!("registry {registry}");
        match look_up(&rpc, registry, "", At::Latest).await {
            Err(IndexError::NoRegistry(..)) if chain.registries.is_empty() => {
                report.note(
                    Status::Warn,
                    name,
                    "not deployed, so no schema will resolve",
                    "deploy it with scripts/Deploy.s.sol, or pass --registry",
                );
            }
            result => report.check(name, result.map(|_| "answers"), "check --registry"),
        }
    }
    Some(rpc)
}

async fn probe_node(
    url: &Url,
    chain_id: Option<u64>,
) -> Result<(u64, Status, String, &'static str)> {
    let rpc = Rpc::connect(std::slice::from_ref(url), chain_id).await?;
    let (node, id) = (rpc.best(), rpc.chain_id());
    let head = node.header(At::Latest).await?;
    let nothing = LogFilter::new(DEFAULT_REGISTRY, [Default::default()]);
    let logs = |blocks: u64| {
        node.call::<Vec<Log>>(Request::logs(
            &nothing,
            head.number.saturating_sub(blocks - 1)..=head.number,
        ))
    };
    let age = unix_now().saturating_sub(head.timestamp);
    Ok(if let Err(error) = logs(1).await {
        (id, Status::Fail, format!("no logs: {error}"), "use a node that serves eth_getLogs")
    } else if let Err(error) = logs(1000).await {
        (
            id,
            Status::Warn,
            format!("a backfill will be slow: {error}"),
            "use a node that allows eth_getLogs over 1,000 blocks or more",
        )
    } else if age > STALE_HEAD {
        (
            id,
            Status::Warn,
            format!("its head, block {}, is {} minutes old", head.number, age / 60),
            "wait for the node to sync, or use another",
        )
    } else {
        (id, Status::Ok, format!("at block {}", head.number), "")
    })
}

async fn check_sources(
    config: &Config,
    chains: &[Chain],
    store: &Store,
    report: &mut Report,
) -> Result<()> {
    let options = config.source_options(chains.first().map(Chain::id))?;
    let sources = config.sources(chains, store, options)?;
    for (list, loaded) in sources.load_token_lists().await {
        match loaded {
            Ok(0) => report.note(
                Status::Warn,
                list,
                "it has no token on this chain",
                "use a list for this chain",
            ),
            loaded => report.check(
                list,
                loaded.map(|count| format!("{count} tokens")),
                "check the entry of token_lists",
            ),
        }
    }
    config.gateway_options()?;
    for group in config.group_rules(chains)? {
        report.check(
            format_args!("group {}", group.name()),
            group.probe(&sources).await,
            "check its contract's address",
        );
    }
    for (index, chain) in sources.chains().iter().enumerate() {
        for Diagnosis { name, problem, lagging, .. } in sources.diagnose(chain, unix_now()).await {
            let source = name.split(':').next().unwrap_or_default();
            let of_chain = !matches!(source, "snapshot" | "lens" | "farcaster" | "mettle");
            let (status, fix) = match (&problem, source) {
                // The first is reported with its list, and the second only reads the database.
                (_, "token_list" | "mettle") => continue,
                _ if !of_chain && index > 0 => continue,
                (None, _) => (Status::Ok, ""),
                _ if lagging => {
                    (Status::Warn, "run `mcp3 serve` or `mcp3 index`, and give it time")
                }
                (_, "erc20")
                    if !chain.tokens.iter().any(|token| name.ends_with(&token.to_string()))
                        && name != source =>
                {
                    (Status::Warn, "a token list names it; every MCO will list it as unavailable")
                }
                (_, source) => (Status::Fail, fix_for(source)),
            };
            let name =
                if of_chain { format!("{name} on chain {}", chain.id()) } else { name.clone() };
            report.note(status, name, problem.as_deref().unwrap_or("answers"), fix);
        }
    }
    Ok(())
}

fn fix_for(source: &str) -> &'static str {
    match source {
        "erc20" => "check the address under tokens",
        "nft" => "check the address under nfts",
        "governor" => "check the address under governors; it is the governor's, not its token's",
        "ens" => "check ens_registry and ens_universal_resolver",
        "eas" => "check eas; it is the EAS contract, not its SchemaRegistry",
        "snapshot" => "check snapshot_hub and MCP3_SNAPSHOT_KEY, or add it to disabled_sources",
        "lens" => "check lens_api, or add it to disabled_sources",
        "farcaster" => "check farcaster_id_registry, farcaster_hub and MCP3_NEYNAR_KEY",
        _ => "use a node whose eth_call takes a block hash and runs creation code",
    }
}

/// Nothing is pinned: each target is only asked whether it holds a file.
async fn check_ipfs(config: &Config, report: &mut Report) -> Result<()> {
    for url in &config.ipfs_gateways {
        let gateway = Gateway::new(url.clone(), Http::trusted()?, config.guarded()?);
        let cid: Cid = PROBE_CID.parse()?;
        let block = gateway
            .get(&cid)
            .await
            .and_then(|data| Block::verify(cid, data).map_err(|error| error.to_string()));
        report.check(
            format_args!("IPFS gateway {}", gateway.name()),
            block.map(|_| "serves raw blocks"),
            "use a trustless gateway",
        );
    }
    match config.pin_targets() {
        Ok(targets) => {
            let file = File::from(Block::raw(Default::default()));
            for target in targets {
                let fix = "check --ipfs-api (the RPC port, usually 5001), or --pinning-service and its token";
                report.check(
                    format_args!("pin target {}", target.name()),
                    target.holds(&file).await.map(|_| "answers"),
                    fix,
                );
            }
        }
        Err(error) => report.note(Status::Fail, "pinning", error, "set the token"),
    }
    if config.ipfs_api.is_none() && config.ipfs_gateways.is_empty() {
        report.note(
            Status::Warn,
            "IPFS",
            "no source is configured, so only schemas added here will resolve",
            "pass --ipfs-gateway or --ipfs-api",
        );
    }
    Ok(())
}
