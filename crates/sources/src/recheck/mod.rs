//! Reading an MCO's on-chain claims again, at its own block, from the verifier's node.
//!
//! This catches a false statement. It cannot catch an omission, nor anything that a hosted service or
//! the subject said; the report lists what it could not check.

mod claims;
mod report;

use alloy_primitives::B256;
use futures::try_join;
use mcp3_mco::VerifiedMco;
use mcp3_net::{
    Http,
    rpc::{At, RpcError},
};
pub use report::{Difference, Recheck};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Chain, source::SourceError, view::View};

/// A block may have been superseded for this many seconds when an MCO is made of it.
const MAX_STALENESS: u64 = 300;

/// Why the claims could not be read again. It says nothing about the MCO.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct RecheckError(String);

impl From<SourceError> for RecheckError {
    fn from(error: SourceError) -> Self {
        match error {
            SourceError::Rpc(error) => error.into(),
            error => Self(error.to_string()),
        }
    }
}

impl From<RpcError> for RecheckError {
    fn from(error: RpcError) -> Self {
        Self(format!("{error}; an older block needs an archive node"))
    }
}

/// Compares every on-chain claim of `mco` with what `chains` say. The addresses of ENS, EAS and
/// Farcaster come from `chains`, never from the MCO. `guarded` makes ENS's off-chain lookups.
pub async fn recheck(
    mco: &VerifiedMco,
    chains: &[Chain],
    guarded: &Http,
) -> Result<Recheck, RecheckError> {
    let chain = chains.iter().find(|chain| chain.id() == mco.chain_id());
    let chain = chain.ok_or_else(|| {
        RecheckError(format!(
            "the MCO is about chain {}, and no node of that chain is given",
            mco.chain_id()
        ))
    })?;
    let mut report = Recheck::default();
    for name in ["wallet", "dao", "profile", "attestations"] {
        let Some(body) = mco.section(name) else { continue };
        let mut section = Section {
            mco,
            chain,
            chains,
            guarded,
            path: format!("/context/{name}"),
            body,
            views: Vec::new(),
        };
        if section.pin(&mut report).await? {
            report.merge(section.compare().await?);
        }
    }
    Ok(report)
}

struct Section<'a> {
    mco: &'a VerifiedMco,
    /// The subject's chain.
    chain: &'a Chain,
    chains: &'a [Chain],
    guarded: &'a Http,
    path: String,
    body: &'a Value,
    /// The blocks that the section states, on the chains that the verifier has.
    views: Vec<View>,
}

#[derive(Deserialize)]
struct Stated {
    chain_id: Option<u64>,
    number: u64,
    hash: B256,
}

impl Section<'_> {
    /// Finds the stated blocks. Returns `false` when one is false, and so nothing can be read at it.
    async fn pin(&mut self, report: &mut Recheck) -> Result<bool, RecheckError> {
        let others = self.body["other_blocks"].as_array().into_iter().flatten().enumerate();
        let mut stated: Vec<_> = others
            .take(8)
            .map(|(index, block)| (format!("{}/other_blocks/{index}", self.path), block))
            .collect();
        stated.extend(self.body.get("block").map(|block| (format!("{}/block", self.path), block)));

        for (path, claimed) in stated {
            let Ok(Stated { chain_id, number, hash }) = Stated::deserialize(claimed) else {
                report.differs(path, claimed, "a block number and hash".into());
                return Ok(false);
            };
            let chain_id = chain_id.unwrap_or(self.chain.id());
            let Some(chain) = self.chains.iter().find(|chain| chain.id() == chain_id) else {
                continue;
            };
            let head = View::at_head(&chain.rpc).await?;
            let (block, next) = try_join!(
                head.header(At::Number(number)),
                head.header(At::Number(number.saturating_add(1)))
            )?;
            let behind = || {
                RecheckError(format!(
                    "the node of chain {chain_id} is at block {}, and the MCO is of block {number}",
                    head.block.number
                ))
            };
            let block = block.ok_or_else(behind)?;
            if block.hash != hash || self.view(chain_id).is_some() {
                report.differs(path, claimed, json!({ "number": number, "hash": block.hash }));
                return Ok(false);
            }
            // What was true of an old block can be a lie about now.
            match next.filter(|next| next.timestamp + MAX_STALENESS < self.mco.claims().timestamp) {
                Some(next) => report.differs(
                    path,
                    claimed,
                    format!(
                        "a block that was superseded at {}, long before the MCO was made",
                        next.timestamp
                    )
                    .into(),
                ),
                None => report.checked += 1,
            }
            self.views.push(View::at(&chain.rpc, block));
        }
        Ok(true)
    }

    fn view(&self, chain_id: u64) -> Option<&View> {
        self.views.iter().find(|view| view.chain_id() == chain_id)
    }
}
