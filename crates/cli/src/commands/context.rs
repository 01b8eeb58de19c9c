//! `mcp3 context`.

use alloy_primitives::hex;
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use anyhow::{Context, Result, bail, ensure};
use mcp3_indexer::{fetch::Content, unix_now};
use mcp3_mco::{Mco, Policy, Scope};
use mcp3_net::Method;
use serde_json::json;

use super::schema::add::keep;
use crate::{
    Invocation,
    client::{Client, GatewayFlag},
    keys::WalletFlags,
    output::{Outcome, Refusal},
    settings::{IpfsFlags, StoreFlags, secret},
    siwe,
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

    let origin = client.origin();
    let mut mco = fetch(client, &args).await?;
    if let Some(wallet) = wallet.as_ref().filter(|_| signs) {
        mco = sign(mco, wallet, args.signer, &origin)?;
    }
    if args.pin {
        args.store.apply(&mut config);
        args.ipfs.apply(&mut config);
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

async fn fetch(client: Client, args: &Args) -> Result<Mco> {
    let (subject, scopes) = (args.subject.trim(), args.scopes.join(","));
    let document = if args.signer == Signer::Delegate {
        let handle = secret("MCP3_DELEGATED_SIGNER_KEY")
            .context("set MCP3_DELEGATED_SIGNER_KEY to what `mcp3 delegate add` printed")?;
        let body = json!({ "subject": subject, "scopes": [scopes], "audience": args.audience, "nonce": args.nonce, "delegated_signer_key": handle });
        client.send(Method::POST, &["sign"], &[], Some(&body)).await?["mco"].clone()
    } else {
        let mut query = vec![("subject", subject), ("scopes", &scopes)];
        query.extend(args.audience.as_deref().map(|audience| ("audience", audience)));
        query.extend(args.nonce.as_deref().map(|nonce| ("nonce", nonce)));
        let needs_key = |error: &anyhow::Error| {
            let code = error.downcast_ref::<Refusal>().map(|refusal| refusal.code.as_str());
            matches!(code, Some("scope_not_permitted" | "rate_limited"))
                && secret("MCP3_API_KEY").is_some()
        };
        match client.get(&["context"], &query).await {
            Err(error) if !args.pin && !args.sign_in && needs_key(&error) => {
                client.with_key_on_reads().get(&["context"], &query).await?
            }
            answer => answer?,
        }
    };
    Mco::from_value(document).context("the gateway's answer is not an MCO")
}

/// The content is the gateway's, and from here on it is the subject's word.
fn sign(mco: Mco, wallet: &PrivateKeySigner, signer: Signer, origin: &str) -> Result<Mco> {
    let account = mco.unverified_claims().subject.account();
    ensure!(
        account == wallet.address(),
        "the subject is {account}, and the key is {}'s",
        wallet.address()
    );
    let mco = if signer == Signer::Siwe {
        let nonce = hex::encode(rand::random::<[u8; 16]>());
        let (message, signature) = siwe::sign(wallet, origin, mco.chain_id(), &nonce, Some(&mco))?;
        mco.signed_in_message(message, signature)
    } else {
        let signature = wallet.sign_hash_sync(&mco.digest())?.as_bytes().into();
        mco.signed_by_subject(signature)
    };
    mco.verify(&Policy::at(unix_now())).context("the signed MCO is not valid")?;
    Ok(mco)
}
