//! `mcp3 context`.

use anyhow::{Context, Result};
use mcp3_mco::Mco;

use crate::{Invocation, client::GatewayFlag, keys::WalletFlags, output::Outcome};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// An address, a DID or an ENS name
    subject: String,

    /// What to read: read.tokens, read.nft, read.dao, read.profile, read.attestations, read.vcp
    #[arg(long, required = true, value_delimiter = ',')]
    scopes: Vec<String>,

    /// Whom the MCO is for
    #[arg(long)]
    audience: Option<String>,

    /// The verifier's challenge
    #[arg(long)]
    nonce: Option<String>,

    /// eip712 prints {typed_data, mco}, for a wallet or an EIP-712 library
    #[arg(long, default_value = "json", value_parser = ["json", "eip712"])]
    format: String,

    /// Sign in with the subject's key first, as read.vcp requires
    #[arg(long)]
    sign_in: bool,

    #[command(flatten)]
    wallet: WalletFlags,
    #[command(flatten)]
    gateway: GatewayFlag,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut client = args.gateway.client(&call.config()?)?;
    if args.sign_in {
        client = client.sign_in(&args.wallet.signer()?).await?;
    }
    let scopes = args.scopes.join(",");
    let mut query =
        vec![("subject", args.subject.trim()), ("scopes", &scopes), ("format", &args.format)];
    query.extend(args.audience.as_deref().map(|audience| ("audience", audience)));
    query.extend(args.nonce.as_deref().map(|nonce| ("nonce", nonce)));

    let answer = client.get(&["context"], &query).await?;
    Mco::from_value(answer.get("mco").unwrap_or(&answer).clone())
        .context("the gateway's answer is not an MCO")?;
    call.output.document(&answer)?;
    Ok(Outcome::Success)
}
