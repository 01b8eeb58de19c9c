//! `mcp3 verify`.

mod node;
mod prove;

use std::path::PathBuf;

use alloy_primitives::Address;
use anyhow::{Context, Result, ensure};
use mcp3_gateway::Expectations;
use mcp3_indexer::unix_now;
use mcp3_mco::{AnonymousMco, Group, Invalid, Policy, Presentation, SignedBy, Verdict};
use mcp3_witness::{MAX_FILE_BYTES, WitnessError, Witnessed};
use node::{NodeFlags, print_recheck};
use prove::ProveFlags;

use super::check::read_rule;
use crate::{
    Invocation,
    client::GatewayFlag,
    files,
    output::Outcome,
    settings::{Config, IpfsFlags, StoreFlags, address},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The MCO, with or without its witness: a file, - for standard input, or ipfs://…
    file: PathBuf,

    /// A gateway's signer to trust. Can be repeated. Without one, only the subject's own signature passes
    #[arg(long, env = "MCP3_TRUST", value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    trust: Vec<Address>,

    /// Whose word it must be: gateway, subject or delegate. Only a gateway's shows what an account holds
    #[arg(long, value_name = "PARTY")]
    signed_by: Option<SignedBy>,

    /// The account that it must be about
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    account: Option<Address>,

    /// The chain that it must be about
    #[arg(long, value_name = "ID")]
    chain_id: Option<u64>,

    /// How many seconds old it may be
    #[arg(long, value_name = "SECONDS")]
    max_age: Option<u64>,

    /// The rule to which it must be a gateway's yes: a file, or the JSON itself. It needs --chain-id
    #[arg(long, value_name = "FILE", requires = "account")]
    rule: Option<PathBuf>,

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
    proof: ProveFlags,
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
    let mut expected = Expectations::default();
    expected.rule = args.rule.as_deref().map(read_rule).transpose()?;
    expected.signed_by = args.signed_by;
    expected.account = args.account;
    expected.chain_id = args.chain_id;
    expected.max_age = args.max_age;
    expected.audience = args.audience;
    expected.nonce = args.nonce;
    expected.check_complete()?;
    let policy =
        expected.added_to(Policy::at(args.at.unwrap_or_else(unix_now)).trusting(args.trust));
    let document =
        match args.file.to_str().filter(|name| name.to_ascii_lowercase().starts_with("ipfs://")) {
            Some(uri) => {
                let content = config.fetcher(&config.store().await?)?.fetch(uri.as_bytes()).await;
                content.with_context(|| format!("cannot read {uri}"))?.file.bytes.into()
            }
            None => files::read_up_to(&args.file, MAX_FILE_BYTES)?,
        };
    if document.starts_with(b"eyJ") {
        call.output.remark("This is a JWT. A Verifiable Credential is checked by a library such as did-jwt-vc, and a METTLE one by `mcp3 mettle check`.");
    }
    let (presentation, witness) = match Witnessed::parse(&document) {
        Ok(Witnessed { mco, witness }) => (Ok(Presentation::Signed(mco)), Some(witness)),
        Err(WitnessError::Absent) => (Presentation::parse(&document), None),
        Err(WitnessError::Mco(invalid)) => (Err(invalid), None),
        Err(error) => return prove::refuse(&error, call),
    };
    if presentation.is_ok() && args.proof.prove && witness.is_none() {
        return prove::refuse(&WitnessError::Absent, call);
    }
    let result = match presentation {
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
            args.node.check_signature(&mco, policy, &config, args.proof.prove, call).await?
        }
        Err(invalid) => Err(invalid),
    };
    let result = result.and_then(|mco| expected.check_rule(mco));
    let has_unread_check =
        expected.rule.is_none() && result.as_ref().is_ok_and(|mco| mco.section("check").is_some());
    if has_unread_check && !call.output.json {
        call.output.remark("It holds a check, which may be of any rule and may say no. Add --rule to require a yes.");
    }
    match (&result, &witness) {
        (Ok(mco), Some(witness)) if args.proof.prove => {
            return args.proof.run(mco, witness, &expected, &args.node, &config, call).await;
        }
        (Ok(_), Some(_)) if !call.output.json => {
            call.output.remark("Its witness was not looked at. Add --prove to check its claims.");
        }
        _ => {}
    }
    let report = match &result {
        Ok(mco) if args.node.recheck => Some(args.node.recheck(mco, &config).await?),
        _ => None,
    };
    let untrusted = matches!(result, Err(Invalid::UntrustedSigner(_)));
    let is_unknown = matches!(result, Err(Invalid::AnswerUnknown));
    let verdict = Verdict::from(result);
    if let Some(report) = report {
        return print_recheck(&verdict, &report, call);
    }
    call.output.print(&verdict, &verdict)?;
    if untrusted && !call.output.json {
        call.output.remark("Name a gateway that you trust with --trust ADDRESS; its /v1/metadata lists its signers.");
    }
    Ok(if is_unknown { Outcome::Unknown } else { Outcome::of(verdict.valid) })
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
