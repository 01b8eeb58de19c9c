//! What a wallet signs. Each message is built here, so that a gateway cannot choose it.

use std::time::{SystemTime, UNIX_EPOCH};

use alloy_primitives::{Bytes, hex};
use alloy_signer::Signer;
use alloy_sol_types::SolStruct;
use mcp3_mco::{Mco, Request, signing_hash};
use time::{OffsetDateTime, format_description::well_known::Rfc3339};

use crate::{Error, Result};

pub(crate) type Wallet<'a> = &'a (dyn Signer + Send + Sync);

pub(crate) fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs())
}

pub(crate) fn nonce() -> String {
    hex::encode(rand::random::<[u8; 16]>())
}

pub(crate) async fn sign(
    wallet: Wallet<'_>,
    message: &impl SolStruct,
    chain_id: u64,
) -> Result<String> {
    let hash = signing_hash(message, chain_id);
    Ok(wallet.sign_hash(&hash).await?.to_string())
}

pub(crate) async fn authorization(
    wallet: Wallet<'_>,
    request: &Request,
    chain_id: u64,
) -> Result<String> {
    let (Request { gateway, time, nonce, .. }, account) = (request, wallet.address());
    let signature = sign(wallet, request, chain_id).await?;
    Ok(format!(
        "MCP3 account={account}, chain={chain_id}, gateway={gateway}, time={time}, nonce={nonce}, signature={signature}"
    ))
}

/// An EIP-4361 message to the site at `origin`, and its signature. With `mco`, it vouches for that.
pub(crate) async fn siwe(
    wallet: Wallet<'_>,
    origin: &str,
    chain_id: u64,
    nonce: &str,
    expires: u64,
    mco: Option<&Mco>,
) -> Result<(String, Bytes)> {
    let moment = |time: u64| {
        OffsetDateTime::from_unix_timestamp(time.try_into().ok()?).ok()?.format(&Rfc3339).ok()
    };
    let message = format!(
        "{domain} wants you to sign in with your Ethereum account:\n{address}\n\n\n\
         URI: {origin}\nVersion: 1\nChain ID: {chain_id}\nNonce: {nonce}\n\
         Issued At: {issued}\nExpiration Time: {expires}{resources}",
        domain = origin.split_once("://").unwrap_or_default().1,
        address = wallet.address(),
        issued = moment(now()).unwrap_or_default(),
        expires = moment(expires).ok_or_else(|| Error::Signing("the expiry is no date".into()))?,
        resources =
            mco.map(|mco| format!("\nResources:\n- {}", mco.resource())).unwrap_or_default(),
    );
    let signature = wallet.sign_message(message.as_bytes()).await?.as_bytes().into();
    Ok((message, signature))
}

fn check_subject(mco: &Mco, wallet: Wallet<'_>) -> Result<()> {
    let (account, own) = (mco.unverified_claims().subject.account(), wallet.address());
    (account == own)
        .then_some(())
        .ok_or_else(|| Error::Signing(format!("the subject is {account}, and the key is {own}'s")))
}

/// `mco` under its subject's own signature. The content is the gateway's, and becomes the subject's word.
pub async fn sign_as_subject(mco: Mco, wallet: Wallet<'_>) -> Result<Mco> {
    check_subject(&mco, wallet)?;
    let signature = wallet.sign_hash(&mco.digest()).await?;
    Ok(mco.signed_by_subject(signature.as_bytes().into()))
}

/// The same, through a Sign-In with Ethereum message to `origin` that lists the MCO.
pub async fn sign_in_message(mco: Mco, wallet: Wallet<'_>, origin: &str) -> Result<Mco> {
    check_subject(&mco, wallet)?;
    let (message, signature) = siwe(
        wallet,
        origin,
        mco.chain_id(),
        &nonce(),
        mco.unverified_claims().expires + 1,
        Some(&mco),
    )
    .await?;
    Ok(mco.signed_in_message(message, signature))
}
