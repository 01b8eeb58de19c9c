//! Whether an account has signed, when only its contract can tell.

use std::sync::LazyLock;

use alloy_primitives::{Bytes, hex};
use alloy_sol_types::SolValue;
use mcp3_mco::{AccountSignature, Invalid, Mco, Policy, VerifiedMco};
use mcp3_net::rpc::{At, Fault, Request, Rpc, RpcError};

static CODE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    hex::decode(include_str!("../../../contracts/bytecode/WalletCheck.hex").trim())
        .expect("the bytecode is hex")
});

/// Checks a signature by its key, and failing that by ERC-1271 or ERC-6492 at the head of `rpc`, which
/// must be the signature's chain. An error means "unknown".
pub async fn is_signed(rpc: &Rpc, claim: &AccountSignature) -> Result<bool, RpcError> {
    if claim.is_by_key() {
        return Ok(true);
    }
    let arguments = (claim.account, claim.hash, claim.signature.clone()).abi_encode_params();
    let request = &Request::deployless(&[&CODE[..], &arguments].concat(), At::Latest);
    let answer = rpc.any(|node| async move {
        // At an old block, an owner who has since been removed could still sign.
        let [head, verdict] = node.all([Request::header(At::Latest), request.clone()]).await?;
        rpc.check_head(&node, &head.decode()?).await?;
        match verdict.decode::<Bytes>()?[..] {
            [verdict @ (0 | 1)] => Ok(verdict == 1),
            _ => Err(node.error(Fault::Malformed("no verdict on the signature".into()))),
        }
    });
    match answer.await {
        // The check itself reverts only on a wrapper that cannot be decoded.
        Err(RpcError { fault: Fault::Reverted { .. }, .. }) => Ok(false),
        answer => answer,
    }
}

/// [`Mco::verify`], with a contract wallet's signature put to `rpc`, if that is its chain.
pub async fn verify(
    mco: &Mco,
    mut policy: Policy,
    rpc: Option<&Rpc>,
) -> Result<VerifiedMco, Invalid> {
    if let Some(claim) = mco.wallet_signature() {
        let unknown = |cause| Invalid::SignatureUnknown { account: claim.account, cause };
        let rpc = rpc.filter(|rpc| rpc.chain_id() == claim.chain_id);
        let rpc =
            rpc.ok_or_else(|| unknown(format!("no node of chain {} is at hand", claim.chain_id)))?;
        let is_valid =
            Box::pin(is_signed(rpc, &claim)).await.map_err(|error| unknown(error.to_string()))?;
        policy = policy.wallet_says(claim, is_valid);
    }
    mco.verify(&policy)
}
