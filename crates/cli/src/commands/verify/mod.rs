//! `mcp3 verify`.

mod node;

use std::path::PathBuf;

use alloy_primitives::Address;
use anyhow::{Context, Result, ensure};
use mcp3_indexer::unix_now;
use mcp3_mco::{AnonymousMco, Group, Invalid, Policy, Presentation, Verdict};
use node::{NodeFlags, print_recheck};

use crate::{
    Invocation,
    client::GatewayFlag,
    files,
    output::Outcome,
    settings::{Config, IpfsFlags, StoreFlags, address},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The MCO: a file, - for standard input, or ipfs://…
    file: PathBuf,

    /// A gateway's signer to trust. Can be repeated. Without one, only the subject's own signature passes
    #[arg(long, env = "MCP3_TRUST", value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    trust: Vec<Address>,

    /// The audience that it must name
    #[arg(long)]
    audience: Option<String>,

    /// The nonce that it must hold
    #[arg(long)]
    nonce: Option<String>,

    /// Judge it at this time instead of now
    #[arg(long, value_name = "UNIX_TIME")]
    at: Option<u64>,

    /// For a zkProof: the group, as a gateway's /v1/groups/NAME gave it. Without it, --gateway is asked
    #[arg(long, value_name = "FILE")]
    group: Option<PathBuf>,

    #[command(flatten)]
    gateway: GatewayFlag,
    #[command(flatten)]
    node: NodeFlags,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.store.apply(&mut config);
    args.ipfs.apply(&mut config);
    let mut policy = Policy::at(args.at.unwrap_or_else(unix_now)).trusting(args.trust);
    if let Some(audience) = args.audience {
        policy = policy.audience(audience);
    }
    if let Some(nonce) = args.nonce {
        policy = policy.nonce(nonce);
    }
    let document =
        match args.file.to_str().filter(|name| name.to_ascii_lowercase().starts_with("ipfs://")) {
            Some(uri) => {
                let content = config.fetcher(&config.store().await?)?.fetch(uri.as_bytes()).await;
                content.with_context(|| format!("cannot read {uri}"))?.file.bytes.into()
            }
            None => files::read(&args.file)?,
        };
    let result = match Presentation::parse(&document) {
        Ok(Presentation::Anonymous(mco)) => {
            ensure!(
                !args.node.recheck,
                "a zkProof names no account, so there is nothing to recheck"
            );
            let group = find_group(&mco, args.group, &args.gateway, &config).await?;
            let verdict = Verdict::from(group.and_then(|group| mco.verify(&policy, &group)));
            call.output.print(&verdict, &verdict)?;
            return Ok(Outcome::of(verdict.valid));
        }
        Ok(Presentation::Signed(mco)) => {
            args.node.check_signature(&mco, policy, &config, call).await?
        }
        Err(invalid) => Err(invalid),
    };
    let report = match &result {
        Ok(mco) if args.node.recheck => Some(args.node.recheck(mco, &config).await?),
        _ => None,
    };
    let untrusted = matches!(result, Err(Invalid::UntrustedSigner(_)));
    let verdict = Verdict::from(result);
    if let Some(report) = report {
        return print_recheck(&verdict, &report, call);
    }
    call.output.print(&verdict, &verdict)?;
    if untrusted && !call.output.json {
        call.output.remark("Name a gateway that you trust with --trust ADDRESS; its /v1/metadata lists its signers.");
    }
    Ok(Outcome::of(verdict.valid))
}

/// Whoever describes the group is trusted about its members, so no gateway is asked unless it is named.
async fn find_group(
    mco: &AnonymousMco,
    file: Option<PathBuf>,
    gateway: &GatewayFlag,
    config: &Config,
) -> Result<Result<Group, Invalid>> {
    if let Some(file) = file {
        let group = serde_json::from_value(files::read_json(&file)?);
        return group.map(Ok).context("the group's description is malformed");
    }
    ensure!(
        gateway.gateway.is_some() || config.gateway_url.is_some(),
        "a zkProof is checked against its group's roots; pass --gateway URL or --group FILE"
    );
    match gateway.client(config)?.group(mco.group()).await {
        Err(error) if error.code() == Some("group_not_found") => {
            Ok(Err(Invalid::UnknownGroup(mco.group().into())))
        }
        group => Ok(Ok(group?)),
    }
}
