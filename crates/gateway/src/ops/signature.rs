//! What every signature by an account is held to, whatever it is on.

use alloy_primitives::Bytes;
use futures::future::try_join_all;
use mcp3_input::label::quote;
use mcp3_mco::{AccountSignature, MAX_SIGNATURE_BYTES};
use mcp3_net::rpc::{At, Request, RpcError};
use mcp3_sources::is_signed;

use crate::{Error, Gateway};

pub(crate) fn parse_signature(text: &str) -> Result<Bytes, Error> {
    let bytes = text.parse::<Bytes>().ok().filter(|bytes| bytes.len() <= MAX_SIGNATURE_BYTES);
    bytes.ok_or_else(|| {
        Error::invalid("invalid_signature", "`signature` must be at most 16 KiB in hex")
    })
}

impl Gateway {
    /// Refuses a message for another host. One for a dApp's own domain would let that dApp act here.
    pub(crate) fn check_domain(&self, domain: &str) -> Result<(), Error> {
        let domains = &self.options.domains;
        if domains.iter().any(|ours| ours.eq_ignore_ascii_case(domain)) {
            return Ok(());
        }
        let detail = format!(
            "the message is for {}, and this gateway is {}",
            quote(domain),
            domains.join(" or ")
        );
        Err(Error::unauthorized("wrong_domain", detail))
    }

    /// Fails unless the account's key, or its contract, has signed.
    ///
    /// One address can be a wallet with other owners on another chain, and a subject is one on all of
    /// them. So a contract speaks only on the first of the gateway's chains where it has code.
    pub(crate) async fn check_signature(&self, claim: &AccountSignature) -> Result<(), Error> {
        let (account, chain) = (claim.account, self.chain(Some(claim.chain_id))?);
        if claim.is_by_key() {
            return Ok(());
        }
        let unknown = |error: RpcError| {
            let detail = format!(
                "whether {account} signed is unknown: only its contract can tell, and {error}"
            );
            Error::unavailable("signature_unknown", detail)
        };
        if !is_signed(&chain.rpc, claim).await.map_err(unknown)? {
            return Err(Error::unauthorized(
                "bad_signature",
                format!("the message was not signed by {account}"),
            ));
        }
        let (chains, request) = (self.sources.chains(), &Request::code(account, At::Latest));
        if chains.len() > 1 {
            let reads = chains.iter().map(|chain| {
                chain.rpc.any(move |node| async move { node.call::<Bytes>(request.clone()).await })
            });
            let code = try_join_all(reads.collect::<Vec<_>>()).await.map_err(unknown)?;
            let home =
                code.iter().position(|code| !code.is_empty()).map(|index| chains[index].id());
            if let Some(home) = home.filter(|&home| home != chain.id()) {
                let detail = format!(
                    "here the wallet {account} speaks on chain {home}; sign for that chain"
                );
                return Err(Error::unauthorized("wrong_chain", detail));
            }
        }
        Ok(())
    }
}
