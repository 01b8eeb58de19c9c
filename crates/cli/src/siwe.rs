//! Writing and signing an EIP-4361 message.

use alloy_primitives::Bytes;
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use anyhow::Result;
use mcp3_indexer::unix_now;
use mcp3_mco::Mco;

use crate::output::moment;

const SESSION_LIFETIME: u64 = 300;

/// A message to the site at `origin`, and its signature. With `mco`, it vouches for that.
pub(crate) fn sign(
    wallet: &PrivateKeySigner,
    origin: &str,
    chain_id: u64,
    nonce: &str,
    mco: Option<&Mco>,
) -> Result<(String, Bytes)> {
    let now = unix_now();
    let expires = mco.map_or(now + SESSION_LIFETIME, |mco| mco.unverified_claims().expires + 1);
    let message = format!(
        "{domain} wants you to sign in with your Ethereum account:\n{address}\n\n\n\
         URI: {origin}\nVersion: 1\nChain ID: {chain_id}\nNonce: {nonce}\n\
         Issued At: {issued}\nExpiration Time: {expires}{resources}",
        domain = origin.split_once("://").unwrap_or_default().1,
        address = wallet.address(),
        issued = moment(Some(now)),
        expires = moment(Some(expires)),
        resources =
            mco.map(|mco| format!("\nResources:\n- {}", mco.resource())).unwrap_or_default(),
    );
    let signature = wallet.sign_message_sync(message.as_bytes())?.as_bytes().into();
    Ok((message, signature))
}
