//! ERC-721 holdings.

use std::collections::BTreeSet;

use alloy_primitives::U256;
use alloy_sol_types::{SolEvent, sol};
use async_trait::async_trait;
use futures::{
    future::{join_all, try_join_all},
    try_join,
};
use mcp3_mco::Scope;
use mcp3_net::rpc::LogFilter;
use serde_json::{Value, json};

use super::{Findings, Query, Source, SourceError, label};
use crate::Deployment;

const MAX_PER_COLLECTION: usize = 100;

sol! {
    event Transfer(address indexed from, address indexed to, uint256 indexed id);

    function name() returns (string);
    function balanceOf(address holder) returns (uint256);
    function ownerOf(uint256 id) returns (address);
    function tokenOfOwnerByIndex(address holder, uint256 index) returns (uint256);
}

pub(crate) struct Nfts;

#[async_trait]
impl Source for Nfts {
    fn name(&self) -> &'static str {
        "nft"
    }

    fn scope(&self) -> Scope {
        Scope::Nft
    }

    async fn read(&self, query: &Query<'_>) -> Result<Findings, SourceError> {
        query.view().await?;
        let (mut findings, mut nfts) = (Findings::default(), Vec::new());
        if query.chain.nfts.is_empty() {
            return Ok(findings);
        }
        let held =
            join_all(query.chain.nfts.iter().map(|&collection| holdings(query, collection))).await;
        for (collection, held) in query.chain.nfts.iter().zip(held) {
            match held {
                Ok((entries, complete)) => {
                    nfts.extend(entries);
                    findings.truncated.extend((!complete).then_some("nfts"));
                }
                Err(error) => {
                    tracing::warn!("collection {}: {error}", collection.address);
                    findings.unavailable.push(format!("nft:{}", collection.address));
                }
            }
        }
        Ok(findings.with("nfts", nfts))
    }
}

/// The entries of one collection, and whether they are all that the account holds.
async fn holdings(
    query: &Query<'_>,
    collection: Deployment,
) -> Result<(Vec<Value>, bool), SourceError> {
    let (view, holder, address) = (query.view().await?, query.account, collection.address);
    let (balance, name) =
        try_join!(view.call(address, balanceOfCall { holder }), view.call(address, nameCall {}))?;
    let balance: usize =
        balance.ok_or(SourceError::Unreadable("it does not answer balanceOf"))?.saturating_to();
    let wanted = balance.min(MAX_PER_COLLECTION);

    let by_index = (0..wanted).map(|index| {
        view.call(address, tokenOfOwnerByIndexCall { holder, index: U256::from(index) })
    });
    let ids = match try_join_all(by_index).await?.into_iter().collect::<Option<Vec<U256>>>() {
        Some(ids) => ids,
        None => {
            let received = LogFilter::new(address, [Transfer::SIGNATURE_HASH])
                .indexed::<1>(holder.into_word());
            let logs = view.logs(&received, collection.from_block).await?;
            let candidates: BTreeSet<U256> =
                logs.iter().filter_map(|log| Some((*log.topics.get(3)?).into())).collect();
            let owners =
                try_join_all(candidates.iter().map(|&id| view.call(address, ownerOfCall { id })))
                    .await?;
            let owned =
                candidates.into_iter().zip(owners).filter(|(_, owner)| *owner == Some(holder));
            owned.map(|(id, _)| id).take(wanted).collect()
        }
    };
    if ids.len() < wanted {
        return Err(SourceError::Unreadable("its logs do not account for the balance"));
    }
    let entry = |id: U256| json!({ "collection": name.as_deref().map(label), "token_id": id.to_string(), "contract": address.to_string() });
    Ok((ids.into_iter().map(entry).collect(), wanted == balance))
}
