//! `mcp3 context`.

use alloy_primitives::Address;
use anyhow::{Context, Result, bail, ensure};
use mcp3_client::{Chains, ContextQuery, sign_as_subject, sign_in_message};
use mcp3_indexer::{fetch::Content, unix_now};
use mcp3_mco::{Mco, Policy, Scope};
use mcp3_witness::{Witness, Witnessed};
use serde_json::json;

use super::schema::add::keep;
use crate::{
    Invocation,
    client::{Client, GatewayFlag, keyed, wants_key},
    keys::WalletFlags,
    output::Outcome,
    settings::{IpfsFlags, StoreFlags, address, secret},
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

    /// ERC-20 tokens to read beside the listed ones, into unlisted_tokens
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    tokens: Vec<Address>,

    /// NFT collections to read into unlisted_nfts
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    nfts: Vec<Address>,

    /// Governors to read into unlisted_memberships
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    governors: Vec<Address>,

    /// Also find the tokens, NFTs, DAOs, attestations and cold wallets that nobody has named
    #[arg(long)]
    discover: bool,

    /// Further chains to read into wallet.other_chains: their ids, or all
    #[arg(long, value_name = "IDS", value_parser = chains)]
    chains: Vec<Chains>,

    /// eip712 prints {typed_data, mco, resource}, for a wallet or an EIP-712 library. witness prints
    /// {mco, witness}, for `mcp3 verify --prove`. vc prints a W3C Verifiable Credential, as a JWT
    #[arg(long, default_value = "json", value_parser = ["json", "eip712", "witness", "vc"])]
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

fn chains(text: &str) -> Result<Chains, &'static str> {
    if text.trim().eq_ignore_ascii_case("all") {
        return Ok(Chains::All);
    }
    let ids: Result<_, _> = text.split(',').map(|id| id.trim().parse()).collect();
    ids.map(Chains::Only).map_err(|_| "expected `all`, or chain ids such as 10,8453")
}

fn both(first: Chains, second: Chains) -> Chains {
    match (first, second) {
        (Chains::Only(first), Chains::Only(second)) => Chains::Only([first, second].concat()),
        _ => Chains::All,
    }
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

    if args.format == "vc" {
        return credential(&client, &args, call).await;
    }
    let (mut mco, witness) = fetch(&client, &args).await?;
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
    } else if let Some(witness) = witness {
        call.output.document(&Witnessed { mco, witness })?;
    } else if args.format == "eip712" {
        call.output.document(
            &json!({ "typed_data": mco.typed_data(), "mco": mco, "resource": mco.resource() }),
        )?;
    } else {
        call.output.document(&mco)?;
    }
    Ok(Outcome::Success)
}

fn query(args: &Args) -> ContextQuery {
    let mut query = ContextQuery::new(args.subject.trim(), &args.scopes);
    query.audience = args.audience.clone();
    query.nonce = args.nonce.clone();
    query.tokens = args.tokens.clone();
    query.nfts = args.nfts.clone();
    query.governors = args.governors.clone();
    query.discover = args.discover;
    query.chains = args.chains.iter().cloned().reduce(both);
    query
}

async fn credential(client: &Client, args: &Args, call: &Invocation) -> Result<Outcome> {
    ensure!(
        args.signer == Signer::Gateway && !args.pin,
        "only the gateway signs a Verifiable Credential, and it is not pinned"
    );
    let jwt = match client.context_as_credential(&query(args)).await {
        Err(error) if !args.sign_in && wants_key(&error) => {
            keyed(client).context_as_credential(&query(args)).await?
        }
        jwt => jwt?,
    };
    call.output.print(&json!({ "jwt": jwt }), &jwt).map(|()| Outcome::Success)
}

async fn fetch(client: &Client, args: &Args) -> Result<(Mco, Option<Witness>)> {
    let query = query(args);
    let known = if args.sign_in { client.clone() } else { keyed(client) };
    if args.signer == Signer::Delegate {
        ensure!(args.format != "witness", "a delegate does not sign with --format witness");
        let handle = secret("MCP3_DELEGATED_SIGNER_KEY")
            .context("set MCP3_DELEGATED_SIGNER_KEY to what `mcp3 delegate add` printed")?;
        return Ok((known.context_by_delegate(&query, &handle).await?, None));
    }
    let ask = async |client: &Client| match args.format.as_str() {
        "witness" => client.context_with_witness(&query).await.map(|it| (it.mco, Some(it.witness))),
        _ => client.context(&query).await.map(|mco| (mco, None)),
    };
    match ask(client).await {
        Err(error) if args.pin && error.code() == Some("scope_not_permitted") => {
            bail!(
                "the subject has closed one of these scopes, and what is on IPFS is public for good"
            )
        }
        Err(error) if !args.pin && !args.sign_in && wants_key(&error) => Ok(ask(&known).await?),
        answer => Ok(answer?),
    }
}
