//! Asking every source that a request's scopes name.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use alloy_primitives::Address;
use futures::future::join_all;
use mcp3_mco::{Scope, SectionKind};
use mcp3_mettle::Issuer;
use mcp3_net::rpc::RpcError;
use mcp3_store::Store;
use serde_json::{Value, json};

use crate::{
    Chain,
    section::Section,
    source::{
        Query, Source, SourceError, ens::Ens, erc20::Erc20, governor::Governors, mettle::Mettle,
        nft::Nfts, vcp::Vcp,
    },
};

const DEADLINE: Duration = Duration::from_secs(8);

/// Every source, and the chains that they read.
pub struct Sources {
    chains: Vec<Chain>,
    sources: Vec<Box<dyn Source>>,
}

/// Why there is no context at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GatherError {
    /// Everything that was asked for is on a chain whose nodes have failed.
    #[error("the chain cannot be read: {0}")]
    Chain(RpcError),
}

impl Sources {
    /// The sources of `chains` and of `store`. Credentials count only from `issuers`.
    pub fn new(chains: Vec<Chain>, store: Store, issuers: Vec<Issuer>) -> Self {
        let sources: Vec<Box<dyn Source>> = vec![
            Box::new(Erc20),
            Box::new(Nfts),
            Box::new(Governors),
            Box::new(Ens),
            Box::new(Mettle { store: store.clone(), issuers }),
            Box::new(Vcp(store)),
        ];
        Self { chains, sources }
    }

    /// The configured chains. The first serves subjects that name none.
    pub fn chains(&self) -> &[Chain] {
        &self.chains
    }

    /// The sections that `scopes` ask for. Whether the caller may see them is not checked here.
    pub async fn gather(
        &self,
        chain: &Chain,
        account: Address,
        scopes: &BTreeSet<Scope>,
        now: u64,
    ) -> Result<BTreeMap<SectionKind, Value>, GatherError> {
        let query = &Query::new(account, chain, now);
        let asked: Vec<_> =
            self.sources.iter().filter(|source| scopes.contains(&source.scope())).collect();
        let results = join_all(asked.iter().map(|source| async move {
            let result = tokio::time::timeout(DEADLINE, source.read(query)).await;
            result.unwrap_or(Err(SourceError::Unreadable("it did not answer in time")))
        }))
        .await;

        let learnt = results
            .iter()
            .flatten()
            .any(|findings| findings.unavailable.is_empty() && !findings.fields.is_empty());
        let block = match query.pinned() {
            Some(Err(error)) if !learnt => return Err(GatherError::Chain(error.clone())),
            Some(Ok(view)) => Some(json!({ "number": view.block.number, "hash": view.block.hash })),
            _ => None,
        };

        let mut sections = BTreeMap::<SectionKind, Section>::new();
        for (source, result) in asked.into_iter().zip(results) {
            let kind = source.scope().section();
            let section = sections.entry(kind).or_default();
            if kind == SectionKind::Wallet {
                section.set("address", account.to_string());
            }
            if matches!(kind, SectionKind::Wallet | SectionKind::Dao | SectionKind::Profile) {
                section.set("chain_id", chain.id());
                block.iter().for_each(|block| section.set("block", block.clone()));
            }
            match result {
                Ok(findings) => section.add(findings),
                Err(error) => {
                    tracing::warn!("source {} is unavailable: {error}", source.name());
                    section.failed(source.name());
                }
            }
        }
        Ok(sections.into_iter().map(|(kind, section)| (kind, section.into_value())).collect())
    }
}
