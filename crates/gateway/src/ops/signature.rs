//! What every signature by an account is held to, whatever it is on.

use alloy_primitives::Bytes;
use futures::future::try_join_all;
use mcp3_input::label::quote;
use mcp3_mco::{AccountSignature, MAX_SIGNATURE_BYTES};
use mcp3_net::rpc::{At, Request, RpcError};
use mcp3_sources::is_signed;

use crate::{Error, Gateway, Reason};

pub(crate) fn parse_signature(text: &str) -> Result<Bytes, Error> {
    let bytes = text.parse::<Bytes>().ok().filter(|bytes| bytes.len() <= MAX_SIGNATURE_BYTES);
    bytes.ok_or_else(|| {
        Error::new(Reason::InvalidSignature, "`signature` must be at most 16 KiB in hex")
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
        Err(Error::new(Reason::WrongDomain, detail))
    }

    /// Fails unless the account's key, or its contract, has signed.
    pub(crate) async fn check_signature(&self, claim: &AccountSignature) -> Result<(), Error> {
        self.chain(Some(claim.chain_id))?;
        if claim.is_by_key() {
            return Ok(());
        }
        self.check_contract_signature(claim, &[]).await
    }

    /// One address can be a wallet with other owners on another chain, and a subject is one on all of
    /// them. So a contract speaks only on the first chain where it has code: of `preferred`, and then
    /// of the gateway's.
    pub(crate) async fn check_contract_signature(
        &self,
        claim: &AccountSignature,
        preferred: &[u64],
    ) -> Result<(), Error> {
        let account = claim.account;
        let chain = self.chain(Some(claim.chain_id))?;
        let unknown = |error: RpcError| {
            let detail = format!(
                "whether {account} signed is unknown: only its contract can tell, and {error}"
            );
            Error::new(Reason::SignatureUnknown, detail)
        };
        if !is_signed(&chain.rpc, claim).await.map_err(unknown)? {
            return Err(Error::new(
                Reason::BadSignature,
                format!("the message was not signed by {account}"),
            ));
        }
        let mut chains: Vec<_> = self.sources.chains().iter().collect();
        let rank = |id| preferred.iter().position(|&it| it == id).unwrap_or(usize::MAX);
        chains.sort_by_key(|chain| rank(chain.id()));
        let request = &Request::code(account, At::Latest);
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
                return Err(Error::new(Reason::WrongChain, detail));
            }
        }
        Ok(())
    }
}
