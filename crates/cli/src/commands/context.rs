//! `mcp3 context`.

use anyhow::{Context, Result, bail, ensure};
use mcp3_client::{ContextQuery, sign_as_subject, sign_in_message};
use mcp3_indexer::{fetch::Content, unix_now};
use mcp3_mco::{Mco, Policy, Scope};
use serde_json::json;

use super::schema::add::keep;
use crate::{
    Invocation,
    client::{Client, GatewayFlag, keyed},
    keys::WalletFlags,
    output::Outcome,
    settings::{IpfsFlags, StoreFlags, secret},
};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Signer {
    /// The gateway
    Gateway,
    /// The subject's key, over the typed data
    Subject,
    /// The subject's key, in a Sign-In with Ethereum message
    Siwe,
    /// The delegate in MCP3_DELEGATED_SIGNER_KEY
    Delegate,
}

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

    /// eip712 prints {typed_data, mco, resource}, for a wallet or an EIP-712 library
    #[arg(long, default_value = "json", value_parser = ["json", "eip712"])]
    format: String,

    /// Sign in with your key first, to read your own private scopes or those granted to your address
    #[arg(long)]
    sign_in: bool,

    /// Who signs
    #[arg(long, value_enum, default_value_t = Signer::Gateway)]
    signer: Signer,

    /// Put the MCO on IPFS, and print its URI. Only what anyone may read is fetched
    #[arg(long, conflicts_with = "format")]
    pin: bool,

    #[command(flatten)]
    wallet: WalletFlags,
    #[command(flatten)]
    gateway: GatewayFlag,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    if args.pin {
        let mut scopes = args.scopes.iter().filter_map(|name| name.trim().parse::<Scope>().ok());
        if let Some(scope) = scopes.find(|scope| scope.is_private()) {
            bail!(
                "{scope} is private, and what is on IPFS is public for good; leave it out to use --pin"
            );
        }
        ensure!(
            args.signer != Signer::Delegate,
            "--pin fetches without credentials, and a delegate signs only for a caller who has some"
        );
    }
    let (sign_in, signs) =
        (args.sign_in && !args.pin, matches!(args.signer, Signer::Subject | Signer::Siwe));
    let wallet = (sign_in || signs).then(|| args.wallet.signer()).transpose()?;
    let mut client = args.gateway.client(&config)?;
    if let Some(wallet) = wallet.as_ref().filter(|_| sign_in) {
        client = client.sign_in(wallet).await?;
    }

    let mut mco = fetch(&client, &args).await?;
    if let Some(wallet) = wallet.as_ref().filter(|_| signs) {
        mco = match args.signer {
            Signer::Siwe => sign_in_message(mco, wallet, &client.origin()).await?,
            _ => sign_as_subject(mco, wallet).await?,
        };
        mco.verify(&Policy::at(unix_now())).context("the signed MCO is not valid")?;
    }
    if args.pin {
        args.store.apply(&mut config);
        args.ipfs.apply(&mut config);
        if config.pin_targets()?.is_empty() {
            config
                .existing_store()
                .await
                .context("there is nowhere to pin it without --ipfs-api or --pinning-service")?;
            call.output.remark(
                "With no --ipfs-api, only the gateway on this database serves it, at /ipfs/CID.",
            );
        }
        let content = Content::of(serde_json::to_vec(&mco)?.into());
        keep(&config, &content).await?;
        let uri = content.path.to_string();
        call.output.print(&json!({ "uri": uri, "mco": mco }), &uri)?;
    } else if args.format == "eip712" {
        call.output.document(
            &json!({ "typed_data": mco.typed_data(), "mco": mco, "resource": mco.resource() }),
        )?;
    } else {
        call.output.document(&mco)?;
    }
    Ok(Outcome::Success)
}

async fn fetch(client: &Client, args: &Args) -> Result<Mco> {
    let mut query = ContextQuery::new(args.subject.trim(), &args.scopes);
    (query.audience, query.nonce) = (args.audience.clone(), args.nonce.clone());
    let known = if args.sign_in { client.clone() } else { keyed(client) };
    if args.signer == Signer::Delegate {
        let handle = secret("MCP3_DELEGATED_SIGNER_KEY")
            .context("set MCP3_DELEGATED_SIGNER_KEY to what `mcp3 delegate add` printed")?;
        return Ok(known.context_by_delegate(&query, &handle).await?);
    }
    match client.context(&query).await {
        Err(error) if args.pin && error.code() == Some("scope_not_permitted") => {
            bail!(
                "the subject has closed one of these scopes, and what is on IPFS is public for good"
            )
        }
        Err(error)
            if !args.pin
                && !args.sign_in
                && matches!(error.code(), Some("scope_not_permitted" | "rate_limited")) =>
        {
            Ok(known.context(&query).await?)
        }
        answer => Ok(answer?),
    }
}
